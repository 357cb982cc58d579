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
from svpricer.market.reading.cells.numbers import marks_shown, number_of
from svpricer.market.reading.decoding.source import load_sheets
from svpricer.market.reading.naming.columns import cell_at
from svpricer.market.reading.naming.headers import words_of
from svpricer.market.reading.settings import Settings
from svpricer.risk.contract_rows import moment_argument
from svpricer.risk.position_columns import is_text_form
from svpricer.risk.totals import CASH_GREEKS
from svpricer_addin.cells import Rows, is_blank, serial_of, without_blank_end
from svpricer_addin.cli.console import progress_bar, require_suffix
from svpricer_addin.cli.saved_workbook import SavedWorkbook, closing_lines, open_template
from svpricer_addin.cli.whatif_files import position_rows, schedule_rows, underlying_rows
from svpricer_addin.cli.whatif_workbook import filled
from svpricer_addin.files import check_target, write_whole
from svpricer_addin.functions.book import holdings_of
from svpricer_addin.functions.book_risk import has_figures
from svpricer_addin.functions.calibration import model_block
from svpricer_addin.functions.failures import reasons_in
from svpricer_addin.functions.model_arguments import MODEL
from svpricer_addin.functions.models import single
from svpricer_addin.functions.registry import FUNCTIONS
from svpricer_addin.functions.step_cells import in_brief
from svpricer_addin.functions.surface_cells import surface_text, text_in_a_cell
from svpricer_addin.macros.bring_model import BRING_MODEL
from svpricer_addin.templates.whatif import build_filled, sample_values
from svpricer_addin.templates.whatif_desk import MARKET_TABLES, OLD_TABLES, padded

_MOST_STEPS = 301
_LABELLED = ("quantity", "kind", "strike", "expiry", "style", "barrier", "underlying")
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


def _model_text(text: str) -> str:
    return text if _is_model_text(text) else text_in_a_cell(single(MODEL, _model_ranges(text)["sv_in_model"]))


def _tables(flags: Mapping[str, Any]) -> dict[str, Rows]:
    """The rows of each file of the market, by its flag. A model may be a workbook beside that file."""
    found = {}
    for name in flags.keys() & {*MARKET_TABLES, *OLD_TABLES}:
        if not name.endswith("underlyings"):
            found[name] = schedule_rows(flags[name], 1 if name == "holidays" else 3, flags)
            continue
        found[name] = underlying_rows(flags[name], flags)
        for row in found[name]:
            if row[1] and not _is_model_text(text := str(row[1])):
                row[1] = _model_text(str(flags[name].parent / text))
    return found


def _first_as_flags(rows: Rows, flags: Mapping[str, Any]) -> dict[str, Any]:
    """Takes the first underlying's cells out of its row, since it goes on the workbook's front sheet."""
    first, moved = rows[0], {}
    for at, name in ((1, "model"), (2, "spot"), (4, "div_yield"), (3, "rate")):
        is_shared = name == "rate" and ("rate" in flags or any(row[at] is None for row in rows))
        if first[at] is not None and not is_shared:
            moved[name], first[at] = first[at], None
    return moved


def _earlier_values(flags: Mapping[str, Any]) -> dict[str, Rows]:
    values: dict[str, Rows] = {}
    if "earlier" in flags:
        if (saved := open_template(flags["earlier"])) is None:
            raise InputError(f"--earlier is {flags['earlier'].name}, but must be a what-if workbook.")
        then = _saved_values(saved)
        values = {
            f"sv_in_old_{n}": then[f"sv_in_{n}"] for n in ("spot", "rate", "div_yield", *MARKET_TABLES[:4])
        }
        values["sv_in_old_model"] = [[text_in_a_cell(single(MODEL, then["sv_in_model"]))]]
        if not is_blank(then["sv_in_valuation_date"][0][0]):
            values["sv_in_old_date"] = then["sv_in_valuation_date"]
    values |= {f"sv_in_{n}": [[flags[n]]] for n in ("old_spot", "old_rate", "old_div_yield") if n in flags}
    if "old_model" in flags:
        values["sv_in_old_model"] = [[_model_text(flags["old_model"])]]
    if (when := flags.get("old_date")) is not None:
        is_count = when.isdecimal() and len(when) < 5
        day = (
            float(when)
            if is_count
            else serial_of(moment_argument(when, flags.get("day_first"), "--old-date"))
        )
        values["sv_in_old_date"] = [[day]]
    return values


