"""What a scenario may move, and by how much."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from svpricer.errors import InputError, choice
from svpricer.market.curve import EXPIRY
from svpricer.models.base import Model
from svpricer.models.steps import Steps, split_label, time_label
from svpricer.numerics.arrays import FINITE, Domain, Floats

MOST_SCENARIOS = 100_000
_EVENT = "event"
_EVENT_MOVE = Domain(-1.0, 1.0, hint="use decimals: a move of 5% is 0.05")
_MARKET_SHIFTS = {
    "spot": Domain(-1.0, 4.0, open_low=True, hint="use a relative move: -10% is -0.1"),
    "vol": Domain(-1.0, 1.0, open_low=True, open_high=True, hint="use decimals: 5 points is 0.05"),
    "time": Domain(0.0, EXPIRY.high, hint=EXPIRY.hint),
    "days": Domain(0.0, 365.0 * EXPIRY.high),
    "rate": Domain(-0.25, 0.25, open_low=True, open_high=True, hint="use decimals: 100 basis points is 0.01"),
}


class Shifts(NamedTuple):
    """Arrays with an element for each scenario. The spot moves relatively; the others are added."""

    spot: Floats
    vol: Floats
    time: Floats
    rate: Floats
    parameters: Floats
    """[scenario, parameter], in the model's order."""
    event_times: tuple[float, ...]
    events: Floats
    """[scenario, event]: the variance that is added at each of those times."""


Scenario = Mapping[str, float]


class Movable:
    """What can move under some models, by underlying. "spot" moves every spot, and "SPX spot" just one.

    "event@30d" adds an event in 30 days, whose return has the shift as its standard deviation. A negative
    shift takes such an event out.
    """

    def __init__(self, models: Mapping[str, Model]) -> None:
        self._models = models
        self._moves: dict[str, tuple[str, list[str]]] = {}
        """For each name that a scenario may use, what it moves and of which underlyings."""
        for underlying, model in models.items():
            for name in (*_MARKET_SHIFTS, *model.params, _EVENT + "@"):
                self._moves.setdefault(name, (name, []))[1].append(underlying)
                if underlying and name not in ("time", "days"):
                    self._moves[f"{underlying.lower()} {name}"] = name, [underlying]

    def name(self, text: object) -> str:
        text = " ".join(text.lower().split()) if isinstance(text, str) else text
        if isinstance(text, str) and (head := text.partition("@")[0].rstrip() + "@") in self._moves:
            if (time := split_label(text)[1]) is None:
                raise InputError(f"{text} needs its time, as in {head}30d for an event in 30 days.")
            return head + time_label(time)
        if not isinstance(text, str) or text not in self._moves:
            known = [name.replace("@", "@30d") for name in self._moves]
            choice("What a scenario moves", text, sorted(known, key=lambda name: " " in name)[:40])
        moved, owners = self._moves[str(text)]
        if moved not in _MARKET_SHIFTS and len({self._models[each].name for each in owners}) > 1:
            raise InputError(
                f"{moved} is a parameter of different models; say whose it is, as in '{owners[0]} {moved}'."
            )
        return str(text)

    def size(self, name: str, size: object) -> float:
        """`name` has been checked."""
        if "@" in name:
            return _EVENT_MOVE.number(f"The shift of {name}", size)
        moved, owners = self._moves[name]
        number = _MARKET_SHIFTS.get(moved, FINITE).number(f"The shift of {name}", size)
        for model in (self._models[each] for each in owners if moved not in _MARKET_SHIFTS):
            parameter = next(each for each in model.parameters() if each.name == moved)
            shifted = model.params[moved] + number
            for value in shifted.values if isinstance(shifted, Steps) else [shifted]:
                parameter.checked(f"{name} after its shift of {number:g}", value)
        return number

    def scenario(self, scenario: object) -> dict[str, float]:
        if not isinstance(scenario, Mapping):
            raise InputError("A scenario must be a dict of shifts, such as {'spot': -0.1, 'vol': 0.05}.")
        named = {self.name(key): size for key, size in scenario.items()}
        return {name: self.size(name, size) for name, size in named.items()}

    def shifts(self, underlying: str, scenarios: Sequence[Scenario]) -> Shifts:
        """From scenarios that have been checked. An underlying's own shift replaces that of all."""
        used = {name.partition("@")[2] for each in scenarios for name in each if "@" in name}
        events = sorted((split_label(label := f"{_EVENT}@{time}")[1] or 0.0, label) for time in used)
        plain = (*_MARKET_SHIFTS, *self._models[underlying].params)
        names = [(f"{underlying.lower()} {n}", n) for n in (*plain, *(label for _, label in events))]
        rows = [[each.get(own, each.get(name, 0.0)) for own, name in names] for each in scenarios]
        table = np.array(rows).reshape(-1, len(names))
        market, parameters, moves = np.split(table, [len(_MARKET_SHIFTS), len(plain)], axis=1)
        (spot, vol, time, days, rate), times = market.T, tuple(time for time, _ in events)
        return Shifts(spot, vol, time + days / 365.0, rate, parameters, times, moves * np.abs(moves))


def shifted_model(model: Model, shifts: Floats) -> Model:
    moved = {name: x + shift for (name, x), shift in zip(model.params.items(), shifts.tolist(), strict=True)}
    return model.with_params(**moved) if shifts.any() else model


def ladder_scenarios(
    down: tuple[str, Sequence[float]], across: tuple[str, Sequence[float]]
) -> list[Scenario]:
    """Row by row. Each axis is a name and its shifts, both checked."""
    if down[0] == across[0] or {down[0], across[0]} == {"time", "days"}:
        raise InputError(f"Both sides of the ladder move {down[0]}; choose two different things.")
    if len(down[1]) * len(across[1]) > MOST_SCENARIOS:
        raise InputError(f"The ladder is past the limit of {MOST_SCENARIOS:,} cells.")
    return [{down[0]: row, across[0]: column} for row in down[1] for column in across[1]]
