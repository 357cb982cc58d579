"""What a contract pays on one block of paths, in several markets that share their random numbers."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from svpricer.caching import follows
from svpricer.contracts.offers import Corridor, HasControl, HasCorridor
from svpricer.contracts.path import Path, reaches
from svpricer.engines.simulation.corridor import Edges, Watch
from svpricer.engines.simulation.means import BLOCK, Payoffs
from svpricer.engines.simulation.rough_walk import RoughWalks
from svpricer.engines.simulation.walk import Route, Walks
from svpricer.errors import InputError
from svpricer.market.carry import Carry
from svpricer.models.base import Model
from svpricer.numerics.arrays import Floats, Integers, as_floats

SAME_TIME = 1e-9
_MOST_KEPT, _SMALLEST_BLOCK = 2**23, 256  # levels at once, for each of the fine and the coarse paths


class Variant(NamedTuple):
    """A market in which the contract is valued. The first is today's."""

    model: Model
    spot: float
    rate: float = 0.0
    elapsed: float = 0.0
    prelude: float = 0.0
    """As `Route` has it."""
    lean: float = 0.0
    """That of a model with memory. It is no parameter, so it would not tell two models apart."""


class Plan(NamedTuple):
    """How a contract's paths are stepped."""

    walks: Callable[[Sequence[Route]], Walks | RoughWalks]
    order: float
    """The power of the step at which the bias falls."""
    closes: Floats | None = None
    """The times at which a model that moves once a day is watched."""


def dates_of(contract: Any) -> Floats:
    """The times that it looks at, checked."""
    name, expiry = type(contract).__name__, contract.expiry
    dates = np.atleast_1d(as_floats(f"The dates of {name}", contract.dates()))
    if (
        dates.ndim > 1
        or not 0 < dates.size <= 5000
        or not (np.diff(np.r_[0.0, dates, expiry + SAME_TIME]) >= 0.0).all()
    ):
        raise InputError(
            f"The dates of {name} must be 1 to 5,000 times that rise from 0 to the expiry, {expiry:g}."
        )
    return np.minimum(dates, expiry)


def corridor_of(contract: Any) -> dict[float, float]:
    """The levels that it watches all the time, by their side: 1 above the spot and -1 below."""
    low, high = (contract.corridor() if follows(type(contract), HasCorridor) else None) or Corridor()
    return {side: level for side, level in ((-1.0, low), (1.0, high)) if math.isfinite(level)}


def _places(wanted: Floats, times: Floats) -> Integers:
    """A time of 0 has the place 0, though a route whose first dates have passed has many such times."""
    return np.where(wanted > 0.0, np.interp(wanted, times, np.arange(times.size)).round(), 0.0).astype(
        np.int64
    )


class _View(NamedTuple):
    """How a variant sees its route."""

    route: int
    forwards: Floats
    """On each date. With the next two, a spot is scale x + offset, where x is exp(level) or the level."""
    scales: Floats
    offsets: Floats
    discounts: Floats
    blurs: Floats
    watch: Callable[[int], Watch] | None


