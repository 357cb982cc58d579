"""American and barrier options beside QuantLib's Heston grids."""

import math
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
TARGETS = {"Up-and-out calls, reference parameters": 10}
# Steps in time, spot and variance, by rising cost; QuantLib's default is 100, 100, 50.
GRIDS = sorted(
    (
        (time, spot, variance)
        for time in (25, 50, 100, 400, 1600)
        for spot, variance in ((50, 25), (100, 25), (100, 50), (200, 50), (400, 50), (400, 100))
        if time * spot * variance <= 16_000_000
    ),
    key=math.prod,
)


def _case(work, model, kind, barrier):
    """The peer gets the cheapest grid that meets our stated tolerance, or else its most accurate."""
    claims = [
        (sv.Barrier if barrier else sv.American)(strike, 1, kind, *barrier).claim() for strike in STRIKES
    ]
    truth = [
        solver.solve(model, carry_of(MARKET), each, np.array([100.0]), 1e-6).values[0] for each in claims
    ]
    ours = partial(
        sv.price_barrier if barrier else sv.price_american, model, MARKET, STRIKES, 1, kind, *barrier
    )

    def peer(grid):
        engine = (ql.FdHestonBarrierEngine if barrier else ql.FdHestonVanillaEngine)(
            peer_heston(model, MARKET), *grid
        )
        return np.array([peer_price(peer_exotic(strike, 365, kind, *barrier), engine) for strike in STRIKES])

    errors = {}
    for grid in GRIDS:
        errors[grid] = np.abs(peer(grid) - truth).max() / 100
        if errors[grid] <= solver.TOLERANCE:
            break
    grid = min(errors, key=errors.get)
    times, error = race(lambda _: ours(), [0], peer, [grid], 3), np.abs(ours() - truth).max() / 100
    return faster(
        work, times, " x ".join(map(str, grid)), TARGETS.get(work), f"{error:.0e}, {errors[grid]:.0e}"
    )


def lines():
    for work, case in CASES.items():
        yield _case(work, *case)
