"""Zero curves."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from svpricer.errors import InputError
from svpricer.numerics.arrays import PERCENT_HINT, Domain, Floats

RATE = Domain(-1.0, 1.0, open_low=True, open_high=True, hint=PERCENT_HINT)
EXPIRY = Domain(
    0.0, 100.0, hint="it looks like a date or a count of days: give years, (expiry date - today) / 365"
)
VOL_STRIKE = Domain(0.0, 5.0, hint="use decimals: a strike of 20 vol points is 0.2")


@dataclass(frozen=True, init=False)
class Curve:
    """Continuously compounded zero rates: linear in rate x time between points, flat outside them."""

    times: tuple[float, ...]
    zero_rates: tuple[float, ...]

    def __init__(self, times: ArrayLike, zero_rates: ArrayLike) -> None:
        knots = np.atleast_1d(EXPIRY.array("times", times))
        rates = np.atleast_1d(RATE.array("zero_rates", zero_rates))
        if knots.ndim != 1 or knots.shape != rates.shape or knots.size == 0:
            raise InputError(
                f"times has shape {knots.shape} and zero_rates {rates.shape}, "
                "but they must be two lists of one length, with at least one point."
            )
        order = np.argsort(knots)
        knots, rates = knots[order], rates[order]
        repeated = knots[1:][np.diff(knots) == 0]
        if repeated.size:
            raise InputError(f"times holds {repeated[0]:g} twice, but each time may appear once.")
        object.__setattr__(self, "times", tuple(knots.tolist()))
        object.__setattr__(self, "zero_rates", tuple(rates.tolist()))

    def integral(self, expiry: ArrayLike) -> Floats:
        """Zero rate x time, which is minus the log of the discount factor."""
        time = np.asarray(expiry, dtype=float)
        between = np.interp(time, self.times, np.multiply(self.times, self.zero_rates))
        between = np.where(time < self.times[0], self.zero_rates[0] * time, between)
        return np.where(time > self.times[-1], self.zero_rates[-1] * time, between)


def forward_rate(rate: float | Curve, expiry: Floats) -> Floats | float:
    """The instantaneous rate just before each expiry, which is what passing time takes away."""
    if not isinstance(rate, Curve):
        return rate
    between = np.diff(np.multiply(rate.times, rate.zero_rates)) / np.diff(rate.times)
    return np.concatenate((rate.zero_rates[:1], between, rate.zero_rates[-1:]))[
        np.searchsorted(rate.times, expiry)
    ]
