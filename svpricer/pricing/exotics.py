"""`price_american` and `price_barrier`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from svpricer.engines.grid.dynamics import require_grid
from svpricer.engines.grid.solver import TOLERANCE, Solution
from svpricer.errors import InputError
from svpricer.market.exotics import AMERICAN, Exotic, barrier_terms, exotics_of
from svpricer.market.market import Market
from svpricer.market.options import Options, make_options
from svpricer.models.base import Model
from svpricer.models.registry import checked_model
from svpricer.numerics.arrays import Flags, Floats
from svpricer.numerics.threads import threaded_map
from svpricer.pricing.european import shaped, warn_of_doubts

MOST_CONTRACTS = 5000
NOT_RESOLVED = "The finest grid did not reach 2e-5 of the spot; check the parameters for extreme values."
_SIMULATED = " Other models price them by simulation: sv.simulate_barrier or SV_MC_BARRIER."


def require_few(count: int) -> None:
    if count > MOST_CONTRACTS:
        raise InputError(f"Each option needs its own grid, and the limit is {MOST_CONTRACTS:,} at once.")


def require_grid_for(model: Model, contract: Exotic) -> None:
    if contract.has_barrier:
        return require_grid(model, "Barriers on a grid", _SIMULATED)
    require_grid(model, "American options")


def grid_prices(model: Model, markets: Sequence[Market], contracts: Sequence[Exotic]) -> tuple[Floats, Flags]:
    """Also flags those that missed the tolerance."""
    for contract in contracts[:1]:
        require_grid_for(model, contract)
    model.check_expiries(np.array([contract.expiry for contract in contracts]))

    def priced(at: int) -> tuple[float, bool]:
        found = Solution(model, markets[at], contracts[at], np.array([markets[at].spot]))
        return found.values[0], not found.errors[0] <= TOLERANCE * markets[at].spot

    prices, doubtful = np.array(threaded_map(priced, range(len(contracts)))).reshape(-1, 2).T
    return prices, doubtful > 0.0


def _priced(model: Model, market: Market, options: Options, shape: tuple[int, ...], *terms: Any) -> Any:
    require_few(options.sign.size)
    contracts = exotics_of(options, shape, *terms)
    prices, doubtful = grid_prices(checked_model(model), [market] * len(contracts), contracts)
    warn_of_doubts(doubtful, "prices", model, options, 4, NOT_RESOLVED)
    return shaped(prices, shape)


def price_american(
    model: Model, market: Market, strike: ArrayLike, expiry: ArrayLike, kind: ArrayLike = "call"
) -> Any:
    """Prices of American calls and puts, within 2e-5 of the spot or with an `AccuracyWarning`."""
    return _priced(model, market, *make_options(market, strike, expiry, kind), AMERICAN)


def price_barrier(
    model: Model,
    market: Market,
    strike: ArrayLike,
    expiry: ArrayLike,
    kind: ArrayLike,
    barrier: ArrayLike,
    barrier_type: ArrayLike,
    rebate: ArrayLike = 0.0,
) -> Any:
    """Prices of continuously watched barrier options, within 2e-5 of the spot or with an `AccuracyWarning`.

    `barrier_type` is "up_out", "down_out", "up_in" or "down_in". A knock-out pays its rebate when it is hit,
    and a knock-in that is never hit pays it at expiry. A spot at or past the barrier has hit it.
    """
    terms = barrier_terms(barrier_type, barrier, rebate)
    return _priced(model, market, *make_options(market, strike, expiry, kind, **terms), *terms.values())  # type: ignore[arg-type]
