"""Slopes and changes by differences of prices, for an engine that gives prices alone."""

from collections.abc import Callable
from typing import Any

import numpy as np

from svpricer.engines.european.valuation import Request, Valuation
from svpricer.market.options import Options
from svpricer.models.base import Model
from svpricer.numerics.arrays import Flags, Floats

SHIFTS = np.array([-2.0, -1.0, 1.0, 2.0])
_FIRST, _SECOND = np.array([1.0, -8.0, 8.0, -1.0]) / 12.0, np.array([-1.0, 16.0, 16.0, -1.0]) / 12.0
_NARROW_FIRST, _NARROW_SECOND = np.array([0.0, -0.5, 0.5, 0.0]), np.array([0.0, 1.0, 1.0, 0.0])
_AGREEMENT, _SMALL = 0.02, 0.04  # a smaller slope, per deviation, is held to the error of one this large
_NEGATIVE_DENSITY = 1e-4  # per deviation, at which the peak is about 0.4


def derivatives(changes: Floats, step: Floats | float) -> tuple[Floats, Floats]:
    """The first two, from the changes at each of SHIFTS times the step."""
    return _FIRST @ changes / step, _SECOND @ changes / step**2


def is_unresolved(changes: Floats, step: Floats | float, deviation: Floats) -> Flags:
    """Where the rules of three points and of five disagree, as they do at a kink, at a spike or in noise."""
    first, second = derivatives(changes, step)
    return (
        np.abs(_NARROW_FIRST @ changes / step - first) > _AGREEMENT * np.maximum(np.abs(first), _SMALL)
    ) | (
        np.abs(_NARROW_SECOND @ changes / step**2 - second)
        > _AGREEMENT * np.maximum(np.abs(second), _SMALL / deviation)
    )


def side_kept(options: Options, forward: Floats, strike: Floats) -> Floats:
    """What turns a time value at these forwards and strikes into the price of each contract's own side."""
    return np.maximum(np.where(options.strike >= options.forward, 1.0, -1.0) * (forward - strike), 0.0)


@np.errstate(all="ignore")  # at extreme parameters a price is NaN, and is flagged
def by_differences(
    prices: Callable[[Any, Options], Valuation],
    model: Model,
    options: Options,
    request: Request,
    share: float,
) -> Valuation:
    """Strikes move by a `share` of the standard deviation."""
    found, (forward, _, strike, expiry, _) = prices(model, options), options
    if np.isnan(found.time_value).any():
        lost = np.where(np.isnan(found.time_value), np.inf, 0.0 if found.error is None else found.error)
        found = found._replace(time_value=np.nan_to_num(found.time_value), error=lost)
    moved = [
        prices(
            other, options._replace(forward=forward * (1.0 + growth), expiry=expiry * (1.0 + stretch))
        ).time_value
        for other, stretch, growth in request.nearby
    ]
    found = found._replace(changes=np.reshape(moved, (len(moved), strike.size)) - found.time_value)
    if not request.slopes:
        return found
    deviation = np.maximum(model.rough_deviation(forward, expiry), 1e-7 * np.abs(forward) + 1e-100)
    step = share * (
        deviation if model.is_signed else np.minimum(deviation / forward, 1.0) * np.maximum(strike, 1e-100)
    )
    strikes = strike + np.outer(SHIFTS, step)
    around = prices(
        model,
        Options(*(np.tile(column, SHIFTS.size) for column in options))._replace(
            strike=strikes.ravel() if model.is_signed else np.abs(strikes.ravel())
        ),
    )
    changes = (
        around.time_value.reshape(strikes.shape) + side_kept(options, forward, strikes) - found.time_value
    )
    first, second = (np.where(expiry > 0.0, each, 0.0) for each in derivatives(changes, step))
    slopes = (
        (-first, second) if model.is_signed else (found.time_value - strike * first, strike * strike * second)
    )
    error = (
        None
        if found.error is None or around.error is None
        else np.maximum(found.error, around.error.reshape(strikes.shape).max(axis=0))
    )
    is_rough = is_unresolved(changes, step, step / share) & (expiry > 0.0) & (step > 1e-90)
    if (is_lost := is_rough | (second * step / share < -_NEGATIVE_DENSITY)).any():
        error = np.where(is_lost, np.inf, 0.0 if error is None else error)
    return found._replace(error=error, slopes=np.array(slopes))
