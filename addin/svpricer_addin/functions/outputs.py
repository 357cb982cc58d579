"""The figures that SV_VALUE can spill, and how each is read from valued lines."""

import math
from collections.abc import Collection
from typing import TYPE_CHECKING, Any

from svpricer.engines.pricer import GREEKS, Figures
from svpricer.errors import InputError, NoValueError, choice
from svpricer_addin.cells import LONGEST_TEXT, VALUE, as_rows
from svpricer_addin.functions.arguments import CellError, Word
from svpricer_addin.functions.declaration import NOT_FINITE

if TYPE_CHECKING:
    from svpricer.engines.lines import Lines

_PRICE, _METHOD, _ALL_GREEKS, _MOST_NAMES = "price", "method", "greeks", 1000
# Each figure's measure, and whether it is that measure's error.
_FIGURES = {
    _PRICE: ("value", False),
    "error": ("value", True),
    **{name: (name, False) for name in GREEKS},
    **{f"{name}_error": (name, True) for name in GREEKS},
}
OUTPUTS = Word(
    "outputs",
    f"Names in a range, or in one text with commas: price, error, method, {', '.join(GREEKS)}; greeks for "
    "all of those; delta_error and the like. Default price.",
    True,
    "",
)
Output = float | str | InputError


def _names(cell: object) -> list[str]:
    """A blank cell is one blank name, which keeps its place in the result."""
    words = ["_".join(part.split()) for part in OUTPUTS.read(cell).replace(";", ",").split(",")]
    chosen = [choice("An output", word, (*_FIGURES, _METHOD, _ALL_GREEKS)) for word in words if word]
    return [name for word in chosen for name in (GREEKS if word == _ALL_GREEKS else [word])] or [""]


def outputs_in(value: Any) -> list[list[str]]:
    """In the shape of the range. A column grows downwards for `greeks`, and anything else across."""
    if len(rows := as_rows(value)) * len(rows[0]) > _MOST_NAMES:
        raise CellError(VALUE, f"outputs has more than the limit of {_MOST_NAMES:,} cells.")
    names = [[name for cell in row for name in _names(cell)] for row in rows]
    if not any(map(any, names)):
        return [[_PRICE]]
    if len(rows) > 1 and len(rows[0]) == 1:
        return [[name] for row in names for name in row]
    return [row + [""] * (max(map(len, names)) - len(row)) for row in names]


def _output(lines: "Lines", measures: dict[str, Figures], place: int, name: str) -> Output:
    if place in lines.refusals:
        return lines.refusals[place]
    if name == _METHOD:
        return lines.method(place)[:LONGEST_TEXT]
    measure, is_error = _FIGURES[name]
    value, error, is_doubtful = (each[place] for each in measures[measure])
    if is_error and math.isfinite(value):
        return float(error) if math.isfinite(error) else ""
    if is_doubtful:
        return NoValueError(lines.price_doubt(place) if measure == "value" else lines.doubt(place))
    return float(value) if math.isfinite(value) else NoValueError(NOT_FINITE)


def outputs_of(lines: "Lines", names: Collection[str]) -> list[dict[str, Output]]:
    """For each line. Nothing is computed that the names do not need."""
    needed = {_FIGURES[name][0] for name in names if name != _METHOD}
    measures = lines.measures if needed - {"value"} else {"value": lines.prices()} if needed else {}
    return [{name: _output(lines, measures, at, name) for name in names} for at in range(lines.size)]
