"""Grids for `march`, and the transform of a diffusion model on them, with its error."""

import math
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from svpricer.engines.solved.march import extreme_path, march
from svpricer.engines.solved.sketch import Variant
from svpricer.models.dynamics import LEAST_VOL
from svpricer.models.vol_process import DiffusionModel, VolProcess
from svpricer.numerics.arrays import Complexes, Floats
from svpricer.numerics.jit import kernel

_CELLS, _STEPS = 16, 6  # of the coarsest of three grids, at a fineness of 1
_SKETCH_CELLS, _SKETCH_SPACING, _SKETCH_STEPS = 12.0, 0.24, 3  # of the coarser of two
_MARGIN, _DAMPING = 0.05, 0.75


class Span(NamedTuple):
    """The log volatilities that matter, from today's; nodes are even within about `width` of it."""

    low: float
    high: float
    width: float
    variance: float
    """On the way that the volatility goes without noise."""
    damping: float
    """Where the drift outweighs the noise, central differences leave a sawtooth that this must wear down."""


def processes_of(model: DiffusionModel, forward: float) -> list[VolProcess]:
    return [
        each if each.vol >= LEAST_VOL else each._replace(vol=LEAST_VOL) for each in model.processes(forward)
    ]


@kernel
def span_of(process: VolProcess, expiry: float, tilt: float) -> Span:
    """A `tilt` is for moments that the highest volatilities decide; without one, those kill the transform."""
    end, variance = extreme_path(process, expiry, 0.0, 0.0, 0.0)
    low, high = (
        extreme_path(process, expiry, 0.0, -1.0, 0.0)[0],
        extreme_path(process, expiry, 0.0, 1.0, tilt)[0],
    )
    settles = process.reversion != 0.0 or process.repulsion != 0.0
    if settles:
        low = min(low, extreme_path(process, expiry, end, -1.0, 0.0)[0])
        high = max(high, extreme_path(process, expiry, end, 1.0, tilt)[0])
    if not tilt:
        deadly = max(math.log(max(40.0 * process.noise, 12.0 / math.sqrt(expiry)) / process.vol), 1.5)
        high = min(high, max(deadly, 16.0 * process.elasticity))
    margin = _MARGIN + 0.15 * abs(end) * (process.noise**2 * expiry < 1.0)
    low, high = low - margin, high + margin
    # Nodes must stay close wherever the volatility settles, and without poles at every height.
    width = max(
        min(0.4 * max(high, -low), 1.0),
        min(end, high),
        -end * settles / 2.0,
        high * min(tilt, 1.0) / 4.0,
    )
    rate = process.reversion + 2.0 * abs(process.drift) * (process.repulsion > 0.0)
    return Span(
        low,
        high,
        width,
        variance,
        _DAMPING * rate * (2.0 * process.noise**2 < rate * (abs(end) + _MARGIN) ** 2),
    )


@kernel
def _grid(span: Span, cells: float, split: int) -> Floats:
    below, above = math.asinh(-span.low / span.width), math.asinh(span.high / span.width)
    step = (below + above) / cells
    first, last = max(math.ceil(below / step), 2), max(math.ceil(above / step), 2)
    grid = np.empty((first + last) * split + 1)
    for i in range(grid.size):
        grid[i] = span.width * math.sinh((i - first * split) * (step / split))
    return grid


