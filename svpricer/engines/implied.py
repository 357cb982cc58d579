"""Implied volatilities of models."""

import numpy as np

from svpricer.engines.methods import value
from svpricer.market.contracts import Contracts
from svpricer.market.vols import vol_of_time_value
from svpricer.models.base import Model
from svpricer.models.black_scholes import BlackScholes
from svpricer.numerics.arrays import Floats
from svpricer.numerics.implied import SMALLEST_SHARE

_LOOSEST_MODEL_PRICE = 1e-4  # relative error; a vol's own is smaller still


def vol_of_model(model: Model, contracts: Contracts, method: str | None = None) -> Floats:
    """From the out-of-the-money price, which has the most digits; NaN where even that has too few."""
    if type(model) is BlackScholes and method is None:
        return np.where((contracts.expiry > 0.0) & (contracts.strike > 0.0), model.sigma, np.nan)
    time_value, error = value(model, contracts, method)[:2]
    ceiling = np.minimum(contracts.forward, contracts.strike)
    gap = ceiling - time_value
    known = (time_value > SMALLEST_SHARE * ceiling) & (gap > 1e-8 * ceiling)
    if error is not None:
        known &= error <= _LOOSEST_MODEL_PRICE * np.minimum(time_value, gap)
    return np.where(known, vol_of_time_value(contracts, time_value), np.nan)
