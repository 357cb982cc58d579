"""One contract on ever finer grids, extrapolated until two results agree."""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from svpricer.engines.grid.adi import Operator, Schedule, march
from svpricer.engines.grid.axes import Axis, interpolated, smoothed_kink
from svpricer.engines.grid.dynamics import dynamics_of, factor_axis
from svpricer.engines.grid.operator import operator_on
from svpricer.market.exotics import AMERICAN, EUROPEAN, IN, OUT, Exotic
from svpricer.market.market import Market, forward_and_discount
from svpricer.models.base import Model
from svpricer.numerics.arrays import Floats

TOLERANCE = 2e-5  # of the spot
_LEVELS = (2, 3, 4, 6, 8, 12, 16, 24, 32)
_CELLS = {False: (100, 0, 20), True: (24, 8, 8)}  # in the spot, the factor and time, at level 1
_WIDEST, _MOST_JUMPS = 16.0, 200.0


class Move(NamedTuple):
    """A change that leaves the grid as it is, so that differences are smooth."""

    vol_scale: float = 1.0
    rate: float = 0.0
    time: float = 0.0


STILL = Move()
Surface = Callable[[Floats, float], Floats]
"""Today's values from one solved grid: at some spots, with the factor moved by some amount."""


class Zoom(NamedTuple):
    """More detail in the spot than a price needs."""

    foci: Sequence[tuple[float, float]] = ()
    """Logs of the spot over today's, each with the width within which nodes crowd around it."""
    density: int = 1
    """Multiplies the count of cells."""


_PLAIN = Zoom()


class Refined(NamedTuple):
    values: Floats
    errors: Floats
    levels: tuple[int, int]
    """The last two."""


def _extrapolated(coarse: Floats, fine: Floats, levels: tuple[int, int]) -> Floats:
    return fine + (fine - coarse) / ((levels[1] / levels[0]) ** 2 - 1.0)


@np.errstate(all="ignore")
def refined(
    at_level: Callable[[int], Floats],
    levels: Sequence[int],
    allowed: Callable[[Floats], Floats | float],
    share: float,
    memory: float = 0.0,
) -> Refined:
    """Richardson's extrapolation over ever finer levels, until the error is well within what is allowed.

    Two extrapolations may agree by chance, so a `share` of the correction itself is added to their gap.
    In noise that may be small by chance too, so it counts as at least `memory` times the one before.
    """
    coarse = at_level(levels[0])
    last, before = np.full(coarse.shape, np.inf), np.zeros(coarse.shape)
    for pair in pairwise(levels):
        fine = at_level(pair[1])
        best = _extrapolated(coarse, fine, pair)
        errors = np.abs(best - last) + share * np.maximum(np.abs(best - fine), memory * before)
        if not (errors > 0.6 * allowed(best)).any():
            break
        coarse, last, before = fine, best, np.abs(best - fine)
    return Refined(best, errors, pair)


def _flipped(array: Floats, axes: int | None = 0) -> Floats:
    return np.flip(array, axes).copy()


def _mirrored(operator: Operator, schedule: Schedule) -> tuple[Operator, Schedule]:
    """With the highest spot first."""
    in_spot = {
        name: _flipped(getattr(operator, name), None)
        for name in ("curvature", "slope", "mixed_spot", "jumps")
    }
    return operator._replace(**in_spot), schedule._replace(  # type: ignore[arg-type]
        leverages=_flipped(schedule.leverages, 1), edges=_flipped(schedule.edges, 1)
    )


def _aged(model: Model, time: float) -> Model:
    """With the parameters that shorten as time passes."""
    shorter: dict[str, Any] = {name: model.params[name] - time for name in model.maturities}
    return replace(model, **shorter) if shorter else model


