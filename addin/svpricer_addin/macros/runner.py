"""Runs a macro on a document, and reports a failure in its status cell."""

import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from svpricer.errors import InputError
from svpricer_addin.macros.declaration import Macro, PartlyDoneError, Ranges
from svpricer_addin.macros.document import Area, Document
from svpricer_addin.macros.gathering import named_area, read_inputs
from svpricer_addin.macros.storing import store

_SECONDS_BETWEEN_UPDATES = 0.2


def _throttled(document: Document, label: str) -> Callable[[str, float], None]:
    last = -_SECONDS_BETWEEN_UPDATES

    def progress(stage: str, share: float) -> None:
        nonlocal last
        if time.monotonic() - last >= _SECONDS_BETWEEN_UPDATES:
            last = time.monotonic()
            document.show_progress(f"{label}: {stage.lower()}, {share:.0%}")

    return progress


def _is_beside(one: Area, other: Area) -> bool:
    return one.sheet == other.sheet and one.row < other.bottom and other.row < one.bottom


def _reconciled(macro: Macro, outputs: Ranges, changed: Sequence[str], areas: Mapping[str, Area]) -> Ranges:
    """The outputs to store, given the inputs that the user or a live feed has changed meanwhile."""
    written = [areas[name] for name in outputs if name in areas]
    for name in changed:
        if name in outputs and name != macro.file_input:
            raise InputError(
                f"{areas[name]} was edited while it ran, and would be overwritten; run it again."
            )
        if name in macro.tables and any(_is_beside(areas[name], area) for area in written):
            raise InputError(f"The table at {areas[name]} was edited while it ran; run it again.")
    if not changed or macro.status not in outputs:
        return outputs
    cells = ", ".join(str(areas[name]) for name in changed[:3]) + " and more" * (len(changed) > 3)
    status = str(outputs[macro.status][0][0]).removeprefix("OK: ").removeprefix("Check: ")
    doubt = f"Check: {cells} changed while it ran, and these results are for the earlier values. {status}"
    return outputs | {macro.status: [[doubt[:2000]]]}


def _run(macro: Macro, document: Document, file: str) -> None:
    """The workbook stays editable while the macro works, so its layout and inputs are read again after."""
    document.show_progress(f"{macro.label}: reading")
    read, areas = read_inputs(macro, document, document.areas())
    named_area(areas, macro.status, macro)
    chosen: Ranges = {macro.file_input: [[file]]} if file and macro.file_input else {}
    inputs = replace(
        read,
        ranges={**read.ranges, **chosen},
        elsewhere=document.read_open_workbooks(macro.seeks) if macro.seeks else (),
        progress=_throttled(document, macro.label),
    )
    document.show_progress(f"{macro.label}: working")
    try:
        outputs = macro.run(inputs) | chosen
    except PartlyDoneError as failure:
        with suppress(InputError):  # the reason matters more than the account of it
            store(macro, document, document.areas(), failure.outputs | chosen)
        raise
    again, areas = read_inputs(macro, document, document.areas())
    changed = [name for name, rows in read.ranges.items() if name in areas and again.ranges[name] != rows]
    store(macro, document, areas, _reconciled(macro, outputs, changed, areas))


def run_macro(macro: Macro, document: Document, file: str = "") -> str:
    """Returns '' if the status cell tells the outcome, and otherwise a message for the host to show."""
    try:
        _run(macro, document, file)
        return ""
    except InputError as problem:
        reason = str(problem)
    except KeyboardInterrupt:
        reason = "It was interrupted."
    except Exception as fault:
        reason = f"{type(fault).__name__}: {fault}. If a sheet is protected, unprotect it."
    try:
        status = document.areas()[macro.status]._replace(height=1, width=1)
        document.write(
            status, [[f"Failed: {reason} The results shown are from the last run that worked."[:2000]]]
        )
        document.show_sheet(status.sheet)
    except Exception:
        return reason
    return ""
