"""The least-squares problem: residuals of a point in a `Space`, and their Jacobian."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from svpricer.calibration.space import Space
from svpricer.calibration.weights import discounted_vegas
from svpricer.engines.european.methods import methods_for, value
from svpricer.engines.european.valuation import FITTING, ROUGH, Nearby, Request, Tolerance
from svpricer.errors import InputError
from svpricer.market.options import Options
from svpricer.market.quotes import Quotes
from svpricer.market.vols import vega_of_vol, vol_of_time_value
from svpricer.models.base import Model
from svpricer.numerics.arrays import Floats, Integers

OBJECTIVES = ("vol", "price", "relative_price")
LOSSES = ("squared", "huber", "cauchy")
VOL_POINT = 0.01
NO_MODEL = 1e6
"""Each residual at a point whose values give no model, such as one without a forward."""
_STEP, _RESOLUTION = 1e-6, 3e-8
_FELLER_MARGIN = 1e-6


class Targets(NamedTuple):
    options: Options
    quoted: Floats
    """Vols for the vol objective, and otherwise time values."""
    factor: Floats
    """Turns a miss into a residual, so that the sum of squares is a weighted mean in vol points squared."""


def make_targets(quotes: Quotes, objective: str, weights: Floats) -> Targets:
    options = quotes._options()
    if objective == "vol":
        return Targets(options, quotes._column("vol"), np.sqrt(weights / weights.sum()) / VOL_POINT)
    price = quotes._column("price")
    per_price = np.sqrt(weights) / (price if objective == "relative_price" else 1.0)
    one_point = np.linalg.norm(per_price * discounted_vegas(quotes)) * VOL_POINT
    return Targets(
        options,
        price / options.discount - options.intrinsic(),
        per_price * options.discount / one_point,
    )


def _robust(residuals: Floats, loss: str, scale: float) -> tuple[Floats, Floats]:
    """Residuals whose squares are the loss, and their slopes."""
    size = np.maximum(np.abs(residuals) / scale, 1e-8)
    if loss == "huber":
        root = np.where(size > 1.0, np.sqrt(np.abs(2.0 * size - 1.0)), size)
        return residuals * root / size, np.minimum(size, 1.0) / root
    root = np.sqrt(np.log1p(size * size))
    return residuals * root / size, size / (root * (1.0 + size * size))


@dataclass
class Best:
    """The lowest point seen, which an interrupted search reports."""

    model: Model | None = None
    cost: float = np.inf
    evaluations: int = 0
    """How many models have been priced."""


@dataclass(frozen=True)
class Problem:
    space: Space
    objective: str
    targets: Targets
    tolerance: Tolerance = FITTING
    loss: str = "squared"
    loss_scale: float = 1.0
    prior: dict[str, float] = field(default_factory=dict)
    prior_weight: float = 0.0
    feller_weight: float = 0.0
    method: str | None = None
    penalty: Callable[[Model], Floats] | None = None
    """Further residuals."""
    best: Best = field(default_factory=Best)

    @property
    def is_costly(self) -> bool:
        return (self.method or methods_for(self.space.model)[0]) in (
            "pde",
            "recursion",
            "riccati",
            "hybrid",
            "mc",
            "grid",
        )

    def sampled(self, rows: Integers, tolerance: Tolerance) -> "Problem":
        """A cheaper problem of about the same cost at every point."""
        options, quoted, factor = self.targets
        boost = np.sqrt(quoted.size / rows.size)
        targets = Targets(options.subset(rows), quoted[rows], factor[rows] * boost)
        return replace(self, targets=targets, tolerance=tolerance, loss_scale=self.loss_scale * boost)

    def _misses(self, model: Model, nearby: list[Model]) -> tuple[Floats, Floats]:
        """Each quote's residual before any robust loss, and [model, quote] its change towards `nearby`."""
        options, quoted, factor = self.targets
        self.best.evaluations += 1 + len(nearby)
        found = value(
            model,
            options,
            self.method,
            Request(
                [Nearby(other) for other in nearby],
                tolerance=ROUGH if nearby and self.is_costly else self.tolerance,
            ),
        )
        time_value, changes = found.time_value, np.asarray(found.changes)
        if self.objective != "vol":
            return factor * (time_value - quoted), factor * changes
        # A price that has underflowed, or reached its ceiling, still needs a vol to be measured by.
        ceiling = np.minimum(options.forward, options.strike)
        floor = 1e-280 * ceiling
        if found.allowed is not None:  # below what a grid or a sample resolves, any two prices agree
            floor = _RESOLUTION * ceiling
            quoted = np.maximum(quoted, vol_of_time_value(options, floor))
        inside = time_value.clip(floor, (1.0 - 1e-9) * ceiling)
        vol = vol_of_time_value(options, inside)
        if nearby:
            changes = np.where(inside == time_value, changes, 0.0) / np.maximum(
                vega_of_vol(options, vol), 1e-300
            )
        return factor * (vol - quoted), factor * changes

    def _penalties(self, model: Model) -> Floats:
        rows = [self.penalty(model)] if self.penalty else []
        if self.feller_weight:
            shortfall = _FELLER_MARGIN - np.log(np.maximum(model.feller_ratios(), 1e-300))
            rows.append(self.feller_weight * np.maximum(shortfall, 0.0))
        if self.prior_weight:
            distance = self.space.point(model.params) - self.space.point({**model.params, **self.prior})
            rows.append(self.prior_weight * distance)
        return np.concatenate(rows) if rows else np.zeros(0)

    def quote_residuals(self, point: Floats) -> Floats:
        return self._misses(self.space.model_at(point), [])[0]

    def residuals(self, point: Floats) -> Floats:
        try:
            model = self.space.model_at(point)
        except InputError:
            return np.full(self.targets.quoted.size + self._penalties(self.space.first_model).size, NO_MODEL)
        misses = self._misses(model, [])[0]
        if self.loss != "squared":
            misses = _robust(misses, self.loss, self.loss_scale)[0]
        residuals = np.concatenate((misses, self._penalties(model)))
        if (cost := float(residuals @ residuals)) < self.best.cost:
            self.best.model, self.best.cost = model, cost
        return residuals

    def cost(self, point: Floats) -> float:
        residuals = self.residuals(point)
        return float(residuals @ residuals)

    def jacobian(self, point: Floats) -> Floats:
        model, (nearby, steps) = self.space.model_at(point), self.space.neighbours(point, _STEP)
        misses, changes = self._misses(model, nearby)
        if self.loss != "squared":
            changes = changes * _robust(misses, self.loss, self.loss_scale)[1]
        if (penalties := self._penalties(model)).size:
            changes = np.hstack((changes, [self._penalties(other) - penalties for other in nearby]))
        return np.where(np.isfinite(changes), changes, 0.0).T / steps
