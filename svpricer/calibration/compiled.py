"""The plain objective in vols with no Python between its kernels, for models such as Heston and Bates.

It serves where a model's terms hold its parameters as they are, so that no model need be built at a step.
It gives what `Problem` does, or None where a price fell short of its tolerance.
"""

import math
from typing import Any, cast

import numpy as np

from svpricer.calibration.space import Space
from svpricer.engines.european.valuation import Tolerance
from svpricer.engines.fourier.surface import price_surface
from svpricer.engines.fourier.transform import pack
from svpricer.market.options import Options
from svpricer.models.base import Model, TransformModel
from svpricer.numerics import vecmath
from svpricer.numerics.arrays import Floats, Integers
from svpricer.numerics.black import LOG_SQRT_2PI, log_distance
from svpricer.numerics.implied import implied_deviation
from svpricer.numerics.jit import helper, kernel

LEAST_SHARE, GREATEST_SHARE = 1e-280, 1.0 - 1e-9
"""Of min(F, K): the time values between which a price is given its vol."""
_FORWARD, _STRIKE, _ROOT_TIME, _QUOTED, _FACTOR = range(5)


@helper
def _value(x: float, axis: Floats) -> float:
    """As `Space` has it."""
    low, high, least, most, shift, unit = axis[0], axis[1], axis[2], axis[3], axis[4], axis[5]
    value = x * unit if shift != shift else math.exp(min(x, high)) - shift
    return float(least if x <= low or value < least else most if x >= high or value > most else value)


@kernel
def _fill(point: Floats, axes: Floats, owners: Integers, step: float, values: Floats, steps: Floats) -> None:
    """`values` is [variant, slot], and `owners` has the coordinate of each slot, or -1."""
    for at in range(point.size):
        size = min(step, 0.25 * (axes[at, 1] - axes[at, 0]))
        steps[at] = math.copysign(size, axes[at, 1] - point[at] - size)
        here, moved = _value(point[at], axes[at]), _value(point[at] + steps[at], axes[at])
        for slot in range(owners.size):
            for variant in range(values.shape[0] if owners[slot] == at else 0):
                values[variant, slot] = moved if variant == at + 1 else here


@kernel
def _within_bounds(quotes: Floats, prices: Floats) -> None:
    """A price that is moved to a bound no longer changes with the model."""
    for i in range(prices.shape[1]):
        bound = min(quotes[_FORWARD, i], quotes[_STRIKE, i])
        inside = min(max(prices[0, i], LEAST_SHARE * bound), GREATEST_SHARE * bound)
        if inside != prices[0, i]:
            prices[:, i] = 0.0
            prices[0, i] = inside


@kernel
def _sum_squares(quotes: Floats, deviations: Floats, prices: Floats, steps: Floats, sums: Floats) -> float:
    """Turn the rows of `prices` into the residuals and their slopes, and write their products to `sums`."""
    for i in range(deviations.size):
        forward, strike, deviation = quotes[_FORWARD, i], quotes[_STRIKE, i], deviations[i]
        d = log_distance(forward, strike) / max(deviation, 1e-100) - 0.5 * deviation
        vega = max(min(forward, strike) * vecmath.exp(-0.5 * d * d - LOG_SQRT_2PI), 1e-290)
        prices[0, i] = quotes[_FACTOR, i] * (deviation / quotes[_ROOT_TIME, i] - quotes[_QUOTED, i])
        deviations[i] = quotes[_FACTOR, i] / (vega * quotes[_ROOT_TIME, i])
    for row in range(prices.shape[0]):
        for i in range(deviations.size if row else 0):
            slope = prices[row, i] * deviations[i] / steps[row - 1]
            prices[row, i] = slope if abs(slope) < np.inf else 0.0
        for other in range(row + 1):
            total = 0.0
            for i in range(deviations.size):
                total += prices[row, i] * prices[other, i]
            sums[row, other] = sums[other, row] = total
    return float(sums[0, 0])


def _owners(space: Space) -> Integers | None:
    """The coordinate whose value stands in each slot of the packed terms; None if any slot is derived."""
    found = []
    for share in (0.37, 0.61):  # two models whose values all differ
        point = space.low + (space.high - space.low) * np.linspace(share, 0.9 * share, space.low.size)
        model = cast(TransformModel, space.model_at(point))
        found.append((pack([(model.terms(), 0.0)])[1].ravel(), [model.params[name] for name in space.names]))
    if found[0][0].size != found[1][0].size:
        return None
    holds = np.logical_and(*(slots[:, None] == np.array(own) for slots, own in found))
    is_told = (holds.sum(axis=1) == 1) | (found[0][0] == found[1][0])
    return (
        np.where(holds.any(axis=1), holds.argmax(axis=1), -1)
        if is_told.all() and holds.any(axis=0).all()
        else None
    )


class CompiledObjective:
    def __init__(
        self, space: Space, owners: Integers, options: Options, quoted: Floats, factor: Floats
    ) -> None:
        terms = cast(TransformModel, space.first_model).terms()
        self._addresses, self._values, self._bends = pack([(terms, 0.0)] * (1 + len(space.free)))
        self._axes, self._owners = np.array(space.axes), owners
        self._quotes = np.array([options.forward, options.strike, np.sqrt(options.expiry), quoted, factor])
        self._columns = (
            self._quotes[_FORWARD],
            self._quotes[_STRIKE],
            options.expiry,
            options.expiry.argsort(kind="stable"),
        )

    @classmethod
    def of(cls, space: Space, *targets: Any) -> "CompiledObjective | None":
        is_plain = space.is_direct and space.model.check is Model.check and not space.model.steps_per_year
        owners = _owners(space) if is_plain and space.free else None
        return None if owners is None else cls(space, owners, *targets)

    def products(self, point: Floats, tolerance: Tolerance, step: float = 0.0) -> Floats | None:
        """The products with each other of the residuals and, given a `step`, the Jacobian's columns."""
        values, count = self._values[: None if step else 1].copy(), self._quotes.shape[1]
        rows, steps = len(values), np.empty(point.size)
        _fill(point, self._axes, self._owners, step, values.reshape(rows, -1), steps)
        prices, sums, errors = np.zeros((rows, count)), np.empty((rows, rows)), np.empty(count)
        if price_surface(
            self._addresses, values, self._bends, False, *self._columns, *tolerance, prices, errors
        ):
            return None
        _within_bounds(self._quotes, prices)
        deviations = implied_deviation(self._columns[0], self._columns[1], prices[0])
        return sums if _sum_squares(self._quotes, deviations, prices, steps, sums) < math.inf else None
