"""Adding variance on a date: business time on a clock, or forward variance on a dated curve."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from svpricer.engines.european.methods import value
from svpricer.engines.european.valuation import FITTING, Request
from svpricer.errors import ExpiryError, InputError, NoValueError
from svpricer.market.options import Options
from svpricer.market.vols import vol_of_time_value
from svpricer.models.base import Model
from svpricer.models.clocked import Clock, Clocked
from svpricer.models.steps import Steps
from svpricer.models.variance_curve import VarianceCurve
from svpricer.numerics.arrays import PERCENT_HINT, Domain

MOVE = Domain(0.0, 1.0, hint=PERCENT_HINT)
_DAY, _SAME_TIME = 1 / 365, 1e-9
_LEAST_FACTOR = 1e-4
_FACTORS = (4.0, 16.0, 64.0, 256.0, 2e3, 2e4)  # on the rate, tried in turn


def _rates(model: Model) -> tuple[Steps, Callable[[Any], Model]]:
    """The steps that carry the model's term structure, and the model with others in their place."""
    if isinstance(model, Clocked):
        return model.clock, lambda clock: Clocked(model.plain, clock)
    if dated := [name for name, x in model.params.items() if isinstance(x, VarianceCurve) and x.dated]:
        return model.params[dated[0]], lambda curve: model.with_params(**{dated[0]: curve})
    return Clock([_DAY], [1.0]), lambda clock: Clocked(model, clock)


def _window(rates: Steps, time: float, variance: float) -> tuple[float, float]:
    """Variance is added within the day. It is taken from the whole step, over which a fit has spread it."""
    at = int(np.searchsorted(rates.times[:-1], time - _SAME_TIME))
    start = rates.times[at - 1] if at else 0.0
    if variance < 0.0 and at < len(rates.times) - 1:
        return start, rates.times[at]
    return max(start, time - _DAY), time


def with_event(model: Model, time: float, variance: float, forward: float) -> Model:
    """With the total implied variance at the money raised by `variance`, which may be negative."""
    from scipy.optimize import brentq

    if not variance:
        return model
    if math.isnan(forward) and (model.depends_on_level or model.is_signed):
        raise InputError(f"An event under {model.name} depends on the forward; give the market too.")
    rates, rebuilt = _rates(model)
    start, end = _window(rates, time, variance)
    rates = rates.cut_at(start, end, max(rates.times[-1], end + _DAY))
    is_within = (np.array(rates.times) > start + _SAME_TIME) & (np.array(rates.times) < end + _SAME_TIME)
    level, one = np.array([1.0 if math.isnan(forward) else forward]), np.ones(1)
    option = Options(level, one, level, np.array([end]), one)

    def changed(factor: float) -> Model:
        return rebuilt(rates.like(rates.times, np.where(is_within, factor, 1.0) * rates.values))

    @cache
    def total(factor: float) -> float:
        found = value(changed(factor), option, None, Request(tolerance=FITTING)).time_value
        return float(vol_of_time_value(option, found)[0] ** 2 * end)

    def miss(factor: float) -> float:
        return total(factor) - total(1.0) - variance

    if variance < 0.0 and not miss(_LEAST_FACTOR) < 0.0:
        held = math.sqrt(abs(total(1.0) - total(_LEAST_FACTOR)))
        raise NoValueError(
            f"From {start:.4g} to {end:.4g} years the model has only a move of {held:.2%}, so "
            f"{math.sqrt(-variance):.2%} cannot be taken out; check the event's date."
        )
    try:
        ends = (1.0, _LEAST_FACTOR if variance < 0.0 else next(x for x in _FACTORS if miss(x) > 0.0))
    except (StopIteration, ExpiryError):
        raise NoValueError(
            f"This {model.name} model cannot move by {math.sqrt(variance):.2%} in a day."
        ) from None
    return changed(brentq(miss, *ends, rtol=1e-11))
