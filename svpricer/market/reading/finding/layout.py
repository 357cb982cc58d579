"""Finding the one table of quotes among the sheets and title rows of a source."""

from svpricer.errors import InputError, shown
from svpricer.market.reading.cells.numbers import is_blank, readings
from svpricer.market.reading.decoding.source import Sheet
from svpricer.market.reading.desks.dispatch import desk_table
from svpricer.market.reading.desks.smile_tables import RateSmilesError
from svpricer.market.reading.finding.grid import grid_table
from svpricer.market.reading.finding.header import MOST_COLUMNS, Header, find_header
from svpricer.market.reading.finding.joining import joined
from svpricer.market.reading.finding.long_table import unfolded
from svpricer.market.reading.finding.one_underlying import of_one_underlying
from svpricer.market.reading.finding.table import RawTable
from svpricer.market.reading.naming.columns import Headings, cell_at, headings_in, is_header
from svpricer.market.reading.naming.headers import QUOTE_ROLES, heading_of, side_of, sides_mentioned
from svpricer.market.reading.naming.mapping import Mapped, NoSuchColumnError, letter_of, mapped_columns
from svpricer.market.reading.settings import SettingNeededError, Settings

_HEADER_WITHIN = 100


def _by_places(sheet: Sheet, starts: list[int], mapped: Headings, settings: Settings) -> RawTable | None:
    """Where only the user's letters say what the columns are, the quotes start at the first numbers."""
    numeric = [at for at, each in mapped.items() if each.role in ("strike", "moneyness", *QUOTE_ROLES)]
    rows = (
        at
        for at in starts
        if sum(bool(readings(cell_at(sheet.rows[at], n))) for n in numeric) >= min(len(numeric), 2)
    )
    if not numeric or (first := next(rows, None)) is None:
        return None
    above = [at for at in starts if at < first][-1:]
    has_header = bool(above) and sum(not is_blank(cell_at(sheet.rows[above[0]], n)) for n in mapped) > 1
    width = max(map(len, sheet.rows[first : first + _HEADER_WITHIN]))
    header = [cell_at(sheet.rows[above[0]], n) if has_header else None for n in range(width)]
    header = [f"column {letter_of(n)}" if is_blank(cell) else cell for n, cell in enumerate(header)]
    titles = sheet.rows[: above[0] if has_header else first]
    headed = sheet._replace(
        rows=[*titles, header, *sheet.rows[len(titles) + has_header :]],
        first_row=sheet.first_row - (not has_header),
    )
    if not is_header(headings := headings_in(header, sheet.rows[first : first + 20], mapped)):
        return None
    table = unfolded(headed, Header(len(titles), header, headings), settings)
    if table.layout and not has_header:
        table.layout = table.layout._replace(header_row=None)
    return table


def _table_in(sheet: Sheet, settings: Settings) -> RawTable | None:
    filled = (at for at, row in enumerate(sheet.rows) if not all(map(is_blank, row)))
    starts = [at for at, _ in zip(filled, range(_HEADER_WITHIN), strict=False)]
    rows = {at: sheet.rows[at][:MOST_COLUMNS] for at in starts}
    told = Mapped({}, None)
    if settings.columns:
        told = mapped_columns(settings.columns, rows, has_labels=sheet.first_row < 0)
    header = find_header(sheet, starts, told)
    by_delta = desk_table(sheet, starts, header.at if header else None, told.headings, settings)
    if by_delta or settings.strikes_as == "delta":
        return by_delta
    if header:
        return unfolded(sheet, header, settings)
    by_places = (
        _by_places(sheet, starts, told.headings, settings) if told.headings and not told.header_rows else None
    )
    return by_places or next(filter(None, (grid_table(sheet, at) for at in starts)), None)


def _tables(sheets: list[Sheet], settings: Settings) -> dict[str, RawTable]:
    """A heading in `columns` need not be on a sheet that holds something else."""
    tables, problems = {}, []
    for sheet in sheets:
        try:
            if table := _table_in(sheet, settings):
                tables[sheet.name] = table
        except (NoSuchColumnError, RateSmilesError) as problem:
            problems.append(problem)
    if problems and not tables:
        raise problems[0]
    return tables


def sheets_asked_for(sheets: list[Sheet], settings: Settings) -> list[Sheet]:
    if settings.sheet is not None:
        names = ", ".join(sheet.name for sheet in sheets) or "none"
        sheets = [sheet for sheet in sheets if sheet.name.lower() == str(settings.sheet).lower()]
        if not sheets:
            raise InputError(f"sheet is {shown(settings.sheet)}, but the file's sheets are: {names}.")
    return sheets


def find_table(sheets: list[Sheet], settings: Settings) -> RawTable:
    sheets = sheets_asked_for(sheets, settings)
    tables = _tables(sheets, settings)
    if not tables:
        rows = (row for sheet in sheets for row in sheet.rows[:_HEADER_WITHIN])
        best = max(rows, key=lambda row: sum(heading_of(cell) is not None for cell in row[:50]), default=())
        seen = ", ".join(str(cell)[:20] for cell in best[:12] if not is_blank(cell))
        raise SettingNeededError(
            "No quotes found: a table needs the headings expiry, strike, and vol or price or bid and ask "
            f"(the likeliest row has: {' '.join(seen.split()) or 'nothing'})",
            "columns",
            "to say which column is which",
        )
    tables = {name: table for name, table in tables.items() if table.rows}
    if not tables:
        raise InputError("The table has headings but no quotes under them.")
    table = next(iter(tables.values())) if len(tables) == 1 else joined(tables, settings)
    if table is None:
        raise SettingNeededError("Several sheets hold quotes", "sheet", f"to one of {', '.join(tables)}")
    table.decimal = settings.decimal
    if sheets[0].encoding:
        table.notes.settle("code page", sheets[0].encoding, "the words that it gives")
    for sheet in sheets:
        if sheet.name not in tables and not all(is_blank(cell) for row in sheet.rows for cell in row):
            # Half of a chain on a sheet of its own is a loss, where a sheet of remarks is not.
            told = (
                table.notes.cautions
                if sides_mentioned(sheet.name) or side_of(sheet.name)
                else table.notes.inferred
            )
            told.append(f"The sheet {sheet.name} is not read, since no quotes were found on it.")
    return table if settings.underlying is None else of_one_underlying(table, settings.underlying)
