"""A book of positions, for Python: results are DataFrames."""

import datetime
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from svpricer.contracts.base import Contract
from svpricer.contracts.registry import checked_contract
from svpricer.engines.pricer import MEASURES
from svpricer.errors import AccuracyWarning, InputError, shown
from svpricer.market.market import Market, carry_of
from svpricer.market.reading.settings import Settings
from svpricer.market.reading.source import load_sheets
from svpricer.models.base import Model
from svpricer.models.registry import checked_model
from svpricer.numerics.arrays import FINITE, Floats, as_floats
from svpricer.risk.contract_rows import columns_of
from svpricer.risk.position_columns import MOST_POSITIONS
from svpricer.risk.positions import Position, read_positions
from svpricer.risk.revaluation import SCENARIO_COLUMNS, Holdings, Revaluation
from svpricer.risk.shifts import as_shifts, checked_scenario, checked_shift, ladder_shifts, shift_name


def _warned(values: Floats) -> Floats:
    if np.isnan(values).any():
        message = (
            "Some results are NaN: a price missed its tolerance, or a Greek is undefined. Check for "
            "extreme parameters or shifts."
        )
        warnings.warn(message, AccuracyWarning, stacklevel=3)
    return values


def _position(row: int, line: object) -> Position:
    if not (isinstance(line, tuple | list) and len(line) == 2):
        raise InputError(f"Line {row} is {shown(line)}, but must be a pair of a quantity and a contract.")
    return Position(row, FINITE.number("quantity", line[0]), checked_contract(line[1]))


def position_table(positions: Sequence[Position]) -> pd.DataFrame:
    """With every column that a position can need."""
    unread = {"kind": "", "style": ""}
    rows = [
        {
            "quantity": each.quantity,
            "problem": each.problem,
            **({"rebate": 0.0} | columns_of(each.contract) if each.contract else unread),
        }
        for each in positions
    ]
    numbers = ["strike", "upper_strike", "expiry", "realised_variance", "elapsed", "barrier", "rebate"]
    index = pd.Index([each.row for each in positions], name="row")
    return pd.DataFrame(rows, index, ["quantity", "kind", "style", "problem", *numbers]).astype(
        dict.fromkeys(numbers, float)
    )


