"""The grid of a claim with events, marched from each of them to the one before.

An event is an ex-date, a date of the claim's own, or the end of one of the model's periods.

The nodes are values of the part of the spot that the model drives. That part does not jump at an ex-date, and
its jumps and leverage are the model's own. Strikes and barriers are lowered by what is owed at each time.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from svpricer.contracts.offers import SAME_TIME
from svpricer.engines.grid.adi import Operator, Schedule
from svpricer.engines.grid.axes import interpolated, smoothed_kink
from svpricer.engines.grid.dynamics import dynamics_of, period_ends
from svpricer.engines.grid.operator import jump_matrix, operator_on
from svpricer.engines.grid.plain import Grid, Layout, Surface, Zoom
from svpricer.engines.lapse import event_times
from svpricer.models.clocked import clock_of, plain_of
from svpricer.models.dynamics import Dynamics
from svpricer.numerics.arrays import Floats

_LEAST_SHARE, _LEAST_FIRST_SHARE = 0.25, 0.6  # of the steps of a whole life, in one period


class _Period(NamedTuple):
    """The time between two events. It keeps its nodes and steps when the market moves."""

    layout: Layout
    share: float


def _is_among(time: float, dates: Sequence[float]) -> bool:
    """No dates stand for every time."""
    return not dates or bool(np.abs(np.array(dates) - time).min() <= SAME_TIME)


def _cut_off(u: Floats, nodes: Floats, level: float, side: float) -> Floats:
    """0 past the level on this side. The step and the kink that this leaves are averaged under each node's
    hat function, so that the error does not depend on where the level lies in its cell."""
    is_kept = side * (nodes - level) < 0.0
    found, at = u * is_kept[:, None], int(np.searchsorted(nodes, level))
    if 1 < at < nodes.size - 1:
        gap, near = nodes[at] - nodes[at - 1], slice(at - 1, at + 1)
        above, slope = (nodes[at] - level) / gap, (u[at] - u[at - 1]) / gap
        shares = 0.5 * gap * np.array([above**2, -((1.0 - above) ** 2)]) / np.gradient(nodes)[near]
        step, kink = (
            np.outer(shares, u[at] - above * gap * slope),
            np.outer(smoothed_kink(nodes, level)[near], slope),
        )
        found[near] -= side * (step + kink)
    return found


def _exercised(u: Floats, gains: Floats) -> Floats:
    """The better of the two, with the kink between them smoothed as `smoothed_kink` does."""
    lead = gains[:, None] - u
    rise = np.abs(np.gradient(lead, axis=0)) + 1e-100
    return np.asarray(u + np.maximum(lead, 0.0) + np.maximum(rise - np.abs(lead), 0.0) ** 3 / (6.0 * rise**2))


def _one_step(schedule: Schedule, step: int) -> Schedule:
    return Schedule._make(each[min(step, len(each) - 1) :][:1] for each in schedule)


class EventGrid(Grid):
    def _events(self) -> Floats:
        """From the expiry back to today."""
        inner = event_times(self.claim, self.carry, period_ends(self.model, self.claim.expiry))
        return np.r_[self.claim.expiry, inner[inner < self.claim.expiry - SAME_TIME][::-1], 0.0]

    def _owed(self, times: Floats, start: float) -> Floats:
        """Within the period that starts then, so that at its end a dividend has not yet gone ex."""
        owed, growth = self.carry.owed(np.array(start + SAME_TIME), self.claim.expiry), self.carry.growth
        return np.asarray(owed / self.carry.spot * growth(times)[0] / growth(start + SAME_TIME)[0])

    def _barriers(self, owed: Floats, lowest: float) -> dict[float, Floats]:
        """The logs of those that are always watched, by side. The dividends may take one to the `lowest`."""
        knock = self.claim.knock
        levels = knock.levels if knock and not knock.dates else {}
        return {
            side: np.log(np.maximum(level / self.carry.spot - owed, math.exp(lowest)))
            for side, level in levels.items()
        }

    def _escrow(self) -> float:
        return float(self.carry.spot - self.carry.escrowed(self.claim.expiry))

    def _lay_out(self, spots: Floats, zoom: Zoom) -> None:
        claim, events, escrow = self.claim, self._events(), self._escrow() / self.carry.spot
        logs = np.log(spots / self.carry.spot - escrow)
        low, high = logs.min() - self._reach, logs.max() + self._reach
        self._lowest = low - 1.0
        owed = [self._owed(np.array([0.5 * (start + end)]), start) for end, start in pairwise(events)]
        edges = [
            {side: at.item() for side, at in self._barriers(each, self._lowest).items()} for each in owed
        ]
        # The dividends may bring a barrier past every spot that is likely.
        high = max(high, *(each.get(-1.0, -math.inf) + 0.5 * self._reach for each in edges))
        low = min(low, *(each.get(1.0, math.inf) - 0.5 * self._reach for each in edges))
        foci = [
            (math.log(at), width) for centre, width in zoom.foci if (at := math.exp(centre) - escrow) > 0.0
        ]
        if events[-2] < 0.25 * claim.expiry:  # what happens soon leaves a sharp bend
            near = self._width * max(math.sqrt(events[-2] / claim.expiry), 0.02)
            foci.append((0.5 * (logs.min() + logs.max()), near + 0.25 * np.ptp(logs)))
        if claim.knock and claim.knock.dates:
            narrow = 0.5 * self._width / math.sqrt(len(claim.knock.dates))
            for level in claim.knock.levels.values():
                if (at := level / self.carry.spot - 0.5 * escrow) > math.exp(low) and at < math.exp(high):
                    foci.append((math.log(at), narrow + 0.25 * escrow))
        self._periods, clock = list[_Period](), clock_of(self.model)
        for index, (end, start) in enumerate(pairwise(events)):
            if edges[index]:
                later = edges[index - 1].get(-1.0) if index else self._barriers(np.zeros(1), low).get(-1.0)
                is_raised = later is not None and max(later, low) > edges[index][-1.0] + 1e-9
                kinks = [(np.asarray(later).item(), 0.3 * self._width)] if is_raised else []
                layout = self._crowded(logs, (low, high), edges[index], [claim.strike], foci + kinks)
            elif not index:
                layout = self._crowded(logs, (low, high), {}, [claim.strike - 0.5 * escrow], foci)
            share = max(
                math.sqrt(float((clock(end) - clock(start)) / clock(claim.expiry))),
                _LEAST_SHARE if start else _LEAST_FIRST_SHARE,
            )
            self._periods.append(_Period(layout, share))
        self._layout = layout

    def cell(self, level: int) -> float:
        logs, driven = self._layout.axis.nodes(level * self.cells), 1.0 - self._escrow() / self.carry.spot
        return driven * float(np.interp(math.log(driven), logs, np.gradient(logs)))

    def _moving_logs(self, logs: Floats, sides: Sequence[float], owed: Floats) -> Floats:
        """[time, node]: the nodes follow one barrier together, and stretch between two."""
        if not sides:
            return np.broadcast_to(logs, (owed.size, logs.size))
        barriers = self._barriers(owed, self._lowest)
        moves = [barriers[side][:, None] - logs[-int(side > 0.0)] for side in sides]
        return np.asarray(logs + moves[0] + (moves[-1] - moves[0]) * (logs - logs[0]) / np.ptp(logs))

    def _at_expiry(self, nodes: Floats, owed: float, deducted: float) -> Floats:
        """A dividend may go ex on the last day. A call is exercised before it, and it may hit a barrier."""
        claim = self.claim
        is_early = claim.is_always_exercisable and claim.kind.sign > 0.0
        final = self._final(nodes, claim.strike - owed * is_early) - deducted
        u = self.carry.discount(claim.expiry) * final[:, None]
        return self._watched(u, nodes, claim.expiry) if owed or claim.dates else u

    def _watched(self, u: Floats, nodes: Floats, time: float) -> Floats:
        """Before a look at the barriers, which sees the spot ex."""
        if not (knock := self.claim.knock) or not _is_among(time, knock.dates):
            return u
        owed, rebate = float(self._owed(np.array(time), time)), self.carry.discount(time) * self._rebate
        for side, level in knock.levels.items():
            u = rebate + _cut_off(u - rebate, nodes, level / self.carry.spot - owed, side)
        return u

    def _far_values(self, times: Floats, ends: Floats, owed: Floats, deducted: float) -> Floats:
        """As `Grid._edges`, for `ends` that are [time, end]. `times` are those of one period."""
        claim, (growth, discounts) = self.claim, self.carry.growth(times)
        dates = np.array([claim.expiry])
        if claim.is_always_exercisable:
            dates = (self._events()[:-1, None] - [0.0, 2.0 * SAME_TIME]).ravel()
        elif claim.is_american:
            dates = np.r_[claim.exercise_dates, dates]
        dates = dates[dates > times[0] - 3.0 * SAME_TIME]
        (grown, discounted), cash = self.carry.growth(dates), self.carry.owed(dates, claim.expiry)
        spots = (ends / growth[:, None])[..., None] * grown + cash / self.carry.spot
        found = (discounted * (claim.payoff(spots) - deducted)).max(axis=-1)
        if claim.is_always_exercisable:
            found = np.maximum(found, discounts[:, None] * claim.payoff(ends + owed[:, None]))
        return np.asarray(found)

    def _offered(self, u: Floats, nodes: Floats, time: float, owed: float) -> Floats:
        """Before an event, with what is `owed` just before it. An exercise date sees the spot ex."""
        claim = self.claim
        if not claim.is_american:
            return self._watched(u, nodes, time)
        if not _is_among(time, claim.exercise_dates):
            return u
        if claim.exercise_dates:
            owed = float(self._owed(np.array(time), time))
        gains = self.carry.discount(time) * claim.kind.sign * (nodes + owed - claim.strike)
        return _exercised(u, gains)

    def _moved_onto(self, nodes: Floats, later: Floats, u: Floats, sides: Sequence[float]) -> Floats:
        """From the nodes of the `later` period. Below its barrier, the fall at the ex-date knocks out."""
        found = interpolated(later, u, nodes.clip(later[0], later[-1]))
        if -1.0 in sides and later[0] > nodes[0]:
            found += np.outer(smoothed_kink(nodes, later[0]), (u[1] - u[0]) / (later[1] - later[0]))
        return np.ascontiguousarray(found)

    def _stretched(
        self, dynamics: Dynamics, schedule: Schedule, logs: Floats, levels: Floats, u: Floats
    ) -> None:
        """March between two barriers that move apart, so that each node has a speed of its own."""
        first, last = (jump_matrix(dynamics, np.exp(each), (-1.0, 1.0)) for each in logs[[0, -1]])
        middles, never = 0.5 * (logs[1:] + logs[:-1]), np.full(logs.shape[1], -np.inf)
        widths = np.ptp(middles, axis=1) - np.ptp(logs[0])
        for step, share in enumerate(widths / ((np.ptp(logs[-1]) - np.ptp(logs[0])) or 1.0)):
            one = _one_step(schedule, step)
            operator = operator_on(dynamics, np.exp(middles[step]), levels, first + share * (last - first))
            speeds = (logs[step] - logs[step + 1]) / one.spans[0]
            if dynamics.extra_drift:  # the drift is then no product, so the speeds join the jumps
                below, on, above = -speeds * operator.slope
                matrix = np.diag(below[1:], -1) + np.diag(on) + np.diag(above[:-1], 1)
                operator = operator._replace(jumps=matrix + operator.jumps if first.size else matrix)
            else:
                slope = (operator.drift[0] + one.carries[0] - speeds) * operator.slope
                operator = operator._replace(slope=slope, drift=np.ones(levels.size))
                one = one._replace(carries=np.zeros(1))
            self._march(operator, one, u, never)

    def _through(
        self, operator: Operator, schedule: Schedule, u: Floats, spots: Floats, owed: Floats
    ) -> Floats:
        """March through one period, on nodes that stay in proportion."""
        if not self.claim.is_always_exercisable:
            return self._march(operator, schedule, u, np.full(spots.size, -np.inf))
        if not owed.any():
            return self._march(operator, schedule, u, self.claim.payoff(spots))
        for step, cash in enumerate(owed[1:].tolist()):
            u = self._march(operator, _one_step(schedule, step), u, self.claim.payoff(spots + cash))
        return u

    def _dynamics_at(self, time: float) -> Dynamics:
        if not plain_of(self.model).breaks().size:
            return self.dynamics
        return dynamics_of(self.model, self.carry.forward(self.claim.expiry), self.claim.expiry, time)

    def solved(self, level: int, deducted: float) -> Surface:
        levels, deducted = self._factor_nodes(level), deducted / self.carry.spot
        last_growth, later, last = float(self.carry.growth(self.claim.expiry)[0]), None, np.zeros(0)
        for (end, start), (layout, share) in zip(pairwise(self._events()), self._periods, strict=True):
            dynamics = self._dynamics_at(0.5 * (start + end))
            if layout is not later or dynamics is not self.dynamics:
                still, sides = layout.axis.nodes(level * self.cells), layout.sides
                if len(sides) < 2:
                    jumps = jump_matrix(dynamics, np.exp(still), sides)
                    operator = operator_on(dynamics, np.exp(still), levels, jumps)
            times = self._times(level, start, end, share)
            logs = self._moving_logs(still, sides, owed := self._owed(times, start))
            nodes = np.exp(logs[0])
            if later is None:
                u = np.repeat(self._at_expiry(nodes, owed[0], deducted), levels.size, axis=1)
            elif layout is later:
                u = np.ascontiguousarray(self._offered(u, nodes, end, owed[0]))
            else:
                u = self._moved_onto(nodes, last, u, later.sides)
            for side in sides:
                u[-int(side > 0.0)] = self.carry.discount(end) * self._rebate
            edges = self._far_values(times, np.exp(logs[:, [0, -1]]), owed, deducted)
            schedule = self._schedule(times, 0.5 * (logs[1:] + logs[:-1]), edges, sides, last_growth)
            if len(sides) < 2:
                carries = schedule.carries + np.diff(logs[:, 0]) / schedule.spans
                u = self._through(operator, schedule._replace(carries=carries), u, nodes, owed)
            else:
                self._stretched(dynamics, schedule, logs, levels, u)
            later, last = layout, np.exp(logs[-1])
        return self._surface(last, levels, u, self._escrow())
