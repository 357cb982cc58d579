"""`local_vol`."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from svpricer.engines.european.dupire import NO_LOCAL_VOL, local_vols
from svpricer.errors import AccuracyWarning, InputError
from svpricer.market.market import Market
from svpricer.market.options import make_options
from svpricer.models.base import Model
from svpricer.models.local_vol import LocalVol
from svpricer.models.registry import checked_model
from svpricer.pricing.european import shaped


def local_vol(model: Model, market: Market, strike: ArrayLike, expiry: ArrayLike) -> Any:
    """The volatility at this level and time that gives the model's European prices.

    NaN with an `AccuracyWarning` where they do not determine it. For quotes, see `calibrate_local_vol`.
    """
    options, shape = make_options(market, strike, expiry, "call")
    if isinstance(model, LocalVol):
        given, fitted = (each.forward(options.expiry) / each.spot for each in (market, model.market))
        if not np.allclose(given, fitted, rtol=1e-4):
            raise InputError("The market's rates are not those of this local vol's fit; use its vol().")
    vols = local_vols(checked_model(model), options)
    if lost := np.count_nonzero(np.isnan(vols)):
        warnings.warn(
            f"{lost} of {vols.size} local vols are NaN. {NO_LOCAL_VOL}", AccuracyWarning, stacklevel=2
        )
    return shaped(vols, shape)
