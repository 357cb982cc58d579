"""What the daily GARCH models share."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from svpricer.models.base import Horizon
from svpricer.models.offers import Paths
from svpricer.models.parameter import parameter
from svpricer.models.terms.garch_factor import STEPS_PER_YEAR
from svpricer.numerics.arrays import NON_NEGATIVE, Domain, Floats

_DAILY_HINT = "it is a daily variance: a 20% vol is 0.2^2 / 252 = 0.00016"
_MOST_GROWTH = 1e12


def first_daily_variance() -> Any:
    domain = Domain(1e-12, 0.035, hint=_DAILY_HINT)
    return parameter(
        "Variance of the first day",
        domain,
        search=(1e-6, 0.03),
        start=1.6e-4,
        typical=(2e-5, 2e-3),
        vol_power=2,
    )


def daily_intercept() -> Any:
    return parameter(
        "Constant in the daily variance",
        NON_NEGATIVE,
        search=(0.0, 0.03),
        start=1e-6,
        typical=(1e-7, 1e-5),
        vol_power=2,
    )


def daily_memory(typical: tuple[float, float]) -> Any:
    return parameter(
        "Weight of the last variance",
        NON_NEGATIVE,
        search=(0.0, 1.0),
        start=0.82,
        typical=typical,
        percent_from=2.0,
    )


def with_constant_daily_variance(own: Any, bs: Any) -> dict[str, float]:
    return dict.fromkeys(("h0", "omega"), bs.sigma**2 / STEPS_PER_YEAR) | {"alpha": 0.0, "beta": 0.0}


def daily_recursion(paths: Paths, h0: float, update: Callable[[Floats, Floats], Floats]) -> None:
    """`update` gives the next day's variance from this one and its shock. Within a day the move is Brownian.

    The last move before the expiry is left to the formula.
    """
    h, shock = paths.state(h0), paths.state(0.0)
    first, last = (round(time * STEPS_PER_YEAR, 9) for time in (paths.start, paths.end))
    for start, end in pairwise([first, *range(math.floor(first) + 1, math.ceil(last)), last]):
        if end == last and paths.end == paths.expiry:
            return paths.spread(h * (end - start))
        move = math.sqrt(end - start) * paths.draws.normals()
        paths.shift += np.sqrt(h) * move - 0.5 * (end - start) * h
        shock += move
        if end % 1.0 == 0.0:
            h[:], shock[:] = np.minimum(update(h, shock), 1e6), 0.0


def growth_horizon(name: str, persistence: float) -> Horizon | None:
    if persistence <= 1.0:
        return None
    reason = f"{name} is {persistence:.6g}, above 1, so the variance has grown {_MOST_GROWTH:g} times by then"
    return Horizon(math.log(_MOST_GROWTH) / (STEPS_PER_YEAR * math.log(persistence)), reason)
