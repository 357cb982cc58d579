"""A book's value and Greeks by line, and its P&L under scenarios."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from svpricer.engines.events import with_event
from svpricer.engines.lines import Lines, Sorted
from svpricer.engines.pricer import MEASURES, NO_MOVE, Moves
from svpricer.errors import InputError
from svpricer.market.carry import Carry
from svpricer.models.base import Model
from svpricer.numerics.arrays import Floats, Integers
from svpricer.risk.positions import Position
from svpricer.risk.shifts import Movable, Scenario, Shifts, shifted_model

_EVENT_STEP = 0.1
EXPLAINED_BY = ("delta", "gamma", "vega", "vanna", "volga", "theta", "rho", "parameters")
SCENARIO_COLUMNS = ("pnl", "explained", "unexplained", *EXPLAINED_BY)


class State(NamedTuple):
    """One underlying's model and market."""

    model: Model
    carry: Carry


States = State | Mapping[str, State]
"""For a book with one underlying, or by name. The name "" is for the lines that name none."""


class Holdings:
    """Positions as columns. They do not depend on the model or the market."""

    def __init__(self, positions: Sequence[Position]) -> None:
        self.positions, self.quantity = positions, np.array([each.quantity for each in positions])
        self.rows, self.problems = [each.row for each in positions], [each.problem for each in positions]
        places: dict[str, list[int]] = {}
        for place, each in enumerate(positions):
            places.setdefault(each.underlying, []).append(place)
        self.underlyings = [name for name in places if name]
        self.parts = {
            name: (np.array(own), Sorted([positions[at].contract for at in own]))
            for name, own in places.items()
        }

    def matched(self, states: States) -> dict[str, tuple[str, State]]:
        """For each of `parts`, the name of its underlying and its state."""
        named = self.underlyings
        if isinstance(states, State):
            if len(named) > 1:
                raise InputError(
                    f"The book covers several underlyings ({', '.join(sorted(named)[:5])}); "
                    "give each its own model and market, or keep one."
                )
            return dict.fromkeys(self.parts or [""], (named[0] if named else "", states))
        if missing := [name for name in named if name not in states]:
            raise InputError(
                f"The book has lines on {', '.join(missing[:5])}, but there is a model and a market only for "
                f"{', '.join(filter(None, states)) or 'none'}."
            )
        found = {name: (name, states[name]) for name in named}
        if "" in self.parts:
            if "" not in states and len(states) != 1:
                raise InputError(f"Row {self.rows[self.parts[''][0][0]]} must name its underlying.")
            state = states.get("") or next(iter(states.values()))
            found[""] = next((name for name in states if name and states[name] is state), ""), state
        return found


class _Part:
    """The lines on one underlying."""

    def __init__(
        self, name: str, state: State, places: Integers, contracts: Sorted, quantity: Floats
    ) -> None:
        self.name, self.places, self._quantity, self.model = name, places, quantity[places], state.model
        self.lines = Lines(*state, contracts)

    def table(self, column: int) -> Floats:
        """[line, measure]: one part of the `Figures`."""
        return np.transpose([self.lines.measures[name][column] for name in MEASURES])

    def per_unit(self) -> Floats:
        doubtful = self.table(2) > 0.0
        return np.where(doubtful | doubtful[:, :1], np.nan, self.table(0))

    def _with_events(self, model: Model, times: Sequence[float], variances: Floats) -> Model:
        for time, variance in zip(times, variances.tolist(), strict=True):
            model = with_event(model, time, variance, self.lines.carry.forward(time))
        return model

    def _event_slope(self, time: float, variance: float) -> float:
        """The derivative in an event's variance, by steps towards one that is known to be allowed."""
        step = _EVENT_STEP * variance
        models = (self._with_events(self.model, [time], np.array([n * step])) for n in (1, 2, 3))
        values = [self.lines.values(model, NO_MOVE, self._quantity)[0] for model in models]
        return float(np.dot([-2.5, 4.0, -1.5], values)) / step

    def profit(self, shifts: Shifts) -> Floats:
        """By full revaluation; NaN for a scenario in which a price missed its tolerance."""
        # The first scenario is today, so that one which moves nothing gives exactly 0.
        table = np.column_stack(
            (shifts.spot, shifts.time, shifts.rate, shifts.vol, shifts.parameters, shifts.events)
        )
        table = np.vstack((np.zeros(table.shape[1]), table))
        self.lines.require_affordable(table)
        values, (models, which) = np.zeros(len(table)), np.unique(table[:, 4:], axis=0, return_inverse=True)
        count = len(self.model.params)
        for index, moved in enumerate(models):
            rows = which.ravel() == index
            model = self._with_events(
                shifted_model(self.model, moved[:count]), shifts.event_times, moved[count:]
            )
            values[rows] = self.lines.values(model, Moves(*table[rows, :4].T), self._quantity)
        return values[1:] - values[0]

    def explained(self, shifts: Shifts) -> Floats:
        """[scenario, part]: the terms of Taylor's series, in the order of EXPLAINED_BY."""
        move, vol = self.lines.carry.spot * shifts.spot, shifts.vol
        sizes = (move, 0.5 * move**2, vol, move * vol, 0.5 * vol**2, shifts.time, shifts.rate)
        totals = dict(zip(MEASURES, self._quantity @ self.per_unit(), strict=True))
        parts = [  # a Greek that is in doubt spoils only the scenarios that need it
            np.where(size != 0.0, size * totals[name], 0.0)
            for name, size in zip(EXPLAINED_BY, sizes, strict=False)
        ]
        moved = [
            (self.lines.sensitivity(name, size[np.abs(size).argmax()], self._quantity), size)
            for name, size in zip(self.model.params, shifts.parameters.T, strict=True)
            if size.any()
        ]
        moved += [
            (self._event_slope(time, size[np.abs(size).argmax()]), size)
            for time, size in zip(shifts.event_times, shifts.events.T, strict=True)
            if size.any()
        ]
        parts.append(sum((np.where(size != 0.0, size * slope, 0.0) for slope, size in moved), 0.0 * move))
        return np.column_stack(parts) + 0.0 * totals["value"]  # a price in doubt spoils them all


