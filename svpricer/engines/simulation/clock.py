"""When paths stop to be looked at, and how many steps they take in between."""

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from svpricer.contracts.offers import SAME_TIME
from svpricer.engines.simulation.draws import Draws
from svpricer.engines.simulation.paths import Paths
from svpricer.engines.simulation.schemes import simulate_paths
from svpricer.models.base import Model
from svpricer.models.clocked import Clocked, clock_of, plain_of
from svpricer.numerics.arrays import Floats, Integers

_MOST_IN_A_STRETCH = 64  # long steps, whose draws are kept until the stretch ends


class Clock(NamedTuple):
    """Two sets of paths follow it: fine ones, and coarse ones whose steps are `ratio` times as long."""

    times: Floats
    """From 0. The fine paths stop at each."""
    steps: Integers
    """How many steps the fine paths take from each time to the next."""
    coarse: Integers
    """The places among `times` at which the coarse paths stop, from 0."""
    ratio: int
    """It is 1 where the steps are exact, and then there are no coarse paths."""

    @property
    def work(self) -> int:
        return int(self.steps.sum())


def exact_clock(times: Floats) -> Clock:
    return Clock(times, np.ones(times.size - 1, np.int64), np.arange(times.size), 1)


def paired_clock(dates: Floats, steps: int, stops_at_every_step: bool, crowding: float = 0.0) -> Clock:
    """At least so many steps, such that both sets of paths stop on the `dates`, which start at 0.

    With a `crowding` c below 1, the share of the time gone after a share u of the steps is (1 - c) u + c u^2.
    """
    # A wide ratio shows the bias best, but dates that are close together would then force many fine steps.
    ratio, shares = 4 if 4 * (dates.size - 1) <= steps else 2, dates / dates[-1]
    progress = 2.0 * shares / (1.0 - crowding + np.sqrt((1.0 - crowding) ** 2 + 4.0 * crowding * shares))
    every = 1 if stops_at_every_step else ratio * _MOST_IN_A_STRETCH
    times, counts = [dates[:1]], []
    for (start, end), (first, last) in zip(pairwise(dates), pairwise(progress), strict=True):
        long_steps = math.ceil(steps / ratio * (last - first) * (1.0 - 1e-9))
        u = np.linspace(first, last, long_steps + 1)[1:-1]
        edges = np.r_[start, dates[-1] * u * (1.0 - crowding + crowding * u), end]
        stops = np.r_[0 : ratio * long_steps : every, ratio * long_steps]
        times.append(np.interp(stops[1:] / ratio, np.arange(edges.size), edges))
        counts.append(np.diff(stops))
    taken = np.concatenate(counts)
    return Clock(np.concatenate(times), taken, np.flatnonzero(np.r_[0, taken.cumsum()] % ratio == 0), ratio)


def with_breaks(dates: Floats, model: Model) -> Floats:
    """The `dates`, which run from 0 to the expiry, and the times between at which the model changes."""
    inner = [time for time in model.breaks() if time < dates[-1] and np.abs(dates - time).min() > SAME_TIME]
    return np.union1d(dates, inner)


def business_clock(
    model: Model, dates: Floats, steps: int, stops_at_every_step: bool, crowding: float = 0.0
) -> Clock:
    """As `paired_clock`, with steps that are even in the model's business time and stop at its breaks."""
    stops = with_breaks(dates, model)
    business = clock_of(model)(stops)
    found = paired_clock(business, steps, stops_at_every_step, crowding)
    return (
        found._replace(times=np.interp(found.times, business, stops)) if isinstance(model, Clocked) else found
    )


class Survey(Paths):
    """Paths that take no steps, and note how the model says that it moves."""

    rate: float | None = None
    """At which the fastest process changes, per year; or None if the model needs no steps."""
    is_continuous = False
    """Whether any part of the price's move is."""

    def steps(self, rate: float) -> tuple[Iterable[int], float]:
        self.rate = max(rate, self.rate or 0.0)
        return (), self.span

    def wander(self, variance: Floats, slope: Floats | float = 0.0) -> None:
        self.is_continuous = True

    def mix(
        self, rho: float, noise: Floats, variance: Floats, eta: Floats | float, is_signed: bool = False
    ) -> None:
        self.is_continuous = True


@np.errstate(all="ignore")
def surveyed(model: Model, forward: float, expiry: float) -> Survey:
    """Its rate is per year of business time."""
    model, expiry = plain_of(model), float(clock_of(model)(expiry))
    survey = Survey(Draws(np.random.default_rng(0), 2), forward, expiry)
    for start, end in pairwise(with_breaks(np.array([0.0, expiry]), model).tolist()):
        survey.begin(start, end, 1)
        simulate_paths(survey, model)
    return survey
