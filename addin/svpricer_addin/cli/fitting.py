"""The work behind `svpricer calibrate` and `svpricer demo`."""

import datetime
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import typer

from svpricer.calibration.robustness.bootstrap import Bootstrap
from svpricer.calibration.robustness.comparison import Comparison
from svpricer.calibration.surface.choice import fitted_class
from svpricer.errors import InputError
from svpricer.market.quotes import Quotes, count_reasons
from svpricer.market.reading.checking.forwards import FORWARDS_STATED
from svpricer.market.reading.inspection import inspect_with_settings
from svpricer.market.reading.settings import SettingNeededError
from svpricer_addin.cli.cluster import cluster
from svpricer_addin.cli.console import INTERRUPTED, NOT_CONVERGED, progress_bar, require_suffix
from svpricer_addin.cli.flags import carry_tables, curve_files, in_flags, with_curves, with_flags
from svpricer_addin.cli.saved_workbook import SavedWorkbook, closing_lines, open_template
from svpricer_addin.files import check_target, unused_path, write_whole
from svpricer_addin.functions.remedies import IN_FLAGS, notes_of, worded
from svpricer_addin.macros.bootstrap import BOOTSTRAP, require_parameters, run_bootstrap
from svpricer_addin.macros.calibrate import CALIBRATE, MOST_SMILE_CHARTS, Outcome, report, run_fit
from svpricer_addin.macros.compare import COMPARE, run_comparison
from svpricer_addin.macros.declaration import Inputs, Ranges
from svpricer_addin.macros.document import Area
from svpricer_addin.macros.fit_options import FILTER, read_options
from svpricer_addin.macros.gathering import read_inputs
from svpricer_addin.macros.import_quotes import CAUTION, imported
from svpricer_addin.macros.reading import MARKET, SETTINGS, read_as_told, reading_arguments
from svpricer_addin.macros.refreshing import marking_outdated
from svpricer_addin.macros.storing import store
from svpricer_addin.macros.understood import understood
from svpricer_addin.templates.calibration import TABLE_ROW, build_filled
from svpricer_addin.templates.calibration_carry import CARRY_SHEET
from svpricer_addin.templates.calibration_data import SPX_SOURCE, blank_inputs, spx_inputs
from svpricer_addin.templates.calibration_forward import FORWARD_VOL_SHEET
from svpricer_addin.xlsx.grafting import graft

_LATER_SHEETS = ("Bootstrap", "Scatter", "Refits", "Comparison", "Fits", "Next day", "Plot data")
_SEE = " To see what was understood of the file, run svpricer inspect on it."
_MANY_DAYS = ("valuation_date", "to one of them")
_NEEDS = {
    "scheduler": ("bootstrap", "compare", "each_date"),
    "seed": ("bootstrap", "compare"),
    "next_day": ("compare",),
    "next_spot": ("next_day",),
    "next_date": ("next_day",),
}


def _read(file: Path, flags: Mapping[str, Any]) -> Ranges:
    found = inspect_with_settings(file, *reading_arguments(flags))
    if found.quotes:
        return imported(found.quotes, found._notes, file.name) | understood(found, {}, found)
    problem = found.problem or InputError("No quotes were found.")
    has_days = isinstance(problem, SettingNeededError) and (problem.setting, problem.remedy) == _MANY_DAYS
    raise InputError(in_flags(problem) + " Or add --each-date." * has_days + _SEE * bool(len(found.columns)))


def _next_day(file: Path, flags: Mapping[str, Any]) -> Ranges:
    """It is read as the first file is, but for its spot and date."""
    told = {name: x for name, x in flags.items() if name not in ("spot", "valuation_date")}
    told |= {"spot": flags.get("next_spot"), "valuation_date": flags.get("next_date")}
    try:
        ranges = imported(*read_as_told(file, told), file.name)
    except InputError as problem:
        reason = in_flags(problem).replace("--spot", "--next-spot").replace("--valuation-date", "--next-date")
        raise InputError(f"In --next-day: {reason}") from None
    return {f"sv_in_next_{name}": ranges[f"sv_in_{name}"] for name in (*MARKET, "quotes")}


