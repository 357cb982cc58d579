"""A path's extreme and its realised variance, followed from stop to stop."""

from collections.abc import Callable

import numpy as np

from svpricer.contracts.offers import Extreme
from svpricer.engines.simulation.corridor import Edges
from svpricer.engines.simulation.walk import Stretch
from svpricer.numerics.arrays import Flags, Floats

_ABSORBED, _RUIN = -500.0, 1e6  # a level that stands for a price of 0, and the variance that it realises


class ExtremeTracker:
    """The extreme within a stretch is drawn from its Brownian bridge (Glasserman, 2004, equation 6.50)."""

    def __init__(
        self,
        so_far: Extreme,
        scales: Floats,
        offsets: Edges,
        is_signed: bool,
        closes: Flags | None,
        exponentials: Callable[[int], Floats],
        size: int,
    ) -> None:
        """At each stop, `scales` and `offsets` turn a level into a spot, and `exponentials` has draws."""
        self._side, self._scales, self._offsets, self._is_signed = so_far.side, scales, offsets, is_signed
        self._closes, self._exponentials = closes, exponentials
        self._drifts = offsets.leaving if is_signed else np.log(scales)
        self._last, self._place = np.full(size, self._side * self._drifts[0]), 0
        self._best = np.full(size, self._side * so_far.level)
        self._is_early = np.arange(size) % 2  # half of the paths jump before they diffuse

    def _reach(self, height: Floats, offset: float) -> None:
        """`height` is the side times the spot, or times the log of the part of it that the model drives."""
        found = (
            height
            if self._is_signed
            else self._side * (np.exp(np.minimum(self._side * height, 100.0)) + offset)
        )
        np.maximum(self._best, found, out=self._best)

    def follow(self, place: int, stretch: Stretch) -> None:
        if self._closes is not None and not self._closes[place]:
            return
        side, unit, (arriving, leaving) = (
            self._side,
            self._scales[place] if self._is_signed else 1.0,
            self._offsets,
        )
        height = side * (unit * stretch.level + self._drifts[place])
        if self._closes is None and place:
            jump, variance = side * unit * stretch.jumps, unit * unit * stretch.variance
            start, move = self._last + self._is_early * jump, height - self._last - jump
            twice = 2.0 * self._exponentials(place)
            # The variance is that of the way up to the extreme, which a first draw of it locates.
            rise = (
                0.25
                * side
                * unit
                * stretch.lean
                / (stretch.variance + 1e-100)
                * np.sqrt(move * move + twice * variance)
            )
            top = start + 0.5 * (move + np.sqrt(move * move + twice * np.maximum(variance + rise, 0.0)))
            self._reach(np.maximum(top, height), 0.5 * (leaving[self._place] + arriving[place]))
        if self._closes is not None or not place or arriving[place] != leaving[place]:
            self._reach(height, leaving[place])
        self._last, self._place = height, place

    def seen(self) -> dict[str, Floats]:
        return {"extreme": self._side * self._best}


class VarianceTracker:
    """The quadratic variation of ln S. Jumps count by their squares, and dividends do not count."""

    def __init__(self, past: float, size: int) -> None:
        self._total, self._level = np.full(size, past), np.zeros(size)

    def follow(self, place: int, stretch: Stretch) -> None:
        self._total += stretch.variance + stretch.jumps * stretch.jumps
        self._level = stretch.level

    def seen(self) -> dict[str, Floats]:
        return {"variance": np.where(self._level > _ABSORBED, self._total, _RUIN)}
