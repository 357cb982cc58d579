"""The flags of `svpricer calibrate`, as the cells of the calibration workbook."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from svpricer.calibration.surface.choice import fitted_class
from svpricer.errors import InputError
from svpricer.market.curve import RATE
from svpricer.market.reading.parsing.given import read_dividends
from svpricer.market.reading.settings import SettingNeededError, Settings
from svpricer.models.clocked import PACE
from svpricer.models.registry import check_parameter_names, model_class
from svpricer.models.steps import Steps, mean_value, split_label
from svpricer.models.surface_text import surface_name
from svpricer.models.text import parse_assignments, split_model_text
from svpricer.numerics.arrays import NON_NEGATIVE
from svpricer_addin.cells import Rows
from svpricer_addin.functions.timed import pairs_in
from svpricer_addin.macros.carry import CARRY_TABLES, pairs_table
from svpricer_addin.macros.declaration import Ranges
from svpricer_addin.macros.fit_options import FILTER, METHOD, default_parameter_rows
from svpricer_addin.templates.calibration_data import as_cell

_PARAMETER_FLAGS = ("start", "fixed", "lower", "upper", "prior")
_CURVES = ("rate", "div_yield")
_CELLS = {"bootstrap": "samples", "compare": "models", "seed": "seed"}


def _is_file(text: str) -> bool:
    with suppress(OSError):  # a long list of dividends is too long for a file's name
        return Path(text).is_file()
    return False


def _number_pairs_or_path(name: str, text: str) -> float | list[tuple[Any, float]] | Path:
    if name in _CURVES:
        with suppress(ValueError):
            return float(text.removesuffix("%")) / (100.0 if text.endswith("%") else 1.0)
    if _is_file(text):
        return Path(text)
    if not re.search(r":\s*[-+.\d]", text):
        forms = (
            "a decimal or a file, or text such as '3M: 0.05, 1Y: 0.045'"
            if name in _CURVES
            else "a file, or text such as '2024-05-27: 2, 2024-08-26: 2'"
        )
        raise InputError(f"--{name.replace('_', '-')} is {text!r}, but must be {forms}.")
    return pairs_in(f"--{name.replace('_', '-')}", text, RATE if name in _CURVES else NON_NEGATIVE)


def with_curves(flags: Mapping[str, Any]) -> dict[str, Any]:
    """With the text of --rate, --div-yield and --dividends read."""
    found = {
        **flags,
        **{name: _number_pairs_or_path(name, flags[name]) for name in CARRY_TABLES if name in flags},
    }
    if isinstance(path := found.get("dividends"), Path):
        found["dividends"] = read_dividends(
            path, Settings(day_first=flags.get("day_first"), decimal=flags.get("decimal"))
        )
    return found


def curve_files(flags: Mapping[str, Any]) -> list[Path]:
    return [Path(flags[name]) for name in CARRY_TABLES if name in flags and _is_file(flags[name])]


def carry_tables(flags: Mapping[str, Any], names: Iterable[str] = CARRY_TABLES) -> Ranges:
    """The Carry sheet's tables for these flags. A flag that is one number empties its curve."""
    return {
        CARRY_TABLES[name]: pairs_table(name, flags[name] if isinstance(flags[name], list) else ())
        for name in names
        if name in flags
    }


def in_flags(problem: InputError) -> str:
    """A reader's refusal, naming the flag that would settle it."""
    if not isinstance(problem, SettingNeededError):
        return str(problem)
    if problem.setting == "day_first":
        return f"{problem.cause}: add --day-first or --month-first."
    return problem.worded(f"--{problem.setting.replace('_', '-')}")


def _without_steps(flag: str, values: Mapping[str, float]) -> dict[str, float]:
    """A fitted model may be a start or a prior. Its clock is left out, and other steps are averaged."""
    steps: dict[str, dict[float, float]] = {}
    for label, value in values.items():
        name, time = split_label(label)
        if time is not None and flag not in ("start", "prior"):
            raise InputError(f"--{flag} has the step {label}, but takes only constant parameters.")
        if time is not None and name != PACE:
            steps.setdefault(name, {})[time] = value
    means = {
        name: mean_value(Steps(sorted(each), [each[time] for time in sorted(each)]), max(each))
        for name, each in steps.items()
    }
    return means | {name: value for name, value in values.items() if "@" not in name}


def _with_parameter_flags(table: Rows, model: object, flags: Mapping[str, Any]) -> Rows:
    kind, rows = fitted_class(model), [list(row) for row in table]
    headings = [str(cell).strip().lower() for cell in rows[0]]
    for flag in (flag for flag in _PARAMETER_FLAGS if flag in flags):
        if not kind.parameters():
            raise InputError(f"{kind.name} has no parameters, so --{flag} cannot apply.")
        parsed = [split_model_text(t) if "(" in t else (kind.name, parse_assignments(t)) for t in flags[flag]]
        if other := next((name for name, _ in parsed if model_class(name) is not kind), None):
            raise InputError(f"--{flag} is a {other} model, but the fit is of {kind.name}.")
        values = {name: value for _, each in parsed for name, value in each.items()}
        values = _without_steps(flag, values)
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
    model = values["sv_in_model"][0][0]
    if surface_name(model) == "slv":
        model = values["sv_in_factor"][0][0] or METHOD["factor"].default
    elif (unused := flags.keys() & {"factor", "mixing"}) and "slv" not in flags.get("compare", "").lower():
        raise InputError(f"--{min(unused)} has no effect without the model slv.")
    table = _with_parameter_flags(values["sv_in_parameters"], model, flags)
    return values | {"sv_in_parameters": table}
