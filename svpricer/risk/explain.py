"""The P&L between two days, split by full revaluation as one input after another takes its later value.

The order is time, the dividends that went ex, the spot, the model, rates, and the dividends to come.
"""

import datetime
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from svpricer.caching import follows
from svpricer.contracts import offers
from svpricer.contracts.base import Contract
from svpricer.contracts.timing import is_dated
from svpricer.engines.holdings import IsDeliveredLater
from svpricer.engines.lines import Lines, Sorted, has_one_time, with_expiry
from svpricer.engines.pricer import NO_MOVE, Moves
from svpricer.errors import InputError
from svpricer.market.calendar import Calendar
from svpricer.market.carry import Carry
from svpricer.numerics.arrays import Domain, Floats
from svpricer.risk.revaluation import Holdings, State, States

PARTS = ("time", "spot", "vol", "rates", "dividends")
EXPLAIN_COLUMNS = ("before", "after", "pnl", *PARTS, "remainder")
_STEPS = ("time", "dividends", "spot", "vol", "rates", "dividends")
_DAYS = Domain(0.0, 3650.0)
_SAME_TIME = 1e-11
_IN_DOUBT = "It could not be valued to the stated accuracy at every step between the two days."


class Explained(NamedTuple):
    figures: Floats
    """[line, column], in the order of EXPLAIN_COLUMNS. A line with a problem is NaN."""
    problems: list[str]
    underlyings: list[str]


def _years_between(old: Calendar, new: Calendar, days: float | None) -> float:
    if old.now is None and new.now is None:
        return _DAYS.number("days", 0.0 if days is None else days) / 365.0
    if old.now is None or new.now is None:
        raise InputError("Only one of the two markets has a valuation_date; give both or neither.")
    if days is not None:
        raise InputError("days is given, but so are valuation dates; leave it out.")
    if (years := old.until("The later valuation_date", new.now, from_its_start=True)) < 0.0:
        raise InputError(f"The earlier market is of {old.now}, which comes after {new.now}; swap them.")
    return years


def _is_plain(contract: Contract) -> bool:
    """Whether nothing that happens before its expiry matters to it."""
    kind = type(contract)
    return contract.name == "spread" or (
        (follows(kind, offers.IsVanilla) and has_one_time(kind)) or follows(kind, offers.IsHolding)
    )


def _prices(state: State, contracts: Sequence[Contract | None] | Sorted) -> tuple[Floats, dict[int, str]]:
    lines = Lines(*state, contracts)
    value, _, doubtful = lines.prices()
    return np.where(doubtful, np.nan, value), {at: str(problem) for at, problem in lines.refusals.items()}


def _fixing_count(contract: Any, calendar: Calendar) -> int | None:
    """Of those past and those to come; None if its past fixings do not suit that day."""
    try:
        left = contract.in_years(calendar)
    except InputError:
        return None
    return len(left.past_fixings) + len(left.dates())


def _as_it_stood(contract: Any, old: Calendar, new: Calendar) -> Any:
    """If its past fixings are those of the later day: without the ones that were still to come."""
    past = getattr(contract, "past_fixings", ())
    lists_dates = past and any(
        isinstance(each, tuple) and is_dated(each) for each in contract.given().values()
    )
    if lists_dates and (whole := _fixing_count(contract, new)) and _fixing_count(contract, old) != whole:
        for count in reversed(range(len(past))):
            with suppress(InputError):
                if _fixing_count(earlier := replace(contract, past_fixings=past[:count]), old) == whole:
                    return earlier
    return contract


def _remembers(contract: Any, spot: float) -> bool:
    """Whether the earlier day's spot has become part of it, which a fresh valuation would forget."""
    terms = {each.name: getattr(contract, each.name) for each in contract.terms()}
    if "was_hit" in terms and not terms["was_hit"]:
        claim = contract.claim() if follows(type(contract), offers.HasClaim) else None
        return not (claim and claim.knock) or claim.knock.is_hit_today(spot)
    starts_today = terms.get("reference", 1.0) is None or ("periods" in terms and not terms["past_fixings"])
    return starts_today or not terms.keys().isdisjoint(("extreme", "elapsed"))


