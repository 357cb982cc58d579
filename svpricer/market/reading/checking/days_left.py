"""A column of the time left, compared with the expiry dates and the quote date that it should join."""

from itertools import product
from typing import NamedTuple

import numpy as np

from svpricer.market.periods import TRADING_DAYS
from svpricer.market.reading.cells.dates import TIME_UNITS, in_years
from svpricer.market.reading.checking.restated import date_of
from svpricer.market.reading.checking.swaps import swapped
from svpricer.numerics.arrays import Flags, Floats

_EPOCH = 719_163  # the ordinal of 1970-01-01
_DAY_COUNTS = 0.016  # years of 360 days against years of 365, and a little more
_HOLIDAYS = 0.07  # of the weekdays, in the markets that have the most
_LABEL_SHARE, _LABEL_DAYS = 0.25, 20.0  # a label such as 3M may stand for the nearest listed expiry
_LONGEST = 36_600.0  # days


class TimeLeft(NamedTuple):
    heading: str
    counts: Floats
    unit: str | None
    """None where nothing says what is counted, and 'tenor' for labels such as 3M, in years."""


class Match(NamedTuple):
    """How well one quote date and one way of counting explain each record."""

    start: float
    unit: str
    by_trading_days: bool
    agrees: Flags
    if_swapped: Flags
    """Those that agree only with the expiry's day and month swapped."""

    @property
    def disputed(self) -> Flags:
        return ~(self.agrees | self.if_swapped)


def swapped_ordinals(dates: Floats) -> Floats:
    days, places = np.unique(dates, return_inverse=True)
    return np.array([swapped(date_of(day)).toordinal() if day > 0 else np.nan for day in days], float)[places]


def _as_days(ordinals: Floats | float) -> "np.ndarray[tuple[int, ...], np.dtype[np.datetime64]]":
    return (np.asarray(ordinals).astype(np.int64) - _EPOCH).astype("datetime64[D]")


def _calendar_days(counts: Floats, unit: str) -> Floats:
    days: Floats = 365.0 * in_years(counts, "years" if unit == "tenor" else unit)
    return days


def _agrees(dates: Floats, counts: Floats, start: float, unit: str, by_trading_days: bool) -> Flags:
    days, stated = dates - start, _calendar_days(counts, unit)
    if unit == "tenor":
        return np.abs(stated - days) <= _LABEL_DAYS + _LABEL_SHARE * days
    if by_trading_days:
        days = np.busday_count(_as_days(start), _as_days(dates)).astype(float)
        stated = counts if unit == "days" else TRADING_DAYS * counts
    # A count may take in both ends, may run to the hour, and is rounded to the digits that it shows.
    step = next((10.0**-digits for digits in range(4) if np.allclose(counts, counts.round(digits), 0)), 0.0)
    slack = 1.01 if unit == "days" and step == 1.0 else 1.5 + 365.0 * in_years(step, unit)
    share = _HOLIDAYS if by_trading_days else 0.0 if unit == "days" else _DAY_COUNTS
    # Vendors stop the count at 0 once an option has expired.
    return (np.abs(stated - days) <= slack + share * np.abs(days)) | ((days < 0.0) & (counts == 0.0))


def _starts(dates: Floats, counts: Floats, unit: str, by_trading_days: bool) -> list[float]:
    """The quote dates that the nearest expiries imply, since any error in the count is least there."""
    nearest = np.argsort(np.where(counts > 0.0, counts, np.inf))[:4]
    ends = np.r_[dates[nearest], swapped_ordinals(dates[nearest])]
    days = np.tile(_calendar_days(counts[nearest], unit), 2).round().clip(-_LONGEST, _LONGEST)
    if by_trading_days and unit == "days":
        ends = np.busday_offset(_as_days(ends), -days.astype(int), "backward").astype(float) + _EPOCH
        days = np.zeros(days.size)
    return [start for start in dict.fromkeys((ends - days).tolist()) if _LONGEST < start < 2 * _EPOCH]


def best_match(left: TimeLeft, dates: Floats, today: float | None) -> Match | None:
    """From `today`, or else from whichever day explains most. A record that lacks either fact agrees."""
    known = np.isfinite(dates + left.counts)
    if not known.any():
        return None
    pairs, places = np.unique(dates[known] + 1j * left.counts[known], return_inverse=True)
    ends, counts, turned = pairs.real, pairs.imag, swapped_ordinals(pairs.real)
    ways = product((False, True), [left.unit] if left.unit else TIME_UNITS)
    matches = []
    for by_trading_days, unit in ways:
        if by_trading_days and unit not in ("days", "years"):
            continue
        for start in _starts(ends, counts, unit, by_trading_days) if today is None else [today]:
            agrees, other = (_agrees(each, counts, start, unit, by_trading_days) for each in (ends, turned))
            matches.append(Match(start, unit, by_trading_days, agrees, other & ~agrees))
    if not matches:
        return None
    best = min(matches, key=lambda match: (match.disputed.sum(), match.if_swapped.sum()))
    agrees, if_swapped = ~known, np.zeros(known.size, bool)
    agrees[known], if_swapped[known] = best.agrees[places], best.if_swapped[places]
    return best._replace(agrees=agrees, if_swapped=if_swapped)
