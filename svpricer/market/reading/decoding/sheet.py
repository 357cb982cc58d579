"""What every source is decoded into, and the limits on its size."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from svpricer.errors import InputError

MOST_BYTES = 50_000_000
MOST_UNPACKED_BYTES = 200_000_000
MOST_ROWS = 300_000
MOST_CELLS = 10_000_000


class Sheet(NamedTuple):
    name: str
    rows: list[Sequence[object]]
    first_row: int = 1
    """The number by which the user knows rows[0]."""
    separator: str = ""
    """Of a text file."""
    encoding: str = ""
    """Of a text file whose code page had to be guessed."""


def limited(rows: Iterable[Sequence[object]]) -> list[Sequence[object]]:
    kept: list[Sequence[object]] = []
    cells = filled = 0
    for row in rows:
        kept.append(row)
        cells += len(row)
        filled += any(cell is not None and cell != "" for cell in row)
        if filled > MOST_ROWS or cells > MOST_CELLS or len(kept) > 4 * MOST_ROWS:
            raise too_many_rows()
    return kept


def too_many_rows() -> InputError:
    return InputError(
        f"The table is past the limit of {MOST_ROWS:,} rows and {MOST_CELLS:,} cells; "
        "keep only what is needed, of one underlying."
    )