class _Grid:
    """For a European, American or knock-out option, in units of the market's spot."""

    def __init__(
        self,
        model: Model,
        market: Market,
        contract: Exotic,
        spots: Floats,
        vol_scale: float,
        zoom: Zoom,
    ) -> None:
        self.market, self.side = market, float(np.sign(contract.style)) * contract.has_barrier
        unit, expiry = market.spot, contract.expiry
        self.contract = contract._replace(strike=contract.strike / unit, barrier=contract.barrier / unit)
        self.model, forward = model, float(market.forward(expiry))
        self.dynamics = dynamics = dynamics_of(model, forward, expiry)
        self.levels = factor_axis(dynamics.factor, expiry)
        lam, mean, deviation = dynamics.jumps
        ends = [self.levels.low, self.levels.high] if self.levels else [0.0, 0.0]
        vols = np.abs(dynamics.factor.coefficients(np.array([dynamics.factor.start, *ends]))[0])
        total = float(model.rough_deviation(np.array(forward), np.array(expiry))) / forward
        smooth = math.sqrt(max(total**2 - lam * expiry * (mean**2 + deviation**2), 0.0))
        width = min(max(0.6 * vol_scale * smooth, 0.1 * total, 1e-4), 0.5)
        spread = 3.0 * vols.max() * math.sqrt(expiry) if dynamics.leverage is None else 25.0 * total
        reach = max(vol_scale, 1.0) * (6.0 * total + spread) + (abs(mean) + 5.0 * deviation) * (lam > 0.0)
        reach = min(reach + abs(math.log(forward / unit)) + 1e-3, _WIDEST)
        logs = np.log(spots / unit)
        low, high = logs.min() - reach, logs.max() + reach
        centres, widths = [0.5 * (logs.min() + logs.max())], [width + 0.25 * np.ptp(logs)]
        if contract.has_barrier and low < (edge := math.log(self.contract.barrier)) < high:
            low, high = (low, edge) if self.side > 0.0 else (edge, high)
            centres, widths = [*centres, edge], [*widths, 0.15 * width + 0.01 * abs(edge - centres[0])]
        else:
            self.side = 0.0
        if contract.strike > 0.0 and low < (kink := math.log(self.contract.strike)) < high:
            centres, widths = [*centres, kink], [*widths, width]
        for centre, narrow in zoom.foci:
            centres, widths = [*centres, centre], [*widths, narrow]
        self.axis = Axis(low, high, tuple(centres), tuple(widths))
        self.cells = zoom.density * _CELLS[self.levels is not None][0]

    def _times(self, level: int, expiry: float) -> Floats:
        """From the expiry back, crowded there; and at the start too, for a leverage or early exercise."""
        breaks = np.array([time for time in self.dynamics.breaks if time < expiry * (1.0 - 1e-9)])
        ends = 0.5 * math.pi if self.dynamics.breaks or self.contract.style == AMERICAN else 1e-3
        density = _CELLS[self.levels is not None][2] + min(
            self.dynamics.jumps[0] * self.contract.expiry, _MOST_JUMPS
        )
        power = 2.0
        if (
            self.side and self.levels
        ):  # at a low variance the payoff's cliff drifts on, and long steps blur it
            density, power = 1.5 * density, 1.5
        shares = (1.0 - breaks[::-1] / expiry) ** (1.0 / power)
        places = np.r_[0.0, np.arcsin(shares * math.sin(ends)) / ends, 1.0]
        parts = [np.linspace(a, b, level * math.ceil(density * (b - a)) + 1)[1:] for a, b in pairwise(places)]
        passed = (np.sin(ends * np.concatenate([[0.0], *parts])) / math.sin(ends)) ** power
        return np.maximum(expiry * (1.0 - passed), 0.0)

    def _schedule(self, times: Floats, nodes: Floats, move: Move, deducted: float) -> Schedule:
        contract, market = self.contract, self.market
        growth, discounts = forward_and_discount(1.0, market.rate, market.div_yield, times)
        growth, discounts = growth * np.exp(move.rate * times), discounts * np.exp(-move.rate * times)
        to_expiry, spans = growth[0] / growth, -np.diff(times)
        edges = discounts[0] * (contract.payoff(np.outer(to_expiry, nodes[[0, -1]])) - deducted)
        if contract.style == AMERICAN:
            edges = np.maximum(edges, np.outer(discounts, contract.payoff(nodes[[0, -1]])))
        if self.side:
            edges[:, int(self.side > 0.0)] = discounts * contract.rebate / market.spot
        leverages = np.ones((1, nodes.size))
        if self.dynamics.leverage:
            logs = np.log(market.spot * np.sqrt(to_expiry[1:] * to_expiry[:-1]))[:, None] + np.log(nodes)
            leverages = self.dynamics.leverage(times[1:] + 0.5 * spans, logs)
        carries = -np.diff(np.log(growth) - self.dynamics.correction(times)) / spans
        return Schedule(spans, carries, move.vol_scale * leverages, edges[1:], discounts[1:])

    def under(self, model: Model, time: float = 0.0) -> "_Grid":
        """The same nodes, for another model or after some time."""
        other, expiry = copy.copy(self), self.contract.expiry - time
        other.model, other.contract = model, self.contract._replace(expiry=expiry)
        other.dynamics = dynamics_of(model, float(self.market.forward(expiry)), expiry)
        return other

    def logs(self, level: int) -> Floats:
        return self.axis.nodes(level * self.cells)

    def solved(self, level: int, move: Move, deducted: float) -> Surface:
        """`deducted` is taken from the payoff at expiry."""
        if move.time:
            return self.under(_aged(self.model, move.time), move.time).solved(
                level, move._replace(time=0.0), deducted
            )
        contract, unit, cells = self.contract, self.market.spot, _CELLS[self.levels is not None]
        logs, expiry = self.logs(level), contract.expiry
        nodes, levels = np.exp(logs), self.levels.nodes(level * cells[1]) if self.levels else np.zeros(1)
        discount = float(self.market.discount(expiry)) * math.exp(-move.rate * expiry)
        final = discount * (contract.payoff(nodes) + smoothed_kink(nodes, contract.strike) - deducted / unit)
        if self.side:
            final[-int(self.side > 0.0)] = discount * contract.rebate / unit
        u = np.repeat(final[:, None], levels.size, axis=1)
        operator = operator_on(self.dynamics, nodes, levels, self.side)
        schedule = self._schedule(self._times(level, expiry), nodes, move, deducted / unit)
        exercise = contract.payoff(nodes) if contract.style == AMERICAN else np.full(nodes.size, -np.inf)
        if contract.style == AMERICAN and contract.sign < 0.0:
            u = _flipped(u)
            march(*_mirrored(operator, schedule), u, _flipped(exercise))
            u = u[::-1]
        else:
            march(operator, schedule, u, exercise)

        def read(spots: Floats, shift: float) -> Floats:
            at_spots = interpolated(nodes, u, (spots / unit).clip(nodes[0], nodes[-1]))
            return unit * interpolated(levels, at_spots.T, np.array([self.dynamics.factor.start + shift]))[0]

        return read


