"""Symbols that only a whole column makes sense of: those with a month but no day, and bare OPRA codes.

By itself, AB2404C350 may be a call of April 2024, or an OPRA code for one of 4 March.
"""

import re
from collections.abc import Iterable
from typing import NamedTuple

from svpricer.market.reading.cells.symbols import parse_symbol

_MONTH, _STRIKE = r"(?:20)?(?P<month>\d\d(?:0[1-9]|1[0-2]))", r"(?P<strike>\d[\d,]*(?:\.\d+)?)"
_BY_MONTH = [
    re.compile(pattern)
    for pattern in (
        rf"(?P<root>[A-Z]{{1,2}}){_MONTH}-?(?P<kind>[CP])-?{_STRIKE}(?:\.[A-Z]{{2,5}})?",
        # A dividend changes the strike and the letter M, but not the digits.
        rf"(?P<root>\d{{6}})(?P<kind>[CP]){_MONTH}(?:M(?P<thousandths>\d{{5,6}})|[A-L]\d{{5,6}}|M\d+[A-L])",
        rf"(?P<root>[^\W\d]\w*) (?P<kind>[CP]) (?=20\d{{4}} ){_MONTH} +{_STRIKE}(?: ?\(.*\))?",
    )
]
_OPRA = re.compile(r"[A-Z]{1,5}\d{4}[A-X]\d{1,5}(?:\.\d+)?")
_LONGEST = 40


class Terms(NamedTuple):
    root: str
    expiry: object
    """A date, or a contract month such as 202404."""
    kind: str
    strike: float | None


def _by_month(text: str) -> Terms | None:
    if not (match := next(filter(None, (spelling.fullmatch(text) for spelling in _BY_MONTH)), None)):
        return None
    parts, strike = match.groupdict(), None
    if digits := parts.get("thousandths"):
        strike = int(digits) / 1000
    elif digits := parts.get("strike"):
        strike = float(digits.replace(",", ""))
    return Terms(parts["root"], f"20{parts['month']}", "call" if parts["kind"] == "C" else "put", strike)


def _by_code(text: str) -> Terms | None:
    found = parse_symbol(f"({text})") if _OPRA.fullmatch(text) else None
    return Terms(*found) if found else None


def short_symbols(cells: Iterable[object]) -> dict[object, Terms]:
    """By cell, in the spelling that reads most of them; nothing unless that is over half.

    They are such as IO2404-C-3500, 510050C2404M02500, KOSPI200 C 202404 350.0 and SPY1805A225.
    """
    distinct = set(cells)
    texts = {
        cell: cell.strip().upper() for cell in distinct if isinstance(cell, str) and len(cell) < _LONGEST
    }
    by_spelling: list[dict[object, Terms]] = [
        {cell: terms for cell, text in texts.items() if (terms := read(text))}
        for read in (_by_month, _by_code)
    ]
    found = max(by_spelling, key=len)
    return found if 2 * len(found) > len(distinct) else {}
