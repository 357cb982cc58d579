"""SV_DELTASTRIKE, SV_STRIKEDELTA and SV_ATMSTRIKE."""

from dataclasses import replace
from typing import Any

import numpy as np

from svpricer.errors import choice
from svpricer.market.carry import forward_and_discount
from svpricer.market.deltas import ATM_TYPES, DELTA, DELTA_TYPES, NO_STRIKE, DeltaQuoting
from svpricer.numerics.arrays import POSITIVE, flattened
from svpricer.pricing.deltas import VOL
from svpricer_addin.functions.arguments import (
    EXPIRY_YEARS,
    INTEREST,
    KIND,
    OPTIONAL_YIELD,
    SPOT,
    STRIKE,
    Number,
    Word,
    YesOrNo,
)
from svpricer_addin.functions.elementwise import Computed, elementwise

_VOL = Number("vol", "The option's implied vol, as a decimal.", domain=VOL)
_DELTA = Number("delta", "0.25 for a 25-delta call, and -0.25 for a 25-delta put.", domain=DELTA)
_CARRY = (EXPIRY_YEARS, INTEREST, OPTIONAL_YIELD)
_TYPE = Word(
    "delta_type", "spot (default), forward, or spot_to_1y for forward deltas beyond a year.", True, "spot"
)
_ADJUSTED = YesOrNo(
    "premium_adjusted", "Whether deltas are net of the premium, as in USDJPY. Default no.", True, False
)
_ATM = Word("atm_type", "delta_neutral (default), forward or spot.", True, "delta_neutral")
_EXPIRED = "At expiry 0 no one strike has a given delta."


def _quoting(
    spot: Any, expiry: Any, rate: Any, div_yield: Any, delta_type: str, is_adjusted: bool
) -> DeltaQuoting:
    forward, discount = forward_and_discount(spot, rate, div_yield, expiry)
    return DeltaQuoting(
        spot, forward, discount, expiry, choice(_TYPE.name, delta_type, DELTA_TYPES), is_adjusted
    )


def _strike(count: int, vol: Any, spot: Any, delta: Any, expiry: Any, *inputs: Any) -> Computed:
    strikes = flattened(_quoting(spot, expiry, *inputs).strike(vol, delta), (count,))
    return Computed(strikes, ((flattened(expiry, (count,)) == 0.0, _EXPIRED), (np.isnan(strikes), NO_STRIKE)))


def _delta(count: int, vol: Any, spot: Any, strike: Any, expiry: Any, *inputs: Any) -> Computed:
    rate, div_yield, sign, *convention = inputs
    with np.errstate(all="ignore"):
        return Computed(
            flattened(_quoting(spot, expiry, rate, div_yield, *convention).delta(vol, strike, sign), (count,))
        )


def _atm(count: int, vol: Any, spot: Any, expiry: Any, *inputs: Any) -> Computed:
    rate, div_yield, atm_type, is_adjusted = inputs
    quoting = _quoting(spot, expiry, rate, div_yield, "forward", is_adjusted)
    return Computed(flattened(quoting.atm_strike(vol, choice(_ATM.name, atm_type, ATM_TYPES)), (count,)))


FUNCTIONS = [
    elementwise(
        "SV_DELTASTRIKE",
        "The strike of a Black-Scholes delta, by FX conventions. div_yield is the foreign rate.",
        (_VOL, SPOT, _DELTA, *_CARRY, _TYPE, _ADJUSTED),
        _strike,
    ),
    elementwise(
        "SV_STRIKEDELTA",
        "The Black-Scholes delta of a strike, by the conventions of FX desks. div_yield is the foreign rate.",
        (_VOL, SPOT, replace(STRIKE, domain=POSITIVE), *_CARRY, KIND, _TYPE, _ADJUSTED),
        _delta,
    ),
    elementwise(
        "SV_ATMSTRIKE",
        "The at-the-money strike: that of the delta-neutral straddle, the forward or the spot.",
        (_VOL, SPOT, *_CARRY, _ATM, _ADJUSTED),
        _atm,
    ),
]
