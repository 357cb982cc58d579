"""Perello's expansion of expOU in Hermite polynomials (equation 52). Its derivatives are 53 and 42."""

import numpy as np
from scipy.special import gammainc, ndtr

from svpricer.engines.approximations.bounds import within_bounds
from svpricer.engines.european.valuation import Valuation
from svpricer.market.options import Options
from svpricer.market.vols import time_value_of_vol
from svpricer.models.exp_ou import ExpOU
from svpricer.numerics.arrays import Floats
from svpricer.numerics.decay import mean_accrual, mean_decay
from svpricer.numerics.quadrature import mean_over_time


def hermite(model: ExpOU, options: Options) -> Valuation:
    """The paper's brackets in 39 and 40 are written as means over time, which hold at alpha = 0."""
    (m, alpha, k, rho, z0), (forward, _, strike, expiry, _) = model.params.values(), options

    def echo(time: Floats) -> Floats:
        reversion = np.maximum(alpha * time, 1e-100)
        return time * time * gammainc(2.0, reversion) / reversion**2

    def fourth(time: Floats) -> Floats:
        return (time * mean_decay(alpha * time)) ** 2 + rho * rho * echo(time)

    level = z0 * m * m * expiry * mean_decay(alpha * expiry)
    skew = rho * m**3 * k * (expiry * expiry * mean_accrual(alpha * expiry) + z0 * echo(expiry))
    tails = 0.5 * m**4 * k * k * expiry * mean_over_time(fourth, expiry) + 0.5 * level * level
    with np.errstate(all="ignore"):
        deviation = m * np.sqrt(expiry)
        d2 = np.log(forward / strike) / deviation - 0.5 * deviation
        bracket = (
            tails * (d2 * d2 - 1.0) / deviation**2 - (skew + tails) * d2 / deviation + level + skew + tails
        )
        bump = strike * np.exp(-0.5 * d2 * d2) / (np.sqrt(2.0 * np.pi) * deviation) * bracket
        correction = (level + skew + tails) * forward * ndtr(d2 + deviation) + bump
    return within_bounds(options, time_value_of_vol(options, m) + correction)
