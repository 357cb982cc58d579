"""SV_BOOK, SV_BOOK_TOTAL and SV_BOOK_ERROR, and the arguments that every function of a book starts with."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from svpricer.engines.pricer import MEASURES
from svpricer.errors import InputError
from svpricer.market.calendar import Moment
from svpricer.numerics.arrays import Floats
from svpricer_addin.cells import LONGEST_TEXT, NUM, VALUE, Rows, as_rows, error_in, without_blank_end
from svpricer_addin.functions.arguments import INTEREST, OPTIONAL_YIELD, SPOT, Argument
from svpricer_addin.functions.book_markets import MORE_OF_THE_MARKET, states_from
from svpricer_addin.functions.declaration import NOT_FINITE, Result, WorksheetFunction
from svpricer_addin.functions.model_arguments import MODEL
from svpricer_addin.functions.models import single

if TYPE_CHECKING:
    from svpricer.risk.revaluation import Holdings, Revaluation

NOT_ADDED = "n/a"
"""It stands for a plain Greek of several underlyings."""
_MOST_ROWS_BESIDE = 100_000
POSITIONS = Argument(
    "positions",
    "A table with the headings quantity, kind, strike and expiry; and where needed upper_strike, style, "
    "barrier and rebate. kind may hold any contract's text.",
)
DATE = Argument("valuation_date", "Today, with or without a time of day; needed if any time is a date.", True)
_MARKET = ("model", "spot", "rate", "div_yield", DATE.name, *(each.name for each in MORE_OF_THE_MARKET))
# The formulas of a workbook share one book, which is read and valued once.
_last_read: dict[str, tuple["Holdings", str]] = {}
_last_valued: dict[tuple["Holdings", str], "Revaluation"] = {}


def table_in(argument: Argument, value: Any) -> Rows:
    """A range with headings, its errors as text, without its blank end."""
    rows = [[error_in(cell) or cell for cell in row] for row in without_blank_end(as_rows(value))]
    if len(rows) < 2:
        argument.read(rows[0][0] if rows else None)
    return rows


def moment_in(value: Any, name: str = DATE.name) -> Moment | None:
    from svpricer.risk.contract_rows import moment_argument

    cell = single(replace(DATE, name=name), value)
    return None if cell is None else moment_argument(cell, None, name)


def holdings_of(cells: Mapping[str, Any]) -> tuple["Holdings", str]:
    """With what had to be assumed in reading them."""
    from svpricer.market.reading.decoding.source import Sheet
    from svpricer.market.reading.settings import Settings
    from svpricer.risk.positions import read_positions
    from svpricer.risk.revaluation import Holdings

    rows, today = table_in(POSITIONS, cells["positions"]), moment_in(cells[DATE.name])
    if (found := _last_read.get(key := repr((rows, today)))) is None:
        read = read_positions([Sheet("", list(rows))], today, Settings())
        if len(_last_read) > 1:
            _last_read.clear()
        found = _last_read[key] = Holdings(read.lines), " ".join(read.notes)
    return found


def revaluation_of(cells: Mapping[str, Any]) -> "Revaluation":
    from svpricer.risk.revaluation import Revaluation

    holdings, market = holdings_of(cells)[0], {name: cells[name] for name in _MARKET}
    states = states_from(market | {DATE.name: moment_in(cells[DATE.name])}, list(holdings.parts))
    if (found := _last_valued.get(key := (holdings, repr(states)))) is None:
        _last_valued.clear()
        found = _last_valued[key] = Revaluation(holdings, states)
    return found


def book_function(
    name: str,
    text: str,
    first: tuple[Argument, ...],
    run: Callable[[Mapping[str, Any]], Result],
    last: tuple[Argument, ...] = (),
) -> WorksheetFunction:
    """The rest of the market comes between the `first` and the `last` arguments. `run` takes all by name."""
    arguments = (*first, *MORE_OF_THE_MARKET, *last)

    def run_by_name(values: Sequence[Any]) -> Result:
        cells = {each.name: value for each, value in zip(arguments, values, strict=True)}
        return run(cells)._replace(caution=holdings_of(cells)[1])

    return WorksheetFunction(name, text, arguments, run_by_name)


def whole_lines(book: "Revaluation") -> tuple[Floats, list[str]]:
    """As `Revaluation.lines`, unless a line has no value."""
    figures, problems = book.lines()
    book.require_whole(
        [each * math.isnan(value) for each, value in zip(problems, figures[:, 0], strict=True)]
    )
    return figures, problems


def rows_beside(argument: Argument, value: Any) -> int:
    """How many rows a result needs to stand beside this table, blank end included."""
    if (count := len(as_rows(value))) > _MOST_ROWS_BESIDE:
        raise InputError(
            f"{argument.name} has over {_MOST_ROWS_BESIDE:,} rows; give the table, not whole columns."
        )
    return count


def _or_errors(figures: Sequence[float]) -> list[float | str]:
    return [figure if math.isfinite(figure) else NUM for figure in figures]


def _lines(cells: Mapping[str, Any]) -> Result:
    book = revaluation_of(cells)
    figures, problems = book.lines()
    rows: Rows = [
        [*MEASURES, "problem"],
        *([""] * (len(MEASURES) + 1) for _ in range(1, rows_beside(POSITIONS, cells["positions"]))),
    ]
    for row, line, problem, unread in zip(book.rows, figures.tolist(), problems, book.problems, strict=True):
        rows[row - 1] = [
            *([VALUE] * len(line) if unread else _or_errors(line)),
            problem[:LONGEST_TEXT],
        ]
    for each in book.holdings.positions:
        if each.assumed and not rows[each.row - 1][-1]:
            rows[each.row - 1][-1] = f"Check: {each.assumed}"[:LONGEST_TEXT]
    return Result(rows, (lambda row, column: str(rows[row][-1])) if any(problems) else None)


def _total(cells: Mapping[str, Any]) -> Result:
    book = revaluation_of(cells)
    try:
        figures, problems = whole_lines(book)
    except InputError as problem:
        reason = str(problem)
        return Result([list(MEASURES), [VALUE] * len(MEASURES)], lambda row, column: reason)

    def doubt(row: int, column: int) -> str:
        line = int(np.isfinite(figures[:, column]).argmin())
        return f"The position in row {book.rows[line]} has no {MEASURES[column]}. {problems[line]}"

    totals = _or_errors(np.sum(figures, axis=0).tolist())
    totals[1:] = [NOT_ADDED] * len(totals[1:]) if book.has_several else totals[1:]
    return Result([list(MEASURES), totals], doubt if NUM in totals else None)


def _errors(cells: Mapping[str, Any]) -> Result:
    book = revaluation_of(cells)
    problems = dict(zip(book.rows, book.problems, strict=True))
    found = {row: _or_errors(line) for row, line in book.errors().items()}
    rows: Rows = [list(MEASURES)]
    for row in range(2, rows_beside(POSITIONS, cells["positions"]) + 1):
        rows.append(found.get(row, [VALUE if problems.get(row) else ""] * len(MEASURES)))
    has_errors = any(problems.values()) or any(NUM in line for line in found.values())
    return Result(rows, (lambda row, column: problems[row + 1] or NOT_FINITE) if has_errors else None)


BOOK = (MODEL, SPOT, POSITIONS, INTEREST)
FUNCTIONS = [
    book_function(
        "SV_BOOK",
        "Value and Greeks of each position, row for row beside the table.",
        (*BOOK, OPTIONAL_YIELD, DATE),
        _lines,
    ),
    book_function(
        "SV_BOOK_TOTAL",
        "Value and Greeks of a whole book; an error if any position is bad.",
        (*BOOK, OPTIONAL_YIELD, DATE),
        _total,
    ),
    book_function(
        "SV_BOOK_ERROR",
        "The estimated error in the value and each Greek of positions on a grid or simulated, row for row.",
        (*BOOK, OPTIONAL_YIELD, DATE),
        _errors,
    ),
]
