"""Functions that work element by element: ranges broadcast, and an error stays in its own elements."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from svpricer.errors import ExpiryError, InputError
from svpricer.numerics.arrays import Flags, Floats, Integers
from svpricer_addin.cells import NUM, VALUE, as_rows, is_blank, without_blank_end
from svpricer_addin.functions.arguments import Argument, CellError, Number, error_value
from svpricer_addin.functions.declaration import NOT_FINITE, Result, WorksheetFunction
from svpricer_addin.functions.model_arguments import ModelArgument, is_block, model_from_block
from svpricer_addin.functions.surface_cells import require_near_spot

MOST_ELEMENTS = 2_200_000  # two whole columns
MOST_MODELS = 100_000
_NOT_SINGLE = object()


class Computed(NamedTuple):
    values: Floats
    doubts: Sequence[tuple[Flags, str]] = ()
    """Elements that are to show #NUM!, with the reason."""
    caution: str = ""


Compute = Callable[..., Computed]
"""Takes the count of elements, then each argument as one value or an array of that many."""
ShortWay = Callable[..., float | None]
"""Takes one value for each argument. Gives the number that `Compute` would, or None to leave it to that."""


class _Operand(NamedTuple):
    argument: Argument
    shape: tuple[int, int]
    filled: tuple[int, int]
    """The shape without blank rows and columns at the end."""
    cells: Sequence[Sequence[Any]]


def _operand(declared: Argument, value: Any) -> _Operand:
    argument, rows = declared.for_range(as_rows(value))
    shape = (len(rows), len(rows[0]))
    if shape[0] * shape[1] > MOST_ELEMENTS:
        raise CellError(VALUE, f"{argument.name} has more than the limit of {MOST_ELEMENTS:,} cells.")
    if len(set(map(len, rows))) > 1:
        raise CellError(VALUE, f"The rows of {argument.name} differ in length.")
    kept, width = without_blank_end(rows), shape[1]
    while width and all(is_blank(row[width - 1]) for row in kept):
        width -= 1
    return _Operand(argument, shape, (len(kept), width), rows)


def _extent(operands: list[_Operand], axis: int) -> tuple[int, int]:
    """The result's length along one axis, and how much of it comes before the blank end."""
    long = [operand for operand in operands if operand.shape[axis] > 1]
    if not long:
        return 1, 1
    if other := next((operand for operand in long if operand.shape[axis] != long[0].shape[axis]), None):
        what = ("rows", "columns")[axis]
        raise CellError(
            VALUE,
            f"{long[0].argument.name} has {long[0].shape[axis]} {what} and {other.argument.name} has "
            f"{other.shape[axis]}; ranges must match, or be a column against a row.",
        )
    # An optional range left blank means its default, not that the table has ended.
    deciding = [operand for operand in long if operand.filled[axis] or not operand.argument.optional]
    return long[0].shape[axis], max(
        (operand.filled[axis] for operand in deciding), default=long[0].shape[axis]
    )


