"""The Import sheet's account of what was understood of a file, and the roles that a user corrects there."""

import re
from collections.abc import Mapping
from typing import Any

from svpricer.errors import InputError
from svpricer.market.reading.inspection import Inspection, aligned, cell_text
from svpricer.market.reading.naming.headers import ROLES
from svpricer.market.reading.settings import IGNORE
from svpricer_addin.cells import Rows, padded
from svpricer_addin.macros.declaration import Ranges
from svpricer_addin.macros.reading import MARKET, SETTINGS

COLUMNS, FACTS, FIRST_ROWS = "sv_in_file_roles", "sv_out_file_facts", "sv_out_file_first_rows"
FACT_ROWS, SHOWN_LINES = 20, 6
_SIDED = ("bid", "ask", "price", "vol")
ROLE_CHOICES = (IGNORE, *ROLES, *(f"{side}_{role}" for side in ("call", "put") for role in _SIDED))
"""Those in the drop-down list. Any role may be typed with a side in front."""
_LETTER, _HEADING, _CORRECTION = 0, 1, 3

Corrections = dict[tuple[str, str], str]
"""The role that a user has chosen, by the column's letter and its heading."""


def corrections_in(rows: Rows) -> Corrections:
    cells = [[cell_text(cell) for cell in row] for row in rows if len(row) > _CORRECTION]
    found = {(row[_LETTER], row[_HEADING]): row[_CORRECTION].lower() for row in cells if row[_CORRECTION]}
    for (letter, _), role in found.items():
        if re.sub("^(call|put)[ _]", "", role).replace(" ", "_") not in ROLE_CHOICES or not letter:
            raise InputError(f"'Read it as' is '{role}' for column {letter}; choose a role from its list.")
    return found


def applying(corrections: Corrections, found: Inspection) -> Corrections:
    """A correction is for a heading in its place, so one that was made for another kind of file lapses."""
    present = set(zip(found.columns["column"], found.columns["heading"], strict=True))
    return {column: role for column, role in corrections.items() if column in present}


def with_corrections(columns: Mapping[str, Any] | None, corrections: Corrections) -> dict[str, Any]:
    """The setting `columns`, in which these outrank what the cell Columns says of the same roles."""
    by_role: dict[str, list[str]] = {}
    for (letter, _), role in corrections.items():
        by_role.setdefault(role.replace(" ", "_"), []).append(f"column {letter}")
    return {**(columns or {}), **by_role}


def understood(found: Inspection, corrections: Corrections, uncorrected: Inspection) -> Ranges:
    """The headings are listed as the next import will first see them, so that a correction holds then."""
    chosen, labels = {letter: role for (letter, _), role in corrections.items()}, MARKET | SETTINGS
    headings = dict(zip(uncorrected.columns["column"], uncorrected.columns["heading"], strict=True))
    columns = [
        [letter, headings.get(letter, heading) or None, role or "not read", chosen.get(letter), cells]
        for letter, heading, role, cells in found.columns.to_numpy().tolist()
    ]
    place: list[Any] = [
        "heading row",
        cell_text(found.header_row) or "none",
        labels["columns"].name,
        found.place,
    ]
    facts = [
        [fact, value, labels[setting].name if setting in labels else None, source]
        for fact, value, source, setting in found.facts.to_numpy().tolist()
    ]
    lines = aligned(found.first_rows).splitlines() if found.quotes else []
    return {
        COLUMNS: columns or padded([], 1, 5),
        FACTS: padded([place, *facts][:FACT_ROWS], FACT_ROWS, 4),
        FIRST_ROWS: padded([[line] for line in lines], SHOWN_LINES, 1),
    }


def nothing_understood() -> Ranges:
    return {
        COLUMNS: padded([], 1, 5),
        FACTS: padded([], FACT_ROWS, 4),
        FIRST_ROWS: padded([], SHOWN_LINES, 1),
    }
