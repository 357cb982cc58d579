"""Means over time of exponential decay, without cancellation when nothing decays."""

import numpy as np

from svpricer.numerics.arrays import Floats


def mean_decay(rate_times_time: Floats | float) -> Floats:
    """(1 - exp(-x)) / x: the mean of exp(-rate t)."""
    x = np.where(np.abs(rate_times_time) < 1e-300, 1e-300, rate_times_time)
    return -np.expm1(-x) / x


def mean_accrual(rate_times_time: Floats | float) -> Floats:
    """(1 - mean_decay(x)) / x: the mean of (1 - exp(-rate t)) / rate, per unit of time."""
    x = np.asarray(rate_times_time)
    is_small = np.abs(x) < 0.01
    series = np.polyval([-1 / 5040, 1 / 720, -1 / 120, 1 / 24, -1 / 6, 1 / 2], x * is_small)
    return np.where(is_small, series, (1.0 - mean_decay(x)) / np.where(is_small, 1.0, x))
