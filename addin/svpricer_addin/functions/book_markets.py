"""The models and markets of a book's underlyings, from cells."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from svpricer.errors import InputError, choice
from svpricer.market.market import carry_of
from svpricer_addin.cells import VALUE, Rows, as_rows, is_blank
from svpricer_addin.functions.arguments import Argument, CellError, error_value
from svpricer_addin.functions.market_argument import HOLIDAYS, market_from
from svpricer_addin.functions.model_arguments import MODEL
from svpricer_addin.functions.models import single
from svpricer_addin.functions.surface_cells import require_near_spot

if TYPE_CHECKING:
    from svpricer.risk.revaluation import State, States

UNDERLYING_HEADINGS = ("underlying", "model", "spot", "rate", "div_yield")
_BY_NAME = "A column in front may name the underlying."
MORE_OF_THE_MARKET = (
    Argument(
        "dividends", f"Cash dividends: two columns of ex-dates, or years, and amounts. {_BY_NAME}", True
    ),
    Argument(
        "underlyings",
        f"For several underlyings: a table with the headings {', '.join(UNDERLYING_HEADINGS)}. "
        "The row without a model and a spot takes those of this formula.",
        True,
    ),
    Argument("rate_curve", f"Two columns of times and zero rates, which replace the rate. {_BY_NAME}", True),
    Argument("yield_curve", f"Likewise, to replace div_yield. {_BY_NAME}", True),
    HOLIDAYS,
)
_SCHEDULES = {"dividends": "dividends", "rate_curve": "rate", "yield_curve": "div_yield"}


def filled_rows(value: Any) -> Rows:
    return [list(row) for row in as_rows(value) if not all(map(is_blank, row))]


def _name(cell: object) -> str:
    from svpricer.risk.listings import underlying_name

    return "" if is_blank(cell) else underlying_name(Argument("An underlying's name", "").read(cell))


def _is_heading(row: Sequence[Any]) -> bool:
    return all(
        isinstance(cell, str) and cell[:1].isalpha() and not any(map(str.isdigit, cell)) for cell in row
    )


def _by_underlying(value: Any) -> dict[str, Rows]:
    """The rows of a schedule, under "" where they name no underlying."""
    found: dict[str, Rows] = {}
    rows = filled_rows(value)
    for row in rows[bool(rows) and len(rows[0]) > 1 and _is_heading(rows[0]) :]:
        is_named = len(row) == 3
        found.setdefault(_name(row[0]) if is_named else "", []).append(row[is_named:])
    return found


def _table(value: Any) -> dict[str, dict[str, Any]]:
    """The filled cells of each underlying."""
    if not (rows := filled_rows(value)):
        return {}
    allowed, found = (*UNDERLYING_HEADINGS, "dividends"), dict[str, dict[str, Any]]()
    headings = [choice("A heading in underlyings", str(cell).replace(" ", "_"), allowed) for cell in rows[0]]
    for row in rows[1:]:
        cells = {heading: cell for heading, cell in zip(headings, row, strict=False) if not is_blank(cell)}
        if not (name := _name(cells.pop("underlying", None))) or name in found:
            raise CellError(VALUE, "Each row of underlyings needs a name of its own.")
        found[name] = cells
    return found


def _state(name: str, cells: Mapping[str, Any]) -> "State":
    from svpricer.risk.revaluation import State

    try:
        carry = carry_of(market_from(cells))
        require_near_spot(model := single(MODEL, cells.get("model")), carry.spot)
        return State(model, carry)
    except InputError as problem:
        raise CellError(error_value(problem), f"For {name}: {problem}") if name else problem from None


def states_from(cells: Mapping[str, Any], named: Sequence[str]) -> "States":
    """From the arguments by name. `named` are the underlyings that the book's lines name, or "".

    A schedule's rows without a name belong to the formula's own underlying, and its rate serves all.
    """
    table = _table(cells.get("underlyings"))
    schedules = {part: _by_underlying(cells.get(argument)) for argument, part in _SCHEDULES.items()}
    own = (
        [name for name, row in table.items() if row.keys().isdisjoint(("model", "spot"))]
        if table
        else [name for name in named if name][:1]
    )
    if len(own) > 1:
        raise CellError(
            VALUE, f"{own[1]} needs a model and a spot; only one underlying may leave them blank."
        )
    for part, rows in schedules.items():
        if unknown := rows.keys() - {"", *table, *named}:
            raise CellError(
                VALUE, f"There is a row of {part} for {min(unknown)}, which is no underlying here."
            )
    unnamed = {part: rows[""] for part, rows in schedules.items() if "" in rows}
    first = {**cells, "dividends": None, **unnamed}
    shared = {name: first.get(name) for name in ("rate", "valuation_date", "holidays")}
    if "holidays" in cells and (days := filled_rows(cells["holidays"])) and _is_heading(days[0]):
        first["holidays"] = shared["holidays"] = days[1:]

    def state(name: str) -> "State":
        listed = {part: rows[name] for part, rows in schedules.items() if name and name in rows}
        start = first if name in (*own, "") else shared
        if "dividends" in listed and (start.get("dividends") or "dividends" in table.get(name, ())):
            raise CellError(VALUE, f"The dividends of {name} are given in two ways; name it in every row.")
        return _state(name if table else "", {**start, **table.get(name, {}), **listed})

    if not table:
        return state(own[0] if own else "")
    states = {name: state(name) for name in table}
    if own:
        return states | {"": states[own[0]]}
    if "" in named:
        return states | {"": state("")}
    if unnamed.keys() - {"rate"}:
        raise CellError(VALUE, "Dividends and yield curves must name their underlying in a column in front.")
    return states
