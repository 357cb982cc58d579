"""The random numbers of a block of paths, and the same numbers again for other paths."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import gammaincinv, pdtr

from svpricer.numerics.arrays import Floats


class Draws:
    """Each method gives one number for every path. The second half of the paths take the opposite normals.

    Drawing by inversion is slower, but a nearby model then gets nearby numbers, which Greeks need.
    """

    def __init__(self, random: np.random.Generator, size: int, by_inversion: bool = False) -> None:
        self.random, self.size, self.by_inversion = random, size, by_inversion

    def rewind(self) -> None:
        """Start a stretch."""

    def each_step(self, count: int) -> Iterator[int]:
        """The steps of one process, which must ask for the same kinds of number at every step."""
        yield from range(count)

    def normals(self) -> Floats:
        found = np.empty((2, self.size // 2))
        np.negative(self.random.standard_normal(out=found[0]), out=found[1])
        return found.ravel()

    def counts(self, mean: float) -> Floats:
        """Poisson counts of jumps."""
        lowest = max(math.floor(mean - 10.0 * math.sqrt(mean)), 0)
        below = pdtr(np.arange(lowest, mean + 10.0 * math.sqrt(mean) + 20.0), mean)
        chances, found = self.random.random(self.size), np.full(self.size, float(lowest))
        more = np.flatnonzero(chances > below[0])
        found[more] += np.searchsorted(below, chances[more])
        return found

    def gammas(self, shape: Floats | float) -> Floats:
        """Gamma variates of scale 1, which are 0 where the shape is."""
        shapes, found = np.broadcast_to(shape, self.size), np.zeros(self.size)
        rows = np.flatnonzero(shapes > 1e-300)
        if self.by_inversion:
            found[rows] = gammaincinv(shapes[rows], self.random.random(self.size)[rows])
        else:
            found[rows] = self.random.standard_gamma(shapes[rows])
        return found

    def uniform_sums(self, counts: Floats) -> Floats:
        """Sums of so many numbers between 0 and 1."""
        found = np.zeros(self.size)
        for done in range(int(counts.max())):
            found += (counts > done) * self.random.random(self.size)
        return found


class RecordedDraws(Draws):
    """It also adds up what it draws over every `ratio` steps, for `MergedDraws` to use in one step."""

    def __init__(self, random: np.random.Generator, size: int, by_inversion: bool, ratio: int) -> None:
        super().__init__(random, size, by_inversion)
        self.ratio, self._place = ratio, 0
        self.sums: list[tuple[Floats, Floats | float]] = []
        """In the order drawn: a sum, and the count or the gamma shape that it stands for."""

    def rewind(self) -> None:
        """Start a stretch, whose draws join those of any stretch that has not been merged yet."""
        self._place = 0

    def each_step(self, count: int) -> Iterator[int]:
        for step in range(count):
            if step % self.ratio == 0:
                first = self._place
            self._place = first
            yield step

    def _recorded(self, drawn: Floats, weight: Floats | float = 1.0) -> Floats:
        if self._place == len(self.sums):
            self.sums.append((drawn, weight))
        else:
            total, weights = self.sums[self._place]
            self.sums[self._place] = (total + drawn, weights + weight)
        self._place += 1
        return drawn

    def normals(self) -> Floats:
        return self._recorded(super().normals())

    def counts(self, mean: float) -> Floats:
        return self._recorded(super().counts(mean))

    def gammas(self, shape: Floats | float) -> Floats:
        return self._recorded(super().gammas(shape), shape)

    def uniform_sums(self, counts: Floats) -> Floats:
        return self._recorded(super().uniform_sums(counts))


class MergedDraws(Draws):
    """The draws of long steps. They have their own exact law, and follow the short steps closely."""

    def __init__(self, recorded: RecordedDraws) -> None:
        super().__init__(recorded.random.spawn(1)[0], recorded.size)
        self._sums = recorded.sums

    def normals(self) -> Floats:
        total, count = self._sums.pop(0)
        return total / np.sqrt(count)

    def counts(self, mean: float) -> Floats:
        return self._sums.pop(0)[0]

    def gammas(self, shape: Floats | float) -> Floats:
        return _resized(*self._sums.pop(0), shape, self)

    def uniform_sums(self, counts: Floats) -> Floats:
        return self._sums.pop(0)[0]


def _resized(gammas: Floats, had: Floats | float, shape: Floats | float, spare: Draws) -> Floats:
    """Gamma variates of another shape, by adding a part to them or cutting one off."""
    lacking = np.broadcast_to(shape - had, spare.size)
    if (np.abs(lacking) <= 1e-9 * had).all():
        return gammas
    kept = spare.random.beta(np.maximum(shape, 1e-100), np.maximum(-lacking, 1e-100))
    return gammas * np.where(lacking < 0.0, kept, 1.0) + Draws.gammas(spare, lacking)


class TapedDraws(Draws):
    """It keeps the numbers of the latest stretch, for `ReplayedDraws`."""

    def __init__(self, source: Draws) -> None:
        super().__init__(source.random.spawn(1)[0], source.size)
        self._source, self.first_state = source, self.random.bit_generator.state
        self.tape: dict[str, list[tuple[Floats, Any]]] = defaultdict(list)
        """For each kind of number: what was drawn, and with what argument."""

    def rewind(self) -> None:
        self._source.rewind()
        self.tape.clear()
        self.first_state = self.random.bit_generator.state

    def each_step(self, count: int) -> Iterator[int]:
        return self._source.each_step(count)

    def _taped(self, kind: str, drawn: Floats, argument: Any = None) -> Floats:
        self.tape[kind].append((drawn, argument))
        return drawn

    def normals(self) -> Floats:
        return self._taped("normals", self._source.normals())

    def counts(self, mean: float) -> Floats:
        return self._taped("counts", self._source.counts(mean), mean)

    def gammas(self, shape: Floats | float) -> Floats:
        return self._taped("gammas", self._source.gammas(shape), shape)

    def uniform_sums(self, counts: Floats) -> Floats:
        return self._taped("uniform_sums", self._source.uniform_sums(counts), counts)


class ReplayedDraws(Draws):
    """Common random numbers. Where another law is asked for, the taped ones change as little as they can."""

    def __init__(self, leader: TapedDraws) -> None:
        own, spare = leader.random.spawn(2)
        super().__init__(own, leader.size)
        self._leader, self._spare = leader, Draws(spare, leader.size)
        self._left: dict[str, Iterator[tuple[Floats, Any]]] = {}

    def rewind(self) -> None:
        self._left = {kind: iter(drawn) for kind, drawn in self._leader.tape.items()}
        self.random.bit_generator.state = self._leader.first_state

    def _next(self, kind: str) -> tuple[Floats, Any] | None:
        return next(self._left[kind], None) if kind in self._left else None

    def normals(self) -> Floats:
        return taped[0] if (taped := self._next("normals")) else self._spare.normals()

    def counts(self, mean: float) -> Floats:
        counts, had = self._next("counts") or (np.zeros(self.size), 0.0)
        if abs(mean - had) <= 1e-9 * had:
            return counts
        if mean > had:
            return counts + self._spare.counts(mean - had)
        return self._spare.random.binomial(counts.astype(np.int64), mean / had).astype(float)

    def gammas(self, shape: Floats | float) -> Floats:
        return (
            _resized(*taped, shape, self._spare)
            if (taped := self._next("gammas"))
            else self._spare.gammas(shape)
        )

    def uniform_sums(self, counts: Floats) -> Floats:
        sums, had = self._next("uniform_sums") or (np.zeros(self.size), 0.0)
        return np.where(counts < had, 0.0, sums) + self._spare.uniform_sums(
            np.where(counts < had, counts, counts - had)
        )