def _saved_inputs(saved: SavedWorkbook) -> tuple[Inputs, dict[str, Area]]:
    blank, layout = blank_inputs(), saved.book.areas()
    inputs, areas = read_inputs(COMPARE if "sv_in_next_quotes" in layout else CALIBRATE, saved.book, layout)
    kept = {
        name: saved.book.read(areas[name]) for name in blank.keys() - inputs.ranges.keys() if name in areas
    }
    return replace(inputs, ranges=blank | kept | dict(inputs.ranges)), areas


def _load(file: Path, given: Mapping[str, Any], is_written: bool) -> tuple[Inputs, SavedWorkbook | None]:
    flags = with_curves(given)
    later = _next_day(flags["next_day"], flags) if "next_day" in flags else {}
    if not (saved := open_template(file)):
        values = blank_inputs() | {"sv_in_model": [["bates"]], "sv_in_file": [[file.name]]}
        values |= _read(file, flags) | later | carry_tables(flags, ["dividends"])
        return Inputs(with_flags(values, flags), {"sv_in_quotes": TABLE_ROW}, datetime.datetime.now()), None
    if any(isinstance(flags.get(name), Path) for name in MARKET):
        raise InputError(
            "A calibration workbook takes no curve file; fill its Carry sheet, or give the curve as text."
        )
    if is_written:
        saved.require_formulas()
    inputs, areas = _saved_inputs(saved)
    cells = {name: None if name in MARKET and isinstance(x, list) else x for name, x in flags.items()}
    values = with_flags(dict(inputs.ranges) | later, cells, [*MARKET, *SETTINGS])
    values |= {name: rows for name, rows in carry_tables(flags).items() if len(rows) > 1 or name in areas}
    changed = {name: rows for name, rows in values.items() if rows != inputs.ranges.get(name)}
    saved.set_inputs(changed, CALIBRATE, areas, is_written=is_written)
    inputs = _saved_inputs(saved)[0]
    return replace(inputs, ranges={**inputs.ranges, **changed}), saved


