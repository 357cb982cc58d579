"""An approximation has no error estimate of its own, so the model's default method measures it."""

import warnings

import numpy as np

from svpricer.engines.european.methods import is_approximation, value
from svpricer.engines.european.valuation import ROUGH, Request
from svpricer.errors import ApproximationWarning, NoValueError
from svpricer.market.options import Options
from svpricer.market.vols import time_value_of_vol, vol_of_time_value
from svpricer.models.base import Model

_VOL_POINT, _NEGLIGIBLE = 0.01, 1e-4  # the second as a share of the forward
_NORMAL_SHARE = 0.02  # of a normal forward's deviation: at the money, a twentieth of its vol


@np.errstate(all="ignore")
def strayed(model: Model, options: Options, method: str | None) -> str:
    """What to tell the user if an approximation is over a vol point out at any of these strikes, or ""."""
    if not is_approximation(model, method):
        return ""
    try:
        exact = value(model, options, None, Request(tolerance=ROUGH))
    except NoValueError:
        return f"The approximation {method} cannot be checked, since the default method has no price here."
    found = value(model, options, method)
    gaps = np.abs(found.time_value - exact.time_value)
    if model.is_signed:
        allowed = _NORMAL_SHARE * model.rough_deviation(options.forward, options.expiry)
    else:
        shift = np.sign(found.time_value - exact.time_value) * _VOL_POINT
        vol = np.nan_to_num(vol_of_time_value(options, exact.time_value)) + shift
        allowed = np.abs(time_value_of_vol(options, np.maximum(vol, 0.0)) - exact.time_value)
        allowed = np.maximum(allowed, _NEGLIGIBLE * options.forward)
    # Those that the approximation has flagged itself have a reason already.
    if not (is_far := (gaps > allowed) & ~found.doubtful(options)).any():
        return ""
    worst = int(np.where(is_far, gaps, 0.0).argmax())
    limit = "5% of the normal vol" if model.is_signed else "a vol point"
    return (
        f"The approximation {method} is over {limit} from the model's true price at {is_far.sum()} of "
        f"{is_far.size} strikes: by {options.discount[worst] * gaps[worst]:.2g} in price at strike "
        f"{options.strike[worst]:g} and expiry {options.expiry[worst]:g}. "
        "Leave out method to get it."
    )


def warn_if_strayed(model: Model, options: Options, method: str | None, stacklevel: int = 3) -> None:
    if method is not None and (message := strayed(model, options, method)):
        warnings.warn(message, ApproximationWarning, stacklevel=stacklevel)
