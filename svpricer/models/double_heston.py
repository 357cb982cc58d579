"""Two independent Heston factors (Fatone's multiscale Heston)."""

from dataclasses import dataclass
from typing import Any

from svpricer.models.base import TransformModel, nests
from svpricer.models.common import correlation, reversion, variance, vol_of_variance
from svpricer.models.heston import Heston, feller_ratio
from svpricer.models.terms.heston_factor import HestonFactor
from svpricer.models.terms.term import Term


def _as_heston(own: Any, heston: Any) -> dict[str, float]:
    return {f"{name}_1": value for name, value in heston.params.items()} | {"v0_2": 0.0, "theta_2": 0.0}


@dataclass(frozen=True)
class DoubleHeston(TransformModel):
    """dF / F = sqrt(v1) dZ1 + sqrt(v2) dZ2, and each variance is Heston's with its own correlation."""

    name = "doubleheston"
    title = "Double Heston"
    formulas = ("decomposition", "decomposition_vol")
    also_contains = nests(heston=_as_heston)
    by_period = tuple(f"{name}_{factor}" for factor in (1, 2) for name in Heston.by_period)

    v0_1: float = variance("First factor: variance today", (0.005, 0.5), start=0.02, least=0.0)
    kappa_1: float = reversion("First factor: speed of mean reversion, per year", start=0.7)
    theta_1: float = variance("First factor: long-run variance", (0.01, 0.5), start=0.02, least=0.0)
    sigma_1: float = vol_of_variance("First factor: volatility of variance")
    rho_1: float = correlation("First factor: correlation of price and variance")
    v0_2: float = variance("Second factor: variance today", (0.002, 0.2), start=0.02, least=0.0)
    kappa_2: float = reversion("Second factor: speed of mean reversion, per year", start=6.0)
    theta_2: float = variance("Second factor: long-run variance", (0.002, 0.2), start=0.02, least=0.0)
    sigma_2: float = vol_of_variance("Second factor: volatility of variance")
    rho_2: float = correlation("Second factor: correlation of price and variance")

    def terms(self) -> tuple[Term, ...]:
        return (
            HestonFactor(self.v0_1, self.kappa_1, self.theta_1, self.sigma_1, self.rho_1),
            HestonFactor(self.v0_2, self.kappa_2, self.theta_2, self.sigma_2, self.rho_2),
        )

    def feller_ratios(self) -> tuple[float, ...]:
        return tuple(feller_ratio(*factor.values[1:4]) for factor in self.terms())