@kernel
def _add_sketches(span: Span, tasks: Floats, z: Complexes, powers: Complexes, total: Complexes) -> None:
    """Multiply one factor into each variant's transform. A task is its process and then its expiry.

    There is no damping, which on cells this wide would do more harm than the sawtooth.
    """
    length = math.asinh(-span.low / span.width) + math.asinh(span.high / span.width)
    cells = max(_SKETCH_CELLS, length / _SKETCH_SPACING)
    grids = _grid(span, cells, 1), _grid(span, cells, 2)
    found = np.empty_like(total)
    for at, task in enumerate(tasks):
        vol, noise, rho, drift, reversion, repulsion, elasticity, expiry = task
        process = VolProcess(vol, noise, rho, drift, reversion, repulsion, elasticity)
        if at and (task == tasks[0]).all():
            for j in range(z.size):
                found[at, j] = found[0, j]
        else:
            coarse = march(process, 0.0, grids[0], z, powers, expiry, _SKETCH_STEPS)
            fine = march(process, 0.0, grids[1], z, powers, expiry, _SKETCH_STEPS)
            for j in range(z.size):
                found[at, j] = fine[j] + (fine[j] - coarse[j]) / 3.0
        for j in range(z.size):
            total[at, j] += found[at, j] + total[at, j] * found[at, j]


def solve_process(
    process: VolProcess, span: Span, z: Complexes, powers: Complexes, expiry: float, fineness: float
) -> tuple[Complexes, Floats]:
    """H - 1, extrapolated from three grids, and the error of the next best estimate."""
    cells, steps = math.ceil(_CELLS * fineness), 2 * math.ceil(0.5 * _STEPS * fineness)
    grids = [_grid(span, float(cells), split) for split in (1, 2, 4)]
    coarse, middle, fine = (march(process, span.damping, grid, z, powers, expiry, steps) for grid in grids)
    hasty = march(process, span.damping, grids[0], z, powers, expiry, steps // 2)
    correction = (4.0 * fine - 5.0 * middle + coarse) / 45.0
    return fine + (fine - middle) / 3.0 + correction, np.abs(correction) + np.abs(hasty - coarse) / 16.0


class DiffusionSolver:
    """For one expiry. Its grids are those of the first model, so that nearby models differ smoothly."""

    tolerance: ClassVar[float] = 1e-5
    most_work = 16_000.0

    def __init__(self, model: DiffusionModel, forward: float, expiries: Floats) -> None:
        expiry, self._is_signed = float(expiries[0]), model.is_signed
        processes = processes_of(model, forward)
        self._solved: dict[object, tuple[Complexes, Floats]] = {}
        self._spans = [span_of(each, expiry, float(self._is_signed)) for each in processes]
        self.deviations = np.sqrt(
            [sum(span.variance for span in self._spans) * any(each.vol > LEAST_VOL for each in processes)]
        )
        # A price without logarithm has no poles to set the lowest frequency; its highest volatility does.
        widest = max(
            each.vol * math.exp(0.8 * span.high) for each, span in zip(processes, self._spans, strict=True)
        )
        self.unit = 0.5 / (widest * math.sqrt(expiry)) if self._is_signed else 0.5

    def excess(
        self, model: DiffusionModel, forward: float, z: Complexes, expiries: Floats, fineness: float
    ) -> tuple[Complexes, Floats]:
        total, error, powers = np.zeros(z.size, complex), np.zeros(z.size), z * (z - (not self._is_signed))
        for process, span in zip(processes_of(model, forward), self._spans, strict=True):
            task = process, span, z.tobytes(), expiries.item(0), fineness
            if task not in self._solved:  # a nearby model often leaves a factor as it was
                self._solved[task] = solve_process(process, span, z, powers, expiries.item(0), fineness)
            found, miss = self._solved[task]
            total, error = (
                total + found + total * found,
                error * np.abs(1.0 + found) + miss * np.abs(1.0 + total),
            )
        return total[None], error[None]

    def sketches(self, variants: Sequence[Variant], z: Complexes) -> Complexes:
        """From two coarse grids. A factor that several variants share is solved once."""
        powers, total = z * (z - (not self._is_signed)), np.zeros((len(variants), z.size), complex)
        factors = zip(*(processes_of(model, forward) for model, forward, _ in variants), strict=True)
        for processes, span in zip(factors, self._spans, strict=True):
            tasks = [(*each, at.expiries.item(0)) for each, at in zip(processes, variants, strict=True)]
            _add_sketches(span, np.array(tasks), z, powers, total)
        return total[:, None]
