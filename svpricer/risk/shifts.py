"""What a scenario may move, and by how much."""

import operator
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from svpricer.errors import InputError, choice
from svpricer.market.curve import EXPIRY
from svpricer.models.base import Model
from svpricer.numerics.arrays import FINITE, Domain, Floats

MOST_SCENARIOS = 100_000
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


def shift_name(model: Model, name: object) -> str:
    return choice("What a scenario moves", name, (*_MARKET_SHIFTS, *model.params))


def checked_shift(model: Model, name: str, size: object) -> float:
    """`name` is from `shift_name`."""
    number = _MARKET_SHIFTS.get(name, FINITE).number(f"The shift of {name}", size)
    for parameter in model.parameters():
        if parameter.name == name and name not in _MARKET_SHIFTS:
            parameter.checked(f"{name} after its shift of {number:g}", model.params[name] + number)
    return number


def checked_scenario(model: Model, scenario: object) -> dict[str, float]:
    if not isinstance(scenario, Mapping):
        raise InputError("A scenario must be a dict of shifts, such as {'spot': -0.1, 'vol': 0.05}.")
    named = {shift_name(model, key): size for key, size in scenario.items()}
    return {name: checked_shift(model, name, size) for name, size in named.items()}


def as_shifts(model: Model, scenarios: Iterable[Mapping[str, float]]) -> Shifts:
    """From scenarios that have been checked."""
    names = (*_MARKET_SHIFTS, *model.params)
    table = np.array([[scenario.get(name, 0.0) for name in names] for scenario in scenarios]).reshape(
        -1, len(names)
    )
    spot, vol, time, days, rate = table.T[: len(_MARKET_SHIFTS)]
    return Shifts(spot, vol, time + days / 365.0, rate, table[:, len(_MARKET_SHIFTS) :])


def shifted_model(model: Model, shifts: Floats) -> Model:
    return type(model)(*map(operator.add, model.params.values(), shifts.tolist())) if shifts.any() else model


def ladder_shifts(
    model: Model, down: tuple[str, Sequence[float]], across: tuple[str, Sequence[float]]
) -> Shifts:
    """Row by row. Each axis is a name and its shifts, both checked."""
    if down[0] == across[0] or {down[0], across[0]} == {"time", "days"}:
        raise InputError(f"Both sides of the ladder move {down[0]}; choose two different things.")
    if len(down[1]) * len(across[1]) > MOST_SCENARIOS:
        raise InputError(f"The ladder is past the limit of {MOST_SCENARIOS:,} cells.")
    return as_shifts(model, ({down[0]: row, across[0]: column} for row in down[1] for column in across[1]))
