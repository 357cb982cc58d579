"""`vix_future` and `vix_option`."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from svpricer.engines.known import known_name, shown_name
from svpricer.engines.vix.affine import affine_vix
from svpricer.engines.vix.lognormal import lognormal_vix
from svpricer.errors import InputError
from svpricer.market.curve import EXPIRY, VOL_STRIKE
from svpricer.market.market import Market
from svpricer.market.options import Options, make_options
from svpricer.models.base import Model
from svpricer.models.registry import checked_model
from svpricer.numerics.arrays import Flags, Floats
from svpricer.pricing.european import shaped, warn_of_doubts

_ENGINES: dict[str, Callable[[Any, float, Floats], tuple[float, Floats, Floats]]] = {
    **dict.fromkeys(("heston", "bates", "svjj"), affine_vix),
    **dict.fromkeys(("bergomi", "rbergomi", "rfsv", "comterenault"), lognormal_vix),
}
_TOLERANCE = 1e-5


@np.errstate(all="ignore")
def vix_values(model: Model, options: Options) -> tuple[Floats, Floats, Flags]:
    """Futures, discounted option prices, and which of those are in doubt."""
    if known_name(type(model)) not in _ENGINES:
        raise InputError(f"The VIX is not priced under {shown_name(model)}, but under {', '.join(_ENGINES)}.")
    futures, calls, errors = np.empty((3, options.strike.size))
    for rows in options.groups(np.arange(options.strike.size), by_forward=False):
        futures[rows], calls[rows], errors[rows] = _ENGINES[model.name](
            model, float(options.expiry[rows[0]]), options.strike[rows]
        )
    prices = np.maximum(calls - (options.sign < 0.0) * (futures - options.strike), 0.0)
    return futures, options.discount * prices, ~(errors + 0.0 * prices <= _TOLERANCE)


def vix_future(model: Model, expiry: ArrayLike) -> Any:
    """The expected VIX at `expiry`, as a decimal: 0.2 is a VIX of 20. At 0 it is today's."""
    options, shape = make_options(Market(1.0), 0.0, EXPIRY.array("expiry", expiry), "call")
    futures, _, doubtful = vix_values(checked_model(model), options)
    warn_of_doubts(doubtful, "VIX futures", model, options)
    return shaped(futures, shape)


def vix_option(
    model: Model, market: Market, strike: ArrayLike, expiry: ArrayLike, kind: ArrayLike = "call"
) -> Any:
    """Discounted calls and puts on the VIX. Strikes and prices are decimals; only the rate is used."""
    options, shape = make_options(market, VOL_STRIKE.array("strike", strike), expiry, kind)
    _, prices, doubtful = vix_values(checked_model(model), options)
    warn_of_doubts(doubtful, "VIX options", model, options)
    return shaped(prices, shape)
