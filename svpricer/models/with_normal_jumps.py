"""Merton's jumps. A model inherits them before its diffusion, whose parameters then come first."""

from dataclasses import dataclass

from svpricer.models.base import TransformModel
from svpricer.models.common import jump_rate
from svpricer.models.parameter import parameter
from svpricer.models.terms.normal_jumps import NormalJumps
from svpricer.models.terms.term import Term
from svpricer.numerics.arrays import FINITE, NON_NEGATIVE


@dataclass(frozen=True)
class WithNormalJumps(TransformModel):
    """At the rate lam, the log price jumps by N(mu_j, sigma_j^2)."""

    lam: float = jump_rate()
    mu_j: float = parameter(
        "Mean of the log jump",
        FINITE,
        search=(-3.0, 0.5),
        start=-0.1,
        typical=(-0.8, 0.15),
        percent_from=4.0,
        vol_power=1,
    )
    sigma_j: float = parameter(
        "Standard deviation of the log jump",
        NON_NEGATIVE,
        search=(0.001, 2.0),
        start=0.15,
        typical=(0.015, 0.8),
        percent_from=3.0,
        vol_power=1,
    )

    def terms(self) -> tuple[Term, ...]:
        return (*super().terms(), NormalJumps(self.lam, self.mu_j, self.sigma_j))
