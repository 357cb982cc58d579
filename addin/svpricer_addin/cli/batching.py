"""The work behind `svpricer calibrate` on many files or dates."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import typer

from svpricer.calibration.robustness.batch import Batch, fit_days
from svpricer.errors import InputError
from svpricer.market.reading.days import Day, read_days
from svpricer.market.reading.decoding.source import SUFFIXES
from svpricer.models.registry import model_class
from svpricer_addin.cli.cluster import cluster
from svpricer_addin.cli.console import INTERRUPTED, NOT_CONVERGED, progress_bar
from svpricer_addin.cli.flags import curve_files, in_flags, with_curves, with_flags
from svpricer_addin.files import check_target, write_whole
from svpricer_addin.functions.remedies import IN_FLAGS, worded
from svpricer_addin.functions.surface_cells import text_in_a_cell
from svpricer_addin.macros.calibrate import fit_settings, without_periods
from svpricer_addin.macros.declaration import Inputs
from svpricer_addin.macros.fit_options import (
    FILTER,
    METHOD,
    filtered,
    raised_by_converting,
    read_options,
    still_standing,
)
from svpricer_addin.macros.reading import reading_arguments
from svpricer_addin.templates.batch import build_batch
from svpricer_addin.templates.calibration_data import blank_inputs

_FOR_ONE_FIT = ("bootstrap", "compare", "next_day", "next_spot", "next_date", "seed", "by_expiry", "carry")


def _files(paths: Sequence[Path], out: Path | None) -> list[Path]:
    """A folder stands for its tables, but not for the output or a spreadsheet's lock files."""
    found = []
    for path in paths:
        inside = sorted(path.iterdir()) if path.is_dir() else None
        tables = [
            p for p in inside or () if p.suffix.lower() in SUFFIXES and not p.name.startswith((".", "~$"))
        ]
        found += (
            [path] if inside is None else [p for p in tables if not (out and p.resolve() == out.resolve())]
        )
    if not found:
        raise InputError(f"{paths[0]} holds no file that ends in {', '.join(SUFFIXES)}.")
    return list(dict.fromkeys(found))


def _as_csv(batch: Batch) -> bytes:
    """A spreadsheet would run text that starts like a formula."""
    texts = {
        name: batch.table[name].str.replace(r"^(?=[-+=@\t\r])", "'", regex=True)
        for name in ("source", "remark")
    }
    return batch.table.assign(**texts).to_csv(index=False).encode("utf-8-sig", "replace")


def _with_standing_cautions(day: Day, flags: Mapping[str, Any]) -> Day:
    later = raised_by_converting(day.quotes, flags) if day.quotes else []
    return day._replace(cautions=(*still_standing(day.cautions, flags), *later))


def fit_files(paths: Sequence[Path], out: Path | None, force: bool, flags: Mapping[str, Any]) -> None:
    if other := next((name for name in _FOR_ONE_FIT if flags.get(name)), None):
        raise InputError(f"--{other.replace('_', '-')} applies to one day's quotes, not to a batch.")
    files = _files(paths, out)
    if out is not None:
        check_target(out, overwrite=force, inputs=[*files, *curve_files(flags)])
        if out.suffix.lower() not in (".xlsx", ".csv"):
            raise InputError(f"--out is {out}, but must end in .xlsx or .csv.")
    journal = Path(f"{out or 'svpricer-batch'}.journal")
    inputs = Inputs(with_flags(blank_inputs() | {"sv_in_model": [["bates"]]}, flags))
    kind, reading = model_class(read_options(inputs, METHOD)["model"]), reading_arguments(with_curves(flags))
    options, select = fit_settings(inputs, kind), partial(filtered, options=read_options(inputs, FILTER))
    try:
        with cluster(flags.get("scheduler")) as executor, progress_bar("Reading") as progress:
            days = []
            for done, file in enumerate(files):
                progress("Reading", done / len(files))
                days += [day.chosen(select) for day in read_days(file, *reading, in_flags)]
            days = [_with_standing_cautions(day, flags) for day in days]
            batch = fit_days(
                kind.name, days, bool(flags.get("from_last")), journal, executor, progress, options
            )
    except KeyboardInterrupt:
        typer.echo(f"Interrupted. Finished fits are in {journal}; run the same command to go on.", err=True)
        raise typer.Exit(INTERRUPTED) from None
    batch.table["remark"] = [worded(remark, IN_FLAGS) for remark in batch.table["remark"]]
    summary = "\n\n".join([batch.summary(), *without_periods(inputs, kind, options)])
    if options["term_structure"]:  # the columns of parameters alone would give other prices
        batch.table["model"] = [text_in_a_cell(model) if model else "" for model in batch.models]
    if out is not None:
        write_whole(
            out, _as_csv(batch) if out.suffix.lower() == ".csv" else build_batch(batch), overwrite=force
        )
    typer.echo(summary + (f"\n\nWrote {out}" if out else ""))
    states = set(batch.table["status"])
    if "failed" not in states:
        journal.unlink(missing_ok=True)
    if "failed" in states:
        failed = (batch.table["status"] == "failed").sum()
        kept = f" The others are kept in {journal} for the next run." if len(states) > 1 else ""
        raise InputError(f"{failed} of {len(batch.table)} days failed; the reasons are above.{kept}")
    if "not converged" in states:
        raise typer.Exit(NOT_CONVERGED)
