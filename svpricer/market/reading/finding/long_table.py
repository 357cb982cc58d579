"""Long and side-by-side tables, unfolded into one record per quote."""

from typing import NamedTuple

from svpricer.errors import InputError
from svpricer.market.reading.cells.dates import dates_in_text, tenor_years
from svpricer.market.reading.cells.numbers import is_blank, readings
from svpricer.market.reading.cells.symbols import parse_symbol
from svpricer.market.reading.decoding.source import Sheet
from svpricer.market.reading.finding.table import SHOWN_ROWS, Column, Layout, RawTable
from svpricer.market.reading.naming.columns import (
    Headings,
    Row,
    cell_at,
    headings_in,
    is_header,
    sides_to_read,
    with_sides,
)
from svpricer.market.reading.naming.headers import QUOTE_ROLES, heading_of, words_of

_TELLING_ROLES = ("strike", "moneyness", "symbol", *QUOTE_ROLES)


class _Body(NamedTuple):
    numbers: list[int]
    rows: list[Row]
    block_expiries: list[object]
    """For each row, what the nearest title above it says of the expiry."""
    skipped: list[int]
    repeated: list[int]


def _expiry_named(row: Row) -> object:
    """The date or tenor in a row that heads a block of quotes."""
    for cell in row[:50]:
        last_word = str(cell).rpartition(":")[2]
        if tenor_years(last_word) is not None or dates_in_text(str(cell)):
            return cell if tenor_years(last_word) is None else last_word
    return None


def _is_quote(row: Row, headings: Headings) -> bool:
    if any(words_of(cell)[:1] in (["total"], ["totals"], ["sum"]) for cell in row[:1]):
        return False
    telling = (index for index, heading in headings.items() if heading.role in _TELLING_ROLES)
    return any(readings(cell := cell_at(row, index)) or parse_symbol(cell) for index in telling)


def _refuse_other_headings(row: Row, number: int, header: Row) -> None:
    """The quotes under them would be read by the first row's headings."""
    own, first = headings_in(row[:500], [], {}), headings_in(header[:500], [], {})
    moved = (
        i for i in own.keys() & first.keys() if own[i].role != first[i].role or own[i].side != first[i].side
    )
    if is_header(own) and next(moved, None) is not None:
        raise InputError(
            f"Row {number} starts a second table with other headings; give both the same columns, "
            "with a type column if one holds calls and the other puts."
        )


def _quotes_above(sheet: Sheet, at: int, headings: Headings) -> list[int]:
    """Rows above the headings that belong to an earlier table, or fill this one's columns as quotes do."""

    def holds_value(cell: object) -> bool:
        return bool(readings(cell) or parse_symbol(cell))

    first = next((row for row in sheet.rows[at + 1 : at + 21] if _is_quote(row, headings)), ())
    filled = [index for index in headings if holds_value(cell_at(first, index))]
    found, is_under_header = [], False
    for place, row in enumerate(sheet.rows[:at]):
        is_alike = len(filled) > 1 and all(holds_value(cell_at(row, index)) for index in filled)
        if sum(map(holds_value, row[:500])) > 1 and (
            is_under_header or (is_alike and not any(map(heading_of, row[:50])))
        ):
            found.append(sheet.first_row + place)
        elif not all(map(is_blank, row)):
            is_under_header |= is_header(headings_in(row[:500], sheet.rows[place + 1 : place + 21], {}))
    return found


def _body(sheet: Sheet, at: int, headings: Headings, block_expiry: object) -> _Body:
    header, body = sheet.rows[at], _Body([], [], [], [], [])
    for number, row in enumerate(sheet.rows[at + 1 :], start=sheet.first_row + at + 1):
        if _is_quote(row, headings):
            if sheet.separator and not all(map(is_blank, row[len(header) :])):
                raise InputError(
                    f"Row {number} has more cells than the heading row; look for a stray separator, "
                    "such as a comma inside a number that has no quotes around it."
                )
            body.numbers.append(number)
            body.rows.append(row)
            body.block_expiries.append(block_expiry)
        elif list(row) == list(header):
            body.repeated.append(number)
        elif not all(map(is_blank, row)):
            _refuse_other_headings(row, number, header)
            body.skipped.append(number)
            block_expiry = _expiry_named(row) or block_expiry
    return body


def _without_outranked(headings: Headings) -> Headings:
    """A column that the user has mapped displaces others of its role, and other kinds of quote."""
    mapped = {heading.role for heading in headings.values() if heading.rank < 0}
    quoted = mapped.intersection(QUOTE_ROLES)
    quoted |= {"bid", "ask"} if quoted & {"bid", "ask"} else set()
    displaced = mapped | (set(QUOTE_ROLES) - quoted if quoted else set())
    return {index: h for index, h in headings.items() if h.rank < 0 or h.role not in displaced}


def unfolded(sheet: Sheet, at: int, headings: Headings) -> RawTable:
    """The table whose headings stand in row `at`."""
    header, titles = sheet.rows[at], [row for row in sheet.rows[:at] if not all(map(is_blank, row))]
    unused = [str(cell) for index, cell in enumerate(header) if index not in headings and not is_blank(cell)]
    body = _body(sheet, at, headings, _expiry_named(titles[-1]) if titles else None)
    headings = _without_outranked(with_sides(headings, titles, body.rows))
    sides = sides_to_read(headings)
    columns: dict[str, list[Column]] = {}
    for role in {heading.role for heading in headings.values()}:
        ranked = sorted((heading.rank, index) for index, heading in headings.items() if heading.role == role)
        by_side = [[index for _, index in ranked if headings[index].side in ("", side)] for side in sides]
        for indices in zip(*by_side, strict=False):
            cells = [cell_at(row, index) for row in body.rows for index in indices]
            columns.setdefault(role, []).append(Column(str(header[indices[0]]).strip(), cells))
    if len(set(body.block_expiries)) > 1 and columns.keys().isdisjoint(("expiry", "symbol")):
        columns["expiry"] = [
            Column("the block's title", [each for each in body.block_expiries for _ in sides])
        ]
    if sides != [""]:
        columns["type"] = [Column("type", [*sides] * len(body.rows))]
    rows, above = [number for number in body.numbers for _ in sides], _quotes_above(sheet, at, headings)
    table = RawTable(rows, columns, titles, body.skipped, unused, above=above, repeated=body.repeated)
    roles = {index: each.name for index, each in headings.items()}
    table.layout = Layout(sheet.name, sheet.first_row + at, header, roles, body.rows[:SHOWN_ROWS])
    if above:
        table.notes.cautions.append(
            f"Rows that look like quotes stand above the headings in row {sheet.first_row + at}, and are "
            f"left out: {len(above)}. Put them under those headings to use them."
        )
    return table
