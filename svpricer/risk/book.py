"""A book of positions, for Python: results are DataFrames."""

import datetime
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from svpricer.errors import AccuracyWarning, InputError
from svpricer.market.market import Market
from svpricer.market.options import checked_market
from svpricer.market.reading.settings import Settings
from svpricer.market.reading.source import load_sheets
from svpricer.models.base import Model
from svpricer.models.registry import checked_model
from svpricer.numerics.arrays import Floats, as_floats
from svpricer.risk.positions import KINDS, STYLES, Positions, read_positions
from svpricer.risk.revaluation import MEASURES, SCENARIO_COLUMNS, Revaluation
from svpricer.risk.shifts import as_shifts, checked_scenario, checked_shift, ladder_shifts, shift_name


def _warned(values: Floats) -> Floats:
    if np.isnan(values).any():
        message = (
            "Some results are NaN: a price missed its tolerance, or a Greek is undefined. Check for "
            "extreme parameters or shifts."
        )
        warnings.warn(message, AccuracyWarning, stacklevel=3)
    return values


@dataclass(frozen=True, eq=False)
class Book:
    """What `read_book` returns.

    A scenario moves `spot` relatively, and adds to `vol` (every implied vol), `time` (years) or `days`,
    `rate`, and any of the model's parameters. An option that expires within it pays out at the new spot.
    """

    _positions: Positions

    def __len__(self) -> int:
        return len(self._positions.rows)

    def __repr__(self) -> str:
        return repr(self.to_frame())

    def _under(self, model: Model, market: Market) -> Revaluation:
        return Revaluation(self._positions, checked_model(model), checked_market(market))

    def to_frame(self) -> pd.DataFrame:
        """The positions as they were read, by their row in the source."""
        rows, problems, quantity, code, strike, upper_strike, expiry, *_ = self._positions
        names = {number: name for name, number in KINDS.items()}
        columns = {"quantity": quantity, "kind": [names.get(each, "") for each in code], "strike": strike}
        columns |= {"upper_strike": upper_strike, "expiry": expiry, "problem": problems}
        if ((styles := self._positions.style) ** 2 > 0.0).any():
            names = {number: name for name, number in STYLES.items()}
            columns |= {"style": [names.get(each, "") for each in styles]}
            columns |= {"barrier": self._positions.barrier, "rebate": self._positions.rebate}
        return pd.DataFrame(columns, index=pd.Index(rows, name="row"))

    def value(self, model: Model, market: Market) -> pd.DataFrame:
        """Value and Greeks by line, then a row "total". A bad line and the total are NaN; see `problem`.

        An American or barrier line's Greeks are within 1%. One that is not is NaN, with an `AccuracyWarning`.
        """
        book = self._under(model, market)
        values, problems = book.lines()
        if missed := [
            f"Row {row}: {problem}"
            for row, problem, unread in zip(
                book.positions.rows, problems, book.positions.problems, strict=True
            )
            if problem and not unread
        ]:
            message = f"{len(missed)} of the positions missed a tolerance. {missed[0]}"
            warnings.warn(message, AccuracyWarning, stacklevel=2)
        table = pd.DataFrame(
            np.vstack((values, values.sum(axis=0))), [*self._positions.rows, "total"], list(MEASURES)
        )
        bad, unsure = np.count_nonzero(np.isnan(values[:, 0])), sum(map(bool, problems))
        summary = f"{bad} of the positions cannot be valued." if bad else ""
        if unsure and not bad:
            summary = f"{unsure} of the positions have a Greek that missed its tolerance."
        return table.assign(problem=[*problems, summary])

    def errors(self, model: Model, market: Market) -> pd.DataFrame:
        """The grid's own estimates of the errors in `value`, for the American and barrier lines."""
        found = self._under(model, market).grid_errors()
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
    `valuation_date` is needed if expiries are dates.
    """
    settings = Settings(day_first=day_first, decimal=decimal)
    return Book(read_positions(load_sheets(path_or_dataframe), valuation_date, settings))
