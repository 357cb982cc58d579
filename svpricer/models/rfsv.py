"""The alpha-RFSV rough volatility model (Sobotka, chapter 4)."""

from dataclasses import dataclass

import numpy as np

from svpricer.models.base import nests
from svpricer.models.parameter import parameter
from svpricer.models.volterra import SpotVolterraModel, hurst_exponent, power_kernel, power_kernel_integral
from svpricer.numerics.arrays import CORRELATION, NON_NEGATIVE, Domain, Floats


@dataclass(frozen=True)
class RFSV(SpotVolterraModel):
    """vol_t^2 = sigma0^2 exp(2 xi Y_t - alpha xi^2 r(t)).

    Y_t is the integral of sqrt(2 H) (t - s + epsilon)^(H - 1/2) dW_s, and its variance is
    r(t) = (t + epsilon)^(2 H) - epsilon^(2 H).
    """

    name = "rfsv"
    title = "Rough fractional stochastic volatility (alpha-RFSV)"
    formulas = ("decomposition",)
    also_contains = nests(bs=lambda own, bs: {"sigma0": bs.sigma, "xi": 0.0})

    sigma0: float = parameter(
        "Volatility today",
        NON_NEGATIVE,
        search=(0.01, 3.0),
        start=0.2,
        typical=(0.08, 0.5),
        percent_from=6.0,
        vol_power=1,
    )
    xi: float = parameter(
        "Volatility of volatility",
        NON_NEGATIVE,
        search=(0.0, 3.0),
        start=0.5,
        typical=(0.3, 1.4),
        percent_from=10.0,
    )
    hurst: float = hurst_exponent()
    alpha: float = parameter(
        "Share of the martingale correction: 0 is RFSV, 2 is rough Bergomi",
        Domain(0.0, 2.0),
        search=(0.0, 2.0),
        start=1.0,
    )
    rho: float = parameter(
        "Correlation of price and volatility",
        CORRELATION,
        search=(-0.999, 0.999),
        start=-0.7,
        typical=(-0.95, 0.0),
    )
    epsilon: float = parameter(
        "Shift that smooths the kernel", NON_NEGATIVE, search=(0.0, 0.01), start=1e-5, default=1e-5
    )

    def kernels(self, lag: Floats) -> Floats:
        return 2.0 * self.xi * power_kernel(self.hurst, lag + self.epsilon)

    def kernel_integrals(self, lag: Floats) -> Floats:
        start = power_kernel_integral(self.hurst, np.array(self.epsilon))[0]
        return 2.0 * self.xi * (power_kernel_integral(self.hurst, lag + self.epsilon) - start)

    def spread(self, time: Floats) -> Floats:
        power = 2.0 * self.hurst
        return 4.0 * self.xi * self.xi * ((time + self.epsilon) ** power - self.epsilon**power)

    def forward_variance(self, time: Floats) -> Floats:
        return self.sigma0 * self.sigma0 * np.exp(0.25 * (2.0 - self.alpha) * self.spread(time))
