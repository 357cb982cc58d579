"""Writing a macro's outputs: only to its own cells, and all of them or none."""

from collections.abc import Mapping
from contextlib import nullcontext, suppress

from svpricer.errors import InputError
from svpricer_addin.cells import Rows, is_blank
from svpricer_addin.macros.declaration import ADDED_LATER, Macro, Ranges
from svpricer_addin.macros.document import Area, Document
from svpricer_addin.macros.gathering import named_area


def _placed(macro: Macro, document: Document, areas: Mapping[str, Area], name: str, rows: Rows) -> Area:
    """Where an output will stand, if that takes nothing of the user's."""
    old = named_area(areas, name, macro)
    new = old._replace(height=max(len(rows), 1), width=len(rows[0]) if rows else old.width)
    if new.width != old.width and name not in macro.reshapes:
        raise InputError(
            f"{name} at {old} has {old.width} columns, not {new.width}; move your own outside it."
        )
    if document.has_formulas(old):
        raise InputError(f"{name} at {old} holds formulas, which {macro.label} would overwrite; move them.")
    for part in new.beyond(old):
        is_taken = any(part.overlaps(area) for key, area in areas.items() if key != name)
        if (
            is_taken
            or document.has_formulas(part)
            or any(not is_blank(c) for row in document.read(part) for c in row)
        ):
            raise InputError(f"{name} needs the cells {part}, which are in use; clear them or insert rows.")
    return new


def store(macro: Macro, document: Document, areas: Mapping[str, Area], outputs: Ranges) -> None:
    """All or nothing: a write that the host refuses, as on a protected sheet, undoes those before it."""
    outputs = {name: rows for name, rows in outputs.items() if name in areas or name not in ADDED_LATER}
    places = {name: _placed(macro, document, areas, name, rows) for name, rows in outputs.items()}
    undo: list[tuple[str, Area, Rows]] = []
    try:
        for name, new in places.items():
            old, rows = areas[name], outputs[name]
            for part in (new, *old.beyond(new)):
                undo.append((name, part, document.read(part)))  # first, since an interrupt may follow a write
                document.write(part, rows if rows and part is new else [[None] * part.width] * part.height)
            document.define(name, new)
    except BaseException:
        for place, (name, part, rows) in enumerate(reversed(undo)):
            with (
                nullcontext() if place else suppress(Exception)
            ):  # the last may be the write that was refused
                document.write(part, rows)
            document.define(name, areas[name])
        raise
