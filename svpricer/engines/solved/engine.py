"""Chooses frequencies and grids until the error is small, and prices from the solved transform."""

import math
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from svpricer.engines.european.valuation import ROUGH, SKETCH, Nearby, Request, Valuation
from svpricer.engines.solved.diffusions import DiffusionSolver
from svpricer.engines.solved.given import GivenSolver, revival
from svpricer.engines.solved.inversion import continuous_log, invert
from svpricer.engines.solved.sketch import Sketcher, Variant, sketched_time_values
from svpricer.errors import NoValueError
from svpricer.market.options import Options
from svpricer.models.base import Model
from svpricer.numerics.arrays import Complexes, Floats, Integers
from svpricer.numerics.threads import threaded_map

_VOL_TOLERANCE = 1e-3
_DENSITY_TOLERANCE, _SMALL_DENSITY = 0.01, 0.25  # the second as a share of the peak
_AIM, _ROUGH_AIM = 0.1, 1e-5  # of the tolerance, and of the forward; less at a deviation under 1/3
_STEP, _FEWEST, _MOST_FREQUENCIES, _FEWEST_LIVE = 0.2, 24, 256, 6
_FIRST_REACH, _MOST_ROUNDS = 7.0, 12
_CAUTION = 4.0  # a model's own transform may be rougher than the estimate of the error assumes
_DEAD, _NOISY = 2e-7, 0.1
_MOST_TURNS, _HIGHEST_LOG_STRIKE = 2e4, 6.0


class Solver(Protocol):
    tolerance: ClassVar[float]
    deviations: Floats
    """Roughly, for each expiry."""
    unit: float
    """The frequency below which the transform has no detail."""
    most_work: float
    """The limit on the number of frequencies times the fineness squared."""

    def __init__(self, model: Any, forward: float, expiries: Floats) -> None: ...

    def excess(
        self, model: Any, forward: float, z: Complexes, expiries: Floats, fineness: float
    ) -> tuple[Complexes, Floats]:
        """[expiry, frequency]: the transform less 1, and its error."""


class _Frequencies(NamedTuple):
    line: float
    unit: float
    step: float
    values: Floats

    @property
    def z(self) -> Complexes:
        return self.line + 1j * self.values

    def invert(self, psi: Complexes, distance: Floats) -> tuple[Floats, float]:
        return invert(psi, self.values[: psi.size], self.unit, self.step, self.line, distance)

    def integral(self, sizes: Floats) -> float:
        """What errors of these sizes can add to a price at the money."""
        u = self.values[: sizes.size]
        widths = (
            self.step
            * np.hypot(u, self.unit)
            / (u * u + self.line**2 + 1e-300 + (u == 0.0) * (self.line == 0.0))
        )
        return float(sizes @ widths) / math.pi

    def density_error(self, psi: Complexes, misses: Floats) -> tuple[float, float]:
        """Of the density at the money, in which no 1 / u^2 damps the tail; and the most that it could be."""
        u, sizes = self.values[: psi.size], np.exp(psi.real)
        widths = self.step * np.hypot(u, self.unit) / math.pi
        decay = max((psi[-2] - psi[-1]).real / (u[-1] - u[-2]), 0.1 / u[-1])
        return float(misses[: psi.size] @ widths + 0.5 * sizes[-1] / (math.pi * decay)), float(sizes @ widths)


class _Solution(NamedTuple):
    frequencies: _Frequencies
    fineness: float
    psis: list[Complexes]
    """For each expiry, up to where the transform dies or drowns in its error."""
    errors: Floats
    misses: Floats
    """[expiry, frequency]: the error of the transform."""


def _frequencies(line: float, unit: float, reach: float, density: float) -> _Frequencies:
    end = math.asinh(reach / unit)
    if not math.isfinite(end):
        raise NoValueError("The volatility is too large for a number; check the parameters.")
    count = min(4 * math.ceil(max(end / _STEP, _FEWEST) * density / 4), _MOST_FREQUENCIES)
    return _Frequencies(line, unit, end / (count - 1), unit * np.sinh(np.linspace(0.0, end, count)))


