"""Vol grids: expiries down and strikes or moneyness across, or the other way round."""

import re
from collections.abc import Sequence

from svpricer.errors import InputError, shown
from svpricer.market.reading.cells.dates import date_readings, tenor_years
from svpricer.market.reading.cells.months import is_month_and_year
from svpricer.market.reading.cells.numbers import is_blank, is_missing, is_percent, readings
from svpricer.market.reading.decoding.source import MOST_ROWS, Sheet
from svpricer.market.reading.finding.table import SHOWN_ROWS, Column, Layout, RawTable
from svpricer.market.reading.naming.headers import QUOTE_ROLES, heading_of, is_total, words_of

_BY_DELTA = "A grid by delta needs labels such as 25D put, ATM or 25D RR, over vols and beside expiries."
_AXES = ("expiry", "strike", "moneyness")
_DELTA = re.compile(r"\d+ ?(?:d|delta) ?(?:[cp]|call|put)|\d+ ?delta|\d+ ?d? ?(?:rr|bf)", re.IGNORECASE)


def _is_time(cell: object) -> bool:
    """A tenor, or a date or a contract month that could not be a strike."""
    return tenor_years(cell) is not None or (
        not readings(cell) and (bool(date_readings(cell)) or is_month_and_year(cell))
    )


def _is_label(cell: object) -> bool:
    return bool(readings(cell)) or _is_time(cell) or _is_at_the_money(cell)


def _is_at_the_money(cell: object) -> bool:
    return str(cell).strip().upper() == "ATM"


def _is_summary(row: Sequence[object]) -> bool:
    return any(is_total(cell) or words_of(cell)[:1] in (["average"], ["mean"]) for cell in row[:5])


def _span(labels: Sequence[object]) -> float:
    values = [min(found.values()) for found in map(readings, labels) if found]
    return max(values) / min(values) if values and min(values) > 0.0 else 1.0


def _expiries_run_down(across: list[object], down: list[object], roles: set[str]) -> bool:
    if any(map(_is_time, across)) or any(map(is_percent, down)):
        return False
    if any(map(_is_time, down)) or any(map(is_percent, across)) or "expiry" in roles:
        return True
    if roles & {"strike", "moneyness"}:
        return False
    ratio = _span(down) / _span(across)  # expiries span a far wider ratio than strikes
    if 0.5 < ratio < 2.0:
        raise InputError(
            "The grid does not show which way expiries run; head its first column expiry or strike."
        )
    return ratio > 1.0


def _has_lost_its_label(
    header: Sequence[object], body: list[list[object]], at: int, labelled: list[int]
) -> bool:
    """Whether a column holds values like those beside it, under something that is no name."""
    beside = min(labelled, key=lambda index: abs(index - at))
    is_inside = labelled[0] < at < labelled[-1]
    is_unnamed = is_missing(header[at]) or re.search(r"(?i)\d|^-?inf", str(header[at])) is not None
    spans = [_span([row[at], row[beside]]) for row in body if readings(row[at]) and readings(row[beside])]
    is_alike = 2 * sum(1.0 <= span < 2.0 for span in spans) > len(body)
    return is_alike and (is_inside or (is_unnamed and abs(beside - at) == 1))


def grid_table(sheet: Sheet, at: int) -> RawTable | None:
    """The grid whose labels stand in row `at`, if there is one."""
    header = sheet.rows[at]
    if sum(_DELTA.fullmatch(str(cell).strip()) is not None for cell in header) >= 2:
        raise InputError(_BY_DELTA)
    labelled = [index for index, cell in enumerate(header) if _is_label(cell)]
    side = {index: heading_of(cell) for index, cell in enumerate(header) if not _is_label(cell)}
    axes = [index for index, heading in side.items() if heading and heading.role in _AXES]
    if len(labelled) < 2 or not (axes or labelled[0] > 0):
        return None
    across, axes = [header[index] for index in labelled], axes or [labelled[0] - 1]
    rows: list[int] = []
    body: list[list[object]] = []
    skipped: list[int] = []
    for number, row in enumerate(sheet.rows[at + 1 :], start=sheet.first_row + at + 1):
        padded = [*row[: len(header)], *[None] * (len(header) - len(row))]
        if any(_is_label(padded[index]) for index in axes) and any(readings(padded[i]) for i in labelled):
            if sheet.separator.strip() and any(map(readings, row[len(header) :])):
                raise InputError(
                    f"Row {number} has more numbers than the grid has labels; look for a stray separator."
                )
            rows.append(number)
            body.append(padded)
        elif not all(map(is_blank, row)):
            if not body and (skipped or any(_is_label(padded[index]) for index in side)):
                return None  # one row of units or of strikes may come first
            if body and sum(_is_label(padded[i]) for i in labelled) > 1 and not _is_summary(row):
                raise InputError(f"Row {number} starts a second grid; keep one grid on a sheet.")
            skipped.append(number)
    if not body or len(set(map(str, across))) < len(across):
        return None
    if len(body) * len(across) > 2 * MOST_ROWS:
        raise InputError(f"The grid is past the limit of {2 * MOST_ROWS:,} quotes.")

    def column(index: int) -> Column:
        return Column(str(header[index] or "").strip(), [row[index] for row in body for _ in across])

    columns: dict[str, list[Column]] = {}
    for heading, index in sorted((heading, index) for index, heading in side.items() if heading):
        if heading.role not in QUOTE_ROLES:
            columns.setdefault(heading.role, []).append(column(index))
    down = Column("", column(axes[0]).cells)
    labels = Column("", across * len(body))
    if _expiries_run_down(across, [row[axes[0]] for row in body], set(columns)):
        columns.setdefault("expiry", [down])
        columns["strike"] = [labels]
    else:
        columns["expiry"] = [labels]
        if "moneyness" not in columns:
            columns.setdefault("strike", [down])
    strikes = (columns.get("strike") or columns["moneyness"])[0].cells
    if any(map(_is_at_the_money, strikes)):
        if not any(map(is_percent, strikes)):
            raise InputError("The grid has an ATM label among plain numbers; write its strike or moneyness.")
        strikes[:] = ["100%" if _is_at_the_money(cell) else cell for cell in strikes]
    columns["vol"] = [Column("the grid", [row[index] for row in body for index in labelled])]
    titles = [row for row in sheet.rows[:at] if not all(map(is_blank, row))]
    corner = [header[index] for index in side]
    if any("delta" in words_of(cell) for row in (*titles[-1:], corner) for cell in row[:50]):
        raise InputError(_BY_DELTA)
    unused = [str(header[index]) for index, heading in side.items() if not heading and header[index]]
    records = [number for number in rows for _ in across]
    table = RawTable(records, columns, [*titles, corner], skipped, unused, is_grid=True)
    roles = {index: h.name for index, h in side.items() if h and h.role not in QUOTE_ROLES}
    roles.setdefault(axes[0], "strike" if columns["expiry"][0] is labels else "expiry")
    roles |= dict.fromkeys(labelled, "vol")
    table.layout = Layout(sheet.name, sheet.first_row + at, header, roles, body[:SHOWN_ROWS])
    for index in side:
        if not side[index] and index > axes[0] and _has_lost_its_label(header, body, index, labelled):
            table.unlabelled += [
                number for number, row in zip(rows, body, strict=True) if readings(row[index])
            ]
            table.notes.cautions.append(
                f"Column {index + 1} of the grid is left out: its label, {shown(header[index] or '')}, is no "
                "strike or expiry."
            )
    return table
