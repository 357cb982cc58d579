"""Models as arguments: the text form, or a two-column block of names and values."""

import marshal
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import chain
from typing import Any

from svpricer.errors import shown
from svpricer.models.base import Model
from svpricer.models.registry import check_parameter_names, make_model, model_class
from svpricer.models.surface_text import split_surface_text, surface_name
from svpricer.models.text import split_model_text, unique_names
from svpricer.numerics.arrays import FINITE
from svpricer_addin.cells import VALUE, exact_key, is_blank, number_in, without_blank_end
from svpricer_addin.functions.arguments import Argument, CellError, Number, Word, parameter_argument
from svpricer_addin.functions.step_cells import with_every_step
from svpricer_addin.functions.surface_cells import surface_from_cells, surface_from_text

_MODEL_NAME = Word("The model's name", "")
_PRICE = Number("price", "", domain=FINITE)
_BUILT_IN = frozenset((float, str, int, bool, type(None)))
_MOST_ROWS_KEPT = 300


def is_block(rows: Sequence[Sequence[Any]]) -> bool:
    return isinstance(rows[0][0], str) and rows[0][0].strip().lower() == "model"


def is_label(cell: object) -> bool:
    """Whether it could name a parameter, or a step such as xi0@30d."""
    return isinstance(cell, str) and "(" not in cell and cell.partition("@")[0].strip().isidentifier()


def model_from_cells(name: object, cells: Iterable[tuple[object, object]]) -> Model:
    """From each parameter's name and the cell that holds its value."""
    if surface := surface_name(name):
        return surface_from_cells(surface, cells)
    kind = model_class(_MODEL_NAME.read(name))
    named: list[tuple[str, object]] = [
        (str(label).strip().lower(), cell)
        for label, cell in cells
        if not (is_blank(label) and is_blank(cell))
    ]
    named = with_every_step(named)
    check_parameter_names(kind, (label for label, _ in named if "@" not in label))
    readers = {parameter.name: parameter_argument(parameter) for parameter in kind.parameters()}
    # A step such as xi0@30d may be far larger than a constant would be, and the model checks it itself.
    values = (
        (label, (readers.get(label) or Number(label, "", domain=FINITE)).read(cell)) for label, cell in named
    )
    return make_model(kind.name, **unique_names(values))


def _read_block(rows: Sequence[Sequence[Any]]) -> Model:
    if len(rows[0]) != 2:
        raise CellError(
            VALUE, "A model's range must be two columns wide: model | bates, then names and values."
        )
    return model_from_cells(rows[0][1], ((row[0], row[1]) for row in without_blank_end(rows[1:])))


@lru_cache(maxsize=256)
def _model_from_key(key: bytes) -> Model:
    return _read_block(marshal.loads(key))


def model_from_block(rows: Sequence[Sequence[Any]]) -> Model:
    """A sheet's formulas share a few blocks, so each is read once. Surfaces have a cache of their own."""
    if len(rows) > _MOST_ROWS_KEPT or not _BUILT_IN.issuperset(map(type, chain(*rows))):
        return _read_block(rows)
    return _read_block(rows) if surface_name(rows[0][-1]) else _model_from_key(exact_key([*map(tuple, rows)]))


@lru_cache(maxsize=256)
def _model_from_text(text: str) -> Model:
    name, values = split_model_text(text)
    return model_from_cells(name, values.items())


@dataclass(frozen=True)
class ModelArgument(Argument):
    """A block is one model. In any other range each cell is a model's text, so a column makes a ladder."""

    def for_range(self, rows: Sequence[Sequence[Any]]) -> tuple[Argument, Sequence[Sequence[Any]]]:
        if is_block(rows):
            return self, [[model_from_block(rows)]]
        if len(rows[0]) == 2 and is_label(rows[0][0]):
            raise CellError(
                VALUE, "A model's range must start with the row model | bates, or another model's name."
            )
        return self, rows

    def _read_filled(self, cell: object) -> Model:
        if isinstance(cell, Model):
            return cell
        if not isinstance(cell, str):
            raise CellError(VALUE, f"{self.name} is {shown(cell)}, but must be a model's text or range.")
        return surface_from_text(text) if (text := split_surface_text(cell)) else _model_from_text(cell)


@dataclass(frozen=True)
class PriceOrModel(ModelArgument):
    @cached_property
    def plain_floats(self) -> tuple[float, float]:
        return _PRICE.plain_floats

    def for_range(self, rows: Sequence[Sequence[Any]]) -> tuple[Argument, Sequence[Sequence[Any]]]:
        if is_block(rows):
            return super().for_range(rows)
        cells = [cell for row in rows[:100] for cell in row[:100]]
        has_model = any(isinstance(c, Model) or (isinstance(c, str) and "(" in c) for c in cells)
        if has_model and all(number_in(cell) is None for cell in cells):
            return super().for_range(rows)
        return _PRICE, rows


MODEL = ModelArgument("model", "Text from SV_MODEL, or a two-column range that starts with model | bates.")
