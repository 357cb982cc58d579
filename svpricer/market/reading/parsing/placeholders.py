"""Numbers such as -99999999, which vendors write where they have no value."""

import re
from dataclasses import replace

import numpy as np

from svpricer.market.grouping import median
from svpricer.market.reading.cells.numbers import readings
from svpricer.market.reading.finding.table import Column, RawTable
from svpricer.market.reading.naming.headers import QUOTE_ROLES
from svpricer.market.reading.parsing.price_units import numbers_or_none, roles_in_use
from svpricer.market.reading.settings import Notes
from svpricer.numerics.arrays import Flags, Floats

_LEVELS = ("forward", "spot")
_ROLES = (*QUOTE_ROLES, *_LEVELS, "discount", "rate", "div_yield", "weight", "expiry")
_NINES = re.compile(r"9{2,}(?:\.9*)?|21474836(?:47|48)|10{8,}|1\.797\d*e\+308")  # also the limits of types
_LEAST_NEGATIVE = -99.0
_LEAST_POSITIVE = 999.0
_SURELY_NONE = 999_999.0  # under this, a positive number could be a price or a level
_FAR_ABOVE = 100.0  # times the column's typical value


def _are_placeholders(values: Floats, role: str) -> Flags:
    least = _LEAST_POSITIVE if "vol" in role or role in ("rate", "div_yield", "discount") else _SURELY_NONE
    odd = np.unique(values[(values <= _LEAST_NEGATIVE) | ((values >= least) & (role != "expiry"))])
    found = [value for value in odd.tolist() if _NINES.fullmatch(f"{abs(value):.15g}")]
    if any(value > 0.0 for value in found):
        usual = median(values[(values > 0.0) & ~np.isin(values, found)])
        found = [value for value in found if value < 0.0 or not value < _FAR_ABOVE * usual]
    # Where rates may be negative, so may a forward, and -1 is then a value like any other.
    is_signed = ((values < 0.0) & (values > _LEAST_NEGATIVE) & (values != -1.0)).any()
    if role in (*QUOTE_ROLES, *_LEVELS) and not is_signed:
        found += [-1.0, 0.0] if role in _LEVELS and (values > 0.0).any() else [-1.0] * (role not in _LEVELS)
    return np.isin(values, found + [0.0] * (role == "spot"))


def without_placeholders(table: RawTable, notes: Notes) -> RawTable:
    """The table with blanks in their place."""
    columns, seen = dict(table.columns), dict[float, int]()
    for role in roles_in_use(table, _ROLES):
        for at, column in enumerate(columns[role]):
            if role == "expiry" and not any(map(readings, column.cells[:1])):
                continue
            values = numbers_or_none(table, column)
            if not (is_none := _are_placeholders(values, role)).any():
                continue
            cells = [
                None if gone else cell for cell, gone in zip(column.cells, is_none.tolist(), strict=True)
            ]
            columns[role] = [*columns[role][:at], Column(column.heading, cells), *columns[role][at + 1 :]]
            for value in values[is_none].tolist():
                seen[value] = seen.get(value, 0) + 1
    if not seen:
        return table
    listed = ", ".join(f"{value:.15g}" for value in sorted(seen))
    note = f"Cells that hold {listed} in place of a value are read as blank: {sum(seen.values()):,}."
    notes.settle("missing values", listed, "their size", note=note)
    return replace(table, columns=columns)
