"""Black's formula as an engine."""

import numpy as np

from svpricer.engines.european.valuation import Request, Valuation
from svpricer.market.options import Options
from svpricer.market.vols import time_value_of_vol
from svpricer.models.black_scholes import BlackScholes
from svpricer.numerics.arrays import Floats
from svpricer.numerics.black import LOG_SQRT_2PI


def black_slopes(options: Options, deviation: Floats) -> tuple[Floats, Floats]:
    """F dV/dF and F^2 d2V/dF2 of the time value. The second is also twice its slope in total variance."""
    from scipy.special import ndtr

    forward, width = options.forward, np.maximum(deviation, 1e-100)
    d1 = np.log(forward / np.maximum(options.strike, 1e-200 * forward)) / width + 0.5 * width
    side = np.where(options.strike >= forward, 1.0, -1.0)
    second = np.where(deviation > 0.0, forward * np.exp(-0.5 * d1 * d1 - LOG_SQRT_2PI) / width, 0.0)
    return side * forward * ndtr(side * d1), second


def value_black(model: BlackScholes, options: Options, request: Request) -> Valuation:
    time_value = time_value_of_vol(options, model.sigma)
    if not (request.slopes or request.nearby):
        return Valuation(time_value, changes=np.empty((0, time_value.size)))
    slopes = np.array(black_slopes(options, model.sigma * np.sqrt(options.expiry)))
    moves = [
        other.params["sigma"] ** 2 * (1.0 + stretch) - model.sigma**2 for other, stretch, _ in request.nearby
    ]
    return Valuation(time_value, None, np.outer(moves, 0.5 * slopes[1] * options.expiry), slopes)
