"""Dates whose day and month a spreadsheet has swapped.

A spreadsheet that expects the other order turns 05/10/2024 into the wrong date, and leaves 04/19/2024 as
text because it has no 19th month. The result looks well formed, so only the column as a whole shows the harm.
"""

import datetime
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

from svpricer.market.reading.cells.dates import DateReadings

SWAP_CAUSE = "a spreadsheet has probably swapped day and month"
_TOO_MANY_FOR_CHANCE = 8  # dates that fall into order, or off weekends, once they are swapped back
_GRACE = 7  # days for which a vendor may go on listing an expired option


def swapped(date: datetime.date) -> datetime.date:
    """The date itself, if its day cannot be a month."""
    return date.replace(month=date.day, day=date.month) if date.day <= 12 else date


def _mark(cell: object) -> str:
    """What parts the numbers of a date such as 04/19/2024; '' for any other spelling."""
    match = re.match(r"\s*\d{1,2}([-/.]) ?\d{1,2}\1", cell) if isinstance(cell, str) else None
    return match[1] if match else ""


def is_half_converted(dates: Mapping[object, DateReadings]) -> bool:
    """Whether just those dates that can be read both ways are spelled unlike the rest."""
    marks = {_mark(cell) for cell, found in dates.items() if len(found) == 1}
    either_way = {cell: found[True] for cell, found in dates.items() if len(found) == 2}
    return (
        len(marks) == 1
        and bool(either_way)
        and all(date.day <= 12 and _mark(cell) not in marks for cell, date in either_way.items())
    )


def _turns(dates: Sequence[datetime.date]) -> int:
    """The steps that go against the general direction."""
    rises = sum(later > earlier for earlier, later in pairwise(dates))
    return min(rises, len(dates) - 1 - rises)


def _weekends(dates: Iterable[datetime.date]) -> int:
    return sum(date.weekday() > 4 for date in dates)


def unswapped(dates: Mapping[object, DateReadings], order: bool | None) -> dict[object, datetime.date]:
    """Every cell's true date if the column was swapped, or else nothing. The cells are in the rows' order."""
    dates = {cell: found for cell, found in dates.items() if found}
    if any(order not in found and len(set(found.values())) > 1 for found in dates.values()):
        return {}
    read = {cell: found.get(bool(order)) or next(iter(found.values())) for cell, found in dates.items()}
    is_half = is_half_converted(dates)
    # Text that still shows both orders has been read in the order of the text around it.
    mended = {
        cell: date if is_half and len(set(dates[cell].values())) > 1 else swapped(date)
        for cell, date in read.items()
    }
    if mended == read:
        return {}
    before, after = (list(dict.fromkeys(each.values())) for each in (read, mended))
    ordered, workdays = _turns(before) - _turns(after), _weekends(before) - _weekends(after)
    if is_half:
        return mended if ordered + workdays >= 0 else {}
    is_sorted, is_on_workdays = ordered > 0 and not _turns(after), workdays > 0 and not _weekends(after)
    is_monthly = len(before) > 12 and all(date.day == 1 for date in after)
    is_shown = (
        (is_sorted and (is_on_workdays or (len(after) >= _TOO_MANY_FOR_CHANCE and workdays >= 0)))
        or (is_on_workdays and workdays >= _TOO_MANY_FOR_CHANCE)
        or (is_monthly and all(date.month == 1 for date in before))
    )
    return mended if is_shown else {}


def swap_caution(heading: str, mended: Mapping[object, datetime.date]) -> str:
    date = next(date for date in mended.values() if swapped(date) != date)
    return (
        f"In {heading or 'the dates'}, {SWAP_CAUSE} where the day is 12 or less. They are swapped back, so "
        f"that {swapped(date)} is read as {date}; check that against the original file."
    )


def possible_quote_dates(date: datetime.date, first_expiry: float) -> list[datetime.date]:
    """Of a date that may be swapped, the readings on which the options were still listed, likeliest first."""
    listed = [day for day in {date, swapped(date)} if day.toordinal() <= first_expiry + _GRACE]
    return sorted([day for day in listed if day.weekday() < 5] or listed, reverse=True)


def long_expired(years: float) -> bool:
    return 365.0 * years < -_GRACE
