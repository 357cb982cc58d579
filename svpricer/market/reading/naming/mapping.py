"""The setting `columns`, by which a user names a column by its heading, its letter or its position."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from svpricer.errors import InputError, shown
from svpricer.market.reading.cells.numbers import is_blank, readings
from svpricer.market.reading.naming.headers import Heading, words_of
from svpricer.market.reading.settings import IGNORE, checked_columns

_PLACE = re.compile(r"(?:(?:column|col)\s*|#)?([a-z]{1,2}|\d{1,3})")

Row = Sequence[object]


class NoSuchColumnError(InputError):
    pass


class Mapped(NamedTuple):
    """What a user has said of one sheet's columns."""

    headings: dict[int, Heading]
    """By column. They outrank any that are recognised."""
    header_rows: list[int] | None
    """The rows that have the headings which were named, or None if only letters and positions were."""


def letter_of(index: int) -> str:
    """A for the first column, as in a spreadsheet."""
    return (letter_of(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def _plain(text: object) -> str:
    return "".join(unicodedata.normalize("NFKC", str(text)[:200]).casefold().split())


def _place(name: object) -> int | None:
    """The index that a letter or a position from 1 stands for."""
    text = str(int(name) if isinstance(name, float) and name.is_integer() else name).strip().lower()
    if not (match := _PLACE.fullmatch(text)):
        return None
    if not match[1].isdigit():
        return sum(26**n * (ord(letter) - 96) for n, letter in enumerate(reversed(match[1]))) - 1
    if not int(match[1]):
        raise InputError("columns has the position 0, but the first column is 1, or A.")
    return int(match[1]) - 1


def _with_heading(name: object, rows: Mapping[int, Row]) -> dict[int, list[int]]:
    """By row, the columns that have this heading: as it is spelled, or else in the same words."""
    for spelled in (_plain, words_of):
        found = {
            at: [n for n, cell in enumerate(row) if spelled(cell) == spelled(name)]
            for at, row in rows.items()
        }
        if spelled(name) and any(found.values()):
            return {at: places for at, places in found.items() if places}
    return {}


def mapped_columns(columns: object, rows: Mapping[int, Row], has_labels: bool = False) -> Mapped:
    """`rows` may hold the headings. A heading outranks a letter, which is forced as in "column K".

    With `has_labels`, the first row is a DataFrame's labels, which may be numbers.
    """
    wordy = {
        at: row
        for at, row in rows.items()
        if (has_labels and not at) or not any(readings(cell) for cell in row if not is_blank(cell))
    }
    headings, named = {}, list[tuple[Heading, dict[int, list[int]]]]()
    for heading, name in checked_columns(columns):
        place = None if has_labels and name == 0 else _place(name)
        # A letter may also be a cell's value, as C is for a call, and a position may be any number.
        is_position = isinstance(name, int | float) and not has_labels
        if not is_position and (found := _with_heading(name, rows if place is None else wordy)):
            named.append((heading, found))
        elif place is None:
            raise NoSuchColumnError(
                f"columns maps {heading.role or IGNORE} to {shown(name)}, but no column has that heading; "
                "give the heading as the file has it, or the column's letter."
            )
        elif place >= (width := max(map(len, rows.values()), default=0)):
            raise NoSuchColumnError(
                f"columns maps {heading.role or IGNORE} to {shown(name)}, but no column has that heading, "
                f"and the last column is {letter_of(max(width, 1) - 1)}."
            )
        else:
            headings[place] = heading
    if not named:
        return Mapped(headings, None)
    counts = {at: sum(at in found for _, found in named) for at in rows}
    best = [at for at, count in counts.items() if count == max(counts.values())]
    for heading, found in named:  # a heading of two rows may have its name in the other one
        headings |= dict.fromkeys(found[min(found, key=lambda at: abs(at - best[0]))], heading)
    return Mapped(headings, best)
