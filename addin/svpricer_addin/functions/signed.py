"""Spots and strikes of any sign, which only a model with a normal forward can take."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from svpricer.errors import InputError
from svpricer.models.base import Model
from svpricer.numerics.arrays import FINITE
from svpricer_addin.cells import error_in
from svpricer_addin.functions.arguments import Argument, Number
from svpricer_addin.functions.declaration import Result, WorksheetFunction
from svpricer_addin.functions.elementwise import Compute, Computed, elementwise

_LEVELS = ("spot", "strike", "upper_strike")


def with_signed_levels(
    name: str,
    help_text: str,
    arguments: Sequence[Argument],
    compute: Compute,
    kind: type[Model] | None = None,
) -> WorksheetFunction:
    """As `elementwise`. The model is the first argument, or else a `kind` whose parameters come last.

    What fails is tried again with levels of any sign, so other models keep their own reasons.
    """

    def if_signed(count: int, *inputs: Any) -> Computed:
        model = kind(*inputs[-len(kind.parameters()) :]) if kind else inputs[0]
        if not model._is_signed:
            raise InputError("The model needs positive levels.")
        return compute(count, *inputs)

    relaxed = [
        replace(a, domain=FINITE) if isinstance(a, Number) and a.name in _LEVELS else a for a in arguments
    ]
    strict, loose = (
        elementwise(name, help_text, arguments, compute),
        elementwise(name, help_text, relaxed, if_signed),
    )

    def run(values: Sequence[Any]) -> Result:
        first = strict.evaluate(values)
        if first.reason_at is None:
            return first
        second = loose.evaluate(values)
        reason_at, shape = first.reason_at, (len(second.rows), len(second.rows[0]))
        if len(first.rows) == 1 == len(first.rows[0]) and any(
            type(cell) is float for row in second.rows for cell in row
        ):
            first = Result([first.rows[0] * shape[1]] * shape[0], lambda row, column: reason_at(0, 0))
        if (len(first.rows), len(first.rows[0])) != shape:
            return first
        pairs = (zip(*rows, strict=True) for rows in zip(first.rows, second.rows, strict=True))
        rows = [[old if error_in(new) else new for old, new in row] for row in pairs]
        return (
            first._replace(rows=rows) if any(error_in(cell) for row in rows for cell in row) else Result(rows)
        )

    return replace(strict, run=run)
