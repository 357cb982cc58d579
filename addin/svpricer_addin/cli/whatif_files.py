"""The files and flags of `svpricer whatif` as the ranges of its workbook."""

import datetime
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from svpricer.errors import InputError
from svpricer.market.reading.cells import dates
from svpricer.market.reading.cells.numbers import marks_shown, number_of, readings
from svpricer.market.reading.decoding.source import load_sheets
from svpricer.market.reading.naming.columns import cell_at
from svpricer.market.reading.naming.headers import heading_of, words_of
from svpricer.market.reading.settings import Settings
from svpricer.risk.book import position_table
from svpricer.risk.contract_rows import moment_argument
from svpricer.risk.position_columns import columns_in, term_names
from svpricer.risk.positions import Position, read_positions
from svpricer.risk.totals import label_names
from svpricer_addin.cells import Rows, flat, is_blank, serial_of
from svpricer_addin.functions.book_markets import UNDERLYING_HEADINGS
from svpricer_addin.macros.import_quotes import table_rows
from svpricer_addin.templates.whatif import POSITION_HEADINGS

_NAMES = ("underlying", "ticker", "symbol", "name")


def _kept_labels(positions: list[Position]) -> list[str]:
    """A column such as the symbol has been read already, and must not be read again in the workbook."""

    def is_kept(name: str) -> bool:
        roles = columns_in([name], [[each.labels[name]] for each in positions if each.labels])
        return roles.keys() <= {*term_names().values(), "weight"} - {"strike", "expiry"}

    return [name for name in label_names(positions) if is_kept(name)]


def position_rows(file: Path, flags: Mapping[str, Any], notes: list[str]) -> Rows:
    """Every line that cannot be read is named, and nothing is valued without it."""
    settings = Settings(day_first=flags.get("day_first"), decimal=flags.get("decimal"))
    today = flags.get("valuation_date")
    positions, _, assumed, as_given = read_positions(
        load_sheets(file), today, settings, flags.get("exercise"), flags.get("multiplier")
    )
    if as_given and flags.keys() & {"old_spot", "old_underlyings", "earlier"}:
        positions = list(as_given)  # a line may have expired since the earlier day
    undated = "expiry is a date, but the day of valuation is not given; add --valuation-date."
    problems = {
        each.row: each.problem or undated
        for each in positions
        if each.contract is None or (today is None and isinstance(each.contract.expiry, datetime.date))
    }
    if problems:
        raise InputError("\n".join(f"Row {row} of {file.name}: {problems[row]}" for row in [*problems][:20]))
    notes += [f"Check: {note}" for note in assumed]
    table = position_table(positions)
    table["expiry"] = [
        serial_of(each) if isinstance(each, datetime.date) else each for each in table["expiry"]
    ]
    labels = _kept_labels(positions)
    named = "ticker" if any(readings(each.underlying) for each in positions) else "underlying"
    rows = table_rows(table.reindex(columns=POSITION_HEADINGS))
    for row, each in zip(rows, positions, strict=True):
        row += [cell or None for cell in (each.underlying, *(each.labels[name] for name in labels))]
    return [[*POSITION_HEADINGS, named, *labels], *rows]


def _filled_rows(file: Path, least: int) -> Rows:
    rows = (row for sheet in load_sheets(file)[:1] for row in sheet.rows)
    return [list(row) for row in rows if sum(not is_blank(cell) for cell in row) >= least]


def _read_cells(rows: Rows, flags: Mapping[str, Any]) -> Rows:
    """Numbers and dates as a spreadsheet holds them. Other text stays."""
    texts = [cell for cell in flat(rows) if isinstance(cell, str) and "(" not in cell]
    marks = {str(Settings(decimal=flags["decimal"]).decimal)} if "decimal" in flags else marks_shown(texts)
    day_first = flags.get("day_first", dates.order_shown(map(dates.date_readings, texts)))

    def read(cell: object) -> object:
        number = number_of(cell, marks)
        if is_blank(cell) or (number is not None and not 19_000_000 < number < 22_000_000):
            return number
        is_date = dates.date_readings(cell) and "(" not in str(cell) and not str(cell).endswith(".xlsx")
        return serial_of(moment_argument(cell, day_first, "A date")) if is_date else cell

    return [[read(cell) for cell in row] for row in rows]


def schedule_rows(file: Path, width: int, flags: Mapping[str, Any]) -> Rows:
    """Without headings: dates if `width` is 1, and otherwise an underlying or None, a time and a number."""
    rows = _filled_rows(file, min(width, 2))
    rows = rows[bool(rows) and not any(char.isdigit() for cell in rows[0] for char in str(cell)) :]
    used = [
        at for at in range(max(map(len, rows), default=0)) if any(not is_blank(cell_at(r, at)) for r in rows)
    ]
    if len(used) not in ((1,) if width == 1 else (2, 3)):
        needs = "one column of dates" if width == 1 else "a time and a number, perhaps after an underlying"
        raise InputError(f"{file.name} has {len(used)} columns, but each row needs {needs}.")
    cells = _read_cells([[cell_at(row, at) for at in used] for row in rows], flags)
    return [[*[None] * (width - len(row)), *row] for row in cells]


def underlying_rows(file: Path, flags: Mapping[str, Any]) -> Rows:
    """Without headings, in the order of UNDERLYING_HEADINGS."""

    def role(cell: object) -> str:
        word, known = "_".join(words_of(cell)), heading_of(cell)
        found = "underlying" if word in _NAMES else known.role if known else word
        if found not in UNDERLYING_HEADINGS:
            raise InputError(
                f"{file.name} has the heading {cell!r}, but takes {', '.join(UNDERLYING_HEADINGS)}."
            )
        return found

    headings, *body = _filled_rows(file, 2) or [[]]
    places = {role(cell): at for at, cell in enumerate(headings) if not is_blank(cell)}
    if not body or any(not all(map(is_blank, row[len(headings) :])) for row in body):
        raise InputError(
            f"{file.name} needs a row for each underlying, with a model's text in quotation marks."
        )
    rows = [[cell_at(row, places[n]) if n in places else None for n in UNDERLYING_HEADINGS] for row in body]
    return _read_cells(rows, flags)
