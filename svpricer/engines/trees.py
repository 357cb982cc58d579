"""The binomial trees of Cox, Ross and Rubinstein, and of Derman and Kani (Javaheri, 1.23)."""

import math
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from svpricer.engines.methods import value
from svpricer.engines.pricing import shaped
from svpricer.errors import AccuracyWarning, InputError, NoValueError, flag
from svpricer.market.contracts import Contracts, checked_market, make_contracts
from svpricer.market.exotics import TREE_STEPS
from svpricer.market.market import Market
from svpricer.models.base import Model
from svpricer.models.black_scholes import BlackScholes
from svpricer.models.registry import checked_model
from svpricer.numerics.arrays import POSITIVE, Floats

MOST_IMPLIED_STEPS = 200
MISFIT = "The implied tree misses the model's European price by over 0.2% of the spot; change steps."
_LOOSEST = 2e-3


class Tree(NamedTuple):
    """A list for each time, with an element for each node, lowest first."""

    times: Floats
    spots: list[Floats]
    up_probabilities: list[Floats]
    state_prices: list[Floats]
    """Arrow-Debreu prices."""
    overrides: int
    """The nodes that were moved to keep a probability between 0 and 1."""


def _constant_vol_levels(
    vol: float, market: Market, times: Floats
) -> Iterator[tuple[Floats, Floats | float]]:
    """Spots and the probabilities that lead on from them, backwards from the expiry."""
    move, growths = vol * math.sqrt(times[1]), np.exp(np.diff(np.log(market.forward(times))))
    if not np.abs(np.log(growths)).max() < move:
        raise NoValueError("A step's carry exceeds its move, so no probability fits; raise steps or the vol.")
    ups = np.r_[(growths - math.exp(-move)) / (2.0 * math.sinh(move)), 0.0]
    spots = market.spot * np.exp(np.minimum(move * np.arange(1 - times.size, times.size), 600.0))
    for level in reversed(range(times.size)):
        yield spots[times.size - 1 - level : times.size + level : 2], ups[level]


def _next_nodes(nodes: Floats, chances: Floats, prices: Floats) -> tuple[Floats, int]:
    """On a forward of 1, outwards from the middle. `prices` are out of the money, and struck at the nodes."""
    size, middle, overrides = nodes.size, nodes.size // 2, 0
    gaps = nodes[:, None] - nodes
    beyond = np.where(
        np.arange(size) >= middle, chances @ np.maximum(gaps, 0.0), chances @ np.maximum(-gaps, 0.0)
    )
    worth = (prices - beyond) / chances  # of each node's own branch
    fences, later = np.r_[0.0, nodes, np.inf], np.ones(size + 1)
    if size % 2:
        later[middle + 1] = (1.0 + worth[middle]) / (1.0 - worth[middle])
        if not 1.0 < later[middle + 1] < fences[middle + 2] or not 1.0 / later[middle + 1] > fences[middle]:
            later[middle + 1], overrides = math.sqrt(min(fences[middle + 2], 1.0 / fences[middle], 4.0)), 1
        later[middle] = 1.0 / later[middle + 1]
    for side, places in ((1, range(middle + size % 2, size)), (-1, range(middle - 1, -1, -1))):
        for i in places:
            known, new = (i, i + 1) if side > 0 else (i + 1, i)
            near = abs(nodes[i] - later[known])
            later[new] = nodes[i] + side * worth[i] * near / (near - worth[i])
            # The node must lie between its parents, and not so far out that it starves the next one.
            usual = nodes[i] * (nodes[i] / nodes[i - side]) ** 2
            limit = nodes[i + side] if 0 <= i + side < size else usual
            if not 0.0 < (later[new] - nodes[i]) / (limit - nodes[i]) < 1.0:
                later[new], overrides = math.sqrt(nodes[i] * limit), overrides + 1
    return later, overrides


@np.errstate(all="ignore")
def implied_tree(model: Model, market: Market, expiry: float, steps: int = 50) -> Tree:
    """Derman and Kani's tree, whose nodes reprice the model's options. It is centred on the forward."""
    if checked_model(model)._is_signed or TREE_STEPS.whole("steps", steps) > MOST_IMPLIED_STEPS:
        raise InputError(f"An implied tree needs a positive forward, and at most {MOST_IMPLIED_STEPS} steps.")
    times = np.linspace(0.0, POSITIVE.number("expiry", expiry), int(steps) + 1)
    forwards, discounts = checked_market(market).forward(times), market.discount(times)
    nodes, chances, ups, overrides = [np.ones(1)], [np.ones(1)], [], 0
    for time, forward in zip(times[1:], forwards[1:], strict=True):
        now, ones = nodes[-1], np.ones(nodes[-1].size)
        prices = value(model, Contracts(forward * ones, ones, forward * now, time * ones, ones)).time_value
        later, moved = _next_nodes(now, chances[-1], prices / forward)
        ups.append((now - later[:-1]) / np.diff(later))
        chances.append(np.r_[chances[-1] * (1.0 - ups[-1]), 0.0] + np.r_[0.0, chances[-1] * ups[-1]])
        nodes.append(later)
        overrides += moved
    if not np.isfinite(chances[-1]).all():
        raise NoValueError("The model's prices give no implied tree; it may have no volatility.")
    spots, state_prices = (
        [scale * level for scale, level in zip(scales, levels, strict=True)]
        for scales, levels in ((forwards, nodes), (discounts, chances))
    )
    return Tree(times, spots, ups, state_prices, overrides)


def tree_prices(
    model: Model, market: Market, options: Contracts, american: bool, steps: float | None
) -> tuple[Floats, Floats]:
    """For options of one expiry. Also flags those whose European price an implied tree misses."""
    expiry, strike, sign = float(options.expiry[0]), options.strike[:, None], options.sign[:, None]
    is_plain, missed = type(model) is BlackScholes, np.zeros(strike.size, bool)
    count = (500 if is_plain else 50) if steps is None else TREE_STEPS.whole("steps", steps)
    if not expiry:
        return options.intrinsic(), missed
    times = np.linspace(0.0, expiry, count + 1)
    if is_plain:
        levels = _constant_vol_levels(model.params["sigma"], market, times)
    else:
        tree = implied_tree(model, market, expiry, count)
        levels = zip(tree.spots[::-1], [0.0, *tree.up_probabilities[::-1]], strict=True)
        european = np.maximum(sign * (tree.spots[-1] - strike), 0.0) @ tree.state_prices[-1]
        missed = np.abs(european - options.price(value(model, options).time_value)) > _LOOSEST * market.spot
    discounts = market.discount(times)[::-1]
    values = discounts[0] * np.maximum(sign * (next(levels)[0] - strike), 0.0)
    for (spots, up), discount in zip(levels, discounts[1:], strict=True):
        values = values[:, :-1] + up * np.diff(values)
        if american:
            values = np.maximum(values, discount * sign * (spots - strike))
    return values[:, 0], missed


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

    The error falls like 1 / steps. An implied tree has the model's smile, but the dynamics of local vol.
    """
    contracts, shape = make_contracts(market, strike, expiry, kind)
    prices, missed = np.zeros((2, contracts.strike.size))
    for rows in contracts.groups(np.arange(prices.size), by_forward=False):
        prices[rows], missed[rows] = tree_prices(
            checked_model(model), market, contracts.subset(rows), flag("american", american), steps
        )
    if missed.any():
        warnings.warn(MISFIT, AccuracyWarning, stacklevel=2)
    return shaped(prices, shape)
