"""The alpha-RFSV rough volatility model (Sobotka, chapter 4)."""

from dataclasses import dataclass

import numpy as np

from svpricer.models.base import Model
from svpricer.models.parameter import parameter
from svpricer.numerics.arrays import CORRELATION, NON_NEGATIVE, Domain, Floats
from svpricer.numerics.quadrature import mean_over_time


@dataclass(frozen=True)
class RFSV(Model):
    """vol_t^2 = sigma0^2 exp(2 xi Y_t - alpha xi^2 r(t)).

    Y_t is the integral of sqrt(2 H) (t - s + epsilon)^(H - 1/2) dW_s, and its variance is
    r(t) = (t + epsilon)^(2 H) - epsilon^(2 H).
    """

    name = "rfsv"
    title = "Rough fractional stochastic volatility (alpha-RFSV)"

    sigma0: float = parameter(
        "Volatility today", NON_NEGATIVE, search=(0.01, 3.0), start=0.2, percent_from=6.0
    )
    xi: float = parameter(
        "Volatility of volatility", NON_NEGATIVE, search=(0.01, 3.0), start=0.5, percent_from=10.0
    )
    hurst: float = parameter(
        "Hurst exponent; rough below 0.5",
        Domain(0.0, 1.0, open_low=True, open_high=True),
        search=(0.02, 0.5),
        start=0.1,
    )
    alpha: float = parameter(
        "Share of the martingale correction: 0 is RFSV, 2 is rough Bergomi",
        Domain(0.0, 2.0),
        search=(0.0, 2.0),
        start=1.0,
    )
    rho: float = parameter(
        "Correlation of price and volatility", CORRELATION, search=(-0.999, 0.999), start=-0.7
    )
    epsilon: float = parameter(
        "Shift that smooths the kernel", NON_NEGATIVE, search=(0.0, 0.01), start=1e-5, default=1e-5
    )

    def _expected_variance(self, expiry: Floats) -> Floats:
        """The mean over (0, T) of sigma0^2 exp((2 - alpha) xi^2 r(u))."""
        power, growth = 2.0 * self.hurst, (2.0 - self.alpha) * self.xi * self.xi
        mean = mean_over_time(
            lambda u: np.exp(growth * ((u + self.epsilon) ** power - self.epsilon**power)), expiry
        )
        return self.sigma0 * self.sigma0 * mean
