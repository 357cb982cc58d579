"""Finding the table of positions in a file, and what each of its columns holds."""

from collections.abc import Collection, Sequence
from functools import cache, lru_cache
from itertools import islice
from typing import NamedTuple

from svpricer.contracts.registry import PLACES, contract_class, contract_name
from svpricer.errors import InputError
from svpricer.market.reading.cells.numbers import is_blank, readings
from svpricer.market.reading.cells.symbols import parse_symbol
from svpricer.market.reading.cells.vocabulary import meanings
from svpricer.market.reading.cells.words import letters_of
from svpricer.market.reading.decoding.source import Sheet
from svpricer.market.reading.naming.columns import cell_at
from svpricer.market.reading.naming.headers import QUOTE_ROLES, heading_of, is_total, side_of, words_of

MOST_POSITIONS = 20_000
SIDES = {"buy": 1.0, "long": 1.0, "b": 1.0, "l": 1.0, "sell": -1.0, "short": -1.0, "s": -1.0}
_EXERCISE_WORDS = {*meanings("styles"), "bermudan"}
_MEANINGS = meanings("book", first=-99)  # they outrank the headings of quote tables
_CONTRACT_HEADINGS = ("contract", "product", "instrument")
_SECURITIES = meanings("securities")
_ACCOUNT_TYPES = {"cash", "margin"}
_READ = (
    *{role for role, _ in _MEANINGS.values()} - {"symbol", "description"},
    "expiry",
    "spot",
    *QUOTE_ROLES,
)
Row = Sequence[object]


class PositionTable(NamedTuple):
    sheet: Sheet
    header: Row
    body: dict[int, Row]
    """By row number."""
    columns: dict[str, list[int]]
    """By role, the likeliest first."""
    units: Row = ()
    """The row of units under the headings, if there is one."""

    def cells(self, row: Row, role: str) -> list[object]:
        return [row[index] if index < len(row) else None for index in self.columns.get(role, ())]

    def cell(self, row: Row, role: str) -> object:
        return row[at[0]] if (at := self.columns.get(role)) and at[0] < len(row) else None


@cache
def term_names() -> dict[str, str]:
    """The terms of all contracts, by their letters."""
    return {each.name.replace("_", ""): each.name for name in PLACES for each in contract_class(name).terms()}


@lru_cache(maxsize=256)
def security_in(text: str) -> str:
    """The type of security that a broker's word stands for, or ""."""
    return _SECURITIES.get("".join(words_of(text)), ("", 0))[0]


def side_in(cell: object) -> object:
    """Buy or sell for such a word in any language. Any other cell is returned as it is."""
    return meanings("directions").get(letters_of(cell), (cell, 0))[0]


def is_text_form(cell: object) -> bool:
    """Such as `asian(kind=call, fixings=12)`."""
    name, bracket, rest = cell.partition("(") if isinstance(cell, str) else ("", "", "")
    return bool(bracket and contract_name(name) and ("=" in rest or rest.strip() == ")"))


def is_contract_only(cell: object) -> bool:
    """Whether it names a contract, and cannot be the name of a term, as `barrier` can."""
    return is_text_form(cell) or contract_name(cell) not in (None, *term_names().values())


def columns_in(header: Row, body: Sequence[Row] = ()) -> dict[str, list[int]]:
    """A column that holds only buy and sell is the side, whatever its heading; likewise the style."""
    ranked, doubtful = [], []
    for index, cell in enumerate(header[:200]):
        letters = "".join(words_of(cell))
        values = {
            str(row[index]).strip().lower() for row in body if index < len(row) and not is_blank(row[index])
        }
        words = [each for each in values if not is_total(each)]
        is_side = all(side_in(each) in SIDES for each in words)
        if is_side and any(len(each) > 1 or not each.isascii() for each in words):
            if all(map(side_of, words)) and _MEANINGS.get(letters, ("",))[0] != "side":
                doubtful.append(index)
            ranked.append((-100, "side", index))
        elif values and all(letters_of(each) in _EXERCISE_WORDS for each in values):
            ranked.append((-100, "style", index))
        elif "margin" in values and values <= _ACCOUNT_TYPES:
            continue
        elif letters in _CONTRACT_HEADINGS and any(
            contract_name(each) or is_text_form(each) for each in values
        ):
            ranked.append((-100, "type", index))
        elif meaning := _MEANINGS.get(letters) or heading_of(cell):
            ranked.append((meaning[1], meaning[0], index))
            if term_names().get(letters, meaning[0]) != meaning[0]:  # as knock_in_level is also a barrier
                ranked.append((0, term_names()[letters], index))
        elif letters in term_names():
            ranked.append((0, term_names()[letters], index))
        elif any(parse_symbol(each) for each in islice(values, 20)):
            ranked.append((99, "symbol", index))
        elif len(values) < 9 and {"underlying", "option"} <= set(map(security_in, values)):
            ranked.append((99, "security", index))
    columns: dict[str, list[int]] = {}
    for _, role, index in sorted(ranked):
        columns.setdefault(role, []).append(index)
    if doubtful and "quantity" in columns:  # compra is both a purchase and a call
        if any(side_of(cell_at(row, at)) for at in columns.get("type", ()) for row in body):
            return columns | {"side": columns.get("side", []) + doubtful}
        raise InputError(
            f"The column {header[doubtful[0]]} may say buy and sell, or call and put; head it side "
            "if it is the first, or else write call and put in it."
        )
    return columns


def _names_contracts(header: Row, body: Sequence[Row]) -> bool:
    if "type" in columns_in(header) or "type" in (columns := columns_in(header, body)):
        return True
    if "security" in columns:
        return True
    # Symbols alone name contracts, unless the table is followed by another one.
    has_symbols = not columns.keys().isdisjoint(("symbol", "ticker", "description"))
    return has_symbols and not any("quantity" in columns_in(row) and row != header for row in body[1:])


def _header_row(sheet: Sheet) -> int | None:
    headed = [at for at, row in enumerate(sheet.rows[:100]) if "quantity" in columns_in(row)]
    at = next((at for at in headed if _names_contracts(sheet.rows[at], sheet.rows[at + 1 : at + 100])), None)
    if at is not None and at > headed[0] + 1 and any(map(readings, sheet.rows[headed[0] + 1])):
        raise InputError(
            f"Row {sheet.first_row + headed[0]} starts another table of positions; merge the two."
        )
    return at


def find_positions(sheets: list[Sheet]) -> PositionTable:
    found = [(sheet, at) for sheet in sheets if (at := _header_row(sheet)) is not None]
    if not found:
        raise InputError(
            "No positions found: the table needs the headings quantity, kind, strike and expiry."
        )
    if len(found) > 1:
        raise InputError(
            f"Several sheets hold positions ({', '.join(s.name for s, _ in found)}); merge them."
        )
    ((sheet, at),) = found
    numbered = enumerate(sheet.rows[at + 1 :], start=sheet.first_row + at + 1)
    body = {number: row for number, row in numbered if not all(map(is_blank, row))}
    if len(body) > MOST_POSITIONS:
        raise InputError(f"The book is past the limit of {MOST_POSITIONS:,} positions.")
    return PositionTable(sheet, sheet.rows[at], body, columns_in(sheet.rows[at], list(body.values())))


def label_columns(table: PositionTable, terms: Collection[str]) -> dict[str, int]:
    """By heading, the columns that say nothing of the contracts, which have these `terms`."""
    used = {at for role in (*_READ, *terms) for at in table.columns.get(role, ())}
    return {
        str(cell).strip(): at
        for at, cell in enumerate(table.header[:200])
        if at not in used and not is_blank(cell)
    }
