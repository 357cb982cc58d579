"""Contract months, which name a month and a year but no day: APR 24, 2024-04, 202404 or ESJ4."""

import re
import unicodedata
from typing import NamedTuple

from svpricer.market.reading.cells.dates import date_readings

_CODES = "FGHJKMNQUVXZ"  # of futures, from January
_NAME, _GAP = r"(?P<name>[^\W\d_]{3,10})\.?", r"(?:[-/., ]{0,2}| DE )"
_MONTH, _YEAR, _SHORT = r"(?P<month>0?[1-9]|1[0-2])", r"(?P<year>(?:19|20)\d\d)", r"(?P<short>\d\d?)"
_SPELLINGS = [
    re.compile(pattern)
    for pattern in (
        rf"{_NAME}{_GAP}{_YEAR}",
        rf"{_YEAR}{_GAP}{_NAME}",
        rf"{_NAME} ?['\u2019](?P<year>\d\d)",
        rf"{_NAME}{_GAP}{_SHORT}",
        rf"{_SHORT}{_GAP}{_NAME}",
        _NAME,
        rf"{_YEAR}(?P<month>0[1-9]|1[0-2])",
        rf"{_YEAR}(?:[-/M]|\.(?=\d\d)| ?[\u5e74\ub144] ?){_MONTH} ?(?:[\u6708\uc6d4][\u9650\u4efd\ubb3c]?)?",
        rf"{_MONTH}[-/.]{_YEAR}",
        rf"{_MONTH}/{_SHORT}",
        rf"/?(?P<root>[A-Z]{{0,3}}|\d[A-Z]) ?(?P<code>[{_CODES}]) ?(?P<year>(?:20)?\d\d|\d)"
        r"(?: INDEX| COMDTY)?",
    )
]
_LIKE_A_STRIKE = re.compile(r"(?i)\s*[kx] ?\d")  # K25 is May 2025, and also a label of a strike


class ContractMonth(NamedTuple):
    month: int
    year: int | None = None
    """It is under 10 where only its last digit is written, and None where it is not written."""
    year_or_day: int | None = None
    """The 24 of APR 24."""
    root: str = ""


def _month_named(name: str) -> int | None:
    found = date_readings(f"1 {'JUL' if name == 'JLY' else name} 2000")  # CME writes JLY
    return found[True].month if found else None


def contract_month(cell: object) -> ContractMonth | None:
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    if not isinstance(cell, str | int) or len(text := str(cell).strip()) > 24:
        return None
    text = unicodedata.normalize("NFKC", text).upper()
    for match in filter(None, (spelling.fullmatch(text) for spelling in _SPELLINGS)):
        parts = match.groupdict()
        if "name" in parts:
            month = _month_named(parts["name"])
        else:
            month = _CODES.index(parts["code"]) + 1 if "code" in parts else int(parts["month"])
        if month:
            year = int(parts["year"]) + 2000 * (len(parts["year"]) == 2) if "year" in parts else None
            short = int(parts["short"]) if "short" in parts else None
            return ContractMonth(month, year, short, parts.get("root", ""))
    return None


def is_month_and_year(cell: object) -> bool:
    """Whether a cell is a contract month that no heading, such as May or F1, could be taken for."""
    found = contract_month(cell)
    return (
        found is not None
        and max(found.year or 0, found.year_or_day or 0) > 9
        and not _LIKE_A_STRIKE.match(str(cell))
    )
