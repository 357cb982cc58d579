"""Spot, rates and yields."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from svpricer.market.curve import EXPIRY, RATE, Curve
from svpricer.numerics.arrays import FINITE, Floats


@dataclass(frozen=True)
class Market:
    """The underlying's spot, with the rate and dividend yield, each a number or a `Curve`.

    The spot must be positive, except under normal SABR.
    """

    spot: float
    rate: float | Curve = 0.0
    div_yield: float | Curve = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "spot", FINITE.number("spot", self.spot))
        for name in ("rate", "div_yield"):
            if not isinstance(value := getattr(self, name), Curve):
                object.__setattr__(self, name, RATE.number(name, value))

    def forward(self, expiry: ArrayLike) -> Floats:
        return forward_and_discount(self.spot, self.rate, self.div_yield, EXPIRY.array("expiry", expiry))[0]

    def discount(self, expiry: ArrayLike) -> Floats:
        return forward_and_discount(self.spot, self.rate, self.div_yield, EXPIRY.array("expiry", expiry))[1]


def forward_and_discount(
    spot: float | Floats, rate: float | Floats | Curve, div_yield: float | Floats | Curve, expiry: Floats
) -> tuple[Floats, Floats]:
    """For arguments that have been checked."""
    interest = rate.integral(expiry) if isinstance(rate, Curve) else rate * expiry
    dividends = div_yield.integral(expiry) if isinstance(div_yield, Curve) else div_yield * expiry
    return spot * np.exp(interest - dividends), np.exp(-interest)
