"""Reading a source that may hold the quotes of many days, where a bad day must not stop the rest."""

import datetime
import os
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from svpricer.errors import InputError
from svpricer.market.calendar import day_of
from svpricer.market.quotes import Quotes, count_reasons
from svpricer.market.reading.cells.dates import dates_in_text
from svpricer.market.reading.decoding.source import load_sheets
from svpricer.market.reading.finding.layout import find_table
from svpricer.market.reading.finding.table import Column, RawTable
from svpricer.market.reading.read import calendar_of, read_table
from svpricer.market.reading.settings import Notes, SettingNeededError, Settings


class Day(NamedTuple):
    source: str
    date: datetime.date | None
    quotes: Quotes | None
    cautions: tuple[str, ...] = ()
    problem: str = ""
    """Why there are no quotes."""

    def chosen(self, select: Callable[[Quotes], Quotes]) -> "Day":
        try:
            return self._replace(quotes=select(self.quotes)) if self.quotes else self
        except InputError as problem:
            return self._replace(quotes=None, problem=str(problem))


def _by_date(
    table: RawTable, settings: Settings, name: str, date: object
) -> tuple[dict[datetime.date | None, RawTable], Settings]:
    """Also gives the settings with the order of day and month that the whole table shows."""
    if all(len(set(column.cells)) < 2 for column in table.columns.get("date", ())):
        return {None: table}, settings
    try:
        calendar, places = calendar_of(table, settings, table.remarks(), name, date), defaultdict(list)
    except SettingNeededError:  # reading the whole table asks again, or finds the answer in the file's name
        return {None: table}, settings
    for at, ordinal in enumerate(calendar.ordinals(calendar.stamps) if calendar.stamps else ()):
        places[None if np.isnan(ordinal) else datetime.date.fromordinal(int(ordinal))].append(at)
    if len(places.keys() - {None}) < 2:
        return {None: table}, settings
    if None in places:
        raise InputError(f"Row {table.rows[places[None][0]]} has no quote date, in a table of many days.")

    def cut(role: str, column: Column, kept: list[int]) -> Column:
        """One day's cells may no longer show a swap that the whole column does."""
        mended = calendar.mended if role in ("date", "expiry") else {}
        return Column(column.heading, [mended.get(column.cells[at], column.cells[at]) for at in kept])

    def part(kept: list[int]) -> RawTable:
        def own(rows: list[int]) -> list[int]:
            """A row that is no quote goes with the day of the quote above it."""
            places = set(kept) if rows else set()
            return [row for row in rows if max(bisect_left(table.rows, row) - 1, 0) in places]

        return replace(
            table,
            rows=[table.rows[at] for at in kept],
            columns={role: [cut(role, c, kept) for c in found] for role, found in table.columns.items()},
            skipped=own(table.skipped),
            above=own(table.above),
            repeated=own(table.repeated),
            decimal=next(iter(table.marks)) if len(table.marks) == 1 else None,
            notes=calendar.notes,
        )

    return {day: part(kept) for day, kept in places.items()}, replace(settings, day_first=calendar.day_first)


def _date_in_name(name: str, day_first: bool | None) -> datetime.date | None:
    found = dates_in_text(Path(name).stem.replace("_", " "))
    return next(iter(found.values())) if len(set(found.values())) == 1 else found.get(day_first)  # type: ignore[arg-type]


def read_days(
    source: object,
    spot: object,
    rate: object,
    div_yield: object,
    date: object,
    settings: Settings,
    worded: Callable[[InputError], str] = str,
) -> list[Day]:
    """A date in a file's name stands in for a missing quote date. `worded` phrases a refusal."""
    name = Path(source).name if isinstance(source, str | os.PathLike) else "table"
    named = _date_in_name(name, settings.day_first)
    try:
        parts, settings = _by_date(find_table(load_sheets(source), settings), settings, Path(name).stem, date)
    except InputError as problem:
        return [Day(name, named, None, problem=worded(problem))]

    def read(table: RawTable, on: object) -> tuple[Quotes, Notes]:
        try:
            return read_table(table, Path(name).stem, spot, rate, div_yield, on, settings)
        except SettingNeededError as needed:
            if needed.setting != "valuation_date" or on or not named:
                raise
            return read(table, named)

    days = []
    for day, table in parts.items():
        try:
            quotes, notes = read(table, day or date)
        except InputError as problem:
            days.append(Day(name, day or named, None, problem=worded(problem)))
            continue
        if quotes._is_surface and len(quotes.left_out):
            notes.cautions.append(f"Left out: {count_reasons(quotes.left_out)}.")
        dated = day_of(quotes.valuation_date) if quotes.valuation_date else named
        days.append(Day(name, dated, quotes, tuple(dict.fromkeys(notes.cautions))))
    return days
