"""Bootstrap: calibrates, then refits on resampled quotes."""

import warnings
from dataclasses import replace

import numpy as np

from svpricer.calibration.robustness.bootstrap import SAMPLES, Bootstrap, bootstrap, no_bootstrap
from svpricer.engines.simulation.sampling import SEED
from svpricer.errors import AccuracyWarning, InputError
from svpricer.models.surface_text import surface_name
from svpricer.numerics.arrays import CONFIDENCE, PERCENT_HINT, Domain
from svpricer_addin.cells import Rows, finite_or_blank, is_blank
from svpricer_addin.functions.arguments import EXPIRY_YEARS, Argument, Number, Word
from svpricer_addin.functions.surface_cells import text_in_a_cell
from svpricer_addin.macros import plots
from svpricer_addin.macros.calibrate import CALIBRATE, Outcome, report, run_fit
from svpricer_addin.macros.declaration import Inputs, Ranges, status_line
from svpricer_addin.macros.fit_options import read_options
from svpricer_addin.macros.import_quotes import table_rows

SETTINGS: dict[str, Argument] = {
    "samples": Number("Refits", "How many times to resample the quotes.", True, 200.0, domain=SAMPLES),
    "level": Number(
        "Interval", "The share of the refits that an interval holds.", True, 0.95, domain=CONFIDENCE
    ),
    "seed": Number("Seed", "The same seed gives the same answer.", True, 0.0, domain=SEED),
}
CONTRACTS: Rows = [[0.9, 0.5, "put"], [1.0, 1.0, "call"], [1.2, 2.0, "call"], [1.0, 1.0, "digital_call"]]
CONTRACT_ROWS = 8
_CONTRACT = (
    Number("strike / spot", "", domain=Domain(0.0, 10.0, open_low=True, hint=PERCENT_HINT)),
    EXPIRY_YEARS,
    Word("kind", "", True, "call"),
)


def _price_row(found: Bootstrap, cells: list[object], level: float) -> list[object]:
    """The strike, the fitted price and its interval; or else why there are none."""
    if all(map(is_blank, cells)):
        return [None] * 4
    try:
        share, expiry, kind = (each.read(cell) for each, cell in zip(_CONTRACT, cells, strict=False))
        strike = share * found.fit.quotes.spot
        with warnings.catch_warnings(action="error", category=AccuracyWarning):
            return [strike, *map(float, found.price_interval(strike, expiry, kind, level))]
    except (InputError, AccuracyWarning) as problem:
        return [str(problem), None, None, None]


def run_bootstrap(outcome: Outcome, inputs: Inputs) -> tuple[Bootstrap, Ranges]:
    settings = read_options(inputs, SETTINGS)
    found = bootstrap(
        outcome.fit, settings["samples"], settings["seed"], inputs.executor, progress=inputs.progress
    )
    intervals, test = found.intervals(settings["level"]), found.filtering
    verdicts = np.where(test["matters"], "yes", np.where(test["p_value"].notna(), "not shown", "untested"))
    draws, errors = found.parameters[intervals.index], found.quote_errors.sort_values(["expiry", "strike"])
    refits = [
        [int(sample), finite_or_blank(float(found.aare[sample])), text_in_a_cell(model)]
        for sample, model in zip(draws.index, found.models, strict=True)
    ]
    refits += [[int(sample), None, f"Failed: {reason}"] for sample, reason in found.failures.to_numpy()]
    dots, outlines, labels = plots.scatter_matrix(draws.iloc[:, : plots.MOST_PARAMETERS])
    summary = f"{found.fit.model.name} refitted {len(draws):,} times, {len(found.failures)} failed."
    doubts = [*found.notes, *([] if found.fit.converged else ["The fit itself did not converge."])]
    doubts += ["The fit itself is poor; see the Calibration sheet."] * bool(found.fit.verdict)
    if draws.shape[1] > plots.MOST_PARAMETERS:
        summary += f" The scatter matrix shows the first {plots.MOST_PARAMETERS} parameters."
    return found, {
        "sv_out_intervals": table_rows(intervals.assign(p=test["p_value"], matters=verdicts).reset_index()),
        "sv_out_correlations": [[None, *draws.columns], *table_rows(found.correlations.reset_index())],
        "sv_out_contract_prices": [
            _price_row(found, row, settings["level"]) for row in inputs.ranges["sv_in_contracts"]
        ],
        "sv_out_refits": sorted(refits, key=lambda row: row[0]),
        "sv_out_quote_errors": table_rows(errors),
        "sv_out_histograms": plots.histogram_rows(draws),
        "sv_out_matrix_dots": dots,
        "sv_out_matrix_outlines": outlines,
        "sv_out_matrix_labels": labels,
        "sv_out_error_plane": plots.plane_rows(errors, errors["relative_error"], ".1%"),
        "sv_out_variance_plane": plots.plane_rows(errors, errors["variance"], ".1e"),
        "sv_out_bootstrapped": [[finite_or_blank(found.fit.errors["rmse_vol_points"])]],
        BOOTSTRAP.status: status_line(summary, doubts),
    }


def require_parameters(inputs: Inputs) -> None:
    if surface := surface_name(inputs.ranges["sv_in_model"][0][0]):
        raise InputError(no_bootstrap(surface))


def _bootstrap(inputs: Inputs) -> Ranges:
    require_parameters(inputs)
    read_options(inputs, SETTINGS)  # refuses a bad cell before the fit
    if (outcome := run_fit(inputs)).interrupted:
        raise KeyboardInterrupt
    return report(outcome, inputs) | run_bootstrap(outcome, inputs)[1]


BOOTSTRAP = replace(
    CALIBRATE,
    name="bootstrap",
    label="Bootstrap",
    help="Calibrate, then refit on resampled quotes, to show how far the fit can be trusted.",
    inputs=(*CALIBRATE.inputs, *(f"sv_in_{name}" for name in SETTINGS), "sv_in_contracts"),
    status="sv_out_bootstrap_status",
    run=_bootstrap,
    reshapes=(*CALIBRATE.reshapes, "sv_out_correlations"),
)
