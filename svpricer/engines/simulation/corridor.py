"""Levels that are watched all the time, between the stops of a path too."""

import math

import numpy as np

from svpricer.engines.simulation.walk import Stretch
from svpricer.numerics import vecmath
from svpricer.numerics.arrays import Flags, Floats
from svpricer.numerics.jit import inlined, kernel


@inlined
def _bridge_stays_clear(before: float, after: float, variance: float, rise: float) -> float:
    """The chance that a continuous move between these distances from a barrier does not touch it.

    A standard Brownian bridge from a to b touches 0 with the chance exp(-2 a b). Here the variance is that of
    the middle of the move, and grows by 2 `rise` for each unit towards the barrier. So a and b are the
    integrals of dx over the local deviation (Lamperti's transform).
    """
    at_start = math.sqrt(max(variance + rise * (after - before), 0.0))
    at_end = math.sqrt(max(variance + rise * (before - after), 0.0))
    at_barrier = math.sqrt(max(variance + rise * (before + after), 0.0))
    exponent = 8.0 * before * after / ((at_start + at_barrier) * (at_end + at_barrier) + 1e-200)
    return -vecmath.exp_and_expm1(-exponent)[1]


@kernel
def _chance_of_staying_clear(
    side: float, edge: float, gaps: Floats, jumps: Floats, variances: Floats, leans: Floats, levels: Floats
) -> Floats:
    """Over a stretch, for a barrier at the level `edge`. The `gaps` from it are brought up to date.

    Jumps come as often before the continuous move as after it, which leaves no bias of the first order.
    """
    found = np.empty(gaps.size)
    for i in range(gaps.size):
        before, after, jump = gaps[i], side * (edge - levels[i]), -side * jumps[i]
        variance = variances[i] + 1e-100
        rise = 0.5 * side * leans[i] / variance
        late = _bridge_stays_clear(before, max(after - jump, 0.0), variance, rise)
        early = _bridge_stays_clear(max(before + jump, 0.0), max(after, 0.0), variance, rise)
        gaps[i], found[i] = max(after, 0.0), 0.5 * (early + late) if after > 0.0 else 0.0
    return found


class Watch:
    """It follows a block of paths, and keeps the chance that each has touched no barrier."""

    def __init__(
        self, barriers: dict[float, Floats], discounts: Floats, closes: Flags | None, size: int, is_hit: bool
    ) -> None:
        """`barriers` has, for a side of 1 or -1, the barrier's level at each stop.

        A model that moves once a day is watched only at its `closes`.
        """
        self._barriers, self._discounts, self._closes, self._place = barriers, discounts, closes, 0
        self._gaps = {side: np.full(size, max(side * edges[0], 0.0)) for side, edges in barriers.items()}
        self.survival, self.touch_value = np.full(size, float(not is_hit)), np.full(size, float(is_hit))

    def follow(self, place: int, stretch: Stretch) -> None:
        """Take in the stretch that ends at this place."""
        if self._closes is not None and not self._closes[place]:
            return
        discount = self._discounts[place]
        if self._closes is None:
            discount, self._place = 0.5 * (discount + self._discounts[self._place]), place
        for side, edges in self._barriers.items():
            if self._closes is None and place:
                kept = _chance_of_staying_clear(side, edges[place], self._gaps[side], *stretch)
            else:
                self._gaps[side] = np.maximum(side * (edges[place] - stretch.level), 0.0)
                kept = (self._gaps[side] > 0.0).astype(float)
            left = self.survival * kept
            self.touch_value += discount * (self.survival - left)
            self.survival = left
