"""Contract symbols that carry expiry, type and strike."""

import datetime
import functools
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from svpricer.market.reading.cells.dates import calendar_date, date_readings
from svpricer.market.reading.settings import SettingNeededError
from svpricer.numerics.arrays import Flags, Floats

KINDS = ("", "call", "put")
"""In a column of records, a kind is its place in this list."""
_STRIKE, _KIND = r"(?P<strike>(?:\d{1,3}(?:,\d{3})+|\d+)(?:\.\d+)?)", r"(?P<kind>C|P|CE|PE|CALL|PUT)"
_DATE = r"(?P<date>\d{1,2} ?[A-Z]{3} ?(?:20)?\d\d|\d\d?/\d\d?/\d{2,4}|\d{4}-\d\d-\d\d|\d{8}|\d{6})"
_ROOT = r"(?:O:|[.^$-])?(?P<root>[A-Z][A-Z0-9.]{0,9}?)"
_OCC = re.compile(rf"{_ROOT} *(?P<date>\d{{6}})(?P<kind>[CP])(?P<strike>\d{{8}})")
_OLD_CBOE = re.compile(
    rf".*\((?P<root>[A-Z]+\d?)(?P<year>\d\d)(?P<day>\d\d)(?P<code>[A-X]){_STRIKE}(?:-\w+)?\)"
)
_SPELLED_OUT = [
    re.compile(rf"{_ROOT}(?:[-_]USD[TC]?| US)?[-_ |]{{0,4}}{_DATE}{tail}(?: INDEX| EQUITY|-USDT)?")
    for tail in (
        rf"[-_ |]{{0,3}}{_KIND}[-_ |]{{0,3}}{_STRIKE}",
        rf"[-_ |]{{1,3}}{_STRIKE}(?P<weekly>W)?[-_ |]{{0,3}}{_KIND}",
    )
]
_WEEKLY_ROOTS = {"SPX": "SPXW", "RUT": "RUTW", "NDX": "NDXP"}  # where Barchart puts a W before the type
_OCC_DIGITS, _LONGEST_OCC = 8, 24


class Symbol(NamedTuple):
    root: str
    expiry: datetime.date
    kind: str
    strike: float


class Symbols(NamedTuple):
    """What a column of symbols says of each record: '', NaN or 0 where it has none."""

    root: NDArray[np.object_]
    expiry: Floats
    """As an ordinal."""
    kind: NDArray[np.int8]
    strike: Floats

    def taken(self, places: NDArray[np.intp]) -> "Symbols":
        return Symbols(self.root[places], self.expiry[places], self.kind[places], self.strike[places])

    @property
    def is_known(self) -> Flags:
        return np.isfinite(self.expiry)


@functools.lru_cache(maxsize=1024)
def _date(text: str) -> datetime.date | None:
    if len(text) == 6 and text.isdecimal():
        return calendar_date(int(text[:2]), int(text[2:4]), int(text[4:]))
    return date_readings(text).get(False)  # symbols with slashes are American


def parse_symbol(cell: object) -> Symbol | None:
    """SPXW220207C02400000, BTC-13FEB21-37500-C, SPX 12/17/21 C4500, $SPX|20211217|4,500.00C, or
    (SPXW1128A1075-E) in longer text.
    """
    text = cell.strip().upper() if isinstance(cell, str) and 9 < len(cell) < 80 else ""
    if match := _OLD_CBOE.fullmatch(text):
        is_put, month = divmod(ord(match["code"]) - ord("A"), 12)
        date = calendar_date(int(match["year"]), month + 1, int(match["day"]))
        strike = float(match["strike"].replace(",", ""))
        return Symbol(match["root"], date, ("call", "put")[is_put], strike) if date else None
    for spelling in (_OCC, *_SPELLED_OUT):
        if (match := spelling.fullmatch(text)) and (date := _date(match["date"])):
            strike = float(match["strike"].replace(",", "")) / (1000 if spelling is _OCC else 1)
            root = match["root"]
            root = _WEEKLY_ROOTS.get(root, root) if match.groupdict().get("weekly") else root
            return Symbol(root, date, "call" if match["kind"][0] == "C" else "put", strike)
    return None


def _each_parsed(cells: Sequence[object]) -> Symbols:
    places = {cell: at for at, cell in enumerate(dict.fromkeys(cells))}
    found = list(map(parse_symbol, places))
    at = np.fromiter(map(places.__getitem__, cells), int, len(cells))
    return Symbols(
        np.array([each.root if each else "" for each in found], object),
        np.array([each.expiry.toordinal() if each else np.nan for each in found], float),
        np.array([KINDS.index(each.kind) if each else 0 for each in found], np.int8),
        np.array([each.strike if each else np.nan for each in found], float),
    ).taken(at)


def _occ_symbols(cells: Sequence[Any]) -> Symbols | None:
    """If all are OCC symbols. Those of one expiry and type differ only in their strikes' eight digits."""
    try:
        text = np.frombuffer(("\n".join(cells) + "\n").encode("ascii"), np.uint8)
    except (TypeError, UnicodeError):
        return None
    ends = np.flatnonzero(text == ord("\n"))
    lengths = np.diff(ends, prepend=-1) - 1
    if ends.size != len(cells) or lengths.min() <= _OCC_DIGITS or lengths.max() > _LONGEST_OCC:
        return None
    # Each symbol flush right in a row of bytes, with zeros before it.
    padded = np.concatenate([np.zeros(_LONGEST_OCC, np.uint8), text])
    rows = sliding_window_view(padded, _LONGEST_OCC)[ends] * (
        np.arange(_LONGEST_OCC, 0, -1) <= lengths[:, None]
    )
    digits = rows[:, -_OCC_DIGITS:] - np.uint8(ord("0"))
    left, right = (pd.factorize(half)[0] for half in rows[:, :-_OCC_DIGITS].copy().view(np.int64).T)
    series = pd.factorize(left * len(cells) + right)[0]
    examples = [cells[at] for at in np.unique(series, return_index=True)[1]]
    if digits.max() > 9 or not all(map(_OCC.fullmatch, examples)):
        return None
    symbols = _each_parsed(examples).taken(series)
    strikes = (digits * 10.0 ** np.arange(_OCC_DIGITS)[::-1]).sum(axis=1) / 1000
    return symbols._replace(strike=np.where(symbols.is_known, strikes, np.nan))


def parse_symbols(cells: Sequence[Any]) -> Symbols:
    """As `parse_symbol`, for a whole column."""
    is_occ = bool(cells) and isinstance(cells[0], str) and _OCC.fullmatch(cells[0])
    return (_occ_symbols(cells) if is_occ else None) or _each_parsed(cells)


def is_root_of(root: str, underlying: str) -> bool:
    """Roots such as SPX, SPXW and SPXPM are one underlying."""
    return re.fullmatch(rf"[\^$.]*{re.escape(underlying)}(?:W|P|PM|Q)?", root) is not None


def require_one_underlying(names: set[str]) -> None:
    shortest = min((name.lstrip("^$.") for name in names), key=len, default="")
    if not all(is_root_of(name, shortest) for name in names):
        listed = ", ".join(sorted(names)[:5])
        raise SettingNeededError(f"The table covers several underlyings ({listed})", "underlying", "to one")
