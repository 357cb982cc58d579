"""SV_CONTRACT, SV_CONTRACTS and SV_TERMS."""

from collections.abc import Sequence
from typing import Any

from svpricer.contracts.base import Contract
from svpricer.contracts.registry import PLACES, contract_class, example_of
from svpricer.contracts.terms import ContractTerm
from svpricer.errors import InputError
from svpricer.numerics.arrays import Domain
from svpricer_addin.cells import LONGEST_TEXT, VALUE, Rows, as_rows, is_blank, without_blank_end
from svpricer_addin.functions.arguments import Argument, CellError, Word, error_value
from svpricer_addin.functions.book import rows_beside
from svpricer_addin.functions.contract_arguments import contract_from_rows, starts_with_contract, tried
from svpricer_addin.functions.declaration import Result, WorksheetFunction
from svpricer_addin.functions.models import single

_NAME = Word("name", "The contract's name, such as barrier. SV_CONTRACTS() lists them.")
_VALUES = Argument(
    "values",
    "The terms in order, as a row or a column; or names beside values; or one row for each contract.",
    True,
)


def _in_order(kind: type[Contract], cells: Sequence[Any]) -> str:
    names = [each.name for each in kind.terms()]
    if not all(map(is_blank, cells[len(names) :])):
        raise CellError(VALUE, f"values has too many cells: {kind.name} takes {', '.join(names) or 'none'}.")
    return str(contract_from_rows(kind.name, zip(names, cells, strict=False)))


def _fitting_an_array(text: str | InputError) -> str | InputError:
    """Cutting or rounding the text would make another contract of it."""
    if isinstance(text, InputError) or len(text) <= LONGEST_TEXT:
        return text
    return InputError(f"Its text is past the {LONGEST_TEXT} characters of an array; give it its own formula.")


def _contract_text(values: Sequence[Any]) -> Result:
    kind, height = contract_class(single(_NAME, values[0])), rows_beside(_VALUES, values[1])
    rows = without_blank_end(as_rows(values[1])) or [[None]]
    first = rows[0][0]
    if len(rows[0]) > 1 and isinstance(first, str) and first.strip().replace(" ", "_").isidentifier():
        if (has_title := starts_with_contract(rows)) and contract_class(rows[0][1]) is not kind:
            raise CellError(VALUE, f"name is {kind.name}, but the range holds a {rows[0][1]} contract.")
        return Result([[str(contract_from_rows(kind.name, rows[has_title:]))]])
    if height == 1 or (len(rows[0]) == 1 and len(kind.terms()) != 1):
        return Result([[_in_order(kind, [cell for row in rows for cell in row])]])
    found = [_fitting_an_array(tried(lambda cells: _in_order(kind, cells), row)) for row in rows]
    texts = [[error_value(each) if isinstance(each, InputError) else each] for each in found]
    has_errors = any(isinstance(each, InputError) for each in found)
    blanks = [[""] for _ in range(height - len(rows))]
    return Result(texts + blanks, (lambda row, column: str(found[row])) if has_errors else None)


def _cut(rows: Rows) -> Result:
    return Result([[cell[:LONGEST_TEXT] if isinstance(cell, str) else cell for cell in row] for row in rows])


def _contracts(values: Sequence[Any]) -> Result:
    rows = [
        [kind.name, kind.title, ", ".join(each.name for each in kind.terms()), str(example_of(kind.name))]
        for kind in map(contract_class, PLACES)
    ]
    return _cut([["name", "contract", "terms", "example"], *rows])


def as_cell(value: Any) -> float | str:
    """A term's value as one cell holds it. A list is text, and None is blank."""
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(str, value))}]" if value else ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return float(value)
    return "" if value is None else str(value)


def _described(term: ContractTerm) -> list[Any]:
    allowed = str(term.accepts) if isinstance(term.accepts, Domain) else ", ".join(term.choices)
    default = "needed" if term.is_needed else as_cell(term.default)
    return [term.name, term.meaning, allowed, as_cell(term.example), "none" if default == "" else default]


def term_table(name: object) -> Rows:
    headings = ["name", "meaning", "allowed", "example", "default"]
    return [headings, *map(_described, contract_class(name).terms())]


FUNCTIONS = [
    WorksheetFunction(
        "SV_CONTRACT",
        "A contract as text, such as european(strike=100, expiry=1, kind=put), for SV_VALUE or a book.",
        (_NAME, _VALUES),
        _contract_text,
    ),
    WorksheetFunction(
        "SV_CONTRACTS", "A table of the contracts, their terms and an example.", (), _contracts
    ),
    WorksheetFunction(
        "SV_TERMS",
        "A table of a contract's terms, with an example and the default of each.",
        (_NAME,),
        lambda values: _cut(term_table(single(_NAME, values[0]))),
    ),
]
