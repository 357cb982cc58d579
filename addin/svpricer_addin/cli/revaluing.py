"""The work behind `svpricer whatif`: fills the workbook's inputs from files, and prints its results."""

import math
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import typer

from svpricer.contracts.text import split_text
from svpricer.errors import InputError
from svpricer.market.curve import EXPIRY
from svpricer.market.reading.columns import cell_at
from svpricer.market.reading.dates import date_argument
from svpricer.market.reading.headers import words_of
from svpricer.market.reading.numbers import marks_shown, number_of
from svpricer.market.reading.settings import Settings
from svpricer.market.reading.source import load_sheets
from svpricer.risk.book import position_table
from svpricer.risk.position_columns import is_text_form
from svpricer.risk.positions import read_positions
from svpricer_addin.cells import Rows, is_blank, moment_of, serial_of, without_blank_end
from svpricer_addin.cli.console import progress_bar, require_suffix
from svpricer_addin.cli.saved_workbook import SavedWorkbook, closing_lines, open_template
from svpricer_addin.cli.whatif_workbook import filled
from svpricer_addin.files import check_target, write_whole
from svpricer_addin.functions.calibration import model_block
from svpricer_addin.functions.failures import reasons_in
from svpricer_addin.functions.model_arguments import MODEL
from svpricer_addin.functions.models import single
from svpricer_addin.functions.registry import FUNCTIONS
from svpricer_addin.macros.bring_model import BRING_MODEL
from svpricer_addin.macros.import_quotes import table_rows
from svpricer_addin.templates.whatif import POSITION_HEADINGS, build_filled, sample_values

_MOST_STEPS = 301
_LABELLED = ("quantity", "kind", "strike", "expiry", "style", "barrier")
_REMARKS = ("remark", "remarks", "comment", "comments", "note", "notes", "description")
_MARKET = ("sv_in_spot", "sv_in_rate", "sv_in_div_yield")


def _named_ranges(saved: SavedWorkbook, names: list[str]) -> dict[str, Rows]:
    return {name: saved.book.read(area) for name, area in saved.book.areas().items() if name in names}


def _saved_values(saved: SavedWorkbook) -> dict[str, Rows]:
    values = sample_values()
    found = _named_ranges(saved, [*values, "sv_in_after_positions"])
    if "sv_in_positions" not in found:
        raise InputError(f"{saved.book.name} is not a what-if workbook; start from 'svpricer new whatif'.")
    if without_blank_end(found.pop("sv_in_after_positions", [])):
        raise InputError(f"{saved.book.name} has positions under the end of its table; move them into it.")
    tables = ("sv_in_positions", "sv_in_scenarios")
    return values | found | {name: [list(row) for row in without_blank_end(found[name])] for name in tables}


def _position_rows(file: Path, flags: Mapping[str, Any]) -> Rows:
    """Every line that cannot be read is named, and nothing is valued without it."""
    settings = Settings(day_first=flags.get("day_first"), decimal=flags.get("decimal"))
    positions = read_positions(load_sheets(file), flags.get("valuation_date"), settings)
    table = position_table(positions)
    table["expiry"] = [
        serial_of(each.expiry_date) if each.expiry_date else years
        for each, years in zip(positions, table["expiry"], strict=True)
    ]
    if len(bad := table[table["problem"] != ""]):
        raise InputError(
            "\n".join(f"Row {row} of {file.name}: {problem}" for row, problem in bad["problem"][:20].items())
        )
    return [list(POSITION_HEADINGS), *table_rows(table.reindex(columns=POSITION_HEADINGS))]


def _scenario_rows(file: Path, decimal: str | None) -> Rows:
    rows = [
        list(row)
        for sheet in load_sheets(file)[:1]
        for row in sheet.rows
        if sum(not is_blank(c) for c in row) > 1
    ]
    if len(rows) < 2:
        raise InputError(
            f"{file.name} needs a row of headings, such as name, spot, vol, and scenarios under it."
        )
    headings = ["".join(words_of(cell)) for cell in rows[0]]
    name = next((index for index, heading in enumerate(headings) if heading in ("name", "scenario")), 0)
    shifts = [index for index, heading in enumerate(headings) if index != name and heading not in _REMARKS]
    if any(not all(map(is_blank, row[len(headings) :])) for row in rows):
        raise InputError(f"{file.name} has rows with more cells than headings; look for a stray separator.")
    cells = [[cell_at(row, index) for index in shifts] for row in rows]
    marks = (
        {str(Settings(decimal=decimal).decimal)}
        if decimal
        else marks_shown(c for row in cells[1:] for c in row)
    )

    def read(cell: object) -> object:
        number = number_of(cell, marks)
        return None if is_blank(cell) else cell if number is None else number

    return [[cell_at(row, name), *map(read, shifted)] for row, shifted in zip(rows, cells, strict=True)]


