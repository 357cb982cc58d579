"""Derivatives of a price towards nearby models."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from svpricer.engines.european.methods import value
from svpricer.engines.european.valuation import Nearby, Request
from svpricer.market.options import Options
from svpricer.models.base import Model
from svpricer.numerics.arrays import Flags, Floats

STEP, _SAMPLED_STEP = 2e-5, 0.02
_AGREEMENT, _SMALL_CHANGE = 0.01, 2e-10  # the second as a share of the forward


@dataclass
class Differences:
    """Of the undiscounted price. `doubtful` gathers the doubts of all that have been taken."""

    options: Options
    doubtful: Flags
    method: str | None = None

    @property
    def step(self) -> float:
        """Relative. Simulated jumps come in whole numbers, so only a wide step sees their rate."""
        return _SAMPLED_STEP if self.method == "mc" else STEP

    def _changes(self, model: Model, nearby: Sequence[Nearby], strictly_linear: bool = False) -> Floats:
        found = value(model, self.options, self.method, Request(nearby, strictly_linear=strictly_linear))
        self.doubtful |= found.doubtful(self.options)
        return cast(Floats, found.changes)

    def combined(
        self, model: Model, weighted: Sequence[tuple[float, Nearby]], strictly_linear: bool = False
    ) -> Floats:
        """The weighted sum of the changes from `model`, which share its nodes or its paths."""
        weights, nearby = zip(*weighted, strict=True)
        return np.array(weights) @ self._changes(model, nearby, strictly_linear)

    def _slope(
        self, model: Model, nearby_at: Callable[[float], Nearby], steps: tuple[float, float]
    ) -> Floats:
        """From two steps, whose own slopes must agree: a kink, a jump or noise parts them."""
        near, far = self._changes(model, [nearby_at(step) for step in steps]) / np.array(steps)[:, None]
        slope = (steps[1] * near - steps[0] * far) / (steps[1] - steps[0])
        if self.method != "mc":  # whose steps are wide on purpose, and whose error is that of its paths
            small = _SMALL_CHANGE * np.abs(self.options.forward) / abs(steps[0])
            self.doubtful |= np.abs(near - far) > _AGREEMENT * np.abs(slope) + small
        return slope

    def central(self, model: Model, nearby_at: Callable[[float], Nearby], step: float) -> Floats:
        return self._slope(model, nearby_at, (step, -step))

    def ageing(self, model: Model) -> Floats:
        """T dU/dT from the side of shorter expiries, since a curve of variance may have a corner at T."""
        steps = (self.step, -self.step) if self.method == "mc" else (-self.step, -2.0 * self.step)
        return self._slope(model, lambda stretch: Nearby(model, stretch), steps)

    def steps_nearing(self, model: Model) -> Floats:
        """dU/dt as the steps of a model's parameters come nearer, from the same side as `ageing`."""
        step = self.step * self.options.expiry.min(where=self.options.expiry > 0.0, initial=1.0)
        return self._slope(model, lambda time: Nearby(model.aged(time)), (-step, -2.0 * step))

    def one_sided(self, model_at: Callable[[float], Model], step: float) -> Floats:
        """From inside an edge, since at the edge itself a term may vanish and leave its nodes unplanned."""

        def slope_at(centre: float) -> Floats:
            return self.central(
                model_at(centre),
                lambda h: Nearby(model_at(centre + h)),
                (0.5 if self.method == "mc" else 0.05) * step,
            )

        return 2.0 * slope_at(step) - slope_at(2.0 * step)
