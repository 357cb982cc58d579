"""What a contract looks at: its dates, and what it watches between them."""

import math
from typing import Any

import numpy as np

from svpricer.caching import follows
from svpricer.contracts.offers import Corridor, Extreme, HasCorridor, HasExtreme, PaysOnVariance
from svpricer.errors import InputError
from svpricer.numerics.arrays import Floats, as_floats

SAME_TIME = 1e-9


def dates_of(contract: Any) -> Floats:
    """The times that it looks at, checked."""
    name, expiry = type(contract).__name__, contract.expiry
    dates = np.atleast_1d(as_floats(f"The dates of {name}", contract.dates()))
    if (
        dates.ndim > 1
        or not 0 < dates.size <= 5000
        or not (np.diff(np.r_[0.0, dates, expiry + SAME_TIME]) >= 0.0).all()
    ):
        raise InputError(
            f"The dates of {name} must be 1 to 5,000 times that rise from 0 to the expiry, {expiry:g}."
        )
    return np.minimum(dates, expiry)


def corridor_of(contract: Any) -> dict[float, float]:
    """The levels that it watches all the time, by their side: 1 above the spot and -1 below."""
    low, high = (contract.corridor() if follows(type(contract), HasCorridor) else None) or Corridor()
    return {side: level for side, level in ((-1.0, low), (1.0, high)) if math.isfinite(level)}


def extreme_of(contract: Any, spot: float) -> Extreme | None:
    return contract.watched_extreme(spot) if follows(type(contract), HasExtreme) else None


def watches_levels(contract: Any) -> bool:
    return bool(corridor_of(contract) or extreme_of(contract, 1.0))


def pays_on_variance(contract: Any) -> bool:
    return follows(type(contract), PaysOnVariance)
