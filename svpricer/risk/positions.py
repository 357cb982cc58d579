"""Quantities of contracts, from a table. A line that cannot be read keeps its place, with the reason."""

import datetime
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from svpricer.contracts.american import American
from svpricer.contracts.base import Contract
from svpricer.contracts.european import European
from svpricer.errors import InputError, choice
from svpricer.market.calendar import Moment
from svpricer.market.reading.cells.numbers import is_blank, is_missing
from svpricer.market.reading.decoding.source import Sheet
from svpricer.market.reading.settings import Settings
from svpricer.numerics.arrays import FINITE, POSITIVE
from svpricer.risk.contract_rows import ContractReader, moment_argument
from svpricer.risk.listings import EUROPEAN_INDICES, Listing, is_no_position, is_units_row, listing_of
from svpricer.risk.position_columns import SIDES, PositionTable, Row, find_positions, label_columns, side_in

_LISTED_MULTIPLIER = 100.0
_REMEDY = "Add a column multiplier, or give the setting multiplier."
_AS_100 = f"An option's symbol without a multiplier is taken as 100 units of the underlying. {_REMEDY}"
_AS_1 = f"A quantity without a multiplier is taken as units of the underlying, not as contracts. {_REMEDY}"
_AS_EUROPEAN = (
    "A listed option without a style is valued as European, but those on shares are mostly American. "
    "Add a column style, or give the setting exercise."
)
_THIRD_FRIDAY = "A future with only a month is taken to expire on its third Friday. Give the date if not."
_DUE_TODAY = "An expiry of today without a time of day is taken to have come. Give its time if it has not."
_CASH = "Cash is left out."
_CURRENCIES = "The lines are in several currencies, which totals add without converting. Total by currency."


class Position(NamedTuple):
    row: int
    quantity: float = np.nan
    contract: Contract | None = None
    """It is None if the line has a problem."""
    problem: str = ""
    underlying: str = ""
    labels: Mapping[str, Any] = MappingProxyType({})
    assumed: str = ""
    """What had to be assumed in reading it."""


class Positions(NamedTuple):
    lines: list[Position]
    today: Moment | None = None
    notes: Sequence[str] = ()
    """What had to be assumed."""
    as_given: Sequence[Position] = ()
    """If `today` has cut anything from the lines: the same, with what has expired and with times of day."""


class _LineReader:
    def __init__(
        self, table: PositionTable, contracts: ContractReader, exercise: str | None, multiplier: float | None
    ) -> None:
        self._table, self._contracts = table, contracts
        self._exercise = None if exercise is None else choice("exercise", exercise, ("european", "american"))
        self._multiplier = None if multiplier is None else POSITIVE.number("multiplier", multiplier)
        self.noted: dict[str, list[int]] = {}
        self.assumed: dict[int, str] = {}

    def note(self, text: str, number: int) -> None:
        self.noted.setdefault(text, []).append(number)
        self.assumed[number] = f"{self.assumed.get(number, '')} {text}".strip()

    def _units(self, number: int, row: Row, contract: Contract, listing: Listing) -> float:
        """How much of the underlying one of the quantity stands for."""
        cell, is_future = self._table.cell(row, "multiplier"), contract.name == "future"
        is_needed = is_future or hasattr(contract, "kind")
        if not is_blank(cell) and (is_needed or not is_missing(cell) or str(cell).startswith("#")):
            return self._contracts.number(cell, "multiplier", POSITIVE)
        if not is_needed or self._multiplier:
            if is_future and self._multiplier and listing.security:
                raise InputError("A future has a multiplier of its own; give it in a column multiplier.")
            return self._multiplier or 1.0 if is_needed and not is_future else 1.0
        if "multiplier" in self._table.columns:
            return self._contracts.number(cell, "multiplier", POSITIVE)
        if is_future and "symbol" in self._table.columns:
            raise InputError("A listed future needs its multiplier; give it in a column multiplier.")
        if listing.symbol and not self._contracts.is_spelled_out(row):
            if not listing.symbol.root.replace(".", "").isalpha():
                raise InputError(f"{listing.symbol.root} may be an adjusted option. {_REMEDY}")
            if not self._contracts.has_listed_symbol(row):
                raise InputError(f"Its symbol does not say how large a contract is. {_REMEDY}")
            self.note(_AS_100, number)
            return _LISTED_MULTIPLIER
        if listing.security == "option":
            self.note(_AS_1, number)
        return 1.0

    def _quantity(self, row: Row) -> float:
        quantity = self._contracts.number(self._table.cell(row, "quantity"), "quantity", FINITE)
        if "side" not in self._table.columns:
            return quantity
        side = SIDES[choice("side", side_in(self._table.cell(row, "side")), SIDES)]
        if quantity < 0.0 < side:
            raise InputError("The side is long, but the quantity is negative.")
        return side * abs(quantity)

    def line(self, number: int, row: Row, listing: Listing) -> tuple[float, Contract]:
        if self._table.sheet.separator and not all(map(is_blank, row[len(self._table.header) :])):
            raise InputError("It has more cells than the heading row; look for a stray separator.")
        contract = self._contracts.contract(row, listing=listing)
        quantity = self._quantity(row) * self._units(number, row, contract, listing)
        if listing.month:
            self.note(_THIRD_FRIDAY, number)
        is_open = (self._exercise or listing.security) and listing.underlying not in EUROPEAN_INDICES
        if is_open and type(contract) is European and not self._contracts.states_exercise(row):
            if self._exercise == "american":
                return quantity, American(contract.strike, contract.expiry, contract.kind)
            if self._exercise is None:
                self.note(_AS_EUROPEAN, number)
        return quantity, contract


