"""Derivatives from values at a few points."""

import numpy as np

from svpricer.numerics.arrays import Floats


def taylor_weights(offsets: Floats) -> Floats:
    """Three rows, which give the value and two derivatives at 0 of the polynomial through these points."""
    unit = np.abs(offsets).max()
    weights = np.linalg.inv(np.vander(offsets / unit, increasing=True))[:3]
    return weights * [[1.0], [1.0 / unit], [2.0 / unit**2]]
