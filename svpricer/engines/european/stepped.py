"""Prices in discrete time: between whole steps, total implied variance is linear at a fixed K / F."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from svpricer.engines.european.closed_form import black_slopes
from svpricer.engines.european.valuation import Nearby, Request, Valuation
from svpricer.market.options import Options
from svpricer.models.base import Model
from svpricer.numerics.arrays import Floats
from svpricer.numerics.black import black_time_value
from svpricer.numerics.implied import implied_deviation

Engine = Callable[[Any, Options, Request], Valuation]


class _Variance(NamedTuple):
    """Total implied variance, its error and changes, and its first two derivatives in ln F."""

    total: Floats
    error: Floats
    changes: Floats
    slope: Floats
    curvature: Floats


def _smile_terms(options: Options, total: Floats, slope: Floats) -> Floats:
    """F^2 d2V/dF2 over dV/dw, less the curvature of the total variance w: Gatheral's density formula."""
    forward, total = options.forward, np.maximum(total, 1e-100)
    share = np.log(forward / np.maximum(options.strike, 1e-200 * forward)) / total
    return 2.0 - 2.0 * share * slope + (0.5 * share * share - 0.5 / total - 0.125) * slope * slope


def _as_variance(model: Model, options: Options, found: Valuation) -> _Variance:
    ceiling = np.minimum(options.forward, options.strike)
    deviation = implied_deviation(
        options.forward, options.strike, np.minimum(found.time_value, (1.0 - 1e-15) * ceiling)
    )
    # A price too small to invert is nothing at either step, but for the first, whose variance is certain.
    is_lost = ~(found.time_value > 1e-250 * ceiling)
    if is_lost.any():
        times = options.expiry[is_lost]
        deviation[is_lost] = np.sqrt(times * model.expected_variance(times))
    first, second = black_slopes(options, deviation)
    per_price = np.where(is_lost, 0.0, 2.0 / np.maximum(second, 1e-300))
    slope = curvature = np.zeros(deviation.size)
    if found.slopes is not None and len(found.slopes):
        slope = (found.slopes[0] - first) * per_price
        curvature = np.where(
            is_lost, 0.0, found.slopes[1] * per_price - _smile_terms(options, deviation**2, slope)
        )
    error = (
        np.zeros(deviation.size)
        if found.error is None
        else np.where(is_lost, found.error / options.forward, found.error * per_price)
    )
    return _Variance(deviation**2, error, np.asarray(found.changes) * per_price, slope, curvature)


def value_between_steps(engine: Engine, model: Model, options: Options, request: Request) -> Valuation:
    """`engine` prices at whole steps only."""
    steps = options.expiry * model.steps_per_year
    later = np.ceil(steps - 1e-9)
    share, stretches = (
        np.minimum(steps - later + 1.0, 1.0),
        np.array([stretch for _, stretch, _ in request.nearby]),
    )
    at_steps = request._replace(nearby=[Nearby(other) for other, *_ in request.nearby])
    if not stretches.any() and share.min(initial=1.0) > 1.0 - 1e-9:
        return engine(model, options, at_steps)
    both = Options(*(np.tile(column, 2) for column in options))
    both = both._replace(expiry=np.concatenate((np.maximum(later - 1.0, 0.0), later)) / model.steps_per_year)
    with np.errstate(over="ignore", invalid="ignore"):
        found = engine(model, both, at_steps)
        ends = [np.split(part, 2, axis=-1) for part in _as_variance(model, both, found)]
        mixed = _Variance(
            *(np.where(share < 1.0, before + share * (after - before), after) for before, after in ends)
        )
        deviation = np.sqrt(mixed.total)
        first, second = black_slopes(options, deviation)
        per_variance, ageing = 0.5 * second, np.outer(stretches, steps * (ends[0][1] - ends[0][0]))
        bend = _smile_terms(options, mixed.total, mixed.slope) + mixed.curvature
        return found._replace(
            time_value=black_time_value(options.forward, options.strike, deviation),
            error=None if found.error is None else per_variance * mixed.error,
            allowed=None
            if found.allowed is None
            else np.broadcast_to(found.allowed, 2 * steps.size)[: steps.size],
            changes=per_variance * (mixed.changes + ageing),
            slopes=np.array([first + per_variance * mixed.slope, per_variance * bend]),
        )
