"""A fit as the tables and chart data of the calibration workbook."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from svpricer.calibration.fit import ERROR_LABELS, Fit
from svpricer_addin.cells import Rows, finite_or_blank
from svpricer_addin.functions.step_cells import STEP_COUNT, step_rows
from svpricer_addin.functions.surface_cells import LONGEST_CELL, surface_text
from svpricer_addin.macros.import_quotes import table_rows

RESIDUAL_COLUMNS = [
    "expiry", "strike", "kind", "forward", "market_vol", "model_vol", "vol_error", "bid_vol", "ask_vol",
    "market_price", "model_price", "price_error", "bid", "ask", "weight", "row",
]  # fmt: skip
SMILE_SERIES = ["moneyness", "Market", "Model", "Bid", "Ask"]
SMILE_POINTS, OVERVIEW_POINTS = 60, 1200
_WORST_ALWAYS_SHOWN = 50
_STEPS_NOTE = "the rows with @ below"
_SURFACE_NOTES = {
    "factor": "a model's text; see the notes",
    "horizon": "in years",
    "expiries": "a list, in years",
    "rates": "a list, by expiry",
    "yields": "a list, by expiry",
    "dividends": "years and amounts",
    "knots": "lists of ln(K / F), by expiry",
    "vols": "lists of local vols at the knots",
}


def in_order(fit: Fit) -> pd.DataFrame:
    return fit.residuals.sort_values(["expiry", "strike"], kind="stable", ignore_index=True)


def expiry_label(years: float, is_timed: bool = False) -> str:
    """If `is_timed`, two expiries of one day get different labels."""
    count, unit = (f"{365 * years:.0f}", "day") if years < 0.999 else (f"{years:.3g}", "year")
    if (days := 365 * years) < 0.999:
        count, unit = f"{24 * days:.3g}", "hour"
    elif is_timed and years < 0.999:
        count = f"{days:.1f}"
    return f"{count} {unit}{'' if count == '1' else 's'}"


def _evenly(count: int, most: int) -> list[int]:
    return [int(index) for index in np.linspace(0, count - 1, min(count, most)).round()]


def parameter_notes(fit: Fit) -> Rows:
    """Beside the model block, row for row."""
    if text := surface_text(fit.model):
        return [[None, None], *([None, _SURFACE_NOTES.get(name)] for name, _ in text.rows(LONGEST_CELL))]
    labels = [label for label, _ in step_rows(fit.model)]
    rows = [
        [None, _STEPS_NOTE]
        if label == STEP_COUNT
        else [finite_or_blank(fit.std_errors.get(label)), fit.remark(label) or None]
        for label in labels
    ]
    return [[None, None], *rows]


def error_values(fit: Fit) -> Rows:
    errors = fit.errors
    return [[len(fit.quotes)], *([finite_or_blank(errors[name])] for name in ERROR_LABELS)]


def expiry_rows(residuals: pd.DataFrame, is_timed: bool) -> Rows:
    """Number, label, years, quotes, forward, zero rate, RMSE and largest error in vol points."""
    rows = []
    for number, (_, smile) in enumerate(residuals.groupby("expiry"), start=1):
        years, points = float(smile["expiry"].iloc[0]), 100.0 * smile["vol_error"]
        rate = 0.0 - np.log(smile["discount"].median()) / years
        figures = (
            years,
            len(smile),
            smile["forward"].median(),
            rate,
            np.sqrt((points**2).mean()),
            points.abs().max(),
        )
        rows.append(
            [number, expiry_label(years, is_timed), *(finite_or_blank(float(figure)) for figure in figures)]
        )
    return rows


def expiry_fit_rows(fits: Mapping[float, Fit]) -> Rows:
    if not fits:
        return [["Set 'Fit each expiry too' to yes on the Calibration sheet to fill this table."]]
    rows: Rows = [["years", "RMSE", *next(iter(fits.values())).model.params, "remarks"]]
    for years, fit in fits.items():
        remarks = [f"{name} {remark}" for name in fit.model.params if (remark := fit.remark(name))]
        text = "; ".join(remarks if fit.converged else ["DID NOT CONVERGE", *remarks]) or None
        rows.append([years, finite_or_blank(fit.errors["rmse_vol_points"]), *fit.model.params.values(), text])
    return rows


def smile_rows(residuals: pd.DataFrame, charts: int, is_timed: bool) -> Rows:
    """A title row, then SMILE_POINTS rows, with the columns SMILE_SERIES for each chart."""
    smiles = [smile for _, smile in residuals.groupby("expiry")]
    width = len(SMILE_SERIES)
    rows: Rows = [[None] * (width * charts) for _ in range(SMILE_POINTS + 1)]
    rows[0][::width] = ["No further expiry"] * charts
    for chart, index in enumerate(_evenly(len(smiles), charts)):
        smile = smiles[index].iloc[_evenly(len(smiles[index]), SMILE_POINTS)]
        points = smile[["strike", "market_vol", "model_vol", "bid_vol", "ask_vol"]]
        points = points.assign(strike=smile["strike"] / smile["forward"] - 1.0)
        rows[0][chart * width] = expiry_label(float(smile["expiry"].iloc[0]), is_timed)
        for row, values in zip(rows[1:], table_rows(points), strict=False):
            row[chart * width : (chart + 1) * width] = values
    return rows


def overview_rows(residuals: pd.DataFrame) -> Rows:
    """Moneyness and the vol error in points: a sample of the quotes that always holds the worst."""
    worst = residuals["vol_error"].abs().nlargest(_WORST_ALWAYS_SHOWN).index
    sample = residuals.loc[sorted({*worst, *_evenly(len(residuals), OVERVIEW_POINTS - _WORST_ALWAYS_SHOWN)})]
    points = pd.DataFrame({"x": sample["strike"] / sample["forward"] - 1.0, "y": 100.0 * sample["vol_error"]})
    return table_rows(points) + [[None, None] for _ in range(OVERVIEW_POINTS - len(points))]
