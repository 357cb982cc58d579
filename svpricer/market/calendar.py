"""Times that are given as dates, and the years that they stand for (ACT/365)."""

import datetime
from typing import Any, NamedTuple

import numpy as np

from svpricer.errors import InputError, shown

Moment = datetime.date
"""A date, or a `datetime` if it has a time of day."""
_YEAR = datetime.timedelta(days=365)
_FORMS = "years, a tenor such as 3M, or a date such as 2025-03-21 or 2025-03-21 16:00"


def _moment_in(text: str) -> datetime.datetime | None:
    from svpricer.market.reading.cells import dates, numbers

    if numbers.readings(text):  # a number is never taken for a date
        return None
    try:
        return datetime.datetime.fromisoformat(text.strip())
    except ValueError:
        if len(found := set(dates.date_readings(text).values())) > 1:
            raise InputError(f"{shown(text)} could be either of two dates; write it as yyyy-mm-dd.") from None
    if not found:
        return None
    midnight = datetime.datetime.combine(found.pop(), datetime.time())
    return midnight + datetime.timedelta(minutes=dates.minute_of_day(text))


def as_moment(value: Any) -> Moment | None:
    """The date that a value is or spells, or None. Midnight without a zone counts as no time of day."""
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]").item()
    elif isinstance(value, str):
        value = _moment_in(value)
    if not isinstance(value, datetime.date) or value != value:
        return None
    if isinstance(value, datetime.datetime) and (value.tzinfo or value.time() != datetime.time()):
        return datetime.datetime.combine(value.date(), value.timetz())
    return day_of(value)


def checked_moment(name: str, value: object) -> Moment:
    if (moment := as_moment(value)) is None:
        raise InputError(f"{name} is {shown(value)}, but must be a date, such as 2025-03-21.")
    return moment


def day_of(moment: Moment) -> datetime.date:
    return datetime.date(moment.year, moment.month, moment.day)


def years_or_moment(name: str, value: Any) -> Any:
    """A tenor as years, a date as a `Moment`, and anything else as it is."""
    if isinstance(value, str):
        from svpricer.market.reading.cells.dates import tenor_years

        if (years := tenor_years(value)) is not None:
            return years
    if not isinstance(value, str | datetime.date | np.datetime64):
        return value
    if (moment := as_moment(value)) is None:
        raise InputError(f"{name} is {shown(value)}, but must be {_FORMS}.")
    return moment


class Calendar(NamedTuple):
    """The moment of valuation, if it is known, and the holidays that schedules roll off."""

    now: Moment | None = None
    holidays: frozenset[datetime.date] = frozenset()

    def _now(self, name: str, moment: Moment) -> Moment:
        if self.now is None:
            raise InputError(f"{name} is the date {moment}, so the market needs a valuation_date.")
        return self.now

    def until(self, name: str, moment: Moment, from_its_start: bool = False) -> float:
        """The years up to a moment, which are negative if it has passed.

        A date without a time of day is a whole number of days away, unless it counts `from_its_start`.
        """
        now = self._now(name, moment)
        if not (isinstance(moment, datetime.datetime) or from_its_start):
            if isinstance(now, datetime.datetime) and name == "expiry" and moment == now.date():
                raise InputError(
                    f"expiry is today, {moment}, so it needs a time of day as the valuation has."
                )
            return (moment - day_of(now)) / _YEAR
        zones = [getattr(each, "tzinfo", None) for each in (now, moment)]
        start, end = (
            each
            if isinstance(each, datetime.datetime)
            else datetime.datetime.combine(each, datetime.time(), zones[0] or zones[1])
            for each in (now, moment)
        )
        if (start.tzinfo is None) != (end.tzinfo is None):
            raise InputError(
                f"Only one of {name} and the valuation_date has a time zone; give both or neither."
            )
        if start.tzinfo:  # two times in one zone would otherwise differ as its clocks do
            start, end = start.astimezone(datetime.UTC), end.astimezone(datetime.UTC)
        return (end - start) / _YEAR

    def ahead(self, name: str, value: Any) -> Any:
        """Years, from any way of giving a time that must not have passed. Numbers stay as they are."""
        if not isinstance(value := years_or_moment(name, value), datetime.date):
            return value
        if (years := self.until(name, value)) < 0.0:
            raise InputError(f"{name} is {value}, which has passed: the valuation_date is {self.now}.")
        return years

    def all_ahead(self, name: str, values: Any) -> Any:
        """As `ahead`, for an array."""
        try:
            array = np.asarray(values)
        except ValueError:
            return values
        if array.dtype.kind not in "OUM":
            return array
        array = array if array.dtype.kind == "M" else np.asarray(values, object)
        years = {each: self.ahead(name, each) for each in dict.fromkeys(array.flat)}
        return np.array([years[each] for each in array.flat], object).reshape(array.shape)


NO_CALENDAR = Calendar()
