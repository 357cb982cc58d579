"""A contract's dates as years from the day of valuation."""

import datetime
import math
from typing import Any

from svpricer.errors import InputError
from svpricer.market.calendar import Calendar, day_of
from svpricer.market.schedule import MOST_DATES, regular_dates


def is_dated(value: object) -> bool:
    return any(isinstance(each, datetime.date) for each in (value if isinstance(value, tuple) else (value,)))


def every(name: str, period: str, expiry: float) -> tuple[float, ...]:
    """Times a period apart, counted back from an expiry in years."""
    from svpricer.market.reading.dates import tenor_years

    if (count := math.ceil(expiry / (step := tenor_years(period) or math.inf) - 1e-9)) > MOST_DATES:
        raise InputError(f"{name} every {period} are past the limit of {MOST_DATES:,} dates.")
    return tuple(expiry - step * back for back in reversed(range(max(count, 1))))


def in_years(name: str, value: Any, expiry: Any, calendar: Calendar) -> Any:
    """A time or a schedule. What has passed is negative. A period's dates roll, but the expiry stays."""
    if isinstance(value, str):
        calendar.until("expiry", expiry)
        rolled = regular_dates(calendar.now or expiry, expiry, value, calendar.holidays)
        value = (*(day for day in rolled[:-1] if day_of(day) < day_of(expiry)), expiry)
    if isinstance(value, tuple):
        return tuple(in_years(name, each, expiry, calendar) for each in value)
    return calendar.until(name, value) if isinstance(value, datetime.date) else value


def with_past_fixings(
    values: dict[str, Any], schedule: str, passed: dict[str, int], earlier: int = 0
) -> dict[str, Any]:
    """Checks that `past_fixings` has a level for each date of a schedule that has passed, and `earlier` more.

    Today's fixing is today's spot, unless it is given too.
    """
    if not (count := passed.get(schedule, 0)):
        return values
    given, needed = len(values["past_fixings"]), count + earlier
    if given == needed + 1 and values[schedule][:1] == (0.0,):
        return values | {schedule: values[schedule][1:]}
    if given != needed:
        raise InputError(
            f"past_fixings has {given} levels, but needs {needed}, "
            f"since {count} of the dates in {schedule} have passed."
        )
    return values
