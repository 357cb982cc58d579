"""A model's clock, curve or periods in cells: a row for each step, or one list for each parameter."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar

from svpricer.errors import shown
from svpricer.models.base import Model
from svpricer_addin.cells import VALUE, Rows, number_in
from svpricer_addin.functions.arguments import CellError

AnyModel = TypeVar("AnyModel", bound=Model)
STEP_COUNT = "steps"
"""The label of the row that counts a block's steps. Without its last rows a block is still a model, but
another one, so the count stands at the top and shows when a range has been cut short."""


def step_count(labels: Iterable[str]) -> int:
    return sum("@" in label for label in labels)


def step_rows(model: Model) -> Rows:
    """The block of a model with parameters, without its first row."""
    count = step_count(numbers := model.numbers)
    return [*[[STEP_COUNT, float(count)]] * bool(count), *map(list, numbers.items())]


def listed_rows(model: Model) -> Rows:
    """As `step_rows`, but with steps in lists such as pace | [30d: 1.2, 60d: 0.9], which need no room."""
    found: dict[str, float | list[str]] = {}
    for label, number in model.numbers.items():
        name, _, time = label.partition("@")
        if isinstance(steps := found.setdefault(name, [] if time else number), list):
            steps.append(f"{time}: {number!r}")
    return [[name, f"[{', '.join(x)}]" if isinstance(x, list) else x] for name, x in found.items()]


def _unlisted(name: str, text: str) -> Iterator[tuple[str, float]]:
    for part in text.strip().removeprefix("[").removesuffix("]").split(","):
        time, _, number = part.partition(":")
        try:
            yield f"{name}@{time.strip().lower()}", float(number)
        except ValueError:
            raise CellError(
                VALUE, f"{name} holds {shown(part.strip())}, but its list must be like [30d: 1.2, 60d: 0.9]."
            ) from None


def with_every_step(cells: Sequence[tuple[str, object]]) -> list[tuple[str, object]]:
    """A block's names and cells, with each list opened, and the count of steps checked and taken out."""
    found: list[tuple[str, object]] = []
    for label, cell in cells:
        if isinstance(cell, str) and cell.strip().startswith("[") and cell.strip().endswith("]"):
            found += _unlisted(label, cell)
        elif label != STEP_COUNT:
            found.append((label, cell))
    count = step_count(label for label, _ in found)
    for stated in (cell for label, cell in cells if label == STEP_COUNT):
        if (number := number_in(stated)) != count:
            raise CellError(
                VALUE,
                f"The model's row '{STEP_COUNT}' says {shown(stated) if number is None else f'{number:g}'}, "
                f"but its range holds {count}. Take in the whole block, or correct that row if you have "
                "added or removed a step.",
            )
    return found


def without_steps(model: AnyModel) -> AnyModel:
    """For a function whose mathematics needs constant parameters."""
    if step_count(model.numbers):
        raise CellError(
            VALUE, f"This {model.name} has a clock or steps, but this function needs a model without them."
        )
    return model


def in_brief(model: Model) -> str:
    """For a report, in which every step would bury the rest."""
    if not (count := step_count(numbers := model.numbers)):
        return str(model)
    constants = ", ".join(f"{name}={x:.6g}" for name, x in numbers.items() if "@" not in name)
    names = dict.fromkeys(label.partition("@")[0] for label in numbers if "@" in label)
    return f"{model.name}({constants}) with {count} steps of {', '.join(names)}"
