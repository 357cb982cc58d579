"""Answers CallUDF. A worksheet function of plain cells skips xlwings' converters, which would change nothing.

They cost several times as much as a price. Every other call, and any unusual value, is left to xlwings.
"""

from collections.abc import Sequence
from importlib import import_module
from typing import Any

from svpricer_addin.cells import Rows
from svpricer_addin.functions.registry import FUNCTIONS, call

_UDFS = "svpricer_addin.udfs"
# An int may stand for a missing argument, and an object for a range.
_PLAIN_ARGUMENTS = frozenset((float, str, bool, tuple, type(None)))
_MISSING = -2147352572


def _are_plain(values: Sequence[Any]) -> bool:
    return _PLAIN_ARGUMENTS.issuperset(map(type, values)) or all(
        type(value) in _PLAIN_ARGUMENTS or (type(value) is int and value != _MISSING) for value in values
    )


def _needs_converting(rows: Rows) -> bool:
    """xlwings makes a date into COM's, and a NaN or None into empty text."""
    for row in rows:
        if len(row) != len(rows[0]):
            return True
        for cell in row:
            if not (cell == cell if type(cell) is float else type(cell) is str):
                return True
    return False


def call_udf(stock: Any, module: str, name: str, values: Sequence[Any], *context: Any) -> Any:
    """`stock` is xlwings' COM object. As from that, one cell comes back bare and one row flat."""
    if context or module != _UDFS or name not in FUNCTIONS or not _are_plain(values):
        return stock.CallUDF(module, name, values, *context)
    if _needs_converting(rows := call(name, values)):
        rows = import_module("xlwings.conversion").write(rows, None, {})
    return rows if len(rows) != 1 else rows[0][0] if len(rows[0]) == 1 else rows[0]
