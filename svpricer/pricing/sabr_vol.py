"""`sabr_vol`: Hagan's vol as desks quote it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from svpricer.engines.approximations.hagan import NO_VOL, QUOTES, hagan_vol
from svpricer.errors import InputError, NoValueError, choice, shown
from svpricer.market.curve import EXPIRY
from svpricer.models.base import Model
from svpricer.models.clocked import clock_of, plain_of
from svpricer.models.sabr import SABR
from svpricer.numerics.arrays import FINITE, common_shape
from svpricer.pricing.european import shaped


def sabr_vol(
    model: Model,
    forward: ArrayLike,
    strike: ArrayLike,
    expiry: ArrayLike,
    quote: str = "lognormal",
    shift: float = 0.0,
) -> Any:
    """Hagan's expansion, as a "lognormal" (Black) or "normal" (Bachelier) vol, if it is positive.

    `shift` is added to the forward and the strike. `implied_vol` gives the model's true vol instead.
    """
    if not isinstance(plain := plain_of(model), SABR):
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
    business = clock_of(model)(times := np.maximum(expiries, 1e-100))
    vol = hagan_vol(plain, forwards + shift, strikes + shift, business, choice("quote", quote, QUOTES))
    vol = vol * np.sqrt(business / times)
    if np.isnan(vol).any():
        raise NoValueError(NO_VOL)
    return shaped(vol, shape)
