"""A transform that the model gives itself, in NumPy."""

import math
from typing import Any, ClassVar

import numpy as np

from svpricer.models.offers import checked_transform, rough_variance
from svpricer.numerics.arrays import Complexes, Floats

_FAINT, _ROUNDING = 1e-4, 1e-15
_SCAN = np.arange(1.0, 400.0, 0.25)  # frequencies, times the deviation


class GivenSolver:
    """For one expiry."""

    tolerance: ClassVar[float] = 1e-6
    unit, most_work = 0.5, 1000.0

    def __init__(self, model: Any, forward: float, expiries: Floats) -> None:
        self.deviations = np.sqrt([rough_variance(model, forward, float(expiries[0]))])

    def excess(
        self, model: Any, forward: float, z: Complexes, expiries: Floats, fineness: float
    ) -> tuple[Complexes, Floats]:
        psi = checked_transform(model, z, float(expiries[0]))
        return np.expm1(psi)[None], np.full((1, z.size), _ROUNDING)


@np.errstate(all="ignore")
def revival(model: Any, expiry: float) -> float:
    """What a transform that fades and comes back, as under jumps of one size, may add to a price."""
    u = _SCAN / math.sqrt(max(rough_variance(model, 1.0, expiry), 1e-30))
    sizes = np.nan_to_num(np.exp(np.real(model.log_transform(0.5 + 1j * u, expiry))), posinf=0.0)
    least = np.minimum.accumulate(sizes)
    return float(((sizes - least) / (u * u))[least < _FAINT].sum() * (u[1] - u[0]) / math.pi)
