"""Functions with several named results. One argument picks among them; left out, it gives them all."""

from collections.abc import Callable, Sequence
from typing import Any

from svpricer_addin.cells import VALUE, Rows, as_rows, is_blank
from svpricer_addin.functions.arguments import Argument, CellError
from svpricer_addin.functions.declaration import Result, WorksheetFunction
from svpricer_addin.functions.elementwise import Compute, elementwise

EVERY_ONE = "Default: all, labelled for one option, and as a row each for a column of them."


def with_selector(
    name: str,
    help_text: str,
    arguments: Sequence[Argument],
    selector: Argument,
    names_of: Callable[[Sequence[Any]], Sequence[str]],
    compute: Compute,
    preamble: Callable[[Sequence[Any]], Rows] = lambda values: [],
    declare: Callable[[str, str, Sequence[Argument], Compute], WorksheetFunction] = elementwise,
) -> WorksheetFunction:
    """`selector` is one of `arguments`. `preamble` gives rows to stand above the labelled results."""
    picked, at = declare(name, help_text, arguments, compute), arguments.index(selector)

    def run(values: Sequence[Any]) -> Result:
        chosen = as_rows(values[at])
        if len(chosen) > 1 or len(chosen[0]) > 1 or not is_blank(chosen[0][0]):
            return picked.run(values)
        for argument, value in zip(arguments, values, strict=True):
            if len(argument.for_range(as_rows(value))[1][0]) > 1:
                raise CellError(
                    VALUE, f"{argument.name} runs across, so {selector.name} must name one result."
                )
        names, above = names_of(values), preamble(values)
        rows, reason_at, caution = picked.run([*values[:at], [list(names)], *values[at + 1 :]])
        if len(rows) > 1 or len(rows[0]) < len(names):
            return Result(rows, reason_at, caution)
        labelled = [*above, *map(list, zip(names, rows[0], strict=True))]
        return Result(labelled, reason_at and (lambda row, column: reason_at(0, row - len(above))), caution)

    return WorksheetFunction(name, help_text, tuple(arguments), run)
