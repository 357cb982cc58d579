"""Hagan's expansions of SABR's implied vol: lognormal (2.17) and normal (A.67)."""

from typing import Any

import numpy as np

from svpricer.engines.european.valuation import Valuation
from svpricer.market.options import Options
from svpricer.market.vols import time_value_of_vol
from svpricer.models.sabr import SABR
from svpricer.numerics.arrays import Floats
from svpricer.numerics.bachelier import bachelier_time_value
from svpricer.numerics.decay import mean_decay

QUOTES = ("lognormal", "normal")
NO_VOL = (
    "Hagan's expansion gives no positive vol here. It needs a positive forward and strike (or beta 0 "
    "and a normal "
    "vol), and fails where nu^2 x expiry is large. The default method gives the true price."
)


def _z_over_x(z: Floats, rho: float) -> Floats:
    """x(z) is odd under a change of both signs, so take the side on which nothing cancels."""
    side = np.where(z >= rho, 1.0, -1.0)
    z, lean = side * z, side * rho
    root = np.sqrt((z - lean) ** 2 + (1.0 - rho) * (1.0 + rho))
    slope = (root + z - lean + (1.0 - lean)) / ((root + 1.0) * (1.0 - lean))
    return np.where(np.abs(z) < 1e-100, 1.0, z / np.log1p(z * slope))


def hagan_vol(model: SABR, forward: Any, strike: Any, expiry: Any, quote: str) -> Floats:
    """NaN where the expansion is not positive."""
    alpha, beta, nu, rho = model.params.values()
    alpha, power, ageing = max(alpha, 1e-100), 1.0 - beta, (2.0 - 3.0 * rho * rho) * nu * nu / 24.0
    with np.errstate(all="ignore"):
        middle, distance = np.sqrt(forward) * np.sqrt(strike), np.log(np.divide(forward, strike))
        local = alpha / middle**power
        if quote == "lognormal":
            bent = (power * distance) ** 2
            level = local / (1.0 + bent / 24.0 + bent * bent / 1920.0) * _z_over_x(nu * distance / local, rho)
            ageing = ageing + (power * local) ** 2 / 24.0 + rho * beta * nu * local / 4.0
        elif beta == 0.0:
            level = alpha * _z_over_x(nu * np.subtract(forward, strike) / alpha, rho)
        else:
            level = alpha * np.power(forward, beta) * mean_decay(distance) / mean_decay(power * distance)
            level = level * _z_over_x(nu * (forward - strike) / (alpha * middle**beta), rho)
            ageing = ageing - beta * (2.0 - beta) * local**2 / 24.0 + rho * beta * nu * local / 4.0
        vol = level * (1.0 + ageing * expiry)
    return np.where((vol > 0.0) & (vol < np.inf), vol, np.nan)


def _valued(model: SABR, options: Options, quote: str) -> Valuation:
    forward, _, strike, expiry, _ = options
    is_settled = (expiry == 0.0) | ((strike == 0.0) & (not model.is_signed))
    vol = np.where(is_settled, 0.0, hagan_vol(model, forward, strike, expiry, quote))
    known = np.nan_to_num(vol)
    found = (
        time_value_of_vol(options, known)
        if quote == "lognormal"
        else bachelier_time_value(forward, strike, known * np.sqrt(expiry))
    )
    return Valuation(
        np.where(known > 0.0, found, 0.0), np.where(np.isnan(vol), np.inf, 0.0), reason=NO_VOL, refuses=True
    )


def lognormal(model: SABR, options: Options) -> Valuation:
    return _valued(model, options, "lognormal")


def normal(model: SABR, options: Options) -> Valuation:
    return _valued(model, options, "normal")
