"""Derivatives of a price towards nearby models."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from svpricer.engines.methods import value
from svpricer.engines.valuation import Nearby, Request
from svpricer.market.contracts import Contracts
from svpricer.models.base import Model
from svpricer.numerics.arrays import Flags, Floats

STEP, _SAMPLED_STEP = 2e-5, 0.02


@dataclass
class Differences:
    """Of the undiscounted price. `doubtful` gathers the doubts of all that have been taken."""

    contracts: Contracts
    doubtful: Flags
    method: str | None = None

    @property
    def step(self) -> float:
        """Relative. Simulated jumps come in whole numbers, so only a wide step sees their rate."""
        return _SAMPLED_STEP if self.method == "mc" else STEP

    def combined(
        self, model: Model, weighted: Sequence[tuple[float, Nearby]], strictly_linear: bool = False
    ) -> Floats:
        """The weighted sum of the changes from `model`, which share its nodes or its paths."""
        request = Request([nearby for _, nearby in weighted], strictly_linear=strictly_linear)
        found = value(model, self.contracts, self.method, request)
        self.doubtful |= found.doubtful(self.contracts)
        return np.array([weight for weight, _ in weighted]) @ cast(Floats, found.changes)

    def central(self, model: Model, nearby_at: Callable[[float], Nearby], step: float) -> Floats:
        return self.combined(model, [(0.5 / side, nearby_at(side)) for side in (step, -step)])

    def one_sided(self, model_at: Callable[[float], Model], step: float) -> Floats:
        """From inside an edge, since at the edge itself a term may vanish and leave its nodes unplanned."""

        def slope_at(centre: float) -> Floats:
            return self.central(
                model_at(centre),
                lambda h: Nearby(model_at(centre + h)),
                (0.5 if self.method == "mc" else 0.05) * step,
            )

        return 2.0 * slope_at(step) - slope_at(2.0 * step)