def _with_tables(values: dict[str, Rows], given: Mapping[str, Rows], is_saved: bool) -> dict[str, Rows]:
    """A saved workbook's tables keep their size."""
    for name, rows in given.items():
        if (
            name.removeprefix("sv_in_") in (*MARKET_TABLES, *OLD_TABLES)
            and is_saved
            and len(values[name]) > 1
        ):
            if len(rows := [list(row) for row in without_blank_end(rows)]) > len(values[name]):
                raise InputError(f"The workbook's table of {name[6:]} is too short; insert rows in it.")
            rows = padded(rows, len(values[name]))
        values[name] = rows
    return values


def _load(
    file: Path, saved: SavedWorkbook | None, flags: Mapping[str, Any], notes: list[str]
) -> dict[str, Rows]:
    tables = _tables(flags)
    if "underlyings" in tables and saved is None and flags.keys().isdisjoint(("model", "spot")):
        flags = {**flags, **_first_as_flags(tables["underlyings"], flags)}
    if saved is not None and (unused := flags.keys() & {"exercise", "multiplier"}):
        raise InputError(f"--{min(unused)} applies to a file of positions; in a workbook, use a column.")
    values, from_fit = sample_values(), _model_ranges(flags["model"]) if "model" in flags else {}
    if saved is not None:
        values = _saved_values(saved)
        from_fit = {name: rows for name, rows in from_fit.items() if name not in _MARKET}
        if "sv_in_model" in from_fit and "sv_in_events" not in saved.book.areas():
            # Such a workbook has other cells under its model.
            from_fit["sv_in_model"] = model_block(single(MODEL, from_fit["sv_in_model"]), has_room=False)
    else:
        # A fit's forwards usually hold a yield, so beside one 0 is not assumed.
        needed = ["model", "spot", *["rate"] * ("rate_curve" not in flags)]
        needed += ["div_yield"] * ("sv_in_spot" in from_fit and "yield_curve" not in flags)
        if missing := [
            f"--{n.replace('_', '-')}" for n in needed if n not in flags and f"sv_in_{n}" not in from_fit
        ]:
            raise InputError(f"A file of positions needs {' and '.join(missing)}.")
        standard = [row[:5] for row in values["sv_in_scenarios"] if not any(row[5:]) or row[0] == "name"]
        values |= {
            "sv_in_positions": position_rows(file, flags, notes),
            "sv_in_div_yield": [[0.0]],
            "sv_in_scenarios": standard,
        }
    values |= from_fit | {
        f"sv_in_{name}": [[flags[name]]] for name in ("spot", "rate", "div_yield", "by") if name in flags
    }
    values |= {"sv_in_explain_by": [[flags["by"]]]} if "by" in flags else {}
    given = {f"sv_in_{name}": [values[f"sv_in_{name}"][0], *rows] for name, rows in tables.items()}
    values = _with_tables(values, _earlier_values(flags) | given, saved is not None)
    for level, curve in (("rate", "rate_curve"), ("div_yield", "yield_curve")):
        if level in flags and any(
            is_blank(row[0]) and not is_blank(row[1]) for row in values[f"sv_in_{curve}"]
        ):
            notes.append(f"Check: the {curve.replace('_', ' ')} is used in place of the flat {level}.")
    if "valuation_date" in flags:
        values["sv_in_valuation_date"] = [
            [serial_of(moment_argument(flags["valuation_date"], flags.get("day_first"), "--valuation-date"))]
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


def _evaluated(values: Mapping[str, Rows], problems: list[str], function: str, by: str = "by") -> Rows:
    """Each argument is the range of its name. Errors in single cells join `problems`."""
    names = (by if each.name == "by" else each.name for each in FUNCTIONS[function].arguments)
    result = FUNCTIONS[function].evaluate([values.get(f"sv_in_{name}") for name in names])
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
        named["expiry"] = moment_argument(expiry, None)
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


def _groups(rows: Rows, width: int | None = None) -> pd.DataFrame:
    """From a formula's table, whose first rows are the headings and the total."""
    headings, total, *groups = (row[:width] for row in rows if any(cell != "" for cell in row))
    shown = [*groups * (len(groups) > 1 or groups[:1] != [["(none)", *total[1:]]]), total]
    return pd.DataFrame([row[1:] for row in shown], [row[0] for row in shown], headings[1:])


def _report(values: Mapping[str, Rows], problems: list[str]) -> str:
    """The P&L since an earlier day comes last. It stands alone if a line has expired since."""
    if is_blank(values["sv_in_old_spot"][0][0]) and not has_figures(values["sv_in_old_underlyings"]):
        return _today(values, problems)
    table = _groups(_evaluated(values, problems, "SV_EXPLAIN", "explain_by"))
    stated = ((name, values[f"sv_in_old_{name}"][0][0]) for name in ("spot", "rate", "div_yield", "model"))
    then = "".join(
        f", {name} {in_brief(single(MODEL, cell)) if '@' in str(cell) else _word(cell)}"
        for name, cell in stated
        if not is_blank(cell)
    )
    explained = f"P&L since the earlier day{then}\n{table.apply(_formatted).to_string()}"
    try:
        return f"{_today(values, problems)}\n\n{explained}"
    except InputError as problem:
        problems.append(str(problem))
        return explained


def _today(values: Mapping[str, Rows], problems: list[str]) -> str:
    evaluated = partial(_evaluated, values, problems)
    (headings, total), lines = evaluated("SV_BOOK_TOTAL"), [row[:-1] for row in evaluated("SV_BOOK")[1:]]
    names, *positions = values["sv_in_positions"]
    spot = math.nan if has_figures(values["sv_in_underlyings"]) else values["sv_in_spot"][0][0]
    labels = [_label(dict(zip(names, row, strict=False)), spot) for row in positions]
    columns, *profits = evaluated("SV_SCENARIOS")
    ladder = evaluated("SV_LADDER")
    down, across = (
        pd.Index([c for row in values[f"sv_in_{side}"] for c in row], name=values[f"sv_in_{side}_name"][0][0])
        for side in ("down", "across")
    )
    tables = {
        "Value and Greeks": pd.DataFrame([*lines, total], [*labels, "total"], headings),
        "Cash Greeks: delta in money, gamma and rho per 1%, vega per vol point, theta per day": _groups(
            evaluated("SV_BOOK_RISK"), 2 + len(CASH_GREEKS)
        ),
        "Vega by expiry": _groups(evaluated("SV_BOOK_VEGA")),
        "P&L by scenario": pd.DataFrame(profits, [row[0] for row in values["sv_in_scenarios"][1:]], columns),
        "P&L by full revaluation": pd.DataFrame(ladder, down, across),
    }
    market = ", ".join(f"{name.removeprefix('sv_in_')} {values[name][0][0] or 0:g}" for name in _MARKET)
    shown = (f"{title}\n{table.apply(_formatted).to_string()}" for title, table in tables.items())
    model = single(MODEL, values["sv_in_model"])
    return "\n\n".join([f"{repr(model) if surface_text(model) else in_brief(model)}\n{market}", *shown])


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
        sources = [file, *(each for each in flags.values() if isinstance(each, Path))]
        sources += [Path(flags[n]) for n in ("model", "old_model") if not _is_model_text(flags.get(n, ")"))]
        check_target(require_suffix(out, ".xlsx"), overwrite=force, inputs=sources)
    problems: list[str] = []
    notes: list[str] = []
    with progress_bar("Revaluing") as progress:
        progress("Revaluing", 0.0)
        saved = open_template(file)
        values = _load(file, saved, flags, notes)
        if saved is not None:
            values, data = _applied(saved, values, out is not None)
        report = _report(values, problems)
        if assumed := holdings_of({n: values[f"sv_in_{n}"] for n in ("positions", "valuation_date")})[1]:
            notes += [f"Check: {assumed}"] * (saved is not None)
        if out is not None:
            write_whole(out, build_filled(values) if saved is None else data, overwrite=force)
    typer.echo("\n\n".join([report, *["\n".join(notes)] * bool(notes), *closing_lines(saved, out)]))
    if problems:
        raise InputError(f"Some results are errors. {' '.join(dict.fromkeys(problems))}")
