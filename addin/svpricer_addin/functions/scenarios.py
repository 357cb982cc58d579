"""SV_SCENARIOS, SV_LADDER and SV_SCENARIO_VOL."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from svpricer.engines.european.implied import vol_of_model
from svpricer.engines.events import with_event
from svpricer.errors import InputError, choice
from svpricer.numerics.arrays import FINITE
from svpricer.risk.shifts import Movable, ladder_scenarios, shifted_model
from svpricer_addin.cells import NUM, VALUE, Rows, as_rows, is_blank
from svpricer_addin.functions.arguments import YIELD, Argument, CellError, Number, Word, YesOrNo, error_value
from svpricer_addin.functions.book import BOOK, DATE, book_function, revaluation_of, rows_beside, table_in
from svpricer_addin.functions.declaration import Result, WorksheetFunction
from svpricer_addin.functions.elementwise import Computed, elementwise
from svpricer_addin.functions.model_arguments import MODEL
from svpricer_addin.functions.models import single
from svpricer_addin.functions.prices import CONTRACT, IMPRECISE, options_of

Outcome = TypeVar("Outcome")
_MOVES = (
    "spot (relative), vol, time (years), days, rate, a parameter, or an event's move as in event@30d; "
    "for one underlying, as in SPX spot"
)
_SCENARIOS = Argument(
    "scenarios", f"A table with names in its first column, and shifts under headings: {_MOVES}."
)
_DOWN, _ACROSS = (
    Word(f"{side}_name", f"What the shifts {side} move: {_MOVES}.") for side in ("down", "across")
)
_EXPLAINED = YesOrNo(
    "explained", "TRUE for the part that the Greeks explain. Default: full revaluation.", True, False
)
_UNDERLYING = Argument("underlying", "Its name, if the scenarios move underlyings one by one.", True, "")
_NAME = Argument("scenario_name", "The name of one row of the scenarios.")


def _or_problem(read: Callable[..., Outcome], *arguments: Any) -> Outcome | InputError:
    try:
        return read(*arguments)
    except InputError as problem:
        return problem


def _shift(movable: Movable, name: str, cell: object) -> float:
    number = Number(f"The shift of {name}", "", domain=FINITE).read(cell)
    try:
        return movable.size(name, number)
    except InputError as problem:
        raise CellError(NUM, str(problem)) from None


def scenario_in(movable: Movable, headings: Sequence[object], row: Sequence[object]) -> dict[str, float]:
    """A blank moves nothing, so a column that does not suit the model matters only where it is filled."""
    filled = [
        (movable.name(heading), cell)
        for heading, cell in zip(headings[1:], row[1:], strict=False)
        if not is_blank(cell)
    ]
    if len(dict(filled)) < len(filled):
        raise CellError(VALUE, "The scenarios have the same heading twice.")
    return {name: _shift(movable, name, cell) for name, cell in filled}


def _scenario_rows(movable: Movable, value: Any) -> Rows:
    table = table_in(_SCENARIOS, value)
    if len(table[0]) < 2 or not isinstance(_or_problem(movable.name, table[0][0]), InputError):
        raise CellError(
            VALUE, "The first column of scenarios must hold their names, and the others their shifts."
        )
    return table


def _marked(rows: Rows) -> Result:
    """Problems and NaN become error values."""
    problems = {
        (i, j): cell if isinstance(cell, InputError) else CellError(NUM, IMPRECISE)
        for i, row in enumerate(rows)
        for j, cell in enumerate(row)
        if isinstance(cell, InputError) or cell != cell
    }
    for (i, j), problem in problems.items():
        rows[i][j] = error_value(problem)
    return Result(rows, (lambda row, column: str(problems[row, column])) if problems else None)


def _scenario_table(cells: Mapping[str, Any]) -> Result:
    from svpricer.risk.revaluation import SCENARIO_COLUMNS

    book, width = revaluation_of(cells), len(SCENARIO_COLUMNS)
    headings, *body = _scenario_rows(book.movable, cells["scenarios"])
    read = {
        i: _or_problem(scenario_in, book.movable, headings, row)
        for i, row in enumerate(body, 1)
        if not all(map(is_blank, row))
    }
    good = {i: scenario for i, scenario in read.items() if isinstance(scenario, dict)}
    figures = dict(zip(good, book.scenario_table(list(good.values())).tolist(), strict=True))
    lines = (
        figures.get(i, [read.get(i, "")] * width)
        for i in range(1, rows_beside(_SCENARIOS, cells["scenarios"]))
    )
    return _marked([list(SCENARIO_COLUMNS), *lines])


def _axis(movable: Movable, name: str, value: Any) -> list[float | InputError | None]:
    rows = as_rows(value)
    if len(rows) > 1 < len(rows[0]) or len(rows) * len(rows[0]) > 10_000:
        raise CellError(
            VALUE, f"The shifts of {name} must be one row or one column, of at most 10,000 cells."
        )
    return [
        None if is_blank(cell) else _or_problem(_shift, movable, name, cell) for row in rows for cell in row
    ]


def _ladder(cells: Mapping[str, Any]) -> Result:
    book = revaluation_of(cells)
    names = [book.movable.name(single(each, cells[each.name])) for each in (_DOWN, _ACROSS)]
    down, across = (
        _axis(book.movable, names[0], cells["down"]),
        _axis(book.movable, names[1], cells["across"]),
    )
    good = [[size for size in axis if isinstance(size, float)] for axis in (down, across)]
    shifts = ladder_scenarios((names[0], good[0]), (names[1], good[1]))
    figures = iter(
        (
            book.explained(shifts).sum(axis=1)
            if single(_EXPLAINED, cells["explained"])
            else book.profit(shifts)
        ).tolist()
    )

    def cell(row: object, column: object) -> object:
        if row is None or column is None:
            return ""
        return (
            row
            if isinstance(row, InputError)
            else column
            if isinstance(column, InputError)
            else next(figures)
        )

    return _marked([[cell(row, column) for column in across] for row in down])


def _vol_after(values: Sequence[Any]) -> Result:
    model, name = single(MODEL, values[0]), single(_NAME, values[7])
    own = str(single(_UNDERLYING, values[8])).strip().upper()
    headings, *body = _scenario_rows(movable := Movable({own: model}), values[6])
    named = {str(row[0]).strip().lower(): row for row in reversed(body) if not is_blank(row[0])}
    row, owners = (
        named[choice(_NAME.name, str(name), named)],
        (str(h).strip().rpartition(" ")[0] for h in headings),
    )
    kept = [cell if owner.upper() in ("", own) else None for owner, cell in zip(owners, row, strict=False)]
    shifts = movable.shifts(own, [scenario_in(movable, headings, kept)])

    def compute(count: int, spot: Any, strike: Any, expiry: Any, rate: Any, div_yield: Any) -> Computed:
        left = np.maximum(expiry - shifts.time[0], 0.0)
        options = options_of(
            count, spot * (1.0 + shifts.spot[0]), strike, left, rate + shifts.rate[0], div_yield, 1.0
        )
        moved = shifted_model(model, shifts.parameters[0])
        for time, variance in zip(shifts.event_times, shifts.events[0].tolist(), strict=True):
            forwards = np.unique(spot * np.exp((rate - div_yield) * time))
            if forwards.size > 1 and variance and (model.depends_on_level or model.is_signed):
                raise CellError(VALUE, f"An event under {model.name} needs one spot, rate and yield.")
            moved = with_event(moved, time, variance, float(forwards[0]))
        vols = vol_of_model(moved.aged(float(shifts.time[0])), options)
        lost = "The option expires within the scenario, or is too far out to have a vol."
        return Computed(np.maximum(vols + shifts.vol[0], 0.0), ((np.isnan(vols), lost),))

    return elementwise("", "", CONTRACT[:-1], compute).run(values[1:6])


FUNCTIONS = [
    book_function(
        "SV_SCENARIOS",
        "A book's P&L under each scenario by full revaluation, beside the parts that the Greeks explain.",
        (*BOOK, YIELD, _SCENARIOS, DATE),
        _scenario_table,
    ),
    book_function(
        "SV_LADDER",
        "A book's P&L on a grid of two shifts.",
        (
            *BOOK,
            YIELD,
            _DOWN,
            Argument("down", "The shifts, one for each row."),
            _ACROSS,
            Argument("across", "The shifts, one for each column."),
            _EXPLAINED,
            DATE,
        ),
        _ladder,
    ),
    WorksheetFunction(
        "SV_SCENARIO_VOL",
        "The implied vol of an option after one of the scenarios. expiry counts from today.",
        (MODEL, *CONTRACT[:4], YIELD, _SCENARIOS, _NAME, _UNDERLYING),
        _vol_after,
    ),
]
