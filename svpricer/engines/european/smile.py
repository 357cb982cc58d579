"""The model's implied vols, and prices after a parallel shift of them."""

import numpy as np

from svpricer.engines.european.valuation import Valuation
from svpricer.market.options import Options
from svpricer.market.vols import time_value_of_vol, vol_of_time_value
from svpricer.models.base import Model
from svpricer.models.black_scholes import BlackScholes
from svpricer.numerics.arrays import Flags, Floats

_SHIFTED_TOLERANCE = 1e-6  # of the forward


def nearest_vols(model: Model, options: Options, time_value: Floats) -> Floats:
    """Never NaN: a price too small for a float gives the highest vol that it could have."""
    if type(model) is BlackScholes:
        return np.full(time_value.size, model.sigma)
    ceiling = np.minimum(options.forward, options.strike)
    vols = vol_of_time_value(options, time_value.clip(1e-280 * ceiling, (1.0 - 1e-12) * ceiling))
    return np.where(np.isnan(vols), 0.0, vols)


def shifted_time_values(
    model: Model, options: Options, valuation: Valuation, rows: np.ndarray, shift: Floats
) -> tuple[Floats, Flags]:
    """Time values of options[rows] after `shift` in vol, which stops at 0; and which are in doubt.

    A shift can lift a negligible price to one that matters, so its error is carried through.
    """
    time_value, doubtful = valuation.time_value[rows], valuation.doubtful(options)[rows]
    if not shift.any():
        return time_value, doubtful
    chosen = options.subset(rows)

    def shifted(values: Floats) -> Floats:
        return time_value_of_vol(chosen, np.maximum(nearest_vols(model, options, values)[rows] + shift, 0.0))

    moved, allowed = shifted(valuation.time_value), _SHIFTED_TOLERANCE * chosen.forward
    if valuation.allowed is not None:
        allowed = np.broadcast_to(valuation.allowed, options.sign.size)[rows]
    if type(model) is not BlackScholes:
        lost = np.flatnonzero(time_value < 1e-280 * chosen.forward)  # their vols may be as low as 0
        least = time_value_of_vol(chosen.subset(lost), np.maximum(shift[lost], 0.0))
        doubtful[lost] |= moved[lost] - least > allowed[lost]
    if model.is_signed:
        doubtful |= (shift != 0.0) & (time_value >= np.minimum(chosen.forward, chosen.strike))  # no Black vol
    if valuation.error is not None:
        doubtful |= ~(shifted(valuation.time_value + valuation.error) - moved <= allowed)
    return np.where(shift == 0.0, time_value, moved), doubtful
