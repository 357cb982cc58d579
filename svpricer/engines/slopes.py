"""Derivatives of a price in the forward, taken under the integral."""

from typing import NamedTuple, cast

import numpy as np

from svpricer.engines.methods import value
from svpricer.engines.valuation import Request, Valuation
from svpricer.market.contracts import Contracts
from svpricer.models.base import Model
from svpricer.numerics.arrays import Floats

_WITH_SLOPES = Request(slopes=True)


class Slopes(NamedTuple):
    """Of the undiscounted out-of-the-money price V; at the forward itself, that is the call."""

    valuation: Valuation
    first: Floats
    """F dV/dF."""
    second: Floats
    """F^2 d2V/dF2."""

    def of_price(self, contracts: Contracts) -> Floats:
        """F dU/dF for the undiscounted price U of each call or put."""
        is_above = contracts.strike >= contracts.forward
        return self.first + contracts.forward * (0.5 * contracts.sign + 0.5 - is_above)

    def probability(self, contracts: Contracts) -> Floats:
        """That each call or put ends in the money."""
        is_above = contracts.strike >= contracts.forward
        tail = np.abs(self.first - self.valuation.time_value) / np.maximum(contracts.strike, 1e-300)
        return np.where(is_above == (contracts.sign > 0.0), tail, 1.0 - tail).clip(0.0, 1.0)


def slopes_of(model: Model, contracts: Contracts, method: str | None = None) -> Slopes:
    """At expiry, an option struck at the forward counts as half exercised."""
    found = value(model, contracts, method, _WITH_SLOPES)
    first, second = cast(Floats, found.slopes)
    if np.count_nonzero(contracts.expiry) < contracts.expiry.size:
        first = np.where(
            (contracts.expiry == 0.0) & (contracts.strike == contracts.forward),
            0.5 * contracts.forward,
            first,
        )
    return Slopes(found, first, np.maximum(second, 0.0))
