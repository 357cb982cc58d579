"""Quantities of contracts, from a table. A line that cannot be read keeps its place, with the reason."""

import datetime
from typing import NamedTuple

import numpy as np

from svpricer.contracts.base import Contract
from svpricer.errors import InputError, choice
from svpricer.market.reading import dates
from svpricer.market.reading.numbers import is_blank
from svpricer.market.reading.settings import Settings
from svpricer.market.reading.source import Sheet
from svpricer.numerics.arrays import FINITE, POSITIVE
from svpricer.risk.contract_rows import ContractReader
from svpricer.risk.position_columns import SIDES, PositionTable, Row, find_positions


class Position(NamedTuple):
    row: int
    quantity: float = np.nan
    contract: Contract | None = None
    """It is None if the line has a problem."""
    problem: str = ""
    expiry_date: datetime.date | None = None
    """Where the expiry was given as a date."""


def _quantity(table: PositionTable, reader: ContractReader, row: Row, is_option: bool) -> float:
    quantity, multiplier = (
        reader.number(table.cell(row, "quantity"), "quantity", FINITE),
        table.cell(row, "multiplier"),
    )
    if "multiplier" in table.columns and (is_option or not is_blank(multiplier)):
        quantity *= reader.number(multiplier, "multiplier", POSITIVE)
    if "side" in table.columns:
        side = SIDES[choice("side", table.cell(row, "side"), SIDES)]
        if quantity < 0.0 < side:
            raise InputError("The side is long, but the quantity is negative.")
        quantity = side * abs(quantity)
    return quantity


def read_positions(sheets: list[Sheet], valuation_date: object, settings: Settings) -> list[Position]:
    table, today = find_positions(sheets), None
    if valuation_date is not None:
        today = dates.date_argument("valuation_date", valuation_date, settings.day_first)
    reader, positions = ContractReader(table, today, settings), []
    for number, row in table.body.items():
        try:
            if table.sheet.separator and not all(map(is_blank, row[len(table.header) :])):
                raise InputError("It has more cells than the heading row; look for a stray separator.")
            contract = reader.contract(row)
            date = reader.date(table.cell(row, "expiry"), "expiry") if today and contract.terms() else None
            positions.append(
                Position(number, _quantity(table, reader, row, hasattr(contract, "kind")), contract, "", date)
            )
        except InputError as problem:
            positions.append(Position(number, problem=str(problem)))
    return positions
