"""Implied volatilities of models."""

import numpy as np

from svpricer.engines.european.methods import value
from svpricer.engines.european.valuation import Valuation
from svpricer.market.options import Options
from svpricer.market.vols import vega_of_vol, vol_of_time_value
from svpricer.models.base import Model
from svpricer.models.black_scholes import BlackScholes
from svpricer.numerics.arrays import Floats
from svpricer.numerics.implied import SMALLEST_SHARE

_LOOSEST_MODEL_PRICE = 1e-4  # relative error; a vol's own is smaller still


def vol_of_model(model: Model, options: Options, method: str | None = None) -> Floats:
    """From the out-of-the-money price, which has the most digits; NaN where even that has too few."""
    if type(model) is BlackScholes and method is None:
        return np.where((options.expiry > 0.0) & (options.strike > 0.0), model.sigma, np.nan)
    return vol_of_valuation(value(model, options, method), options)


def vol_of_valuation(found: Valuation, options: Options) -> Floats:
    ceiling = np.minimum(options.forward, options.strike)
    time_value, gap = found.time_value, ceiling - found.time_value
    known = (time_value > SMALLEST_SHARE * ceiling) & (gap > 1e-8 * ceiling)
    vol = vol_of_time_value(options, time_value)
    if found.error is not None:
        allowed = _LOOSEST_MODEL_PRICE * np.minimum(time_value, gap)
        if found.vol_tolerance:
            with np.errstate(all="ignore"):
                allowed = np.minimum(found.vol_tolerance * vega_of_vol(options, vol), 0.5 * time_value)
        known &= found.error <= allowed
    return np.where(known, vol, np.nan)
