"""Prices of payoffs that depend on the path: the choice of steps, and the means over blocks of paths."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from svpricer.engines.simulation.clock import Clock, exact_clock, pace, paired_clock
from svpricer.engines.simulation.engine import SPLITTING_ORDER, allowed_error, steps_for
from svpricer.engines.simulation.means import (
    Means,
    Sampling,
    cross_checked,
    extrapolated_means,
    moment_sums,
    refined,
    summed_blocks,
)
from svpricer.engines.simulation.path_payoffs import Barrier, ForwardStart, PathPayoff, Timetable
from svpricer.engines.simulation.rough_walk import RoughWalk
from svpricer.engines.simulation.walk import Stretch, walk
from svpricer.errors import InputError
from svpricer.market.exotics import OUT, Exotic
from svpricer.market.market import Market
from svpricer.models.base import Model
from svpricer.models.local_vol import LocalVol
from svpricer.models.registry import checked_model
from svpricer.models.vg import VG
from svpricer.models.volterra import VolterraModel
from svpricer.numerics.arrays import Floats

MOST_CONTRACTS = 200
_FEWEST_STEPS, _STEPS_A_YEAR, _USUAL_MOST, _MOST_STEPS, _MOST_WORK = 64, 128, 1024, 2048, 5e9
_USUAL_MOST_WITH_MEMORY, _MOST_WITH_MEMORY = 512, 2520
_STEPS_AFTER_A_START, _MOST_CROWDING = 16, 0.95
# The powers of the step at which the bias falls, where it is not that of the scheme itself.
_FIRST_ORDER, _SLOW_ORDER = 1.0, 0.75

Walk = Callable[[np.random.Generator, int], Iterator[tuple[int, int, Stretch]]]


class Terms(NamedTuple):
    payoff: type[PathPayoff]
    market: Market
    contract: Exotic
    dates: Floats
    """That it looks at, as shares of the expiry. A barrier with none is watched all the time."""


def require_few_paths(count: int) -> None:
    if count > MOST_CONTRACTS:
        raise InputError(f"Each option is simulated on its own, and the limit is {MOST_CONTRACTS} at once.")


def _rare_payoff(model: Model, contract: Exotic, forward: float) -> float:
    """Roughly what a path pays, or loses, if it goes where few do."""
    usual = min(float(model.rough_deviation(np.array(forward), np.array(contract.expiry))), forward)
    if not contract.has_barrier:
        return usual
    return max(
        usual, contract.rebate, min(float(contract.payoff(np.array(contract.barrier))), 10.0 * forward)
    )


def _means(model: Model, terms: Terms, sampling: Sampling, order: float, clock: Clock, paths: Walk) -> Means:
    contract, market, times = terms.contract, terms.market, clock.times
    if clock.work * sampling.paths > _MOST_WORK:
        raise InputError(f"Paths times steps are past the limit of {_MOST_WORK:g}.")
    places = np.interp(contract.expiry * terms.dates, times, np.arange(times.size)).round()
    table = Timetable(market.forward(times), market.discount(times), np.isin(np.arange(times.size), places))

    def run(random: np.random.Generator, size: int) -> Floats:
        levels = [terms.payoff(contract, table, size) for _ in range(min(clock.ratio, 2))]
        for level, place, stretch in paths(random, size):
            levels[level].watch(place, stretch)
        return moment_sums([each.payoffs() for each in levels])[None]

    rare_payoff, sums = _rare_payoff(model, contract, table.forwards[-1]), summed_blocks(run, sampling)
    return extrapolated_means(sums, clock.ratio, order, market.spot, rare_payoff, not model.caution())


def _daily(model: Model, terms: Terms) -> Terms:
    """A model that moves once a day watches a barrier at each close, and fixes no more often than that."""
    days = terms.contract.expiry * model.steps_per_year
    if terms.payoff is ForwardStart:
        if terms.dates[0] and days * (1.0 - terms.dates[0]) < 0.95:
            raise InputError(f"The steps of {model.name} are too long for so short a time after the start.")
    elif terms.dates.size > max(round(days), 1):
        raise InputError(
            f"{model.name} moves once a day, so it cannot have {terms.dates.size} fixings by then."
        )
    closes = np.r_[np.arange(1, math.ceil(days - 1e-6)) / days, 1.0]
    return terms if terms.dates.size else terms._replace(dates=closes)


def _usual_steps(expiry: float) -> int:
    return min(max(_FEWEST_STEPS, math.ceil(_STEPS_A_YEAR * expiry)), _USUAL_MOST)


def _with_memory(model: VolterraModel, terms: Terms, dates: Floats, sampling: Sampling) -> Means:
    order = _FIRST_ORDER if terms.dates.size else _SLOW_ORDER

    def estimate(steps: int) -> Means:
        paths = RoughWalk(model, dates, min(steps, _MOST_WITH_MEMORY))
        return _means(model, terms, sampling, order, paths.clock, paths)

    usual = _usual_steps(dates[-1])
    if terms.payoff is ForwardStart:
        usual = max(usual, math.ceil(min(_STEPS_AFTER_A_START / (1.0 - terms.dates[0]), _USUAL_MOST)))
    return refined(estimate, sampling.steps or usual, sampling.steps or _USUAL_MOST_WITH_MEMORY)


def _crowding(model: Model, contract: Exotic, spot: float) -> float:
    """A barrier that is near the spot decides most paths early, so the steps should be shortest then."""
    deviation = float(model.rough_deviation(np.array(spot), np.array(contract.expiry))) / spot
    return _MOST_CROWDING * max(1.0 - abs(math.log(contract.barrier / spot)) / (deviation + 1e-300), 0.0)


def _without_memory(model: Model, terms: Terms, dates: Floats, sampling: Sampling) -> Means:
    expiry, is_watched = terms.contract.expiry, terms.payoff is Barrier and not terms.dates.size
    forward, is_local = float(terms.market.forward(expiry)), isinstance(model, LocalVol)
    rate = pace(model.base if isinstance(model, LocalVol) else model, forward, expiry)
    order, usual = SPLITTING_ORDER, max(steps_for(expiry, rate or 0.0), _FEWEST_STEPS)
    if is_watched or is_local:
        usual = max(usual, _usual_steps(expiry))
    if isinstance(model, LocalVol):  # the vol changes at each quoted expiry, and is frozen for each step
        knots = [knot for knot in model.expiries if knot < expiry and np.abs(dates - knot).min() > 1e-9]
        dates, order, usual = np.union1d(dates, knots), _FIRST_ORDER, 2 * usual
    elif is_watched and isinstance(model, VG):  # pure jumps have no bridge, and are seen only at the stops
        order = _SLOW_ORDER

    def on_clock(clock: Clock) -> Means:
        return _means(
            model, terms, sampling, order, clock, partial(walk, model, forward=forward, clock=clock)
        )

    if rate is None and not (is_watched or is_local):
        return on_clock(exact_clock(dates))
    crowding = _crowding(model, terms.contract, terms.market.spot) if is_watched else 0.0
    return refined(
        lambda steps: on_clock(paired_clock(dates, steps, is_watched or is_local, crowding)),
        sampling.steps or max(min(usual, _USUAL_MOST), 2 * (dates.size - 1)),
        sampling.steps or min(_MOST_STEPS, int(_MOST_WORK / sampling.paths) - 4 * dates.size),
    )


def _estimated(model: Model, terms: Terms, sampling: Sampling) -> Means:
    contract, spot = terms.contract, np.array(terms.market.spot)
    if not contract.expiry or (abs(contract.style) == OUT and contract.is_hit(spot)):
        return Means(np.atleast_1d(contract.settlement(spot)), np.zeros(1), np.zeros(1))
    terms = _daily(model, terms) if model.steps_per_year else terms
    dates = contract.expiry * np.unique([0.0, *terms.dates, 1.0])
    if isinstance(model, VolterraModel):
        estimate = partial(_with_memory, model, terms, dates)
    else:
        estimate = partial(_without_memory, model, terms, dates)
    return cross_checked(estimate, sampling, _usual_steps(contract.expiry))


def path_prices(model: Model, contracts: Sequence[Terms], sampling: Sampling) -> Floats:
    """Three rows: prices, their errors, and 1 where those are too large. All start from the same seed."""
    if checked_model(model).name == "roughheston" or model.is_signed:
        raise InputError("Paths are simulated under every model except roughheston and normal SABR.")
    require_few_paths(len(contracts))
    model.check_expiries(np.array([terms.contract.expiry for terms in contracts]))
    found = Means(*np.reshape([_estimated(model, terms, sampling) for terms in contracts], (-1, 3)).T)
    allowed = allowed_error(found, np.array([terms.market.spot for terms in contracts]))
    return np.array([np.maximum(found.price, 0.0), found.error, ~(found.error <= allowed)])
