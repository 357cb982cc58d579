"""Dupire's forward equation for calls on a forward of 1: dC/dT = vol^2 K^2 d2C/dK2 / 2."""

import math

import numpy as np

from svpricer.engines.grid.axes import Axis, difference_bands, interpolated, smoothed_kink
from svpricer.numerics.arrays import Floats
from svpricer.numerics.jit import kernel

_SHARE = 1.0 - math.sqrt(0.5)


@kernel
def _advance(bands: Floats, variances: Floats, spans: Floats, calls: Floats) -> Floats:
    """By the two-stage L-stable Runge-Kutta rule, for each column at once."""
    rows, columns = calls.shape
    calls, pivots, uppers, stage = (
        calls.copy(),
        np.ones(calls.shape),
        np.zeros(calls.shape),
        np.empty(calls.shape),
    )
    for span in spans:
        lower, middle, upper = _SHARE * span * bands
        for i in range(1, rows):
            for j in range(columns):
                pivots[i, j] = 1.0 / (1.0 - variances[i, j] * (middle[i] + lower[i] * uppers[i - 1, j]))
                uppers[i, j] = variances[i, j] * upper[i] * pivots[i, j]
        stage[:] = calls
        for is_first in (True, False):
            for i in range(1, rows):
                for j in range(columns):
                    stage[i, j] = (stage[i, j] + variances[i, j] * lower[i] * stage[i - 1, j]) * pivots[i, j]
            for i in range(rows - 2, 0, -1):
                for j in range(columns):
                    stage[i, j] += uppers[i, j] * stage[i + 1, j]
            for i in range(rows * is_first):
                for j in range(columns):
                    stage[i, j] = calls[i, j] + (1.0 / _SHARE - 1.0) * (stage[i, j] - calls[i, j])
        calls, stage = stage, calls
    return calls


class CallGrid:
    """Calls are [strike, variant]."""

    def __init__(self, narrowest: float, widest: float, cells: int) -> None:
        """From the standard deviations of the first expiry and of the last."""
        reach = min(30.0 * widest, 16.0)
        self.logs = Axis(-reach, reach, (0.0,), (narrowest,)).nodes(cells)
        self.strikes = np.exp(self.logs)
        self._bands = 0.5 * self.strikes**2 * difference_bands(self.strikes)[1]
        self.payoff = (np.maximum(1.0 - self.strikes, 0.0) + smoothed_kink(self.strikes, 1.0))[:, None]

    def advanced(self, calls: Floats, vols: Floats, span: float, steps: int) -> Floats:
        """Steps start small, since the vol has just jumped."""
        spans = span * np.diff(np.linspace(0.0, 1.0, steps + 1) ** 2)
        return _advance(self._bands, np.ascontiguousarray(vols * vols), spans, calls + 0.0 * vols)

    def time_values(self, calls: Floats, strikes: Floats) -> Floats:
        inside = strikes.clip(self.strikes[0], self.strikes[-1])
        return interpolated(self.strikes, calls, inside) - np.maximum(1.0 - inside, 0.0)[:, None]
