"""The Greeks of one American or barrier option, each refined on its own until it meets its tolerance.

A Greek is a difference of values on one grid. Its steps shrink as the grid is refined, so the gap between
two grids shows the error of the steps too. An American value has a kink in its slope at the exercise
boundary, so differences keep to the spot's own side of that.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from svpricer.contracts.base import Contract
from svpricer.contracts.offers import Claim
from svpricer.engines.grid.dynamics import dynamics_of
from svpricer.engines.grid.plain import Move, Zoom
from svpricer.engines.grid.solver import TOLERANCE, Grids, refined, solve
from svpricer.engines.lapse import event_times, may_exercise_now
from svpricer.engines.pricer import deviation_of, natural_sizes
from svpricer.engines.vol_shift import Matched, scale_weights
from svpricer.market.carry import Carry
from svpricer.models.base import Model
from svpricer.numerics.arrays import Floats
from svpricer.numerics.stencils import taylor_weights

GREEK_TOLERANCE = 0.01
_FLOOR = 0.02  # of a Greek's natural size: a smaller Greek has the tolerance of one this large
_LEVELS = (2, 3, 4, 6, 8, 12, 16, 24, 32, 48)
# By whether there are a factor and jumps: the finest level, and for early exercise the density in the spot.
_EFFORT = {(False, False): (48, 1), (False, True): (12, 1), (True, False): (16, 3), (True, True): (12, 2)}
_SCALE_STEP, _TIME_STEP, _RATE_STEP, _WIDE_SCALE_STEPS = 0.02, 0.02, 0.02, (0.2, 0.08)  # at level 1
_SHARE_TO_EVENT = 0.2  # of the time to the first event, which a step in time must not pass
_LEAST_PREMIUM = 0.1  # the share of today's gain from holding that must be left at the lowest vol
_CENTRAL = np.array([-1.0, 0.0, 1.0])
_JUMP_AT_BOUNDARY = ("gamma", "vanna", "volga")
_MARGIN = 3  # cells, which is as far as an interpolation reaches
_JUMP_POINTS = np.linspace(-5.0, 5.0, 201)


class Measured(NamedTuple):
    value: float
    error: float
    is_doubtful: bool


def priced(model: Model, carry: Carry, claim: Claim) -> Measured:
    (value,), (error,), _ = solve(model, carry, claim, np.array([carry.spot]))
    return Measured(value, error, not error <= TOLERANCE * claim.size(carry.spot))


def _taylor(offsets: Floats, values: Floats) -> Floats:
    return taylor_weights(offsets) @ values


class _Place(NamedTuple):
    """Where the spot lies on one grid."""

    spots: Floats
    """Today's and three more, on its side of any boundary."""
    is_exercised: bool = False
    is_clear: bool = True
    """The grid can tell on which side of the exercise boundary the spot is."""


