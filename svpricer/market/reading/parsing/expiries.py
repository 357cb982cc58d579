"""The quote date, and each quote's time to expiry."""

import contextlib
import datetime
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from svpricer.errors import InputError, shown
from svpricer.market.reading.cells.columnwise import of_each
from svpricer.market.reading.cells.dates import (
    TIME_UNITS,
    DateReadings,
    calendar_date,
    date_argument,
    date_readings,
    dates_in_text,
    in_years,
    order_shown,
    settled_date,
    tenor_years,
)
from svpricer.market.reading.cells.numbers import is_blank, is_missing, readings
from svpricer.market.reading.cells.symbols import parse_symbols
from svpricer.market.reading.checking.days_left import TimeLeft
from svpricer.market.reading.checking.restated import agreed_expiries, nominal_saturdays
from svpricer.market.reading.checking.stamps import is_vague, last_trade_evidence
from svpricer.market.reading.checking.swaps import is_half_converted, swap_caution, unswapped
from svpricer.market.reading.checking.timing import Timing
from svpricer.market.reading.finding.table import Column, RawTable
from svpricer.market.reading.finding.titles import title_date
from svpricer.market.reading.naming.headers import words_of
from svpricer.market.reading.parsing import contract_months
from svpricer.market.reading.parsing.expiry_dates import checked_expiry_dates
from svpricer.market.reading.settings import GIVEN, Notes, SettingNeededError, Settings
from svpricer.numerics.arrays import Flags, Floats

_LONGEST_IN_YEARS = 30.0
_ABBREVIATIONS = {
    "days": "d day dte",
    "weeks": "w wk wks week",
    "months": "m mo mos mth mths month",
    "years": "y yr yrs year",
}
_UNIT_WORDS = {word: unit for unit, words in _ABBREVIATIONS.items() for word in words.split()}


