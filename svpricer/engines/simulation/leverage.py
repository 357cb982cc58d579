"""A local vol's leverage on a block of paths, from tables that all blocks share."""

import math

import numpy as np

from svpricer.models.local_vol import LocalVol
from svpricer.numerics import vecmath
from svpricer.numerics.arrays import Floats
from svpricer.numerics.jit import kernel

# Nodes lie at k = ln(K / F) = UNIT sinh(u) for even u, so they crowd near the forward and reach out to 11.
_UNIT, _WIDEST, _CELLS = 0.01, 7.7, 2048
_NODES = _UNIT * np.sinh(np.linspace(-_WIDEST, _WIDEST, _CELLS + 1))
_MOST_TABLES = 4096


@kernel
def _looked_up(table: Floats, levels: Floats, offset: float) -> Floats:
    found = np.empty(levels.size)
    for i in range(levels.size):
        k = (levels[i] + offset) / _UNIT
        u = min(vecmath.log(abs(k) + math.sqrt(k * k + 1.0)), _WIDEST * (1.0 - 1e-12))
        found[i] = 0.5 * _CELLS * (1.0 + (u if k > 0.0 else -u) / _WIDEST)
    for i in range(levels.size):
        cell = min(max(int(found[i]), 0), _CELLS - 1)
        found[i] = table[cell] + (found[i] - cell) * (table[cell + 1] - table[cell])
    return found


class Leverages:
    """For models that outlive it."""

    def __init__(self) -> None:
        self._tables: dict[tuple[int, float], Floats] = {}

    def at(self, model: LocalVol, time: float, levels: Floats, offset: float) -> Floats:
        """A path's k is its level plus the `offset`."""
        if (table := self._tables.get((id(model), time))) is None:
            table = model.leverages(np.array([time]), _NODES[None])[0]
            if len(self._tables) < _MOST_TABLES:
                self._tables[id(model), time] = table
        return _looked_up(table, levels, offset)
