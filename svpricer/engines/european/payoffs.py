"""Payoffs beyond calls and puts, and how each is made of those two."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from svpricer.errors import InputError
from svpricer.market.market import Market
from svpricer.market.options import KIND_SIGNS, Options, make_options
from svpricer.numerics.arrays import Flags, Floats, Integers, as_floats, flattened

DIGITAL, BULL, BEAR, BUTTERFLY = 2.0, 3.0, 4.0, 5.0
SPREAD_CODES = {"bull_spread": BULL, "bear_spread": BEAR, "butterfly": BUTTERFLY}
PAYOFF_CODES = KIND_SIGNS | {"digital_call": DIGITAL, "digital_put": -DIGITAL} | SPREAD_CODES
NEEDS_UPPER_STRIKE = "A spread needs an upper_strike above its strike."

# For each code: the sign of its legs, then each leg's place between the two strikes, and its weight.
_SPREAD_LEGS = {
    BULL: (1.0, ((0.0, 1.0), (1.0, -1.0))),
    BEAR: (-1.0, ((0.0, -1.0), (1.0, 1.0))),
    BUTTERFLY: (1.0, ((0.0, 1.0), (0.5, -2.0), (1.0, 1.0))),
}
_CRUDER_DERIVATIVE = {-1.0: -0.5, 1.0: 0.5}
_STRIKE_DERIVATIVE = ((-2.0, 1 / 12), (-1.0, -8 / 12), (1.0, 8 / 12), (2.0, -1 / 12))


class Legs(NamedTuple):
    """Calls and puts whose weighted sums are the payoffs. `owner` is each leg's payoff."""

    options: Options
    weight: Floats
    owner: Integers
    payoffs: int
    roughness: Floats | None = None
    """Weights whose sum is a digital's gap to a cruder rule: large where its legs are too far apart."""

    def total(self, values: Floats) -> Floats:
        return np.bincount(self.owner, self.weight * values, self.payoffs).astype(float)

    def any(self, flags: Flags) -> Flags:
        return np.bincount(self.owner, flags, self.payoffs) > 0


def is_digital(options: Options) -> Flags:
    return np.abs(options.sign) == DIGITAL


def lacks_upper_strike(options: Options, upper: Floats | float) -> Flags:
    return (options.sign >= BULL) & ~((upper > options.strike) & (upper < np.inf))


def make_payoffs(
    market: Market,
    strike: ArrayLike,
    expiry: ArrayLike,
    kind: ArrayLike,
    upper_strike: ArrayLike | None,
    signed: bool,
) -> tuple[Options, Floats | float, tuple[int, ...]]:
    """As `make_options`, for any payoff. Also gives the upper strikes, which only spreads use."""
    if upper_strike is None:
        options, shape = make_options(market, strike, expiry, kind, PAYOFF_CODES, signed)
        if isinstance(kind, str) and kind in KIND_SIGNS:
            return options, np.nan, shape
        upper: Floats | float = np.nan
    else:
        given = as_floats("upper_strike", upper_strike)
        options, shape = make_options(market, strike, expiry, kind, PAYOFF_CODES, signed, upper_strike=given)
        upper = flattened(given, shape)
    if lacks_upper_strike(options, upper).any():
        raise InputError(NEEDS_UPPER_STRIKE)
    return options, upper, shape


def split_into_legs(
    options: Options, upper: Floats | float, digital_gap: Floats | float = np.nan, lowest: float = 0.0
) -> Legs:
    """A digital is a derivative in the strike, taken at strikes `digital_gap` apart and above `lowest`."""
    code, strike, count = options.sign, options.strike, options.sign.size
    everything = np.arange(count)
    is_plain = np.abs(code) == 1.0
    if is_plain.all():
        return Legs(options, np.ones(count), everything, count)
    ones, gap = np.ones(count), np.broadcast_to(digital_gap, count)
    parts = [(is_plain, strike, code, ones)]
    for spread, (sign, legs) in _SPREAD_LEGS.items():
        parts += [
            (code == spread, strike + at * (upper - strike), sign * ones, weight * ones)
            for at, weight in legs
        ]
    side, centre = np.sign(code), np.maximum(strike, lowest + 2.0 * gap)
    parts += [
        (is_digital(options), centre + at * gap, side, -side * weight / gap)
        for at, weight in _STRIKE_DERIVATIVE
    ]
    owner = np.concatenate([everything[rows] for rows, *_ in parts])
    strikes, signs, weights = (
        np.concatenate([part[column][part[0]] for part in parts]) for column in (1, 2, 3)
    )
    digital, roughness = is_digital(options), np.zeros(owner.size)
    gaps = [(weight - _CRUDER_DERIVATIVE.get(at, 0.0)) / gap[digital] for at, weight in _STRIKE_DERIVATIVE]
    roughness[owner.size - len(gaps) * gaps[0].size :] = np.concatenate(gaps)
    return Legs(options.subset(owner)._replace(strike=strikes, sign=signs), weights, owner, count, roughness)
