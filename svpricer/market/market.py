"""Spot, rates and yields."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from svpricer.errors import InputError, shown
from svpricer.market.carry import Carry
from svpricer.market.curve import EXPIRY, RATE, Curve
from svpricer.numerics.arrays import FINITE, POSITIVE, Floats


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
        return carry_of(self, signed=True).at(EXPIRY.array("expiry", expiry))[0]

    def discount(self, expiry: ArrayLike) -> Floats:
        return carry_of(self, signed=True).at(EXPIRY.array("expiry", expiry))[1]


def checked_market(market: object, signed: bool = False) -> Market:
    """If `signed`, the spot may be negative."""
    if not isinstance(market, Market):
        raise InputError(f"market is {shown(market)}, but must be a Market, such as sv.Market(spot=100).")
    if market.spot <= 0.0 and not signed:
        raise InputError(POSITIVE.complaint("spot", market.spot))
    return market


def carry_of(market: object, signed: bool = False) -> Carry:
    """The one step from a user's market to what engines take."""
    market = checked_market(market, signed)
    return Carry(market.spot, market.rate, market.div_yield)
