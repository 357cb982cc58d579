"""Finding the table of a price history, and what each of its columns holds."""

from collections.abc import Sequence
from itertools import pairwise

from svpricer.errors import InputError, shown
from svpricer.history.timeline import day_readings
from svpricer.market.reading.cells import vocabulary
from svpricer.market.reading.cells.numbers import is_blank, is_missing, readings
from svpricer.market.reading.decoding.source import Sheet
from svpricer.market.reading.finding.layout import sheets_asked_for
from svpricer.market.reading.finding.table import Column, RawTable
from svpricer.market.reading.naming.columns import Row, cell_at
from svpricer.market.reading.naming.headers import is_qualified, is_total, words_of
from svpricer.market.reading.settings import SettingNeededError, Settings

_MEANINGS = vocabulary.meanings("history")
_SERIES = ("adjusted", "close", "return", "realised_variance", "high")
_LOOSE = 100  # added to the rank of a heading that has more words
_HEADER_WITHIN, _SAMPLE, _MOST_COLUMNS = 100, 200, 500
_MEANS = [["average"], ["mean"]]


def _meaning(cell: object) -> tuple[str, int] | None:
    """A ticker or a unit may stand before or after the heading, as in SPY.Close or Close (USD)."""
    words = words_of(cell) if isinstance(cell, str) else []
    if meaning := _MEANINGS.get("".join(words)):
        return meaning
    if "open" in words or is_qualified(cell):
        return "other", _LOOSE
    if len(words) > 5:  # a heading with its explanation
        return (
            _MEANINGS.get("".join(words[:2])) or _MEANINGS.get(words[0])
            if words[0] in ("adj", "close")
            else None
        )
    for part in (words[1:], words[:-1], words[:-2]):
        if meaning := _MEANINGS.get("".join(part)):
            return meaning[0], meaning[1] + _LOOSE
    return None


def _is_data(row: Row) -> bool:
    filled = [cell for cell in row[:_MOST_COLUMNS] if not is_missing(cell)]
    values = sum(bool(readings(cell) or (len(str(cell)) < 35 and day_readings(cell))) for cell in filled)
    return any(map(readings, filled)) and 2 * values >= len(filled) + (
        len(filled) == 2 and not readings(filled[0])
    )


def _split(sheet: Sheet) -> tuple[Row, int]:
    """The headings, which may be none, and the place of the first row under them."""
    top = sheet.rows[:_HEADER_WITHIN]
    known = [
        sum(_meaning(cell) is not None for cell in row[:_MOST_COLUMNS]) * (not any(map(readings, row[:50])))
        for row in top
    ]
    if max(known, default=0) > 1:
        at = known.index(max(known))
        return top[at], at + 1
    first = next((at for at, row in enumerate(top) if _is_data(row)), len(top))
    above = [at for at in range(first) if not all(map(is_blank, top[at]))]
    above = [at for at in above if not day_readings(cell_at(top[at], 0))]
    return (top[above[-1]], above[-1] + 1) if above else ((), first)


def _holds_dates(cells: list[object], is_first_of_several: bool) -> bool:
    """Numbers count only in the first column, and only if they run one way as serial dates do."""
    if not cells or 5 * sum(not day_readings(cell) for cell in cells) > len(cells):
        return False
    numbers = [max(found.values()) for found in map(readings, cells) if found]
    if not numbers:
        return True
    runs_one_way = len({later > earlier for earlier, later in pairwise(numbers)}) == 1
    return is_first_of_several and runs_one_way and not any(number % 1.0 for number in numbers)


def _listed(header: Row, places: Sequence[int]) -> str:
    return ", ".join(str(cell_at(header, index) or "no heading")[:30] for index in places[:12])


def _require_one_series(header: Row, meanings: dict[int, tuple[str, int]], unknown: list[int]) -> None:
    """Closes and adjusted closes may stand together only if they are of one ticker."""
    roles = {role for role, _ in meanings.values()}
    prices = {i: found for i, found in meanings.items() if found[0] in ("series", "adjusted", "close")}
    rivals = [i for i, found in prices.items() if found == min(prices.values())]
    if prices and all(rank >= _LOOSE for _, rank in prices.values()):
        tickers = {
            frozenset(words_of(header[i])) - {"adj", "adjusted", "close", "price", "last"}: i for i in prices
        }
        rivals = max(rivals, [*tickers.values(), *unknown], key=len)
    lacks_closes = bool(unknown) and not prices and "high" in roles and "return" not in roles
    if len(rivals) > 1 or lacks_closes:
        cause = (
            f"It is not clear which column holds the prices ({_listed(header, sorted(rivals or unknown))})"
        )
        raise SettingNeededError(cause, "column", "to the heading of one")


