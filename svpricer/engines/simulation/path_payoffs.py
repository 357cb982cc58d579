"""What barriers, Asians and forward starts pay on each path, in today's money."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from svpricer.engines.simulation.walk import Stretch
from svpricer.market.exotics import IN, Exotic
from svpricer.numerics.arrays import Floats, Integers


class Timetable(NamedTuple):
    """An element for each time, from 0."""

    forwards: Floats
    discounts: Floats
    fixings: Integers
    """The places of the dates that the contract looks at."""


class Payoffs(NamedTuple):
    values: Floats
    control: Floats
    """Something like them whose mean is 0."""


def _fixed(stretches: Iterator[Stretch], table: Timetable) -> Iterator[Floats]:
    wanted = set(table.fixings.tolist())
    for step, stretch in enumerate(stretches, start=1):
        if step in wanted:
            yield table.forwards[step] * np.exp(np.minimum(stretch.level, 100.0))


def asian(contract: Exotic, stretches: Iterator[Stretch], table: Timetable) -> Payoffs:
    mean = np.asarray(sum(_fixed(stretches, table))) / table.fixings.size
    return Payoffs(table.discounts[-1] * contract.payoff(mean), mean - table.forwards[table.fixings].mean())


def forward_start(contract: Exotic, stretches: Iterator[Stretch], table: Timetable) -> Payoffs:
    first, last = [np.array(table.forwards[0]), *_fixed(stretches, table)][-2:]
    gain, expected = (
        last - contract.strike * first,
        table.forwards[-1] - contract.strike * table.forwards[table.fixings[0]],
    )
    return Payoffs(table.discounts[-1] * np.maximum(contract.sign * gain, 0.0), gain - expected)


def barrier(contract: Exotic, stretches: Iterator[Stretch], table: Timetable) -> Payoffs:
    """With no fixings it is watched all the time, through the chance that a Brownian bridge stays clear."""
    side, edges = np.sign(contract.style), np.log(contract.barrier / table.forwards)
    is_continuous, wanted = not table.fixings.size, set(table.fixings.tolist())
    alive = np.array(float(not contract.is_hit(table.forwards[0])))
    gap, level, paid = np.maximum(side * edges[0], 0.0), np.zeros(1), 1.0 - alive
    for step, (before_jumps, variance, level) in enumerate(stretches, start=1):
        if is_continuous or step in wanted:
            kept, discount = side * (edges[step] - level) > 0.0, table.discounts[step]
            if is_continuous:
                ahead = np.maximum(side * (edges[step] - before_jumps), 0.0)
                kept = kept * -np.expm1(-2.0 * gap * ahead / (variance + 1e-100))
                gap, discount = (
                    np.maximum(side * (edges[step] - level), 0.0),
                    table.discounts[step - 1 : step + 1].mean(),
                )
            alive, paid = alive * kept, paid + discount * alive * (1.0 - kept)
    spots = table.forwards[-1] * np.exp(np.minimum(level, 100.0))
    payoff = table.discounts[-1] * contract.payoff(spots)
    if abs(contract.style) == IN:
        values = (1.0 - alive) * payoff + alive * table.discounts[-1] * contract.rebate
    else:
        values = alive * payoff + paid * contract.rebate
    return Payoffs(values, spots - table.forwards[-1])
