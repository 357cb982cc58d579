"""The work behind `svpricer smiles`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import typer

from svpricer.errors import InputError
from svpricer_addin.cli.console import NEEDS_A_LOOK, progress_bar, require_suffix
from svpricer_addin.cli.flags import in_flags
from svpricer_addin.cli.saved_workbook import SavedWorkbook, closing_lines, open_template
from svpricer_addin.files import check_target, write_whole
from svpricer_addin.functions.smile_settings import READING, smiles_as_told
from svpricer_addin.macros.declaration import Inputs
from svpricer_addin.macros.gathering import read_inputs
from svpricer_addin.macros.import_quotes import CAUTION
from svpricer_addin.macros.smiles import (
    FILE_NOTES,
    FIT_SMILES,
    TABLE,
    imported_smiles,
    report_smile_fits,
    run_smile_fits,
)
from svpricer_addin.macros.storing import store
from svpricer_addin.templates.calibration import TABLE_ROW
from svpricer_addin.templates.calibration_data import as_cell
from svpricer_addin.templates.smiles import blank_inputs, build_fitted


def _load(file: Path, saved: SavedWorkbook | None, flags: dict[str, Any], is_written: bool) -> Inputs:
    cells = {f"sv_in_{name}": [[as_cell(value)]] for name, value in flags.items()}
    if saved is None:
        try:
            read = imported_smiles(smiles_as_told(file, flags), file.name)
        except InputError as problem:
            raise InputError(in_flags(problem)) from None
        return Inputs(blank_inputs() | read | {"sv_in_file": [[file.name]]} | cells, {TABLE: TABLE_ROW})
    if unused := flags.keys() & READING:
        raise InputError(f"--{min(unused).replace('_', '-')} has no effect on a smiles workbook.")
    if is_written:
        saved.require_formulas()
    saved.set_inputs(cells, FIT_SMILES, saved.book.areas(), is_written=is_written)
    return read_inputs(FIT_SMILES, saved.book, saved.book.areas())[0]


def fit_smiles_file(
    file: Path, out: Path | None, force: bool, with_residuals: bool, flags: dict[str, Any]
) -> None:
    if out is not None:
        check_target(require_suffix(out, ".xlsx"), overwrite=force, inputs=[file])
    with progress_bar("Reading") as progress:
        inputs = _load(file, saved := open_template(file), flags, out is not None)
        fits = run_smile_fits(replace(inputs, progress=progress), in_flags)
        results = report_smile_fits(fits)
        if out is not None and saved is not None:
            store(FIT_SMILES, saved.book, read_inputs(FIT_SMILES, saved.book, saved.book.areas())[1], results)
        if out is not None:
            data = saved.finished() if saved else build_fitted({**inputs.ranges, **results})
            write_whole(out, data, overwrite=force)
    notes = tuple(note for (note,) in inputs.ranges[FILE_NOTES] if note and not note.startswith(CAUTION))
    summary = replace(fits, smiles=replace(fits.smiles, notes=notes)).summary()
    listed = [fits.residuals.to_string(index=False, float_format="{:.6g}".format, na_rep="")] * with_residuals
    typer.echo("\n\n".join([summary, *listed, *closing_lines(saved, out)]))
    if fits._doubts:
        raise typer.Exit(NEEDS_A_LOOK)
