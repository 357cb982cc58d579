"""SV_SABRVOL."""

from typing import Any

import numpy as np

from svpricer.engines.approximations.hagan import NO_VOL, QUOTES, hagan_vol
from svpricer.errors import choice
from svpricer.models.sabr import SABR
from svpricer.numerics.arrays import FINITE, flattened
from svpricer_addin.functions.arguments import EXPIRY_YEARS, STRIKE, Number, Word, parameter_argument
from svpricer_addin.functions.elementwise import Computed, elementwise

_QUOTE = Word("quote", "lognormal (Black, the default) or normal (Bachelier).", True, "lognormal")


def _sabr_vol(count: int, forward: Any, strike: Any, expiry: Any, *inputs: Any) -> Computed:
    *values, quote, shift = inputs
    vol = flattened(
        hagan_vol(SABR(*values), forward + shift, strike + shift, expiry, choice("quote", quote, QUOTES)),
        (count,),
    )
    return Computed(vol, ((np.isnan(vol), NO_VOL),))


FUNCTIONS = [
    elementwise(
        "SV_SABRVOL",
        "SABR's implied vol by Hagan's expansion, as desks quote it. SV_IMPVOL gives the model's true vol.",
        (
            Number("forward", "The forward price or rate.", domain=FINITE),
            Number("strike", STRIKE.help, domain=FINITE),
            EXPIRY_YEARS,
            *map(parameter_argument, SABR.parameters()),
            _QUOTE,
            Number(
                "shift",
                "Added to the forward and the strike, for shifted SABR. Default 0.",
                True,
                0.0,
                domain=FINITE,
            ),
        ),
        _sabr_vol,
    )
]
