"""Paths one stretch at a time, for payoffs that depend on the way taken."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from svpricer.engines.simulation.paths import Paths
from svpricer.engines.simulation.schemes import simulate_paths
from svpricer.engines.volterra.moments import covariations
from svpricer.engines.volterra.scheme import scheme_of
from svpricer.models.base import Model, TransformModel
from svpricer.models.local_vol import LocalVol
from svpricer.models.volterra import VolterraModel
from svpricer.numerics.arrays import Floats, Integers

_LEVERAGE_POINTS = 1025


class Stretch(NamedTuple):
    """Levels are ln(F_t / F_0)."""

    before_jumps: Floats
    variance: Floats
    """Of the continuous move."""
    level: Floats


class _Walk(Paths):
    """It keeps each process's state between stretches, and the continuous moves apart from the jumps."""

    def __init__(self, random: np.random.Generator, size: int, forward: float) -> None:
        super().__init__(random, size, forward, 0.0, 1)
        self._states: list[Floats] = []
        self._asked = 0
        self.leverage: Floats | float = 1.0
        self._smooth_shift, self._smooth_variance, self._wandered = np.zeros((3, size))

    def state(self, start: float) -> Floats:
        if self._asked == len(self._states):
            self._states.append(super().state(start))
        self._asked += 1
        return self._states[self._asked - 1]

    def jumps(self, mean_count: float) -> Integers:
        return self.random.poisson(mean_count, self.size)

    def gammas(self, shape: Floats | float) -> Floats:
        return self.random.standard_gamma(np.maximum(shape, 0.0), self.size)

    def wander(self, variance: Floats) -> None:
        self._wandered += variance

    def mix(self, rho: float, noise: Floats, variance: Floats, is_signed: bool = False) -> None:
        variance = np.maximum(variance, 0.0) * self.leverage**2
        self._smooth_shift += rho * (self.leverage * noise - 0.5 * rho * variance)
        self._smooth_variance += (1.0 - rho * rho) * variance
        self.wander(variance)

    def _drawn(self, variance: Floats) -> Floats:
        return np.sqrt(variance) * self.shocks() - 0.5 * variance if variance.any() else variance

    def advance(self, model: Model, start: float, end: float, last: float) -> Stretch:
        self.expiry, self.times, self._asked = end - start, np.array([start, end, last]), 0
        self.variance, self._smooth_shift, self._smooth_variance, self._wandered = np.zeros((4, self.size))
        level = self.shift.copy()
        simulate_paths(self, model)
        smooth = self._smooth_shift + self._drawn(self._smooth_variance)
        self.shift = self.shift + smooth + self._drawn(self.variance)
        before_jumps = level + smooth if isinstance(model, TransformModel) else self.shift.copy()
        return Stretch(before_jumps, self._wandered, self.shift.copy())


def _with_memory(model: VolterraModel, paths: Paths, times: Floats) -> Iterator[Stretch]:
    """The hybrid scheme, whose steps are even."""
    noises, steps = len(model._correlations()), times.size - 1
    scheme = scheme_of(model, times[-1], steps, covariations(model, times[-1])[0] if noises == 1 else 0.0)
    shocks = np.array([paths.shocks() for _ in range(noises * steps)])
    level = np.zeros(paths.size)
    for step, x in enumerate(scheme.memory @ shocks):
        parts = (
            weight * np.exp(power * (x - 0.5 * power * scheme.spread[step]))
            for weight, power in scheme.mixture
        )
        variance, rhos = scheme.variance[step] * sum(parts), scheme.correlations[step]
        noise = rhos @ shocks[step::steps] + np.sqrt(max(1.0 - rhos @ rhos, 0.0)) * paths.shocks()
        level = level + np.sqrt(variance) * noise - 0.5 * variance
        yield Stretch(level, variance, level)


def walk(
    model: Model, random: np.random.Generator, size: int, forward: float, times: Floats
) -> Iterator[Stretch]:
    """`times` start at 0, and `forward` is to the last of them."""
    paths = _Walk(random, size, forward)
    if isinstance(model, VolterraModel):
        yield from _with_memory(model, paths, times)
        return
    for start, end in pairwise(times.tolist()):
        if isinstance(model, LocalVol):
            k = paths.shift + np.log(forward) - model._shift(times[-1])
            low, high = np.arcsinh([100.0 * k.min(), 100.0 * k.max()])
            table = np.sinh(np.linspace(low, high, _LEVERAGE_POINTS)) / 100.0
            paths.leverage = np.interp(
                k, table, model._leverages(np.array([0.5 * (start + end)]), table[None])[0]
            )
        yield paths.advance(model._base if isinstance(model, LocalVol) else model, start, end, times[-1])
