"""Long and side-by-side tables, unfolded into one record per quote."""

import re
from collections import Counter
from itertools import pairwise, zip_longest

from svpricer.errors import InputError
from svpricer.market.reading.cells.numbers import is_blank, readings
from svpricer.market.reading.cells.symbols import parse_symbol
from svpricer.market.reading.cells.vocabulary import in_english
from svpricer.market.reading.decoding.source import Sheet
from svpricer.market.reading.finding.blocks import Title, add_titled_columns, nearest_title, title_of
from svpricer.market.reading.finding.body import Body, body_of, is_quote
from svpricer.market.reading.finding.header import Header
from svpricer.market.reading.finding.joining import stacked
from svpricer.market.reading.finding.table import SHOWN_ROWS, Column, Layout, RawTable
from svpricer.market.reading.finding.titles import title_date
from svpricer.market.reading.naming.banners import is_unnamed
from svpricer.market.reading.naming.columns import Headings, Row, cell_at, headings_in, is_header
from svpricer.market.reading.naming.headers import QUOTE_ROLES, VAGUE, Heading, heading_of, is_total
from svpricer.market.reading.naming.mapping import letter_of
from svpricer.market.reading.naming.sides import settled, sides_to_read
from svpricer.market.reading.settings import Notes, Settings

_ROWS_AT_ONCE = 64
_DATED_FOOTER = re.compile(r"as of|(?:quote|trade|valuation) date", re.IGNORECASE)


def _quotes_above(sheet: Sheet, at: int, headings: Headings) -> list[int]:
    """Rows above the headings that belong to an earlier table, or fill this one's columns as quotes do."""

    def holds_value(cell: object) -> bool:
        return bool(readings(cell) or parse_symbol(cell))

    first = next((row for row in sheet.rows[at + 1 : at + 21] if is_quote(row, headings)), ())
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


def _cells_by_column(rows: list[Row], indices: list[int]) -> dict[int, list[object]]:
    """A few rows at a time stay in the processor's cache, which more than halves the time."""
    found: dict[int, list[object]] = {index: [] for index in indices}
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        some = list(zip(*rows[start : start + _ROWS_AT_ONCE], strict=False))
        for index, cells in found.items():
            cells += some[index]
    return found


def _columns(header: Row, headings: Headings, rows: list[Row], sides: list[str]) -> dict[str, list[Column]]:
    """Each row gives a record for each side in turn."""
    columns: dict[str, list[Column]] = {}
    by_column = _cells_by_column(rows, list(headings))
    for role in dict.fromkeys(heading.role for heading in headings.values()):
        ranked = sorted((heading.rank, index) for index, heading in headings.items() if heading.role == role)
        by_side = [[index for _, index in ranked if headings[index].side in ("", side)] for side in sides]
        # Only a quote may be had by one side alone.
        for indices in zip_longest(*by_side) if role in QUOTE_ROLES else zip(*by_side, strict=False):
            cells: list[object] = [None] * (len(rows) * len(sides))
            for turn, index in enumerate(indices):
                if index is not None:
                    cells[turn :: len(sides)] = by_column[index]
            named = next(index for index in indices if index is not None)
            columns.setdefault(role, []).append(Column(str(header[named]).strip(), cells))
    if sides != [""]:
        columns["type"] = [Column("type", [*sides] * len(rows))]
    return columns


def _blocks(body: Body, first: Title) -> dict[int, Title]:
    """By the place of its first quote, each block's title. A title holds until a later one says otherwise."""
    blocks, current = {0: first}, first
    for other in body.others:
        if other.place < len(body.rows):
            is_silent = other.is_heading or is_total(next(cell for cell in other.row if not is_blank(cell)))
            blocks[other.place] = current = current if is_silent else current.then(title_of(other.row))
    return blocks


def _refuse_unread_titles(body: Body, blocks: dict[int, Title], headings: Headings) -> None:
    """Blocks that cannot be told apart would be read as one, whose options all have several prices."""
    roles = {heading.role for heading in headings.values()}
    if not roles.isdisjoint(("expiry", "symbol", "date")):
        return
    terms = [index for index, heading in headings.items() if heading.role in ("strike", "moneyness", "type")]
    seen: dict[tuple[object, ...], Row] = {}
    for start, end in pairwise([*blocks, len(body.rows)]):
        title = blocks[start]
        own = {
            (title.expiry, title.days, title.side, *(row[i] for i in terms)): row
            for row in body.rows[start:end]
        }
        if 2 * sum(seen.get(key, row) != row for key, row in own.items()) > len(own):
            number = next(other.number for other in body.others if other.place == start)
            raise InputError(
                f"Row {number} starts a block with the same strikes again, but does not say what sets it "
                "apart; write its expiry there as a date, or Calls or Puts."
            )
        seen |= own


