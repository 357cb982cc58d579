"""Worksheet functions: forwarding a call, explaining an error, and repairing names."""

from __future__ import annotations

import re
import struct
from contextlib import suppress
from typing import Any

from svpricer_addin.workers.process import WorkerError

from .arrays import formula_at, formulas_in
from .blanks import BLANKS
from .document import ERROR_TEXTS, error_cells, error_text, referred_cells, values_of
from .link import CONFIG, LINK

# Calc reads a NaN with an error's code in its low bits as that error.
_ERRORS = {
    text: struct.unpack("<d", struct.pack("<Q", 0x7FF8000000000000 | code))[0]
    for code, text in ERROR_TEXTS.items()
}
_TWIN = "Or another formula is the same but for an empty cell in place of a 0; Calc cannot tell them apart."
_NAMES = "|".join(CONFIG["zero_defaults"])
_CALL = re.compile(
    rf"""("(?:[^"]|"")*")|(?:'[^']*svpricer\.xlam'[#!$.]*)?(?<![\w.])(?:_xludf\.|{re.escape(CONFIG["service"])}\.)?({_NAMES})\(""",
    re.I,
)


def call(model: Any, name: str, values: tuple[Any, ...]) -> tuple[tuple[Any, ...], ...]:
    try:
        rows = LINK.request("call", name, BLANKS.restored(model, name, values))
    except WorkerError:
        rows = [["#N/A"]]
    BLANKS.call_ended()
    if len(rows) == 1 == len(rows[0]) and type(rows[0][0]) is float:
        return ((rows[0][0],),)
    return tuple(
        tuple(_ERRORS.get(cell, cell) if isinstance(cell, str) else float(cell) for cell in row)
        for row in rows
    )


def _resolved(model: Any, sheet: Any, text: str) -> Any:
    """Calc cannot evaluate an expression from here, so only constants, references and names resolve."""
    if re.fullmatch(r'"(?:[^"]|"")*"', text):
        return text[1:-1].replace('""', '"')
    with suppress(ValueError):
        return float(text)
    cells = referred_cells(model, sheet, text)
    return "#UNRESOLVED" if cells is None else values_of(cells)


def explain(model: Any, cells: Any) -> str:
    failed = error_cells(cells)
    if not failed:
        return "No error."
    (row, column), sheet = failed[0], cells.getSpreadsheet()
    cell = sheet.getCellByPosition(column, row)
    whole, formula, _ = formula_at(cell)
    corner = whole.getRangeAddress()
    try:
        values = [_resolved(model, sheet, text) for text in LINK.request("argument_texts", formula)]
        offset = (row - corner.StartRow, column - corner.StartColumn)
        reason = str(LINK.request("explain", formula, error_text(cell), *offset, values))
    except WorkerError as fault:
        return str(fault)
    return f"{reason} {_TWIN}" if reason.startswith("No fault") and error_text(cell) == "#VALUE!" else reason


def repair(model: Any) -> None:
    """Enter our formulas again under the names that this Calc knows."""
    for formula in list(formulas_in(model, lambda text: any(match[2] for match in _CALL.finditer(text)))):
        known = _CALL.sub(lambda match: match[1] or f"{CONFIG['service']}.{match[2].upper()}(", formula.text)
        if formula.is_array:
            formula.cells.setArrayFormula("")
            formula.cells.setArrayFormula(known)
        else:
            formula.cells.setFormula(known)
    model.calculateAll()
