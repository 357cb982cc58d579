"""The Gamma-OU model of Barndorff-Nielsen and Shephard."""

from dataclasses import dataclass

from svpricer.models.base import TransformModel, nests
from svpricer.models.common import variance
from svpricer.models.parameter import parameter
from svpricer.models.terms.heston_factor import HestonFactor
from svpricer.models.terms.term import Term
from svpricer.models.terms.variance_jumps import VarianceJumps
from svpricer.numerics.arrays import NON_NEGATIVE, POSITIVE, Domain


@dataclass(frozen=True)
class BNS(TransformModel):
    """dv = -lam v dt + dZ, where Z jumps at the rate a lam by Exp(rate b); ln S jumps by rho dZ."""

    name = "bns"
    title = "Barndorff-Nielsen and Shephard: variance driven by jumps"
    also_contains = nests(bs=lambda own, bs: {"v0": bs.sigma**2, "lam": 0.0})

    v0: float = variance("Variance today (vol squared)", (0.005, 0.5))
    lam: float = parameter(
        "Speed at which variance decays, per year",
        NON_NEGATIVE,
        search=(0.0, 50.0),
        start=1.5,
        typical=(0.2, 20.0),
    )
    a: float = parameter(
        "Jumps per year, over lam", NON_NEGATIVE, search=(0.0, 100.0), start=0.8, typical=(0.1, 5.0)
    )
    b: float = parameter(
        "One over the mean jump of the variance",
        POSITIVE,
        search=(0.2, 5000.0),
        start=20.0,
        typical=(3.0, 100.0),
        vol_power=-2,
    )
    rho: float = parameter(
        "Log jump per unit of the variance's jump; not a correlation",
        Domain(high=0.0),
        search=(-50.0, 0.0),
        start=-2.0,
        typical=(-6.0, 0.0),
        vol_power=-1,
    )

    def terms(self) -> tuple[Term, ...]:
        jumps = VarianceJumps(self.a * self.lam, 0.0, 0.0, 1.0 / self.b, self.rho, self.lam, 0.0, 0.0)
        return (HestonFactor(self.v0, self.lam, 0.0, 0.0, 0.0), jumps)