def _axis(flag: str, text: str) -> tuple[str, list[float]]:
    name, _, sizes = text.partition("=")
    try:
        if ":" not in sizes:
            return name.strip(), [float(size) for size in sizes.split(",")]
        first, last, count = sizes.split(":")
        if 0 < int(count) <= _MOST_STEPS:
            return name.strip(), (np.linspace(float(first), float(last), int(count)).round(12) + 0.0).tolist()
    except ValueError:
        pass
    raise InputError(
        f"--{flag} is {text!r}, but must be like spot=-0.2:0.2:21, with up to {_MOST_STEPS} steps, or "
        "vol=0,0.05."
    )


def _is_model_text(text: str) -> bool:
    """As against the path of a calibration workbook."""
    return text.rstrip().endswith(")")


def _model_ranges(text: str) -> dict[str, Rows]:
    if _is_model_text(text):
        return {
            "sv_in_model": model_block(single(MODEL, text)),
            "sv_out_model_status": [["The model is from the command line."]],
        }
    fit = _named_ranges(saved, ["sv_out_model", *_MARKET]) if (saved := open_template(Path(text))) else {}
    if "sv_out_model" not in fit:
        raise InputError(f"--model is {text!r}, but must be a model's text or a calibration workbook.")
    status = [[f"The model is from {Path(text).name}."]]
    stated = {name: fit[name] for name in _MARKET if not is_blank(fit[name][0][0])}
    return {"sv_in_model": fit["sv_out_model"], "sv_out_model_status": status, **stated}


def _load(file: Path, saved: SavedWorkbook | None, flags: Mapping[str, Any]) -> dict[str, Rows]:
    values, from_fit = sample_values(), _model_ranges(flags["model"]) if "model" in flags else {}
    if saved is not None:
        values = _saved_values(saved)
        from_fit = {name: rows for name, rows in from_fit.items() if name not in _MARKET}
    else:
        # A fit's forwards usually hold a yield, so beside one 0 is not assumed.
        needed = ["model", "spot", "rate", *["div_yield"] * ("sv_in_spot" in from_fit)]
        if missing := [
            f"--{n.replace('_', '-')}" for n in needed if n not in flags and f"sv_in_{n}" not in from_fit
        ]:
            raise InputError(f"A file of positions needs {' and '.join(missing)}.")
        standard = [row[:5] for row in values["sv_in_scenarios"] if not any(row[5:]) or row[0] == "name"]
        values |= {
            "sv_in_positions": _position_rows(file, flags),
            "sv_in_div_yield": [[0.0]],
            "sv_in_scenarios": standard,
        }
    values |= from_fit | {
        f"sv_in_{name}": [[flags[name]]] for name in ("spot", "rate", "div_yield") if name in flags
    }
    if "valuation_date" in flags:
        values["sv_in_valuation_date"] = [
            [serial_of(date_argument("--valuation-date", flags["valuation_date"], flags.get("day_first")))]
        ]
    if "scenarios" in flags:
        values["sv_in_scenarios"] = _scenario_rows(flags["scenarios"], flags.get("decimal"))
    axes = {side: _axis(side, flags[side]) for side in ("down", "across") if side in flags}
    for side, other in (("down", "across"), ("across", "down")):
        if other not in axes and side in axes and [[axes[side][0]]] == values[f"sv_in_{other}_name"]:
            axes[other] = (
                values[f"sv_in_{side}_name"][0][0],
                [c for row in values[f"sv_in_{side}"] for c in row],
            )
    for side, (name, sizes) in axes.items():
        values |= {
            f"sv_in_{side}_name": [[name]],
            f"sv_in_{side}": [sizes] if side == "across" else [[size] for size in sizes],
        }
    return values


def _evaluated(values: Mapping[str, Rows], problems: list[str], function: str, *names: str | None) -> Rows:
    """Errors in single cells join `problems`."""
    arguments = ("model", "spot", "positions", "rate", "div_yield", *names, "valuation_date")
    result = FUNCTIONS[function].evaluate([values[f"sv_in_{name}"] if name else None for name in arguments])
    reasons = [reason for _, reason in reasons_in(result)]
    if reasons and len(result.rows) == 1 == len(result.rows[0]):
        raise InputError(reasons[0])
    problems += reasons
    return result.rows


