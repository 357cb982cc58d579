"""Whether a column of dates says when the table was quoted, or only when each option last traded."""

import re
from collections.abc import Mapping

import pandas as pd

from svpricer.market.reading.cells.dates import DateReadings
from svpricer.market.reading.cells.numbers import readings
from svpricer.market.reading.cells.symbols import parse_symbols
from svpricer.market.reading.finding.table import Column, RawTable
from svpricer.market.reading.naming.headers import words_of

_CLOCK = re.compile(r"\s*\d\d?:\d\d")
_NAMES_THE_DAY = re.compile("valuation|quote|asof|pricing|data")
_MOST_REPEATS = 0.25  # of the contracts; a weekly and a monthly may share an expiry and a strike


def is_vague(column: Column) -> bool:
    return words_of(column.heading) == ["time"]


def _is_clock(cell: object) -> bool:
    """A time as text, or as the share of a day that a spreadsheet holds."""
    return bool(_CLOCK.match(str(cell))) or any(0.0 < share < 1.0 for share in readings(cell).values())


def last_trade_evidence(table: RawTable, column: Column, dates: Mapping[object, DateReadings]) -> str:
    """'sure', 'possible' or ''. `dates` has the readings of this column's cells and of the expiries'."""
    if _NAMES_THE_DAY.search("".join(words_of(column.heading))):
        return ""
    day_of = {cell: next(iter(dates[cell].values()), None) for cell in set(column.cells)}
    days = set(day_of.values()) - {None}
    # Some vendors give today's trades a time and older ones a date.
    if days and any(day is None and _is_clock(cell) for cell, day in day_of.items()):
        return "sure"
    expiries, symbols = table.columns.get("expiry", []), table.first("symbol")
    dated = [each for each in expiries if any(dates.get(cell) for cell in set(each.cells))]
    # A time to expiry changes daily, so with only that no contract can be followed from day to day.
    if len(days) < 2 or not (dated or symbols or is_vague(column)):
        return ""
    terms = [*(dated or expiries)[:1], symbols, table.first("strike", "moneyness"), table.first("type")]
    counted = [each for each in expiries if each not in dated and any(map(readings, set(each.cells)))]
    of_symbols = parse_symbols(symbols.cells).expiry if symbols and not dated else None
    frame = pd.DataFrame(
        {
            "day": [day_of[cell] for cell in column.cells],
            "expiry": of_symbols
            if of_symbols is not None
            else (dated or expiries)[0].cells
            if expiries
            else 0,
            "contract": list(zip(*(each.cells for each in terms if each), strict=True)),
            "left": counted[0].cells if counted else 0,
        }
    ).dropna(subset="day")
    by_expiry = frame.groupby("expiry", sort=False)[["day", "left"]].nunique()
    repeats = (frame.groupby("contract", sort=False)["day"].nunique() > 1).mean()
    # In one snapshot an expiry has trades of several days, one count of days left, and each contract once.
    if repeats >= _MOST_REPEATS or not by_expiry["day"].max() > 1 or by_expiry["left"].max() > 1:
        return ""
    if counted or is_vague(column):
        return "sure"
    spot = table.first("spot")
    return "" if spot and len(set(spot.cells)) >= len(days) else "possible"