def _read_blocks(table: RawTable, body: Body, headings: Headings, settings: Settings) -> None:
    place, first = nearest_title(table.titles)
    blocks = _blocks(body, first)
    _refuse_unread_titles(body, blocks, headings)
    per_row = len(table.rows) // len(body.rows)
    titles: list[Title] = []
    for start, end in pairwise([*blocks, len(body.rows)]):
        titles += [blocks[start]] * (per_row * (end - start))
    if {title.side for title in blocks.values()} >= {"call", "put"} and "type" not in table.columns:
        table.columns["type"] = [Column("type", [title.side for title in titles])]
        table.notes.settle("types", "calls and puts", "the blocks' titles")
    expiries = {(title.expiry, title.days) for title in blocks.values() if title.has_expiry}
    is_inside = (blocks[0].expiry, blocks[0].days) != (first.expiry, first.days)
    if not (len(expiries) > 1 or is_inside or first.is_sure):
        return
    if len(expiries) == 1 and settings.expiry is not None:
        titles = [blocks[0]._replace(expiry=None, days=None)] * len(titles)
    is_only_source = table.columns.keys().isdisjoint(("expiry", "symbol"))
    add_titled_columns(table, titles, "the title rows")
    # The first block's title may also have the spot or the quote date, for which its expiry must not pass.
    if is_inside:
        table.titles.append([blocks[0].rest])
    elif place is not None and (is_only_source or first.is_sure):
        table.titles[place] = [first.rest]


def _read_footer(table: RawTable, body: Body, headings: Headings) -> None:
    """A line such as "Prices as of 2024-03-15" gives the quote date, if nothing else does."""
    footer = [
        other.row
        for other in body.others
        if other.place == len(body.rows)
        and any(_DATED_FOOTER.search(in_english(str(c))) for c in other.row[:5])
    ]
    is_dated = any(heading.role == "date" and heading.rank != VAGUE for heading in headings.values())
    if footer and not (
        is_dated or len(table.columns.get("expiry", ())) > 1 or title_date(table, of_expiry=False)
    ):
        table.titles += footer


def _table(header: Header, headings: Headings, titles: list[Row], body: Body) -> tuple[RawTable, Headings]:
    notes = Notes()
    headings = settled(headings, header.cells, titles, body.rows, notes)
    sides = sides_to_read(headings)
    rows = [0] * (len(body.rows) * len(sides))
    for turn in range(len(sides)):
        rows[turn :: len(sides)] = body.numbers
    return RawTable(
        rows, _columns(header.cells, headings, body.rows, sides), [*titles], notes=notes
    ), headings


def _expiries_across(row: Row, headings: Headings) -> list[tuple[Title, Headings]]:
    """If this row has an expiry over each group of like columns: the groups, with the shared columns."""
    named = {index: title_of([cell]) for index, cell in enumerate(row[:500]) if not is_unnamed(cell)}
    named = {index: title for index, title in named.items() if title.has_expiry}
    starts = [*named][:1] + [index for before, index in pairwise(named) if named[before] != named[index]]
    groups = [
        {i: h for i, h in headings.items() if start <= i < end} for start, end in pairwise([*starts, 10**6])
    ]
    quoted: list[Counter[Heading]] = [
        Counter(h for h in group.values() if h.role in QUOTE_ROLES) for group in groups
    ]
    if len(groups) < 2 or not quoted[0] or any(each != quoted[0] for each in quoted):
        return []
    shared = {i: h for i, h in headings.items() if h.role not in QUOTE_ROLES}
    return [
        (named[start], {i: h for i, h in shared.items() if h not in group.values()} | group)
        for start, group in zip(starts, groups, strict=True)
    ]


def _by_groups(header: Header, titles: list[Row], body: Body) -> tuple[RawTable, Headings] | None:
    if any(heading.role in ("expiry", "symbol") for heading in header.headings.values()):
        return None
    for at in reversed(range(len(titles))[-2:]):
        parts: list[RawTable] = []
        read: Headings = {}
        for title, group in _expiries_across(titles[at], header.headings):
            part, headings = _table(header, group, [*titles[:at], *titles[at + 1 :]], body)
            add_titled_columns(part, [title] * len(part.rows), "the row above the headings")
            parts.append(part)
            read |= headings
        if parts:
            table = stacked(parts)
            table.notes.settle("expiries", len(parts), "the row above the headings")
            return table, read
    return None


def unfolded(sheet: Sheet, header: Header, settings: Settings) -> RawTable:
    at, cells = header.at, header.cells
    titles = [row for row in sheet.rows[:at] if not all(map(is_blank, row))]
    body = body_of(sheet, at, cells, header.headings, header.upper_rows)
    if grouped := _by_groups(header, titles, body):
        table, headings = grouped
    else:
        table, headings = _table(header, header.headings, titles, body)
        if body.rows:
            _read_blocks(table, body, headings, settings)
    _read_footer(table, body, headings)
    table.skipped = [other.number for other in body.others if not other.is_heading]
    table.repeated = [other.number for other in body.others if other.is_heading]
    table.unused = [str(c) for i, c in enumerate(cells) if i not in header.headings and not is_blank(c)]
    table.above = _quotes_above(sheet, at, headings)
    roles = {index: each.name for index, each in headings.items()}
    table.layout = Layout(sheet.name, sheet.first_row + at, cells, roles, body.rows[:SHOWN_ROWS])
    if header.guessed_strike is not None:
        letter = letter_of(header.guessed_strike)
        note = f"Column {letter}, between the calls and the puts, has no heading and is read as the strike."
        table.notes.settle("column of strike", letter, "its place", "columns", note)
    if table.above:
        table.notes.cautions.append(
            f"Rows that look like quotes stand above the headings in row {sheet.first_row + at}, and are "
            f"left out: {len(table.above)}. Put them under those headings to use them."
        )
    return table
