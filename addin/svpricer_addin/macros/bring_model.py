"""Bring in model: copies the latest fit of any open calibration workbook into a what-if or a ticket."""

from svpricer.errors import InputError
from svpricer_addin.cells import moment_of, number_in, without_blank_end
from svpricer_addin.functions.calibration import model_block
from svpricer_addin.functions.model_arguments import model_from_block
from svpricer_addin.functions.models import whole_text
from svpricer_addin.functions.surface_cells import far_spot
from svpricer_addin.macros.declaration import Inputs, Macro, Ranges


def _run_time(ranges: Ranges) -> float:
    """0 for the sample fit that a new workbook holds."""
    history = without_blank_end(ranges["sv_out_history"])
    return (number_in(history[-1][0]) or 0.0) if history else 0.0


def _bring(inputs: Inputs) -> Ranges:
    if not inputs.elsewhere:
        raise InputError("No calibration workbook is open; open the one with the fit, and try again.")
    title, ranges = max(inputs.elsewhere, key=lambda found: _run_time(found[1]))
    model, spot = model_from_block(ranges["sv_out_model"]), number_in(ranges["sv_in_spot"][0][0])
    when = f"run at {moment_of(time):%Y-%m-%d %H:%M}" if (time := _run_time(ranges)) else "its sample fit"
    is_ticket = inputs.ranges.get("sv_in_ticket_contract", [[None]]) != [[None]]
    is_clean = str(ranges["sv_out_status"][0][0]).startswith("OK")
    remarks = [f"Its spot was {spot:g}; the market cells here are unchanged."] if spot else []
    remarks += [] if is_clean else [f"Its status: {ranges['sv_out_status'][0][0]}"]
    here = None if is_ticket else number_in(inputs.ranges["sv_in_spot"][0][0])
    if here and (reason := far_spot(model, here)):
        is_clean, remarks = False, [reason, *remarks[bool(spot) :]]
    status = " ".join([f"{'OK' if is_clean else 'Check'}: {model.name} from {title}, {when}.", *remarks])
    if is_ticket:
        return {"sv_in_ticket_last_model": [[whole_text(model)]], BRING_MODEL.status: [[status]]}
    # Workbooks without the Events sheet have other cells under their model.
    block = model_block(model, has_room=len(inputs.ranges.get("sv_in_events", ())) > 1)
    return {"sv_in_model": block, BRING_MODEL.status: [[status]]}


BRING_MODEL = Macro(
    "bring_model",
    "Bring in model",
    "Copy the latest fit of any open calibration workbook into this what-if workbook, or a pricer's ticket.",
    "whatif",
    inputs=("sv_in_spot", "sv_in_events", "sv_in_ticket_contract"),
    tables=(),
    status="sv_out_model_status",
    run=_bring,
    seeks=("sv_out_model", "sv_out_history", "sv_out_status", "sv_in_spot"),
)
