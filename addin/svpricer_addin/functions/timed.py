"""Cells that hold times: one time, a list of dates, or a two-column range of times and numbers."""

import datetime
import re
from collections.abc import Sequence
from typing import Any

from svpricer.contracts.text import parsed_value
from svpricer.errors import shown
from svpricer.market.curve import RATE
from svpricer.numerics.arrays import NON_NEGATIVE, Domain
from svpricer_addin.cells import VALUE, as_rows, flat, is_blank, moment_of, number_in, serial_of
from svpricer_addin.functions.arguments import Argument, CellError, Number

_SERIALS = Domain(20_000.0, 80_000.0)  # from 1954 to 2119
_HEADING = re.compile(r"[^\d]+")


def time_in(cell: Any) -> Any:
    """A spreadsheet's date as a moment, to the second. Calc passes one as a number, and Excel as a date."""
    serial = serial_of(cell) if isinstance(cell, datetime.datetime) else number_in(cell)
    if serial is None or not _SERIALS.contains(serial):
        return cell
    return (moment_of(serial) + datetime.timedelta(seconds=0.5)).replace(microsecond=0)


def serial_after(now: datetime.date, years: float) -> float:
    """The spreadsheet's date so many years on. It is rounded, lest a whole day show as the one before."""
    return round(serial_of(now) + 365.0 * years, 7)


def _listed(rows: Sequence[Sequence[Any]]) -> list[Any] | None:
    """The parts of one cell's text such as `[2025-03-21: 2.1, 2025-06-20: 2.1]`."""
    if len(rows) == 1 == len(rows[0]) and isinstance(text := rows[0][0], str) and not is_blank(text):
        return found if isinstance(found := parsed_value(text), list) else [found]
    return None


def dates_in(name: str, value: Any) -> list[Any]:
    rows = as_rows(value)
    cells = _listed(rows) or flat(rows)
    return [time_in(Argument(name, "").read(cell)) for cell in cells if not is_blank(cell)]


def pairs_in(name: str, value: Any, domain: Domain = NON_NEGATIVE) -> list[tuple[Any, float]]:
    """Times beside numbers. Blank rows and a row of headings are passed over."""
    rows = as_rows(value)
    if len(rows) == 1 == len(rows[0]):
        Argument(name, "", True).read(rows[0][0])
    if (parts := _listed(rows)) is not None:
        rows = [[parsed_value(each) for each in str(part).rsplit(":", 1)] for part in parts]
    rows = [row for row in rows if not all(map(is_blank, row))]
    if any(len(row) != 2 for row in rows):
        raise CellError(
            VALUE,
            f"{name} is {shown(rows[0][0])}, but must be two columns, of times and then numbers; "
            "or text such as [2025-03-21: 0.5, 2025-06-20: 0.5].",
        )
    has_headings = bool(rows) and all(
        isinstance(c, str) and c[0] != "#" and _HEADING.fullmatch(c) for c in rows[0]
    )
    time, number = Argument(f"A time in {name}", ""), Number(f"A number in {name}", "", domain=domain)
    return [(time_in(time.read(when)), number.read(cell)) for when, cell in rows[has_headings:]]


def curve_in(argument: Number, value: Any) -> Any:
    """One rate, or pairs of a time and a zero rate."""
    rows = as_rows(value)
    if len(rows) == 1 == len(rows[0]) and ":" not in str(rows[0][0]):
        return argument.read(rows[0][0])
    return pairs_in(argument.name, rows, RATE) or argument.read(None)
