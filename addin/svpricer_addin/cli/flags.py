"""The flags of `svpricer calibrate`, as the cells of the calibration workbook."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from svpricer.errors import InputError
from svpricer.market.reading.settings import SettingNeededError
from svpricer.models.registry import check_parameter_names, model_class
from svpricer.models.text import parse_assignments, split_model_text
from svpricer_addin.cells import Rows
from svpricer_addin.macros.declaration import Ranges
from svpricer_addin.macros.fit_options import FILTER, METHOD, default_parameter_rows
from svpricer_addin.templates.calibration_data import as_cell

_PARAMETER_FLAGS = ("start", "fixed", "lower", "upper", "prior")
_CURVES = ("rate", "div_yield")
_CELLS = {"bootstrap": "samples", "compare": "models", "seed": "seed"}


def _number_or_path(name: str, text: str) -> float | Path:
    try:
        return float(text.removesuffix("%")) / (100.0 if text.endswith("%") else 1.0)
    except ValueError:
        if not Path(text).is_file():
            raise InputError(
                f"--{name.replace('_', '-')} is {text!r}, but must be a decimal or a file."
            ) from None
        return Path(text)


def with_curves(flags: Mapping[str, Any]) -> dict[str, Any]:
    return {**flags, **{name: _number_or_path(name, flags[name]) for name in _CURVES if name in flags}}


def curve_files(flags: Mapping[str, Any]) -> list[Path]:
    return [Path(flags[name]) for name in _CURVES if name in flags]


def in_flags(problem: InputError) -> str:
    """A reader's refusal, naming the flag that would settle it."""
    if not isinstance(problem, SettingNeededError):
        return str(problem)
    if problem.setting == "day_first":
        return f"{problem.cause}: add --day-first or --month-first."
    return problem.worded(f"--{problem.setting.replace('_', '-')}")


def _with_parameter_flags(table: Rows, model: object, flags: Mapping[str, Any]) -> Rows:
    kind, rows = model_class(model), [list(row) for row in table]
    headings = [str(cell).strip().lower() for cell in rows[0]]
    for flag in (flag for flag in _PARAMETER_FLAGS if flag in flags):
        parsed = [split_model_text(t) if "(" in t else (kind.name, parse_assignments(t)) for t in flags[flag]]
        if other := next((name for name, _ in parsed if model_class(name) is not kind), None):
            raise InputError(f"--{flag} is a {other} model, but the fit is of {kind.name}.")
        values = {name: value for _, each in parsed for name, value in each.items()}
        check_parameter_names(kind, values, f"In --{flag}: ")
        for name, value in values.items():
            row = next(
                (row for row in rows if [str(c).strip().lower() for c in row[:2]] == [kind.name, name]), None
            )
            if row is None:
                rows.append(row := next(each for each in default_parameter_rows(kind) if each[1] == name))
            row[headings.index("start" if flag == "fixed" else flag)] = value
            if flag == "fixed":
                row[headings.index("fixed")] = "yes"
    return rows


def with_flags(values: Ranges, flags: Mapping[str, Any], more: Iterable[str] = ()) -> Ranges:
    """`more` names further flags that have cells."""
    cells = {name: name for name in (*METHOD, *FILTER, *more)} | _CELLS
    values = values | {f"sv_in_{cells[name]}": [[as_cell(x)]] for name, x in flags.items() if name in cells}
    if "filter" not in flags and not flags.keys().isdisjoint(FILTER.keys() - {"american"}):
        values["sv_in_filter"] = [["yes"]]
    table = _with_parameter_flags(values["sv_in_parameters"], values["sv_in_model"][0][0], flags)
    return values | {"sv_in_parameters": table}
