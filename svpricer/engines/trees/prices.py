"""Prices on binomial trees, each checked against the model's own price by another engine."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from svpricer.contracts.kinds import Kind
from svpricer.contracts.offers import Claim
from svpricer.engines.european.methods import value
from svpricer.engines.grid.dynamics import why_no_grid
from svpricer.engines.grid.solver import solve
from svpricer.engines.trees.implied import IMPLIED_TOLERANCE, MOST_IMPLIED_STEPS, TREE_STEPS, fitted_tree
from svpricer.errors import NoValueError
from svpricer.market.carry import Carry
from svpricer.market.options import Options
from svpricer.models.base import Model
from svpricer.models.black_scholes import BlackScholes
from svpricer.numerics.arrays import Flags, Floats
from svpricer.numerics.threads import threaded_map

_PLAIN_TOLERANCE = 1e-4  # of the spot
_PLAIN_STEPS, _IMPLIED_STEPS = (500, 1000, 2000, 4000, 8000), (50, 100, MOST_IMPLIED_STEPS)
_LARGEST_LOG = 600.0
Levels = Iterator[tuple[Floats, Floats | float]]
"""Spots and the probabilities of a rise from them, backwards from the expiry."""


class _Plan(NamedTuple):
    steps: int
    is_centred: bool = False
    """The nodes follow the forward. Otherwise a strong carry leaves the tree too little variance."""


def _is_plain(model: Model) -> bool:
    return type(model) is BlackScholes


def _tolerance(model: Model) -> float:
    return _PLAIN_TOLERANCE if _is_plain(model) else IMPLIED_TOLERANCE


def _constant_vol_levels(vol: float, carry: Carry, times: Floats, is_centred: bool) -> Levels:
    """Cox, Ross and Rubinstein (1979): the spot, or else the forward, moves by exp(+-vol sqrt(dt))."""
    forwards = carry.at(times)[0]
    centres = forwards if is_centred else np.full(times.size, carry.spot)
    move, carries = vol * math.sqrt(times[1]), np.diff(np.log(forwards / centres))
    if not (is_centred or np.abs(carries).max() < move):
        raise NoValueError("A step's carry exceeds its move, so no probability fits; raise steps or the vol.")
    move = max(move, 1e-100)
    ups = np.r_[(np.expm1(carries) - math.expm1(-move)) / (2.0 * math.sinh(move)), 0.0]
    factors = np.exp(np.minimum(move * np.arange(1 - times.size, times.size), _LARGEST_LOG))
    for level in reversed(range(times.size)):
        yield centres[level] * factors[times.size - 1 - level : times.size + level : 2], ups[level]


def _rolled_back(model: Model, carry: Carry, options: Options, american: bool, plan: _Plan) -> Floats:
    """[European or as asked, option]."""
    expiry, strike, sign = float(options.expiry[0]), options.strike[:, None], options.sign[:, None]
    times = np.linspace(0.0, expiry, plan.steps + 1)
    owed, carry = (
        carry.owed(times, expiry)[::-1],
        carry._replace(spot=float(carry.escrowed(expiry)), dividends=()),
    )
    if _is_plain(model):
        levels = _constant_vol_levels(model.params["sigma"], carry, times, plan.is_centred)
    else:
        tree = fitted_tree(model, carry, expiry, plan.steps)[0]
        levels = zip(tree.spots[::-1], [0.0, *tree.up_probabilities[::-1]], strict=True)
    discounts = carry.growth(times)[1][::-1]
    values = discounts[0] * np.maximum(sign * (next(levels)[0] - strike), 0.0)
    values = np.array([values] * (1 + (american and not _is_plain(model))))
    for (spots, up), discount, cash in zip(levels, discounts[1:], owed[1:], strict=True):
        values = values[..., :-1] + up * np.diff(values)
        if american:
            np.maximum(values[-1], discount * sign * (spots + cash - strike), out=values[-1])
    return values[[0, -1], :, 0]


def _true_prices(model: Model, carry: Carry, options: Options, american: bool) -> tuple[Floats, Floats]:
    """By the model's default engine, or for early exercise by the grid; and their errors."""
    if not american:
        found = value(model, options)
        return options.price(found.time_value), found.discounted_error(options)

    def on_grid(terms: list[float]) -> tuple[float, float]:
        option, spot = (
            Claim(terms[0], terms[1], Kind.CALL if terms[2] > 0.0 else Kind.PUT, True),
            np.array([carry.spot]),
        )
        solved = solve(model, carry, option, spot, tolerance=0.2 * _tolerance(model))
        return solved.values[0], solved.errors[0]

    rows = np.transpose([options.strike, options.expiry, options.sign]).tolist()
    prices, errors = np.transpose(threaded_map(on_grid, rows))
    return prices, errors


def _plans(model: Model, steps: float | None) -> list[_Plan]:
    if steps is not None:
        return [_Plan(TREE_STEPS.whole("steps", steps))]
    if _is_plain(model):
        return [_Plan(count, is_centred) for count in _PLAIN_STEPS for is_centred in (False, True)]
    return [_Plan(count) for count in _IMPLIED_STEPS]


def tree_prices(
    model: Model, carry: Carry, options: Options, american: bool, steps: float | None
) -> tuple[Floats, Floats]:
    """For options of one expiry: the prices, and their errors as shares of the spot.

    Without `steps`, each option gets the first tree that meets the tolerance, or else the best.
    """
    plans, count = _plans(model, steps), options.strike.size
    if not options.expiry[0]:
        return options.intrinsic(), np.zeros(count)
    is_gridded = american and not why_no_grid(model)
    truth, slack = _true_prices(model, carry, options, is_gridded)
    prices, errors = np.full(count, np.nan), np.full(count, np.inf)
    for plan in plans:
        if not (rows := np.flatnonzero(errors > _tolerance(model))).size:
            break
        try:
            european, found = _rolled_back(model, carry, options.subset(rows), american, plan)
        except NoValueError:
            if plan is plans[-1] and np.isnan(prices).any():
                raise
            continue
        miss = np.abs((found if is_gridded else european) - truth[rows]) + slack[rows]
        if (
            american and not is_gridded
        ):  # no other engine has this price, so a coarser tree checks the premium
            coarse = _rolled_back(model, carry, options.subset(rows), True, _Plan(plan.steps // 2 or 2))
            miss += np.abs(found - european - (coarse[1] - coarse[0]))
        miss = np.nan_to_num(miss / carry.spot, nan=np.inf, posinf=np.inf)
        is_better = miss <= errors[rows]
        prices[rows[is_better]], errors[rows[is_better]] = found[is_better], miss[is_better]
    return prices, errors


def tree_verdict(model: Model, errors: Floats, steps: float | None) -> tuple[Flags, str, bool]:
    """Which prices missed the tolerance, why, and whether they are still the textbook's answer."""
    is_textbook = steps is not None and _is_plain(model)
    subject = "No tree comes" if steps is None else f"The tree of {steps:g} steps does not come"
    remedy = "Use the model's own price" if steps is None else "Leave out steps, or use the model's own price"
    reason = (
        f"{subject} within {100.0 * _tolerance(model):g}% of the spot of the model's price; it is off by up "
        f"to {100.0 * errors.max(initial=0.0):.2g}% of the spot. {remedy}: sv.price and sv.price_american, "
        "or SV_PRICE and SV_AMERICAN."
    )
    return errors > _tolerance(model), reason, is_textbook
