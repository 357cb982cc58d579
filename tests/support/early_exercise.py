"""Seeded American options, each with its price by a method that shares nothing with the regression."""

from functools import partial

import numpy as np
from scipy.signal import fftconvolve

import svpricer as sv
from tests.support.path_oracles import _returns
from tests.support.simulated import AFFINE, LEVY, TWINS

_WIDTHS, _REACH, _BLUR = 0.0005 / 2 ** np.arange(6), 4.0, 5e-4


def levy_bermudan(model, market, strike, expiry, kind, dates):
    """With exercise on even dates after today, by convolution with the law of one period's return.

    Each period blurs the law by a part of a cell, which adds up where most returns are smaller than one, as
    under variance gamma. So the cells are halved until the same convolution gives the European price.
    """
    discount, european = market.discount(expiry / dates), sv.price(model, market, strike, expiry, kind)
    for width in _WIDTHS:
        logs, chances = _returns(model, market, expiry / dates, width, int(_REACH / width))
        paid = np.maximum((market.spot * np.exp(logs) - strike) * (1 if kind == "call" else -1), 0)
        values, half = np.array([paid, paid]), logs.size // 2
        for _ in range(dates):
            padded = np.pad(values, [(0, 0), (half, half)], "edge")
            held = discount * fftconvolve(padded, chances[None, ::-1], "valid", axes=1)
            values = np.array([np.maximum(held[0], paid), held[1]])
        if abs(held[1, half] - european) < _BLUR:
            return held[0, half]
    raise AssertionError("The convolution does not give the European price.")


def levy_american(model, market, strike, expiry, kind):
    few, many = (levy_bermudan(model, market, strike, expiry, kind, dates) for dates in (64, 128))
    return max(2 * many - few, (market.spot - strike) * (1 if kind == "call" else -1))


def _on_grid(model, market, *terms):
    return sv.value(model, market, sv.American(*terms), method="grid").price


def _own(price, *models):
    return [(model, partial(price, model)) for model in models]


FAMILIES = {
    "Black-Scholes": _own(_on_grid, sv.BlackScholes(0.15), sv.BlackScholes(0.4)),
    "Heston": _own(_on_grid, *AFFINE[:6]),
    "Bates": _own(_on_grid, *AFFINE[6:]),
    "SABR": _own(_on_grid, sv.SABR(1.0, 0.7, 0.9, -0.7), sv.SABR(0.25, 1.0, 0.6, -0.4)),
    "Twins: doubleheston, svjj, rbergomi": [(model, partial(_on_grid, twin)) for model, twin in TWINS],
    "Kou and variance gamma": _own(levy_american, *LEVY[1:]),
}


def miss(family, case):
    """The regression's price less the other one, and its error. A third of the cases are calls."""
    random = np.random.default_rng([case, *family.encode()])
    model, exact = FAMILIES[family][case % len(FAMILIES[family])]
    kind, expiry = random.choice(["put", "put", "call"]), np.exp(random.uniform(np.log(0.08), np.log(3.0)))
    high, low, sign = random.uniform(0.02, 0.08), random.uniform(0.0, 0.03), 1 if kind == "call" else -1
    market = sv.Market(100, *(low, high)[::sign])
    terms = (100 * np.exp(0.2 * sign * expiry**0.5 * random.uniform(-1.0, 0.7)), expiry, str(kind))
    found = sv.value(model, market, sv.American(*terms), method="regression", seed=case)
    return found.price - exact(market, *terms), found.error
