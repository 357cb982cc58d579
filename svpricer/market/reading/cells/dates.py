"""Dates and tenors in their usual spellings."""

import datetime
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from svpricer.errors import InputError, shown
from svpricer.market.reading.cells.numbers import readings
from svpricer.market.reading.cells.vocabulary import listed, ranked
from svpricer.market.reading.cells.words import unaccented
from svpricer.market.reading.settings import SettingNeededError

TIME_UNITS = {"days": (1, 365), "weeks": (7, 365), "months": (1, 12), "years": (1, 1)}
_MONTHS = {
    name[:length]: at % 12 + 1
    for at, names in enumerate(listed("months"))
    for name, _ in ranked(names)
    for length in (3, 4, len(name))
    if name[:length] != "jui"  # juin or juillet
}
_NAME, _DAY = rf"(?P<name>{'|'.join(sorted(_MONTHS, key=len, reverse=True))})", r"(?P<day>\d{1,2})"
_YEAR, _GAP, _ORDINAL = r"(?P<year>\d{4}|\d\d)(?![\d:])", r"[-/., ']{0,3}", r"(?:st|nd|rd|th)?"
_FIELDS = {
    "year": r"(?<!\d)(?P<year>\d{4}|\d\d)(?![\d:])",
    "long_year": r"(?<!\d)(?P<year>\d{4})",
    "era_year": r"(?P<year>\d{1,3})",
    "long_era_year": r"(?<![\d/])(?P<year>1[0-4]\d)",
    "month": r"(?P<month>\d\d?)(?!\d)",
    "day": rf"(?<!\d){_DAY}(?!\d)",
    "name": rf"{_NAME}\.?",
}


def _pattern(spelling: str) -> re.Pattern[str]:
    """From a language's file, which has fields in braces. A space may stand between any two parts."""
    parts = re.findall(r"\{(\w+)\}|([^{ ]+)", spelling)
    return re.compile(" ?".join(_FIELDS[field] if field else re.escape(text) for field, text in parts))


_ERAS = {_pattern(each): era["first_year"] - 1 for era in listed("eras") for each in era["dates"]}
_ENGLISH_SPELLINGS = [
    re.compile(pattern)
    for pattern in (
        rf"(?<!\d)(?P<year>\d{{4}})[-/. ](?P<month>\d{{1,2}})[-/. ]{_DAY}(?!\d)",
        rf"(?<![\d.])(?P<year>\d{{4}})[-/ ]?{_NAME}[-/ ]?{_DAY}(?![\d,]| \d{{4}})",
        # In 19-Apr-24 35, the month's name is not followed by a day and a year.
        rf"(?<![\d:]){_DAY}(?P<gap>[-/ ]?){_NAME}(?P=gap){_YEAR}(?![-/., ']+(?:19|20)\d\d\b|[-/]\d)",
        rf"(?<![a-z]){_NAME}{_GAP}{_DAY}{_ORDINAL}[-/., ']{{1,3}}{_YEAR}",
        rf"(?<!\d){_DAY}{_ORDINAL}{_GAP}{_NAME}{_GAP}{_YEAR}",
        rf"(?<![\d.])(?P<one>\d{{1,2}})(?P<mark>[-/.]) ?(?P<two>\d{{1,2}})(?P=mark) ?{_YEAR}",
        r"(?<![\d.])(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)(?!\d)",
    )
]
_SPELLINGS = [*_ERAS, *_ENGLISH_SPELLINGS[:-1], *map(_pattern, listed("dates")), _ENGLISH_SPELLINGS[-1]]
_MONTH_SPELLINGS = [
    *map(_pattern, listed("contract_months")),
    re.compile(rf"(?<![a-z]){_NAME}(?: de |[-. ']{{0,2}}){_YEAR}"),
    re.compile(r"(?<![\d.,])(?P<year>20\d\d)[-/]?(?P<month>0[1-9]|1[012])(?![\w.,/-])", re.ASCII),
]
_TENOR_PART = r"(\d+(?:[.,]\d+)?) ?(d(?:ays?)?|w(?:ks?|eeks?)?|m(?:os?|ths?|onths?)?|y(?:rs?|ears?)?) ?"
_CLOCK = re.compile(
    r"(\d\d?)(?::(\d\d)(?::(\d\d)(?:\.\d+)?)?|(?=\s?[ap]\.?m\b))(?:\s?([ap])\.?m\b\.?)?", re.IGNORECASE
)
_UNIX_UNITS = (1.0, 1e3, 1e6, 1e9)
_EXCEL_EPOCH, _UNIX_EPOCH = datetime.date(1899, 12, 30), datetime.date(1970, 1, 1)

