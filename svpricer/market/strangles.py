"""From a broker's butterflies to the smile that reprices their strangles.

The broker's strangle has both its strikes, and its price, at the one vol ATM + BF. See Reiswich and Wystup,
"FX volatility smile construction" (2012).
"""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import root
from scipy.special import ndtr

from svpricer.market.deltas import DeltaQuoting
from svpricer.numerics.arrays import Floats

_TOLERANCE = 1e-9  # relative, in a strangle's price


def smile_butterflies(
    quoting: DeltaQuoting, atm: float, atm_strike: float, deltas: Floats, rr: Floats, bf: Floats
) -> Floats:
    """For one expiry, and each of its deltas. NaN if no smile gives the strangles' prices.

    Between its points, the smile is a cubic spline of ln vol in N(ln(K / F) / (ATM sqrt(T))).
    """
    signed, forward, root_time = np.array([deltas, -deltas]), quoting.forward, np.sqrt(quoting.expiry)
    phi, strikes = np.sign(signed), quoting.strike(atm + bf, signed)

    def strangles(vol: Floats) -> Floats:
        d1 = np.log(forward / strikes) / (s := vol * root_time) + 0.5 * s
        return np.asarray(phi * (forward * ndtr(phi * d1) - strikes * ndtr(phi * (d1 - s)))).sum(axis=0)

    def place(strike: Floats) -> Floats:
        return np.asarray(ndtr(np.log(strike / forward) / (atm * root_time)))

    def misses(middles: Floats) -> Floats:
        vols = middles + 0.5 * phi * rr
        x, y = place(np.append(quoting.strike(vols, signed), atm_strike)), np.log(np.append(vols, atm))
        order = np.argsort(x)
        if not (np.isfinite(x + y).all() and (np.diff(x[order]) > 0.0).all()):
            return np.ones(middles.size)
        return strangles(np.exp(CubicSpline(x[order], y[order])(place(strikes)))) / strangles(atm + bf) - 1.0

    with np.errstate(all="ignore"):
        # A start with a wing's vol at or below 0 would have no slope.
        start = np.maximum(bf, 0.5 * np.abs(rr) - 0.5 * atm)
        found = root(misses, atm + start, tol=1e-12).x
        return np.where(np.abs(misses(found)).max() < _TOLERANCE, found - atm, np.nan)
