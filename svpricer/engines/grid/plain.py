"""The grid of a claim to which nothing happens on set dates."""

import copy
import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from svpricer.contracts.kinds import Kind
from svpricer.contracts.offers import Claim
from svpricer.engines.grid.adi import Operator, Schedule, march
from svpricer.engines.grid.axes import Axis, interpolated, smoothed_kink
from svpricer.engines.grid.dynamics import dynamics_of, period_ends, widest_axis
from svpricer.engines.grid.operator import jump_matrix, operator_on
from svpricer.market.carry import Carry
from svpricer.models.base import Model
from svpricer.models.clocked import clock_of
from svpricer.numerics.arrays import Floats

_CELLS = {False: (100, 0, 20), True: (24, 8, 8)}  # in the spot, the factor and time, at level 1
_WIDEST, _MOST_JUMPS = 16.0, 200.0


class Move(NamedTuple):
    """A change that leaves the grid as it is, so that differences are smooth."""

    scale: float = 1.0
    """As `Model.scaled` takes it."""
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


class Layout(NamedTuple):
    axis: Axis
    sides: tuple[float, ...]
    """The ends of the axis that are barriers, as `Knock.levels` has them."""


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


class Grid:
    """For a European, American or knock-out option, in units of the market's spot."""

    def __init__(
        self,
        model: Model,
        carry: Carry,
        claim: Claim,
        spots: Floats,
        zoom: Zoom,
    ) -> None:
        unit, expiry, knock = carry.spot, claim.expiry, claim.knock
        self.carry, self._rebate = carry, knock.rebate / unit if knock else 0.0
        self.claim = claim._replace(strike=claim.strike / unit, cash=claim.cash and claim.cash / unit)
        self.model, forward = model, carry.forward(expiry)
        self.dynamics = dynamics = dynamics_of(model, forward, expiry)
        self._start = self._origin = dynamics.factor.start
        self._stretch = 1.0
        edges, business = np.r_[0.0, period_ends(model, expiry), expiry], float(clock_of(model)(expiry))
        periods = [dynamics_of(model, forward, expiry, time) for time in 0.5 * (edges[1:] + edges[:-1])]
        self.levels = widest_axis([each.factor for each in periods], business)
        lam, mean, deviation = max(
            (each.jumps for each in periods),
            key=lambda jumps: bool(jumps[0]) * (abs(jumps[1]) + 5.0 * jumps[2]),
        )
        self._jump_rate = max(each.jumps[0] for each in periods)
        ends = [self.levels.low, self.levels.high] if self.levels else [0.0, 0.0]
        vols = np.abs(dynamics.factor.coefficients(np.array([dynamics.factor.start, *ends]))[0])
        total = float(model.rough_deviation(np.array(forward), np.array(expiry))) / forward
        smooth = math.sqrt(max(total**2 - lam * business * (mean**2 + deviation**2), 0.0))
        self._width = min(max(0.6 * smooth, 0.1 * total, 1e-4), 0.5)
        spread = 3.0 * vols.max() * math.sqrt(business) if dynamics.leverage is None else 25.0 * total
        reach = 6.0 * total + spread + (abs(mean) + 5.0 * deviation) * (lam > 0.0)
        self._reach = min(reach + abs(math.log(forward / unit)) + 1e-3, _WIDEST)
        self.cells = zoom.density * _CELLS[self.levels is not None][0]
        self._lay_out(spots, zoom)

    def _lay_out(self, spots: Floats, zoom: Zoom) -> None:
        unit, knock = self.carry.spot, self.claim.knock
        logs = np.log(spots / unit)
        edges = {side: math.log(level / unit) for side, level in (knock.levels if knock else {}).items()}
        ends = (logs.min() - self._reach, logs.max() + self._reach)
        self._layout = self._crowded(logs, ends, edges, [self.claim.strike], zoom.foci)

    def _crowded(
        self,
        logs: Floats,
        ends: tuple[float, float],
        edges: dict[float, float],
        strikes: Sequence[float],
        foci: Sequence[tuple[float, float]],
    ) -> Layout:
        """Between the `ends`, or the `edges` of barriers within them. All but the strikes are logs."""
        (low, high), width = ends, self._width
        centres, widths = [0.5 * float(logs.min() + logs.max())], [width + 0.25 * float(np.ptp(logs))]
        edges = {side: edge for side, edge in edges.items() if low < edge < high}
        low, high = edges.get(-1.0, low), edges.get(1.0, high)
        for edge in edges.values():
            centres, widths = [*centres, edge], [*widths, 0.15 * width + 0.01 * abs(edge - centres[0])]
        for strike in strikes:
            if strike > 0.0 and low < (kink := math.log(strike)) < high:
                centres, widths = [*centres, kink], [*widths, width]
        for centre, narrow in foci:
            centres, widths = [*centres, centre], [*widths, narrow]
        return Layout(Axis(low, high, tuple(centres), tuple(widths)), tuple(edges))

    def _times(self, level: int, start: float, end: float, share: float = 1.0) -> Floats:
        """From the end back, crowded there; and at the start too, for a leverage or early exercise.

        They are laid out in business time, and take this `share` of the steps that a whole life has.
        """
        clock = clock_of(self.model)
        (first, last), breaks = (
            clock([start, end]).tolist(),
            np.r_[self.dynamics.breaks, clock(clock.times[:-1])],
        )
        span, breaks = last - first, np.unique(breaks) - first
        breaks = breaks[(breaks > 1e-9 * span) & (breaks < span * (1.0 - 1e-9))]
        ends = 0.5 * math.pi if self.dynamics.breaks or self.claim.is_always_exercisable else 1e-3
        density = share * _CELLS[self.levels is not None][2] + min(self._jump_rate * span, _MOST_JUMPS)
        power = 2.0
        # At a low variance the payoff's cliff drifts on, and long steps blur it.
        if self._layout.sides and self.levels:
            density, power = 1.5 * density, 1.5
        shares = (1.0 - breaks[::-1] / span) ** (1.0 / power)
        places = np.r_[0.0, np.arcsin(shares * math.sin(ends)) / ends, 1.0]
        parts = [np.linspace(a, b, level * math.ceil(density * (b - a)) + 1)[1:] for a, b in pairwise(places)]
        passed = (np.sin(ends * np.concatenate([[0.0], *parts])) / math.sin(ends)) ** power
        return clock.inverse(first + np.maximum(span * (1.0 - passed), 0.0)).clip(start, end)

    def _edges(self, times: Floats, nodes: Floats, deducted: float) -> Floats:
        """The values at the lowest and the highest node, where the spot is taken to follow its forward."""
        claim, (growth, discounts) = self.claim, self.carry.growth(times)
        edges = discounts[0] * (claim.payoff(np.outer(growth[0] / growth, nodes[[0, -1]])) - deducted)
        if claim.is_american:
            edges = np.maximum(edges, np.outer(discounts, claim.payoff(nodes[[0, -1]])))
        return edges

    def _schedule(
        self, times: Floats, logs: Floats, edges: Floats, sides: Sequence[float], last_growth: float = 0.0
    ) -> Schedule:
        """`logs` are those of the nodes. `last_growth` is that up to the expiry, if the times end sooner."""
        growth, discounts = self.carry.growth(times)
        times = clock_of(self.model)(times)  # the equation is in business time, and so is the carry's rate
        to_expiry, spans = (last_growth or growth[0]) / growth, -np.diff(times)
        for side in sides:
            edges[:, int(side > 0.0)] = discounts * self._rebate
        leverages = np.ones((1, logs.shape[-1]))
        if self.dynamics.leverage:
            logs = np.log(self.carry.spot * np.sqrt(to_expiry[1:] * to_expiry[:-1]))[:, None] + logs
            leverages = self.dynamics.leverage(times[1:] + 0.5 * spans, logs)
        carries = -np.diff(np.log(growth) - self.dynamics.correction(times)) / spans
        return Schedule(spans, carries, np.ascontiguousarray(leverages), edges[1:], discounts[1:])

    def under(self, model: Model, move: Move = STILL) -> Self:
        """The same nodes, for another model or after a move."""
        other, expiry = copy.copy(self), self.claim.expiry - move.time
        other.model, other.claim = model.scaled(move.scale).aged(move.time), self.claim.later(move.time)
        other.carry = self.carry.moved(None, move.rate, move.time)
        other.dynamics = dynamics_of(other.model, other.carry.forward(expiry), expiry)
        old, new = self.dynamics.factor, other.dynamics.factor
        if move.scale != 1.0 and old.unit:  # the factor's nodes scale with it, so its start stays on one
            other._origin = new.start
            other._stretch = new.start / old.start if old.start > old.lowest == 0.0 else new.unit / old.unit
        return other

    def cell(self, level: int) -> float:
        """The width in ln S of the cell at today's spot."""
        logs = self._layout.axis.nodes(level * self.cells)
        return float(np.interp(0.0, logs, np.gradient(logs)))

    def _factor_nodes(self, level: int) -> Floats:
        if not self.levels:
            return np.zeros(1)
        nodes = self.levels.nodes(level * _CELLS[True][1])
        if self._origin == self._start and self._stretch == 1.0:
            return nodes
        return np.maximum(self._origin + self._stretch * (nodes - self._start), self.dynamics.factor.lowest)

    def _march(self, operator: Operator, schedule: Schedule, u: Floats, exercise: Floats) -> Floats:
        """The sweep for early exercise needs it to pay in the last rows."""
        if self.claim.is_always_exercisable and self.claim.kind is Kind.PUT:
            u = _flipped(u)
            march(*_mirrored(operator, schedule), u, _flipped(exercise))
            return u[::-1]
        march(operator, schedule, u, exercise)
        return u

    def _surface(self, nodes: Floats, levels: Floats, u: Floats, escrow: float = 0.0) -> Surface:
        unit = self.carry.spot

        def read(spots: Floats, shift: float) -> Floats:
            at_spots = interpolated(nodes, u, ((spots - escrow) / unit).clip(nodes[0], nodes[-1]))
            return unit * interpolated(levels, at_spots.T, np.array([self.dynamics.factor.start + shift]))[0]

        return read

    def solved(self, level: int, deducted: float) -> Surface:
        """`deducted` is taken from the payoff at expiry."""
        claim, (axis, sides), deducted = self.claim, self._layout, deducted / self.carry.spot
        nodes, levels = np.exp(axis.nodes(level * self.cells)), self._factor_nodes(level)
        final = self._final(nodes, claim.strike) - deducted
        for side in sides:
            final[-int(side > 0.0)] = self._rebate
        u = np.repeat(self.carry.discount(claim.expiry) * final[:, None], levels.size, axis=1)
        operator = operator_on(self.dynamics, nodes, levels, jump_matrix(self.dynamics, nodes, sides))
        times = self._times(level, 0.0, claim.expiry)
        schedule = self._schedule(times, np.log(nodes), self._edges(times, nodes, deducted), sides)
        exercise = claim.payoff(nodes) if claim.is_american else np.full(nodes.size, -np.inf)
        return self._surface(nodes, levels, self._march(operator, schedule, u, exercise))

    def _final(self, nodes: Floats, strike: float) -> Floats:
        paid = self.claim._replace(strike=strike).payoff(nodes)
        return paid + smoothed_kink(nodes, strike) if self.claim.cash is None else paid
