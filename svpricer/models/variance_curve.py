"""A forward variance that changes with time."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from svpricer.errors import InputError, flag
from svpricer.models.steps import Steps
from svpricer.numerics.arrays import NON_NEGATIVE, Floats


@dataclass(frozen=True, init=False, repr=False)
class VarianceCurve(Steps):
    """Instantaneous forward variance: `variances[i]` up to `times[i]`, and the last one from then on.

    As time passes the curve keeps its shape. If it is `dated`, as a fitted one is, its steps come nearer.
    """

    dated: bool

    def __init__(self, times: ArrayLike, variances: ArrayLike, dated: bool = False) -> None:
        self._set(times, "variances", variances, NON_NEGATIVE)
        vars(self)["dated"] = flag("dated", dated)

    @property
    def variances(self) -> tuple[float, ...]:
        """The forward variance of each step."""
        return self.values

    @classmethod
    def from_fair_variances(cls, expiries: ArrayLike, fair_variances: ArrayLike) -> "VarianceCurve":
        """The curve whose variance swaps have these strikes."""
        given = cls(expiries, fair_variances)
        added = np.diff(np.multiply(given.times, given.variances), prepend=0.0)
        if (added < 0.0).any():
            raise InputError(
                f"Total variance falls before expiry {given.times[added.argmin()]:g}: a calendar arbitrage."
            )
        return cls(given.times, added / np.diff(given.times, prepend=0.0))

    def like(self, times: ArrayLike, values: ArrayLike) -> Self:
        return type(self)(times, values, self.dated)

    def __repr__(self) -> str:
        return f"VarianceCurve(times={self.times}, variances={self.values}{', dated=True' * self.dated})"


def is_dated(value: object) -> bool:
    """Whether a parameter's value is steps that come nearer as time passes."""
    return value.dated if isinstance(value, VarianceCurve) else isinstance(value, Steps)


def mean_variance(xi0: float | VarianceCurve, expiry: Floats) -> Floats:
    """Up to each expiry."""
    if not isinstance(xi0, VarianceCurve):
        return np.full_like(expiry, xi0)
    time = np.maximum(expiry, 1e-100)
    return xi0.integral(time) / time
