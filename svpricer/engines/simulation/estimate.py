"""Simulated calls and puts with their standard errors, at any expiry."""

import numpy as np

from svpricer.engines.european.methods import in_business_time, methods_of
from svpricer.engines.european.stepped import value_between_steps
from svpricer.engines.european.valuation import PRICES, Request, Valuation
from svpricer.engines.pricer import Figures
from svpricer.engines.simulation.engine import value_by_simulation
from svpricer.engines.simulation.sampling import Sampling
from svpricer.errors import InputError
from svpricer.market.options import Options
from svpricer.models.base import Model
from svpricer.models.clocked import plain_of


def estimate(model: Model, options: Options, sampling: Sampling) -> Figures:
    if "mc" not in methods_of(model):
        raise InputError(f"Under {model.name}, calls and puts are not simulated; use its own method.")
    model.check_expiries(options.expiry)
    model, options = plain_of(model), in_business_time(model, options)

    def engine(model: Model, options: Options, request: Request) -> Valuation:
        return value_by_simulation(model, options, sampling)._replace(
            changes=np.empty((0, options.strike.size))
        )

    found = (
        value_between_steps(engine, model, options, PRICES)
        if model.steps_per_year
        else engine(model, options, PRICES)
    )
    return Figures(options.price(found.time_value), found.discounted_error(options), found.doubtful(options))
