"""The work behind `svpricer recalc` and `svpricer freeze`."""

import os
from pathlib import Path

import typer

from svpricer.errors import InputError
from svpricer.market.reading.decoding.source import file_bytes
from svpricer_addin.cli.console import INTERRUPTED, NEEDS_A_LOOK, progress_bar, require_suffix
from svpricer_addin.cli.saved_workbook import check_template, described
from svpricer_addin.files import check_target, unused_path, write_whole
from svpricer_addin.formulas.calculation import Calculation
from svpricer_addin.formulas.freezing import freeze
from svpricer_addin.macros.declaration import FROZEN, Macro
from svpricer_addin.macros.refreshing import IS_FROZEN, macros_of, refresh
from svpricer_addin.sharing import frozen_path
from svpricer_addin.xlsx.workbook import Workbook


def _check_replaceable(file: Path) -> None:
    """A spreadsheet that has the file open would go on showing the old results, and save them over ours."""
    for lock in (f"~${file.name}", f".~lock.{file.name}#"):
        if file.with_name(lock).exists():
            raise InputError(
                f"{file} is open in a spreadsheet, which has left {lock}; close it, or give --out."
            )
    if not os.access(file, os.W_OK):
        raise InputError(f"{file} is read-only; give --out.")
    check_target(file, overwrite=True)


def _status(book: Workbook, macro: Macro) -> str:
    return str(book.read(book.areas()[macro.status])[0][0])


def _not_run(book: Workbook) -> list[str]:
    return [
        f"The results of {macro.label} are those of its last run; 'svpricer recalc' renews them."
        for macro in macros_of(book.areas())
    ]


def recalculate_file(
    file: Path, out: Path | None, force: bool, formulas_only: bool, keep_saved: bool
) -> None:
    book = Workbook(data := file_bytes(file), file.name)
    if out is None:
        _check_replaceable(file.resolve())
    else:
        check_target(require_suffix(out, file.suffix.lower()), overwrite=force, inputs=[file])
    check_template(book)
    if FROZEN in book.areas():
        raise InputError(f"{file.name}: {IS_FROZEN}")
    calculation, macros = (
        Calculation(book, keep_saved=keep_saved),
        [] if formulas_only else macros_of(book.areas()),
    )
    with progress_bar("Calculating") as progress:
        book.on_progress = lambda text: progress(text.partition(":")[0], 0.0)
        findings = calculation.run()
        if macros:
            if refusal := refresh(book):
                raise InputError(refusal)
            if any("It was interrupted." in _status(book, macro) for macro in macros):
                raise typer.Exit(INTERRUPTED)
            findings = calculation.run()
        calculation.finish()
    if out is not None:
        write_whole(out, book.to_bytes(), overwrite=force)
    elif file_bytes(file) != data:
        raise InputError(f"{file} was saved by another program meanwhile; run the command again.")
    else:
        write_whole(file.resolve(), book.to_bytes(), overwrite=True, like=file)
    done, notes = findings.count - len(findings.missing) - len(findings.kept), described(book, findings)
    statuses = [f"{macro.label}: {_status(book, macro)}" for macro in macros]
    lines = [f"Calculated {done:,} of {findings.count:,} formulas.", *(statuses or _not_run(book)), *notes]
    typer.echo("\n".join([*lines, f"Wrote {out or file}"]))
    if notes or any("Failed:" in line or "NOT CONVERGED" in line for line in statuses):
        raise typer.Exit(NEEDS_A_LOOK)


def freeze_file(file: Path, out: Path | None, force: bool) -> None:
    book = Workbook.open(file)
    out = require_suffix(out or (frozen_path(file) if force else unused_path(frozen_path(file))), ".xlsx")
    check_target(out, overwrite=force, inputs=[file])
    check_template(book)
    with progress_bar("Calculating"):
        calculation = Calculation(book, keep_saved=True)
        findings = calculation.run()
        calculation.finish()
        notes = [*described(book, findings), *(f"Check: {note}" for note in freeze(book))]
        write_whole(out, book.to_bytes(), overwrite=force)
    typer.echo("\n".join([f"Froze {findings.count:,} formulas.", *_not_run(book), *notes, f"Wrote {out}"]))
    if notes:
        raise typer.Exit(NEEDS_A_LOOK)
