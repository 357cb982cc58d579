"""SV_NORMALPRICE and SV_NORMALVOL."""

from dataclasses import replace
from typing import Any

import numpy as np

from svpricer.errors import InputError
from svpricer.market.normal_vols import normal_vol_of_price, price_of_normal_vol
from svpricer.models.base import Model
from svpricer.numerics.arrays import FINITE, NON_NEGATIVE, flattened
from svpricer.pricing.european import METHOD_WITHOUT_MODEL
from svpricer.pricing.normal import NO_NORMAL_VOL, normal_vol_of_model
from svpricer_addin.functions.arguments import SPOT, STRIKE, Number
from svpricer_addin.functions.elementwise import Computed, elementwise
from svpricer_addin.functions.model_arguments import PriceOrModel
from svpricer_addin.functions.prices import CONTRACT, METHOD, caution_for, options_of

_VOL = Number("normal_vol", "In the units of the forward: 95 basis points is 0.0095.", domain=NON_NEGATIVE)
_CONTRACT = (replace(SPOT, domain=FINITE), replace(STRIKE, domain=FINITE), *CONTRACT[2:])
_ON_A_RATE = (
    "For an option on a rate, give the forward as the spot, a rate of 0, and prices per unit of annuity."
)


def _price(count: int, vol: Any, *contract: Any) -> Computed:
    return Computed(price_of_normal_vol(options_of(count, *contract), flattened(vol, (count,))))


def _vol(count: int, price_or_model: Any, *inputs: Any) -> Computed:
    options, method = options_of(count, *inputs[:-1]), inputs[-1]
    undefined = (options.expiry == 0.0, "At expiry 0 every vol gives the same price.")
    if isinstance(model := price_or_model, Model):
        is_out = ((options.forward <= 0.0) | (options.strike < 0.0)) & (not model.is_signed)
        options = options._replace(
            forward=np.where(is_out, 1.0, options.forward), strike=np.where(is_out, 1.0, options.strike)
        )
        vols = normal_vol_of_model(model, options, method)
        unsigned = (is_out, "This model needs a positive spot and strike; add a shift to both.")
        return Computed(
            vols, (unsigned, undefined, (np.isnan(vols), NO_NORMAL_VOL)), caution_for(model, options, method)
        )
    if method is not None:
        raise InputError(METHOD_WITHOUT_MODEL)
    vols = normal_vol_of_price(options, flattened(price_or_model, (count,)))
    below = "The price is not above the discounted intrinsic value, so it gives no vol; check the kind."
    return Computed(vols, (undefined, (~(vols > 0.0), below)))


FUNCTIONS = [
    elementwise(
        "SV_NORMALPRICE",
        f"Bachelier's price for a normal vol. Spot and strike may be negative. {_ON_A_RATE}",
        (_VOL, *_CONTRACT),
        _price,
    ),
    elementwise(
        "SV_NORMALVOL",
        f"Normal (Bachelier) implied vol of a price, or of a model's price. {_ON_A_RATE}",
        (
            PriceOrModel("price_or_model", "A discounted price, or a model as text or a two-column range."),
            *_CONTRACT,
            METHOD,
        ),
        _vol,
    ),
]
