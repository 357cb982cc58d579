"""`sabr_vol`: Hagan's vol as desks quote it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from svpricer.engines.approximations.hagan import NO_VOL, QUOTES, hagan_vol
from svpricer.errors import InputError, NoValueError, choice, shown
from svpricer.market.curve import EXPIRY
from svpricer.models.sabr import SABR
from svpricer.numerics.arrays import FINITE, common_shape
from svpricer.pricing.european import shaped


def sabr_vol(
    model: SABR,
    forward: ArrayLike,
    strike: ArrayLike,
    expiry: ArrayLike,
    quote: str = "lognormal",
    shift: float = 0.0,
) -> Any:
    """Hagan's expansion, as a "lognormal" (Black) or "normal" (Bachelier) vol, if it is positive.

    `shift` is added to the forward and the strike. `implied_vol` gives the model's true vol instead.
    """
    if not isinstance(model, SABR):
        raise InputError(f"model is {shown(model)}, but must be sv.SABR(...).")
    forwards, strikes, expiries = (
        FINITE.array("forward", forward),
        FINITE.array("strike", strike),
        EXPIRY.array("expiry", expiry),
    )
    shape, shift = (
        common_shape(forward=forwards, strike=strikes, expiry=expiries),
        FINITE.number("shift", shift),
    )
    vol = hagan_vol(model, forwards + shift, strikes + shift, expiries, choice("quote", quote, QUOTES))
    if np.isnan(vol).any():
        raise NoValueError(NO_VOL)
    return shaped(vol, shape)