class _Bridge:
    """The steps from one state of an underlying to another."""

    def __init__(self, old: State, new: State, days: float | None) -> None:
        self._old, self._new = old, new
        self._years = years = _years_between(old.carry.calendar, new.carry.calendar, days)
        before, after = old.carry, new.carry
        self._gone = tuple(each for each in before.dividends if each[0] <= years + _SAME_TIME)
        self._paid = sum(amount for _, amount in self._gone)
        left = tuple((time - years, amount) for time, amount in before.dividends[len(self._gone) :])
        is_same = len(left) == len(after.dividends) and np.allclose(left, after.dividends, 0.0, _SAME_TIME)
        carry = before._replace(dividends=after.dividends if is_same else left, calendar=after.calendar)
        model, moved = old.model.aged(years), carry._replace(spot=after.spot)
        self._steps = [
            State(model, carry._replace(spot=before.spot - self._paid)),
            State(model, carry),
            State(model, moved),
            State(new.model, moved),
            State(new.model, moved._replace(rate=after.rate)),
            new,
        ]

    def _elapsed(self, given: Any, earlier: Contract) -> float:
        """A date without a time of day comes nearer by whole days."""
        if not isinstance(given.expiry, datetime.date):
            return self._years
        return earlier.expiry - self._new.carry.calendar.until("An expiry", given.expiry)

    def _plain(self, given: Sequence[Contract], earlier: Sequence[Contract]) -> tuple[Floats, dict[int, str]]:
        """[step, line], all lines at once. One that has expired pays out at the step's spot."""
        later = Sorted(
            [
                with_expiry(each, max(each.expiry - self._elapsed(own, each), 0.0)) if each.expiry else each
                for own, each in zip(given, earlier, strict=True)
            ]
        )
        shares = np.array(
            [
                getattr(each, "units", float)() * (not follows(type(each), IsDeliveredLater))
                for each in earlier
            ]
        )
        values, problems = list[Floats](), dict[int, str]()
        for at, state in enumerate(self._steps):
            if not at or state != self._steps[at - 1]:
                prices, refusals = _prices(state, later)
                problems |= refusals
            values.append(prices + self._paid * shares)
        return np.array(values), problems

    def _as_scenarios(self, earlier: Contract, elapsed: float) -> Floats:
        """Its value on the earlier day and after each step. Scenarios keep what has been fixed or hit."""
        before = self._old.carry
        values = [Lines(*self._old, [earlier]).whole().values(self._old.model, NO_MOVE, np.ones(1))[0]]
        for at, (model, carry) in enumerate(self._steps):
            if at and self._steps[at] == self._steps[at - 1]:
                values.append(values[-1])
                continue
            gone = tuple((min(time, elapsed), amount) for time, amount in self._gone)
            dividends = (*gone, *((time + elapsed, amount) for time, amount in carry.dividends))
            then = Carry(before.spot, carry.rate, carry.div_yield, 0.0, dividends, before.calendar)
            moves = Moves(
                *np.array([[(carry.spot + self._paid) / before.spot - 1.0], [elapsed], [0.0], [0.0]])
            )
            # The earlier day's own model knows of the events that have passed since.
            younger = self._old.model if model == self._steps[0].model else model.aged(-elapsed)
            values.append(Lines(younger, then, [earlier]).whole().values(younger, moves, np.ones(1))[0])
        return np.array(values)

    def _afresh(self, given: Contract, stood: Contract, earlier: Any, elapsed: float) -> float | None:
        """Its value on the later day as any other valuation gives it, if its terms tell all of its past."""
        if (elapsed and not given.is_dated) or _remembers(earlier, self._old.carry.spot):
            return None
        times = earlier.dates() if follows(type(earlier), offers.PaysOnPath) else [earlier.expiry]
        if given is stood and np.min(times) <= elapsed + _SAME_TIME:
            return None
        prices, refusals = _prices(self._new, [given])
        return None if refusals else float(prices[0])

    def figures(self, contracts: Sequence[Contract | None]) -> tuple[Floats, dict[int, str]]:
        """[line, column] for a quantity of 1, and the problems by place."""
        calendar = self._old.carry.calendar
        stood = [
            each
            if each is None or _is_plain(each)
            else _as_it_stood(each, calendar, self._new.carry.calendar)
            for each in contracts
        ]
        earlier = Sorted(stood).on(calendar)
        (before, problems), after = _prices(self._old, earlier), np.full(len(contracts), np.nan)
        steps = np.full((len(_STEPS), len(contracts)), np.nan)
        sound: dict[int, Any] = {at: each for at, each in enumerate(earlier.contracts) if at not in problems}
        given: Sequence[Any] = contracts
        if plain := [at for at, each in sound.items() if each and _is_plain(each)]:
            values, refusals = self._plain([given[at] for at in plain], [sound.pop(at) for at in plain])
            steps[:, plain], after[plain] = np.diff(values, axis=0, prepend=[before[plain]]), values[-1]
            problems |= {plain[at]: text for at, text in refusals.items()}
        for at, each in sound.items():
            try:
                if each is not None:
                    elapsed = self._elapsed(given[at], each)
                    steps[:, at] = np.diff(self._as_scenarios(each, elapsed))
                    fresh = self._afresh(given[at], stood[at] or each, each, elapsed)
                    after[at] = before[at] + steps[:, at].sum() if fresh is None else fresh
            except InputError as problem:
                problems[at] = str(problem)
        parts = [steps[[step == name for step in _STEPS]].sum(axis=0) for name in PARTS]
        remainder = after - before - np.sum(parts, axis=0)
        remainder[np.abs(remainder) < 1e-13 * (np.abs(before) + np.abs(steps).sum(axis=0))] = 0.0
        return np.column_stack((before, after, after - before, *parts, remainder)), problems


def explain(holdings: Holdings, old: States, new: States, days: float | None = None) -> Explained:
    """Times in years count from the earlier day. `days` is the time between markets without dates."""
    size, olds, news = len(holdings.rows), holdings.matched(old), holdings.matched(new)
    if len({name for name, _ in olds.values()}) != len({name for name, _ in news.values()}):
        raise InputError("The two days have different underlyings; give each a model and a market on both.")
    figures, problems, names = np.zeros((size, len(EXPLAIN_COLUMNS))), list(holdings.problems), [""] * size
    for key, (places, contracts) in holdings.parts.items():
        figures[places], refusals = _Bridge(olds[key][1], news[key][1], days).figures(contracts.contracts)
        is_lost = np.isnan(figures[places]).any(axis=1)
        figures[places[is_lost]] = np.nan
        for at, place in enumerate(places.tolist()):
            names[place] = news[key][0]
            if is_lost[at]:
                problems[place] = problems[place] or refusals.get(at, _IN_DOUBT)
    return Explained(holdings.quantity[:, None] * figures + 0.0, problems, names)
