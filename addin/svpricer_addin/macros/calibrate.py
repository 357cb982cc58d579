"""Calibrate: fits the chosen model to the Quotes sheet."""

import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from svpricer.calibration.calibrate import calibrate, calibrate_by_expiry
from svpricer.calibration.fit import CalibrationInterrupted, Fit
from svpricer.calibration.surface.choice import SURFACE_OPTIONS, SurfaceFit, fitted_class
from svpricer.calibration.surface.stored import VOL_OF_VOL
from svpricer.calibration.term_structure import PIECEWISE
from svpricer.errors import InputError, QuoteWarning, choice
from svpricer.market.implied_carry import NOT_BORNE_OUT
from svpricer.market.quotes import Quotes, count_reasons
from svpricer.market.reading.checking.forwards import TAKEN_AS_ZERO
from svpricer.market.reading.decoding.source import Sheet
from svpricer.models.base import Model
from svpricer.models.local_vol import LocalVol, StochasticLocalVol
from svpricer.models.registry import model_class
from svpricer.numerics.arrays import Domain
from svpricer_addin.cells import Rows, finite_or_blank, is_blank, serial_of, without_blank_end
from svpricer_addin.functions.arguments import Number
from svpricer_addin.functions.calibration import model_block
from svpricer_addin.functions.remedies import IN_CELLS, WITHOUT_THE_CELL, notes_of
from svpricer_addin.functions.surface_cells import text_in_a_cell
from svpricer_addin.macros import fit_tables
from svpricer_addin.macros.carry import CARRY_TABLES, carry_results
from svpricer_addin.macros.declaration import Inputs, Macro, Ranges
from svpricer_addin.macros.fit_options import (
    FILTER,
    METHOD,
    filtered,
    parameter_options,
    raised_by_converting,
    read_options,
    still_standing,
)
from svpricer_addin.macros.forward_vols import forward_vol_results
from svpricer_addin.macros.import_quotes import CAUTION, FILE_ROW, table_rows
from svpricer_addin.macros.reading import FOR_SHEET, range_names, read_with_cells

MOST_SMILE_CHARTS = 60
_SMILE_CHARTS = Number("Smile charts", "", domain=Domain(1.0, MOST_SMILE_CHARTS))


class Outcome(NamedTuple):
    fit: Fit
    by_expiry: Mapping[float, Fit]
    options: dict[str, Any]
    cautions: list[str]
    """What to check about the quotes."""
    interrupted: bool = False


def _import_notes(inputs: Inputs) -> list[str]:
    """They apply for as long as the Quotes sheet holds imported rows."""
    table = inputs.ranges["sv_in_quotes"]
    if FILE_ROW not in table[0] or all(is_blank(row[table[0].index(FILE_ROW)]) for row in table[1:]):
        return []
    notes = (str(row[0]) for row in inputs.ranges["sv_out_file_notes"] if row[0])
    # These two arise anew if they are still true.
    return [note for note in notes if not (note.endswith(TAKEN_AS_ZERO) or NOT_BORNE_OUT in note)]


def _carried_cautions(inputs: Inputs) -> list[str]:
    return [note.removeprefix(CAUTION) for note in _import_notes(inputs) if note.startswith(CAUTION)]


def _term_structure(wanted: bool | str, kind: type[Model], quotes: Quotes | None) -> bool | str:
    """As much of what is wanted as applies."""
    if issubclass(kind, LocalVol) or (quotes is not None and np.ptp(quotes._column("expiry")) == 0.0):
        return False
    return wanted if vars(kind).get("by_period") else bool(wanted)


def without_periods(inputs: Inputs, kind: type[Model], settings: Mapping[str, Any]) -> list[str]:
    """A note if periods were asked for, and the model has none."""
    if read_options(inputs, METHOD)["term_structure"] != PIECEWISE or settings["term_structure"] is not True:
        return []
    return [f"{kind.name} has no parameters by period, so it has a term structure without them."]


