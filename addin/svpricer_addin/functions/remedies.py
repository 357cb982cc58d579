"""The remedies in a fit's notes, which name Python's arguments, in terms of a cell, a flag or a formula."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from svpricer.calibration.fit import Fit

Wording = Mapping[str, str]
_REMEDIES = {
    "turn on term_structure": (
        "set 'Term structure' to yes",
        "add --term-structure",
        'give the argument term_structure as "yes"',
    ),
    "turn off term_structure": (
        "set 'Term structure' to no",
        "use --no-term-structure",
        "leave out the argument term_structure",
    ),
    "set term_structure to piecewise": (
        "set 'Term structure' to piecewise",
        "add --piecewise",
        'give the argument term_structure as "piecewise"',
    ),
    "set objective to spread": (
        "set 'Objective' to spread",
        "add --objective spread",
        'give the argument objective as "spread"',
    ),
    "set loss to huber": (
        "set 'Loss' to huber",
        "add --loss huber",
        "run the Calibrate macro with 'Loss' set to huber",
    ),
    "try a richer model, such as bates": (
        "set 'Model' to a richer one, such as bates",
        "try a richer model, such as --model bates",
        'name a richer model, such as "bates"',
    ),
    "or fit localvol": (
        "or set 'Model' to localvol, with the other Fit cells as in a new workbook",
        "or use --model localvol, without the other flags of the fit",
        'or name the model "localvol", without an objective or weights',
    ),
}
IN_CELLS, IN_FLAGS, IN_FORMULA = ({old: new[at] for old, new in _REMEDIES.items()} for at in range(3))
WITHOUT_THE_CELL = IN_CELLS | {
    "turn on term_structure": "set 'Term structure' to yes, in a new workbook if this one lacks that cell"
}


def worded(note: str, wording: Wording) -> str:
    for old, new in wording.items():
        note = note.replace(old, new)
    return note


def notes_of(fit: "Fit", wording: Wording, more: Iterable[str] = ()) -> list[str]:
    """The verdict comes first, since a status has room for only one."""
    notes = sorted((*fit.notes, *more), key=lambda note: note != fit.verdict)
    return [worded(note, wording) for note in notes]
