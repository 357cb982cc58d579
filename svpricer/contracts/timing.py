"""A contract's dates as years from the day of valuation."""

import datetime
import math
from typing import Any

from svpricer.errors import InputError
from svpricer.market.calendar import Calendar, Moment, day_of
from svpricer.market.schedule import MOST_DATES, regular_dates

FROM = " from "
"""It joins a period to the day on which its schedule started."""
_STUB = datetime.timedelta(
    days=7
)  # so short a first period of a monthly or longer schedule is part of the next


class Spent(tuple[float, ...]):
    """A schedule whose dates have all passed."""


def is_dated(value: object) -> bool:
    if isinstance(value, str):
        return FROM in value
    return any(isinstance(each, datetime.date) for each in (value if isinstance(value, tuple) else (value,)))


def every(name: str, period: str, expiry: float, counts_dates: bool) -> tuple[float, ...]:
    """Times a period apart, counted back from an expiry in years."""
    from svpricer.market.reading.cells.dates import tenor_years

    if is_dated(period):
        raise InputError(f"{name} starts from a date, so the expiry must be a date too.")
    step, stub = tenor_years(period) or math.inf, _STUB.days / 365 * (counts_dates and period[-1] in "MY")
    if (count := math.ceil((expiry - stub) / step - 1e-9)) > MOST_DATES:
        raise InputError(f"{name} every {period} are past the limit of {MOST_DATES:,} dates.")
    return tuple(expiry - step * back for back in reversed(range(max(count, 1))))


def _regular(text: str, expiry: Moment, calendar: Calendar, counts_dates: bool) -> list[Moment]:
    """A period's dates roll, but the expiry stays. Without a start of its own, a schedule starts today."""
    (period, _, started), today = text.partition(FROM), day_of(calendar.now or expiry)
    if started or counts_dates:
        start = datetime.date.fromisoformat(started) if started else today
        days = regular_dates(start + _STUB * (period[-1] in "MY"), expiry, period, calendar.holidays)
    else:  # a date just before today may have rolled to today or later
        days = regular_dates(today - 2 * _STUB, expiry, period, calendar.holidays)
        days = [day for day in days[:-1] if calendar.until("A date", day) >= 0.0] + days[-1:]
    return [*(day for day in days[:-1] if day_of(day) < day_of(expiry)), expiry]


def in_years(name: str, value: Any, expiry: Any, calendar: Calendar, counts_dates: bool = False) -> Any:
    """A time or a schedule. What has passed is negative."""
    if isinstance(value, str):
        value = tuple(_regular(value, expiry, calendar, counts_dates))
    if isinstance(value, tuple):
        return tuple(in_years(name, each, expiry, calendar) for each in value)
    if not isinstance(value, datetime.date):
        return value
    # Where only one of the two has a time of day, a date on the expiry's day is the expiry.
    is_last = (
        isinstance(expiry, datetime.date)
        and type(value) is not type(expiry)
        and day_of(value) == day_of(expiry)
    )
    return calendar.until(name, expiry if is_last else value)


def with_past_fixings(
    values: dict[str, Any], schedule: str, passed: dict[str, int], earlier: int = 0
) -> dict[str, Any]:
    """Checks that `past_fixings` has a level for each date of a schedule that has passed, and `earlier` more.

    Today's fixing is today's spot, unless it is given too.
    """
    count, given = passed.get(schedule, 0), len(values["past_fixings"])
    if (
        given == (needed := count + earlier) + 1
        and isinstance(dates := values[schedule], tuple)
        and dates[:1] == (0.0,)
    ):
        return values | {schedule: dates[1:] or Spent()}
    if count and given != needed:
        raise InputError(
            f"past_fixings has {given} levels, but needs {needed}, "
            f"since {count} of the dates in {schedule} have passed."
        )
    return values
