"""A table's dates, all read with one order of day and month, and the quote date among them."""

import datetime
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from svpricer.errors import InputError, shown
from svpricer.market.reading.cells.dates import (
    DateReadings,
    calendar_date,
    date_argument,
    date_readings,
    order_shown,
    settled_date,
)
from svpricer.market.reading.cells.numbers import is_blank, is_missing
from svpricer.market.reading.cells.symbols import parse_symbols
from svpricer.market.reading.checking.stamps import is_vague, last_trade_evidence
from svpricer.market.reading.checking.swaps import is_half_converted, swap_caution, unswapped
from svpricer.market.reading.finding.table import Column, RawTable
from svpricer.market.reading.finding.titles import title_date
from svpricer.market.reading.settings import GIVEN, Notes, SettingNeededError, Settings
from svpricer.numerics.arrays import Flags, Floats


def _filled_down(column: Column) -> Column:
    """Merged cells and pivot tables state an expiry once, at the top of its block."""
    stated = {cell: count for cell, count in Counter(column.cells).items() if not is_blank(cell)}
    if sum(stated.values()) > min(2 * len(stated), len(column.cells) / 2):
        return column
    cells = list(column.cells)
    for index in range(1, len(cells)):
        if is_blank(cells[index]):
            cells[index] = cells[index - 1]
    return Column(column.heading, cells)


def _refuse_year_first(dates: Mapping[object, DateReadings]) -> None:
    """24-06-21 is read with the year last, unless that alone scatters the dates over many years."""
    parts = {cell: re.fullmatch(r"(\d\d)[-/.](\d\d)[-/.](\d\d)", str(cell).strip()) for cell in dates}
    short = {cell: calendar_date(*map(int, match.groups())) for cell, match in parts.items() if match}
    year_first = [date for date in short.values() if date]
    year_last = [date for cell in short for date in dates[cell].values()]
    if year_last and len(year_first) == len(short):
        scatter = (max(year_last) - min(year_last)).days
        if scatter > max(3 * 365, 2 * (max(year_first) - min(year_first)).days):
            raise InputError(
                f"Dates such as {next(iter(short))} seem to start with the year; write it in four digits."
            )


