"""The dates of a price history: their order, their frequency and their gaps."""

import re

import numpy as np
import pandas as pd

from svpricer.errors import InputError, shown
from svpricer.market.periods import TRADING_DAYS
from svpricer.market.reading.cells.dates import (
    DateReadings,
    date_readings,
    first_of_month,
    order_shown,
    settled_date,
)
from svpricer.market.reading.cells.numbers import is_missing
from svpricer.market.reading.checking.swaps import is_half_converted, swap_caution, unswapped
from svpricer.market.reading.finding.table import Column, RawTable
from svpricer.market.reading.settings import Notes
from svpricer.numerics.arrays import Floats

_LONGEST_CLOSURE = 10  # calendar days
_USUAL_FREQUENCIES = (365.0, TRADING_DAYS, 52.0, 26.0, 12.0, 4.0, 1.0)
_EPOCH = 719_163  # the ordinal of 1970-01-01


def day_readings(cell: object) -> DateReadings:
    """A month written as 2020-01, 202001 or Jan 2020 is its first day."""
    if found := date_readings(cell):
        return found
    text = str(cell).strip().removesuffix(".0")
    if match := re.fullmatch(r"((?:1[89]|20)\d\d)[-/M]?(\d\d)", text):
        return date_readings(f"{match[1]}-{match[2]}-01")
    if not text.isascii() and (month := first_of_month(text)):
        return date_readings(month)
    return date_readings(f"1 {text}") if re.fullmatch(r"[^\W\d]{3,10}[- ]\d{4}", text) else {}


def day_order(column: Column | None, day_first: bool | None) -> bool | None:
    if column is None or day_first is not None:
        return day_first
    return order_shown(map(date_readings, set(column.cells)))


def day_numbers(table: RawTable, column: Column, told: bool | None, notes: Notes) -> Floats:
    """Days since 1970; NaN where the cell is blank. `told` is the setting day_first."""
    dates = {cell: day_readings(cell) for cell in dict.fromkeys(column.cells)}
    day_first = order_shown(dates.values()) if told is None else told
    if (told is None or is_half_converted(dates)) and (mended := unswapped(dates, day_first)):
        notes.cautions.append(swap_caution(column.heading, mended))
        dates |= {cell: dict.fromkeys((True, False), date) for cell, date in mended.items()}
    days: dict[object, float] = {}
    for cell, found in dates.items():
        if not found and not is_missing(cell):
            raise InputError(f"{table.where(column, cell)}{shown(cell)} is not a date.")
        days[cell] = settled_date(found, day_first, shown(cell)).toordinal() - _EPOCH if found else np.nan
    return np.array([days[cell] for cell in column.cells], float)


def in_date_order(frame: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """`frame` has the columns `row` and `day`."""
    if frame["day"].isna().any():
        raise InputError(f"Row {frame['row'][frame['day'].isna()].iloc[0]} has a value but no date.")
    if len(frame) > 1 and frame["day"].is_monotonic_decreasing:
        notes.inferred.append("The rows were newest first.")
    elif not frame["day"].is_monotonic_increasing:
        notes.inferred.append("The rows were put in order of date.")
    distinct = frame.drop_duplicates(frame.columns.drop("row")).sort_values("day", kind="stable")
    if len(distinct) < len(frame):
        notes.inferred.append(f"Repeated rows left out: {len(frame) - len(distinct)}.")
    if len(twice := distinct["row"][distinct["day"].duplicated(keep=False)]):
        raise InputError(
            f"Rows {twice.iloc[0]} and {twice.iloc[1]} have the same date and different values; "
            "keep one row a day of one underlying."
        )
    return distinct.set_axis(pd.DatetimeIndex(pd.to_datetime(distinct["day"], unit="D"), name="date"))


def frequency_and_spans(days: Floats, given: float | None, notes: Notes) -> tuple[float, Floats]:
    """Periods per year, and the periods that each row is from the last: 1, except across a long gap."""
    steps = np.diff(days)
    usual = float(np.median(steps))
    is_gap = steps > max(_LONGEST_CLOSURE, 3.0 * usual)
    ordinary = steps[~is_gap]
    periods = observed = 365.25 / ordinary.mean()
    nearest = min(_USUAL_FREQUENCIES, key=lambda each: abs(np.log(observed / each)))
    if usual < 3.0 and np.is_busday(days.astype("datetime64[D]")).all():
        nearest = TRADING_DAYS
    # A few holidays more or fewer say nothing in a short sample.
    if abs(observed / nearest - 1.0) < 0.05 + 4.0 / ordinary.size:
        periods = nearest
    elif given is None:
        periods = float(max(round(observed), 1))
        notes.cautions.append(
            f"The dates come {periods:g} to a year, and vols are scaled by that; if it is wrong, "
            "fill in the missing days or set periods_per_year."
        )
    periods = given or periods
    if is_gap.any():
        first = days[1:][is_gap][0].astype("datetime64[D]")
        notes.inferred.append(
            f"Long gaps: {is_gap.sum()}, the first ending {first}. "
            "Only the Heston filter uses a return across one."
        )
    return periods, np.r_[1.0, np.where(is_gap, np.maximum(np.round(steps * periods / 365.25), 2.0), 1.0)]


def frequency_of(labels: object, notes: Notes) -> float:
    """Periods per year of a Series, from its index if that holds dates."""
    if not isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex) or len(labels) < 2:
        return TRADING_DAYS
    stamps = labels.to_timestamp() if isinstance(labels, pd.PeriodIndex) else labels.tz_localize(None)
    days = np.sort(stamps.to_numpy().astype("datetime64[D]")).astype(np.int64)
    if not np.diff(days).all():
        raise InputError("The returns have several to a day; set periods_per_year.")
    return frequency_and_spans(days.astype(float), None, notes)[0]
