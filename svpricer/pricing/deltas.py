"""From a delta to its strike and back, and the at-the-money strike, by the conventions of FX desks."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from svpricer.errors import NoValueError, choice, flag
from svpricer.market.deltas import ATM_TYPES, DELTA, DELTA_TYPES, NO_STRIKE, DeltaQuoting
from svpricer.market.market import Market, carry_of
from svpricer.market.options import kind_codes
from svpricer.numerics.arrays import PERCENT_HINT, POSITIVE, Domain, Floats, common_shape
from svpricer.pricing.european import shaped

VOL = Domain(0.0, 5.0, open_low=True, hint=PERCENT_HINT)


def _quoting(
    market: Market, expiry: ArrayLike, delta_type: str, premium_adjusted: bool, **others: Floats
) -> tuple[DeltaQuoting, tuple[int, ...]]:
    carry, years = carry_of(market), POSITIVE.array("expiry", market.years(expiry))
    convention = choice("delta_type", delta_type, DELTA_TYPES), flag("premium_adjusted", premium_adjusted)
    return DeltaQuoting(carry.spot, *carry.at(years), years, *convention), common_shape(
        expiry=years, **others
    )


def strike_of_delta(
    vol: ArrayLike,
    market: Market,
    delta: ArrayLike,
    expiry: ArrayLike,
    delta_type: str = "spot",
    premium_adjusted: bool = False,
) -> Any:
    """The strike that has this Black-Scholes delta at this vol: 0.25 for a call, or -0.25 for a put.

    The market's `div_yield` is the foreign rate. `delta_type` is "spot", "forward", or "spot_to_1y" for
    spot deltas up to a year and forward deltas beyond.
    """
    vols, deltas = VOL.array("vol", vol), DELTA.array("delta", delta)
    quoting, shape = _quoting(market, expiry, delta_type, premium_adjusted, vol=vols, delta=deltas)
    if np.isnan(strikes := quoting.strike(vols, deltas)).any():
        raise NoValueError(NO_STRIKE)
    return shaped(strikes, shape)


def delta_of_strike(
    vol: ArrayLike,
    market: Market,
    strike: ArrayLike,
    expiry: ArrayLike,
    kind: ArrayLike = "call",
    delta_type: str = "spot",
    premium_adjusted: bool = False,
) -> Any:
    """The Black-Scholes delta of a strike at this vol, by the conventions of `strike_of_delta`."""
    vols, strikes, signs = VOL.array("vol", vol), POSITIVE.array("strike", strike), kind_codes(kind)
    quoting, shape = _quoting(
        market, expiry, delta_type, premium_adjusted, vol=vols, strike=strikes, kind=signs
    )
    return shaped(quoting.delta(vols, strikes, signs), shape)


def atm_strike(
    vol: ArrayLike,
    market: Market,
    expiry: ArrayLike,
    atm_type: str = "delta_neutral",
    premium_adjusted: bool = False,
) -> Any:
    """The at-the-money strike: that of the "delta_neutral" straddle, the "forward" or the "spot"."""
    vols = VOL.array("vol", vol)
    quoting, shape = _quoting(market, expiry, "forward", premium_adjusted, vol=vols)
    return shaped(quoting.atm_strike(vols, choice("atm_type", atm_type, ATM_TYPES)), shape)