@dataclass
class TableDates:
    """Dates are held as ordinals."""

    table: RawTable
    settings: Settings
    notes: Notes
    file_name: str = ""
    of_options: bool = True
    """False for the points of a curve, which may fall on any day."""

    def __post_init__(self) -> None:
        self._distinct: dict[int, tuple[Column, list[object]]] = {}
        listed = self.table.first("symbol")
        self.symbols = parse_symbols(listed.cells if listed else [None] * len(self.table.rows))
        self.has_symbols = bool(self.symbols.is_known.any())
        self.columns = [_filled_down(column) for column in self.table.columns.get("expiry", ())]
        if self.settings.expiry is not None:
            if self.table.first("expiry") or self.has_symbols:
                raise InputError("expiry is set, but the table has expiries of its own; leave it out.")
            self.columns = [Column("expiry", [self.settings.expiry] * len(self.table.rows))]
        self.columns = [column for column in self.columns if not all(map(is_missing, column.cells))]
        dated = [*self.columns, *self.table.columns.get("date", ())]
        self.dates = {cell: date_readings(cell) for column in dated for cell in self.cells_of(column)}
        self.stamps = self._quote_dates()
        dated = [*self.columns, *filter(None, [self.stamps])]
        self.dates = {cell: self.dates[cell] for column in dated for cell in self.cells_of(column)}
        self.today_is = "stated"
        self.other_day, self.disputed = np.zeros((2, len(self.table.rows)), bool)
        self.is_dated = np.ones(len(self.table.rows), bool)  # whether each expiry is a day of the calendar
        _refuse_year_first(self.dates)
        self.day_first = self.settings.day_first
        if self.day_first is None:
            self.day_first = order_shown(self.dates.values())
        is_open = any(len(set(found.values())) > 1 for found in self.dates.values())
        if self.day_first is None and self.columns and is_open:
            self.day_first = order_shown(
                {order: date for order, date in self.dates[cell].items() if date.toordinal() == own}
                for cell, own in set(zip(self.columns[0].cells, self.symbols.expiry.tolist(), strict=True))
            )
        if self.day_first is not None and self.of_options:
            source = "the dates" if self.settings.day_first is None else GIVEN
            self.notes.settle(
                "day order", "day first" if self.day_first else "month first", source, "day_first"
            )
        self.mended: dict[object, datetime.date] = {}
        # Symbols are surer evidence of swapped expiries than the look of their column is.
        self._mend_swaps(dated[len(self.columns) :] if self.has_symbols else dated)

    def cells_of(self, column: Column) -> list[object]:
        """Its distinct cells, in order. The column is kept, so that no other can take its identity."""
        if id(column) not in self._distinct:
            self._distinct[id(column)] = column, list(dict.fromkeys(column.cells))
        return self._distinct[id(column)][1]

    def _quote_dates(self) -> Column | None:
        """The column that says when each row was quoted."""
        for column in self.table.columns.get("date", ()):
            if all(map(is_missing, column.cells)):
                continue
            evidence = last_trade_evidence(self.table, column, self.dates)
            if evidence == "possible":
                self.notes.cautions.append(
                    f"{column.heading} is read as the quote date, though few contracts appear on two days. "
                    "If it is the day of each option's last trade, head it Last trade date, or set columns "
                    f"to ignore={column.heading}, to keep every row."
                )
            if evidence != "sure":
                return column
            self.notes.settle(f"role of {column.heading}", "last trade", "its values", "columns")
            has_quotes = self.table.first("bid", "bid_vol") is not None
            (self.notes.inferred if has_quotes else self.notes.cautions).append(
                f"{column.heading} is read as the time of each option's last trade, not as the quote date."
                + ("" if has_quotes else " Prices from earlier days may be stale.")
            )
        return None

    def _mend_swaps(self, columns: list[Column]) -> None:
        for column in columns:
            found = {cell: self.dates[cell] for cell in self.cells_of(column)}
            if self.settings.day_first is not None and not is_half_converted(found):
                continue
            if mended := unswapped(found, self.day_first):
                self.notes.cautions.append(swap_caution(column.heading, mended))
                self.mended |= mended
        self.dates |= {cell: dict.fromkeys((True, False), date) for cell, date in self.mended.items()}

    def ordinals(self, column: Column) -> Floats:
        """NaN where a cell is no date."""
        ordinals = {
            cell: settled_date(
                found, self.day_first, f"In column {column.heading}, {shown(cell)}"
            ).toordinal()
            for cell in self.cells_of(column)
            if (found := self.dates[cell])
        }
        return np.fromiter(map(ordinals.get, column.cells, repeat(np.nan)), float, len(column.cells))

    def _holds_dates(self, column: Column) -> bool:
        return all(self.dates[cell] or is_missing(cell) for cell in self.cells_of(column))

    def _has_expiry_dates(self) -> bool:
        return self.has_symbols or any(map(self._holds_dates, self.columns))

    def valuation_date(self, given: object) -> tuple[datetime.date | None, Flags]:
        """The quote date if it is known, and which records belong to another day."""
        date = None if given is None else date_argument("valuation_date", given, self.settings.day_first)
        column = self.stamps
        if date:
            self._settle_today(date, GIVEN)
        self.today_is = "given" if date else "vague" if column and is_vague(column) else "stated"
        try:
            ordinals = self.ordinals(column) if column else np.full(len(self.table.rows), np.nan)
        except SettingNeededError:
            is_one_day = (
                column is not None and sum(bool(self.dates[cell]) for cell in self.cells_of(column)) == 1
            )
            if not is_one_day or (date is None and self._has_expiry_dates()):
                raise
            ordinals = np.full(len(self.table.rows), np.nan)  # the date is given, or is not needed
        days = [datetime.date.fromordinal(int(day)) for day in np.unique(ordinals[ordinals > 0])]
        if len(days) > 1:
            if date not in days:
                cause = f"The table holds quotes of {len(days)} days, from {days[0]} to {days[-1]}"
                raise SettingNeededError(cause, "valuation_date", "to one of them")
            self.other_day = (ordinals > 0) & (ordinals != date.toordinal())
            if self.of_options:
                self.notes.inferred.append(
                    f"{column.heading if column else ''} holds {len(days)} days, and the "
                    f"{self.other_day.sum():,} quotes of days other than {date} are left out."
                )
            return date, self.other_day
        if date and days and date != days[0]:
            self.notes.cautions.append(f"The quotes are dated {days[0]}, but are valued on {date}, as asked.")
        if days and not date:
            date = self._against_title(days[0])
            self._settle_today(
                date, f"the column {column.heading}" if column and date == days[0] else "the title rows"
            )
        return date or self._date_in_title(), self.other_day

    def _settle_today(self, date: datetime.date, source: str, note: str = "") -> None:
        if self.of_options:
            self.notes.settle("quote date", date, source, "valuation_date", note)

    def _against_title(self, day: datetime.date) -> datetime.date:
        """The column's day, unless it may be that of a last trade and the title rows give a later one."""
        titled = set(title_date(self.table, of_expiry=False).values())
        if not titled or day in titled:
            return day
        used = max(day, *titled) if self.today_is == "vague" and len(titled) == 1 else day
        self.notes.cautions.append(
            f"The rows are dated {day}, but the title rows say {min(titled)}. The quotes are valued on "
            f"{used}; set valuation_date if that is wrong."
        )
        return used

    def _date_in_title(self) -> datetime.date | None:
        found = title_date(self.table, of_expiry=False)
        is_needed = not self.columns or self._has_expiry_dates()
        if not found or not (is_needed or len(set(found.values())) == 1):
            return None
        order = self.day_first if self.day_first in found else None
        date = settled_date(found, order, "The date in the title")
        weekend = f", a {date:%A}" if date.weekday() > 4 else ""
        self._settle_today(date, "the title rows", f"The quote date is {date}{weekend}, from the title rows.")
        return date
