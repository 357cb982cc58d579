"""Contract symbols that carry expiry, type and strike."""

import datetime
import re
from typing import NamedTuple

from svpricer.errors import InputError
from svpricer.market.reading.cells.dates import calendar_date, date_readings

_STRIKE, _KIND = r"(?P<strike>\d+(?:\.\d+)?)", r"(?P<kind>C|P|CE|PE|CALL|PUT)"
_DATE = r"(?P<date>\d{1,2} ?[A-Z]{3} ?(?:20)?\d\d|\d\d/\d\d/\d{2,4}|\d{4}-\d\d-\d\d|\d{8}|\d{6})"
_ROOT = r"(?:O:|[.^$-])?(?P<root>[A-Z][A-Z0-9.]{0,9}?)"
_OCC = re.compile(rf"{_ROOT} *(?P<date>\d{{6}})(?P<kind>[CP])(?P<strike>\d{{8}})")
_OLD_CBOE = re.compile(
    rf".*\((?P<root>[A-Z]+\d?)(?P<year>\d\d)(?P<day>\d\d)(?P<code>[A-X]){_STRIKE}(?:-\w+)?\)"
)
_SPELLED_OUT = [
    re.compile(rf"{_ROOT}(?:[-_]USD[TC]?| US)?[-_ ]{{0,4}}{_DATE}{tail}(?: INDEX| EQUITY|-USDT)?")
    for tail in (rf"[-_ ]?{_KIND}[-_ ]?{_STRIKE}", rf"[-_ ]{_STRIKE}[-_ ]?{_KIND}")
]


class Symbol(NamedTuple):
    root: str
    expiry: datetime.date
    kind: str
    strike: float


def _date(text: str) -> datetime.date | None:
    if len(text) == 6 and text.isdecimal():
        return calendar_date(int(text[:2]), int(text[2:4]), int(text[4:]))
    return date_readings(text).get(False)  # symbols with slashes are American


def parse_symbol(cell: object) -> Symbol | None:
    """SPXW220207C02400000, BTC-13FEB21-37500-C, SPX 12/17/21 C4500, or (SPXW1128A1075-E) in longer text."""
    text = cell.strip().upper() if isinstance(cell, str) and 9 < len(cell) < 80 else ""
    if match := _OLD_CBOE.fullmatch(text):
        is_put, month = divmod(ord(match["code"]) - ord("A"), 12)
        date = calendar_date(int(match["year"]), month + 1, int(match["day"]))
        return Symbol(match["root"], date, ("call", "put")[is_put], float(match["strike"])) if date else None
    for spelling in (_OCC, *_SPELLED_OUT):
        if (match := spelling.fullmatch(text)) and (date := _date(match["date"])):
            strike = float(match["strike"]) / (1000 if spelling is _OCC else 1)
            return Symbol(match["root"], date, "call" if match["kind"][0] == "C" else "put", strike)
    return None


def require_one_underlying(names: set[str]) -> None:
    # Roots such as SPX, SPXW and SPXPM are one underlying.
    shortest = min((name.lstrip("^$.") for name in names), key=len, default="")
    if any(not re.fullmatch(rf"[\^$.]*{re.escape(shortest)}(?:W|P|PM|Q)?", name) for name in names):
        listed = ", ".join(sorted(names)[:5])
        raise InputError(f"The table covers several underlyings ({listed}); keep one.")