def _formatted(column: "pd.Series[Any]") -> list[str]:
    """With four digits of the column's largest figure, and at least two decimals."""
    largest = max((abs(cell) for cell in column if isinstance(cell, float)), default=0.0) or 100.0
    decimals = min(max(3 - math.floor(math.log10(largest)), 2), 8)
    return [cell if isinstance(cell, str) else f"{cell:z,.{decimals}f}" for cell in column]


def _label(line: Mapping[str, Any], spot: float) -> str:
    """Such as '10 put 105 0.5 down_out 85', or '10 asian call 100 1 fixings=12'."""
    named = {str(name).strip().lower(): cell for name, cell in line.items() if not is_blank(cell)}
    terms: dict[str, Any] = {}
    if is_text_form(named.get("kind")):
        with suppress(InputError):  # the book names the problem
            contract, terms = split_text("kind", named["kind"], "")
            named["kind"] = f"{contract} {terms.pop('kind', '')}".strip()
            named["style"] = terms.pop("barrier_type", named.get("style", "european"))
            named |= {name: terms.pop(name) for name in _LABELLED if name in terms}
    if isinstance(expiry := named.get("expiry"), float) and expiry > EXPIRY.high:
        named["expiry"] = moment_of(expiry).date()
    side = 1.0 if str(named.get("style")).lower().startswith("up") else -1.0
    is_hit = isinstance(barrier := named.get("barrier"), float) and side * (spot - barrier) >= 0.0
    words = [_word(named[name]) for name in _LABELLED if named.get(name, "european") != "european"]
    return (
        " ".join([*words, *(f"{name}={_word(value)}" for name, value in terms.items())]) + " (hit)" * is_hit
    )


def _word(cell: object) -> str:
    if isinstance(cell, list):
        return f"[{len(cell)} values]"
    return f"{cell:g}" if isinstance(cell, float) else str(cell)


def _report(values: Mapping[str, Rows], problems: list[str]) -> str:
    evaluated = partial(_evaluated, values, problems)
    (headings, total), lines = evaluated("SV_BOOK_TOTAL"), [row[:-1] for row in evaluated("SV_BOOK")[1:]]
    names, *positions = values["sv_in_positions"]
    labels = [_label(dict(zip(names, row, strict=False)), values["sv_in_spot"][0][0]) for row in positions]
    columns, *profits = evaluated("SV_SCENARIOS", "scenarios")
    ladder = evaluated("SV_LADDER", "down_name", "down", "across_name", "across", None)
    down, across = (
        pd.Index([c for row in values[f"sv_in_{side}"] for c in row], name=values[f"sv_in_{side}_name"][0][0])
        for side in ("down", "across")
    )
    tables = {
        "Value and Greeks": pd.DataFrame([*lines, total], [*labels, "total"], headings),
        "P&L by scenario": pd.DataFrame(profits, [row[0] for row in values["sv_in_scenarios"][1:]], columns),
        "P&L by full revaluation": pd.DataFrame(ladder, down, across),
    }
    market = ", ".join(f"{name.removeprefix('sv_in_')} {values[name][0][0] or 0:g}" for name in _MARKET)
    shown = (f"{title}\n{table.apply(_formatted).to_string()}" for title, table in tables.items())
    return "\n\n".join([f"{single(MODEL, values['sv_in_model'])}\n{market}", *shown])


def _applied(
    saved: SavedWorkbook, values: dict[str, Rows], is_written: bool
) -> tuple[dict[str, Rows], bytes]:
    """The inputs once the workbook's own formulas have followed the flags, and the file to write."""
    before = _saved_values(saved)
    changed = {name: rows for name, rows in values.items() if rows != before[name]}
    data = filled(saved, before, values) if is_written else b""
    if not is_written:
        saved.set_inputs(changed, BRING_MODEL, saved.book.areas(), is_written=False)
    return _saved_values(saved) | changed, data


def revalue_file(file: Path, out: Path | None, force: bool, flags: Mapping[str, Any]) -> None:
    if out is not None:
        sources = [file, *([flags["scenarios"]] if "scenarios" in flags else [])]
        if "model" in flags and not _is_model_text(flags["model"]):
            sources.append(Path(flags["model"]))
        check_target(require_suffix(out, ".xlsx"), overwrite=force, inputs=sources)
    problems: list[str] = []
    with progress_bar("Revaluing") as progress:
        progress("Revaluing", 0.0)
        saved = open_template(file)
        values = _load(file, saved, flags)
        if saved is not None:
            values, data = _applied(saved, values, out is not None)
        report = _report(values, problems)
        if out is not None:
            write_whole(out, build_filled(values) if saved is None else data, overwrite=force)
    typer.echo("\n\n".join([report, *closing_lines(saved, out)]))
    if problems:
        raise InputError(f"Some results are errors. {' '.join(dict.fromkeys(problems))}")
