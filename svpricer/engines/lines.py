"""Any contracts under one model and market. Each goes to its engine, with the others that go there."""

import datetime
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from svpricer.caching import follows, once_per_class
from svpricer.contracts import terms
from svpricer.contracts.base import Contract
from svpricer.contracts.offers import HasLegs
from svpricer.engines.pricer import MEASURES, Batch, Figures, Moves, Pricer
from svpricer.engines.registry import Chooser, first_engine
from svpricer.engines.simulation.sampling import USUAL_SAMPLING, Sampling
from svpricer.errors import InputError
from svpricer.market.calendar import Calendar
from svpricer.market.carry import Carry
from svpricer.market.curve import EXPIRY
from svpricer.models.base import Model
from svpricer.numerics.arrays import Floats, Integers

Route = tuple[type[Pricer], str]
"""An engine and its method."""


class _Group(NamedTuple):
    pricer: Pricer
    places: Integers
    """Of the line that each of its contracts is, or is a leg of."""
    weights: Floats


@once_per_class
def has_one_time(kind: Any) -> bool:
    """Whether the expiry is a contract's only time, and no other term is checked against it."""
    times = [each.name for each in kind.terms() if each.accepts in (terms.time, terms.dates)]
    hooks = ("check_times", "after_passing", "in_years", "__post_init__")
    return times == ["expiry"] and all(getattr(kind, name) is getattr(Contract, name) for name in hooks)


def with_expiry(contract: Contract, years: float) -> Contract:
    """For one that `has_one_time`. Checking its terms again would take longer than pricing it."""
    moved = object.__new__(type(contract))
    vars(moved).update(vars(contract), expiry=years)
    vars(moved).pop("_is_dated", None)
    return moved


class Sorted:
    """Contracts by the first engine that takes them. No model is needed for that, so a book does it once."""

    def __init__(self, contracts: Sequence[Contract | None]) -> None:
        self.contracts, self.size, places = contracts, len(contracts), dict[int, list[int]]()
        self.refusals: dict[int, InputError] = {}
        self._is_dated, self._days = False, dict[Calendar, Sorted]()
        for place, contract in enumerate(contracts):
            if contract is not None and contract.is_dated:
                self._is_dated = True
            elif contract is not None:
                places.setdefault(first_engine(contract), []).append(place)
        self.shelves = [
            (engine, Batch(contracts[at] for at in own), np.array(own)) for engine, own in places.items()
        ]

    def on(self, calendar: Calendar) -> "Sorted":
        """With every time in years. The last few days are remembered."""
        if not self._is_dated:
            return self
        if (found := self._days.get(calendar)) is None:
            found = self._in_years(calendar)
            self._days = dict([*self._days.items()][-3:]) | {calendar: found}
        return found

    def _in_years(self, calendar: Calendar) -> "Sorted":
        contracts, refusals, years = list[Contract | None](), {}, dict[datetime.date | float, float]()
        for place, each in enumerate(self.contracts):
            try:
                if each is not None and each.is_dated and has_one_time(type(each)):
                    if each.expiry not in years:
                        years[each.expiry] = EXPIRY.number("expiry", calendar.ahead("expiry", each.expiry))
                    contracts.append(with_expiry(each, years[each.expiry]))
                else:
                    contracts.append(each and each.in_years(calendar))
            except InputError as problem:
                contracts.append(None)
                refusals[place] = problem
        found = Sorted(contracts)
        found.refusals = refusals
        return found


