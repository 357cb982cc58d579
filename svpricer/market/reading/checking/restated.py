"""A contract's terms, where both its symbol and a column state them.

The symbol is the safer: a spreadsheet rewrites dates and numbers, but leaves a symbol alone.
"""

import datetime
import re
from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from svpricer.market.reading.cells.dates import calendar_date
from svpricer.market.reading.cells.numbers import is_percent, readings
from svpricer.market.reading.cells.symbols import KINDS, Symbols
from svpricer.market.reading.checking.swaps import SWAP_CAUSE, swapped
from svpricer.market.reading.finding.table import Column, RawTable
from svpricer.market.reading.settings import Notes, SettingNeededError
from svpricer.numerics.arrays import Flags, Floats

_LAST_SATURDAY = datetime.date(2015, 12, 19)  # since then US monthly options have been dated on the Friday
_COIN_SYMBOL = re.compile(r"(?i)\d[-_][CP](?:-USDT)?\s*$")
_PADDED_STRIKE = re.compile(r"(?i)\d{6}[CP]\d{8}\s*$")


def date_of(ordinal: float) -> datetime.date:
    return datetime.date.fromordinal(int(ordinal))


def rows_named(rows: list[int], is_meant: Flags) -> str:
    """Such as '12 rows, the first being row 5'."""
    meant = np.unique(np.array(rows)[is_meant])
    return f"row {meant[0]}" if meant.size == 1 else f"{meant.size:,} rows, the first being row {meant[0]}"


def _symbols_match(table: RawTable, pattern: re.Pattern[str]) -> bool:
    column = table.first("symbol")
    return column is not None and any(pattern.search(str(cell)) for cell in column.cells[:50])


def has_coin_symbols(table: RawTable) -> bool:
    return _symbols_match(table, _COIN_SYMBOL)


def has_occ_symbols(table: RawTable) -> bool:
    return _symbols_match(table, _PADDED_STRIKE)


def nominal_saturdays(table: RawTable, dates: Floats, *, of_symbols: bool) -> Flags:
    """The expiries dated on the Saturday after a third Friday, in a market that is shut at weekends."""
    weekend = [day for day in map(date_of, np.unique(dates[dates > 0])) if day.weekday() > 4]
    if has_coin_symbols(table) or any(d.weekday() > 5 or not 16 <= d.day <= 22 for d in weekend):
        weekend = []
    return np.isin(dates, [day.toordinal() for day in weekend if of_symbols or day <= _LAST_SATURDAY])


def _caution(table: RawTable, column: Column, differs: Flags, values: Callable[[int], str]) -> str:
    place = rows_named(table.rows, differs)
    heading = column.heading or "The first column"
    return f"{heading} disagrees with the symbols in {place}: {values(int(differs.argmax()))}"


def _year_last(date: datetime.date) -> datetime.date | None:
    """What a symbol's six digits mean if they start with the day."""
    return calendar_date(date.day, date.month, date.year % 100)


def agreed_expiries(
    table: RawTable, column: Column, stated: Floats, of_symbols: Floats, notes: Notes
) -> tuple[Floats, bool]:
    """Each expiry as an ordinal, and whether the column has day and month swapped."""
    both = np.isfinite(stated + of_symbols)
    pairs = {(date_of(x.real), date_of(x.imag)) for x in pd.unique(stated[both] + 1j * of_symbols[both])}
    clashes = {(day, own) for day, own in pairs if day != own}
    if clashes and all(day == _year_last(own) for day, own in pairs):
        note = f"The symbols' dates start with the day, as {column.heading} shows."
        notes.settle("symbols' dates", "day first", f"the column {column.heading}", note=note)
        return stated, False
    saturdays = nominal_saturdays(table, of_symbols, of_symbols=True)
    # Beside such a Saturday a column gives the Friday, or the Thursday if that is a holiday.
    is_last_day = saturdays & np.isin(of_symbols - stated, (1, 2))
    differs = both & (stated != of_symbols) & ~is_last_day
    is_swapped = any(swapped(day) == own for day, own in clashes)
    if differs.any():
        told = _caution(
            table, column, differs, lambda at: f"{date_of(stated[at])} against {date_of(of_symbols[at])}"
        )
        notes.cautions.append(f"{told}{f'; {SWAP_CAUSE}' * is_swapped}. The symbols' expiries are used.")
    return np.where(np.isnan(of_symbols) | is_last_day, stated, of_symbols), is_swapped


def _cut_short(stated: Floats, own: Floats) -> Flags:
    """Where a symbol has only the first digits of the strike, as in a narrow column of Bloomberg's."""
    pairs = zip(stated.tolist(), own.tolist(), strict=True)
    return np.array(
        [whole > part and f"{whole:.10g}".startswith(f"{part:.10g}") for whole, part in pairs], bool
    )


def agreed_strikes(table: RawTable, symbols: Symbols, is_scaled: bool, notes: Notes) -> Floats:
    """`is_scaled` says that the user has set a factor on the column's strikes."""
    own = symbols.strike
    if (column := table.first("strike", "moneyness")) is None:
        return own
    try:
        stated = table.numbers(column)
    except SettingNeededError:  # 1,800 may be either of two numbers, and the symbols say which
        if all(strike in readings(cell).values() for cell, strike in zip(column.cells, own, strict=True)):
            return own
        raise
    both = (stated > 0.0) & (own > 0.0)
    if (stated == own).all():
        return stated
    if not both.any() or table.first("strike") is None or any(map(is_percent, set(column.cells))):
        return stated
    if not has_occ_symbols(table) and (is_cut := _cut_short(stated, own)).any():
        own = np.where(is_cut, np.nan, own)
        notes.settle("strikes beside shorter symbols", "the column's", f"the column {column.heading}")
        if not (both := both & ~is_cut).any():
            return stated
    # Either may be in thousandths. Only a symbol padded to eight digits is sure of its unit.
    power = float(np.median(np.log10(stated[both] / own[both])))
    is_unit = abs(power - round(power)) < 1e-9
    if is_unit and (power > 0.0 or is_scaled or not has_occ_symbols(table)):
        own = np.round(own * 10.0 ** round(power), 9)
    differs = np.isfinite(stated + own) & ~np.isclose(stated, own, rtol=1e-6, atol=1e-3)
    if differs.any():
        told = _caution(table, column, differs, lambda at: f"{stated[at]:.10g} against {own[at]:.10g}")
        notes.cautions.append(f"{told}. The symbols' strikes are used.")
    return np.where(differs | np.isnan(stated), own, stated)


def agreed_kinds(
    table: RawTable, column: Column, stated: NDArray[np.int8], symbols: Symbols, notes: Notes
) -> NDArray[np.int8]:
    """Each kind as its place in KINDS."""
    # A call beside a put may share the one symbol that their row has.
    terms = (np.array(table.rows), symbols.kind, symbols.expiry, symbols.strike)
    as_before = np.logical_and.reduce([each[1:] == each[:-1] for each in terms])
    own = np.where(np.append(as_before, False) | np.append(False, as_before), stated, symbols.kind)
    differs = (stated > 0) & (own > 0) & (stated != own)
    if differs.any():
        told = _caution(
            table, column, differs, lambda at: f"a {KINDS[stated[at]]} against a {KINDS[own[at]]}"
        )
        notes.cautions.append(f"{told}. The symbols' types are used.")
    return np.where(own > 0, own, stated)
