"""Adding variance on a date, by letting the model's clock run faster through that day."""

import math
from functools import cache

import numpy as np

from svpricer.engines.european.methods import value
from svpricer.engines.european.valuation import FITTING, Request
from svpricer.errors import ExpiryError, InputError, NoValueError
from svpricer.market.options import Options
from svpricer.market.vols import vol_of_time_value
from svpricer.models.base import Model
from svpricer.models.clocked import Clock, Clocked, clock_of, plain_of
from svpricer.models.variance_curve import VarianceCurve, is_dated
from svpricer.numerics.arrays import PERCENT_HINT, Domain

MOVE = Domain(0.0, 1.0, hint=PERCENT_HINT)
_DAY, _SAME_TIME = 1 / 365, 1e-9
_LEAST_FACTOR = 1e-4
_FACTORS = (4.0, 16.0, 64.0, 256.0, 2e3, 2e4)  # on the pace, tried in turn


def _on_clock(model: Model, clock: Clock) -> Model:
    """Steps of the parameters are in business time, so they are moved to keep their dates."""
    old, dated = clock_of(model), {name: x for name, x in model.params.items() if is_dated(x)}
    moved = {name: x.like(clock(old.inverse(np.array(x.times))), x.values) for name, x in dated.items()}
    return Clocked(plain_of(model).with_params(**moved), clock)


def _window(model: Model, time: float, variance: float) -> tuple[float, float]:
    """Variance is added within the day. It is taken from the whole step, over which a fit has spread it."""
    clock, curves = clock_of(model), [x for x in model.params.values() if isinstance(x, VarianceCurve)]
    ends = np.concatenate([clock.times[:-1], *(clock.inverse(np.array(x.times[:-1])) for x in curves)])
    start = float(ends.max(where=ends < time - _SAME_TIME, initial=0.0))
    end = float(ends.min(where=ends >= time - _SAME_TIME, initial=np.inf))
    return (start, end) if variance < 0.0 and end < np.inf else (max(start, time - _DAY), time)


def with_event(model: Model, time: float, variance: float, forward: float) -> Model:
    """With the total implied variance at the money raised by `variance`, which may be negative."""
    from scipy.optimize import brentq

    if not variance:
        return model
    if math.isnan(forward) and (model.depends_on_level or model.is_signed):
        raise InputError(f"An event under {model.name} depends on the forward; give the market too.")
    start, end = _window(model, time, variance)
    rates = model.clock if isinstance(model, Clocked) else Clock([end], [1.0])
    rates = rates.cut_at(start, end, max(rates.times[-1], end + _DAY))
    is_within = (np.array(rates.times) > start + _SAME_TIME) & (np.array(rates.times) < end + _SAME_TIME)
    level, one = np.array([1.0 if math.isnan(forward) else forward]), np.ones(1)
    option = Options(level, one, level, np.array([end]), one)

    def changed(factor: float) -> Model:
        return _on_clock(model, Clock(rates.times, np.where(is_within, factor, 1.0) * rates.values))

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
