"""The recent calls that gave an error value, and the functions that explain them."""

from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

from svpricer_addin.cells import LONGEST_TEXT, as_rows, error_in
from svpricer_addin.functions.arguments import Argument
from svpricer_addin.functions.declaration import Result, WorksheetFunction

NO_ERROR = "No error."
_MOST_CELLS_KEPT = 2000
_MOST_LISTED, _MOST_REASONS_PER_CALL = 20, 5


class Failure(NamedTuple):
    function: str
    values: Sequence[Any] | None
    """The call's arguments, unless they are too large to keep."""
    reasons: list[tuple[str, str]]
    """Each error value with its reason."""


RECENT: deque[Failure] = deque(maxlen=1000)


def reasons_in(result: Result) -> list[tuple[str, str]]:
    """The first few distinct ones."""
    found: dict[tuple[str, str], None] = {}
    for i, row in enumerate(result.rows if result.reason_at else ()):
        for j, cell in enumerate(row):
            if type(cell) is str and result.reason_at and error_in(cell):
                found[cell, result.reason_at(i, j)] = None
                if len(found) == _MOST_REASONS_PER_CALL:
                    return list(found)
    return list(found)


def remember(function: str, values: Sequence[Any], result: Result) -> None:
    size = sum(len(rows) * len(rows[0]) for rows in map(as_rows, values))
    cautions = [("warning", result.caution)] if result.caution else []
    RECENT.append(
        Failure(function, values if size <= _MOST_CELLS_KEPT else None, reasons_in(result) + cautions)
    )


def _newest_first() -> list[tuple[str, str, str]]:
    return list(dict.fromkeys((f.function, *reason) for f in reversed(RECENT.copy()) for reason in f.reasons))


def _errors(values: Sequence[Any]) -> Result:
    # The error is spelled without its # so that this table holds text, not error values.
    rows = [
        [name, error.strip("#!?"), reason[:LONGEST_TEXT]]
        for name, error, reason in _newest_first()[:_MOST_LISTED]
    ]
    return Result([["function", "error", "reason"], *rows] if rows else [["No errors."]])


def _why_from_value(values: Sequence[Any]) -> Result:
    """In plain Python there is no cell to look at, so the latest error of the same kind is explained."""
    error = next(filter(None, (error_in(cell) for row in as_rows(values[0]) for cell in row)), None)
    if error is None:
        return Result([[NO_ERROR]])
    reasons = (f"{name}: {reason}" for name, shown, reason in _newest_first() if shown == error)
    return Result([[next(reasons, f"This {error} does not come from an svpricer function.")]])


WHY = WorksheetFunction(
    "SV_WHY",
    "Says why a cell with an svpricer formula shows an error.",
    (Argument("cell", "The cell that shows the error."),),
    _why_from_value,
)
FUNCTIONS = [
    WHY,
    WorksheetFunction(
        "SV_ERRORS",
        "A table of the latest errors and warnings from svpricer functions, with their reasons.",
        (),
        _errors,
        is_volatile=True,
    ),
]
