"""The spot and the dates that title rows carry."""

import datetime
import re
from collections.abc import Iterator

from svpricer.market.reading.cells.dates import DateReadings, clock_in, date_readings, dates_in_text
from svpricer.market.reading.cells.numbers import is_blank, number_of, readings
from svpricer.market.reading.cells.vocabulary import in_english
from svpricer.market.reading.finding.table import RawTable

_SPOT_WORDS = (
    "spot",
    "last",
    "underlying",
    "index (?=level|value|price)",
    "stock(?= price)",
    "close",
)  # the surest first
_NOT_THE_QUOTE_DATE = re.compile(
    r"\b(?:export|generat|creat|print|download|sav|updat|last trad|dividend|settle|prev)", re.I
)
_EXPIRY_LABEL = re.compile(r"\b(?:expir|maturity|exp\b)", re.IGNORECASE)
_DATE_LABEL = re.compile(r"date|as of", re.IGNORECASE)


def _cells_with_labels(table: RawTable) -> Iterator[tuple[str, object]]:
    """Each filled title cell, after the text of the cell before it."""
    for row in table.titles:
        cells = [in_english(c) if isinstance(c, str) else c for c in row[:50] if not is_blank(c)]
        yield from zip(["", *(str(cell)[:200] for cell in cells)], cells, strict=False)


def title_spot(table: RawTable) -> float | None:
    for word in _SPOT_WORDS:
        name = rf"(?<!prev )(?<!prev\. )(?<!previous )(?<!prior )\b{word} *(?:px|price|value|level|ref)?"
        for label, cell in _cells_with_labels(table):
            if re.search(rf"{name}\W*$", label, re.I) and readings(cell):
                return number_of(cell, table.marks, "The spot ")
            match = re.search(rf"{name}\s*[:=]?\s*\$?(\d[\d.,']*\d|\d)(?![\d/:%-])", str(cell)[:200], re.I)
            if match and readings(match[1]):
                return number_of(match[1], table.marks, "The spot ")
    # An unlabelled quote line: the underlying's name, its level and its change.
    line = [cell for cell in table.titles[0] if not is_blank(cell)] if table.titles else []
    if len(line) == 3 and not readings(line[0]) and readings(line[1]) and readings(line[2]):
        return number_of(line[1], table.marks, "The spot ")
    return None


def _title_dates(table: RawTable, of_expiry: bool) -> Iterator[tuple[str, DateReadings]]:
    for label, cell in _cells_with_labels(table):
        is_number = bool(readings(cell))
        text = str(cell)[:300]
        parts = (
            re.split(r"(?i)(?=\b(?:expir|maturity|as of|quote date))", text) if isinstance(cell, str) else []
        )
        for part in parts if len(parts) > 1 else [cell]:
            own_words = isinstance(part, str) and re.search(r"(?i)date|as of|exp|matur", part)
            context = str(part) if own_words else f"{label if not dates_in_text(label) else ''} {part}"
            if bool(_EXPIRY_LABEL.search(context)) != of_expiry or _NOT_THE_QUOTE_DATE.search(context):
                continue
            if (not is_number or of_expiry or _DATE_LABEL.search(label)) and (found := date_readings(part)):
                yield context, found


def title_stamps(table: RawTable, today: datetime.date) -> list[object]:
    """The cells that may hold the quotes' time: those with their date, and a bare time just after one."""
    found = []
    for label, cell in _cells_with_labels(table):
        dates = date_readings(cell)
        if not dates and not readings(cell) and clock_in(str(cell)):
            dates = date_readings(label) or ({True: today} if re.search(r"(?i)\btime\b", label) else {})
        elif readings(cell) and not _DATE_LABEL.search(label):
            continue
        context = f"{'' if dates_in_text(label) else label} {cell}"
        if today in dates.values() and not (
            _NOT_THE_QUOTE_DATE.search(context) or _EXPIRY_LABEL.search(context)
        ):
            found.append(cell)
    return found


def title_date(table: RawTable, *, of_expiry: bool) -> DateReadings:
    """One that is labelled as the quote date outranks an earlier one that is not."""
    found = list(_title_dates(table, of_expiry))
    labelled = [dates for context, dates in found if re.search(r"(?i)quote|trade|valuation|as of", context)]
    return next(iter(labelled or [dates for _, dates in found]), {})