def _labelled(table: PositionTable, lines: list[Position]) -> list[Position]:
    kinds = {type(each.contract) for each in lines if each.contract}
    columns = label_columns(table, {term.name for kind in kinds for term in kind.terms()})

    def labels(row: Row) -> dict[str, Any]:
        cells = {name: row[at] if at < len(row) else None for name, at in columns.items()}
        return {
            name: "" if is_blank(cell) else str(cell).strip().removesuffix(".0" * isinstance(cell, float))
            for name, cell in cells.items()
        }

    return [each._replace(labels=labels(table.body[each.row])) for each in lines] if columns else lines


def _rows(numbers: list[int]) -> str:
    return f"Row {numbers[0]}" + (f" and {len(numbers) - 1} more" if len(numbers) > 1 else "")


def read_positions(
    sheets: list[Sheet],
    valuation_date: object,
    settings: Settings,
    exercise: str | None = None,
    multiplier: float | None = None,
) -> Positions:
    table = find_positions(sheets)
    today = None if valuation_date is None else moment_argument(valuation_date, settings.day_first)
    first = next(iter(table.body), None)
    if first is not None and is_units_row(table, table.body[first]):
        table = table._replace(units=table.body.pop(first))
    table = table._replace(body={n: row for n, row in table.body.items() if not is_no_position(table, row)})
    contracts = ContractReader(table, today, settings)
    lines, notes = _read(table, _LineReader(table, contracts, exercise, multiplier), today)
    if contracts.is_due_today:
        notes.append(_DUE_TODAY)
    if not contracts.has_cut:
        return Positions(lines, today, notes)
    whole = _LineReader(table, ContractReader(table, None, settings), exercise, multiplier)
    return Positions(lines, today, notes, _read(table, whole, today)[0])


def _read(
    table: PositionTable, reader: _LineReader, today: Moment | None
) -> tuple[list[Position], list[str]]:
    lines = []
    day = today.date() if isinstance(today, datetime.datetime) else today
    for number, row in table.body.items():
        name = ""
        try:
            name = (listing := listing_of(table, row, day)).underlying
            if listing.security == "cash":
                reader.note(_CASH, number)
            else:
                line = reader.line(number, row, listing)
                lines.append(Position(number, *line, "", name, assumed=reader.assumed.get(number, "")))
        except InputError as problem:
            lines.append(Position(number, problem=str(problem), underlying=name))
    notes, lines = [f"{_rows(rows)}: {text}" for text, rows in reader.noted.items()], _labelled(table, lines)
    money = [name for name in (lines[0].labels if lines else ()) if name.lower() in ("currency", "ccy")]
    if len({each.labels[name].upper() for each in lines for name in money} - {""}) > 1:
        notes.append(_CURRENCIES)
    return lines, notes
