"""Heston's variance and the price, jumping together (Duffie, Pan and Singleton, 2000)."""

from dataclasses import dataclass
from typing import Any

from svpricer.models.base import nests, require_forward
from svpricer.models.bates import Bates
from svpricer.models.heston import Heston
from svpricer.models.parameter import parameter
from svpricer.models.terms.term import Term
from svpricer.models.terms.variance_jumps import VarianceJumps
from svpricer.numerics.arrays import FINITE, NON_NEGATIVE


def _as_bns(own: Any, bns: Any) -> dict[str, float]:
    unused = dict.fromkeys(("theta", "sigma", "rho", "mu_j", "sigma_j"), 0.0)
    return unused | {
        "v0": bns.v0,
        "kappa": bns.lam,
        "lam": bns.a * bns.lam,
        "mu_v": 1.0 / bns.b,
        "rho_j": bns.rho,
    }


@dataclass(frozen=True)
class SVJJ(Bates):
    """Heston, and at the rate lam v rises by Z ~ Exp(mean mu_v) and ln S by N(mu_j + rho_j Z, sigma_j^2)."""

    name = "svjj"
    title = "Heston with joint jumps in price and variance"
    contains = (Bates, {"mu_v": 0.0})
    also_contains = nests(bns=_as_bns)

    mu_v: float = parameter(
        "Mean jump of the variance",
        NON_NEGATIVE,
        search=(0.0, 5.0),
        start=0.05,
        typical=(0.005, 0.5),
        percent_from=6.0,
        vol_power=2,
    )
    rho_j: float = parameter(
        "Log jump per unit of the variance's jump",
        FINITE,
        search=(-50.0, 5.0),
        start=-0.5,
        typical=(-4.0, 0.5),
        vol_power=-1,
    )

    def check(self) -> None:
        require_forward("rho_j * mu_v", self.rho_j * self.mu_v)

    def terms(self) -> tuple[Term, ...]:
        sizes = (self.mu_j, self.sigma_j, self.mu_v, self.rho_j)
        return (*Heston.terms(self), VarianceJumps(self.lam, *sizes, self.kappa, self.sigma, self.rho))