def _roles(header: Row, body: list[Row], column: str | None) -> dict[str, list[int]]:
    width = min(max(map(len, [header, *body[:_SAMPLE]])), _MOST_COLUMNS)
    samples = {
        index: [cell for row in body[:_SAMPLE] if not is_missing(cell := cell_at(row, index))]
        for index in range(width)
    }
    filled = [index for index, cells in samples.items() if cells]
    meanings = {index: found for index in range(width) if (found := _meaning(cell_at(header, index)))}
    if not any(role == "date" for role, _ in meanings.values()):
        for index in filled:
            is_first = index == filled[0] and len(filled) > 1
            if meanings.get(index, ("",))[0] != "expiry" and _holds_dates(samples[index], is_first):
                meanings[index] = ("date", 0)
                break
    if column is not None:
        named = [index for index, cell in enumerate(header) if words_of(cell) == words_of(column)]
        if not named:
            raise InputError(
                f"column is {shown(column)}, but the headings are: {_listed(header, range(width))}."
            )
        role, had_prices = (
            meanings.get(named[0], ("",))[0],
            any(each in _SERIES[:2] for each, _ in meanings.values()),
        )
        meanings = {i: found for i, found in meanings.items() if found[0] not in _SERIES[:3]}
        if role not in _SERIES and had_prices:  # then the highs and lows are of something else
            meanings = {i: found for i, found in meanings.items() if found[0] == "date"}
        meanings[named[0]] = (role if role in _SERIES[:4] else "series", 0)
    elif not any(role in _SERIES for role, _ in meanings.values()):
        numeric = [i for i in filled if i not in meanings and any(map(readings, samples[i]))]
        if len(numeric) > 1 and is_blank(cell_at(header, numeric[0])) and not all(map(is_blank, header)):
            numeric.pop(0)  # row numbers, as pandas and R write them
        meanings |= dict.fromkeys(numeric, ("series", 0))
    roles: dict[str, list[int]] = {}
    for index, (role, _) in sorted(meanings.items(), key=lambda item: item[1]):
        roles.setdefault(role, []).append(index)
    if column is None:
        unknown = [
            i
            for i in filled
            if i not in meanings and words_of(cell_at(header, i) or "") and any(map(readings, samples[i]))
        ]
        _require_one_series(header, meanings, unknown)
    return {role: places for role, places in roles.items() if role != "other"}


def _rejoined(sheet: Sheet) -> Sheet:
    """One column with decimal commas reads as two columns of whole numbers."""
    rows = [row for row in sheet.rows[:_SAMPLE] if not all(map(is_blank, row))]
    is_cut = sheet.separator == "," and all(
        len(row) == 1
        or (len(row) == 2 and str(row[0]).strip(" -").isdigit() and str(row[1]).strip().isdigit())
        for row in rows
    )
    if is_cut and (len(rows[0]) == 1 or not any(day_readings(row[0]) for row in rows)):
        return sheet._replace(rows=[[",".join(map(str, row))] for row in sheet.rows])
    return sheet


def _is_summary(row: Row) -> bool:
    return is_total(row[0]) or words_of(row[0]) in _MEANS


def _has_value(row: Row) -> bool:
    """A number, or a date with something beside it."""
    return any(map(readings, row[:50])) or (bool(day_readings(row[0])) and not all(map(is_blank, row[1:50])))


def _is_point(row: Row, model: Row) -> bool:
    """Whether the row has numbers just where a row of the series does."""
    own, usual = ([i for i, cell in enumerate(r[:_MOST_COLUMNS]) if readings(cell)] for r in (row, model))
    return own == usual and _is_data(row) and not any(map(_meaning, row[:_MOST_COLUMNS]))


def _table_in(sheet: Sheet, column: str | None) -> RawTable | None:
    sheet = _rejoined(sheet)
    header, first = _split(sheet)
    filled = [at for at in range(first, len(sheet.rows)) if not all(map(is_blank, sheet.rows[at]))]
    # Further headings above the numbers, and remarks under them.
    start = next((i for i, at in enumerate(filled[:_HEADER_WITHIN]) if _is_data(sheet.rows[at])), None)
    if start is None:
        return None
    lasts = ((i, sheet.rows[filled[i - 1]]) for i in range(len(filled), start, -1))
    end = next((i for i, row in lasts if _is_data(row) and not _is_summary(row)), start)
    places = [at for at in filled[start:end] if sheet.rows[at] != header]
    body = [sheet.rows[at] for at in places]
    roles = _roles(header, body, column)
    if roles.keys().isdisjoint((*_SERIES, "series")):
        return None
    columns = {
        role: [
            Column(str(cell_at(header, i) or "").strip(), [cell_at(row, i) for row in body]) for i in found
        ]
        for role, found in roles.items()
    }
    table = RawTable([sheet.first_row + at for at in places], columns)
    table.skipped = [sheet.first_row + at for at in (*filled[:start], *filled[end:])]
    table.repeated = [sheet.first_row + at for at in filled[start:end] if sheet.rows[at] == header]
    if under := [at for at in filled[end:] if _has_value(sheet.rows[at])]:
        table.notes.inferred.append(f"Row {sheet.first_row + under[0]}, under the table, was left out.")
    above = [at for at in range(first - 1) if _is_point(sheet.rows[at], body[0])]
    table.skipped += [sheet.first_row + at for at in above]
    if over := above + [at for at in filled[:start] if day_readings(sheet.rows[at][0])]:
        table.notes.inferred.append(f"Row {sheet.first_row + over[0]}, above the series, was left out.")
    return table


def find_history(sheets: list[Sheet], settings: Settings, column: str | None) -> RawTable:
    tables = {
        sheet.name: table
        for sheet in sheets_asked_for(sheets, settings)
        if (table := _table_in(sheet, column))
    }
    if not tables:
        raise InputError(
            "No price history found: a table needs a column of closes or of returns, with or without dates."
        )
    if len(tables) > 1:
        raise SettingNeededError("Several sheets hold numbers", "sheet", f"to one of {', '.join(tables)}")
    (table,) = tables.values()
    table.decimal = settings.decimal
    return table
