"""One contract on ever finer grids, extrapolated until two results agree."""

import copy
import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from svpricer.contracts.kinds import BarrierType, Kind
from svpricer.contracts.offers import Claim, Knock
from svpricer.engines.grid.adi import Operator, Schedule, march
from svpricer.engines.grid.axes import Axis, interpolated, smoothed_kink
from svpricer.engines.grid.dynamics import dynamics_of, factor_axis
from svpricer.engines.grid.operator import operator_on
from svpricer.engines.pricer import aged
from svpricer.errors import InputError
from svpricer.market.carry import Carry
from svpricer.models.base import Model
from svpricer.numerics.arrays import Floats

TOLERANCE = 2e-5  # of the spot
_LEVELS = (2, 3, 4, 6, 8, 12, 16, 24, 32)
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


class _Grid:
    """For a European, American or knock-out option, in units of the market's spot."""

    def __init__(
        self,
        model: Model,
        carry: Carry,
        claim: Claim,
        spots: Floats,
        zoom: Zoom,
    ) -> None:
        self.carry, self.side = carry, claim.knock.side if claim.knock else 0.0
        unit, expiry = carry.spot, claim.expiry
        self.claim, self._rebate = (
            claim._replace(strike=claim.strike / unit),
            claim.knock.rebate / unit if claim.knock else 0.0,
        )
        self.model, forward = model, carry.forward(expiry)
        self.dynamics = dynamics = dynamics_of(model, forward, expiry)
        self._start = self._origin = dynamics.factor.start
        self._stretch = 1.0
        self.levels = factor_axis(dynamics.factor, expiry)
        lam, mean, deviation = dynamics.jumps
        ends = [self.levels.low, self.levels.high] if self.levels else [0.0, 0.0]
        vols = np.abs(dynamics.factor.coefficients(np.array([dynamics.factor.start, *ends]))[0])
        total = float(model.rough_deviation(np.array(forward), np.array(expiry))) / forward
        smooth = math.sqrt(max(total**2 - lam * expiry * (mean**2 + deviation**2), 0.0))
        width = min(max(0.6 * smooth, 0.1 * total, 1e-4), 0.5)
        spread = 3.0 * vols.max() * math.sqrt(expiry) if dynamics.leverage is None else 25.0 * total
        reach = 6.0 * total + spread + (abs(mean) + 5.0 * deviation) * (lam > 0.0)
        reach = min(reach + abs(math.log(forward / unit)) + 1e-3, _WIDEST)
        logs = np.log(spots / unit)
        low, high = logs.min() - reach, logs.max() + reach
        centres, widths = [0.5 * (logs.min() + logs.max())], [width + 0.25 * np.ptp(logs)]
        if claim.knock and low < (edge := math.log(claim.knock.level / unit)) < high:
            low, high = (low, edge) if self.side > 0.0 else (edge, high)
            centres, widths = [*centres, edge], [*widths, 0.15 * width + 0.01 * abs(edge - centres[0])]
        else:
            self.side = 0.0
        if claim.strike > 0.0 and low < (kink := math.log(self.claim.strike)) < high:
            centres, widths = [*centres, kink], [*widths, width]
        for centre, narrow in zoom.foci:
            centres, widths = [*centres, centre], [*widths, narrow]
        self.axis = Axis(low, high, tuple(centres), tuple(widths))
        self.cells = zoom.density * _CELLS[self.levels is not None][0]

    def _times(self, level: int, expiry: float) -> Floats:
        """From the expiry back, crowded there; and at the start too, for a leverage or early exercise."""
        breaks = np.array([time for time in self.dynamics.breaks if time < expiry * (1.0 - 1e-9)])
        ends = 0.5 * math.pi if self.dynamics.breaks or self.claim.is_american else 1e-3
        density = _CELLS[self.levels is not None][2] + min(
            self.dynamics.jumps[0] * self.claim.expiry, _MOST_JUMPS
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

    def _schedule(self, times: Floats, nodes: Floats, deducted: float) -> Schedule:
        claim, (growth, discounts) = self.claim, self.carry.growth(times)
        to_expiry, spans = growth[0] / growth, -np.diff(times)
        edges = discounts[0] * (claim.payoff(np.outer(to_expiry, nodes[[0, -1]])) - deducted)
        if claim.is_american:
            edges = np.maximum(edges, np.outer(discounts, claim.payoff(nodes[[0, -1]])))
        if self.side:
            edges[:, int(self.side > 0.0)] = discounts * self._rebate
        leverages = np.ones((1, nodes.size))
        if self.dynamics.leverage:
            logs = np.log(self.carry.spot * np.sqrt(to_expiry[1:] * to_expiry[:-1]))[:, None] + np.log(nodes)
            leverages = self.dynamics.leverage(times[1:] + 0.5 * spans, logs)
        carries = -np.diff(np.log(growth) - self.dynamics.correction(times)) / spans
        return Schedule(spans, carries, np.ascontiguousarray(leverages), edges[1:], discounts[1:])

    def under(self, model: Model, move: Move = STILL) -> "_Grid":
        """The same nodes, for another model or after a move."""
        other, expiry = copy.copy(self), self.claim.expiry - move.time
        other.model, other.claim = (
            aged(model.scaled(move.scale), move.time),
            self.claim._replace(expiry=expiry),
        )
        other.carry = self.carry._replace(rate_shift=self.carry.rate_shift + move.rate)
        other.dynamics = dynamics_of(other.model, other.carry.forward(expiry), expiry)
        old, new = self.dynamics.factor, other.dynamics.factor
        if move.scale != 1.0 and old.unit:  # the factor's nodes scale with it, so its start stays on one
            other._origin = new.start
            other._stretch = new.start / old.start if old.start > old.lowest == 0.0 else new.unit / old.unit
        return other

    def logs(self, level: int) -> Floats:
        return self.axis.nodes(level * self.cells)

    def _factor_nodes(self, level: int) -> Floats:
        if not self.levels:
            return np.zeros(1)
        nodes = self.levels.nodes(level * _CELLS[True][1])
        if self._origin == self._start and self._stretch == 1.0:
            return nodes
        return np.maximum(self._origin + self._stretch * (nodes - self._start), self.dynamics.factor.lowest)

    def solved(self, level: int, move: Move, deducted: float) -> Surface:
        """`deducted` is taken from the payoff at expiry."""
        if move != STILL:
            return self.under(self.model, move).solved(level, STILL, deducted)
        claim, unit, nodes, levels = (
            self.claim,
            self.carry.spot,
            np.exp(self.logs(level)),
            self._factor_nodes(level),
        )
        final = claim.payoff(nodes) + smoothed_kink(nodes, claim.strike) - deducted / unit
        if self.side:
            final[-int(self.side > 0.0)] = self._rebate
        u = np.repeat(self.carry.discount(claim.expiry) * final[:, None], levels.size, axis=1)
        operator = operator_on(self.dynamics, nodes, levels, self.side)
        schedule = self._schedule(self._times(level, claim.expiry), nodes, deducted / unit)
        exercise = claim.payoff(nodes) if claim.is_american else np.full(nodes.size, -np.inf)
        if claim.is_american and claim.kind is Kind.PUT:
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
        carry: Carry,
        claim: Claim,
        spots: Floats,
        zoom: Zoom = _PLAIN,
    ) -> None:
        if carry.ex_dates(claim.expiry).size:
            raise InputError("The grid takes no cash dividends.")
        self._claim, knock = claim, claim.knock
        self._whole = self._barred = None
        if claim.expiry > 1e-10:
            if not knock or knock.type.knocks_in:
                self._whole = _Grid(model, carry, claim._replace(knock=None), spots, zoom)
            if knock and (is_clear := ~knock.is_hit(spots)).any():
                if knock.type.knocks_in:
                    knock = Knock(
                        knock.level, BarrierType.UP_OUT if knock.type.is_up else BarrierType.DOWN_OUT
                    )
                self._barred = _Grid(model, carry, claim._replace(knock=knock), spots[is_clear], zoom)

    def cell(self, level: int) -> float:
        """The width in ln S of the cell at today's spot."""
        if not (grid := self._barred or self._whole):
            return 1e-3
        logs = grid.logs(level)
        return float(np.interp(0.0, logs, np.gradient(logs)))

    def solved(self, level: int, move: Move = STILL) -> Surface:
        claim, knock = self._claim, self._claim.knock
        whole = self._whole.solved(level, move, 0.0) if self._whole else None
        barred = (
            self._barred.solved(level, move, knock.rebate if whole and knock else 0.0)
            if self._barred
            else None
        )

        def read(spots: Floats, shift: float) -> Floats:
            if not (barred and knock):
                return whole(spots, shift) if whole else claim.settlement(spots)
            if not whole:
                return np.where(knock.is_hit(spots), knock.rebate, barred(spots, shift))
            return whole(spots, shift) - np.where(knock.is_hit(spots), 0.0, barred(spots, shift))

        return read

    def under(self, model: Model) -> "Grids":
        """The same nodes, for another model."""
        other = copy.copy(self)
        other._whole, other._barred = (grid and grid.under(model) for grid in (self._whole, self._barred))
        return other


def solve(model: Model, carry: Carry, claim: Claim, spots: Floats, tolerance: float = TOLERANCE) -> Refined:
    """A claim's values at some spots, with their errors. The tolerance is a share of the carry's spot."""
    grids, share = (
        Grids(model, carry, claim, spots),
        0.5 if claim.is_american else 0.1,
    )  # early exercise converges unevenly
    found = refined(
        lambda level: grids.solved(level)(spots, 0.0), _LEVELS, lambda _: tolerance * carry.spot, share
    )
    return found._replace(values=np.maximum(found.values, claim.payoff(spots) * claim.is_american))