def _filled(saved: SavedWorkbook | None, outcome: Outcome, inputs: Inputs, sheets: Ranges) -> bytes:
    """A user's workbook gets the results in its own cells, as from the macros."""
    if saved is None:
        charts = min(outcome.fit.residuals["expiry"].nunique(), MOST_SMILE_CHARTS)
        views: Ranges = {"sv_in_smile_charts": [[charts]], "sv_in_shown_expiry": [[(charts + 1) // 2]]}
        inputs = replace(inputs, ranges={**inputs.ranges, **views})
        return build_filled({**inputs.ranges, **report(outcome, inputs), **sheets})
    book, results = saved.book, report(outcome, inputs)
    # The first workbooks had no sheets for the bootstrap and the comparison, and none for carry.
    missing: list[str] = []
    if BOOTSTRAP.status not in book.areas() and (sheets or set(_LATER_SHEETS).isdisjoint(book.titles)):
        missing += _LATER_SHEETS
    if "sv_out_carry" not in book.areas() and CARRY_SHEET.casefold() not in map(str.casefold, book.titles):
        missing.append(CARRY_SHEET)
    titles = [title.casefold() for title in book.titles]
    if "sv_out_forward_vols" not in book.areas() and FORWARD_VOL_SHEET.casefold() not in titles:
        missing.append(FORWARD_VOL_SHEET)
    if missing:
        graft(book, build_filled({**inputs.ranges, **results}), missing)
    writer = replace(CALIBRATE, reshapes=(*BOOTSTRAP.reshapes, *COMPARE.reshapes))
    with marking_outdated(book, *sheets):
        store(writer, book, _saved_inputs(saved)[1], results | sheets)
    return saved.finished()


def _describe(outcome: Outcome, inputs: Inputs) -> str:
    fit, rule = outcome.fit, read_options(inputs, FILTER)
    printed = replace(fit, quotes=replace(fit.quotes, notes=()), notes=tuple(notes_of(fit, IN_FLAGS)))
    lines = [printed.summary(), ""]
    lines += [*outcome.cautions, *(note for note in fit.quotes.notes if note != FORWARDS_STATED)]
    if not inputs.ranges["sv_out_history"]:  # the file was read in this run
        lines += [
            note for (note,) in inputs.ranges["sv_out_file_notes"] if note and not note.startswith(CAUTION)
        ]
        lines.append(str(inputs.ranges["sv_out_file_status"][0][0] or "").partition(": ")[2])
    if len(fit.quotes.left_out) and not (fit.quotes._is_surface and rule["filter"] != "yes"):
        limits = ", ".join(
            f"--{key.replace('_', '-')} {rule[key]:g}"
            for key in ("min_days", "max_years", "min_delta", "max_spread")
        )
        lines.append(f"The filter ({limits}) left out: {count_reasons(fit.quotes.left_out)}.")
    for years, each in outcome.by_expiry.items():
        values = ", ".join(f"{name}={value:.4g}" for name, value in each.model.params.items())
        lines.append(f"Expiry {years:.4f}: RMSE {each.errors['rmse_vol_points']:.3f}, {values}")
    return "\n".join([lines[0], "", *filter(None, dict.fromkeys(lines[1:]))]).rstrip()


def _carry_report(quotes: Quotes) -> str:
    """For --carry."""
    try:
        tables = [quotes.implied_carry(), *([quotes.implied_dividends()] if quotes._dividends else [])]
    except InputError as problem:
        return str(problem)
    titles = ("What the forwards imply:", "The dividends that they imply, with no borrow rate:")
    return "\n\n".join(
        f"{title}\n{table.to_string(index=False, float_format='{:.4f}'.format, na_rep='')}"
        for title, table in zip(titles, tables, strict=False)
    )


def _tested(outcome: Outcome, inputs: Inputs, flags: Mapping[str, Any]) -> tuple[list[str], Ranges]:
    """The summaries and the sheets of --bootstrap and --compare."""
    runs: list[tuple[Bootstrap | Comparison, Ranges]] = []
    runs += [run_bootstrap(outcome, inputs)] if "bootstrap" in flags else []
    runs += [run_comparison(inputs)] if "compare" in flags else []
    return [worded(repr(found), IN_FLAGS) for found, _ in runs], {
        name: rows for _, each in runs for name, rows in each.items()
    }


def _fit_and_write(
    load: Callable[[], tuple[Inputs, SavedWorkbook | None]],
    out: Path | None,
    force: bool,
    flags: Mapping[str, Any],
) -> None:
    with cluster(flags.get("scheduler")) as executor, progress_bar("Reading") as progress:
        inputs, saved = load()
        inputs = replace(inputs, progress=progress, executor=executor)
        if "bootstrap" in flags:
            require_parameters(inputs)
        outcome = run_fit(inputs)
        try:
            summaries, sheets = ([], {}) if outcome.interrupted else _tested(outcome, inputs, flags)
        except KeyboardInterrupt:
            summaries, sheets, outcome = [], {}, outcome._replace(interrupted=True)
        if out is not None:
            progress("Writing", 0.0)
            if outcome.interrupted:  # never in place of a finished fit
                out = unused_path(out.with_stem(f"{out.stem}-interrupted"))
            write_whole(out, _filled(saved, outcome, inputs, sheets), overwrite=force)
    summaries += [_carry_report(outcome.fit.quotes)] if flags.get("carry") else []
    typer.echo("\n\n".join([_describe(outcome, inputs), *summaries, *closing_lines(saved, out)]))
    if outcome.interrupted or not outcome.fit.converged:
        raise typer.Exit(INTERRUPTED if outcome.interrupted else NOT_CONVERGED)


def fit_file(file: Path, out: Path | None, force: bool, flags: dict[str, Any]) -> None:
    for flag, needs in _NEEDS.items():
        if flag in flags and flags.keys().isdisjoint(needs):
            either = " or ".join(f"--{name}" for name in needs)
            raise InputError(f"--{flag} has no effect without {either}.".replace("_", "-"))
    if out is not None:
        later = [flags["next_day"]] if "next_day" in flags else []
        check_target(out, overwrite=force, inputs=[file, *later, *curve_files(flags)])
        require_suffix(out, ".xlsx")
    _fit_and_write(lambda: _load(file, flags, out is not None), out, force, flags)


def fit_demo(out: Path | None, force: bool, model: str) -> None:
    default = Path("svpricer-demo.xlsx")
    out = require_suffix(out or (default if force else unused_path(default)), ".xlsx")
    check_target(out, overwrite=force)
    values = spx_inputs() | {"sv_in_model": [[fitted_class(model).name]]}
    typer.echo(SPX_SOURCE + "\n")
    _fit_and_write(
        lambda: (Inputs(values, {"sv_in_quotes": TABLE_ROW}, datetime.datetime.now()), None), out, force, {}
    )
