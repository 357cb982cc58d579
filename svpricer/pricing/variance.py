"""Variance swaps: forward-starting, running, and given the volatility's past."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from svpricer.contracts.variance import REALISED, SWAP_STRIKE, swap_payoff
from svpricer.engines.variance.fair import finite_variance, total_variance, variance_between
from svpricer.errors import InputError, shown
from svpricer.market.curve import EXPIRY
from svpricer.market.market import Market, checked_market, years_in
from svpricer.models.base import Model
from svpricer.models.registry import checked_model
from svpricer.models.rfsv import RFSV
from svpricer.numerics.arrays import FINITE, Domain, Floats, common_shape, flattened
from svpricer.numerics.quadrature import checked_mean
from svpricer.pricing.european import shaped

PAST_STEP = Domain(1e-9, 0.5, hint="give years: a trading day is 1 / 252")
NOT_AFTER_START = "expiry must come after start."
_MOST_PAST = 20_000


def forward_variance(model: Model, start: ArrayLike, expiry: ArrayLike, market: Market | None = None) -> Any:
    """The fair variance of a swap that accrues from `start` to `expiry`, both in years from today."""
    shape = common_shape(
        start=(starts := years_in(market, "start", start)),
        expiry=(ends := years_in(market, "expiry", expiry)),
    )
    starts, ends = flattened(starts, shape), flattened(ends, shape)
    if (ends <= starts).any():
        raise InputError(NOT_AFTER_START)
    forward = None if market is None else checked_market(market).forward(ends)
    return shaped(finite_variance(variance_between(checked_model(model), starts, ends, forward)), shape)


def variance_swap(
    model: Model,
    market: Market,
    strike: ArrayLike,
    expiry: ArrayLike,
    vega_notional: ArrayLike = 1.0,
    realised_variance: ArrayLike = 0.0,
    elapsed: ArrayLike = 0.0,
) -> Any:
    """The discounted value of a long swap with `expiry` years left.

    `strike` is a vol, such as 0.2. The swap pays `vega_notional` for each vol point near the strike.
    `realised_variance` is per year, over the `elapsed` years since it began.
    """
    given = {
        "strike": SWAP_STRIKE.array("strike", strike),
        "expiry": years_in(market, "expiry", expiry),
        "vega_notional": FINITE.array("vega_notional", vega_notional),
        "realised_variance": REALISED.array("realised_variance", realised_variance),
        "elapsed": EXPIRY.array("elapsed", elapsed),
    }
    shape = common_shape(**given)
    strikes, left, notional, realised, past = (flattened(each, shape) for each in given.values())
    total = realised * past + finite_variance(
        total_variance(checked_model(model), left, checked_market(market).forward(left))
    )
    return shaped(market.discount(left) * notional * swap_payoff(total, past + left, strikes), shape)


def conditional_fair_variance(
    model: RFSV, expiry: ArrayLike, past_vols: ArrayLike, step: float = 1 / 252
) -> Any:
    """Sobotka's 83: the fair variance for the next `expiry` years, given the path of the volatility so far.

    The model starts one `step` before the first of `past_vols`, at sigma0, and the last of them is today's.
    """
    from scipy.signal import lfilter

    if not isinstance(model, RFSV) or not model.sigma0 * model.xi > 0.0:
        raise InputError(f"model is {shown(model)}, but must be rfsv with sigma0 and xi above 0.")
    vols = SWAP_STRIKE.array("past_vols", past_vols)
    if vols.ndim != 1 or not 0 < vols.size <= _MOST_PAST:
        raise InputError(f"past_vols must be one list of 1 to {_MOST_PAST:,} vols, oldest first.")
    expiries, edges = (
        EXPIRY.array("expiry", expiry),
        PAST_STEP.number("step", step) * np.arange(vols.size + 1.0),
    )
    logs = 2.0 * np.log(vols / model.sigma0) + 0.25 * model.alpha * model.spread(edges[1:])
    latest_first = lfilter([1.0], np.diff(model.kernel_integrals(edges)[0]), logs)[::-1]
    times, at = np.unique(expiries, return_inverse=True)

    def expected(ahead: Floats) -> Floats:
        mean = np.diff(model.kernel_integrals(np.add.outer(ahead, edges))[0]) @ latest_first
        exponent = mean + 0.5 * model.spread(ahead) - 0.25 * model.alpha * model.spread(edges[-1] + ahead)
        return model.sigma0**2 * np.exp(exponent)

    def fair(time: float) -> Floats:
        return checked_mean(lambda nodes: expected(time * nodes), 1 / 16)

    with np.errstate(over="ignore"):
        return shaped(finite_variance(np.array([fair(time) for time in times]))[at.ravel()], expiries.shape)
