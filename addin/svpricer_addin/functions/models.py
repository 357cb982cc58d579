"""SV_MODEL, SV_MODELS and SV_PARAMS."""

import re
from collections.abc import Sequence
from typing import Any

from svpricer.engines.european.methods import methods_for
from svpricer.errors import InputError
from svpricer.models.base import Model
from svpricer.models.registry import MODELS, model_class
from svpricer.numerics.arrays import Domain
from svpricer_addin.cells import LONGEST_TEXT, VALUE, as_rows, is_blank, without_blank_end
from svpricer_addin.functions.arguments import Argument, CellError, Word, error_value
from svpricer_addin.functions.declaration import Result, WorksheetFunction
from svpricer_addin.functions.elementwise import MOST_MODELS
from svpricer_addin.functions.model_arguments import is_label, model_from_cells
from svpricer_addin.functions.step_cells import step_count
from svpricer_addin.functions.surface_cells import LONGEST_CELL

NAME = Word("name", "The model's name, such as bates. SV_MODELS() lists them.")
_FEWEST_DIGITS = 9


def single(argument: Argument, value: Any) -> Any:
    """The value of an argument that takes one cell, or one model."""
    argument, rows = argument.for_range(as_rows(value))
    if len(rows) * len(rows[0]) > 1:
        raise CellError(VALUE, f"{argument.name} is a range, but must be a single cell.")
    return argument.read(rows[0][0])


def _shortened(value: float, digits: int, domain: Domain) -> str:
    rounded = float(f"{value:.{digits}g}")
    text = repr(rounded if domain.contains(rounded) else value).removesuffix(".0")
    return re.sub(r"(?<!\d)0(?=\.)|(?<=e-)0", "", text)


def whole_text(model: Model) -> str:
    """For a formula whose result is one cell."""
    if len(text := str(model)) > LONGEST_CELL:
        raise CellError(VALUE, f"This {model.name} is too long for one cell; use its block instead.")
    return text


def model_text(model: Model) -> str:
    """Short enough for Excel to take in an array. Spaces and leading zeros go first, and then last digits.

    A model with steps is never part of an array, and is given whole.
    """
    if step_count(model.numbers):
        return whole_text(model)
    text, domains = str(model), {parameter.name: parameter.domain for parameter in model.parameters()}
    for digits in range(17, _FEWEST_DIGITS - 1, -1):
        if len(text) <= LONGEST_TEXT:
            break
        listed = (f"{name}={_shortened(x, digits, domains[name])}" for name, x in model.params.items())
        text = f"{model.name}({','.join(listed)})"
    return text


def _in_order(kind: type[Model], cells: Sequence[Any]) -> str:
    names = [parameter.name for parameter in kind.parameters()]
    if not all(map(is_blank, cells[len(names) :])):
        raise CellError(VALUE, f"values has too many cells: {kind.name} takes {', '.join(names)}.")
    if step_count((model := model_from_cells(kind.name, zip(names, cells, strict=False))).numbers):
        raise CellError(VALUE, "A model with steps is too long for an array; give names beside its values.")
    return model_text(model)


def _model_text(values: Sequence[Any]) -> Result:
    kind, rows = model_class(single(NAME, values[0])), without_blank_end(as_rows(values[1])) or [[None]]
    if len(rows) > MOST_MODELS:
        raise CellError(VALUE, f"values has more than the limit of {MOST_MODELS:,} rows.")
    if len(rows[0]) == 2 and is_label(rows[0][0]):
        if rows[0][0].strip().lower() == "model" and model_class(rows[0][1]) is not kind:
            raise CellError(VALUE, f"name is {kind.name}, but the range holds a {rows[0][1]} model.")
        named = ((row[0], row[1]) for row in rows if str(row[0]).strip().lower() != "model")
        return Result([[model_text(model_from_cells(kind.name, named))]])
    if len(rows[0]) == 1 and len(kind.parameters()) > 1:
        rows = [[row[0] for row in rows]]
    texts, reasons = [], {}
    for index, row in enumerate(rows):
        try:
            texts.append([_in_order(kind, row)])
        except InputError as problem:
            texts.append([error_value(problem)])
            reasons[index] = str(problem)
    return Result(texts, (lambda row, column: reasons[row]) if reasons else None)


def _models(values: Sequence[Any]) -> Result:
    rows = [
        [
            name,
            kind.title,
            ", ".join(p.name for p in kind.parameters()),
            ", ".join(methods_for(kind)),
        ]
        for name, kind in MODELS.items()
    ]
    return Result([["name", "model", "parameters", "pricing methods"], *rows])


def _parameters(values: Sequence[Any]) -> Result:
    parameters = model_class(single(NAME, values[0])).parameters()
    rows = [[p.name, p.meaning, str(p.domain), p.start, *p.search] for p in parameters]
    return Result([["name", "meaning", "allowed", "start", "lower", "upper"], *rows])


_VALUES = Argument(
    "values",
    "The parameters in order, as a row or a column; or names beside values; or one row for each model.",
)
FUNCTIONS = [
    WorksheetFunction(
        "SV_MODEL",
        "A model as text, such as bs(sigma=0.2), for any function that takes one.",
        (NAME, _VALUES),
        _model_text,
    ),
    WorksheetFunction(
        "SV_MODELS", "A table of the models, their parameters and pricing methods.", (), _models
    ),
    WorksheetFunction(
        "SV_PARAMS",
        "A table of a model's parameters, with the start and range for calibration.",
        (NAME,),
        _parameters,
    ),
]
