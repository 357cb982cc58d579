"""The setting `underlying`, which picks one from a file that covers a whole market."""

from dataclasses import replace

from svpricer.errors import InputError, shown
from svpricer.market.reading.cells.months import contract_month
from svpricer.market.reading.cells.numbers import is_missing
from svpricer.market.reading.cells.symbols import is_root_of, parse_symbols
from svpricer.market.reading.finding.table import Column, RawTable
from svpricer.market.reading.settings import GIVEN


def _ticker(cell: object) -> str:
    name = "" if is_missing(cell) else str(cell).strip().upper()
    return month.root if (month := contract_month(name)) and month.year and month.root else name


def _names(table: RawTable) -> list[list[str]]:
    """What each record's underlying is called: by its ticker, and by its symbol's root."""
    found = [parse_symbols(column.cells).root.tolist() for column in table.columns.get("symbol", ())]
    for column in table.columns.get("ticker", ()):
        tickers = {cell: _ticker(cell) for cell in set(column.cells)}
        found.append([tickers[cell] for cell in column.cells])
    return found


def of_one_underlying(table: RawTable, underlying: object) -> RawTable:
    wanted, names = str(underlying).strip().upper(), _names(table)
    known = {name for each in names for name in each} - {""}
    own = {name for name in known if is_root_of(name, wanted.lstrip("^$."))}
    if not own:
        listed = ", ".join(sorted(known)[:12]) or "none, since it has no column of tickers or symbols"
        raise InputError(f"underlying is {shown(underlying)}, but the table names {listed}.")
    kept = [at for at, each in enumerate(zip(*names, strict=True)) if not own.isdisjoint(each)]
    note = f"Only {wanted} is read; {len(table.rows) - len(kept):,} quotes on other underlyings are not."
    table.notes.settle("underlying", wanted, GIVEN, "underlying", note * (len(kept) < len(table.rows)))
    columns = {
        role: [Column(each.heading, [each.cells[at] for at in kept]) for each in found]
        for role, found in table.columns.items()
    }
    return replace(table, rows=[table.rows[at] for at in kept], columns=columns)
