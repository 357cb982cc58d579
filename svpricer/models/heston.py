"""Heston's square-root variance."""

from dataclasses import dataclass
from typing import Any, ClassVar

from svpricer.models.base import TransformModel, nests
from svpricer.models.common import correlation, reversion, variance, vol_of_variance
from svpricer.models.terms.heston_factor import HestonFactor
from svpricer.models.terms.term import Term


def with_constant_variance(own: Any, simpler: Any) -> dict[str, float]:
    """The values at which a Heston variance is the square of the simpler model's sigma."""
    return simpler.params | {"v0": simpler.sigma**2, "theta": simpler.sigma**2, "sigma": 0.0, "rho": 0.0}


def feller_ratio(kappa: float, theta: float, sigma: float) -> float:
    return 2.0 * kappa * theta / max(sigma * sigma, 1e-300)


@dataclass(frozen=True)
class Heston(TransformModel):
    """dF / F = sqrt(v) dZ and dv = kappa (theta - v) dt + sigma sqrt(v) dW, with dZ dW = rho dt."""

    name = "heston"
    title = "Heston"
    formulas: ClassVar[tuple[str, ...]] = ("decomposition", "decomposition_vol", "lewis_series", "lewis_long")
    also_contains = nests(bs=with_constant_variance)
    at_rest = ("v0", "theta")
    by_period: ClassVar[tuple[str, ...]] = ("kappa", "theta", "sigma", "rho")

    v0: float = variance("Variance today (vol squared)", (0.005, 0.5))
    kappa: float = reversion()
    theta: float = variance("Long-run variance", (0.01, 0.5))
    sigma: float = vol_of_variance()
    rho: float = correlation("Correlation of price and variance")

    def terms(self) -> tuple[Term, ...]:
        return (HestonFactor(self.v0, self.kappa, self.theta, self.sigma, self.rho),)

    def feller_ratios(self) -> tuple[float, ...]:
        return (feller_ratio(self.kappa, self.theta, self.sigma),)
