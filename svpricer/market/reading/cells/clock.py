"""Times of day and time zones in their usual spellings."""

import datetime
import re
from zoneinfo import ZoneInfo

from svpricer.market.reading.cells.dates import clock_in, is_unix_time, minute_of_day
from svpricer.market.reading.cells.numbers import readings

NEW_YORK = ZoneInfo("America/New_York")
# People write EST all the year round, so a letter code stands for its place and not for one offset.
_PLACES = {
    "America/New_York": "ET EST EDT",
    "America/Chicago": "CT CST CDT",
    "America/Denver": "MT MST MDT",
    "America/Los_Angeles": "PT PST PDT",
    "Europe/London": "BST",
    "Europe/Berlin": "CET CEST MEZ MESZ",
    "Asia/Kolkata": "IST",
    "Asia/Hong_Kong": "HKT SGT",
    "Asia/Tokyo": "JST",
    "UTC": "UTC GMT Z",
}
_CODES = {code: place for place, codes in _PLACES.items() for code in codes.split()}
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+])([01]?\d)(?::?([0-5]\d))?(?!\d)")


def zone_in(text: str) -> datetime.tzinfo | None:
    """From the start of the text: ET, GMT+2, -05:00 or Europe/Berlin."""
    text = text.strip(" (")
    if offset := _OFFSET.match(text):
        span = datetime.timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return datetime.timezone(span if offset[1] == "+" else -span)
    if not (word := re.match(r"[A-Za-z_]+(/[A-Za-z_]+)*", text)):
        return None
    try:
        return ZoneInfo(word[0] if word[1] else _CODES[word[0].upper()])
    except (KeyError, ValueError, OSError):
        return None


def words_after_clock(cell: object) -> str:
    """What stands where a zone would."""
    found = clock_in(cell) if isinstance(cell, str) else None
    return found[1].strip(" ()") if found else ""


def time_of_day(cell: object) -> datetime.time | None:
    """To the second, with any zone that the cell states. Midnight counts as no time of day."""
    if isinstance(cell, datetime.datetime | datetime.time):
        zone = cell.tzinfo if cell == cell else None
        seconds = (
            3600 * cell.hour + 60 * cell.minute + cell.second + cell.microsecond / 1e6 if cell == cell else 0
        )
    elif numbers := readings(cell):
        zone = datetime.UTC if is_unix_time(max(numbers.values())) else None
        seconds = 60.0 * minute_of_day(cell)
    elif found := clock_in(str(cell)):
        seconds, zone = found[0], zone_in(found[1])
    else:
        return None
    if not 0 < (seconds := round(seconds)) < 86_400:
        return None
    return datetime.time(seconds // 3600, seconds // 60 % 60, seconds % 60, tzinfo=zone)


def on_clock(day: datetime.date, time: datetime.time, zone: datetime.tzinfo | None) -> datetime.datetime:
    """What the clocks of `zone` show at that moment. Without both zones, the time stands as it is."""
    moment = datetime.datetime.combine(day, time)
    return (moment.astimezone(zone) if zone and time.tzinfo else moment).replace(tzinfo=None)
