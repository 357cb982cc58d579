"""Cumulants of the log price under a volatility process."""

import math

import numpy as np

from svpricer.engines.solved.diffusions import processes_of, solve_process, span_of
from svpricer.models.vol_process import DiffusionModel
from svpricer.numerics.arrays import Floats

_HALF_CIRCLE = np.exp(1j * np.pi * (np.arange(8) + 0.5) / 8)
_ORDERS = np.arange(1, 5)
_TILT, _TOLERANCE = 5.0, 1e-3


def solved_cumulants(model: DiffusionModel, expiry: float) -> Floats | None:
    """By Cauchy's formula, since on a bounded grid the transform is entire; None if the tails defeat it."""
    total = np.zeros(4)
    for process in processes_of(model, 1.0):
        span = span_of(process, expiry, _TILT)
        highest = process.vol * math.exp(span.high) * math.sqrt(expiry)
        radius, estimates = 0.5 / (highest * max(highest, 1.0)), []
        for fineness in (1.5, 2.5):
            z = np.asarray(radius * _HALF_CIRCLE, complex)
            excess = solve_process(process, span, z, z * (z - 1.0), expiry, fineness)[0]
            x, y = excess.real, excess.imag
            psi = 0.5 * np.log1p(x * (2.0 + x) + y * y) + 1j * np.arctan2(y, 1.0 + x)
            estimates.append(
                (psi / _HALF_CIRCLE ** _ORDERS[:, None]).real.mean(axis=1)
                / radius**_ORDERS
                * _ORDERS.cumprod()
            )
        sizes = np.abs(estimates[1]) + 1e-2 * abs(estimates[1][1]) ** (0.5 * _ORDERS)
        if not (np.abs(estimates[1] - estimates[0]) <= _TOLERANCE * sizes).all():
            return None
        total += estimates[1]
    return total
