"""A book's value and Greeks by line, and its P&L under scenarios."""

from functools import cached_property

import numpy as np

from svpricer.engines.european.methods import value
from svpricer.engines.european.payoff_greeks import GREEKS, PayoffGreeks, legs_of, payoff_greeks
from svpricer.engines.european.payoffs import is_digital
from svpricer.engines.european.smile import shifted_time_values
from svpricer.engines.grid.dynamics import require_grid
from svpricer.engines.grid.greeks import Measured
from svpricer.engines.grid.pricer import GridLines
from svpricer.engines.variance.pricer import SwapLines
from svpricer.errors import InputError
from svpricer.market.curve import forward_rate
from svpricer.market.exotics import AMERICAN, BARRIER_CODES, EUROPEAN
from svpricer.market.market import Market, forward_and_discount
from svpricer.market.options import Options
from svpricer.models.base import Model
from svpricer.numerics.arrays import Flags, Floats, flattened
from svpricer.risk.positions import KINDS, UNDERLYING, VARIANCE_SWAP, Positions
from svpricer.risk.shifts import Shifts, shifted_model

MEASURES = ("value", *GREEKS)
EXPLAINED_BY = ("delta", "gamma", "vega", "vanna", "volga", "theta", "rho", "parameters")
MOST_REVALUATIONS = 20_000_000
_ROUGHEST_DIGITAL = 1e-3  # the finer rule that is used errs by about the square of this
_AT_ONCE = 200_000
_IMPRECISE = "It could not be valued to the stated accuracy; check the model for extreme values."
_PARAMETER_STEP = 1e-5  # of a scenario's shift


def _known(positions: Positions) -> Positions:
    """A line that no engine here values is refused, so that it is never taken for another kind."""
    is_known = np.isin(positions.code, list(KINDS.values())) & (
        (positions.style == EUROPEAN)
        | (np.isin(positions.style, [AMERICAN, *BARRIER_CODES.values()]) & (np.abs(positions.code) == 1.0))
    )
    is_read = np.array([not problem for problem in positions.problems], bool)
    return positions.refused(is_read & ~is_known, "A book has no way to value a position of this kind.")


def _doubts(measures: dict[str, Measured]) -> str:
    """Names the Greeks of an American or barrier line that missed their tolerance."""
    missed = [
        f"{name} is about {each.value:.4g} ± {each.error:.2g}"
        if each.error < np.inf
        else f"{name} is unknown"
        for name, each in measures.items()
        if not each.is_sound
    ]
    return f"The finest grid did not give every Greek to 1%: {', '.join(missed)}." if missed else ""


