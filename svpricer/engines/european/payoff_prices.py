"""Prices of any payoff: spreads from their legs, and digitals from the slope of a call."""

import numpy as np

from svpricer.engines.european.methods import value
from svpricer.engines.european.payoffs import is_digital, split_into_legs
from svpricer.engines.european.slopes import slopes_of
from svpricer.market.options import Options
from svpricer.models.base import Model
from svpricer.numerics.arrays import Flags, Floats

_ROUNDING = 1e-10


def price_payoffs(
    model: Model, options: Options, upper: Floats | float, method: str | None
) -> tuple[Floats, Flags]:
    """Discounted prices, and which of them missed the tolerance."""
    digital, count = is_digital(options), options.sign.size
    prices, doubtful = np.empty(count), np.empty(count, bool)
    legs = split_into_legs(options.subset(~digital), np.broadcast_to(upper, count)[~digital])
    valuation = value(model, legs.options, method)
    totals = legs.total(legs.options.price(valuation.time_value))
    slack = 4.0 * legs.total(np.sign(legs.weight) * valuation.discounted_error(legs.options))
    is_arbitrage = totals < -slack - _ROUNDING * np.abs(options.forward[~digital])
    prices[~digital] = np.where(is_arbitrage, totals, np.maximum(totals, 0.0))
    doubtful[~digital] = legs.any(valuation.doubtful(legs.options)) | is_arbitrage
    if digital.any():
        digitals = options.subset(digital)
        slopes = slopes_of(model, digitals, method)
        prices[digital] = digitals.discount * slopes.probability(digitals)
        doubtful[digital] = slopes.unsure(digitals)
    return prices, doubtful
