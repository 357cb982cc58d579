"""The columns that short symbols stand for: the root, the expiry, the type and the strike."""

import re
from dataclasses import replace

from svpricer.market.reading.cells.numbers import is_missing
from svpricer.market.reading.cells.short_symbols import Terms, short_symbols
from svpricer.market.reading.cells.symbols import parse_symbol, require_one_underlying
from svpricer.market.reading.finding.table import Column, RawTable
from svpricer.market.reading.settings import Notes, SettingNeededError, Settings

# From the contract specifications of CFFEX, of SSE and SZSE, and of KRX.
_EXPIRY_RULES = {
    "IO|HO|MO": "third Friday",
    r"\d{6}": "fourth Wednesday",
    "(?:KOSPI|\ucf54\uc2a4\ud53c)200": "second Thursday",
}
_SAMPLE = 20


def _terms_in(column: Column) -> dict[object, Terms]:
    if any(map(parse_symbol, column.cells[:_SAMPLE])):
        return {}
    return short_symbols(cell for cell in column.cells if not is_missing(cell))


def with_symbols_apart(table: RawTable, settings: Settings, notes: Notes) -> RawTable:
    """The table's own columns outrank the symbols."""
    listed = table.columns.get("symbol", [])
    column, terms = next(((each, found) for each in listed if (found := _terms_in(each))), (None, {}))
    if column is None:
        return table
    roots = {each.root for each in terms.values()}
    require_one_underlying(roots)
    root = min(roots)
    rule = next((rule for pattern, rule in _EXPIRY_RULES.items() if re.fullmatch(pattern, root)), "")
    lacking = [role for role in ("expiry", "type", "strike") if not table.first(role)]
    months = sorted({each.expiry for each in terms.values() if isinstance(each.expiry, str)})
    if len(months) == 1 and settings.expiry is not None and "expiry" in lacking:
        lacking.remove("expiry")
    # Options on commodities expire weeks before the month that they name, so no guess is near enough.
    if months and "expiry" in lacking and not rule and settings.expiry_dates is None:
        raise SettingNeededError(
            f"The symbols in {column.heading} name a month, but not the day on which {root} options expire",
            "expiry_dates",
            f"to each month's date, as in {months[0]}=yyyy-mm-dd, or to a rule such as third Friday",
        )
    columns = table.columns | {"symbol": [each for each in listed if each is not column]}
    columns["ticker"] = [Column(column.heading, [root] * len(column.cells))]
    for role in lacking:
        field = "kind" if role == "type" else role
        cells = [getattr(terms.get(cell), field, None) for cell in column.cells]
        columns[role] = [Column(column.heading, cells)]
    if lacking:
        notes.settle("symbols' terms", ", ".join(lacking), f"the column {column.heading}", "columns")
    return replace(table, columns={role: found for role, found in columns.items() if found}, month_rule=rule)
