"""A forward variance that changes with time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from svpricer.errors import InputError
from svpricer.numerics.arrays import NON_NEGATIVE, POSITIVE, Floats


@dataclass(frozen=True, init=False)
class VarianceCurve:
    """Instantaneous forward variance: `variances[i]` up to `times[i]`, and the last one from then on."""

    times: tuple[float, ...]
    variances: tuple[float, ...]

    def __init__(self, times: ArrayLike, variances: ArrayLike) -> None:
        ends, levels = POSITIVE.array("times", times), NON_NEGATIVE.array("variances", variances)
        if ends.ndim != 1 or not ends.size or ends.shape != levels.shape or (np.diff(ends) <= 0.0).any():
            raise InputError("times must be a rising list of years, with one of variances for each.")
        vars(self).update(times=tuple(ends.tolist()), variances=tuple(levels.tolist()))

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

    def __add__(self, shift: float) -> "VarianceCurve":
        return VarianceCurve(self.times, np.add(self.variances, shift))

    def __mul__(self, factor: float) -> "VarianceCurve":
        return VarianceCurve(self.times, np.multiply(self.variances, factor))

    def __abs__(self) -> float:
        return max(self.variances)

    def __format__(self, specification: str) -> str:
        return format("a curve", specification.partition(".")[0])


def mean_variance(xi0: float | VarianceCurve, expiry: Floats) -> Floats:
    """Up to each expiry."""
    if not isinstance(xi0, VarianceCurve):
        return np.full_like(expiry, xi0)
    times, time = np.array([0.0, *xi0.times]), np.maximum(expiry, 1e-100)
    total = np.interp(time, times, np.append(0.0, np.cumsum(np.diff(times) * xi0.variances)))
    return (total + xi0.variances[-1] * np.maximum(time - times[-1], 0.0)) / time
