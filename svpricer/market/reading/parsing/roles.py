"""Columns whose values show another role than their headings: expiries under Date or Contract."""

import datetime
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from svpricer.market.grouping import median
from svpricer.market.reading.cells.columnwise import of_each
from svpricer.market.reading.cells.dates import date_argument, date_readings, dates_in_text, order_shown
from svpricer.market.reading.cells.numbers import is_missing
from svpricer.market.reading.checking.swaps import long_expired
from svpricer.market.reading.finding.table import Column, RawTable
from svpricer.market.reading.finding.titles import title_date
from svpricer.market.reading.naming.headers import words_of
from svpricer.market.reading.parsing.contract_months import months_in
from svpricer.market.reading.parsing.price_units import numbers_or_none
from svpricer.market.reading.settings import Notes, SettingNeededError, Settings, checked_columns
from svpricer.numerics.arrays import Floats

_NAMES_A_PAST_DAY = re.compile("valuation|quote|asof|pricing|data|trad|time|act")
_MOSTLY = 0.9  # of the contracts: options are dearer at each later expiry, and decay from day to day
_FEWEST_STRIKES = 5
_LONG_WEEKEND = 4  # days


def _as_expiry(table: RawTable, column: Column, old: str, why: str, notes: Notes) -> RawTable:
    note = f"{column.heading} is read as the expiry, since {why}."
    notes.settle(f"role of {column.heading}", "expiry", "its values", "columns", note)
    if layout := table.layout:  # in place, so that whoever shows the layout shows this role
        named = (
            at for at, role in layout.roles.items() if str(layout.headings[at]).strip() == column.heading
        )
        layout.roles.update(dict.fromkeys(named, "expiry"))
    columns = table.columns | {old: [each for each in table.columns[old] if each is not column]}
    columns["expiry"] = [column, *columns.get("expiry", ())]
    return replace(table, columns={role: found for role, found in columns.items() if found})


def _ordinals(column: Column, day_first: bool | None) -> Floats:
    """Where the order of day and month is open, the later reading. It is settled when the dates are read."""
    found = {cell: date_readings(cell) for cell in set(column.cells)}
    order = order_shown(found.values()) if day_first is None else day_first
    days = {
        cell: each[bool(order)] if order in each else max(each.values())
        for cell, each in found.items()
        if each
    }
    return of_each(lambda cell: days[cell].toordinal() if cell in days else None, column.cells)


def _grow_with(days: Floats, table: RawTable) -> bool:
    """Whether the same strike and type costs more at each later date."""
    kinds = table.first("type")
    frame = pd.DataFrame(
        {
            "day": days,
            "strike": numbers_or_none(table, table.first("strike")),
            "kind": of_each(str, kinds.cells, object) if kinds else "",
            "price": numbers_or_none(table, table.first("ask", "price", "last")),
        }
    )
    # In a rally calls alone grow dearer from day to day too.
    if frame["kind"].nunique() < 2 and median(np.diff(np.unique(days[days > 0.0]))) <= _LONG_WEEKEND:
        return False
    steps = (
        frame[frame["price"] > 0.0].sort_values("day").groupby(["strike", "kind"])["price"].diff().dropna()
    )
    return len(steps) >= _FEWEST_STRIKES and bool((steps > 0.0).mean() > _MOSTLY)


def _quote_day(table: RawTable, column: Column, given: object, settings: Settings) -> float:
    """As an ordinal, from anywhere but this column; or NaN."""
    if given is not None:
        return float(date_argument("valuation_date", given, settings.day_first).toordinal())
    others = (_ordinals(each, settings.day_first) for each in table.columns["date"] if each is not column)
    titled = [float(day.toordinal()) for day in title_date(table, of_expiry=False).values()]
    return next(
        (float(np.nanmax(days)) for days in others if np.isfinite(days).any()), min(titled, default=np.nan)
    )


def _why_expiry(table: RawTable, column: Column, settings: Settings, given: object, file_name: str) -> str:
    """The reason to take a column of dates for the expiries, or ''."""
    if _NAMES_A_PAST_DAY.search("".join(words_of(column.heading))):
        return ""
    days = _ordinals(column, settings.day_first)
    if not (distinct := np.unique(days[days > 0.0])).size:
        return ""
    if counted := table.first("expiry"):
        starts = days - numbers_or_none(table, counted)
        is_known = np.isfinite(starts)
        # Vendors' counts may differ by a day.
        is_borne_out = is_known.any() and np.ptp(starts[is_known]) <= 1.0 < np.ptp(days[is_known])
        return f"{counted.heading} counts the days up to it" if is_borne_out else ""
    elsewhere: list[datetime.date] = [*title_date(table, of_expiry=True).values()]
    elsewhere += dates_in_text(file_name.replace("_", " ")).values()
    if any(day.toordinal() > distinct[-1] for day in elsewhere):
        return ""
    today = _quote_day(table, column, given, settings)
    if today < distinct[0]:
        return "there is no other and its dates all lie ahead"
    is_past = today >= distinct[-1] or long_expired((distinct[0] - today) / 365.0)
    if distinct.size > 1 and not is_past and _grow_with(days, table):
        return "there is no other and prices grow with it"
    if distinct.size > 1 and np.isnan(today):
        raise SettingNeededError(
            f"The table has no expiry column, and {column.heading} holds {distinct.size} days, which may be "
            "its expiries",
            "valuation_date",
            "to the day of the quotes",
        )
    return ""


def with_true_roles(
    table: RawTable, settings: Settings, notes: Notes, given: object, file_name: str
) -> RawTable:
    """`given` is the user's valuation date. A role that the user has named stands."""
    named = {heading.role for heading, _ in checked_columns(settings.columns)}
    if not (table.first("symbol") or table.is_grid) and settings.expiry is None and "expiry" not in named:
        for column in () if table.first("expiry") or "ticker" in named else table.columns.get("ticker", ()):
            cells = {cell for cell in set(column.cells) if not is_missing(cell)}
            found = months_in(column)
            if (
                cells
                and found.keys() == cells
                and all(each.year or each.year_or_day for each in found.values())
            ):
                table = _as_expiry(table, column, "ticker", "it holds contract months", notes)
                break
        for column in () if "date" in named else table.columns.get("date", ()):
            if why := _why_expiry(table, column, settings, given, file_name):
                table = _as_expiry(table, column, "date", why, notes)
                break
    return table
