"""Linear equations in time whose matrix is tridiagonal."""

import math

import numpy as np

from svpricer.numerics.arrays import Floats

# The (1, 2) Pade approximant of exp(z) is 2 Re(residue / (z - pole)). It is L-stable and of the third order.
_POLE = complex(2.0, math.sqrt(2.0))
_RESIDUE = (6.0 + 2.0 * _POLE) / (2j * _POLE.imag)


def evolved(bands: Floats, values: Floats, span: float, steps: int, source: Floats | float = 0.0) -> Floats:
    """u after `span`, where du/dt = A u + source and `bands` lie below, on and above the diagonal of A."""
    from scipy.linalg.lapack import zgttrf, zgttrs

    below, on, above = bands * complex(step := span / steps)
    factors = zgttrf(below[1:], on - _POLE, above[:-1])[:5]
    for _ in range(steps):
        values = 2.0 * np.real(_RESIDUE * zgttrs(*factors, values + step / _POLE * source)[0])
    return values
