"""The variance that a model expects."""

import numpy as np

from svpricer.errors import InputError, NoValueError
from svpricer.models.base import Model
from svpricer.numerics.arrays import Floats


def total_variance(model: Model, expiry: Floats, forward: Floats | None) -> Floats:
    model.check_expiries(expiry)
    with np.errstate(over="ignore", invalid="ignore"):
        return expiry * model.fair_variance(expiry, forward)


def variance_between(model: Model, start: Floats, expiry: Floats, forward: Floats | None) -> Floats:
    """NaN unless the expiry is after the start."""
    added = total_variance(model, expiry, forward) - total_variance(model, np.minimum(start, expiry), forward)
    return added / np.where(expiry > start, expiry - start, np.nan)


def finite_variance(values: Floats) -> Floats:
    if not np.isfinite(values).all():
        raise NoValueError("The fair variance is too large for a number; check the model's parameters.")
    return values


def mean_variance(model: Model, expiry: float) -> float | None:
    """The expected total variance, where the model gives it at once and whatever the forward."""
    try:
        return (
            None
            if model.depends_on_level
            else float(finite_variance(total_variance(model, np.array([expiry]), None))[0])
        )
    except InputError:
        return None
