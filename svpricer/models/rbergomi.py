"""Rough Bergomi (Bayer, Friz and Gatheral, 2016)."""

from dataclasses import dataclass

from svpricer.models.base import nests
from svpricer.models.common import correlation
from svpricer.models.parameter import parameter
from svpricer.models.variance_curve import VarianceCurve, mean_variance
from svpricer.models.volterra import (
    VolterraModel,
    forward_variance,
    hurst_exponent,
    power_kernel,
    power_kernel_integral,
)
from svpricer.numerics.arrays import NON_NEGATIVE, Floats


@dataclass(frozen=True)
class RoughBergomi(VolterraModel):
    """v_t = xi0 exp(eta Y_t - eta^2 t^(2 H) / 2), with Y the integral of sqrt(2 H) (t - s)^(H - 1/2) dW."""

    name = "rbergomi"
    title = "Rough Bergomi"
    formulas = ("decomposition",)
    also_contains = nests(bs=lambda own, bs: {"xi0": bs.sigma**2, "eta": 0.0})

    xi0: float | VarianceCurve = forward_variance()
    eta: float = parameter(
        "Volatility of variance",
        NON_NEGATIVE,
        search=(0.0, 6.0),
        start=1.5,
        typical=(0.7, 2.8),
        percent_from=20.0,
    )
    hurst: float = hurst_exponent()
    rho: float = correlation()

    def kernels(self, lag: Floats) -> Floats:
        return self.eta * power_kernel(self.hurst, lag)

    def kernel_integrals(self, lag: Floats) -> Floats:
        return self.eta * power_kernel_integral(self.hurst, lag)

    def spread(self, time: Floats) -> Floats:
        return self.eta * self.eta * time ** (2.0 * self.hurst)

    def expected_variance(self, expiry: Floats) -> Floats:
        return mean_variance(self.xi0, expiry)
