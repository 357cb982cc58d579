"""The market as a user gives it: the spot, rates, dividends and the date."""

import datetime
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from svpricer.errors import InputError, shown
from svpricer.market.calendar import NO_CALENDAR, Calendar, checked_moment, years_or_moment
from svpricer.market.carry import Carry
from svpricer.market.curve import EXPIRY, RATE, Curve
from svpricer.numerics.arrays import FINITE, NON_NEGATIVE, POSITIVE, Floats

MOST_DIVIDENDS = 500


def pairs_in(name: str, value: Any, what: str) -> list[tuple[Any, Any]]:
    """From a list of pairs, a dict, a Series that has times for its index, or a table of two columns."""
    if isinstance(value, Mapping) or (
        np.ndim(index := getattr(value, "index", 0)) == 1 == value.ndim and not hasattr(index, "step")
    ):
        return list(value.items())
    rows = value.to_numpy(object).tolist() if hasattr(value, "to_numpy") else value
    if isinstance(rows, Iterable) and not isinstance(rows, str):
        rows = list(rows)
        if all(isinstance(row, tuple | list | np.ndarray) and len(row) == 2 for row in rows):
            return [(time, amount) for time, amount in rows]
    raise InputError(f"{name} is {shown(value)}, but must be pairs of a time and {what}.")


def checked_dividends(dividends: Any) -> tuple[tuple[Any, float], ...]:
    """Each time, as years or as a date, with its amount."""
    if len(pairs := pairs_in("dividends", dividends, "an amount")) > MOST_DIVIDENDS:
        raise InputError(f"dividends has {len(pairs):,} rows, but the limit is {MOST_DIVIDENDS}.")
    times = (years_or_moment("A time in dividends", time) for time, _ in pairs)
    return tuple(
        (
            time if isinstance(time, datetime.date) else EXPIRY.number("A time in dividends", time),
            NON_NEGATIVE.number("An amount in dividends", amount),
        )
        for time, (_, amount) in zip(times, pairs, strict=True)
    )


def dividends_ahead(
    dividends: Iterable[tuple[Any, float]], calendar: Calendar
) -> tuple[tuple[float, float], ...]:
    """In years and in order. A spot is ex from the start of the ex-date, so today's dividend has gone."""
    amounts: dict[float, float] = {}
    for time, amount in dividends:
        if isinstance(time, datetime.date):
            time = calendar.until("A time in dividends", time, from_its_start=True)
        if time > 0.0 and amount:
            amounts[time] = amounts.get(time, 0.0) + amount
    return tuple(sorted(amounts.items()))


def checked_curve(name: str, value: Any) -> float | Curve:
    """A number, or a curve from a `Curve` or from pairs of a time and a zero rate."""
    if isinstance(value, Curve):
        return value
    if type(value) is float or not (
        isinstance(value, Mapping) or np.ndim(np.asarray(value, object)) == 2 or hasattr(value, "items")
    ):
        return RATE.number(name, value)
    pairs = pairs_in(name, value, "a zero rate")
    return Curve([time for time, _ in pairs], [rate for _, rate in pairs])


class _Carrying:
    __slots__ = ("_carry",)  # it is worked out from the fields, and stays out of `vars`
    _carry: Carry


@dataclass(frozen=True, repr=False)
class Market(_Carrying):
    """The underlying's spot, with the rate and dividend yield, each a number or a `Curve`.

    `dividends` are pairs of an ex-date and a cash amount, paid beside the yield. With a `valuation_date`,
    every time may be a date, with or without a time of day. Schedules then roll off weekends and `holidays`.
    The spot must be positive, except under normal SABR.
    """

    spot: float
    rate: float | Curve = 0.0
    div_yield: float | Curve = 0.0
    dividends: Any = ()
    valuation_date: Any = None
    holidays: Any = ()

    def __post_init__(self) -> None:
        values, calendar, dividends = vars(self), NO_CALENDAR, self.dividends
        values["spot"] = FINITE.number("spot", self.spot)
        if self.valuation_date is not None or type(self.holidays) is not tuple or self.holidays:
            from svpricer.market.schedule import checked_holidays

            now = (
                None if self.valuation_date is None else checked_moment("valuation_date", self.valuation_date)
            )
            calendar = Calendar(now, checked_holidays(() if self.holidays is None else self.holidays))
            values.update(valuation_date=now, holidays=tuple(sorted(calendar.holidays)))
        rates = []
        for name in ("rate", "div_yield"):
            values[name] = rate = checked_curve(name, values[name])
            rates.append(rate.in_years(name, calendar) if isinstance(rate, Curve) else rate)
        if type(dividends) is not tuple or dividends:
            values["dividends"] = checked_dividends(() if dividends is None else dividends)
            dividends = dividends_ahead(self.dividends, calendar)
        object.__setattr__(
            self, "_carry", carry := Carry(self.spot, rates[0], rates[1], 0.0, dividends, calendar)
        )
        if dividends and not (rest := float(carry.escrowed(dividends[-1][0]))) > 0.0:
            raise InputError(
                f"dividends are worth {self.spot - rest:.6g} today, "
                f"but must be worth less than the spot, {self.spot:g}."
            )

    def __repr__(self) -> str:
        given = (f"{name}={each!r}" for at, (name, each) in enumerate(vars(self).items()) if at < 3 or each)
        return f"Market({', '.join(given)})"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__init__(**state)  # type: ignore[misc]

    def years(self, time: ArrayLike, name: str = "expiry") -> Floats:
        """Times as years from today. Each may be a number of years, a tenor or a date."""
        try:
            return EXPIRY.array(name, time)
        except InputError:
            return EXPIRY.array(name, carry_of(self, signed=True).calendar.all_ahead(name, time))

    def forward(self, expiry: ArrayLike) -> Floats:
        return carry_of(self, signed=True).at(self.years(expiry))[0]

    def discount(self, expiry: ArrayLike) -> Floats:
        return carry_of(self, signed=True).growth(self.years(expiry))[1]


def checked_market(market: object, signed: bool = False) -> Market:
    """If `signed`, the spot may be negative."""
    if not isinstance(market, Market):
        raise InputError(f"market is {shown(market)}, but must be a Market, such as sv.Market(spot=100).")
    if market.spot <= 0.0 and not signed:
        raise InputError(POSITIVE.complaint("spot", market.spot))
    return market


def carry_of(market: object, signed: bool = False) -> Carry:
    """The one step from a user's market to what engines take."""
    return checked_market(market, signed)._carry


def years_in(market: Market | None, name: str, time: ArrayLike) -> Floats:
    """As `Market.years`, for a function whose market may be left out."""
    return (Market(1.0) if market is None else checked_market(market, signed=True)).years(time, name)
