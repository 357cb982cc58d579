"""The work behind `svpricer structured`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import typer

from svpricer.errors import InputError, choice
from svpricer.market.reading.settings import SettingNeededError
from svpricer_addin.cells import moment_of
from svpricer_addin.cli.console import NEEDS_A_LOOK, progress_bar, require_suffix
from svpricer_addin.cli.flags import carry_tables, curve_files, in_flags, with_curves
from svpricer_addin.cli.saved_workbook import SavedWorkbook, closing_lines, open_template
from svpricer_addin.files import check_target, write_whole
from svpricer_addin.functions.contract_arguments import CONTRACTS
from svpricer_addin.macros.appraisal import MODEL_LABELS
from svpricer_addin.macros.declaration import Inputs, Ranges
from svpricer_addin.macros.gathering import read_inputs
from svpricer_addin.macros.import_quotes import imported
from svpricer_addin.macros.note_tables import MISSING, TABLES
from svpricer_addin.macros.price_note import PRICE_NOTE
from svpricer_addin.macros.reading import MARKET, SETTINGS, read_as_told
from svpricer_addin.macros.storing import store
from svpricer_addin.templates.calibration import TABLE_ROW
from svpricer_addin.templates.calibration_data import as_cell
from svpricer_addin.templates.structured import build_priced
from svpricer_addin.templates.structured_data import blank_note_inputs


def _cells(flags: dict[str, Any]) -> Ranges:
    flags = {"with_greeks" if name == "greeks" else name: value for name, value in flags.items()}
    if "models" in flags:
        chosen = {
            choice("--models", name, MODEL_LABELS) for name in flags.pop("models").replace(",", " ").split()
        }
        flags |= {f"with_{name}": name in chosen for name in MODEL_LABELS}
    if "contract" in flags:
        flags.setdefault(
            "solve_for", "coupon" if hasattr(CONTRACTS.read(flags["contract"]), "coupon") else None
        )
    single = {
        name: None if isinstance(value, list) else value
        for name, value in flags.items()
        if name != "dividends"
    }
    return {f"sv_in_{name}": [[as_cell(value)]] for name, value in single.items()}


def _load(file: Path, saved: SavedWorkbook | None, flags: dict[str, Any], is_written: bool) -> Inputs:
    if saved:
        if is_written:
            saved.require_formulas()
        if any(isinstance(value, Path) for value in flags.values()):
            raise InputError(
                "A workbook takes no curve file; fill its Carry sheet, or give the curve as text."
            )
        areas = read_inputs(PRICE_NOTE, saved.book, saved.book.areas())[1]
        saved.set_inputs(
            cells := _cells(flags) | carry_tables(flags), PRICE_NOTE, areas, is_written=is_written
        )
        inputs = read_inputs(PRICE_NOTE, saved.book, saved.book.areas())[0]
        return replace(inputs, ranges={**inputs.ranges, **cells})
    if "contract" not in flags:
        raise InputError(
            "Quotes need a --contract, such as 'autocallable(expiry=3Y, observations=3M, coupon=2%)'."
        )
    cells = _cells({name: value for name, value in flags.items() if name not in MARKET | SETTINGS})
    try:
        quotes = imported(*read_as_told(file, flags), file.name)
    except SettingNeededError as needed:
        raise InputError(in_flags(needed)) from None
    named: Ranges = {"sv_in_file": [[file.name]], "sv_out_status": [[None]]}
    values = blank_note_inputs() | quotes | named | cells | carry_tables(flags, ["dividends"])
    return Inputs(values, {"sv_in_quotes": TABLE_ROW})


def _figure(value: Any, error: float | None) -> str:
    if not isinstance(value, float):
        return str(value or "")
    text = f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:.5g}"
    return text + ("" if not error else f" ± {error:,.0f}" if error >= 10.0 else f" ± {error:.1g}")


def _line(label: str, cells: list[Any]) -> str:
    return (
        f"{label:<26}" + "".join(f"{text:<22}" for text in map(_figure, cells[::2], cells[1::2]))
    ).rstrip()


def _describe(results: Ranges) -> str:
    blocks = [
        [results["sv_out_contract"][0][0]],
        [_line("", [x for label in (*MODEL_LABELS.values(), "Model risk") for x in (label, None)])],
    ]
    labels = {
        "solved": results["sv_out_solved_for"][0][0],
        "rmse": "Fit: RMSE in vol points",
        "largest_miss": "Fit: largest miss",
    }
    for name, figures in TABLES.items():
        rows = zip(figures, results[name], strict=True)
        blocks.append(
            [
                _line(labels.get(each.source, each.label), row)
                for each, row in rows
                if set(row) - {MISSING, None}
            ]
        )
    blocks.append(
        [
            _line(f"Ends on {moment_of(date):%Y-%m-%d}" if date else f"Ends at {years:.3g} years", row)
            for date, years, *row in results["sv_out_endings"]
        ]
    )
    blocks.append([note for (note,) in results["sv_out_notes"]])
    return "\n\n".join("\n".join(lines) for lines in blocks if lines)


def _filled(saved: SavedWorkbook | None, inputs: Inputs, results: Ranges) -> bytes:
    if saved is None:
        return build_priced({**inputs.ranges, **results})
    store(PRICE_NOTE, saved.book, read_inputs(PRICE_NOTE, saved.book, saved.book.areas())[1], results)
    return saved.finished()


def price_file(file: Path, out: Path | None, force: bool, flags: dict[str, Any]) -> None:
    if out is not None:
        check_target(require_suffix(out, ".xlsx"), overwrite=force, inputs=[file, *curve_files(flags)])
    with progress_bar("Reading") as progress:
        inputs = _load(file, saved := open_template(file), with_curves(flags), out is not None)
        results = PRICE_NOTE.run(replace(inputs, progress=progress))
        if out is not None:
            progress("Writing", 0.0)
            write_whole(out, _filled(saved, inputs, results), overwrite=force)
    typer.echo("\n\n".join([_describe(results), *closing_lines(saved, out)]))
    if not results[PRICE_NOTE.status][0][0].startswith("OK"):
        raise typer.Exit(NEEDS_A_LOOK)
