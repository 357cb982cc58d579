"""VIX futures and options, by whichever engine the model's offers suit."""

from collections.abc import Callable
from typing import Any

import numpy as np

from svpricer.engines.vix.affine import affine_vix
from svpricer.engines.vix.lognormal import lognormal_vix
from svpricer.errors import InputError
from svpricer.market.options import Options
from svpricer.models.base import Model
from svpricer.models.heston import Heston
from svpricer.models.terms.heston_factor import HestonFactor
from svpricer.models.terms.normal_jumps import NormalJumps
from svpricer.models.terms.variance_jumps import VarianceJumps
from svpricer.models.volterra import VolterraModel
from svpricer.numerics.arrays import Flags, Floats

_TOLERANCE = 1e-5


def _engine(model: Model) -> Callable[[Any, float, Floats], tuple[float, Floats, Floats]] | None:
    if isinstance(model, VolterraModel):
        return lognormal_vix
    if isinstance(model, Heston) and model.terms()[0].values[3] == model.sigma:
        kinds = {type(term) for term in model.terms()}
        return affine_vix if kinds <= {HestonFactor, NormalJumps, VarianceJumps} else None
    return None


def why_no_vix(model: Model) -> str:
    """A sentence that says why the VIX is not priced under this model, or "" if it is."""
    return "" if _engine(model) else f"The VIX is not priced under {model.name}."


@np.errstate(all="ignore")
def vix_values(model: Model, options: Options) -> tuple[Floats, Floats, Flags]:
    """Futures, discounted option prices, and which of those are in doubt."""
    if (engine := _engine(model)) is None:
        raise InputError(why_no_vix(model))
    futures, calls, errors = np.empty((3, options.strike.size))
    for rows in options.groups(np.arange(options.strike.size), by_forward=False):
        expiry = float(options.expiry[rows[0]])
        futures[rows], calls[rows], errors[rows] = engine(model, expiry, options.strike[rows])
    prices = np.maximum(calls - (options.sign < 0.0) * (futures - options.strike), 0.0)
    return futures, options.discount * prices, ~(errors + 0.0 * prices <= _TOLERANCE)
