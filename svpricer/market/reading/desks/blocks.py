"""The ways to see a sheet as headings over lines: as it stands, with two rows of headings, or turned."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import zip_longest
from typing import NamedTuple

from svpricer.errors import InputError
from svpricer.market.reading.cells.dates import date_readings, tenor_years
from svpricer.market.reading.cells.numbers import is_blank, is_missing, readings
from svpricer.market.reading.decoding.source import Sheet
from svpricer.market.reading.finding.table import SHOWN_ROWS, Column, Layout
from svpricer.market.reading.naming.columns import cell_at

HEADER_WITHIN, _WIDEST, _SAMPLE = 40, 300, 30


def is_time(cell: object) -> bool:
    """A tenor, or a date that is no plain number."""
    return not readings(cell) and (tenor_years(cell) is not None or bool(date_readings(cell)))


def joined(*cells: object) -> object:
    filled = [cell for cell in cells if not is_blank(cell) and not str(cell).startswith("Unnamed:")]
    return " ".join(map(str, filled)) if len(filled) > 1 else next(iter(filled), None)


def filled_on(cells: Sequence[object]) -> list[object]:
    """A merged cell has its value only at its start."""
    found = list(cells)
    for at in range(1, len(found)):
        found[at] = found[at - 1] if is_blank(joined(found[at])) else found[at]
    return found


class Block(NamedTuple):
    sheet: Sheet
    at: int
    """The index of the first row of headings."""
    header: list[object]
    lines: Sequence[Sequence[object]]
    depth: int = 1
    """How many rows the headings take. A turned block, whose lines are the sheet's columns, has 0."""

    @property
    def titles(self) -> list[Sequence[object]]:
        return [row for row in self.sheet.rows[: self.at] if not all(map(is_blank, row))]

    @property
    def text(self) -> str:
        """All that the sheet's name, the titles and the headings say, in lower case."""
        rows = [
            [self.sheet.name],
            *self.titles,
            self.header,
            self.sheet.rows[self.at][: 2 * (not self.depth)],
        ]
        return " | ".join(str(c)[:200] for row in rows for c in row[:_WIDEST] if isinstance(c, str)).lower()

    def row(self, line: int, index: int) -> int:
        """The row of a cell, as the user counts."""
        return self.sheet.first_row + self.at + (self.depth + line if self.depth else index)

    def sample(self, index: int) -> list[object]:
        return [cell for line in self.lines[:_SAMPLE] if not is_missing(cell := cell_at(line, index))]

    def holds_times(self, index: int) -> bool:
        sample = self.sample(index)
        return 2 * sum(map(is_time, sample)) > len(sample)

    def heading(self, index: int) -> str:
        return "" if is_blank(self.header[index]) else str(self.header[index]).strip()

    def column(self, index: int, lines: Sequence[int]) -> Column:
        return Column(self.heading(index), [cell_at(self.lines[line], index) for line in lines])

    def layout(self, roles: Mapping[int, str]) -> Layout:
        rows, number = self.sheet.rows, self.sheet.first_row + self.at
        if self.depth:
            return Layout(self.sheet.name, number, self.header, dict(roles), self.lines[:SHOWN_ROWS])
        first = len(rows[self.at]) - len(self.lines)
        across = dict.fromkeys(range(first, len(rows[self.at])), "vol")
        shown = rows[self.at + 1 : self.at + 1 + SHOWN_ROWS]
        return Layout(self.sheet.name, number, rows[self.at], {first - 1: "delta"} | across, shown)

    def require_even_lines(self, lines: Sequence[int]) -> None:
        for line in lines if self.depth and self.sheet.separator.strip() else ():
            if any(map(readings, self.lines[line][len(self.header) :])):
                raise InputError(
                    f"Row {self.row(line, 0)} has more numbers than there are headings; look for a stray "
                    "separator."
                )


def upright(sheet: Sheet, at: int) -> Iterator[Block]:
    """With the next row as the second row of headings, if it may be that; then without."""
    header = list(sheet.rows[at][:_WIDEST])
    below = sheet.rows[at + 1][:_WIDEST] if at + 1 < len(sheet.rows) else ()
    if below and not is_time(below[0]) and not all(map(is_blank, header[1:])):
        pairs = list(zip_longest(header, below))
        above = filled_on([over for over, _ in pairs])
        both = [over if is_blank(under) else joined(above[n], under) for n, (over, under) in enumerate(pairs)]
        yield Block(sheet, at, both, sheet.rows[at + 2 :], 2)
    yield Block(sheet, at, header, sheet.rows[at + 1 :])


def turned(sheet: Sheet, at: int, is_name: Callable[[object], object] = readings) -> Block | None:
    """Where expiries, or cells that pass `is_name`, run across row `at`, with labels to their left."""
    top = sheet.rows[at]
    first = next((n for n, cell in enumerate(top[:5]) if is_time(cell) or is_name(cell)), 0)
    if not first or len(sheet.rows) > at + _WIDEST or len(top) > _WIDEST:
        return None
    rows = sheet.rows[at:]
    outer = filled_on([joined(*row[: first - 1]) for row in rows[1:]])
    header = [joined(*top[:first])]
    for over, row in zip(outer, rows[1:], strict=True):
        header.append(joined(*row[:first]) if is_blank(own := cell_at(row, first - 1)) else joined(over, own))
    return Block(sheet, at, header, [[cell_at(row, n) for row in rows] for n in range(first, len(top))], 0)