class Variants:
    def __init__(
        self, contract: Any, carry: Carry, plan: Plan, variants: Sequence[Variant], blur: float = 0.0
    ) -> None:
        """`blur` is as `Path` has it, as a share of the standard deviation since the date before."""
        self._contract, self._carry, self._model = contract, carry, variants[0].model
        self._dates, keys, routes, indices = dates_of(contract), {}, list[Route](), []
        for model, spot, rate, elapsed, prelude, _ in variants:
            forward = float(carry.at(max(contract.expiry - elapsed, 0.0), spot, rate, elapsed)[0])
            key = (id(model), forward * model.depends_on_level, elapsed, prelude)
            if key not in keys:
                keys[key] = len(routes)
                routes.append(Route(model, forward, elapsed, prelude))
            indices.append(keys[key])
        self._walks, self.order = plan.walks(routes), plan.order
        self.clock = self._walks.clock
        self._places = [
            _places(self._dates - route.elapsed - SAME_TIME * (route.elapsed > 0.0), times)
            for route, times in zip(routes, self._walks.times, strict=True)
        ]
        self._rows: list[dict[int, list[int]]] = [{} for _ in routes]
        """For each route, the dates that fall on a place."""
        for rows, places in zip(self._rows, self._places, strict=True):
            for row in np.flatnonzero(places).tolist():
                rows.setdefault(int(places[row]), []).append(row)
        stops = np.arange(self.clock.times.size)
        self._closes = (
            None
            if plan.closes is None
            else np.isin(stops, _places(np.r_[0.0, plan.closes], self.clock.times))
        )
        self._views = [self._view(*pair, blur) for pair in zip(variants, indices, strict=True)]
        self.block = BLOCK
        while self.block > _SMALLEST_BLOCK and self.block * self._dates.size * len(routes) > _MOST_KEPT:
            self.block //= 2

    def _spot_parts(self, carry: Carry, times: Floats, expiry: float) -> tuple[Floats, Floats]:
        """The scales and offsets of `_View`."""
        growth = carry.growth(times)[0]
        if self._model.is_signed:
            return growth / carry.growth(expiry)[0], carry.at(times)[0]
        return carry.escrowed(expiry) * growth, carry.owed(times, expiry)

    def _level_of(self, spot: float, scales: Floats, offsets: Floats) -> Floats:
        share = (spot - offsets) / scales
        return share if self._model.is_signed else np.log(np.maximum(share, 1e-300))

    def _view(self, variant: Variant, route: int, blur: float) -> _View:
        times, places, start = self._walks.times[route], self._places[route], self._carry.spot
        carry = self._carry.moved(variant.spot, variant.rate, min(variant.elapsed, self._contract.expiry))
        (forwards, discounts), (scales, offsets) = carry.at(times), self._spot_parts(carry, times, times[-1])
        blurs = np.zeros(places.size)
        if blur and not self._model.is_signed:
            forward = self._carry.forward(self._contract.expiry) + 0.0 * times[places]
            variances = np.square(self._model.rough_deviation(forward, times[places]) / forward)
            since = variances - np.r_[0.0, variances][np.searchsorted(places, places)]
            blurs = blur * np.sqrt(since.clip(0.0, 1.0)) * (places > 0)
        watch = None
        if corridor := corridor_of(self._contract):
            seen = np.array([start, variant.spot, forwards[0]])
            is_hit = any(reaches(seen, level, side).any() for side, level in corridor.items())
            just_before = self._spot_parts(carry, np.maximum(times - SAME_TIME, 0.0), times[-1])[1]
            is_ex = np.isin(np.arange(times.size), _places(carry.ex_dates(times[-1]), times))
            barriers = {
                side: Edges(
                    *(
                        self._level_of(level, scales, each)
                        for each in (np.where(is_ex, just_before, offsets), offsets)
                    )
                )
                for side, level in corridor.items()
            }
            watch = partial(Watch, barriers, discounts, self._closes, is_hit)
        # What is fixed today stays as it is when the spot moves.
        held = np.where(self._dates > 0.0, 1.0, 0.0)
        forwards = np.where(held, forwards[places], start)
        return _View(
            route,
            forwards,
            held * scales[places],
            np.where(held, offsets[places], start),
            discounts[places],
            blurs,
            watch,
        )

    def _paid(self, view: _View, moves: Floats, watch: Watch | None) -> Payoffs:
        spots, contract = view.scales[:, None] * moves, self._contract
        if view.offsets.any():
            spots += view.offsets[:, None]
        watched = (watch.survival, watch.touch_value) if watch else ()
        path = Path(spots, view.forwards, view.discounts, self._carry.spot, view.blurs, *watched)
        control = (
            contract.control(path) if follows(type(contract), HasControl) else spots[-1] - view.forwards[-1]
        )
        values = np.asarray(contract.pay(path), float)
        if values.shape not in ((), control.shape):
            raise InputError(
                f"The pay of {type(contract).__name__} has the shape {values.shape}, but must have an "
                "element for each path. path.spots has a row for each date and a column for each path."
            )
        return Payoffs(values + np.zeros(control.size) if values.ndim == 0 else values, control)

    def payoffs(self, random: np.random.Generator, size: int) -> tuple[Iterator[list[Payoffs]], Floats]:
        """For each variant in turn, those of its fine and any coarse paths; and a prelude's returns."""
        levels, is_signed = range(min(self.clock.ratio, 2)), self._model.is_signed
        moves, prelude = np.zeros((len(self._rows), len(levels), self._dates.size, size)), np.zeros(size)
        watches = [[view.watch and view.watch(size) for _ in levels] for view in self._views]
        watching: list[list[Any]] = [[] for _ in self._rows]
        for view, pair in zip(self._views, watches, strict=True):
            watching[view.route] += [pair] if view.watch else []
        for route, level, place, stretch in self._walks(random, size):
            for pair in watching[route]:
                pair[level].follow(place, stretch)
            for row in self._rows[route].get(place, ()):
                moves[route, level, row] = (
                    stretch.level if is_signed else np.exp(np.minimum(stretch.level, 100.0))
                )
            if not place:
                prelude = (
                    stretch.level / self._carry.forward(self._contract.expiry)
                    if is_signed
                    else np.expm1(stretch.level)
                )
        for route, places in enumerate(self._places):
            moves[route][:, places == 0] = not is_signed
        paid = (
            [self._paid(view, moves[view.route, level], pair[level]) for level in levels]
            for view, pair in zip(self._views, watches, strict=True)
        )
        return paid, prelude
