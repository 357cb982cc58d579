"""Prices in discrete time: between whole steps, total implied variance is linear at a fixed K / F."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from svpricer.engines.closed_form import black_slopes
from svpricer.engines.valuation import Nearby, Request, Valuation
from svpricer.market.contracts import Contracts
from svpricer.models.base import Model
from svpricer.numerics.arrays import Floats
from svpricer.numerics.black import black_time_value
from svpricer.numerics.implied import implied_deviation

Engine = Callable[[Any, Contracts, Request], Valuation]


class _Variance(NamedTuple):
    """Total implied variance, its error and changes, and its first two derivatives in ln F."""

    total: Floats
    error: Floats
    changes: Floats
    slope: Floats
    curvature: Floats


def _smile_terms(contracts: Contracts, total: Floats, slope: Floats) -> Floats:
    """F^2 d2V/dF2 over dV/dw, less the curvature of the total variance w: Gatheral's density formula."""
    forward, total = contracts.forward, np.maximum(total, 1e-100)
    share = np.log(forward / np.maximum(contracts.strike, 1e-200 * forward)) / total
    return 2.0 - 2.0 * share * slope + (0.5 * share * share - 0.5 / total - 0.125) * slope * slope


def _as_variance(model: Model, contracts: Contracts, found: Valuation) -> _Variance:
    ceiling = np.minimum(contracts.forward, contracts.strike)
    deviation = implied_deviation(
        contracts.forward, contracts.strike, np.minimum(found.time_value, (1.0 - 1e-15) * ceiling)
    )
    # A price too small to invert is nothing at either step, but for the first, whose variance is certain.
    is_lost = ~(found.time_value > 1e-250 * ceiling)
    if is_lost.any():
        times = contracts.expiry[is_lost]
        deviation[is_lost] = np.sqrt(times * model._expected_variance(times))
    first, second = black_slopes(contracts, deviation)
    per_price = np.where(is_lost, 0.0, 2.0 / np.maximum(second, 1e-300))
    slope = curvature = np.zeros(deviation.size)
    if found.slopes is not None and len(found.slopes):
        slope = (found.slopes[0] - first) * per_price
        curvature = np.where(
            is_lost, 0.0, found.slopes[1] * per_price - _smile_terms(contracts, deviation**2, slope)
        )
    error = (
        np.zeros(deviation.size)
        if found.error is None
        else np.where(is_lost, found.error / contracts.forward, found.error * per_price)
    )
    return _Variance(deviation**2, error, np.asarray(found.changes) * per_price, slope, curvature)


def value_between_steps(engine: Engine, model: Model, contracts: Contracts, request: Request) -> Valuation:
    """`engine` prices at whole steps only."""
    steps = contracts.expiry * model._steps_per_year
    later = np.ceil(steps - 1e-9)
    share, stretches = (
        np.minimum(steps - later + 1.0, 1.0),
        np.array([stretch for _, stretch, _ in request.nearby]),
    )
    at_steps = request._replace(nearby=[Nearby(other) for other, *_ in request.nearby])
    if not stretches.any() and share.min(initial=1.0) > 1.0 - 1e-9:
        return engine(model, contracts, at_steps)
    both = Contracts(*(np.tile(column, 2) for column in contracts))
    both = both._replace(expiry=np.concatenate((np.maximum(later - 1.0, 0.0), later)) / model._steps_per_year)
    with np.errstate(over="ignore", invalid="ignore"):
        found = engine(model, both, at_steps)
        ends = [np.split(part, 2, axis=-1) for part in _as_variance(model, both, found)]
        mixed = _Variance(
            *(np.where(share < 1.0, before + share * (after - before), after) for before, after in ends)
        )
        deviation = np.sqrt(mixed.total)
        first, second = black_slopes(contracts, deviation)
        per_variance, ageing = 0.5 * second, np.outer(stretches, steps * (ends[0][1] - ends[0][0]))
        bend = _smile_terms(contracts, mixed.total, mixed.slope) + mixed.curvature
        return found._replace(
            time_value=black_time_value(contracts.forward, contracts.strike, deviation),
            error=None if found.error is None else per_variance * mixed.error,
            allowed=None
            if found.allowed is None
            else np.broadcast_to(found.allowed, 2 * steps.size)[: steps.size],
            changes=per_variance * (mixed.changes + ageing),
            slopes=np.array([first + per_variance * mixed.slope, per_variance * bend]),
        )
