"""The GARCH model of Heston and Nandi (Javaheri, 1.31)."""

from dataclasses import dataclass

from svpricer.models.base import Horizon, TransformModel, nests
from svpricer.models.daily import (
    daily_intercept,
    daily_memory,
    first_daily_variance,
    growth_horizon,
    with_constant_daily_variance,
)
from svpricer.models.parameter import parameter
from svpricer.models.terms.garch_factor import STEPS_PER_YEAR, GarchFactor
from svpricer.models.terms.term import Term
from svpricer.numerics.arrays import FINITE, NON_NEGATIVE


@dataclass(frozen=True)
class HestonNandi(TransformModel):
    """Each step, ln F moves by sqrt(h) e - h / 2; then h = omega + beta h + alpha (e - gamma sqrt(h))^2."""

    name = "hestonnandi"
    title = "Heston-Nandi GARCH, 252 steps a year"
    steps_per_year = STEPS_PER_YEAR
    also_contains = nests(bs=with_constant_daily_variance)

    h0: float = first_daily_variance()
    omega: float = daily_intercept()
    alpha: float = parameter(
        "Weight of the squared shock",
        NON_NEGATIVE,
        search=(0.0, 1e-3),
        start=3e-6,
        typical=(1e-6, 1e-5),
        vol_power=2,
    )
    beta: float = daily_memory((0.3, 0.85))
    gamma: float = parameter(
        "Asymmetry, with the risk premium; positive for a downward skew",
        FINITE,
        search=(-2000.0, 2000.0),
        start=230.0,
        typical=(30.0, 400.0),
        unit=100.0,
        vol_power=-1,
    )

    def horizon(self) -> Horizon | None:
        return growth_horizon("beta + alpha gamma^2", self.beta + self.alpha * self.gamma * self.gamma)

    def terms(self) -> tuple[Term, ...]:
        return (GarchFactor(self.h0, self.omega, self.alpha, self.beta, self.gamma),)
