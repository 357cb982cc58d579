"""Which row of a sheet has the headings, alone or with the rows above it."""

from typing import NamedTuple

from svpricer.market.reading.cells.numbers import readings
from svpricer.market.reading.decoding.source import Sheet
from svpricer.market.reading.finding.blocks import title_of
from svpricer.market.reading.naming.banners import banners_in, is_unnamed, merged, with_pairs_parted
from svpricer.market.reading.naming.columns import Headings, Row, cell_at, headings_in, is_header
from svpricer.market.reading.naming.headers import QUOTE_ROLES, VAGUE, Heading, heading_of
from svpricer.market.reading.naming.mapping import Mapped

MOST_COLUMNS = 500
_MOST_UPPER_ROWS = 2
_SAMPLE = 20


class Header(NamedTuple):
    at: int
    """The place of its lowest row."""
    cells: Row
    headings: Headings
    upper_rows: int = 0
    """How many rows above belong to it."""
    guessed_strike: int | None = None


def _strike_between(cells: Row, headings: Headings, below: list[Row]) -> int | None:
    """The one column of numbers with no heading that has quotes on both sides."""
    quoted = [index for index, heading in headings.items() if heading.role in QUOTE_ROLES]
    found = [
        index
        for index in range(min(quoted, default=0), max(quoted, default=0))
        if is_unnamed(cells[index]) and 2 * sum(bool(readings(cell_at(r, index))) for r in below) > len(below)
    ]
    return found[0] if len(found) == 1 else None


def _spellings(sheet: Sheet, at: int) -> list[Row]:
    """The row alone, and then merged with each further row above it."""
    found = [with_pairs_parted(sheet.rows[at][:MOST_COLUMNS])]
    for upper in reversed(sheet.rows[max(at - _MOST_UPPER_ROWS, 0) : at]):
        cells = found[-1] if all(map(is_unnamed, upper)) else merged(upper[:MOST_COLUMNS], found[-1])
        if cells is None:
            break
        found.append(cells)
    return found


def _header_at(sheet: Sheet, at: int, mapped: Headings) -> Header | None:
    below, spellings = sheet.rows[at + 1 : at + 1 + _SAMPLE], _spellings(sheet, at)
    has_banners = any(map(banners_in, sheet.rows[at + 1 - len(spellings) : at]))
    found: list[Header] = []
    for cells in spellings:
        if found and list(cells) == list(found[-1].cells):
            continue
        width = max(len(sheet.rows[at]), max(mapped, default=0) + 1)
        if mapped and below and not any(map(readings, below[0])):
            width = max(width, len(below[0]))  # more headings, which are not known
        cells = [*cells, *[None] * (width - len(cells))]
        headings, strike = headings_in(cells[:MOST_COLUMNS], below, mapped), None
        if has_banners and not is_header(headings):
            strike = _strike_between(cells, headings, below)
            headings |= {} if strike is None else {strike: Heading("strike", VAGUE)}
        if is_header(headings):
            found.append(Header(at, cells, headings, len(spellings) - 1, strike))

    def merit(header: Header) -> tuple[bool, int, int]:
        """Upper rows are taken in if they name more columns, or tell repeated headings apart."""
        return header.guessed_strike is None, len(set(header.headings.values())), -len(header.headings)

    return max(found, key=merit, default=None)


def find_header(sheet: Sheet, starts: list[int], told: Mapped) -> Header | None:
    """Of the rows at `starts`, the one that names most columns."""
    found = []
    strikes: list[int] = []
    # A heading that the user has named may be the upper one of two.
    lower = [at + 1 for at in told.header_rows or () if at + 1 in starts]
    for at in sorted({*told.header_rows, *lower}) if told.header_rows else starts:
        row = sheet.rows[at][:MOST_COLUMNS]
        is_named = at in (told.header_rows or ())
        if not is_named and any(readings(cell_at(row, index)) for index in strikes):
            continue  # a quote under headings that are already found
        known = sum(heading_of(cell) is not None for cell in row)
        if (
            not (is_named or known)
            and sum(not is_unnamed(cell) for cell in row) == 1
            and title_of(row).has_expiry
        ):
            continue  # the first block's title, and no lower row of the headings
        # Letters would make a header of any row, so without a named heading the row must have its own.
        if not is_named and known < 2 and (told.headings or any(map(readings, row))):
            continue
        if not is_named and told.header_rows and any(map(readings, row)):
            continue
        if header := _header_at(sheet, at, told.headings):
            found.append(header)
            strikes = [index for index, heading in header.headings.items() if heading.role == "strike"][:1]
    best = max(found, key=lambda header: len(header.headings), default=None)
    under = (
        h
        for h in found
        if best and h.at == best.at + 1 and h.upper_rows and len(h.headings) == len(best.headings)
    )
    return next(under, best)