def fit_settings(inputs: Inputs, kind: type[Model], quotes: Quotes | None = None) -> dict[str, Any]:
    """The options of `calibrate`."""
    options = read_options(inputs, METHOD)
    options["term_structure"] = _term_structure(options["term_structure"], kind, quotes)
    settings = {key: value for key, value in options.items() if key not in ("model", "by_expiry")}
    if kind is StochasticLocalVol:
        kind = model_class(choice(METHOD["factor"].name, options["factor"], VOL_OF_VOL))
    else:
        settings = {key: value for key, value in settings.items() if key not in SURFACE_OPTIONS}
    return settings | parameter_options(kind, inputs.ranges["sv_in_parameters"])


def quotes_to_fit(inputs: Inputs) -> tuple[Quotes, list[str]]:
    """The Quotes sheet after the filter, and what to check about it."""
    rule = read_options(inputs, FILTER)
    table = Sheet("", list(inputs.ranges["sv_in_quotes"]), inputs.first_rows.get("sv_in_quotes", 1))
    try:
        quotes, notes = read_with_cells(table, inputs, FOR_SHEET)
    except InputError as problem:
        is_about_a_cell = str(problem).startswith(("Row ", "In column "))
        raise InputError(f"On the Quotes sheet: {problem}" if is_about_a_cell else str(problem)) from None
    cautions = list(dict.fromkeys(notes.cautions + _carried_cautions(inputs)))
    cautions = still_standing(cautions, rule)
    if quotes._is_surface and len(quotes.left_out):
        cautions.append(f"Left out: {count_reasons(quotes.left_out)}. See the Left out sheet.")
    quotes = filtered(quotes, rule)
    return quotes, cautions + raised_by_converting(quotes, rule)


def run_fit(inputs: Inputs) -> Outcome:
    """Ctrl-C ends the search early, with the best fit so far."""
    options = read_options(inputs, METHOD)
    kind = fitted_class(options["model"])
    if options["by_expiry"] and issubclass(kind, LocalVol):
        raise InputError(f"{kind.name} already follows every expiry; turn off the fit to each expiry.")
    quotes, cautions = quotes_to_fit(inputs)
    settings = fit_settings(inputs, kind, quotes)
    cautions += without_periods(inputs, kind, settings)
    options["term_structure"] = settings["term_structure"]
    try:
        fit = calibrate(kind.name, quotes, **settings, progress=inputs.progress)
    except CalibrationInterrupted as stop:
        return Outcome(stop.fit, {}, options, cautions, interrupted=True)
    if not options["by_expiry"]:
        return Outcome(fit, {}, options, cautions)
    try:
        with warnings.catch_warnings(action="ignore", category=QuoteWarning):
            each = calibrate_by_expiry(kind.name, quotes, **settings, progress=inputs.progress)
    except KeyboardInterrupt:
        return Outcome(
            fit, {}, options, [*cautions, "The fits per expiry were interrupted."], interrupted=True
        )
    if thin := fit.residuals["expiry"].nunique() - len(each):
        cautions.append(f"{thin} expiries have too few quotes for a fit of their own.")
    return Outcome(fit, each, options, cautions)


def cell_wording(inputs: Inputs) -> Mapping[str, str]:
    return WITHOUT_THE_CELL if is_blank(inputs.ranges["sv_in_term_structure"][0][0]) else IN_CELLS


def _status(outcome: Outcome, inputs: Inputs) -> str:
    fit = outcome.fit
    rmse, doubts = fit.errors["rmse_vol_points"], notes_of(fit, cell_wording(inputs), outcome.cautions)
    state = "converged" if fit.converged else "NOT CONVERGED"
    summary = f"{fit.model.name} fitted to {len(fit.quotes):,} quotes, RMSE {rmse:.3g} vol points, {state}."
    more = f" See {len(doubts) - 1} more in the notes." if len(doubts) > 1 else ""
    return f"Check: {summary} {doubts[0]}{more}" if doubts else f"OK: {summary}"


