"""SV_EVENT."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from svpricer.engines.events import MOVE
from svpricer.errors import InputError
from svpricer.models.local_vol import LocalVol
from svpricer.pricing.events import add_event
from svpricer_addin.cells import VALUE, as_rows, flat, is_blank
from svpricer_addin.functions.arguments import (
    INTEREST,
    OPTIONAL_YIELD,
    SPOT,
    Argument,
    CellError,
    Number,
    error_value,
)
from svpricer_addin.functions.declaration import Result, WorksheetFunction
from svpricer_addin.functions.market_argument import VALUATION_DATE, market_from
from svpricer_addin.functions.model_arguments import MODEL
from svpricer_addin.functions.models import single, whole_text
from svpricer_addin.functions.timed import time_in

_MOST_EVENTS = 100
_WHEN = Argument(
    "when", "The end of the event's day: years, a tenor such as 30D, or a date. A range gives several events."
)
_MOVE = Number("move", "The standard deviation of the event's return: 5% is 0.05.", domain=MOVE)
_FROM_MOVE = Number(
    "from_move", "The move that the model has there already, to resize it. Default 0.", True, 0.0, domain=MOVE
)
_MARKET = (
    VALUATION_DATE,
    replace(SPOT, help="Needed if the model's volatility depends on the level, as in sabr.", optional=True),
    replace(INTEREST, help="With the spot, it gives the forward. Default 0.", optional=True, default=0.0),
    OPTIONAL_YIELD,
)


def _events(values: Sequence[Any]) -> list[tuple[int, list[Any]]]:
    """The number and the cells of each event. One cell serves all of them, and blank rows are left out."""
    ranges = [as_rows(value) for value in values]
    columns = [flat(rows) for rows in ranges]
    count = len(columns[0])
    if any(len(rows) > 1 < len(rows[0]) for rows in ranges) or {*map(len, columns)} - {1, count}:
        raise CellError(
            VALUE, "when must be one row or column, and move and from_move one cell or as long as it is."
        )
    events = [
        (at + 1, [cells[at % len(cells)] for cells in columns])
        for at in range(count)
        if not all(is_blank(cells[at]) for cells in columns if len(cells) == count)
    ]
    if len(events) > _MOST_EVENTS:
        raise CellError(VALUE, f"There are {len(events):,} events, but the limit is {_MOST_EVENTS}.")
    return events


def _with_events(values: Sequence[Any]) -> Result:
    model, events = single(MODEL, values[0]), _events(values[1:4])
    cells = {each.name: x for each, x in zip(_MARKET, values[4:], strict=True)}
    cells = {name: x for name, x in cells.items() if not all(map(is_blank, flat(as_rows(x))))}
    if events and isinstance(model, LocalVol):
        raise CellError(
            VALUE, f"{model.name} is a fitted surface and takes no event; use a model such as bates."
        )
    if events and "spot" not in cells and (model.depends_on_level or model.is_signed):
        raise CellError(VALUE, f"An event under {model.name} depends on the forward; give the spot too.")
    market = market_from({"spot": 1.0} | cells, model.is_signed)
    for number, (when, move, from_move) in events:
        try:
            sizes = _MOVE.read(move), _FROM_MOVE.read(from_move)
            model = add_event(model, time_in(_WHEN.read(when)), *sizes, market)
        except InputError as problem:
            place = f"In event {number}: " * (len(events) > 1 or number > 1)
            raise CellError(error_value(problem), f"{place}{problem}") from None
    return Result([[whole_text(model)]])


FUNCTIONS = [
    WorksheetFunction(
        "SV_EVENT",
        "The model, as text, with events such as earnings dates added or resized. At the money, each adds "
        "move^2 - from_move^2 to the total implied variance.",
        (MODEL, _WHEN, _MOVE, _FROM_MOVE, *_MARKET),
        _with_events,
    )
]