def _solve(solver: Solver, model: Model, forward: float, expiries: Floats, aim: float) -> _Solution:
    line, reach, fineness, density = (
        0.5 * (not model.is_signed),
        _FIRST_REACH / solver.deviations.min(),
        1.0,
        1.0,
    )
    aims = aim * (solver.deviations if model.is_signed else np.minimum(3.0 * solver.deviations, 1.0))
    reach, best = max(reach, 4.0 * solver.unit), None
    for _ in range(_MOST_ROUNDS):
        frequencies = _frequencies(line, solver.unit, reach, density)
        excesses, misses = solver.excess(model, forward, frequencies.z, expiries, fineness)
        psis, from_grid, from_rest, is_cut = [], np.zeros(aims.size), np.zeros(aims.size), False
        for index, (excess, miss) in enumerate(zip(excesses, misses, strict=True)):
            size = np.abs(1.0 + excess)
            ends = np.flatnonzero(~((size > _DEAD) & (size > miss / _NOISY)))
            live = max(ends[0] if ends.size else size.size, _FEWEST_LIVE)
            psis.append(continuous_log(excess[:live], frequencies.values))
            from_grid[index] = frequencies.integral(miss[: live + 1])
            from_rest[index] = frequencies.invert(psis[-1], np.zeros(0))[1]
            if live == size.size:
                is_cut |= size[-1] / frequencies.values[-1] > aims[index]
            elif size[live] > _DEAD:  # drowned, so the grid is to blame for the tail too
                from_grid[index] += (size[live] / frequencies.values[live]) / 10.0
        errors = np.nan_to_num(from_grid + from_rest, nan=np.inf)
        if best is None or (errors / aims).max() < (best.errors / aims).max():
            best = _Solution(frequencies, fineness, psis, errors, misses)
        shortfall = float(np.nan_to_num(from_grid / aims, nan=1e9).max())
        if (errors <= aims).all():
            break
        finest = math.sqrt(solver.most_work / frequencies.values.size)
        if is_cut:
            reach *= 3.0
        elif shortfall > 0.5 and fineness < 0.9 * finest:
            fineness = min(fineness * min(max(1.2 * shortfall**0.25, 1.3), 2.5), finest)
        elif density < 3.0 and fineness <= finest and (from_rest > from_grid).any():
            density *= 1.5
        else:
            break
    assert best is not None
    return best


def _prices(
    frequencies: _Frequencies, psi: Complexes, error: float, forward: Floats, strike: Floats
) -> tuple[Floats, Floats]:
    """[value or slope, option], and the errors. A strike too far out is bounded by a nearer one."""
    is_signed, furthest = frequencies.line == 0.0, _MOST_TURNS / frequencies.values[psi.size - 1]
    wanted = strike - forward if is_signed else np.log(np.maximum(strike / forward, 1e-300))
    distance = wanted.clip(-furthest, furthest if is_signed else min(furthest, _HIGHEST_LOG_STRIKE))
    found, scale = frequencies.invert(psi, distance)[0], 1.0 if is_signed else forward
    errors = error * np.exp(frequencies.line * distance) + np.where(distance == wanted, 0.0, np.abs(found[0]))
    return scale * np.where(distance == wanted, found, 0.0), scale * errors


