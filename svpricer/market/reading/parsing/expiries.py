"""Each quote's time to expiry."""

import contextlib
import datetime

import numpy as np

from svpricer.errors import InputError
from svpricer.market.reading.cells.columnwise import of_each
from svpricer.market.reading.cells.dates import (
    TIME_UNITS,
    date_readings,
    dates_in_text,
    in_years,
    settled_date,
    tenor_years,
)
from svpricer.market.reading.cells.numbers import is_missing, readings
from svpricer.market.reading.checking.days_left import TimeLeft
from svpricer.market.reading.checking.restated import agreed_expiries, nominal_saturdays
from svpricer.market.reading.checking.swaps import is_half_converted
from svpricer.market.reading.checking.timing import Timing
from svpricer.market.reading.finding.table import Column
from svpricer.market.reading.finding.titles import title_date
from svpricer.market.reading.naming.headers import time_unit_named, words_of
from svpricer.market.reading.parsing import contract_months
from svpricer.market.reading.parsing.expiry_dates import checked_expiry_dates
from svpricer.market.reading.parsing.table_dates import TableDates
from svpricer.market.reading.settings import GIVEN, SettingNeededError
from svpricer.numerics.arrays import Floats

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
    return next((unit for unit in TIME_UNITS if unit in "".join(words)), time_unit_named(heading))


class Calendar(TableDates):
    """Turns a table's dates, contract months, tenors and counts into years."""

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
            usual = checked_expiry_dates(self.table.month_rule or None, None).rule
            others.insert(0, contract_months.dated(*found[0], setting, today, self.notes, usual))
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
            source = source.replace("the column the ", "the ")  # a column made from titles says so itself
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