def unit_in_heading(heading: str) -> str | None:
    words = [_UNIT_WORDS.get(word, word) for word in words_of(heading)]
    return next((unit for unit in TIME_UNITS if unit in "".join(words)), None)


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
class Calendar:
    """Reads the dates of one table, all with one order of day and month. Dates are held as ordinals."""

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

    def _counts(self, column: Column) -> Floats:
        """The cells that are plain numbers."""
        is_count = {
            cell: not self.dates[cell] and tenor_years(cell) is None for cell in self.cells_of(column)
        }
        for cell in self.cells_of(column):
            if is_count[cell] and not readings(cell) and not is_missing(cell):
                contract_months.refuse_label(self.table.where(column, cell), cell, of_options=self.of_options)
        return self.table.numbers(Column(column.heading, [c if is_count[c] else None for c in column.cells]))

    def _unit(self, column: Column, counts: Floats, dates: Floats | None) -> tuple[str, str]:
        """Also says what shows it."""
        if unit := self.settings.expiry_unit or unit_in_heading(column.heading):
            return unit, GIVEN if self.settings.expiry_unit else f"the heading {column.heading}"
        if dates is not None and np.nanmax(dates) > np.nanmin(dates):
            per_day = (np.nanmax(counts) - np.nanmin(counts)) / (np.nanmax(dates) - np.nanmin(dates))
            for unit in TIME_UNITS:
                if abs(365.0 * in_years(per_day, unit) - 1.0) < 0.1:
                    return unit, "the expiry dates"
        known = counts[counts > 0.0]
        is_whole = known.size > 0 and bool((known == known.round()).all())
        if (known > _LONGEST_IN_YEARS).any() or (
            is_whole and ((known % 7.0 == 0.0).all() or known.max() > 20.0)
        ):
            raise SettingNeededError(
                f"{column.heading or 'The expiry'} runs from {known.min():g} to {known.max():g}, "
                "which does not look like years",
                "expiry_unit",
            )
        if is_whole and (known.min() >= 7.0 or known.max() > 10.0):
            self.notes.cautions.append(f"Expiries from {known.min():g} to {known.max():g} are read as years.")
        return "years", "the size of the numbers"

    def _only_expiry(self, today: datetime.date | None) -> Floats:
        """For a table without expiries: a date in its title, or a later date than today's in its name."""
        found, place = title_date(self.table, of_expiry=True), "title rows"
        if not found and today:
            found, place = dates_in_text(self.file_name.replace("_", " ")), "file's name"
        date = settled_date(found, self.day_first, f"The date in the {place}") if found else None
        if date is None or (today and date <= today):
            needed = "to its date" + ("" if today else ", and the valuation date too")
            raise SettingNeededError("The table has no expiry column", "expiry", needed)
        self.notes.settle(
            "expiry", date, f"the {place}", "expiry", f"The expiry is {date}, from the {place}."
        )
        return np.full(len(self.table.rows), float(date.toordinal()))

    def _time_left(self, column: Column) -> TimeLeft | None:
        """Beside expiry dates a count is only a check, so one that cannot be read is passed over."""
        tenors = {cell: tenor_years(cell) for cell in self.cells_of(column)}
        if any(tenors.values()):
            return TimeLeft(column.heading, np.array([tenors[c] for c in column.cells], float), "tenor")
        try:
            counts = self._counts(column)
        except InputError:
            return None
        return TimeLeft(column.heading, counts, self.settings.expiry_unit or unit_in_heading(column.heading))

    def _check_converted_quote_date(self, timing: Timing, is_swapped: bool) -> None:
        """A spreadsheet that has misread the expiries may have done the same to the quote date."""
        titled = (cell for row in self.table.titles for cell in row[:50] if isinstance(cell, datetime.date))
        cells: set[object] = set(self.stamps.cells if self.stamps else titled)
        found = {cell: date_readings(cell) for cell in cells - self.mended.keys()}
        found = {cell: each for cell, each in found.items() if set(each.values()) == {timing.today}}
        if found and (is_swapped or self.mended):
            timing.check_swapped_quote_date(is_likely=not any(isinstance(cell, str) for cell in found))
        # Expiries that a workbook holds as text show that its spreadsheet could not read them.
        elif any(type(c) is datetime.datetime for c in found) and is_half_converted(self.dates | found):
            timing.check_swapped_quote_date(is_likely=False)

    def _timing(self, today: datetime.date | None) -> Timing:
        """The expiry dates and the quote date, once every statement of them has been compared."""
        dated = [column for column in self.columns if self._holds_dates(column)]
        dates = own = self.symbols.expiry
        is_swapped = False
        if dated:
            dates, is_swapped = agreed_expiries(
                self.table, dated[0], self.ordinals(dated[0]), own, self.notes
            )
        has_symbol = np.isfinite(own)
        saturdays = nominal_saturdays(self.table, dates, of_symbols=bool(has_symbol.any())) & self.of_options
        # A vendor counts days to the date in its own column, so that Saturday stands until the end.
        shift = saturdays * float(not dated)
        timing = Timing(
            self.table.rows,
            self.notes,
            dates - shift,
            today,
            self.today_is,
            ~self.other_day,
            has_symbol,
            self.disputed,
        )
        counts = [self._time_left(column) for column in self.columns if column not in dated]
        borne_out = [timing.check_time_left(left) for left in counts if left]
        if not any(borne_out):
            self._check_converted_quote_date(timing, is_swapped)
        for column in dated[1:]:
            with contextlib.suppress(InputError):  # its order of day and month may be open
                timing.check_second_dates(column.heading, self.ordinals(column))
        if saturdays.any() and timing.today:
            timing.dates = timing.dates - (saturdays - shift)
            note = "Monthly expiries dated on a Saturday are read as the Friday before, when they settle."
            self.notes.settle("Saturday expiries", "the Friday before", "the US convention", note=note)
        self.disputed = timing.disputed
        return timing

    def _date_contract_months(self, today: datetime.date | None) -> None:
        """A month's day is a guess, so any other statement of the expiry outranks all but the user's."""
        setting = checked_expiry_dates(self.settings.expiry_dates, self.settings.day_first)
        is_asked, found = self.settings.expiry_dates is not None, []
        for column in self.columns:
            is_count = self.settings.expiry_unit or unit_in_heading(column.heading) in ("days", "weeks")
            months = (
                {}
                if is_count and not is_asked
                else contract_months.months_in(
                    Column(column.heading, self.cells_of(column)), today, is_asked=is_asked
                )
            )
            if contract_months.named_dates(column, setting) or (months and not setting.by_label):
                found.append((column, months))
        if is_asked and not found:
            lacking = "an expiry of each of those names" if setting.by_label else "contract months"
            raise InputError(f"expiry_dates is set, but the table does not have {lacking}; check it.")
        others = [each for each in self.columns if all(each is not column for column, _ in found)]
        if found and (is_asked or not (others or self.has_symbols)):
            if today is None:
                raise SettingNeededError(
                    "Expiries are contract months, but the table does not say on which day it was quoted",
                    "valuation_date",
                )
            others.insert(0, contract_months.dated(*found[0], setting, today, self.notes))
            self.dates |= {cell: date_readings(cell) for cell in set(others[0].cells) - self.dates.keys()}
        elif len(others) == 1 and not self.has_symbols and self.table.first("bid", "price", "last"):
            contract_months.warn_of_converted_months(
                Column(others[0].heading, self.cells_of(others[0])), self.notes
            )
        self.columns = others

    def _settle_expiries(self) -> None:
        if self.settings.expiry is not None:
            self.notes.settle("expiry", self.settings.expiry, GIVEN, "expiry")
        elif self.columns or self.has_symbols:
            column = max(self.columns, key=self._holds_dates, default=None)
            source = f"the column {column.heading}" if column and column.heading else "the grid's labels"
            count = (
                np.unique(self.symbols.expiry[self.symbols.is_known]).size
                if self.has_symbols or not column
                else sum(not is_missing(cell) for cell in self.cells_of(column))
            )
            self.notes.settle("expiries", count, "the symbols" if self.has_symbols else source, "columns")

    def years(self, today: datetime.date | None) -> tuple[Floats, datetime.date | None]:
        """Time to expiry, and the quote date, which a count of days beside the expiry dates can reveal."""
        if self.of_options:
            self._date_contract_months(today)
            self._settle_expiries()
        dates, others = None, [column for column in self.columns if not self._holds_dates(column)]
        if self._has_expiry_dates():
            timing = self._timing(today)
            dates, today = timing.dates, timing.today
        elif not others:
            dates = self._only_expiry(today)
        if dates is not None and today:
            return (dates - today.toordinal()) / 365.0, today
        no_date = SettingNeededError(
            "Expiries are dates, but the table does not say on which day it was quoted", "valuation_date"
        )
        if not others:
            raise no_date
        column = next((c for c in others if any(map(readings, c.cells[:50]))), others[0])
        counts, tenors = self._counts(column), of_each(tenor_years, column.cells)
        unit, source = self._unit(column, counts, dates) if not np.isnan(counts).all() else ("years", "")
        if source and self.of_options:
            self.notes.settle("expiry unit", unit, source, "expiry_unit")
        years = np.where(np.isnan(counts), tenors, in_years(counts, unit))
        is_whole_days = unit == "days" and not (counts % 1.0 > 0.0).any()
        self.is_dated = np.array([bool(self.dates[cell]) for cell in column.cells])
        self.is_dated |= np.isfinite(counts) & is_whole_days
        if any(self.dates[cell] for cell in self.cells_of(column)):
            if today is None:
                raise no_date
            years = np.where(np.isnan(years), (self.ordinals(column) - today.toordinal()) / 365.0, years)
        return years, today
