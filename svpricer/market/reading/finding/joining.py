"""One table from several: sheets of bids and asks, of calls and puts, or of one expiry each."""

from dataclasses import replace
from itertools import combinations

from svpricer.market.reading.cells.dates import date_readings, first_of_month, is_month_name, tenor_years
from svpricer.market.reading.cells.numbers import is_missing, readings
from svpricer.market.reading.cells.symbols import parse_symbol
from svpricer.market.reading.cells.words import words_of
from svpricer.market.reading.finding.blocks import add_titled_columns, nearest_title, title_of
from svpricer.market.reading.finding.table import Column, RawTable
from svpricer.market.reading.finding.titles import title_date
from svpricer.market.reading.naming.headers import (
    QUOTE_ROLES,
    heading_of,
    side_named,
    side_of,
    sides_mentioned,
)
from svpricer.market.reading.settings import Notes, Settings

Tables = dict[str, RawTable]


def stacked(tables: list[RawTable]) -> RawTable:
    """The records of one after those of another. The first gives the titles and the layout."""
    columns: dict[str, list[Column]] = {}
    for role in dict.fromkeys(role for table in tables for role in table.columns):
        found = [table.columns.get(role, []) for table in tables]
        longest = max(found, key=list.__len__)
        for at, (heading, _) in enumerate(longest):
            parts = (
                own[at].cells if at < len(own) else [None] * len(t.rows)
                for t, own in zip(tables, found, strict=True)
            )
            columns.setdefault(role, []).append(Column(heading, [cell for part in parts for cell in part]))

    def of_all(name: str) -> list[int]:
        return [row for table in tables for row in getattr(table, name)]

    notes = Notes(
        list(dict.fromkeys(note for table in tables for note in table.notes.inferred)),
        [caution for table in tables for caution in table.notes.cautions],
        facts=dict(tables[0].notes.facts),
    )
    if "expiries" in notes.facts:  # each part counted only its own
        notes.inferred = [note for note in notes.inferred if not note.startswith("Expiries are read")]
        del notes.facts["expiries"]
    return replace(
        tables[0],
        rows=of_all("rows"),
        columns=columns,
        skipped=of_all("skipped"),
        above=of_all("above"),
        repeated=of_all("repeated"),
        unlabelled=of_all("unlabelled"),
        notes=notes,
    )


def _bids_and_asks(tables: Tables) -> RawTable | None:
    named = {
        h.role: table
        for name, table in tables.items()
        if (h := heading_of(name)) and not h.side and table.is_grid
    }
    if not {"bid", "ask"} <= named.keys():
        return None
    bid, ask = named["bid"], named["ask"]
    if any(bid.columns.get(role) != ask.columns.get(role) for role in ("expiry", "strike", "moneyness")):
        return None
    bid.columns |= {"bid_vol": bid.columns.pop("vol"), "ask_vol": ask.columns["vol"]}
    bid.skipped = sorted({*bid.skipped, *ask.skipped})
    bid.notes.inferred += [
        f"The sheet {name} is not read, since Bid and Ask outrank it."
        for name, table in tables.items()
        if table is not bid and table is not ask
    ]
    return bid


def _side_in(name: str) -> str:
    sides = {side_named(name)} - {""} or sides_mentioned(name)
    return sides.pop() if len(sides) == 1 else ""


def _subject(name: str) -> str:
    """What is left of a sheet's name without its side, its date and its number."""
    words = words_of("".join(" " if char.isdigit() else char for char in name))
    return "".join(w for w in words if len(w) > 1 and not (is_month_name(w) or _side_in(w)))


def _complete(name: str, table: RawTable, settings: Settings) -> None:
    """Add the side and the expiry that only the sheet's name or its title gives."""
    place, title = nearest_title(table.titles)
    if (side := _side_in(name)) or ("type" not in table.columns and (side := title.side)):
        table.columns.setdefault("type", [Column("type", [side] * len(table.rows))])
    if settings.expiry is not None or not table.columns.keys().isdisjoint(("expiry", "symbol")):
        return
    named = title_of([name.replace("_", " ")])
    if named.has_expiry and not title_date(table, of_expiry=True):
        add_titled_columns(table, [named] * len(table.rows), "the sheets' names")
    elif place is not None:
        add_titled_columns(table, [title] * len(table.rows), "the sheets' titles")
        table.titles[place] = [title.rest]


def _contents(table: RawTable) -> tuple[set[object], set[str]]:
    """The expiries and the sides. Years left are not told apart, since they differ from day to day."""
    column, symbols, kinds = (table.first(role) for role in ("expiry", "symbol", "type"))
    parsed = list(filter(None, map(parse_symbol, set(symbols.cells if symbols else ()))))
    expiries: set[object] = {symbol.expiry for symbol in parsed}
    for cell in set(column.cells) if column and not expiries else ():
        if not is_missing(cell):
            dates = date_readings(cell)
            is_titled = column is not None and "title" in column.heading
            expiries.add(
                min(dates.values())
                if dates
                else tenor_years(cell) or first_of_month(str(cell)) or (cell if is_titled else None)
            )
    sides = {side_of(cell) for cell in set(kinds.cells if kinds else ())} | {symbol.kind for symbol in parsed}
    return expiries or {None}, sides - {""} or {"call", "put"}


def _strike_range(table: RawTable) -> tuple[float, float]:
    column = table.first("strike")
    values = [value for cell in set(column.cells if column else ()) for value in readings(cell).values()]
    return min(values, default=0.0), max(values, default=float("inf"))


def _are_parts_of_one_chain(tables: Tables) -> bool:
    """Sheets of other days, of other underlyings or with the same options again are not."""
    quoted = {frozenset(table.columns.keys() & set(QUOTE_ROLES)) for table in tables.values()}
    units = {("%" in c.heading) for table in tables.values() for c in table.columns.get("vol", ())[:1]}
    days = {frozenset(title_date(table, of_expiry=False).values()) for table in tables.values()} - {
        frozenset()
    }
    if max(len(quoted), len(units), len(days), len(set(map(_subject, tables)))) > 1:
        return False
    lows, highs = zip(*map(_strike_range, tables.values()), strict=True)
    if max(lows) > min(highs) and not all(map(_side_in, tables)):
        return False
    for (expiries, sides), (others, other_sides) in combinations(map(_contents, tables.values()), 2):
        is_apart = len(expiries) == len(others) == 1 and expiries != others and None not in expiries | others
        if not (is_apart or sides.isdisjoint(other_sides)):
            return False
    return True


def joined(tables: Tables, settings: Settings) -> RawTable | None:
    if table := _bids_and_asks(tables):
        return table
    # Calls and puts of one expiry leave it to the usual search of the titles and the file's name.
    is_pair = sorted(map(side_named, tables)) == ["call", "put"]
    for name, each in tables.items():
        _complete(name, each, replace(settings, expiry="") if is_pair else settings)
    if not _are_parts_of_one_chain(tables):
        return None
    table = stacked(sorted(tables.values(), key=lambda each: is_pair and _contents(each)[1] != {"call"}))
    names = ", ".join(tables)
    note = "" if is_pair else f"These sheets are read as one chain: {names}. Set sheet to read only one."
    table.notes.settle("sheets", names, "their expiries and types, which do not overlap", "sheet", note)
    return table
