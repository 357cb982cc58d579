"""Barriers, Asians and forward starts by simulation, with standard errors."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from svpricer.engines.simulation.engine import TOO_NOISY
from svpricer.engines.simulation.estimate import Estimate, checked_sampling
from svpricer.engines.simulation.limits import DEFAULT_PATHS
from svpricer.engines.simulation.path_engine import Terms, path_prices
from svpricer.engines.simulation.path_payoffs import Asian, Barrier, ForwardStart
from svpricer.errors import InputError
from svpricer.market.exotics import FIXINGS, MONEYNESS, barrier_terms, exotics_of
from svpricer.market.market import Market
from svpricer.market.options import Options, make_options
from svpricer.models.base import Model
from svpricer.numerics.arrays import NON_NEGATIVE, Floats
from svpricer.pricing.european import shaped, warn_of_doubts


def even_dates(fixings: float | None) -> Floats:
    count = 0 if fixings is None else FIXINGS.whole("fixings", fixings)
    return np.arange(1, count + 1) / max(count, 1)


def start_and_end(start: float, expiry: float) -> Floats:
    if not start < expiry:
        raise InputError(f"start is {start:g}, but must come before the expiry, {expiry:g}.")
    return np.array([start / expiry, 1.0])


def _reported(
    model: Model, contracts: list[Terms], options: Options, shape: tuple[int, ...], *sampling: Any
) -> Estimate:
    prices, errors, doubtful = path_prices(model, contracts, checked_sampling(*sampling))
    warn_of_doubts(doubtful > 0.0, "prices", model, options, 4, TOO_NOISY)
    return Estimate(shaped(prices, shape), shaped(errors, shape))


def simulate_barrier(
    model: Model,
    market: Market,
    strike: ArrayLike,
    expiry: ArrayLike,
    kind: ArrayLike,
    barrier: ArrayLike,
    barrier_type: ArrayLike,
    rebate: ArrayLike = 0.0,
    *,
    fixings: int | None = None,
    paths: int = DEFAULT_PATHS,
    seed: int = 0,
    steps: int | None = None,
) -> Estimate:
    """The options of `price_barrier`. With `fixings`, the barrier is watched only on so many even dates.

    `paths`, `seed` and `steps` are as in `simulate`, and so is the error.
    """
    terms = barrier_terms(barrier_type, barrier, rebate)
    options, shape = make_options(market, strike, expiry, kind, **terms)  # type: ignore[arg-type]
    contracts = [
        Terms(Barrier, market, each, even_dates(fixings))
        for each in exotics_of(options, shape, *terms.values())
    ]
    return _reported(model, contracts, options, shape, paths, seed, steps)


def simulate_asian(
    model: Model,
    market: Market,
    strike: ArrayLike,
    expiry: ArrayLike,
    kind: ArrayLike,
    fixings: int,
    *,
    paths: int = DEFAULT_PATHS,
    seed: int = 0,
    steps: int | None = None,
) -> Estimate:
    """Options on the arithmetic mean of the spot at `fixings` even dates, of which the last is the expiry."""
    (options, shape), dates = (
        make_options(market, strike, expiry, kind),
        even_dates(FIXINGS.whole("fixings", fixings)),
    )
    contracts = [Terms(Asian, market, each, dates) for each in exotics_of(options, shape)]
    return _reported(model, contracts, options, shape, paths, seed, steps)


def simulate_forward_start(
    model: Model,
    market: Market,
    moneyness: ArrayLike,
    expiry: ArrayLike,
    kind: ArrayLike,
    start: ArrayLike,
    *,
    paths: int = DEFAULT_PATHS,
    seed: int = 0,
    steps: int | None = None,
) -> Estimate:
    """Options whose strike is set at `start` (years), to `moneyness` times the spot then."""
    starts = NON_NEGATIVE.array("start", start)
    options, shape = make_options(market, MONEYNESS.array("moneyness", moneyness), expiry, kind, start=starts)
    contracts = [
        Terms(ForwardStart, market, each, start_and_end(time, each.expiry))
        for each, time in zip(exotics_of(options, shape), np.broadcast_to(starts, shape).flat, strict=True)
    ]
    return _reported(model, contracts, options, shape, paths, seed, steps)
