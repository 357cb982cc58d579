"""`add_event`: a known date on which the price will move, such as that of an earnings report."""

import math
from typing import Any

import numpy as np

from svpricer.engines.events import MOVE, with_event
from svpricer.market.market import Market, checked_market, years_in
from svpricer.models.base import Model
from svpricer.models.registry import checked_model
from svpricer.numerics.arrays import POSITIVE


def add_event(
    model: Model, when: Any, move: float, from_move: float = 0.0, market: Market | None = None
) -> Model:
    """The model with an event whose return has the standard deviation `move`, such as 0.05.

    The event falls in the day that ends `when`, which is years, a tenor, or a date if the `market` has a
    valuation date. At the money, the total implied variance up to then rises by move^2 - from_move^2. So
    `from_move` is for an event that the model has already: give it to resize that, or with a `move` of 0 to
    take it out. A model whose volatility depends on the level of the price needs the `market`.

    >>> import svpricer as sv
    >>> model = sv.add_event(sv.BlackScholes(0.2), 0.1, move=0.05)
    >>> round(float(sv.fair_variance(model, 0.25)), 6)
    0.05
    """
    time = POSITIVE.number("when", np.asarray(years_in(market, "when", when)).tolist())
    forward = math.nan if market is None else float(checked_market(market, signed=True).forward(time))
    variance = MOVE.number("move", move) ** 2 - MOVE.number("from_move", from_move) ** 2
    return with_event(checked_model(model), time, variance, forward)
