"""`vix_future` and `vix_option`."""

from typing import Any

from numpy.typing import ArrayLike

from svpricer.engines.vix.values import vix_values
from svpricer.market.curve import VOL_STRIKE
from svpricer.market.market import Market
from svpricer.market.options import make_options
from svpricer.models.base import Model
from svpricer.models.registry import checked_model
from svpricer.pricing.european import shaped, warn_of_doubts


def vix_future(model: Model, expiry: ArrayLike) -> Any:
    """The expected VIX at `expiry`, as a decimal: 0.2 is a VIX of 20. At 0 it is today's."""
    options, shape = make_options(Market(1.0), 0.0, expiry, "call")
    futures, found = vix_values(checked_model(model), options)
    warn_of_doubts(found.doubtful, "VIX futures", model, options)
    return shaped(futures, shape)


def vix_option(
    model: Model, market: Market, strike: ArrayLike, expiry: ArrayLike, kind: ArrayLike = "call"
) -> Any:
    """Discounted calls and puts on the VIX. Strikes and prices are decimals; only the rate is used."""
    options, shape = make_options(market, VOL_STRIKE.array("strike", strike), expiry, kind)
    found = vix_values(checked_model(model), options)[1]
    warn_of_doubts(found.doubtful, "VIX options", model, options)
    return shaped(found.value, shape)
