"""SV_BOOK, SV_BOOK_TOTAL and SV_BOOK_ERROR, and the arguments that every function of a book starts with."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from svpricer.engines.pricer import MEASURES
from svpricer.errors import InputError
from svpricer.market.carry import Carry
from svpricer_addin.cells import LONGEST_TEXT, NUM, VALUE, Rows, as_rows, error_in, without_blank_end
from svpricer_addin.functions.arguments import INTEREST, OPTIONAL_YIELD, SPOT, Argument
from svpricer_addin.functions.declaration import NOT_FINITE, Result, WorksheetFunction
from svpricer_addin.functions.model_arguments import MODEL
from svpricer_addin.functions.models import single

if TYPE_CHECKING:
    from svpricer.risk.revaluation import Revaluation

_MOST_ROWS_BESIDE = 100_000
POSITIONS = Argument(
    "positions",
    "A table with the headings quantity, kind, strike and expiry; and where needed upper_strike, style, "
    "barrier and rebate. kind may hold any contract's text.",
)
DATE = Argument("valuation_date", "Today's date; needed if expiries are dates.", True)


def table_in(argument: Argument, value: Any) -> Rows:
    """A range with headings, its errors as text, without its blank end."""
    rows = [[error_in(cell) or cell for cell in row] for row in without_blank_end(as_rows(value))]
    if len(rows) < 2:
        argument.read(rows[0][0] if rows else None)
    return rows


def revaluation_of(values: Sequence[Any], date: Any) -> "Revaluation":
    """From the cells of model, spot, positions, rate and div_yield."""
    from svpricer.market.reading.settings import Settings
    from svpricer.market.reading.source import Sheet
    from svpricer.risk.positions import read_positions
    from svpricer.risk.revaluation import Holdings, Revaluation

    model, spot, positions, rate, div_yield = values[:5]
    carry = Carry(single(SPOT, spot), single(INTEREST, rate), single(OPTIONAL_YIELD, div_yield))
    lines = read_positions([Sheet("", list(table_in(POSITIONS, positions)))], single(DATE, date), Settings())
    return Revaluation(Holdings(lines), single(MODEL, model), carry)


def rows_beside(argument: Argument, value: Any) -> int:
    """How many rows a result needs to stand beside this table, blank end included."""
    if (count := len(as_rows(value))) > _MOST_ROWS_BESIDE:
        raise InputError(
            f"{argument.name} has over {_MOST_ROWS_BESIDE:,} rows; give the table, not whole columns."
        )
    return count


def _or_errors(figures: Sequence[float]) -> list[float | str]:
    return [figure if math.isfinite(figure) else NUM for figure in figures]


def _lines(values: Sequence[Any]) -> Result:
    book = revaluation_of(values, values[5])
    figures, problems = book.lines()
    rows: Rows = [
        [*MEASURES, "problem"],
        *([""] * (len(MEASURES) + 1) for _ in range(1, rows_beside(POSITIONS, values[2]))),
    ]
    for row, line, problem, unread in zip(book.rows, figures.tolist(), problems, book.problems, strict=True):
        rows[row - 1] = [
            *([VALUE] * len(line) if unread else _or_errors(line)),
            problem[:LONGEST_TEXT],
        ]
    return Result(rows, (lambda row, column: str(rows[row][-1])) if any(problems) else None)


def _total(values: Sequence[Any]) -> Result:
    book = revaluation_of(values, values[5])
    figures, problems = book.lines()
    try:
        book.require_whole(
            [each * math.isnan(value) for each, value in zip(problems, figures[:, 0], strict=True)]
        )
    except InputError as problem:
        reason = str(problem)
        return Result([list(MEASURES), [VALUE] * len(MEASURES)], lambda row, column: reason)

    def doubt(row: int, column: int) -> str:
        line = int(np.isfinite(figures[:, column]).argmin())
        return f"The position in row {book.rows[line]} has no {MEASURES[column]}. {problems[line]}"

    totals = _or_errors(np.sum(figures, axis=0).tolist())
    return Result([list(MEASURES), totals], doubt if NUM in totals else None)


def _errors(values: Sequence[Any]) -> Result:
    book = revaluation_of(values, values[5])
    problems = dict(zip(book.rows, book.problems, strict=True))
    found = {row: _or_errors(line) for row, line in book.errors().items()}
    rows: Rows = [list(MEASURES)]
    for row in range(2, rows_beside(POSITIONS, values[2]) + 1):
        rows.append(found.get(row, [VALUE if problems.get(row) else ""] * len(MEASURES)))
    has_errors = any(problems.values()) or any(NUM in line for line in found.values())
    return Result(rows, (lambda row, column: problems[row + 1] or NOT_FINITE) if has_errors else None)


BOOK = (MODEL, SPOT, POSITIONS, INTEREST)
FUNCTIONS = [
    WorksheetFunction(
        "SV_BOOK",
        "Value and Greeks of each position, row for row beside the table.",
        (*BOOK, OPTIONAL_YIELD, DATE),
        _lines,
    ),
    WorksheetFunction(
        "SV_BOOK_TOTAL",
        "Value and Greeks of a whole book; an error if any position is bad.",
        (*BOOK, OPTIONAL_YIELD, DATE),
        _total,
    ),
    WorksheetFunction(
        "SV_BOOK_ERROR",
        "The estimated error in the value and each Greek of positions on a grid or simulated, row for row.",
        (*BOOK, OPTIONAL_YIELD, DATE),
        _errors,
    ),
]