DateReadings = dict[bool, datetime.date]
"""The date that a cell shows if the day comes first (True) and if the month does (False)."""


def calendar_date(year: int, month: int, day: int) -> datetime.date | None:
    try:
        return datetime.date(year if year >= 100 else year + (2000 if year < 80 else 1900), month, day)
    except ValueError:
        return None


def is_compact_stamp(number: float) -> bool:
    """Such as 20240315153000, which is no Unix time in any unit."""
    return 1.9e13 < number < 2.2e13


def _date_of_number(number: float) -> datetime.date | None:
    """An Excel serial, yyyymmdd with or without hhmmss, or Unix time in seconds down to nanoseconds."""
    if is_compact_stamp(number):
        number //= 1_000_000
    if 20_000 <= number < 80_000:
        return _EXCEL_EPOCH + datetime.timedelta(days=int(number))
    if 19_000_000 < number < 22_000_000:
        return calendar_date(int(number) // 10_000, int(number) // 100 % 100, int(number) % 100)
    for unit in _UNIX_UNITS:
        if 3e8 < number / unit < 5e9:
            return _UNIX_EPOCH + datetime.timedelta(days=number / unit // 86_400)
    return None


def _dates_matched(match: re.Match[str]) -> DateReadings:
    parts = match.groupdict()
    year = int(parts["year"]) + _ERAS.get(match.re, 0)
    if "one" in parts:
        one, two = int(parts["one"]), int(parts["two"])
        found = {True: calendar_date(year, two, one), False: calendar_date(year, one, two)}
        if parts["mark"] == "." and found[True]:  # dots are written day first
            found[False] = found[True] if found[False] else None
    else:
        month = _MONTHS[parts["name"]] if "name" in parts else int(parts["month"])
        found = dict.fromkeys((True, False), calendar_date(year, month, int(parts.get("day", 1))))
    return {order: date for order, date in found.items() if date}


def _first_match(spellings: list[re.Pattern[str]], text: str) -> re.Match[str] | None:
    return next(filter(None, (spelling.search(text) for spelling in spellings)), None)


def dates_in_text(text: str) -> DateReadings:
    """The first date anywhere in the text."""
    text = unaccented(text[:300]).lower()
    match = _first_match(_SPELLINGS, text) if re.search(r"\d", text) else None
    return _dates_matched(match) if match else {}


def dates_spelled(text: str) -> list[re.Match[str]]:
    """Every date in a text that has no accents or capitals, from left to right."""
    found = []
    while match := _first_match(_SPELLINGS, text):
        found += [match] if _dates_matched(match) else []
        text = text[: match.start()] + "#" * len(match[0]) + text[match.end() :]
    return sorted(found, key=lambda match: match.start())


def month_spelled(text: str) -> str | None:
    """The words that name a month with its year, in a text that has no accents or capitals."""
    return match[0] if (match := _first_match(_MONTH_SPELLINGS, text)) else None


def first_of_month(text: str) -> datetime.date | None:
    """For a text that names a month with its year, and says nothing else."""
    text = unaccented(text[:300]).lower().strip()
    match = _first_match(_MONTH_SPELLINGS, text)
    return _dates_matched(match).get(True) if match and match[0] == text else None


def is_month_name(word: str) -> bool:
    return word in _MONTHS


def date_readings(cell: object) -> DateReadings:
    """Empty if the cell is no date."""
    if isinstance(cell, np.datetime64):
        cell = cell.astype("datetime64[D]").item()
    date: datetime.date | None = None
    if isinstance(cell, datetime.date):
        date = datetime.date(cell.year, cell.month, cell.day) if cell == cell else None
    elif values := readings(cell):
        date = next(filter(None, map(_date_of_number, values.values())), None)
    elif isinstance(cell, str):
        return dates_in_text(cell)
    return dict.fromkeys((True, False), date) if date else {}


def is_unix_time(number: float) -> bool:
    return any(3e8 < number / unit < 5e9 for unit in _UNIX_UNITS)


def clock_in(text: str) -> tuple[int, str] | None:
    """The seconds since midnight of the first time in the text, such as 16:00 or 4 PM, and what follows."""
    if not (clock := _CLOCK.search(text[:300])):
        return None
    hour, minute, second = (int(part or 0) for part in clock.groups()[:3])
    if clock[4] and hour <= 12:
        hour = hour % 12 + 12 * (clock[4].lower() == "p")
    return (3600 * hour + 60 * minute + second, text[clock.end() : 300]) if minute < 60 else None


def minute_of_day(cell: object) -> float:
    """0 for a date without a time."""
    if number := max(readings(cell).values(), default=0.0):
        if is_compact_stamp(number):
            return number // 10_000 % 100 * 60 + number // 100 % 100
        seconds = next((number / unit for unit in _UNIX_UNITS if 3e8 < number / unit < 5e9), 86_400 * number)
        return seconds % 86_400 / 60
    return float(clock[0] // 60) if (clock := clock_in(str(cell))) else 0.0


def order_shown(found: Iterable[DateReadings]) -> bool | None:
    """Whether the day comes first, if these dates show it."""
    orders = {next(iter(each)) for each in found if len(each) == 1}
    if len(orders) > 1:
        raise InputError("Some dates have the day first and others the month; write them all as yyyy-mm-dd.")
    return next(iter(orders), None)


def settled_date(found: DateReadings, day_first: bool | None, what: str) -> datetime.date:
    """`what` names the cell in a message."""
    if day_first in found:
        return found[bool(day_first)]
    if day_first is not None:
        raise InputError(
            f"{what} is no date with the {'day' if day_first else 'month'} first; check day_first."
        )
    if len(set(found.values())) > 1:
        raise SettingNeededError(
            f"{what} could be {found[True]:%d %B %Y} or {found[False]:%d %B %Y}", "day_first", "to yes or no"
        )
    return next(iter(found.values()))


def date_argument(name: str, value: object, day_first: bool | None) -> datetime.date:
    if not (found := date_readings(value)):
        raise InputError(f"{name} is {shown(value)}, but must be a date, such as 2024-03-15.")
    if len(set(found.values())) == 1:
        return next(iter(found.values()))
    return settled_date(found, day_first, f"{name} {shown(value)}")


def tenor_years(cell: object) -> float | None:
    """3M, 1Y6M, 2 weeks or ON, in years; None for anything else."""
    text = unaccented(cell).strip().lower() if isinstance(cell, str) and len(cell) < 30 else ""
    if text in ("on", "o/n"):
        return 1 / 365
    if not re.fullmatch(f"(?:{_TENOR_PART})+", text):
        return None
    units = {name[0]: name for name in TIME_UNITS}
    parts = re.findall(_TENOR_PART, text)
    return float(sum(in_years(float(count.replace(",", ".")), units[unit[0]]) for count, unit in parts))


def in_years(count: Any, unit: str) -> Any:
    """For a number or an array. Dividing last makes 14 days and 2 weeks the same float."""
    periods, per_year = TIME_UNITS[unit]
    return count * periods / per_year
