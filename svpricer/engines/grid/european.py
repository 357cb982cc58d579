"""European options under local and stochastic local volatility."""

import math
from itertools import pairwise

import numpy as np

from svpricer.contracts.european import European
from svpricer.contracts.kinds import Kind
from svpricer.contracts.offers import Claim
from svpricer.engines.european.valuation import Valuation
from svpricer.engines.grid.forward import CallGrid
from svpricer.engines.grid.greeks import GridGreeks, Measured
from svpricer.engines.grid.solver import TOLERANCE, solve
from svpricer.market.carry import Carry
from svpricer.market.options import Options
from svpricer.models.base import Model
from svpricer.models.local_vol import LocalVol
from svpricer.numerics.arrays import Flags, Floats
from svpricer.numerics.threads import threaded_map

_CELLS, _STEPS, _VOL_TOLERANCE = 300, 8, 5e-4


def _by_forward_equation(
    model: LocalVol, forward: float, expiry: float, strikes: Floats
) -> tuple[Floats, Floats]:
    """Every strike of one expiry at once, extrapolated from grids of three sizes."""
    deviation = math.sqrt(float(model.expected_variance(np.array(expiry))) * expiry)
    edges, found = np.r_[0.0, model.expiries[:-1][model.expiries[:-1] < expiry], expiry], []
    for level in (1, 2, 4):
        grid = CallGrid(0.3 * deviation, deviation + 0.05, level * _CELLS)
        calls, k = grid.payoff, grid.logs + math.log(forward) - model.shift(expiry)
        for piece, (start, end) in zip(model.slices, pairwise(edges), strict=False):
            calls = grid.advanced(calls, piece(k)[:, None], end - start, level * _STEPS * (1 if start else 3))
        found.append(forward * grid.time_values(calls, strikes / forward)[:, 0])
    rough, best = (fine + (fine - coarse) / 3.0 for coarse, fine in pairwise(found))
    return best, np.abs(best - rough) + 1e-14 * forward


def value_local(model: LocalVol, options: Options) -> Valuation:
    found, live = np.zeros((2, options.strike.size)), options.live(False)

    def by_backward_equation(row: int) -> tuple[float, float]:
        forward, _, strike, expiry, _ = (float(column[row]) for column in options)
        option = Claim(strike, expiry, Kind.CALL if strike >= forward else Kind.PUT)
        tolerance = TOLERANCE * min(math.sqrt(expiry), 0.5)  # a short option has little vega
        solved = solve(model, Carry(forward), option, np.array([forward]), tolerance)
        return solved.values[0], solved.errors[0]

    if type(model) is not LocalVol:
        found[:, live] = np.reshape(threaded_map(by_backward_equation, live.tolist()), (-1, 2)).T
    else:
        for rows in options.groups(live, by_forward=True):
            forward, expiry = options.forward[rows[0]], options.expiry[rows[0]]
            found[:, rows] = _by_forward_equation(model, forward, expiry, options.strike[rows])
    return Valuation(
        np.maximum(found[0], 0.0), found[1], allowed=1e-5 * options.forward, vol_tolerance=_VOL_TOLERANCE
    )


def hedges_beyond_delta(model: Model, options: Options) -> tuple[Floats, Flags]:
    """What the minimum-variance hedge adds to dU/dF, for undiscounted prices U; and which are in doubt."""

    def of(row: int) -> Measured:
        forward, _, strike, expiry, _ = (float(column[row]) for column in options)
        kind = Kind.CALL if strike >= forward else Kind.PUT
        greeks = GridGreeks(
            model, Carry(forward), European(strike, expiry, kind), Claim(strike, expiry, kind)
        )
        return greeks.hedge_beyond_delta()

    found, live = np.zeros((3, options.strike.size)), options.live(False)
    found[:, live] = np.reshape(threaded_map(of, live.tolist()), (-1, 3)).T
    return found[0], found[2] > 0.0
