"""`price_on_tree` and `implied_tree`."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from svpricer.engines.trees.implied import IMPLIED_TOLERANCE, Tree, fitted_tree
from svpricer.engines.trees.prices import tree_prices, tree_verdict
from svpricer.errors import AccuracyWarning, flag
from svpricer.market.market import Market, carry_of
from svpricer.market.options import make_options
from svpricer.models.base import Model
from svpricer.models.registry import checked_model
from svpricer.pricing.european import shaped, warn_of_doubts


def price_on_tree(
    model: Model,
    market: Market,
    strike: ArrayLike,
    expiry: ArrayLike,
    kind: ArrayLike = "call",
    *,
    american: bool = False,
    steps: int | None = None,
) -> Any:
    """On the Cox-Ross-Rubinstein tree under bs (500 steps), and otherwise on the model's implied tree (50).

    A price is within 1e-4 of the spot of the model's own under bs, and within 2e-3 on an implied tree, or
    there is an `AccuracyWarning`. Without `steps`, a tree that misses is first refined. With `steps`, the
    result is always that tree's. An implied tree has the model's smile, but the dynamics of local vol.
    """
    options, shape = make_options(market, strike, expiry, kind)
    prices, errors = np.zeros((2, options.strike.size))
    checked_model(model).check_expiries(options.expiry)
    for rows in options.groups(np.arange(prices.size), by_forward=False):
        prices[rows], errors[rows] = tree_prices(
            model, carry_of(market), options.subset(rows), flag("american", american), steps
        )
    warn_of_doubts(np.zeros(0, bool), "prices", model, options)
    missed, reason, _ = tree_verdict(model, errors, steps)
    if missed.any():
        warnings.warn(reason, AccuracyWarning, stacklevel=2)
    return shaped(prices, shape)


def implied_tree(model: Model, market: Market, expiry: float, steps: int = 50) -> Tree:
    """Derman and Kani's tree, whose nodes reprice the model's options. It is centred on the forward.

    An `AccuracyWarning` says when moved nodes make it miss one of the last step's by 0.2% of the spot.
    """
    tree, miss = fitted_tree(
        checked_model(model), carry := carry_of(market), carry.calendar.ahead("expiry", expiry), steps
    )
    if not miss <= IMPLIED_TOLERANCE * market.spot:
        message = f"The implied tree misses the model's European prices by up to {miss:.2g}; change steps."
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return tree