class Grids:
    """One contract's grids, at any level of fineness. A knock-in is a European less a knock-out."""

    def __init__(
        self,
        model: Model,
        market: Market,
        contract: Exotic,
        spots: Floats,
        vol_scale: float = 1.0,
        zoom: Zoom = _PLAIN,
    ) -> None:
        self._contract = contract
        self._whole = self._barred = None
        if contract.expiry > 1e-10:
            if abs(contract.style) != OUT:
                whole = contract._replace(style=EUROPEAN) if contract.has_barrier else contract
                self._whole = _Grid(model, market, whole, spots, vol_scale, zoom)
            if contract.has_barrier and (is_clear := ~contract.is_hit(spots)).any():
                barred = (
                    contract
                    if abs(contract.style) == OUT
                    else contract._replace(style=contract.style / IN, rebate=0.0)
                )
                self._barred = _Grid(model, market, barred, spots[is_clear], vol_scale, zoom)

    def cell(self, level: int) -> float:
        """The width in ln S of the cell at today's spot."""
        if not (grid := self._barred or self._whole):
            return 1e-3
        logs = grid.logs(level)
        return float(np.interp(0.0, logs, np.gradient(logs)))

    def solved(self, level: int, move: Move = STILL) -> Surface:
        contract = self._contract
        whole = self._whole.solved(level, move, 0.0) if self._whole else None
        barred = self._barred.solved(level, move, contract.rebate if whole else 0.0) if self._barred else None

        def read(spots: Floats, shift: float) -> Floats:
            if not barred:
                return whole(spots, shift) if whole else contract.settlement(spots)
            if not whole:
                return np.where(contract.is_hit(spots), contract.rebate, barred(spots, shift))
            return whole(spots, shift) - np.where(contract.is_hit(spots), 0.0, barred(spots, shift))

        return read

    def under(self, model: Model) -> "Grids":
        """The same nodes, for another model."""
        other = copy.copy(self)
        other._whole, other._barred = (grid and grid.under(model) for grid in (self._whole, self._barred))
        return other


class Solution:
    """A contract's values at some spots, with their errors."""

    def __init__(
        self,
        model: Model,
        market: Market,
        contract: Exotic,
        spots: Floats,
        move: Move = STILL,
        tolerance: float = TOLERANCE,
    ) -> None:
        self._contract, self._spots = contract, spots
        self._grids = Grids(model, market, contract, spots, move.vol_scale)
        share = 0.5 if contract.style == AMERICAN else 0.1  # with early exercise the error falls unevenly
        values, self.errors, self._levels = refined(
            lambda level: self._on(level, move), _LEVELS, lambda _: tolerance * market.spot, share
        )
        self.values = self._bounded(values)

    def _on(self, level: int, move: Move) -> Floats:
        return self._grids.solved(level, move)(self._spots, 0.0)

    def _bounded(self, values: Floats) -> Floats:
        return np.maximum(values, self._contract.payoff(self._spots) * (self._contract.style == AMERICAN))

    def moved(self, move: Move) -> Floats:
        """On the same grids."""
        coarse, fine = (self._on(level, move) for level in self._levels)
        return self._bounded(_extrapolated(coarse, fine, self._levels))
