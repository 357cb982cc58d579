"""The least-squares problem of a fit with a term structure."""

from dataclasses import dataclass

import numpy as np

from svpricer.calibration.objective import STEP, Problem, Stopping
from svpricer.calibration.term_space import PeriodSpace, TermSpace
from svpricer.engines.european.valuation import Nearby
from svpricer.numerics.arrays import Floats


@dataclass(frozen=True)
class TermProblem(Problem):
    space: TermSpace
    smoothing: float = 0.0
    """The weight of the space's `roughness`, which settles what the quotes leave open."""

    @property
    def stopping(self) -> Stopping:
        """A term structure leaves flat valleys, along which further steps change no price that matters."""
        if self.is_costly:
            return super().stopping._replace(stalled=0.02)
        has_periods = isinstance(self.space.inner, PeriodSpace)
        return (
            Stopping(1e-7, 12, 0.03)
            if has_periods
            else super().stopping._replace(tolerance=1e-7, stalled=0.005)
        )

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

    def linearised(self, point: Floats) -> tuple[Floats, Floats]:
        return self.residuals(point), self.jacobian(point)
