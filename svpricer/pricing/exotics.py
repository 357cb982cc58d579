"""Arrays of American options, barriers, Asians and forward starts, each by one method."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from svpricer.contracts.american import American
from svpricer.contracts.asian import Asian
from svpricer.contracts.barrier import Barrier
from svpricer.contracts.base import Contract
from svpricer.contracts.forward_start import ForwardStart
from svpricer.engines.grid.dynamics import why_no_grid
from svpricer.engines.grid.pricer import GridPricer, require_few
from svpricer.engines.lines import Lines
from svpricer.engines.pricer import Figures
from svpricer.engines.simulation.engine import TOO_NOISY
from svpricer.engines.simulation.estimate import estimate
from svpricer.engines.simulation.pricer import require_few_paths
from svpricer.engines.simulation.sampling import DEFAULT_PATHS, checked_sampling
from svpricer.errors import InputError
from svpricer.market.carry import Carry
from svpricer.market.market import Market, carry_of
from svpricer.market.options import make_options
from svpricer.models.base import Model
from svpricer.models.registry import checked_model
from svpricer.numerics.arrays import as_floats, common_shape
from svpricer.pricing.european import shaped, warn_of_doubts

_NOT_NUMBERS = ("kind", "barrier_type", "expiry", "start")


class Estimate(NamedTuple):
    price: Any
    std_error: Any


def on_grids(model: Model, carry: Carry, contracts: Sequence[Contract]) -> Figures:
    """The functions that give no error beside a price keep to the grid, whose tolerance is tight."""
    if reason := why_no_grid(model):
        raise InputError(
            f"This is not priced under {model.name} on a grid. {reason} sv.value and SV_VALUE price it by "
            "simulation, with a standard error; for a barrier, so do sv.simulate_barrier and SV_MC_BARRIER."
        )
    return Lines(model, carry, contracts, "grid").whole().prices()


def _as_objects(values: Any) -> Any:
    is_dated = getattr(values, "dtype", np.dtype(float)).kind == "M"
    return np.asarray(np.asarray(values).astype("datetime64[us]") if is_dated else values, object)


def _each(
    make: Callable[..., Contract], limit: Callable[[int], None], **terms: ArrayLike
) -> tuple[list[Contract], tuple[int, ...]]:
    """A contract for each element of the terms, which broadcast as in NumPy; and their shape."""
    arrays = {
        name: _as_objects(each) if name in _NOT_NUMBERS else as_floats(name, each)
        for name, each in terms.items()
    }
    limit(math.prod(shape := common_shape(**arrays)))
    columns = (np.broadcast_to(array, shape).ravel().tolist() for array in arrays.values())
    return [make(*row) for row in zip(*columns, strict=True)], shape


def _priced(model: Model, market: Market, make: type[Contract], **terms: ArrayLike) -> Any:
    contracts, shape = _each(make, require_few, **terms)
    found = on_grids(checked_model(model), carry_of(market), contracts)
    warn_of_doubts(found.doubtful, "prices", model, contracts, 4, GridPricer.doubt)
    return shaped(found.value, shape)


def _simulated(
    model: Model, market: Market, make: Callable[..., Contract], *sampling: Any, **terms: ArrayLike
) -> Estimate:
    (contracts, shape), carry = (
        _each(make, require_few_paths, **terms),
        carry_of(market, checked_model(model).is_signed),
    )
    found = Lines(model, carry, contracts, "mc", checked_sampling(*sampling)).whole().prices()
    warn_of_doubts(found.doubtful, "prices", model, contracts, 4, TOO_NOISY)
    return Estimate(shaped(found.value, shape), shaped(found.error, shape))


def price_american(
    model: Model, market: Market, strike: ArrayLike, expiry: ArrayLike, kind: ArrayLike = "call"
) -> Any:
    """Prices of American calls and puts, within 2e-5 of the spot or with an `AccuracyWarning`."""
    return _priced(model, market, American, strike=strike, expiry=expiry, kind=kind)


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
    terms = {"kind": kind, "barrier": barrier, "barrier_type": barrier_type, "rebate": rebate}
    return _priced(model, market, Barrier, strike=strike, expiry=expiry, **terms)


def simulate(
    model: Model,
    market: Market,
    strike: ArrayLike,
    expiry: ArrayLike,
    kind: ArrayLike = "call",
    *,
    paths: int = DEFAULT_PATHS,
    seed: int = 0,
    steps: int | None = None,
) -> Estimate:
    """Calls and puts by Monte Carlo, as `price` gives them with method="mc", and their standard errors.

    `steps` is the number of time steps to each expiry. By default they are refined until their bias is small
    beside the noise. That bias is measured and taken out, and `std_error` includes what may be left of it.
    """
    options, shape = make_options(market, strike, expiry, kind, signed=checked_model(model).is_signed)
    prices, errors, doubtful = estimate(model, options, checked_sampling(paths, seed, steps))
    warn_of_doubts(doubtful, "prices", model, options, reason=TOO_NOISY)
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
    terms = {"kind": kind, "barrier": barrier, "barrier_type": barrier_type, "rebate": rebate}
    make = partial(Barrier, fixings=fixings)
    return _simulated(model, market, make, paths, seed, steps, strike=strike, expiry=expiry, **terms)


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
    make = partial(Asian, fixings=fixings)
    return _simulated(model, market, make, paths, seed, steps, strike=strike, expiry=expiry, kind=kind)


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
    terms = {"moneyness": moneyness, "expiry": expiry, "kind": kind, "start": start}
    return _simulated(model, market, ForwardStart, paths, seed, steps, **terms)