def _notes(outcome: Outcome, inputs: Inputs) -> Rows:
    fit = outcome.fit
    doubts = notes_of(fit, cell_wording(inputs), outcome.cautions)
    others = [f"The surface has {', '.join(fit.described())}."] if isinstance(fit, SurfaceFit) else []
    others += [note for note in fit.quotes.notes if note not in doubts]
    others += [f"On import: {note}" for note in _import_notes(inputs) if not note.startswith(CAUTION)]
    if len(fit.quotes.left_out) and not fit.quotes._is_surface:
        others.append(f"Left out of the fit: {count_reasons(fit.quotes.left_out)}.")
    return [[f"Check: {note}"] for note in doubts] + [[note] for note in others]


def _history_line(outcome: Outcome, inputs: Inputs) -> list[Any]:
    fit, date = outcome.fit, outcome.fit.quotes.valuation_date
    method = ", ".join(outcome.options[key] for key in ("objective", "weights", "search", "loss"))
    method += {False: "", True: ", term structure", PIECEWISE: ", piecewise"}[
        outcome.options["term_structure"]
    ]
    return [
        serial_of(inputs.now.replace(microsecond=0)) if inputs.now else None,
        serial_of(date) if date else None,
        fit.model.name,
        len(fit.quotes),
        finite_or_blank(fit.errors["rmse_vol_points"]),
        "yes" if fit.converged else "no",
        method + (", Feller" if outcome.options["feller"] else ""),
        text_in_a_cell(fit.model),
    ]


def report(outcome: Outcome, inputs: Inputs) -> Ranges:
    fit, residuals = outcome.fit, fit_tables.in_order(outcome.fit)
    history = [list(row) for row in without_blank_end(inputs.ranges["sv_out_history"])]
    charts = int(inputs.cell("sv_in_smile_charts", _SMILE_CHARTS))
    line = _history_line(outcome, inputs)
    return {
        "sv_out_model": model_block(fit.model),
        "sv_out_parameter_notes": fit_tables.parameter_notes(fit),
        "sv_out_errors": fit_tables.error_values(fit),
        "sv_out_notes": _notes(outcome, inputs),
        "sv_out_residuals": table_rows(residuals[fit_tables.RESIDUAL_COLUMNS]),
        "sv_out_left_out": table_rows(fit.quotes.left_out),
        "sv_out_expiries": fit_tables.expiry_rows(residuals, fit.quotes._is_timed),
        **carry_results(fit.quotes),
        **forward_vol_results(fit),
        "sv_out_expiry_fits": fit_tables.expiry_fit_rows(outcome.by_expiry),
        "sv_out_smiles": fit_tables.smile_rows(residuals, charts, fit.quotes._is_timed),
        "sv_out_overview": fit_tables.overview_rows(residuals),
        "sv_out_history": [*(row[: len(line)] for row in history), line],
        "sv_out_status": [[_status(outcome, inputs)]],
    }


def _calibrate(inputs: Inputs) -> Ranges:
    outcome = run_fit(inputs)
    if outcome.interrupted:
        raise KeyboardInterrupt
    return report(outcome, inputs)


CALIBRATE = Macro(
    "calibrate",
    "Calibrate",
    "Fit the chosen model to the Quotes sheet, and write its parameters, errors and residuals.",
    "calibration",
    inputs=(
        *(f"sv_in_{name}" for name in (*METHOD, *FILTER, "quotes", "parameters", "smile_charts")),
        *range_names(FOR_SHEET),
        *CARRY_TABLES.values(),
        "sv_out_file_notes",
        "sv_out_history",
    ),
    tables=("sv_in_quotes", "sv_in_parameters", *CARRY_TABLES.values()),
    status="sv_out_status",
    run=_calibrate,
    reshapes=("sv_out_expiry_fits",),
)
