"""A fitted localvol or slv in cells, as a two-column block or as one text."""

from collections.abc import Iterable
from typing import TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from svpricer.models.base import Model
from svpricer.models.local_vol import LocalVol
from svpricer.models.surface_text import SurfaceText
from svpricer_addin.cells import NUM, VALUE, Rows, is_blank, number_in
from svpricer_addin.functions.arguments import CellError

LONGEST_CELL = 32_767
_LONE_NUMBERS = ("mixing", "spot", "horizon")
_FURTHEST_SPOT = 2.0  # as a multiple of the fit's


def surface_text(model: object) -> SurfaceText | None:
    return model.text if isinstance(model, LocalVol) else None


def surface_block(text: SurfaceText, longest: int) -> Rows:
    rows = ([name, float(cell) if name in _LONE_NUMBERS else cell] for name, cell in text.rows(longest))
    return [["model", text.name], *rows]


def text_in_a_cell(model: Model) -> str:
    """The model's text, unless no cell can hold it."""
    if len(text := str(model)) <= LONGEST_CELL:
        return text
    return f"This {model.name} is too long for one cell; copy its block from the Calibration sheet."


def surface_from_text(text: SurfaceText) -> Model:
    from svpricer.calibration.surface.stored import rebuilt

    return rebuilt(text).model


def surface_from_cells(name: str, cells: Iterable[tuple[object, object]]) -> Model:
    fields = []
    for label, cell in cells:
        if is_blank(label) != is_blank(cell):
            raise CellError(VALUE, f"Each row of a {name} block needs a name and a value.")
        if not is_blank(label):
            number = number_in(cell)
            written = str(cell) if number is None else repr(number).removesuffix(".0")
            fields.append((str(label).strip().lower(), written))
    return surface_from_text(SurfaceText.of(name, fields))


def has_own_market(model: Model) -> TypeGuard[LocalVol]:
    """A surface that a formula has fitted to its quotes prices on their forwards; a saved one does not."""
    return isinstance(model, LocalVol) and model.text is None


def far_spot(model: object, spot: ArrayLike) -> str:
    """A saved surface is fixed in the level, so on another underlying it would give its far wing's vol."""
    if not isinstance(model, LocalVol) or model.text is None:
        return ""
    spots, own = np.ravel(spot), model.market.spot
    far = spots[(spots > _FURTHEST_SPOT * own) | (spots < own / _FURTHEST_SPOT)]
    if not far.size:
        return ""
    return (
        f"The spot is {far[0]:g}, but this {model.name} was fitted at {own:g} and is fixed in the level; "
        "use the spot and strikes of its own underlying."
    )


def require_near_spot(model: object, spot: ArrayLike) -> None:
    if reason := far_spot(model, spot):
        raise CellError(NUM, reason)
