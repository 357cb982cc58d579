"""Engle and Ng's NGARCH, risk-neutral (Javaheri, 1.36)."""

import math
from dataclasses import dataclass

from svpricer.models.base import Horizon, Model, nests
from svpricer.models.daily import (
    daily_intercept,
    daily_memory,
    daily_recursion,
    first_daily_variance,
    growth_horizon,
    with_constant_daily_variance,
)
from svpricer.models.offers import Paths
from svpricer.models.parameter import parameter
from svpricer.models.terms.garch_factor import STEPS_PER_YEAR, mean_daily_variance
from svpricer.numerics.arrays import FINITE, NON_NEGATIVE, Floats


@dataclass(frozen=True)
class NGARCH(Model):
    """Each step, ln F moves by sqrt(h) e - h / 2; then h = omega + beta h + alpha h (e - c)^2."""

    name = "ngarch"
    title = "NGARCH, 252 steps a year"
    formulas = ("recursion",)
    steps_per_year = STEPS_PER_YEAR
    also_contains = nests(bs=with_constant_daily_variance)

    h0: float = first_daily_variance()
    omega: float = daily_intercept()
    alpha: float = parameter(
        "Weight of the squared shock",
        NON_NEGATIVE,
        search=(0.0, 1.0),
        start=0.07,
        typical=(0.02, 0.12),
        percent_from=2.0,
    )
    beta: float = daily_memory((0.6, 0.9))
    c: float = parameter(
        "Asymmetry, with the risk premium; positive for a downward skew",
        FINITE,
        search=(-20.0, 20.0),
        start=1.2,
        typical=(0.0, 2.0),
    )

    @property
    def _persistence(self) -> float:
        return self.beta + self.alpha * (1.0 + self.c * self.c)

    @property
    def depends_on_level(self) -> bool:
        return False

    def advance(self, paths: Paths) -> None:
        daily_recursion(
            paths, self.h0, lambda h, e: self.omega + h * (self.beta + self.alpha * (e - self.c) ** 2)
        )

    def horizon(self) -> Horizon | None:
        return growth_horizon("beta + alpha (1 + c^2)", self._persistence)

    def expected_variance(self, expiry: Floats) -> Floats:
        return mean_daily_variance(self.h0, self.omega, self._persistence, expiry)

    def leaning(self, forward: Floats) -> dict[str, Floats]:
        return {"h0": -2.0 * self.alpha * self.c * math.sqrt(self.h0) / forward}
