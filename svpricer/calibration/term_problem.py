"""The least-squares problem of a fit with a term structure."""

from dataclasses import dataclass

import numpy as np

from svpricer.calibration.objective import STEP, Problem
from svpricer.calibration.term_space import PeriodSpace, TermSpace
from svpricer.engines.european.valuation import Nearby
from svpricer.numerics.arrays import Floats


@dataclass(frozen=True)
class TermProblem(Problem):
    space: TermSpace
    smoothing: float = 0.0
    """The weight of the space's `roughness`, which settles what the quotes leave open."""

    @property
    def stopping(self) -> tuple[float, int]:
        """Periods leave flat valleys, along which further steps change no price that matters."""
        tolerance, steps = super().stopping
        return max(tolerance, 3e-4 if isinstance(self.space.inner, PeriodSpace) else 1e-7), min(steps, 30)

    def residuals(self, point: Floats) -> Floats:
        return np.r_[super().residuals(point), self.smoothing * self.space.roughness @ point]

    def jacobian(self, point: Floats) -> Floats:
        """A quote depends on the knots only through the business time at its own expiry.

        So one more set of prices gives the columns of all the knots. Under a curve of forward variance that
        holds nearly: the total up to the expiry counts for far more than the shape.
        """
        space, model = self.space, self.space.model_at(point)
        others, steps = space.neighbours(point, STEP)
        less = Nearby(model, -STEP)
        if space.curve:
            less = Nearby(model.with_params(**{space.curve: model.params[space.curve] * (1.0 - STEP)}))
        slopes = self.slopes(model, [*map(Nearby, others), less], np.r_[steps, -STEP])
        expiries, which = np.unique(self.targets.options.expiry, return_inverse=True)
        count, of_knots = which.size, np.zeros((len(slopes), space.knots.size))
        of_knots[:count] = slopes[:count, -1:] * space.accrual_slopes(point, expiries)[which]
        return np.vstack((np.hstack((slopes[:, :-1], of_knots)), self.smoothing * space.roughness))