class _Elements:
    """The result as it is filled in: a number or a problem for each element."""

    def __init__(self, shape: tuple[int, int], names: list[str]) -> None:
        self.shape, self.names, self.caution = shape, names, ""
        self.values = np.full(shape[0] * shape[1], np.nan)
        self.problem_at = np.full(self.values.size, -1)
        self.problems: list[tuple[str, str]] = []

    def record(self, problem: InputError) -> int:
        self.problems.append((error_value(problem), str(problem)))
        return len(self.problems) - 1

    def _spread(self, array: NDArray[Any], shape: tuple[int, int]) -> NDArray[Any]:
        if array.size == 1:  # without copying it to every element
            return np.broadcast_to(array, self.values.size)
        return np.broadcast_to(array.reshape(shape), self.shape).ravel()

    def read(self, operand: _Operand) -> tuple[NDArray[Any], list[Any]]:
        """Each element's value; for an argument that splits, its index into the list of distinct values."""
        argument, shape = (
            operand.argument,
            (min(operand.shape[0], self.shape[0]), min(operand.shape[1], self.shape[1])),
        )
        cells = list(chain.from_iterable(row[: shape[1]] for row in operand.cells[: shape[0]]))
        values, problem_at = np.zeros(len(cells)), np.full(len(cells), -1)
        unread: Sequence[int] = range(len(cells))
        if isinstance(argument, Number) and not argument.splits:
            values = np.array([cell if type(cell) is float else np.nan for cell in cells])
            unread = np.flatnonzero(~argument.accepts(values)).tolist()
        distinct: list[Any] = []
        seen: dict[tuple[type, object], tuple[float, int]] = {}
        for index in unread:
            cell = cells[index]
            key = (type(cell), cell if isinstance(cell, str | float | int | None) else id(cell))
            if key not in seen:
                try:
                    distinct.append(argument.read(cell, in_range=operand.shape != (1, 1)))
                    seen[key] = (len(distinct) - 1 if argument.splits else distinct[-1], -1)
                except InputError as problem:
                    seen[key] = (0.0, self.record(problem))
            values[index], problem_at[index] = seen[key]
        if problem_at.max() >= 0:
            self.problem_at = np.where(self.problem_at < 0, self._spread(problem_at, shape), self.problem_at)
        return self._spread(values, shape), distinct

    def compute(self, compute: Compute, at: Integers, inputs: list[Any]) -> None:
        try:
            self.values[at], doubts, caution = compute(at.size, *inputs)
        except InputError as problem:
            self.problem_at[at] = self.record(problem)
            if isinstance(problem, ExpiryError) and "expiry" in self.names:
                kept = inputs[self.names.index("expiry")] <= problem.longest
                if kept.any() and not kept.all():
                    self.problem_at[at[kept]] = -1
                    self.compute(
                        compute, at[kept], [x[kept] if isinstance(x, np.ndarray) else x for x in inputs]
                    )
            return
        self.caution = self.caution or caution
        for doubted, reason in ((~np.isfinite(self.values[at]), NOT_FINITE), *reversed(doubts)):
            if doubted.any():
                self.problem_at[at[doubted]] = self.record(CellError(NUM, reason))

    def result(self, full_shape: tuple[int, int]) -> Result:
        cells, failed = np.full(full_shape, "", object), self.problem_at >= 0
        shown = self.values.astype(object)
        shown[failed] = np.array([error for error, _ in self.problems], object)[self.problem_at[failed]]
        cells[: self.shape[0], : self.shape[1]] = shown.reshape(self.shape)
        return Result(cells.tolist(), self._reason_at if failed.any() else None, self.caution)

    def _reason_at(self, row: int, column: int) -> str:
        return self.problems[self.problem_at[row * self.shape[1] + column]][1]


def _groups(indices: list[NDArray[Any]], live: Integers) -> list[Integers]:
    """The live elements, split by their combination of values."""
    if not indices or not live.size:
        return [live] if live.size else []
    keys = np.array([index[live] for index in indices])
    order = np.lexsort(keys)
    starts = np.flatnonzero(np.diff(keys[:, order], axis=1).any(axis=0)) + 1
    if starts.size >= MOST_MODELS:
        raise CellError(VALUE, f"The ranges give more than the limit of {MOST_MODELS:,} different models.")
    return np.split(live[order], starts)


def _over_ranges(arguments: Sequence[Argument], compute: Compute, values: Sequence[Any]) -> Result:
    operands = [_operand(argument, value) for argument, value in zip(arguments, values, strict=True)]
    (height, live_height), (width, live_width) = _extent(operands, 0), _extent(operands, 1)
    if height * width > MOST_ELEMENTS:
        raise CellError(
            VALUE, f"The result would have {height:,} x {width:,} cells; the limit is {MOST_ELEMENTS:,}."
        )
    elements = _Elements((live_height, live_width), [argument.name for argument in arguments])
    if live_height * live_width:
        read = [(operand.argument.splits, *elements.read(operand)) for operand in operands]
        varying = [column for splits, column, distinct in read if splits and len(distinct) > 1]
        for at in _groups(varying, np.flatnonzero(elements.problem_at < 0)):
            inputs = [
                distinct[int(column[at[0]])] if splits else column[at] for splits, column, distinct in read
            ]
            elements.compute(compute, at, inputs)
    return elements.result((height, width))


