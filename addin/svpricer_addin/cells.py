"""Cells and ranges, as every host hands them over. A range is a list of rows; an error is its text."""

import datetime
import marshal
import numbers
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

Rows = list[list[Any]]

VALUE, NUM, NOT_AVAILABLE = "#VALUE!", "#NUM!", "#N/A"
LONGEST_TEXT = 255  # in an array that VBA returns
EXCEL_ERROR_CODES = {
    "#NULL!": 2000,
    "#DIV/0!": 2007,
    VALUE: 2015,
    "#REF!": 2023,
    "#NAME?": 2029,
    NUM: 2036,
    NOT_AVAILABLE: 2042,
    "#GETTING_DATA": 2043,
    "#SPILL!": 2045,
    "#CONNECT!": 2046,
    "#BLOCKED!": 2047,
    "#UNKNOWN!": 2048,
    "#FIELD!": 2049,
    "#CALC!": 2050,
    "#BUSY!": 2051,
}
_COM_ERROR_BASE = -2146828288
ERRORS_BY_EXCEL_CODE = {code: text for text, code in EXCEL_ERROR_CODES.items()}
_ERRORS_BY_COM_CODE = {_COM_ERROR_BASE + code: text for text, code in EXCEL_ERROR_CODES.items()}
_EXCEL_EPOCH = datetime.datetime(1899, 12, 30)


class Error(str):
    """An error value in a saved workbook, as against text that reads like one."""


def as_rows(value: Any) -> Sequence[Sequence[Any]]:
    """A single value is one cell, and a flat list is one row."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if not isinstance(value, list | tuple):
        return [[value]]
    if not value or value == [[]]:
        return [[None]]
    return value if all(isinstance(row, list | tuple) for row in value) and value[0] else [value]


def flat(rows: Sequence[Sequence[Any]]) -> list[Any]:
    return [cell for row in rows for cell in row]


def exact_key(cells: list[Any] | tuple[Any, ...]) -> bytes:
    """A cache's key for cells of the built-in types, which `marshal.loads` turns back into them.

    The cells themselves would not do, since TRUE equals 1, and -0 equals 0.
    """
    return marshal.dumps(cells, 2)  # later versions also record which objects are shared


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def error_in(cell: object) -> str | None:
    """The error value that the cell holds. COM hands the newer ones over as integers."""
    if isinstance(cell, str):
        return cell if cell in EXCEL_ERROR_CODES else None
    return _ERRORS_BY_COM_CODE.get(cell) if type(cell) is int else None


def number_in(cell: object) -> float | None:
    """None for text, truth values, dates and errors."""
    if isinstance(cell, bool) or not isinstance(cell, numbers.Real | Decimal) or error_in(cell):
        return None
    try:
        return float(cell)
    except OverflowError:
        return float("inf")


def serial_of(moment: datetime.date) -> float:
    """The number by which a spreadsheet holds a date or a time."""
    if not isinstance(moment, datetime.datetime):
        moment = datetime.datetime(moment.year, moment.month, moment.day)
    return (moment.replace(tzinfo=None) - _EXCEL_EPOCH) / datetime.timedelta(days=1)


def moment_of(serial: float) -> datetime.datetime:
    return _EXCEL_EPOCH + datetime.timedelta(days=serial)


def without_blank_end(rows: Sequence[Sequence[Any]]) -> Sequence[Sequence[Any]]:
    end = len(rows)
    while end and (rows[end - 1].count(None) == len(rows[end - 1]) or all(map(is_blank, rows[end - 1]))):
        end -= 1
    return rows[:end]


def finite_or_blank(value: Any) -> Any:
    """For a table that a macro writes, in which NaN means that there is no such figure."""
    return None if isinstance(value, float) and not abs(value) < float("inf") else value


def padded(rows: Rows, height: int, width: int) -> Rows:
    """With blank rows below, for a range that keeps one size, as a chart's does."""
    return [*rows, *([None] * width for _ in range(height - len(rows)))]
