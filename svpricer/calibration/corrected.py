"""A costly problem's sketch, corrected so that it agrees with the problem at one point.

This is the additive correction of Alexandrov, Dennis, Lewis and Torczon (1998). A whole descent on it costs
less than one set of true prices, and it bends with the valleys, which the true Jacobian alone does not.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from svpricer.calibration.objective import Best, Problem
from svpricer.calibration.space import Space
from svpricer.engines.european.valuation import SKETCH
from svpricer.numerics.arrays import Floats


class Corrected(NamedTuple):
    sketch: Problem
    centre: Floats
    offset: Floats
    """What the sketch's residuals lack at the centre."""
    tilt: Floats
    """And what its Jacobian lacks; zeros if the true one is not known."""

    @classmethod
    def at(cls, problem: Problem, centre: Floats, residuals: Floats, jacobian: Floats | None) -> "Corrected":
        sketch = replace(problem, tolerance=SKETCH, best=Best())
        if jacobian is None:
            return cls(
                sketch, centre, residuals - sketch.residuals(centre), np.zeros((residuals.size, centre.size))
            )
        own, slopes = sketch.linearised(centre)
        return cls(sketch, centre, residuals - own, jacobian - slopes)

    @property
    def space(self) -> Space:
        return self.sketch.space

    def products(self, point: Floats) -> Floats:
        """As `Problem.products`."""
        residuals, jacobian = self.sketch.linearised(point)
        both = np.c_[residuals + self.offset + self.tilt @ (point - self.centre), jacobian + self.tilt]
        return both.T @ both
