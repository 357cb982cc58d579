"""American and barrier options beside QuantLib's Heston grids."""

from functools import partial

import numpy as np
import QuantLib as ql

import svpricer as sv
from benchmarks.timing import faster, race
from svpricer.engines.grid import solver
from svpricer.market.market import carry_of
from tests.support.quantlib import peer_exotic, peer_heston, peer_price

MARKET, STRIKES = sv.Market(100, 0.05), (90.0, 100.0, 110.0)
MILD, REFERENCE = sv.Heston(0.04, 2.0, 0.05, 0.4, -0.6), sv.Heston(0.04, 2.5, 0.04, 0.66, -0.8)
CASES = {
    "American puts": (MILD, "put", ()),
    "American puts, reference parameters": (REFERENCE, "put", ()),
    "Down-and-out calls": (MILD, "call", (85.0, "down_out")),
    "Up-and-out calls, reference parameters": (REFERENCE, "call", (135.0, "up_out")),
}
# Steps in time, spot and variance, by rising cost; QuantLib's default is 100, 100, 50.
GRIDS = [
    (50, 100, 25),
    (100, 100, 50),
    (50, 200, 50),
    (100, 200, 50),
    (50, 400, 100),
    (400, 200, 50),
    (100, 400, 100),
    (100, 800, 100),
    (800, 200, 100),
    (200, 800, 200),
]


def _case(work, model, kind, barrier):
    claims = [
        (sv.Barrier if barrier else sv.American)(strike, 1, kind, *barrier).claim() for strike in STRIKES
    ]
    truth = [solver.solve(model, carry_of(MARKET), each, np.array([100.0]), 0.0).values[0] for each in claims]
    ours = partial(
        sv.price_barrier if barrier else sv.price_american, model, MARKET, STRIKES, 1, kind, *barrier
    )
    engine = ql.FdHestonBarrierEngine if barrier else ql.FdHestonVanillaEngine

    def peer(grid):
        options = (peer_exotic(strike, 365, kind, *barrier) for strike in STRIKES)
        return np.array([peer_price(option, engine(peer_heston(model, MARKET), *grid)) for option in options])

    our_error, errors = np.abs(ours() - truth).max() / 100, {}
    for grid in GRIDS:
        errors[grid] = np.abs(peer(grid) - truth).max() / 100
        if errors[grid] <= our_error:
            break
    rows = [(work, min(errors, key=errors.get), 5)]
    if (enough := next((grid for grid in errors if errors[grid] <= solver.TOLERANCE), rows[0][1])) != rows[0][
        1
    ]:
        rows.append(("The same, with QuantLib only to 2e-5", enough, None))
    for label, grid, target in rows:
        times, name = race(lambda _: ours(), [0], peer, [grid], 1), " x ".join(map(str, grid))
        yield faster(label, times, name, target, f"{our_error:.0e}, {errors[grid]:.0e}")


def lines():
    for work, case in CASES.items():
        yield from _case(work, *case)
