"""The market as engines see it: numbers that have been checked, and the forwards that follow from them."""

from typing import NamedTuple

import numpy as np

from svpricer.market.curve import Curve, forward_rate
from svpricer.numerics.arrays import Floats, Integers

Level = Floats | float


def forward_and_discount(
    spot: Level, rate: Level | Curve, div_yield: Level | Curve, expiry: Level
) -> tuple[Floats, Floats]:
    interest = rate.integral(expiry) if isinstance(rate, Curve) else rate * expiry
    dividends = div_yield.integral(expiry) if isinstance(div_yield, Curve) else div_yield * expiry
    return spot * np.exp(interest - dividends), np.exp(-interest)


class Carry(NamedTuple):
    """For a batch of European options, each number may be an array with an element for each option."""

    spot: float
    rate: float | Curve = 0.0
    div_yield: float | Curve = 0.0
    rate_shift: float = 0.0

    def at(self, times: Level, spot: Level | None = None, rate_shift: Level = 0.0) -> tuple[Floats, Floats]:
        """The forwards and the discount factors; perhaps from other spots, and at shifted rates."""
        found = forward_and_discount(self.spot if spot is None else spot, self.rate, self.div_yield, times)
        if type(shift := self.rate_shift + rate_shift) is float and not shift:
            return found
        growth = np.exp(shift * times)
        return found[0] * growth, found[1] / growth

    def forward(self, time: float) -> float:
        return float(self.at(time)[0])

    def discount(self, time: float) -> float:
        return float(self.at(time)[1])

    def instant_rates(self, expiry: Floats) -> tuple[Level, Level]:
        """The rate and the yield just before each expiry."""
        return forward_rate(self.rate, expiry) + self.rate_shift, forward_rate(self.div_yield, expiry)

    def subset(self, rows: Integers) -> "Carry":
        return Carry._make(
            each[rows] if isinstance(each, np.ndarray) and each.ndim else each for each in self
        )
