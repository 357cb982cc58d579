"""What every layout is brought to: one record per quote, its cells still as the source wrote them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from svpricer.errors import InputError, shown
from svpricer.market.reading.cells.columnwise import plain_numbers
from svpricer.market.reading.cells.numbers import is_missing, marks_shown, number_of, smoother_mark
from svpricer.market.reading.settings import Notes
from svpricer.numerics.arrays import Floats

SHOWN_ROWS = 5
_TEXT_ROLES = ("type", "symbol", "ticker", "style", "date")


class Column(NamedTuple):
    heading: str
    cells: list[object]


class Layout(NamedTuple):
    """Where a table stands in its source, and what each of its columns was taken for."""

    sheet: str
    header_row: int | None
    """As the user counts rows. It is None if the table has no headings."""
    headings: Sequence[object]
    roles: dict[int, str]
    """By column, each as `columns` would name it, such as "strike" or "call_bid". The rest are not read."""
    first_rows: Sequence[Sequence[object]] = ()
    """A few of the table's rows, as the source has them."""


@dataclass
class RawTable:
    rows: list[int]
    """Each record's row in the source."""
    columns: dict[str, list[Column]]
    """By role, the likeliest column first."""
    titles: list[Sequence[object]] = field(default_factory=list)
    skipped: list[int] = field(default_factory=list)
    """Rows among the quotes that hold something else, such as a total."""
    unused: list[str] = field(default_factory=list)
    """Headings that were not recognised."""
    is_grid: bool = False
    decimal: str | None = None
    above: list[int] = field(default_factory=list)
    """Rows above the headings that look like quotes."""
    repeated: list[int] = field(default_factory=list)
    """Rows that repeat the headings."""
    unlabelled: list[int] = field(default_factory=list)
    """The row of each value in a grid whose column has no label that can be read."""
    notes: Notes = field(default_factory=Notes)
    """What there is to say of how the table was found."""
    layout: Layout | None = None
    """Of the first sheet, if several were joined."""
    month_rule: str = ""
    """The day on which its contract months expire, such as third Friday, if the symbols' root shows it."""

    @property
    def title_text(self) -> str:
        return " ".join(
            str(cell)[:200] for row in self.titles for cell in row[:50] if isinstance(cell, str)
        ).lower()

    def first(self, *roles: str) -> Column | None:
        """The likeliest column of the first of these roles that has any value."""
        candidates = (column for role in roles for column in self.columns.get(role, ()))
        return next((column for column in candidates if not all(map(is_missing, column.cells))), None)

    @cached_property
    def _marks_and_note(self) -> tuple[set[str], str]:
        if self.decimal:
            return {self.decimal}, ""
        numeric = [columns[0] for role, columns in self.columns.items() if role not in _TEXT_ROLES]
        sample = (cell for _, cells in numeric for cell in cells[:: len(cells) // 2000 + 1])
        if marks := marks_shown(sample):
            return marks, ""
        for heading, cells in numeric:
            if found := smoother_mark(cells):
                mark, cell = found
                return {mark}, (
                    f"Numbers such as {cell} are read as {number_of(cell, {mark}):g}, to match the whole "
                    f"numbers beside them in {heading or 'their column'}; set decimal if that is wrong."
                )
        return set(), ""

    @property
    def marks(self) -> set[str]:
        """The decimal marks in use."""
        return self._marks_and_note[0]

    def remarks(self) -> Notes:
        """A fresh record of the notes so far, for the later steps of reading to add to."""
        inferred = [*self.notes.inferred, *filter(None, self._marks_and_note[1:])]
        return Notes(inferred, [*self.notes.cautions], facts=dict(self.notes.facts))

    @cached_property
    def _parsed(self) -> dict[int, tuple[Column, Floats]]:
        """By the identity of the column, which is kept so that no other can take it."""
        return {}

    def where(self, column: Column, cell: object) -> str:
        """The start of a message about a cell."""
        return f"Row {self.rows[column.cells.index(cell)]}, {column.heading or 'first column'}: "

    def numbers(self, column: Column | None) -> Floats:
        """NaN where a value is missing; anything else that is no number is refused."""
        if column is None:
            return np.full(len(self.rows), np.nan)
        if id(column) not in self._parsed:
            self._parsed[id(column)] = column, self._parse(column)
        return self._parsed[id(column)][1].copy()

    def _parse(self, column: Column) -> Floats:
        marks = self.marks if len(self.marks) == 1 else marks_shown(column.cells) or self.marks
        if marks <= {"point"} and (plain := plain_numbers(column.cells)) is not None:
            return plain
        values: dict[object, float] = {}
        for cell in dict.fromkeys(column.cells):
            value = number_of(cell, marks, f"In column {column.heading}, ")
            if value is None and not is_missing(cell):
                raise InputError(f"{self.where(column, cell)}{shown(cell)} is not a number.")
            values[cell] = np.nan if value is None else value
        return np.array([values[cell] for cell in column.cells], float)
