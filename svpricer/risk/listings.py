"""What a broker's export says in its own way: symbols, types of security, and rows that are no positions."""

import datetime
import re
from typing import Any, NamedTuple

from svpricer.errors import InputError, shown
from svpricer.market.reading.cells import dates
from svpricer.market.reading.cells.numbers import is_blank, is_missing, readings
from svpricer.market.reading.cells.symbols import Symbol, parse_symbol
from svpricer.market.reading.cells.vocabulary import any_of, words_for
from svpricer.market.reading.naming.headers import side_of, words_of
from svpricer.risk.position_columns import PositionTable, Row, is_contract_only, security_in

EUROPEAN_INDICES = ("SPX", "XSP", "NDX", "RUT", "DJX", "XEO", "VIX", "SX5E", "ESTX50", "DAX")
_INDEX_ROOT = re.compile(rf"({'|'.join(EUROPEAN_INDICES)})(?:W|P|PM|Q)?")
_TICKER = re.compile(r"[\^$.]?[A-Z]+(?:[./ -][A-Z])?")
_MONTH_CODES = "FGHJKMNQUVXZ"
_FUTURE = re.compile(rf"[/@]?(?P<root>[A-Z\d]{{1,4}}?)(?P<month>[{_MONTH_CODES}])(?P<year>\d\d?)")
_IN_WORDS = re.compile(
    r"(?P<root>[A-Z][A-Z.]{0,6}) (?P<date>.{6,18}?) \$?(?P<strike>\d+(?:\.\d+)?) (?P<kind>C|P|CALL|PUT)"
)
_SUMS = any_of(words_for("words", "total"))
_TOTAL = re.compile(
    rf"(?:\w+ ){{0,3}}(?:(?:sub|grand)?total[es]?|gesamt\w*|{_SUMS})(?: \w+){{0,3}}",
)
_SCALED = re.compile(r"000|thousand|million|\b(?:k|mm?|mn)\b|%", re.IGNORECASE)
_NAMING = ("symbol", "ticker", "description")


class Listing(NamedTuple):
    """What a row says of its contract outside the columns of terms."""

    underlying: str = ""
    security: str = ""
    """It is underlying, future, option, cash, or empty."""
    symbol: Symbol | None = None
    month: datetime.date | None = None
    """The third Friday of a future's month."""


NO_LISTING = Listing()


def underlying_name(text: object) -> str:
    """In capitals, and without the marks of an index: ^spx and SPXW are SPX."""
    name = str(text).strip().upper().lstrip("^$./").removesuffix(".0")
    return match[1] if (match := _INDEX_ROOT.fullmatch(name)) else name


def _option_in(cell: object) -> Symbol | None:
    if not isinstance(cell, str):
        return None
    if not (found := parse_symbol(cell)) and (match := _IN_WORDS.fullmatch(" ".join(cell.upper().split()))):
        days = set(dates.date_readings(match["date"]).values())
        if len(days) == 1:
            found = Symbol(match["root"], days.pop(), side_of(match["kind"]), float(match["strike"]))
    if found and found.expiry.weekday() == 5 and found.expiry.year < 2016:  # it stood for the Friday
        return found._replace(expiry=found.expiry - datetime.timedelta(days=1))
    return found


def _third_friday(year: int, month: int) -> datetime.date:
    return datetime.date(year, month, 15 + (4 - datetime.date(year, month, 15).weekday()) % 7)


def _month_of(code: re.Match[str] | None, expiry: object, today: datetime.date | None) -> Any:
    if match := re.fullmatch(r"(20\d\d)-?(0[1-9]|1[012])(?:\.0)?", str(expiry).strip()):
        return _third_friday(int(match[1]), int(match[2]))
    if not (code and is_missing(expiry)):
        return None
    year = 2000 + int(code["year"])
    if len(code["year"]) == 1:
        if today is None:
            return None
        year = today.year - 1 + (year - today.year + 1) % 10
    return _third_friday(year, 1 + _MONTH_CODES.index(code["month"]))


def is_unset(cell: object) -> bool:
    """Brokers fill the strike and expiry of a share with 0 or a dash."""
    return is_missing(cell) or set(readings(cell).values()) == {0.0}


def _texts(table: PositionTable, row: Row, *roles: str) -> list[str]:
    cells = (cell for role in roles for cell in table.cells(row, role))
    return [cell.strip() for cell in cells if isinstance(cell, str) and not is_missing(cell)]


