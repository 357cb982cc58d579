"""The rows under a table's headings, sorted into quotes and all else, such as titles, totals and footers."""

from itertools import chain
from typing import NamedTuple

from svpricer.errors import InputError
from svpricer.market.reading.cells.dates import date_readings
from svpricer.market.reading.cells.numbers import is_blank, is_missing, readings
from svpricer.market.reading.cells.symbols import parse_symbol
from svpricer.market.reading.cells.words import letters_of
from svpricer.market.reading.decoding.source import Sheet
from svpricer.market.reading.naming.banners import banners_in, is_unnamed
from svpricer.market.reading.naming.columns import Headings, Row, cell_at, headings_in, is_header
from svpricer.market.reading.naming.headers import QUOTE_ROLES, VAGUE, heading_of, is_total, side_of

_NUMERIC_ROLES = ("strike", "moneyness", *QUOTE_ROLES)
_TELLING_ROLES = ("strike", "moneyness", "symbol", *QUOTE_ROLES)
_COLONS = (":", "\uff1a")
_FIRST_COMPACT_DATE = 19_000_000  # as yyyymmdd


class Other(NamedTuple):
    """A row that is no quote."""

    number: int
    row: Row
    place: int
    """How many quotes stand above it."""
    is_heading: bool


class Body(NamedTuple):
    numbers: list[int]
    rows: list[Row]
    """Each is at least as long as the headings."""
    others: list[Other]


def _is_remark(row: Row, headings: Headings) -> bool:
    """A title or a footer, whose numbers may by chance stand under a strike or a price."""
    filled = [index for index, cell in enumerate(row) if not is_blank(cell)]
    first = row[filled[0]]
    if len(filled) == 1 and date_readings(first):
        return min(readings(first).values(), default=_FIRST_COMPACT_DATE) >= _FIRST_COMPACT_DATE
    if (
        not isinstance(first, str)
        or readings(first)
        or is_missing(first)
        or parse_symbol(first)
        or side_of(first)
    ):
        return False
    role = headings[filled[0]].role if filled[0] in headings else ""
    is_label = len(filled) == 2 < len(headings) and not any(map(str.isdigit, first))
    values = [cell_at(row, at) for at, heading in headings.items() if heading.role in _NUMERIC_ROLES]
    is_misplaced_date = (
        role in _NUMERIC_ROLES
        and any(date_readings(cell) and not readings(cell) for cell in row[:50])
        and 2 * sum(bool(readings(cell)) for cell in values) < len(values)
    )
    return is_label or is_misplaced_date or first.strip().endswith(_COLONS)


def is_quote(row: Row, headings: Headings) -> bool:
    telling = (index for index, heading in headings.items() if heading.role in _TELLING_ROLES)
    has_value = any(readings(cell := cell_at(row, index)) or parse_symbol(cell) for index in telling)
    return has_value and not _is_remark(row, headings)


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


def _lacks_quotes(row: Row) -> bool:
    """Whether it has no heading of a quote, other than a bare Calls or Puts."""
    return not any(h and h.role in QUOTE_ROLES and h.rank != VAGUE for h in map(heading_of, row[:500]))


def _even_rows(sheet: Sheet, at: int, width: int) -> list[Row]:
    rows = sheet.rows[at + 1 :]
    if not sheet.separator and {bool, list, dict, set} & set(map(type, chain.from_iterable(rows))):
        rows = [[cell_at(row, index) for index in range(len(row))] for row in rows]
    return [row if len(row) >= width else [*row, *[None] * (width - len(row))] for row in rows]


def _filled(row: Row) -> list[tuple[int, str]]:
    return [(index, letters_of(cell)) for index, cell in enumerate(row) if not is_unnamed(cell)]


def body_of(sheet: Sheet, at: int, header: Row, headings: Headings, upper_rows: int) -> Body:
    """`header` is row `at`, merged with as many as `upper_rows` above it."""
    rows, body = _even_rows(sheet, at, width := len(header)), Body([], [], [])
    heading_rows = [_filled(row) for row in sheet.rows[at - upper_rows : at + 1]]
    # A plain quote has a number under its strike and something under its price, which is quick to see.
    ordered = sorted(
        headings, key=lambda index: (*_TELLING_ROLES, headings[index].role).index(headings[index].role)
    )
    quote = next(index for index in ordered if headings[index].role in QUOTE_ROLES)
    key = ordered[0] if headings[ordered[0]].role in ("strike", "moneyness") else quote
    numbers = {cell for cell in {row[key] for row in rows} if readings(cell)}
    firsts = {row[0] for row in rows}
    labels = {cell for cell in firsts if isinstance(cell, str) and cell.endswith(_COLONS)}
    totals = set(filter(is_total, firsts))
    if totals and 2 * sum(row[0] in totals for row in rows) > len(rows):
        totals = set()  # it is a company's name
    unusual = totals | labels
    for number, row in enumerate(rows, start=sheet.first_row + at + 1):
        is_plain = (
            row[key] in numbers and row[quote] not in ("", None) and row[0] not in unusual and width > 3
        )
        if is_plain or (
            row[0] not in totals and not (is_blank(row[0]) and is_total(row[1])) and is_quote(row, headings)
        ):
            if len(row) > width and sheet.separator and not all(map(is_blank, row[width:])):
                raise InputError(
                    f"Row {number} has more cells than the heading row; look for a stray separator, "
                    "such as a comma inside a number that has no quotes around it."
                )
            body.numbers.append(number)
            body.rows.append(row)
        elif filled := _filled(row):
            is_heading = filled in heading_rows and (len(filled) > 1 or filled == heading_rows[-1])
            if not (is_heading or (upper_rows and banners_in(row) and _lacks_quotes(row))):
                _refuse_other_headings(row, number, header)
            body.others.append(Other(number, row, len(body.rows), is_heading))
    return body