def _value_groups(
    make_solver: type[Solver],
    model: Model,
    options: Options,
    request: Request,
    groups: list[Integers],
) -> Valuation:
    aim = _ROUGH_AIM if request.tolerance == ROUGH else _AIM * make_solver.tolerance
    count = options.strike.size
    values, errors, changes = np.zeros((3, count)), np.zeros(count), np.zeros((len(request.nearby), count))

    def run(group: Integers) -> None:
        level, (expiries, which) = (
            float(options.forward[group[0]]),
            np.unique(options.expiry[group], return_inverse=True),
        )
        solver = make_solver(model, level, expiries)
        if not solver.deviations.any():
            return
        with np.errstate(all="ignore"):
            frequencies, fineness, psis, misses, roughness = _solve(solver, model, level, expiries, aim)
            moved = [
                solver.excess(
                    other, level * (1.0 + growth), frequencies.z, expiries * (1.0 + stretch), fineness
                )[0]
                for other, stretch, growth in request.nearby
            ]
            for index, psi in enumerate(psis):
                rows = group[which == index]
                forward, strike = options.forward[rows], options.strike[rows]
                values[:, rows], errors[rows] = _prices(frequencies, psi, misses[index], forward, strike)
                if request.slopes:
                    error, peak = frequencies.density_error(psi, roughness[index])
                    scale = 1.0 if model.is_signed else np.sqrt(forward * strike)
                    floor = _SMALL_DENSITY * peak * (1.0 if model.is_signed else forward)
                    is_sharp = scale * error <= _DENSITY_TOLERANCE * np.maximum(values[2, rows], floor)
                    errors[rows] = np.where(is_sharp, errors[rows], np.inf)
                for at, (nearby, excess) in enumerate(zip(request.nearby, moved, strict=True)):
                    other = continuous_log(excess[index, : psi.size], frequencies.values)
                    other += 2j * np.pi * np.round((psi - other).imag / (2.0 * np.pi))
                    found = _prices(frequencies, other, 0.0, forward * (1.0 + nearby.growth), strike)[0][0]
                    changes[at, rows] = found - values[0, rows]

    threaded_map(run, groups)
    size = np.abs(options.forward)
    if model.is_signed:
        size = np.maximum(size, model.rough_deviation(options.forward, options.expiry))
    ceiling = np.inf if model.is_signed else np.minimum(options.forward, options.strike)
    time_value, errors = (
        np.nan_to_num(values[0]).clip(0.0, ceiling),
        np.where(np.isnan(values[0] + errors), np.inf, errors),
    )
    return Valuation(
        time_value,
        np.minimum(errors, ceiling),
        changes,
        values[1:],
        allowed=make_solver.tolerance * size,
        vol_tolerance=_VOL_TOLERANCE,
    )


def _sketch_groups(
    make_solver: Callable[[Any, float, Floats], Sketcher],
    model: Model,
    options: Options,
    request: Request,
    groups: list[Integers],
) -> Valuation:
    """Every error is infinite, since none is estimated."""
    everyone = [Nearby(model), *request.nearby]
    forwards = np.outer([1.0 + each.growth for each in everyone], options.forward)
    values = np.zeros(forwards.shape)
    with np.errstate(all="ignore"):
        for group in groups:
            level, times = float(options.forward[group[0]]), options.expiry[group]
            expiries = np.array(sorted(set(times.tolist())))
            if (solver := make_solver(model, level, expiries)).deviations.any():
                variants = [
                    Variant(other, level * (1.0 + growth), expiries * (1.0 + stretch))
                    for other, stretch, growth in everyone
                ]
                values[:, group] = sketched_time_values(
                    solver,
                    variants,
                    expiries.searchsorted(times),
                    forwards.take(group, 1),
                    options.strike[group],
                )
    values[~np.isfinite(values)] = 0.0
    ceiling = np.inf if model.is_signed else np.minimum(options.forward, options.strike)
    return Valuation(
        values[0].clip(0.0, ceiling),
        np.full(options.strike.size, np.inf),
        values[1:] - values[0],
        allowed=0.0,
    )


def value_diffusion(model: Model, options: Options, request: Request) -> Valuation:
    groups = options.groups(options.live(model.is_signed), by_forward=model.depends_on_level)
    by_groups = _sketch_groups if request.tolerance == SKETCH else _value_groups
    return by_groups(DiffusionSolver, model, options, request, groups)


def value_given(model: Model, options: Options, request: Request) -> Valuation:
    groups = options.groups(options.live(False), by_forward=False)
    found, unseen = _value_groups(GivenSolver, model, options, request, groups), np.zeros(options.strike.size)
    for rows in groups:
        unseen[rows] = revival(model, float(options.expiry[rows[0]]))
    errors = _CAUTION * np.asarray(found.error) + unseen * np.sqrt(options.forward * options.strike)
    return found._replace(error=errors)


def value_rough_heston(model: Model, options: Options, request: Request) -> Valuation:
    from svpricer.engines.solved.fractional import FractionalSolver

    return _value_groups(
        FractionalSolver, model, options, request, options.groups(options.live(False), by_forward=False)
    )


def value_garch(model: Model, options: Options, request: Request) -> Valuation:
    from svpricer.engines.solved.garch import GarchSolver

    live = options.live(model.is_signed)
    by_groups = _sketch_groups if request.tolerance == SKETCH else _value_groups
    return by_groups(GarchSolver, model, options, request, [live] if live.size else [])