def _only_cell(argument: Argument, value: Any) -> Any:
    """What the argument reads from a single cell of a plain type, or else _NOT_SINGLE."""
    if type(value) in (list, tuple) and len(value) == 1 and type(value[0]) is type(value):
        value = value[0][0] if len(value[0]) == 1 else value
    if type(value) in (float, int) and isinstance(argument, Number):
        return argument.read(value)
    if value is None or type(value) in (float, int, str):
        reader, rows = argument.for_range([[value]])
        return reader.read(rows[0][0])
    return _NOT_SINGLE


def _single_inputs(arguments: Sequence[Argument], values: Sequence[Any]) -> list[Any] | None:
    """None unless every value is a single cell."""
    inputs = []
    for argument, value in zip(arguments, values, strict=True):
        low, high = argument.plain_floats
        is_plain = type(value) is float and low <= value <= high
        if not is_plain and (value := _only_cell(argument, value)) is _NOT_SINGLE:
            return None
        inputs.append(value)
    return inputs


def _block_inputs(arguments: Sequence[Argument], values: Sequence[Any]) -> list[Any] | None:
    """None unless the values are a model's block and then single cells, with no fault in any."""
    if not isinstance(arguments[0], ModelArgument) or not is_block(rows := as_rows(values[0])):
        return None
    try:
        others = _single_inputs(arguments[1:], values[1:])
        return None if others is None else [model_from_block(rows), *others]
    except InputError:
        return None


def _by_short_way(short_way: ShortWay | None, inputs: list[Any]) -> Result | None:
    try:
        found = None if short_way is None else short_way(*inputs)
    except InputError:
        return None
    return Result([[found]]) if found is not None and math.isfinite(found) else None


def _over_one_element(arguments: Sequence[Argument], compute: Compute, inputs: list[Any]) -> Result:
    """As `_over_ranges`, once the inputs have been read."""
    elements = _Elements((1, 1), [argument.name for argument in arguments])
    columns = [x if a.splits else np.array([x], float) for a, x in zip(arguments, inputs, strict=True)]
    elements.compute(compute, np.zeros(1, np.int64), columns)
    return elements.result((1, 1))


def _over_single_cells(compute: Compute, inputs: list[Any]) -> Result:
    found, doubts, caution = compute(1, *inputs)
    for doubted, reason in doubts:
        if doubted[0]:
            raise CellError(NUM, reason)
    if not abs(number := found.item()) < np.inf:
        raise CellError(NUM, NOT_FINITE)
    return Result([[number]], None, caution)


def _run(
    arguments: Sequence[Argument], compute: Compute, short_way: ShortWay | None, values: Sequence[Any]
) -> Result:
    """Single cells skip the machinery for ranges, which would cost several times the price itself."""
    if (inputs := _single_inputs(arguments, values)) is not None:
        return _by_short_way(short_way, inputs) or _over_single_cells(compute, inputs)
    if (inputs := _block_inputs(arguments, values)) is not None:
        return _by_short_way(short_way, inputs) or _over_one_element(arguments, compute, inputs)
    return _over_ranges(arguments, compute, values)


def _near_its_spot(compute: Compute, spot_at: int, count: int, *inputs: Any) -> Computed:
    require_near_spot(inputs[0], inputs[spot_at])
    return compute(count, *inputs)


def elementwise(
    name: str,
    help_text: str,
    arguments: Sequence[Argument],
    compute: Compute,
    short_way: ShortWay | None = None,
) -> WorksheetFunction:
    names = [argument.name for argument in arguments]
    if names[0].endswith("model") and "spot" in names:
        compute = partial(_near_its_spot, compute, names.index("spot"))
    return WorksheetFunction(name, help_text, tuple(arguments), partial(_run, arguments, compute, short_way))
