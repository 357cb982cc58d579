"""Compare models: ranks several on the Quotes sheet, and on the Next day sheet if it is filled."""

from svpricer.calibration.robustness.comparison import FOLDS, MEASURES, Comparison, compare_models
from svpricer.calibration.surface.choice import fitted_class, options_for
from svpricer.errors import InputError
from svpricer.market.quotes import Quotes
from svpricer.market.reading.decoding.source import Sheet
from svpricer.market.reading.settings import SettingNeededError
from svpricer.models.registry import PLACES
from svpricer_addin.cells import is_blank, padded
from svpricer_addin.functions.arguments import Argument, Number, Word
from svpricer_addin.functions.remedies import worded
from svpricer_addin.functions.surface_cells import text_in_a_cell
from svpricer_addin.macros import plots
from svpricer_addin.macros.bootstrap import SETTINGS as SAMPLING
from svpricer_addin.macros.calibrate import (
    CALIBRATE,
    cell_wording,
    fit_settings,
    quotes_to_fit,
    without_periods,
)
from svpricer_addin.macros.carry import carry_told
from svpricer_addin.macros.declaration import Inputs, Macro, Ranges, status_line
from svpricer_addin.macros.fit_options import FILTER, filtered, read_options, still_standing
from svpricer_addin.macros.import_quotes import table_rows
from svpricer_addin.macros.reading import MARKET, read_as_told
from svpricer_addin.macros.reading import SETTINGS as READING

SETTINGS: dict[str, Argument] = {
    "models": Word(
        "Models",
        "Names, set apart by commas. localvol and slv may be among them.",
        True,
        "bs, merton, heston, bates",
    ),
    "folds": Number(
        "Folds", "Each of this many shares of the quotes is held out in turn.", True, 5.0, domain=FOLDS
    ),
}
NEXT_DAY = {f"next_{name}": argument for name, argument in MARKET.items()}
CHARTED_MODELS = 8


def _next_quotes(inputs: Inputs) -> tuple[Quotes | None, list[str]]:
    rows = inputs.ranges["sv_in_next_quotes"]
    if all(is_blank(cell) for row in rows[1:] for cell in row):
        return None, []
    told = {name.removeprefix("next_"): x for name, x in read_options(inputs, NEXT_DAY).items()}
    told["expiry_time"] = inputs.cell("sv_in_expiry_time", READING["expiry_time"])
    told["dividends"] = carry_told(inputs).get("dividends")
    try:
        quotes, notes = read_as_told(
            Sheet("", list(rows), inputs.first_rows.get("sv_in_next_quotes", 1)), told
        )
        rule = read_options(inputs, FILTER)
        return filtered(quotes, rule), [f"Next day: {c}" for c in still_standing(notes.cautions, rule)]
    except InputError as problem:
        is_cell = isinstance(problem, SettingNeededError) and problem.setting in MARKET
        raise InputError(
            f"On the Next day sheet: {problem}" + " Its cell is on the Comparison sheet." * is_cell
        ) from None


def run_comparison(inputs: Inputs) -> tuple[Comparison, Ranges]:
    settings = read_options(inputs, SETTINGS | {"seed": SAMPLING["seed"]})
    names = settings["models"].replace(",", " ").replace(";", " ").split()[: 2 * len(PLACES)]
    (quotes, cautions), (later, more) = quotes_to_fit(inputs), _next_quotes(inputs)
    by_kind = {kind: fit_settings(inputs, kind, quotes) for kind in map(fitted_class, names)}
    cautions += [note for kind, each in by_kind.items() for note in without_periods(inputs, kind, each)]
    found = compare_models(
        {kind.name: options_for(kind, each) for kind, each in by_kind.items()},
        quotes,
        later,
        settings["folds"],
        settings["seed"],
        inputs.executor,
        progress=inputs.progress,
    )
    table, best = found.table, str(found.table.index[0])
    figures = table.drop(columns="remark").astype(float).reset_index()
    texts = {name: text_in_a_cell(fit.model) for name, fit in found.fits.items()}
    doubts = [f"{name}: {table['remark'][name]}" for name in table.index[table["held_out"].isna()]]
    doubts += [f"{name} did not converge." for name, fit in found.fits.items() if not fit.converged]
    wording = cell_wording(inputs)
    if best in found.fits and (verdict := found.fits[best].verdict):
        doubts.insert(0, worded(verdict, wording))
    remarks = [worded(remark, wording) for remark in table["remark"]]
    when = f", at {inputs.now:%Y-%m-%d %H:%M}" if inputs.now else ""
    summary = (
        f"{len(table)} models compared on {len(quotes):,} quotes{when}. {best} does best on held-out quotes."
    )
    errors = found.held_out_errors
    return found, {
        "sv_out_ranking": table_rows(figures.assign(remark=remarks)),
        "sv_out_compared_models": [[name, texts[name]] for name in table.index if name in texts],
        "sv_out_ranking_bars": padded(
            table_rows(figures[["model", *MEASURES]].head(CHARTED_MODELS)), CHARTED_MODELS, 4
        ),
        "sv_out_held_out_plane": plots.plane_rows(errors, errors[best].abs(), ".2f"),
        COMPARE.status: status_line(summary, [*doubts, *cautions, *more]),
    }


COMPARE = Macro(
    "compare",
    "Compare models",
    "Fit several models to the Quotes sheet, and rank them in the sample, on held-out quotes and on "
    "a later day.",
    "calibration",
    inputs=(*CALIBRATE.inputs, *(f"sv_in_{name}" for name in (*SETTINGS, *NEXT_DAY, "seed", "next_quotes"))),
    tables=(*CALIBRATE.tables, "sv_in_next_quotes"),
    status="sv_out_comparison_status",
    run=lambda inputs: run_comparison(inputs)[1],
)
