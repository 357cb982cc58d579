"""The premium of early exercise under Black-Scholes with escrowed cash dividends.

It is the gap between an American and a European option on one trinomial lattice. The lattice has a step at
each ex-date, since that is where a call is exercised.
"""

import math

import numpy as np

from svpricer.market.carry import Carry
from svpricer.market.implied_carry import Dividends, Forwards
from svpricer.market.options import Options
from svpricer.numerics.arrays import Floats
from svpricer.numerics.jit import kernel

_STEPS = 200
_SPACING = math.sqrt(1.5 / _STEPS)  # deviations; a full step then moves with the chance 2 / 3
_HALF_WIDTH = 54  # nodes, which is 4.7 deviations


@kernel
def _premiums(shares: Floats, forwards: Floats, owed: Floats, discounts: Floats, terms: Floats) -> Floats:
    """At each time: its share of the expiry, the escrowed spot's forward, what is set aside, the discount.

    `terms` has a row of strike, deviation and sign for each option. Values are held as of today.
    """
    found, size = np.empty(terms.shape[0]), 2 * _HALF_WIDTH + 1
    for row in range(terms.shape[0]):
        strike, deviation, sign = terms[row, 0], terms[row, 1], terms[row, 2]
        move = deviation * _SPACING
        levels = np.exp(move * (np.arange(size) - _HALF_WIDTH))
        held = discounts[-1] * np.maximum(sign * (forwards[-1] * levels - strike), 0.0)
        free, next_held, next_free = held.copy(), held.copy(), held.copy()
        for step in range(shares.size - 2, -1, -1):
            moving = (shares[step + 1] - shares[step]) / _SPACING**2
            up = moving / (1.0 + math.exp(move))  # which keeps the level a martingale
            down, stay = moving - up, 1.0 - moving
            for i in range(1, size - 1):
                next_held[i] = down * held[i - 1] + stay * held[i] + up * held[i + 1]
            for i in range(1, size - 1):
                next_free[i] = down * free[i - 1] + stay * free[i] + up * free[i + 1]
            next_free[0], next_free[-1] = free[0], free[-1]
            slope = sign * discounts[step] * forwards[step]
            rest = sign * discounts[step] * (owed[step] - strike)
            for i in range(size):
                free[i] = max(next_free[i], slope * levels[i] + rest)
            held, next_held = next_held, held
        found[row] = max(free[_HALF_WIDTH] - held[_HALF_WIDTH], 0.0)
    return found


class DividendLattice:
    """For the options of one expiry. The yield that their forward leaves is spread evenly."""

    def __init__(
        self, spot: float, expiry: float, forward: float, discount: float, dividends: Dividends
    ) -> None:
        point = Forwards(spot, *(np.array([each]) for each in (expiry, forward, discount)))
        carry = Carry(spot, point.rates[0], point.yields(dividends)[0], 0.0, tuple(dividends))
        edges, spans, owed = np.r_[0.0, carry.ex_dates(expiry), expiry], [], []
        for start, end in zip(edges[:-1], edges[1:], strict=True):
            # An ex-date ends one span with its dividend still owed, and starts the next without it.
            spans.append(np.linspace(start, end, math.ceil(_STEPS * (end - start) / expiry) + 1))
            owed.append((carry.escrowed(start) - carry.escrowed(expiry)) * carry.growth(spans[-1])[0])
        times = np.concatenate(spans)
        forwards, discounts = carry.growth(times, spot=carry.escrowed(expiry))
        self._steps = times / expiry, forwards, np.concatenate(owed), discounts

    def premiums(self, options: Options, vols: Floats) -> Floats:
        deviations = np.minimum(vols * np.sqrt(options.expiry), 5.0)
        return _premiums(*self._steps, np.column_stack([options.strike, deviations, options.sign]))
