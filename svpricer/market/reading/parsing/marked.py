"""Numbers that carry a mark of their exchange: a strike's C or P, a settlement's A or B, or eighths."""

import re
from dataclasses import replace

import numpy as np

from svpricer.errors import InputError, shown
from svpricer.market.reading.cells.numbers import is_missing, readings, strike_and_side
from svpricer.market.reading.cells.words import letters_of
from svpricer.market.reading.finding.table import Column, RawTable
from svpricer.market.reading.naming.headers import side_of
from svpricer.market.reading.parsing.price_units import PRICE_ROLES, numbers_or_none, roles_in_use
from svpricer.market.reading.settings import Notes

_FLAGGED = re.compile(r"\s*([\d.,']*\d)[ABsS*]\s*")  # an ask, a bid, a settlement or an estimate
_NO_PRICE = ("CAB", "UNCH")  # a cabinet trade closes a worthless option for a token sum
_EIGHTHS = re.compile(r"\s*(\d*)['\u2019]([0-7])[ABsS]?\s*|\s*(\d+)-([0-7])[ABsS]?\s*")


def _is_readable(table: RawTable, column: Column) -> bool:
    return not np.isnan(numbers_or_none(table, column)).all()


def _with_strikes_apart(table: RawTable, notes: Notes) -> dict[str, list[Column]]:
    """The columns of strikes and of types, if the strikes have letters."""
    column = table.first("strike")
    if column is None or _is_readable(table, column):
        return {}
    found = {cell: parts for cell in dict.fromkeys(column.cells) if (parts := strike_and_side(cell))}
    if not found:
        return {}
    kinds = [found[cell][1] if cell in found else None for cell in column.cells]
    stated = table.first("type")
    for at, cell in enumerate(stated.cells if stated else ()):
        # A call beside a put shares the one strike that their row has.
        is_shared = table.rows[at] in table.rows[max(at - 1, 0) : at] + table.rows[at + 1 : at + 2]
        if kinds[at] and side_of(cell) not in ("", kinds[at]) and not is_shared:
            raise InputError(
                f"Row {table.rows[at]}: the strike {shown(column.cells[at])} is a {kinds[at]}'s, but the "
                f"type is {shown(cell)}."
            )
        kinds[at] = side_of(cell) or kinds[at]
    cell, (strike, kind) = next(iter(found.items()))
    notes.settle(
        "strikes' letters",
        "the type",
        f"the column {column.heading}",
        note=f"The strike {str(cell).strip()} is read as {strike}, a {kind}.",
    )
    return {
        "strike": [
            Column(column.heading, [found[cell][0] if cell in found else cell for cell in column.cells])
        ],
        "type": [Column((stated or column).heading, list(kinds))],
    }


def _with_fix_types(table: RawTable, notes: Notes) -> dict[str, list[Column]]:
    """The FIX protocol's field PutOrCall, which CME's files have, is 0 for a put and 1 for a call."""
    column = table.first("type")
    if column is None or letters_of(column.heading) not in ("putcall", "putorcall"):
        return {}
    codes = {cell: readings(cell).get("point") for cell in set(column.cells) if not is_missing(cell)}
    if 0.0 not in codes.values() or not set(codes.values()) <= {0.0, 1.0}:
        return {}
    note = f"In {column.heading}, 1 is read as a call and 0 as a put."
    notes.settle("types' codes", "1 for a call", f"the heading {column.heading}", note=note)
    kinds = {cell: "call" if code else "put" for cell, code in codes.items()}
    return {"type": [Column(column.heading, [kinds.get(cell) for cell in column.cells])]}


def _unmarked(column: Column, role: str, notes: Notes) -> Column:
    meant: dict[object, object] = {}
    for cell in (cell for cell in dict.fromkeys(column.cells) if isinstance(cell, str)):
        if match := _EIGHTHS.fullmatch(cell):
            meant[cell] = value = int(match[1] or match[3] or 0) + int(match[2] or match[4]) / 8
            if value % 1.0 and "fractions" not in notes.facts:
                note = f"Prices such as {cell.strip()} are read in eighths, as {value}."
                notes.settle("fractions", "eighths", f"the column {column.heading}", note=note)
        elif role != "strike" and (match := _FLAGGED.fullmatch(cell)):
            meant[cell] = match[1]
        elif role != "strike" and cell.strip().upper() in _NO_PRICE:
            meant[cell] = "-"
    return Column(column.heading, [meant.get(cell, cell) for cell in column.cells]) if meant else column


def without_marks(table: RawTable, notes: Notes) -> RawTable:
    columns = table.columns | _with_fix_types(table, notes) | _with_strikes_apart(table, notes)
    for role in roles_in_use(table, (*PRICE_ROLES, "strike", "forward", "spot")):
        columns[role] = [
            each if _is_readable(table, each) else _unmarked(each, role, notes) for each in columns[role]
        ]
    return table if columns == table.columns else replace(table, columns=columns)
