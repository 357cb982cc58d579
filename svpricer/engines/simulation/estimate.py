"""`simulate`: prices with their standard errors."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from svpricer.engines.european.methods import methods_for
from svpricer.engines.european.stepped import value_between_steps
from svpricer.engines.european.valuation import PRICES, Request, Valuation
from svpricer.engines.simulation.engine import TOO_NOISY, value_by_simulation
from svpricer.engines.simulation.limits import DEFAULT_PATHS, PATHS, SEED, STEPS
from svpricer.engines.simulation.means import Sampling
from svpricer.errors import InputError
from svpricer.market.market import Market
from svpricer.market.options import Options, make_options
from svpricer.models.base import Model
from svpricer.models.registry import checked_model
from svpricer.numerics.arrays import Flags, Floats
from svpricer.pricing.european import shaped, warn_of_doubts


class Estimate(NamedTuple):
    price: Any
    std_error: Any


def checked_sampling(paths: float, seed: float, steps: float | None) -> Sampling:
    return Sampling(
        PATHS.whole("paths", paths),
        SEED.whole("seed", seed),
        None if steps is None else STEPS.whole("steps", steps),
    )


def estimate(
    model: Model, options: Options, paths: float, seed: float, steps: float | None
) -> tuple[Floats, Floats, Flags]:
    if "mc" not in methods_for(type(model)):
        raise InputError(f"Under {model.name}, calls and puts are not simulated; use its own method.")
    model.check_expiries(options.expiry)
    sampling = checked_sampling(paths, seed, steps)

    def engine(model: Model, options: Options, request: Request) -> Valuation:
        return value_by_simulation(model, options, sampling)._replace(
            changes=np.empty((0, options.strike.size))
        )

    found = (
        value_between_steps(engine, model, options, PRICES)
        if model.steps_per_year
        else engine(model, options, PRICES)
    )
    return options.price(found.time_value), found.discounted_error(options), found.doubtful(options)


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
    prices, errors, doubtful = estimate(model, options, paths, seed, steps)
    warn_of_doubts(doubtful, "prices", model, options, reason=TOO_NOISY)
    return Estimate(shaped(prices, shape), shaped(errors, shape))
