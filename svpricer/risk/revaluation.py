"""A book's value and Greeks by line, and its P&L under scenarios."""

from collections.abc import Sequence

import numpy as np

from svpricer.engines.lines import Lines
from svpricer.engines.pricer import MEASURES, Moves
from svpricer.errors import InputError
from svpricer.market.carry import Carry
from svpricer.models.base import Model
from svpricer.numerics.arrays import Floats
from svpricer.risk.positions import Position
from svpricer.risk.shifts import Shifts, shifted_model

EXPLAINED_BY = ("delta", "gamma", "vega", "vanna", "volga", "theta", "rho", "parameters")
SCENARIO_COLUMNS = ("pnl", "explained", "unexplained", *EXPLAINED_BY)


class Revaluation:
    """Positions under one model and market."""

    def __init__(self, positions: Sequence[Position], model: Model, carry: Carry) -> None:
        self.model, self._lines = model, Lines(model, carry, [each.contract for each in positions])
        self.rows, self._quantity = (
            [each.row for each in positions],
            np.array([each.quantity for each in positions]),
        )
        self.problems = [
            str(self._lines.refusals.get(place, each.problem)) for place, each in enumerate(positions)
        ]
        """Why each line cannot be valued at all, or ""."""

    def _table(self, column: int) -> Floats:
        """[line, measure]: one part of the `Figures`."""
        return np.transpose([self._lines.measures[name][column] for name in MEASURES])

    def _per_unit(self) -> Floats:
        doubtful = self._table(2) > 0.0
        return np.where(doubtful | doubtful[:, :1], np.nan, self._table(0))

    def lines(self) -> tuple[Floats, list[str]]:
        """[line, measure], times the quantity; and each line's problem.

        A line with a problem is NaN throughout, or just in those Greeks that missed their tolerance.
        """
        problems = list(self.problems)
        for place in np.flatnonzero(self._table(2).any(axis=1)).tolist():
            problems[place] = self._lines.doubt(place)
        return self._quantity[:, None] * self._per_unit() + 0.0, problems

    def errors(self) -> dict[int, list[float]]:
        """By row, in the order of MEASURES: the estimated errors of the lines whose Greeks have any."""
        errors = np.abs(self._quantity[:, None]) * self._table(1)
        has_errors = np.nan_to_num(errors[:, 1:], nan=0.0, posinf=1.0).any(axis=1)
        return {
            row: line for row, line, has in zip(self.rows, errors.tolist(), has_errors, strict=True) if has
        }

    def require_whole(self, problems: list[str] | None = None) -> None:
        """A total is never given without one of its lines."""
        listed = zip(self.rows, problems or self.problems, strict=True)
        if bad := [
            f"The position in row {row} cannot be valued. {problem}" for row, problem in listed if problem
        ]:
            raise InputError(bad[0] + (f" {len(bad) - 1} more have problems." if len(bad) > 1 else ""))

    def profit(self, shifts: Shifts) -> Floats:
        """By full revaluation; NaN for a scenario in which a price missed its tolerance."""
        self.require_whole()
        # The first scenario is today, so that one which moves nothing gives exactly 0.
        table = np.column_stack((shifts.spot, shifts.time, shifts.rate, shifts.vol, shifts.parameters))
        table = np.vstack((np.zeros(table.shape[1]), table))
        for column, (name, level) in enumerate(self.model.params.items(), start=4):
            if name in self.model.maturities:
                table[:, column] = np.maximum(table[:, column] - table[:, 1], -level) + 1e-11
        self._lines.require_affordable(table)
        values, (models, which) = np.zeros(len(table)), np.unique(table[:, 4:], axis=0, return_inverse=True)
        for index, moved in enumerate(models):
            rows = which.ravel() == index
            values[rows] = self._lines.values(
                shifted_model(self.model, moved), Moves(*table[rows, :4].T), self._quantity
            )
        return values[1:] - values[0]

    def explained(self, shifts: Shifts) -> Floats:
        """[scenario, part]: the terms of Taylor's series, in the order of EXPLAINED_BY."""
        self.require_whole()
        move, vol = self._lines.carry.spot * shifts.spot, shifts.vol
        sizes = (move, 0.5 * move**2, vol, move * vol, 0.5 * vol**2, shifts.time, shifts.rate)
        totals = dict(zip(MEASURES, self._quantity @ self._per_unit(), strict=True))
        parts = [  # a Greek that is in doubt spoils only the scenarios that need it
            np.where(size != 0.0, size * totals[name], 0.0)
            for name, size in zip(EXPLAINED_BY, sizes, strict=False)
        ]
        moved = [
            (self._lines.sensitivity(name, size[np.abs(size).argmax()], self._quantity), size)
            for name, size in zip(self.model.params, shifts.parameters.T, strict=True)
            if size.any()
        ]
        parts.append(sum((np.where(size != 0.0, size * slope, 0.0) for slope, size in moved), 0.0 * move))
        return np.column_stack(parts) + 0.0 * totals["value"]  # a price in doubt spoils them all

    def scenario_table(self, shifts: Shifts) -> Floats:
        """[scenario, column], in the order of SCENARIO_COLUMNS."""
        profit, parts = self.profit(shifts), self.explained(shifts)
        return np.column_stack((profit, parts.sum(axis=1), profit - parts.sum(axis=1), parts))
