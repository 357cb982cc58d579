"""A step that has been smoothed."""

import numpy as np

from svpricer.numerics.arrays import Floats
from svpricer.numerics.jit import kernel


@kernel
def blurred_step(values: Floats, level: float, width: float) -> Floats:
    """It rises from 0 to 1 between `level` - `width` and `level` + `width`; a negative width makes it fall.

    This is the integral of the kernel 15 (3 - 10 u^2 + 7 u^4) / 32, whose second moment is 0. So is the bias
    of the second order (Gasser, Muller and Mammitzsch, 1985).
    """
    found, scale = np.empty(values.size), 1.0 / width
    for i in range(values.size):
        u = min(max((values[i] - level) * scale, -1.0), 1.0)
        found[i] = 0.5 + u * (45.0 + u * u * (21.0 * u * u - 50.0)) / 32.0
    return found