def _named(table: PositionTable, row: Row) -> str:
    """From a column of underlyings. The heading Underlying may also stand over levels."""
    names = [cell for cell in table.cells(row, "ticker") if not is_missing(cell)]
    return str(next(iter([t for t in _texts(table, row, "spot") if not readings(t)] + names), "")).strip()


def listing_of(table: PositionTable, row: Row, today: datetime.date | None) -> Listing:
    if table.columns.keys().isdisjoint((*_NAMING, "spot", "security")):
        return NO_LISTING
    symbol = next(filter(None, map(_option_in, _texts(table, row, *_NAMING))), None)
    kinds, stated = _texts(table, row, "type"), _texts(table, row, "security")
    security = next(filter(None, map(security_in, kinds + stated)), "")
    named, code = _named(table, row), next(iter(_texts(table, row, "symbol", "ticker")), "")
    if symbol:
        is_named = named and not _option_in(named)
        return Listing(underlying_name(named if is_named else symbol.root), "option", symbol)
    is_bare = not kinds and is_unset(table.cell(row, "strike"))
    if is_bare and stated and not security:
        raise InputError(f"It is a {shown(stated[0])}, but must be a share, a future or an option.")
    future = _FUTURE.fullmatch(code.upper())
    if security == "future" or (is_bare and not security and (future or code.startswith("/"))):
        root = future["root"] if future and named in ("", code) else named or code.partition(" ")[0]
        return Listing(
            underlying_name(root), "future", None, _month_of(future, table.cell(row, "expiry"), today)
        )
    is_ticker = bool(_TICKER.fullmatch(code.upper()))
    if is_bare and is_ticker and not security and is_unset(table.cell(row, "expiry")):
        security = "underlying"
    if not (named or is_ticker):
        first = code.partition(" ")[0]
        code = first if _TICKER.fullmatch(first) or security == "underlying" else ""
    return Listing(underlying_name(named or code), security)


def _says_a_kind(table: PositionTable, row: Row) -> bool:
    kinds = _texts(table, row, "type", "security")
    return any(side_of(each) or security_in(each) or is_contract_only(each) for each in kinds)


def is_units_row(table: PositionTable, row: Row) -> bool:
    """Words under the headings, such as contracts, USD and days."""
    quantity = table.cell(row, "quantity")
    if readings(quantity) or _says_a_kind(table, row) or any(map(_option_in, row)):
        return False
    filled = [cell for cell in row if not is_missing(cell)]
    if len(filled) < 2 or any(readings(cell) or dates.date_readings(cell) for cell in filled):
        return False
    if _SCALED.search(str(quantity)):
        raise InputError(f"Quantities are in {shown(quantity)}; give them in units, and remove that row.")
    return True


def is_no_position(table: PositionTable, row: Row) -> bool:
    """A total, the headings again, labels alone, or the title or small print of a broker's export."""
    if not (is_unset(table.cell(row, "strike")) and is_unset(table.cell(row, "expiry"))):
        first = next(cell for cell in row if not is_blank(cell))  # a total may add up the strikes too
        is_total = isinstance(first, str) and _TOTAL.fullmatch(first.strip(" :").lower())
        is_bare = is_total and not _texts(table, row, "type") and not any(map(_option_in, row))
        return bool(is_bare and not _says_a_kind(table, row)) or list(row) == list(table.header)
    if all(is_blank(cell) or not str(cell).strip(" -=_") for cell in row):
        return True
    filled, codes = [cell for cell in row if not is_blank(cell)], _texts(table, row, "symbol", "ticker")
    if any(map(_option_in, filled)):
        return False
    if not any(map(readings, filled)) and all(
        is_blank(cell) for role in table.columns for cell in table.cells(row, role)
    ):
        return True
    if len(filled) == 1 and "symbol" in table.columns and isinstance(filled[0], str):
        words = words_of(filled[0])
        if len(words) > 3 or (security_in(filled[0]) and words[-1].endswith("s")):
            return True
    leads = [*filled[:1], *codes[:1], *_texts(table, row, "type", "security", "description")]
    totals = [cell for cell in leads if _TOTAL.fullmatch(" ".join(words_of(cell)))]
    if codes and codes[0] not in totals:  # as in "Total,XYZ", or a fund whose name has the word
        return filled[0] in totals and len(words_of(filled[0])) == 1 and not _says_a_kind(table, row)
    is_a_share = bool(codes) and codes[0].isalpha() and codes[0].isupper() and _says_a_kind(table, row)
    return bool(totals) and not is_a_share