class Revaluation:
    """Positions, each under the model and market of its underlying."""

    def __init__(self, holdings: Holdings, states: States) -> None:
        matched, size = holdings.matched(states), len(holdings.rows)
        self.holdings, self.rows, self.problems = holdings, holdings.rows, list(holdings.problems)
        """`problems` says why each line cannot be valued at all, or ""."""
        self._parts = [_Part(*matched[key], *part, holdings.quantity) for key, part in holdings.parts.items()]
        self.underlyings, self.spots = np.full(size, "", object), np.zeros(size)
        others = (
            {} if isinstance(states, State) else {name: each.model for name, each in states.items() if name}
        )
        self.movable = Movable(others | {name: state.model for name, state in matched.values()})
        for part in self._parts:
            self.underlyings[part.places], self.spots[part.places] = part.name, part.lines.carry.spot
            for place, problem in part.lines.refusals.items():
                self.problems[part.places[place]] = str(problem)

    @property
    def has_several(self) -> bool:
        """Whether it has several underlyings, whose plain Greeks must not be added."""
        return len({part.name for part in self._parts}) > 1

    def expiries(self) -> Floats:
        """In years; NaN for a line that cannot be valued."""
        found = np.zeros(len(self.rows))
        for part, (_, contracts) in zip(self._parts, self.holdings.parts.values(), strict=True):
            own = contracts.on(part.lines.carry.calendar).contracts
            found[part.places] = [each.expiry if each else np.nan for each in own]
        return found

    def lines(self) -> tuple[Floats, list[str]]:
        """[line, measure], times the quantity; and each line's problem.

        A line with a problem is NaN throughout, or just in those Greeks that missed their tolerance.
        """
        figures, problems = np.zeros((len(self.rows), len(MEASURES))), list(self.problems)
        for part in self._parts:
            figures[part.places] = part.per_unit()
            for place in np.flatnonzero(part.table(2).any(axis=1)).tolist():
                problems[part.places[place]] = part.lines.doubt(place)
        return self.holdings.quantity[:, None] * figures + 0.0, problems

    def errors(self) -> dict[int, list[float]]:
        """By row, in the order of MEASURES: the estimated errors of the lines whose Greeks have any."""
        errors = np.zeros((len(self.rows), len(MEASURES)))
        for part in self._parts:
            errors[part.places] = np.abs(self.holdings.quantity[part.places, None]) * part.table(1)
        has_errors = np.asarray(np.nan_to_num(errors[:, 1:], nan=0.0, posinf=1.0).any(axis=1))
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

    def profit(self, scenarios: Sequence[Scenario]) -> Floats:
        self.require_whole()
        parts = (part.profit(self.movable.shifts(part.name, scenarios)) for part in self._parts)
        return sum(parts, np.zeros(len(scenarios)))

    def explained(self, scenarios: Sequence[Scenario]) -> Floats:
        """[scenario, part]. The parts are money, so those of different underlyings add up."""
        self.require_whole()
        parts = (part.explained(self.movable.shifts(part.name, scenarios)) for part in self._parts)
        return sum(parts, np.zeros((len(scenarios), len(EXPLAINED_BY))))

    def scenario_table(self, scenarios: Sequence[Scenario]) -> Floats:
        """[scenario, column], in the order of SCENARIO_COLUMNS."""
        profit, parts = self.profit(scenarios), self.explained(scenarios)
        return np.column_stack((profit, parts.sum(axis=1), profit - parts.sum(axis=1), parts))