class GridGreeks:
    def __init__(self, model: Model, carry: Carry, contract: Contract, claim: Claim) -> None:
        self._model, self._carry, self._contract, self._claim = model, carry, contract, claim
        self._spot, self._is_american = np.array([carry.spot]), claim.is_always_exercisable
        self._forward, self._deviation = carry.forward(claim.expiry), deviation_of(model, carry, claim.expiry)
        self._dynamics = dynamics = dynamics_of(model, self._forward, claim.expiry)
        finest, self._density = _EFFORT[dynamics.factor.unit > 0.0, dynamics.jumps[0] > 0.0]
        if not self._is_american and dynamics.factor.unit:
            finest = 3 * finest // 2  # for about the same work
        self._levels = [level for level in _LEVELS if level <= finest]
        self._today = cache(lambda level: self._grids.solved(level))
        self._place = cache(self._place_on)

    @cached_property
    def _sizes(self) -> dict[str, float]:
        return natural_sizes(self._contract, self._carry.spot, self._deviation)

    def _held(self, values: Floats, spots: Floats, step: float) -> np.ndarray:
        """Where holding beats exercise, by more than a negligible gamma would give over this step in ln S."""
        least = 0.5 * GREEK_TOLERANCE * _FLOOR * self._sizes["gamma"] * (step * self._carry.spot) ** 2
        payoff = self._claim.payoff(spots)
        return (values - payoff > least) | (payoff == 0.0)

    def _foci(self) -> list[tuple[float, float]]:
        """Nodes crowd at the exercise boundary, whose jumps from node to node are noise in a difference."""
        plain, width = Grids(self._model, self._carry, self._claim, self._spot), min(self._deviation, 1.0)
        logs = np.linspace(-3.0 * width, 3.0 * width, 1201)
        spots = self._carry.spot * np.exp(logs)
        is_held = self._held(plain.solved(6)(spots, 0.0), spots, 8.0 * plain.cell(6))
        if not (edges := logs[1:][np.diff(is_held)]).size:
            return []
        edge = float(edges[np.abs(edges).argmin()])
        # Where a strong carry keeps the boundary near the strike, the value bends within that distance.
        width = min(width, abs(math.log(self._claim.strike / self._carry.spot) - edge) + 0.02 * width)
        return [(edge, 0.1 * width), *[(0.0, 0.05 * width)] * (abs(edge) < 0.2 * width)]

    @cached_property
    def _grids(self) -> Grids:
        zoom = Zoom(self._foci(), self._density) if self._is_american else Zoom()
        return Grids(self._model, self._carry, self._claim, self._spot, zoom=zoom)

    def _place_on(self, level: int) -> _Place:
        knock, spot, cell = self._claim.knock, self._carry.spot, self._grids.cell(level)
        steps = 0.5 * cell * np.array([0.0, -1.0, 1.0, 2.0])
        if knock:
            steps *= -min(knock.levels, key=lambda side: abs(math.log(knock.levels[side] / spot)))
            if knock.is_hit(spot * np.exp(steps)).sum() == 1:
                steps = steps[2] * np.arange(4.0)
        if not may_exercise_now(self._claim):
            return _Place(spot * np.exp(steps))
        around = spot * np.exp(cell * np.arange(-_MARGIN, _MARGIN + 1))
        is_held = self._held(self._today(level)(around, 0.0), around, cell)
        return _Place(spot * np.exp(steps), not is_held.any(), bool(is_held.all() == is_held.any()))

    def _shape(self, level: int, values: Floats) -> Floats:
        """The value, delta and gamma, from values at the spots of this level's `_Place`."""
        return _taylor(self._place(level).spots - self._carry.spot, values)

    def _hedge(self, level: int, value: float, delta: float) -> float:
        """The covariance of value and spot over the spot's variance."""
        dynamics, surface = self._dynamics, self._today(level)
        driven = float(self._carry.escrowed(self._claim.expiry))
        factor, (lam, mean, deviation) = dynamics.factor, dynamics.jumps
        start = max(factor.start, factor.lowest + 1e-12)  # at a variance of 0 the hedge is a limit
        vol, noise, _ = (each.item() for each in factor.coefficients(np.array([start])))
        if dynamics.leverage:
            vol *= dynamics.leverage(np.zeros(1), np.log([[self._forward]])).item()
        together, spread = vol * vol * delta, vol * vol
        if step := 1e-3 * factor.unit:
            slope = (surface(self._spot, step)[0] - surface(self._spot, -step)[0]) / (2.0 * step)
            together += factor.rho * vol * noise * slope / driven
        if lam:
            moves, weights = np.expm1(mean + deviation * _JUMP_POINTS), np.exp(-0.5 * _JUMP_POINTS**2)
            weights *= lam / weights.sum()
            spots = driven * (1.0 + moves) + (self._carry.spot - driven)
            together += float(weights @ ((surface(spots, 0.0) - value) * moves)) / driven
            spread += float(weights @ moves**2)
        return together / spread if spread > 0.0 else delta

    def _in_spot(self, level: int) -> Floats:
        """Delta, the minimum-variance delta and gamma."""
        place = self._place(level)
        value, delta, gamma = self._shape(level, self._today(level)(place.spots, 0.0))
        if place.is_exercised:
            delta, gamma = self._claim.kind.sign, 0.0
        return np.array([delta, self._hedge(level, value, delta), gamma])

    @cached_property
    def _scale_weights(self) -> Floats:
        return scale_weights(
            self._model, self._carry, Matched(self._contract.vol_strike(), self._claim.expiry)
        )

    def _wide_steps(self, level: int, at: Callable[[float], Floats]) -> Floats:
        """In the scale: they move the exercise boundary by many cells, but not past the spot."""
        payoff = self._claim.payoff(self._spot)[0]
        for width in _WIDE_SCALE_STEPS:
            steps = width / math.sqrt(level) * np.arange(-2.0, 3.0)
            if not payoff or at(steps[0])[0] - payoff > _LEAST_PREMIUM * abs(at(0.0)[0] - payoff):
                return steps
        return steps[3] * np.arange(5.0)  # more vol only ever moves the boundary away

    def _in_vol(self, level: int) -> Floats:
        """Vega, vanna and volga."""
        if (place := self._place(level)).is_exercised:
            return np.zeros(3)
        if np.isnan(self._scale_weights).any():
            return np.full(3, np.nan)

        @cache
        def at(step: float) -> Floats:
            surface = self._grids.solved(level, Move(1.0 + step)) if step else self._today(level)
            return surface(place.spots, 0.0)

        steps = self._wide_steps(level, at) if self._is_american else _SCALE_STEP / level * _CENTRAL
        _, first, second = _taylor(steps, np.array([self._shape(level, at(step))[:2] for step in steps]))
        return self._scale_weights @ [*first, second[0]]

    def _one_sided(self, level: int, move_by: Callable[[float], Move], step: float) -> Floats:
        steps = step / level * np.arange(3.0)
        surfaces = [self._today(level), *(self._grids.solved(level, move_by(size)) for size in steps[1:])]
        return _taylor(steps, np.array([surface(self._spot, 0.0) for surface in surfaces]))[1]

    def _theta(self, level: int) -> Floats:
        if self._place(level).is_exercised:
            return np.zeros(1)
        first = event_times(self._claim, self._carry, self._model.breaks()).min(initial=math.inf)
        step = min(_TIME_STEP * self._claim.expiry, _SHARE_TO_EVENT * first)
        return self._one_sided(level, lambda size: Move(time=size), step)

    def _rho(self, level: int) -> Floats:
        """The rate moves so that exercise gains less. At a rate of 0, holding may be just as good."""
        claim = self._claim
        if self._place(level).is_exercised and self._carry.discount(claim.expiry) != 1.0:
            return np.zeros(1)
        step = _RATE_STEP * min(min(self._deviation, 0.2) / claim.expiry, 0.05)
        return self._one_sided(level, lambda size: Move(rate=size), claim.kind.sign * step)

    def _refined(
        self, at_level: Callable[[int], Floats], floors: Floats, names: Sequence[str]
    ) -> list[Measured]:
        """`floors` are the errors that are allowed however small the results are."""

        def allowed(values: Floats) -> Floats:
            return np.maximum(GREEK_TOLERANCE * np.abs(values), floors)

        # Coarse grids that cannot place the spot would all agree on the wrong side of the boundary.
        first = next((n for n, level in enumerate(self._levels[:-2]) if self._place(level).is_clear), -3)
        share = 1.0 if self._is_american else 0.3
        values, errors, (_, last) = refined(at_level, self._levels[first:], allowed, share, memory=0.5)
        if not self._place(last).is_clear:
            errors[np.isin(names, _JUMP_AT_BOUNDARY)] = np.inf
        doubts = ~(np.isfinite(values) & (errors <= allowed(values)))
        return list(map(Measured, values.tolist(), errors.tolist(), doubts.tolist()))

    @np.errstate(all="ignore")
    def measures(self) -> dict[str, Measured]:
        """The value and the Greeks, by the names of a book's measures."""
        found = {"value": priced(self._model, self._carry, self._claim)}
        groups = {
            ("delta", "min_variance_delta", "gamma"): self._in_spot,
            ("vega", "vanna", "volga"): self._in_vol,
            ("theta",): self._theta,
            ("rho",): self._rho,
        }
        for names, at_level in groups.items():
            if self._claim.expiry > 1e-9:
                floors = GREEK_TOLERANCE * _FLOOR * np.array([self._sizes[name] for name in names])
                found |= zip(names, self._refined(at_level, floors, names), strict=True)
            else:
                found |= {
                    name: Measured(self._last_delta() * ("delta" in name), 0.0, False) for name in names
                }
        return found

    @np.errstate(all="ignore")
    def hedge_beyond_delta(self) -> Measured:
        """What the minimum-variance delta adds to delta."""
        floors = np.array([GREEK_TOLERANCE * _FLOOR * self._sizes["delta"]])
        return self._refined(lambda level: np.diff(self._in_spot(level)[:2]), floors, ["hedge"])[0]

    def _last_delta(self) -> float:
        """At expiry; an option struck at the spot counts as half exercised."""
        claim, knock, spot = self._claim, self._claim.knock, self._carry.spot
        is_paid = claim.cash is None and (not knock or knock.is_hit(spot) == knock.knocks_in)
        return float(is_paid * 0.5 * (claim.kind.sign + np.sign(spot - claim.strike)))

    @np.errstate(all="ignore")
    def change(self, other: Model, floor: float) -> float:
        """In value under a nearby model; NaN unless it is good to 1%, or to `floor` of its size."""
        if self._claim.expiry <= 1e-9:
            return 0.0
        moved = self._grids.under(other)
        (found,) = self._refined(
            lambda level: moved.solved(level)(self._spot, 0.0) - self._today(level)(self._spot, 0.0),
            np.array([floor * self._claim.size(self._carry.spot)]),
            ["change"],
        )
        return math.nan if found.is_doubtful else found.value
