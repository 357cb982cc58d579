"""A table with a contract in each row and no quantities, as SV_VALUE takes it."""

from collections.abc import Sequence
from difflib import get_close_matches

from svpricer.contracts.base import Contract
from svpricer.errors import InputError, shown
from svpricer.market.reading.cells.numbers import is_blank
from svpricer.market.reading.decoding.source import Sheet
from svpricer.market.reading.naming.headers import words_of
from svpricer.market.reading.settings import Settings
from svpricer.risk.contract_rows import ContractReader
from svpricer.risk.position_columns import PositionTable, Row, columns_in, term_names

_OF_THE_MARKET = ("spot", "rate", "divyield")
_CHECKED_BY_THE_READER = ("strike", "expiry", "rebate")


def _columns(header: Row, body: Sequence[Row]) -> dict[str, list[int]]:
    """Other columns are labels, so a heading that was meant to count must not pass for one."""
    columns = columns_in(header, body)
    for index, cell in enumerate(header):
        letters, is_known = "".join(words_of(cell)), any(index in each for each in columns.values())
        if letters in _OF_THE_MARKET:
            raise InputError(f"The table has the column {shown(cell)}, but that belongs in the market.")
        if letters == "contract" and index not in columns.setdefault("type", []):
            columns["type"].append(index)
        elif not is_known and (near := get_close_matches(letters, term_names(), 1, 0.8)):
            raise InputError(f"The heading {shown(cell)} is no term; did you mean {term_names()[near[0]]}?")
    return columns


class ContractTable:
    """The first of `rows` holds the headings. Dates stay dates, and the market puts them in years."""

    def __init__(self, rows: Sequence[Row], valuation_date: object = None) -> None:
        header, *body = rows
        self._table = PositionTable(Sheet("", [*rows]), header, dict(enumerate(body)), _columns(header, body))
        self._reader = ContractReader(self._table, None, Settings())
        self._needs_kind = any(words_of(cell) != ["contract"] for cell in self._table.cells(header, "type"))

    def cells_in_use(self, row: Row) -> list[tuple[str, object]]:
        """Each with its heading."""
        table, roles = self._table, {"type", "style", "american", *term_names().values()}
        return [
            (str(table.header[at]), row[at]) for role in sorted(roles) for at in table.columns.get(role, ())
        ]

    def contract(self, row: Row) -> Contract:
        if all(map(is_blank, row)):
            raise InputError("The row is blank, but needs a contract.")
        contract = self._reader.contract(row, self._needs_kind)
        own = {*_CHECKED_BY_THE_READER, *(each.name for each in contract.terms())}
        for name in term_names().values():
            if name not in own and not is_blank(self._table.cell(row, name)):
                raise InputError(f"It has a value for {name}, but {contract.name} has no such term.")
        return contract
