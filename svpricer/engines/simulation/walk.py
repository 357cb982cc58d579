"""Paths one stretch at a time, for payoffs that depend on the way taken."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from svpricer.engines.simulation.clock import Clock
from svpricer.engines.simulation.draws import Draws, MergedDraws, RecordedDraws
from svpricer.engines.simulation.paths import Paths
from svpricer.engines.simulation.schemes import simulate_paths
from svpricer.models.base import Model, TransformModel
from svpricer.models.local_vol import LocalVol
from svpricer.numerics.arrays import Floats

FINE, COARSE = 0, 1
_LEVERAGE_POINTS = 1025


class Stretch(NamedTuple):
    """The way from one stop to the next. Levels are ln(F_t / F_0)."""

    jumps: Floats
    """The part of the move that was made in jumps."""
    variance: Floats
    """Of the continuous move."""
    lean: Floats
    """That variance, times how much it rises with the level."""
    level: Floats


class _Walk(Paths):
    """It draws the price at the end of each stretch, and keeps the continuous move apart from the jumps."""

    leverage: Floats | float = 1.0

    def drift(self, move: Floats | float) -> None:
        self._smooth_shift += move

    def wander(self, variance: Floats, slope: Floats | float = 0.0) -> None:
        self._wandered += variance
        self._lean += variance * slope

    def mix(
        self, rho: float, noise: Floats, variance: Floats, eta: Floats | float, is_signed: bool = False
    ) -> None:
        variance = np.maximum(variance, 0.0) * self.leverage**2
        self._smooth_shift += rho * self.leverage * noise - 0.5 * rho * rho * variance
        self._smooth_variance += (1.0 - rho * rho) * variance
        self.wander(variance, rho * self.span * self.leverage * eta)
        self._has_factor = True

    def _drawn(self, variance: Floats) -> Floats:
        return np.sqrt(variance) * self.draws.normals() - 0.5 * variance

    def _set_leverage(self, model: LocalVol) -> None:
        k = self.shift + np.log(self.forward) - model.shift(self.expiry)
        low, high = np.arcsinh([100.0 * k.min(), 100.0 * k.max()])
        table = np.sinh(np.linspace(low, high, _LEVERAGE_POINTS)) / 100.0
        leverages = model.leverages(np.array([0.5 * (self.start + self.end)]), table[None])[0]
        self.leverage = np.interp(k, table, leverages)

    def advance(self, model: Model) -> Stretch:
        if isinstance(model, LocalVol):
            self._set_leverage(model)
        sums = np.zeros((5, self.size))
        self.variance, self._smooth_shift, self._smooth_variance, self._wandered, self._lean = sums
        start, self.shift = self.shift, self.shift.copy()
        self._has_factor = self.has_spread = False
        simulate_paths(self, model.base if isinstance(model, LocalVol) else model)
        smooth = self._smooth_shift + (self._drawn(self._smooth_variance) if self._has_factor else 0.0)
        if self.has_spread:
            self.shift += self._drawn(self.variance)
        jumps = self.shift - start if isinstance(model, TransformModel) else np.zeros(self.size)
        self.shift += smooth
        return Stretch(jumps, self._wandered, self._lean, self.shift)


def paired_draws(random: np.random.Generator, size: int, ratio: int, by_inversion: bool) -> list[Draws]:
    """The draws of the fine paths, and of the coarse ones if there are any."""
    if ratio == 1:
        return [Draws(random, size, by_inversion)]
    fine = RecordedDraws(random, size, by_inversion, ratio)
    return [fine, MergedDraws(fine)]


def in_step(levels: list[Paths] | list[_Walk], clock: Clock) -> Iterator[tuple[int, int]]:
    """Begin each stretch of the fine and the coarse paths in turn, and give its level and its end's place."""
    times, steps = clock.times.tolist(), clock.steps.tolist()
    for first, last in pairwise(clock.coarse.tolist()):
        for place in range(first, last):
            if isinstance(draws := levels[FINE].draws, RecordedDraws):
                draws.rewind()
            levels[FINE].begin(times[place], times[place + 1], steps[place])
            yield FINE, place + 1
        if clock.ratio > 1:
            levels[COARSE].begin(times[first], times[last], sum(steps[first:last]) // clock.ratio)
            yield COARSE, last


def walk(
    model: Model, random: np.random.Generator, size: int, forward: float, clock: Clock
) -> Iterator[tuple[int, int, Stretch]]:
    """Each stretch, with its level and the place of its end. `forward` is to the clock's last time."""
    draws = paired_draws(random, size, clock.ratio, by_inversion=False)
    levels = [_Walk(each, forward, float(clock.times[-1])) for each in draws]
    for level, place in in_step(levels, clock):
        yield level, place, levels[level].advance(model)