class Book:
    """Quantities of contracts on one underlying: `Book([(10, sv.European(100, 1)), ...])`, or `read_book`.

    A scenario moves `spot` relatively, and adds to `vol` (every implied vol), `time` (years) or `days`,
    `rate`, and any of the model's parameters. An option that expires within it pays out at the new spot.
    """

    def __init__(self, lines: Iterable[tuple[float, Contract | str]]) -> None:
        self._positions = [
            each if isinstance(each, Position) else _position(row, each) for row, each in enumerate(lines, 1)
        ]
        if len(self._positions) > MOST_POSITIONS:
            raise InputError(f"The book is past the limit of {MOST_POSITIONS:,} positions.")
        self._holdings = Holdings(self._positions)

    def __len__(self) -> int:
        return len(self._positions)

    def __repr__(self) -> str:
        return repr(self.to_frame())

    @property
    def lines(self) -> list[tuple[float, Contract | None]]:
        """Each quantity and its contract, which is None for a line that could not be read."""
        return [(each.quantity, each.contract) for each in self._positions]

    def _under(self, model: Model, market: Market) -> Revaluation:
        return Revaluation(self._holdings, checked_model(model), carry_of(market))

    def to_frame(self) -> pd.DataFrame:
        """The positions as they were read, by their row in the source."""
        table = position_table(self._positions)
        kept = ["quantity", "kind", "strike", "upper_strike", "expiry", "problem"]
        if not (table["style"].isin(["european", ""]) & table["barrier"].isna()).all():
            kept += ["style", "barrier", "rebate"]
        return table[kept + ["realised_variance", "elapsed"] * bool((table["elapsed"] > 0.0).any())]

    def value(self, model: Model, market: Market) -> pd.DataFrame:
        """Value and Greeks by line, then a row "total". A bad line and the total are NaN; see `problem`.

        A figure that misses its tolerance is NaN, with an `AccuracyWarning`. See also `errors`.
        """
        book = self._under(model, market)
        values, problems = book.lines()
        if missed := [
            f"Row {row}: {problem}"
            for row, problem, unread in zip(book.rows, problems, book.problems, strict=True)
            if problem and not unread
        ]:
            message = f"{len(missed)} of the positions missed a tolerance. {missed[0]}"
            warnings.warn(message, AccuracyWarning, stacklevel=2)
        table = pd.DataFrame(np.vstack((values, values.sum(axis=0))), [*book.rows, "total"], list(MEASURES))
        bad, unsure = np.count_nonzero(np.isnan(values[:, 0])), sum(map(bool, problems))
        summary = f"{bad} of the positions cannot be valued." if bad else ""
        if unsure and not bad:
            summary = f"{unsure} of the positions have a Greek that missed its tolerance."
        return table.assign(problem=[*problems, summary])

    def errors(self, model: Model, market: Market) -> pd.DataFrame:
        """The estimated errors in `value`, for every line but European options and the underlying."""
        found = self._under(model, market).errors()
        return pd.DataFrame(list(found.values()), list(found), list(MEASURES), dtype=float)

    def scenarios(
        self, model: Model, market: Market, scenarios: Mapping[str, Mapping[str, float]]
    ) -> pd.DataFrame:
        """P&L under each named scenario by full revaluation, beside the parts that the Greeks explain."""
        book = self._under(model, market)
        if not isinstance(scenarios, Mapping):
            raise InputError(
                "scenarios must be a dict by name, such as {'crash': {'spot': -0.1, 'vol': 0.05}}."
            )
        shifts = as_shifts(model, (checked_scenario(model, scenario) for scenario in scenarios.values()))
        return pd.DataFrame(_warned(book.scenario_table(shifts)), list(scenarios), list(SCENARIO_COLUMNS))

    def ladder(
        self, model: Model, market: Market, *, explained: bool = False, **axes: ArrayLike
    ) -> pd.DataFrame:
        """P&L on a grid of two shifts, the first down and the second across: `spot=[...], vol=[...]`.

        With `explained`, the part that the Greeks explain.
        """
        book = self._under(model, market)
        if len(axes) != 2:
            raise InputError("A ladder needs exactly two shifts, such as spot=[-0.1, 0, 0.1], vol=[0, 0.05].")
        names = [shift_name(model, name) for name in axes]
        down, across = (
            [checked_shift(model, name, size) for size in as_floats(name, sizes).ravel().tolist()]
            for name, sizes in zip(names, axes.values(), strict=True)
        )
        shifts = ladder_shifts(model, (names[0], down), (names[1], across))
        values = _warned(book.explained(shifts).sum(axis=1) if explained else book.profit(shifts))
        return pd.DataFrame(
            values.reshape(len(down), len(across)),
            pd.Index(down, name=names[0]),
            pd.Index(across, name=names[1]),
        )


def read_book(
    path_or_dataframe: str | os.PathLike[str] | pd.DataFrame | list[list[Any]],
    valuation_date: datetime.date | str | None = None,
    *,
    day_first: bool | None = None,
    decimal: str | None = None,
) -> Book:
    """Read a table with the columns quantity, kind, strike and expiry, and upper_strike for spreads.

    `kind` is any that `price` takes, "underlying", or "variance_swap": its quantity is the vega notional,
    its strike a vol, and a running one has the columns realised_variance and elapsed.
    A call or put may have the `style` "american", or a barrier type with the columns barrier and rebate.
    `kind` may also name any other contract, as in "asian call", whose terms then have columns of their own
    names; or it may hold the contract's text form. `valuation_date` is needed if expiries are dates.
    """
    settings = Settings(day_first=day_first, decimal=decimal)
    return Book(read_positions(load_sheets(path_or_dataframe), valuation_date, settings))  # type: ignore[arg-type]
