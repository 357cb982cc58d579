"""The short-maturity decomposition for alpha-RFSV (Merino, Pospisil, Sobotka, Sottinen and Vives)."""

import numpy as np

from svpricer.engines.approximations.bounds import within_bounds
from svpricer.engines.european.valuation import Valuation
from svpricer.engines.volterra.moments import covariations
from svpricer.market.options import Options
from svpricer.market.vols import time_value_of_vol
from svpricer.models.volterra import VolterraModel


def rough_decomposition(model: VolterraModel, options: Options) -> Valuation:
    """BS + U Lambda Gamma BS + R Gamma^2 BS, at the fair variance."""
    (forward, _, strike, expiry, _), (times, at) = options, np.unique(options.expiry, return_inverse=True)
    moments = np.reshape([covariations(model, time) for time in times], (-1, 2))[at]
    skew, spread = 0.5 * model.correlations()[0] * moments[:, 0], 0.125 * moments[:, 1]
    vol = np.sqrt(model.expected_variance(times))[at]
    deviation = vol * np.sqrt(expiry)
    d1 = np.log(forward / strike) / deviation + 0.5 * deviation
    gamma = forward * np.exp(-0.5 * d1 * d1) / (np.sqrt(2.0 * np.pi) * deviation)
    correction = gamma * (
        skew * (1.0 - d1 / deviation) + spread * (d1 * (d1 - deviation) - 1.0) / deviation**2
    )
    return within_bounds(
        options, time_value_of_vol(options, vol) + np.where(deviation > 0.0, correction, 0.0)
    )