class Revaluation:
    """Positions under one model and market."""

    def __init__(self, positions: Positions, model: Model, market: Market) -> None:
        positions = _known(positions)
        if horizon := model.horizon():
            positions = positions.refused(
                positions.expiry > horizon.years,
                f"The model ends at {horizon.years:.6g} years: {horizon.reason}.",
            )
        try:
            require_grid(model, "American and barrier positions")
        except InputError as problem:
            positions = positions.refused(positions.is_gridded, str(problem))
        self.positions, self.model, self.market = positions, model, market
        self._is_gridded = positions.is_gridded
        self._gridded = GridLines(positions.subset(self._is_gridded), market)
        self._is_option = (positions.code < UNDERLYING) & ~self._is_gridded
        self._options = positions.subset(self._is_option)
        self._is_swap = positions.code == VARIANCE_SWAP
        self._swaps = SwapLines(positions.subset(self._is_swap), market)
        self._is_share = positions.code == UNDERLYING
        self._units_held = float(positions.quantity[self._is_share].sum())

    def _contracts(self, spot: Floats, time: Floats, rate: Floats) -> Options:
        """[scenario, option], flattened. An option that has expired is left with its payoff."""
        expiry = self._options.expiry - time[:, None]
        expiry[expiry < 1e-12] = 0.0
        level, market = self.market.spot * (1.0 + spot[:, None]), self.market
        forward, discount = forward_and_discount(level, market.rate, market.div_yield, expiry)
        growth = np.exp(rate[:, None] * expiry)
        columns = (forward * growth, discount / growth, self._options.strike, expiry, self._options.code)
        return Options(*(flattened(column, expiry.shape) for column in columns))

    @cached_property
    def _greeks(self) -> PayoffGreeks:
        rate, div_yield = (
            forward_rate(curve, self._options.expiry) for curve in (self.market.rate, self.market.div_yield)
        )
        today = self._contracts(*np.zeros((3, 1)))
        return payoff_greeks(self.model, today, self._options.upper_strike, self.market.spot, rate, div_yield)

    @cached_property
    def _on_grids(self) -> dict[int, dict[str, Measured]]:
        """By the line's place in the book."""
        places = np.flatnonzero(self._is_gridded).tolist()
        return dict(zip(places, self._gridded.measures(self.model), strict=True))

    @cached_property
    def _per_unit(self) -> Floats:
        """[line, measure]."""
        found = np.full((self._is_option.size, len(MEASURES)), np.nan)
        of_a_share = {"value": self.market.spot, "delta": 1.0, "min_variance_delta": 1.0}
        found[self._is_share] = [of_a_share.get(name, 0.0) for name in MEASURES]
        found[self._is_option] = np.transpose([self._greeks.greek(name) for name in ("price", *GREEKS)])
        if self._is_swap.any():
            swaps = self._swaps.measures(self.model)
            found[self._is_swap] = np.transpose([swaps[name] for name in MEASURES])
        for index, line in self._on_grids.items():
            if line["value"].is_sound:
                found[index] = [line[name].value if line[name].is_sound else np.nan for name in MEASURES]
        return found

    def _other_values(self, model: Model, moves: Floats) -> Floats:
        """Of the swaps and the options on grids. `moves` has the columns spot, time, rate and vol."""
        found = np.zeros(len(moves))
        for rows, lines in ((self._is_swap, self._swaps), (self._is_gridded, self._gridded)):
            if rows.any():
                found += lines.values(model, *moves.T) @ self.positions.quantity[rows]
        return found

    def _other_sensitivity(self, index: int, size: Floats) -> float:
        """By a small step in the direction of the scenarios, which are known to be allowed."""
        step, still = _PARAMETER_STEP * size[np.abs(size).argmax()], np.zeros((4, 1))
        moved = shifted_model(self.model, step * (np.arange(len(self.model.params)) == index))
        changes = self._gridded.changes(self.model, moved, _PARAMETER_STEP)
        change = changes @ self.positions.quantity[self._is_gridded]
        if self._is_swap.any():
            swaps = self._swaps.values(moved, *still) - self._swaps.values(self.model, *still)
            change += swaps[0] @ self.positions.quantity[self._is_swap]
        return float(change / step)

    def lines(self) -> tuple[Floats, list[str]]:
        """[line, measure], times the quantity; and each line's problem.

        A line with a problem is NaN throughout, or just in those Greeks that a grid could not resolve.
        """
        per_unit, problems = self._per_unit.copy(), list(self.positions.problems)
        is_lost = np.where(
            self._is_swap, np.isnan(per_unit).any(axis=1), self._is_gridded & np.isnan(per_unit[:, 0])
        )
        is_lost[self._is_option] = self._greeks.doubtful | np.isnan(self._greeks.greek("vega"))
        for index, line in self._on_grids.items():
            problems[index] = _doubts(line)
        for index in np.flatnonzero(is_lost).tolist():
            per_unit[index], problems[index] = np.nan, _IMPRECISE
        return self.positions.quantity[:, None] * per_unit + 0.0, problems

    def grid_errors(self) -> dict[int, list[float]]:
        """The estimated errors of American and barrier lines, by their rows, in the order of MEASURES."""
        rows, quantity = self.positions.rows, np.abs(self.positions.quantity).tolist()
        return {
            rows[index]: [quantity[index] * line[name].error for name in MEASURES]
            for index, line in self._on_grids.items()
        }

    def require_whole(self, problems: list[str] | None = None) -> None:
        """A total is never given without one of its lines."""
        listed = zip(self.positions.rows, problems or self.positions.problems, strict=True)
        if bad := [
            f"The position in row {row} cannot be valued. {problem}" for row, problem in listed if problem
        ]:
            raise InputError(bad[0] + (f" {len(bad) - 1} more have problems." if len(bad) > 1 else ""))

    def _option_values(self, model: Model, moves: Floats, vol: Floats) -> tuple[Floats, Flags]:
        """Each scenario's value of the options. Those that differ only in vol share the model's prices."""
        distinct, which = np.unique(moves, axis=0, return_inverse=True)
        count, contracts = self._options.code.size, self._contracts(*distinct.T)
        legs = legs_of(model, contracts, np.tile(self._options.upper_strike, len(distinct)))
        # Every distinct move has the same legs, so sorting by owner makes them a table.
        rows = np.argsort(legs.owner, kind="stable").reshape(len(distinct), -1)[which.ravel()]
        valuation, shift = value(model, legs.options), np.repeat(vol, rows.shape[1])
        time_value, doubtful = shifted_time_values(model, legs.options, valuation, rows.ravel(), shift)
        weight = legs.weight * self._options.quantity[legs.owner % count] * legs.options.discount
        # A settled digital is worth 0 or 1, which its legs would blur within a hair of the strike.
        settled = is_digital(contracts) & (contracts.expiry == 0.0)
        weight[settled[legs.owner]] = 0.0
        lead = np.round(contracts.forward / contracts.strike - 1.0, 12)  # 100 x 1.1 is not quite 110
        paid = np.where(settled, 0.5 + 0.5 * np.sign(contracts.sign * lead), 0.0).reshape(-1, count)
        prices = time_value.reshape(rows.shape) + legs.options.intrinsic()[rows]
        doubts = doubtful.reshape(rows.shape).sum(axis=1)
        if legs.roughness is not None:
            firsts = np.flatnonzero(np.diff(legs.owner[rows[0]], prepend=-1))
            gaps = np.add.reduceat((legs.roughness * ~settled[legs.owner])[rows] * prices, firsts, axis=1)
            doubts += (np.abs(gaps) > _ROUGHEST_DIGITAL).sum(axis=1)
        return (weight[rows] * prices).sum(axis=1) + (paid @ self._options.quantity)[
            which.ravel()
        ], doubts > 0

    def profit(self, shifts: Shifts) -> Floats:
        """By full revaluation; NaN for a scenario in which a price missed its tolerance."""
        self.require_whole()
        count = self._options.code.size
        if count * shifts.spot.size > MOST_REVALUATIONS:
            raise InputError(f"Options times scenarios are past the limit of {MOST_REVALUATIONS:,}.")
        # The first scenario is today, so that one which moves nothing gives exactly 0.
        table = np.vstack(
            (
                np.zeros(4 + shifts.parameters.shape[1]),
                np.column_stack((shifts.spot, shifts.time, shifts.rate, shifts.vol, shifts.parameters)),
            )
        )
        for column, (name, level) in enumerate(self.model.params.items(), start=4):
            if name in self.model.maturities:
                table[:, column] = np.maximum(table[:, column] - table[:, 1], -level) + 1e-11
        if self._is_gridded.any():
            self._gridded.require_affordable(table[:, 1:])
        values = np.zeros(len(table))
        models, which = np.unique(table[:, 4:], axis=0, return_inverse=True)
        for index, moved in enumerate(models if count else ()):
            group = np.flatnonzero(which.ravel() == index)
            for rows in np.array_split(group, 1 + group.size * count // _AT_ONCE):
                found, doubtful = self._option_values(
                    shifted_model(self.model, moved), table[rows, :3], table[rows, 3]
                )
                values[rows] = np.where(doubtful, np.nan, found)
        for index, moved in enumerate(models if (self._is_swap | self._is_gridded).any() else ()):
            group = which.ravel() == index
            values[group] += self._other_values(shifted_model(self.model, moved), table[group, :4])
        return values[1:] - values[0] + self._units_held * self.market.spot * shifts.spot

    def explained(self, shifts: Shifts) -> Floats:
        """[scenario, part]: the terms of Taylor's series, in the order of EXPLAINED_BY."""
        self.require_whole()
        quantity, move = self._options.quantity, self.market.spot * shifts.spot
        sizes = (
            move,
            0.5 * move**2,
            shifts.vol,
            move * shifts.vol,
            0.5 * shifts.vol**2,
            shifts.time,
            shifts.rate,
        )
        totals = dict(zip(MEASURES, self.positions.quantity @ self._per_unit, strict=True))
        parts = [  # a Greek that is in doubt spoils only the scenarios that need it
            np.where(size != 0.0, size * totals[name], 0.0)
            for name, size in zip(EXPLAINED_BY, sizes, strict=False)
        ]
        moved = [
            (quantity @ self._greeks.sensitivity(name) + self._other_sensitivity(index, size), size)
            for index, (name, size) in enumerate(zip(self.model.params, shifts.parameters.T, strict=True))
            if size.any()
        ]
        parts.append(sum((np.where(size != 0.0, size * slope, 0.0) for slope, size in moved), 0.0 * move))
        return np.column_stack(parts) + (np.nan if self._greeks.doubtful.any() else 0.0)

    def scenario_table(self, shifts: Shifts) -> Floats:
        """[scenario, column], in the order of SCENARIO_COLUMNS."""
        profit, parts = self.profit(shifts), self.explained(shifts)
        return np.column_stack((profit, parts.sum(axis=1), profit - parts.sum(axis=1), parts))


SCENARIO_COLUMNS = ("pnl", "explained", "unexplained", *EXPLAINED_BY)