class Lines:
    """A line that is None, or that is refused, has NaN for every figure.

    A contract that no engine takes whole is the sum of its legs. Their errors are added, which is the most
    that they can come to.
    """

    def __init__(
        self,
        model: Model,
        carry: Carry,
        contracts: Sequence[Contract | None] | Sorted,
        method: str | None = None,
        sampling: Sampling = USUAL_SAMPLING,
    ) -> None:
        contracts = (contracts if isinstance(contracts, Sorted) else Sorted(contracts)).on(carry.calendar)
        self.model, self.carry, self.size = model, carry, contracts.size
        self.refusals: dict[int, InputError] = dict(contracts.refusals)
        """Why a line cannot be valued, by its place."""
        self._chooser, self._horizon, self._groups = Chooser(model), model.horizon(), list[_Group]()
        singles: dict[Route, list[tuple[Contract, int, float]]] = {}
        for engine, batch, places in contracts.shelves:
            if method is None and not self._horizon and (whole := self._chooser.for_all(engine)):
                self._groups.append(
                    _Group(whole[0](model, carry, batch, whole[1], sampling), places, np.ones(places.size))
                )
                continue
            for place, contract in zip(places.tolist(), batch, strict=True):
                try:
                    for route, part, weight in list(self._parts(contract, 1.0, method)):
                        singles.setdefault(route, []).append((part, place, weight))
                except InputError as problem:
                    self.refusals[place] = problem
        for (kind, name), members in singles.items():
            own, owners, weights = zip(*members, strict=True)
            self._groups.append(
                _Group(kind(model, carry, Batch(own), name, sampling), np.array(owners), np.array(weights))
            )

    def _parts(
        self, contract: Any, weight: float, method: str | None
    ) -> Iterator[tuple[Route, Contract, float]]:
        contract = contract.in_years(self.carry.calendar)
        if self._horizon and contract.expiry > self._horizon.years:
            self.model.check_expiries(np.array(contract.expiry))
        try:
            route = self._chooser.choose(contract, method)
        except InputError:
            if not follows(type(contract), HasLegs) or self._chooser.methods(contract):
                raise
            for quantity, leg in contract.legs():
                yield from self._parts(leg, weight * quantity, method)
        else:
            route[0].check(self.model, self.carry, contract)
            yield route, contract, weight

    def whole(self) -> "Lines":
        """These lines, unless one is refused."""
        if self.refusals:
            raise self.refusals[min(self.refusals)]
        return self

    def _pricers(self, place: int) -> list[Pricer]:
        return [pricer for pricer, places, _ in self._groups if place in places]

    def method(self, place: int) -> str:
        return " + ".join(dict.fromkeys(str(pricer.method) for pricer in self._pricers(place)))

    def _summed(self, parts: Sequence[Figures]) -> Figures:
        sums = np.full((3, self.size), np.nan)
        for group in self._groups:
            sums[:, group.places] = 0.0
        for (_, places, weights), (value, error, doubtful) in zip(self._groups, parts, strict=True):
            for total, part in zip(sums, (weights * value, np.abs(weights) * error, doubtful), strict=True):
                total += np.bincount(places, part, total.size)
        return Figures(sums[0], sums[1], sums[2] > 0.0)

    def prices(self) -> Figures:
        return self._summed([group.pricer.prices() for group in self._groups])

    @cached_property
    def measures(self) -> dict[str, Figures]:
        """By the names in MEASURES."""
        parts = [group.pricer.measures() for group in self._groups]
        return {name: self._summed([part[name] for part in parts]) for name in MEASURES}

    @cached_property
    def longest(self) -> float:
        """The latest expiry, in years."""
        return max((each.expiry for group in self._groups for each in group.pricer.contracts), default=0.0)

    def strayed(self) -> str:
        """What to say if an approximation that was asked for is far from the truth, or ""."""
        return " ".join(filter(None, (group.pricer.strayed() for group in self._groups)))

    def price_doubt(self, place: int) -> str:
        """What to say of a line whose price is in doubt."""
        return " ".join(dict.fromkeys(pricer.doubt for pricer in self._pricers(place)))

    def doubt(self, place: int) -> str:
        """What to say of a line that has any measure in doubt."""
        if self.measures["value"].doubtful[place]:
            return self.price_doubt(place)
        missed = [
            f"{name} is about {value[place]:.4g} ± {error[place]:.2g}"
            if np.isfinite(value[place] + error[place])
            else f"{name} is unknown"
            for name, (value, error, doubtful) in self.measures.items()
            if doubtful[place]
        ]
        return f"{self._pricers(place)[0].greek_doubt}: {', '.join(missed)}."

    def require_affordable(self, scenarios: Floats) -> None:
        for group in self._groups:
            group.pricer.require_affordable(scenarios)

    def values(self, model: Model, moves: Moves, quantities: Floats) -> Floats:
        """As `Pricer.values`. A spot that falls below what its dividends are worth leaves no value."""
        if self.carry.dividends:
            spots, left = self.carry.spot * (1.0 + moves.spot), np.maximum(self.longest - moves.time, 0.0)
            is_lost = ~(np.asarray(self.carry.escrowed(left, spots, moves.rate, self.longest - left)) > 0.0)
            if is_lost.any():
                sound = Moves._make(np.where(is_lost, 0.0, move) for move in moves)
                return np.where(is_lost, np.nan, self.values(model, sound, quantities))
        parts = (
            pricer.values(model, moves, weights * quantities[at]) for pricer, at, weights in self._groups
        )
        return sum(parts, np.zeros(moves.spot.size))

    def sensitivity(self, name: str, shift: float, quantities: Floats) -> float:
        """As `Pricer.sensitivity`."""
        return sum(
            pricer.sensitivity(name, shift, weights * quantities[at]) for pricer, at, weights in self._groups
        )
