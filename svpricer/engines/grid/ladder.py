"""Calls and puts in scenarios under a saved stochastic local vol. One grid serves an option's every spot."""

import numpy as np

from svpricer.contracts.kinds import Kind
from svpricer.contracts.offers import Claim
from svpricer.engines.european.valuation import Valuation
from svpricer.engines.grid.solver import TOLERANCE, solve
from svpricer.market.carry import Carry
from svpricer.market.options import Options
from svpricer.models.base import Model
from svpricer.numerics.arrays import Floats, Integers
from svpricer.numerics.threads import threaded_map

_TOLERANCE = 5.0 * TOLERANCE  # as for early exercise and barriers in a scenario
_VOL_TOLERANCE = 2.5e-3


def value_ladder(model: Model, options: Options) -> Valuation:
    model.check_expiries(options.expiry)
    found, live = np.zeros((2, options.strike.size)), options.live(False)
    terms = np.c_[options.strike, options.expiry, options.strike >= options.forward][live]
    distinct, which = np.unique(terms, axis=0, return_inverse=True)
    groups = [live[which.ravel() == index] for index in range(len(distinct))]

    def solved(rows: Integers) -> tuple[Floats, Floats]:
        forwards, strike, expiry = options.forward[rows], options.strike[rows[0]], options.expiry[rows[0]]
        nearest = float(forwards[np.abs(forwards - strike).argmin()])
        option = Claim(float(strike), float(expiry), Kind.CALL if strike >= nearest else Kind.PUT)
        tolerance = _TOLERANCE * forwards.min() / option.size(nearest)
        return solve(model, Carry(nearest), option, forwards, tolerance)[:2]

    for rows, each in zip(groups, threaded_map(solved, groups), strict=True):
        found[:, rows] = each
    return Valuation(
        np.maximum(found[0], 0.0),
        found[1],
        allowed=_TOLERANCE * options.forward,
        vol_tolerance=_VOL_TOLERANCE,
    )
