"""Paths of the models with memory, by the hybrid scheme, whose steps are even in business time."""

from collections.abc import Iterator, Sequence
from typing import cast

import numpy as np

from svpricer.engines.simulation.clock import Clock
from svpricer.engines.simulation.draws import Draws
from svpricer.engines.simulation.walk import COARSE, FINE, Route, Sight, Step, Stretch
from svpricer.engines.volterra.scheme import Scheme, schemes_of
from svpricer.models.clocked import clock_of, plain_of
from svpricer.models.volterra import VolterraModel
from svpricer.numerics.arrays import Floats, Integers

_RATIO, _SAME_TIME = 4, 1e-9


class RoughWalks:
    """As `Walks`. The variance is constant within a step, so a date inside one simply cuts it in two.

    Where time has passed, the same Brownian motion is run faster.
    """

    def __init__(self, steps: int, dates: Floats, routes: Sequence[Route]) -> None:
        cells, lefts = (
            _RATIO * -(-steps // _RATIO),
            [clock_of(each.model)(np.maximum(dates - each.elapsed, 0.0)) for each in routes],
        )
        marks = np.concatenate([left / left[-1] * cells for left in lefts if left[-1]])
        marks = np.where(np.abs(marks - marks.round()) < _SAME_TIME, marks.round(), marks)
        self._stops = np.union1d(np.arange(cells + 1.0), marks)  # in fine steps
        coarse = np.flatnonzero((self._stops % _RATIO == 0.0) | np.isin(self._stops, marks))
        self.times = [
            clock_of(each.model).inverse(self._stops / cells * left[-1])
            for each, left in zip(routes, lefts, strict=True)
        ]
        self.clock = Clock(self.times[0], np.ones(self._stops.size - 1, np.int64), coarse, _RATIO)
        self._schemes = {}
        for index, (route, left) in enumerate(zip(routes, lefts, strict=True)):
            model, expiry = cast(VolterraModel, plain_of(route.model)), float(left[-1])
            self._noises = len(model.correlations())
            if expiry:
                self._schemes[index] = schemes_of(model, expiry, (cells, cells // _RATIO))

    def _stretches(self, scheme: Scheme, stops: Floats, moves: Floats) -> Iterator[Stretch]:
        """`stops` are counted in the scheme's steps, and `moves` are Brownian: [stretch, noise, path]."""
        cells = stops[:-1].astype(np.int64)
        memory = scheme.memory() @ _shocks(stops, moves)
        level, none = np.zeros((2, moves.shape[2]))
        for cell, share, move in zip(cells, np.diff(stops), moves, strict=True):
            variance = scheme.variance[cell] * sum(
                weight * np.exp(power * (memory[cell] - 0.5 * power * scheme.spread[cell]))
                for weight, power in scheme.mixture
            )
            rhos = scheme.correlations[cell]
            noise = np.r_[rhos, np.sqrt(max(1.0 - rhos @ rhos, 0.0))] @ move
            level = level + np.sqrt(variance) * noise - 0.5 * share * variance
            yield Stretch(none, share * variance, none, level)

    def _moves(self, random: np.random.Generator, size: int) -> Floats:
        draws, moves = Draws(random, size), np.empty((self._stops.size - 1, self._noises + 1, size))
        for move, share in zip(moves, np.diff(self._stops), strict=True):
            move[:] = [np.sqrt(share) * draws.normals() for _ in move]
        return moves

    def with_states(self, random: np.random.Generator, starts: Floats) -> Iterator[Sight]:
        """As `Walks` has it. The states are the log variance now, and its expected mean up to the expiry."""
        fine, coarse = self._moves(random, starts.size), self.clock.coarse
        for level, places, ratio in ((FINE, np.arange(self._stops.size), 1), (COARSE, coarse, _RATIO)):
            scheme, stops = self._schemes[0][level], self._stops[places] / ratio
            moves, steps = _sums(fine, places[:-1]) / np.sqrt(ratio), np.arange(scheme.variance.size)
            is_known = np.tile(steps < steps[:, None], self._noises)
            memory = scheme.memory()
            ahead = memory[::-1].cumsum(axis=0)[::-1] * is_known / (steps.size - steps[:, None])
            states = np.array([memory, ahead]) @ _shocks(stops, moves)
            for at, stretch in enumerate(self._stretches(scheme, stops, moves), start=1):
                cell = min(int(stops[at]), steps.size - 1)
                yield level, int(places[at]), starts + stretch.level, states[:, cell]

    def __call__(self, random: np.random.Generator, size: int) -> Iterator[Step]:
        moves = self._moves(random, size)
        for index, schemes in self._schemes.items():
            for place, stretch in enumerate(self._stretches(schemes[FINE], self._stops, moves), start=1):
                yield index, FINE, place, stretch
        places, moves = self.clock.coarse, _sums(moves, self.clock.coarse[:-1]) / np.sqrt(_RATIO)
        for index, schemes in self._schemes.items():
            stretches = self._stretches(schemes[COARSE], self._stops[places] / _RATIO, moves)
            for place, stretch in zip(places[1:].tolist(), stretches, strict=True):
                yield index, COARSE, place, stretch


def _shocks(stops: Floats, moves: Floats) -> Floats:
    """The volatility's increments over whole steps: [noise x step, path]."""
    firsts = np.flatnonzero(np.diff(stops[:-1].astype(np.int64), prepend=-1))
    return _sums(moves[:, :-1], firsts).transpose(1, 0, 2).reshape(-1, moves.shape[2])


def _sums(rows: Floats, firsts: Integers) -> Floats:
    """Of the rows from each of `firsts` up to the next."""
    if firsts.size == len(rows):
        return rows
    return np.array([each.sum(axis=0) for each in np.split(rows, firsts[1:])])
