"""Barriers, Asians and forward starts by simulation, with standard errors."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from svpricer.engines.pricing import shaped, warn_of_doubts
from svpricer.engines.simulation import path_payoffs
from svpricer.engines.simulation.engine import (
    TOO_NOISY,
    Sampling,
    controlled_means,
    moment_sums,
    summed_blocks,
)
from svpricer.engines.simulation.estimate import Estimate, checked_sampling
from svpricer.engines.simulation.limits import DEFAULT_PATHS
from svpricer.engines.simulation.path_payoffs import Payoffs, Timetable
from svpricer.engines.simulation.walk import Stretch, walk
from svpricer.errors import InputError
from svpricer.market.contracts import Contracts, make_contracts
from svpricer.market.exotics import FIXINGS, MONEYNESS, Exotic, barrier_terms, exotics_of
from svpricer.market.market import Market
from svpricer.models.base import Model
from svpricer.models.local_vol import LocalVol
from svpricer.models.registry import checked_model
from svpricer.models.volterra import VolterraModel
from svpricer.numerics.arrays import NON_NEGATIVE, Floats

MOST_CONTRACTS = 200
_FEWEST_STEPS, _STEPS_A_YEAR, _USUAL_MOST, _MOST_WITH_MEMORY = 64, 128, 1024, 2520
_MOST_WORK, _LOOSEST = 5e9, 0.05


class Terms(NamedTuple):
    payoffs: Callable[[Exotic, Iterator[Stretch], Timetable], Payoffs]
    market: Market
    contract: Exotic
    dates: Floats
    """That it looks at, as shares of the expiry."""


def require_few_paths(count: int) -> None:
    if count > MOST_CONTRACTS:
        raise InputError(f"Each option is simulated on its own, and the limit is {MOST_CONTRACTS} at once.")


def even_dates(fixings: float | None) -> Floats:
    count = 0 if fixings is None else FIXINGS.whole("fixings", fixings)
    return np.arange(1, count + 1) / max(count, 1)


def start_and_end(start: float, expiry: float) -> Floats:
    if not start < expiry:
        raise InputError(f"start is {start:g}, but must come before the expiry, {expiry:g}.")
    return np.array([start / expiry, 1.0])


def _shares(model: Model, terms: Terms, steps: int | None) -> Floats:
    """Of the expiry, at which the paths stop. They include the contract's dates."""
    expiry, finer = terms.contract.expiry, 4 if isinstance(model, LocalVol) else 1
    if model._steps_per_year:
        return np.linspace(0.0, 1.0, max(round(expiry * model._steps_per_year), 1) + 1)
    steps = steps or min(finer * max(_FEWEST_STEPS, math.ceil(_STEPS_A_YEAR * expiry)), _USUAL_MOST)
    if isinstance(model, VolterraModel):  # its steps are even, so take the count that best fits the dates
        counts = np.arange(
            min(steps := max(steps, terms.dates.size, 2), _MOST_WITH_MEMORY),
            min(2 * steps, _MOST_WITH_MEMORY) + 1,
        )
        misses = [
            np.abs(terms.dates - np.round(terms.dates * count) / count).max(initial=0.0) for count in counts
        ]
        return np.linspace(0.0, 1.0, counts[np.argmin(np.round(misses, 12))] + 1)
    edges = np.unique([0.0, *terms.dates, 1.0])
    parts = (np.linspace(a, b, math.ceil(steps * (b - a) * (1.0 - 1e-9)) + 1)[1:] for a, b in pairwise(edges))
    return np.concatenate([[0.0], *parts])


def _estimated(model: Model, terms: Terms, sampling: Sampling) -> tuple[float, float]:
    contract, market = terms.contract, terms.market
    if not contract.expiry:
        return float(contract.settlement(np.array(market.spot))), 0.0
    shares = _shares(model, terms, sampling.steps)
    if shares.size * sampling.paths > _MOST_WORK:
        raise InputError(f"Paths times steps are past the limit of {_MOST_WORK:g}.")
    times, places = contract.expiry * shares, np.interp(terms.dates, shares, np.arange(shares.size)).round()
    table = Timetable(market.forward(times), market.discount(times), places.astype(np.int64))
    if terms.payoffs is path_payoffs.forward_start:
        if abs((1.0 - shares[table.fixings[0]]) / (1.0 - terms.dates[0]) - 1.0) > _LOOSEST:
            raise InputError(f"The steps of {model.name} are too long for so short a time after the start.")
    elif np.diff(places, prepend=0.0).min(initial=1.0) < 1.0:
        raise InputError(f"{model.name} moves once a day, so it cannot have {places.size} fixings by then.")

    @np.errstate(all="ignore")
    def run(random: np.random.Generator, size: int) -> Floats:
        payoffs = terms.payoffs(contract, walk(model, random, size, table.forwards[-1], times), table)
        return moment_sums(payoffs.control, payoffs.values)[:, None]

    price, error = controlled_means(summed_blocks(run, sampling), market.spot, not model._caution())
    return max(price.item(), 0.0), error.item()


def path_prices(model: Model, contracts: Sequence[Terms], sampling: Sampling) -> Floats:
    """Three rows: prices, their standard errors, and 1 where those are too large. All take the same paths."""
    if checked_model(model).name == "roughheston" or model._is_signed:
        raise InputError("Paths are simulated under every model except roughheston and normal SABR.")
    require_few_paths(len(contracts))
    model._check_expiries(np.array([terms.contract.expiry for terms in contracts]))
    prices, errors = np.reshape([_estimated(model, terms, sampling) for terms in contracts], (-1, 2)).T
    return np.array(
        [prices, errors, ~(errors <= _LOOSEST * np.array([terms.market.spot for terms in contracts]))]
    )


def _reported(
    model: Model, contracts: list[Terms], options: Contracts, shape: tuple[int, ...], *sampling: Any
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

    The standard error leaves out the bias of the steps; double them to see it.
    """
    terms = barrier_terms(barrier_type, barrier, rebate)
    options, shape = make_contracts(market, strike, expiry, kind, **terms)  # type: ignore[arg-type]
    contracts = [
        Terms(path_payoffs.barrier, market, each, even_dates(fixings))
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
        make_contracts(market, strike, expiry, kind),
        even_dates(FIXINGS.whole("fixings", fixings)),
    )
    contracts = [Terms(path_payoffs.asian, market, each, dates) for each in exotics_of(options, shape)]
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
    options, shape = make_contracts(
        market, MONEYNESS.array("moneyness", moneyness), expiry, kind, start=starts
    )
    contracts = [
        Terms(path_payoffs.forward_start, market, each, start_and_end(time, each.expiry))
        for each, time in zip(exotics_of(options, shape), np.broadcast_to(starts, shape).flat, strict=True)
    ]
    return _reported(model, contracts, options, shape, paths, seed, steps)
