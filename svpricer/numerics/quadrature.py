"""Fixed quadrature rules."""

from collections.abc import Callable
from functools import cache

import numpy as np

from svpricer.numerics.arrays import Floats

_EXPIRIES_AT_ONCE = 2048


@cache
def tanh_sinh(step: float = 1 / 32) -> tuple[Floats, Floats]:
    """Nodes and weights on (0, 1), crowded at both ends so that singularities there do no harm."""
    grid = np.arange(-round(3.2 / step), round(3.2 / step) + 1) * step
    stretched = np.pi * np.sinh(grid)
    weights = np.cosh(grid) / np.cosh(0.5 * stretched) ** 2
    return 1.0 / (1.0 + np.exp(-stretched)), weights / weights.sum()


def mean_over_time(function: Callable[[Floats], Floats], expiry: Floats) -> Floats:
    """The mean of `function` from 0 to each expiry."""
    (nodes, weights), flat = tanh_sinh(), expiry.ravel()
    chunks = np.array_split(flat, flat.size // _EXPIRIES_AT_ONCE + 1)
    return np.concatenate(
        [(function(np.outer(chunk, nodes)) * weights).sum(axis=1) for chunk in chunks]
    ).reshape(expiry.shape)
