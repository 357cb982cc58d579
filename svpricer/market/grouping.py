"""Sorting quotes into their expiries and contracts in NumPy, where pandas would cost more than the work."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from svpricer.numerics.arrays import Flags, Floats

Keys = Sequence[NDArray[Any]]


def median(values: Floats) -> float:
    """As `np.median`, at a tenth of its cost for a few values. It is NaN for none."""
    ordered = np.sort(values)
    if not ordered.size or np.isnan(ordered[-1]):
        return np.nan
    return 0.5 * float(ordered[(ordered.size - 1) // 2] + ordered[ordered.size // 2])


def _starts(keys: Keys) -> Flags:
    is_new = np.ones(keys[0].size, bool)
    is_new[1:] = np.logical_or.reduce([key[1:] != key[:-1] for key in keys])
    return is_new


def runs(*keys: NDArray[Any]) -> list[slice]:
    """The stretches over which all the keys stay the same."""
    return [slice(*ends) for ends in pairwise([*np.flatnonzero(_starts(keys)).tolist(), keys[0].size])]


def firsts(keys: Keys, ranks: Keys) -> NDArray[np.intp]:
    """One row for each distinct set of keys, in their order: that which comes first by `ranks`."""
    order = np.lexsort(keys[::-1])
    is_new = _starts([key[order] for key in keys])
    group = np.cumsum(is_new) - 1
    is_best = np.ones(order.size, bool)
    for rank in () if is_new.all() else ranks:
        values = np.where(is_best, rank[order], np.inf)
        is_best &= ~(values > np.fmin.reduceat(values, np.flatnonzero(is_new))[group])
    return order[is_best][_starts([group[is_best]])]
