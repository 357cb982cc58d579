"""Contracts as arguments: a block of names and values, text forms, or a table with a contract in each row."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from svpricer.contracts import terms
from svpricer.contracts.base import Contract
from svpricer.contracts.registry import contract_class, make_contract
from svpricer.contracts.terms import ContractTerm
from svpricer.contracts.text import parsed_value, split_text
from svpricer.errors import InputError, shown
from svpricer.numerics.arrays import Domain
from svpricer_addin.cells import VALUE, as_rows, error_in, is_blank, without_blank_end
from svpricer_addin.functions.arguments import Argument, CellError, Number, Word
from svpricer_addin.functions.book import rows_beside
from svpricer_addin.functions.timed import time_in

_EXAMPLE = "european(strike=100, expiry=1, kind=put)"
_NAME = Word("The contract's name", "")
Range = Sequence[Sequence[Any]]
Found = TypeVar("Found")


def _term_value(declared: ContractTerm | None, name: str, cells: Sequence[Any]) -> Any:
    """Several cells are a list."""
    values = [Argument(name, "").read(cell) for cell in cells]
    if declared and isinstance(declared.accepts, Domain) and len(values) == 1:
        return Number(name, "", domain=declared.accepts).read(values[0])
    values = [parsed_value(each) if isinstance(each, str) else each for each in values]
    if declared and declared.accepts in (terms.time, terms.dates):
        values = [list(map(time_in, each)) if isinstance(each, list) else time_in(each) for each in values]
    return values[0] if len(values) == 1 else values


def contract_from_rows(name: object, rows: Iterable[Sequence[Any]]) -> Contract:
    """Each row is a term's name and then its value, or its values. A row without a value is left out."""
    kind, given = contract_class(_NAME.read(name)), dict[str, Any]()
    declared = {each.name: each for each in kind.terms()}
    for label, *cells in rows:
        if filled := [cell for cell in cells if not is_blank(cell)]:
            if is_blank(label):
                raise CellError(VALUE, f"The value {shown(filled[0])} has no term's name beside it.")
            if (label := "_".join(str(label).lower().split())) in given:
                raise CellError(VALUE, f"{label} is given twice, but may appear once.")
            given[label] = _term_value(declared.get(label), label, filled)
    return make_contract(kind.name, **given)


@dataclass(frozen=True)
class _ContractText(Argument):
    def _read_filled(self, cell: object) -> Contract:
        if not isinstance(cell, str):
            raise CellError(VALUE, f"{self.name} is {shown(cell)}, but must be a range, or {_EXAMPLE}.")
        name, values = split_text(self.name, cell, _EXAMPLE)
        return contract_from_rows(name, values.items())


CONTRACTS = _ContractText(
    "contract",
    "Text from SV_CONTRACT; or a range of names and values that starts with contract | barrier, or another "
    "contract's name. SV_VALUE also takes a column of texts, or a table with headings and a contract a row.",
)


def starts_with_contract(rows: Range) -> bool:
    return str(rows[0][0]).strip().lower() == CONTRACTS.name


def _is_block(rows: Range) -> bool:
    """A table may be headed `contract` too, but it has contracts under that, where a block has terms."""
    if not (starts_with_contract(rows) and len(rows[0]) > 1 and all(map(is_blank, rows[0][2:]))):
        return False
    from svpricer.risk.position_columns import is_contract_only

    return not any(is_contract_only(row[0]) for row in rows[1:100])


def _is_table(rows: Range) -> bool:
    if len(rows) < 2 or any("=" in str(cell) for cell in rows[0]):
        return False
    if not all(is_blank(cell) or isinstance(cell, str) for cell in rows[0]) and len(rows[0]) > 1:
        raise CellError(
            VALUE, "A contract's range must start with the row contract | name, or with headings."
        )
    return starts_with_contract(rows) or sum(not (is_blank(c) or error_in(c)) for c in rows[0]) > 1


def _table_reader(rows: Range, valuation_date: object) -> Callable[[Sequence[Any]], Contract]:
    from svpricer.risk.contract_table import ContractTable

    table = ContractTable(rows, valuation_date)

    def read(row: Sequence[Any]) -> Contract:
        for heading, cell in table.cells_in_use(row):
            Argument(heading, "", True).read(cell)  # passes on an error value
        return table.contract(row)

    return read


def tried(read: Callable[[Any], Found], cell: Any) -> Found | InputError:
    try:
        return read(cell)
    except InputError as problem:
        return problem


def _even(rows: Range) -> Range:
    if len(set(map(len, rows))) > 1:
        raise CellError(VALUE, "The rows of a range differ in length.")
    return rows


def read_each(rows: Range, read: Callable[[Any], Found]) -> list[list[Found | InputError | None]]:
    """What each cell holds, or why it cannot be read; None in the blank rows and columns at the end."""
    kept, width = without_blank_end(_even(rows)), len(rows[0])
    while kept and all(is_blank(row[width - 1]) for row in kept):
        width -= 1
    height, width = (len(kept), width) if kept else (1, 1)
    return [
        [tried(read, cell) if i < height and j < width else None for j, cell in enumerate(row)]
        for i, row in enumerate(rows)
    ]


def contracts_in(value: Any, valuation_date: object) -> list[list[Contract | InputError | None]]:
    """In the shape of the range. A block is one contract, and a table is a column without its headings."""
    rows_beside(CONTRACTS, rows := as_rows(value))
    if _is_block(rows):
        return [[tried(lambda name: contract_from_rows(name, rows[1:]), rows[0][1])]]
    if not _is_table(_even(rows)):
        return read_each(rows, CONTRACTS.read)
    read = _table_reader(kept := without_blank_end(rows), valuation_date)
    return [[tried(read, row) if at < len(kept) else None] for at, row in enumerate(rows) if at]
