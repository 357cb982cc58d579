"""Whole columns of cells at once. A long chain has few distinct cells, or only plain ones."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from svpricer.numerics.arrays import Floats


def of_each(meaning: Callable[[Any], object], cells: Sequence[object], dtype: type = float) -> NDArray[Any]:
    """The meaning of each cell, asked once for each distinct one. Among floats, None becomes NaN."""
    found = {cell: meaning(cell) for cell in dict.fromkeys(cells)}
    return np.fromiter(map(found.__getitem__, cells), dtype, len(cells))


def is_plain(cells: Sequence[Any], *, signed: bool = True) -> bool:
    """Whether all are text of nothing but digits, points and, if `signed`, minus signs."""
    try:
        return not "".join(cells).encode().translate(None, b"0123456789." + b"-" * signed)
    except (TypeError, UnicodeError):
        return False


def _floats(texts: Sequence[str]) -> Floats:
    try:
        return np.fromiter(map(float, texts), float, len(texts))
    except ValueError:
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
