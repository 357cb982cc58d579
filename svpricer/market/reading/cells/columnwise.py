"""Whole columns of cells at once. A long chain has few distinct cells, or only plain ones."""

import io
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from svpricer.numerics.arrays import Floats

_LONG_COLUMN = 4000  # cells, from which pandas' parser is faster than float
_EXACT_DIGITS = 15  # up to which it gives the very same number


def of_each(meaning: Callable[[Any], object], cells: Sequence[object], dtype: type = float) -> NDArray[Any]:
    """The meaning of each cell, asked once for each distinct one. Among floats, None becomes NaN."""
    found = {cell: meaning(cell) for cell in dict.fromkeys(cells)}
    return np.fromiter(map(found.__getitem__, cells), dtype, len(cells))


def is_plain(cells: Sequence[Any]) -> bool:
    """Whether all are text of nothing but digits, points and minus signs."""
    try:
        return not "".join(cells).encode().translate(None, b"0123456789.-")
    except (TypeError, UnicodeError):
        return False


def _floats(texts: Sequence[str]) -> Floats:
    if len(texts) >= _LONG_COLUMN:
        lines = ("\n".join(["x", *texts]) + "\n").encode()
        widths = np.diff(np.flatnonzero(np.frombuffer(lines, np.uint8) == ord("\n"))) - 1
        if widths.max() <= _EXACT_DIGITS:
            column = pd.read_csv(io.BytesIO(lines), dtype=float, skip_blank_lines=False, na_values=["-"])["x"]
            return column.to_numpy(copy=True)
    return np.array([text or "nan" for text in texts], float)


def plain_numbers(cells: Sequence[Any]) -> Floats | None:
    """The values, if all are numbers, blanks or text such as -12.5, whose point is taken as decimal."""
    try:
        if is_plain(cells):
            values = _floats(cells)
        elif set(map(type, cells)) <= {float, int, type(None)}:
            values = np.array(cells, float)
        else:
            return None
    except (ValueError, OverflowError):
        return None
    return None if (np.abs(values) >= 1e300).any() else values
