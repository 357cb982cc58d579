"""The market that a user gives beside the quotes, put in years once the quotes' date is known."""

import datetime
import os
from pathlib import Path
from typing import Any, NamedTuple

from svpricer.errors import InputError
from svpricer.market.calendar import Calendar
from svpricer.market.curve import Curve
from svpricer.market.market import Market, checked_curve, checked_dividends, dividends_ahead
from svpricer.market.reading.cells.dates import date_readings, order_shown, settled_date, tenor_years
from svpricer.market.reading.cells.numbers import is_blank, readings
from svpricer.market.reading.cells.vocabulary import words_for
from svpricer.market.reading.decoding.source import load_sheets
from svpricer.market.reading.finding.table import Column, RawTable
from svpricer.market.reading.naming.columns import cell_at
from svpricer.market.reading.naming.headers import words_of
from svpricer.market.reading.settings import GIVEN, Notes, SettingNeededError, Settings

_EX_DATES, _AMOUNTS = words_for("dividends", "ex_date"), words_for("dividends", "amount")


def _in_years(name: str, value: Any, calendar: Calendar) -> float | Curve:
    rate = checked_curve(name, value)
    return rate.in_years(name, calendar) if isinstance(rate, Curve) else rate


class Given(NamedTuple):
    spot: float | None
    rate: float | Curve | None
    div_yield: float | Curve | None
    dividends: tuple[tuple[float, float], ...] = ()
    """Those that are still to come, in years."""


class Told(NamedTuple):
    """As `Given`, while times may still be dates."""

    spot: float | None
    rate: Any
    div_yield: Any
    dividends: tuple[tuple[Any, float], ...]

    def record(self, notes: Notes) -> None:
        if self.spot is not None:
            notes.settle("spot", self.spot, GIVEN, "spot")
        for name, setting, value in (
            ("rate", "rate", self.rate),
            ("dividend yield", "div_yield", self.div_yield),
        ):
            if value is not None:
                notes.settle(
                    name, value if isinstance(value, int | float | str) else "a curve", GIVEN, setting
                )
        if self.dividends:
            notes.settle("cash dividends", len(self.dividends), GIVEN, "dividends")

    def on(self, now: datetime.date | None) -> Given:
        if now is None and any(isinstance(time, datetime.date) for time, _ in self.dividends):
            raise SettingNeededError(
                "Dividends have dates, but the table does not say on which day it was quoted",
                "valuation_date",
            )
        calendar = Calendar(now)
        rate, div_yield = (
            None if value is None else _in_years(name, value, calendar)
            for name, value in (("rate", self.rate), ("div_yield", self.div_yield))
        )
        return Given(self.spot, rate, div_yield, dividends_ahead(self.dividends, calendar))


def _dividend_columns(rows: list[Any], name: str) -> tuple[int, int, int]:
    """The first row of dividends, and the columns of their times and amounts."""
    for at, row in enumerate(rows[:100]):
        headings = ["".join(words_of(cell)) for cell in row[:50]]
        time, amount = (
            next((headings.index(word) for word in words if word in headings), None)
            for words in (_EX_DATES, _AMOUNTS)
        )
        if time is not None and amount is not None:
            return at + 1, time, amount
    filled = [row for row in rows if not all(map(is_blank, row))]
    if filled and all(readings(cell_at(row, 1)) and all(map(is_blank, row[2:])) for row in filled):
        return 0, 0, 1
    raise InputError(f"{name} holds no dividends: it needs a column ex-date and a column amount.")


def read_dividends(path: os.PathLike[str], settings: Settings) -> list[tuple[Any, float]]:
    rows, name = next((list(sheet.rows) for sheet in load_sheets(path)), []), Path(path).name
    first, *places = _dividend_columns(rows, name)
    body = {n: row for n, row in enumerate(rows[first:], first + 1) if not all(map(is_blank, row))}
    times, cash = ([cell_at(row, at) for row in body.values()] for at in places)
    dates = [date_readings(cell) for cell in times]
    counts = [None if found or tenor_years(cell) else cell for cell, found in zip(times, dates, strict=True)]
    columns = {"price": [Column(f"amount of {name}", cash)], "expiry": [Column(f"ex-date of {name}", counts)]}
    table = RawTable(list(body), columns, decimal=settings.decimal)
    amounts, years = (table.numbers(column).tolist() for (column,) in columns.values())
    order = order_shown(dates) if settings.day_first is None else settings.day_first
    pairs = []
    for row, cell, found, count, amount in zip(body, times, dates, years, amounts, strict=True):
        time = settled_date(found, order, f"In {name}, {cell}") if found else tenor_years(cell) or count
        if time != time or amount != amount:
            raise InputError(f"Row {row} of {name} lacks its ex-date or its amount.")
        pairs.append((time, amount))
    return pairs


def dividends_told(settings: Settings) -> tuple[tuple[Any, float], ...]:
    if isinstance(value := settings.dividends, os.PathLike):
        value = read_dividends(value, settings)
    return checked_dividends(() if value is None else value)


def require_affordable(given: Given) -> None:
    """A `Market` refuses dividends that are worth more than the spot."""
    if given.spot and given.dividends:
        Market(given.spot, given.rate or 0.0, given.div_yield or 0.0, given.dividends)
