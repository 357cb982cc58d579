"""The logarithm of Black's call at strike 1, which does not underflow, and its inverse in the forward."""

import numpy as np

from svpricer.numerics.arrays import Floats


def log_call(log_forward: Floats, deviation: Floats | float) -> tuple[Floats, Floats]:
    """ln C, and its derivative in the log forward."""
    from scipy.special import erfcx, log_ndtr

    width = np.maximum(deviation, 1e-12)
    d1 = log_forward / width + 0.5 * width
    below = np.maximum(-d1, 0.0) / np.sqrt(2.0)
    share = np.where(  # of the forward's term that the strike's term leaves
        d1 < 0.0,
        1.0 - erfcx(below + width / np.sqrt(2.0)) / erfcx(below),
        -np.expm1(np.minimum(log_ndtr(d1 - width) - log_ndtr(d1) - log_forward, 0.0)),
    ).clip(1e-300)
    return log_forward + log_ndtr(d1) + np.log(share), 1.0 / share


def log_forward_of_call(price: Floats, deviation: Floats | float) -> Floats:
    """By Newton's method, which converges because ln C is concave."""
    wanted, found = np.log(price), np.log1p(price) + np.zeros_like(deviation)
    for _ in range(100):
        value, slope = log_call(found, deviation)
        found = found - (step := (value - wanted) / slope)
        if not (np.abs(step) > 1e-14 * (1.0 + np.abs(found))).any():
            break
    return found
