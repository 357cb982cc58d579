"""European payoffs in batches, each as a sum of calls, puts and digitals."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from svpricer.caching import follows
from svpricer.contracts.european import Digital, European, Spread
from svpricer.contracts.kinds import Kind, SpreadKind
from svpricer.contracts.offers import IsVanilla, Vanilla
from svpricer.engines.pricer import Batch
from svpricer.market.carry import Carry, Level
from svpricer.market.options import Options
from svpricer.models.base import Model
from svpricer.numerics.arrays import Flags, Floats, Integers

_DIGITAL_STEP, _SMALLEST_DIGITAL_STEP = 0.004, 1e-7  # of a deviation, and of the strike
# A derivative in the strike: the places of four strikes, their weights, and those of a cruder rule.
_PLACES, _WEIGHTS = np.array([-2.0, -1.0, 1.0, 2.0]), np.array([1.0, -8.0, 8.0, -1.0]) / 12.0
_CRUDER_WEIGHTS = np.array([0.0, -0.5, 0.5, 0.0])


class Legs(NamedTuple):
    """Options whose weighted sums are some payoffs. `owner` is the payoff of each leg."""

    options: Options
    is_digital: Flags
    weight: Floats
    owner: Integers
    least_values: Floats
    """It has an element for each payoff."""

    def total(self, values: Floats) -> Floats:
        return np.bincount(self.owner, self.weight * values, self.least_values.size).astype(float)

    def any(self, flags: Flags) -> Flags:
        return np.bincount(self.owner, flags, self.least_values.size) > 0


def _vanillas(contract: Any, weight: float = 1.0) -> Iterator[tuple[float, Vanilla]]:
    if follows(type(contract), IsVanilla):
        yield weight, contract.vanilla()
    else:
        for quantity, leg in contract.legs():
            yield from _vanillas(leg, weight * quantity)


def legs_of(contracts: Batch, carry: Carry) -> Legs:
    if "legs" not in (kept := vars(contracts)):
        rows = [
            (strike, expiry, kind.sign, is_digital, weight, owner)
            for owner, contract in enumerate(contracts)
            for weight, (strike, expiry, kind, is_digital) in _vanillas(contract)
        ]
        kept["legs"] = (
            *np.array(rows, float).reshape(-1, 6).T.copy(),
            np.array([each.least_value for each in contracts]),
        )
    strike, expiry, sign, is_digital, weight, owner, least = kept["legs"]
    return Legs(
        Options(*carry.at(expiry), strike, expiry, sign),
        is_digital > 0.0,
        weight,
        owner.astype(np.int64),
        least,
    )


# What `price` and the worksheets take as a kind. Each runs from a strike of 0 to an upper strike of 1.
PAYOFFS: dict[str, European | Digital | Spread] = {
    **{str(kind): European(0.0, 0.0, kind) for kind in Kind},
    **{f"digital_{kind}": Digital(0.0, 0.0, kind) for kind in Kind},
    **{str(kind): Spread(0.0, 0.0, kind, 1.0) for kind in SpreadKind},
}
PAYOFF_PLACES = {name: place for place, name in enumerate(PAYOFFS, 1)} | {"c": 1, "p": 2}
"""An array of those words is held as their places in that list, from 1."""
_PATTERNS = legs_of(Batch(PAYOFFS.values()), Carry(1.0))
_IS_SPREAD = np.array([False, *(isinstance(each, Spread) for each in PAYOFFS.values())])


def lacks_upper_strike(places: Floats, strike: Floats, upper: Level) -> Flags:
    return _IS_SPREAD[places.astype(np.int64)] & ~((upper > strike) & (upper < np.inf))


def named_legs(options: Options, places: Floats, upper: Level) -> Legs | Options:
    """The payoffs with these strikes and expiries; or just the options, if all are calls and puts."""
    if places.max(initial=0.0) <= len(Kind):
        return options._replace(sign=_PATTERNS.options.sign[places.astype(np.int64) - 1])
    owner, leg = np.nonzero(places[:, None] == _PATTERNS.owner + 1)
    share, width = _PATTERNS.options.strike[leg], np.nan_to_num(upper - options.strike)[owner]
    own = options.subset(owner)
    own = own._replace(strike=own.strike + share * width, sign=_PATTERNS.options.sign[leg])
    return Legs(own, _PATTERNS.is_digital[leg], _PATTERNS.weight[leg], owner, np.zeros(places.size))


def digitals_as_spreads(model: Model, options: Options, is_digital: Flags) -> tuple[Legs, Floats]:
    """Each option as calls and puts: a digital is a derivative in the strike.

    Also gives weights whose sum is a digital's gap to a cruder rule, which is large where the strikes are
    too far apart.
    """
    owner = np.repeat(np.arange(is_digital.size), np.where(is_digital, _PLACES.size, 1))
    legs, rows, (weight, roughness) = (
        options.subset(owner),
        is_digital[owner],
        np.outer([1.0, 0.0], owner >= 0),
    )
    if is_digital.any():
        forward, _, strike, expiry, sign = options.subset(is_digital)
        deviation = model.rough_deviation(forward, expiry)
        if model.is_signed:
            gap = np.maximum(_DIGITAL_STEP * deviation, 1e-9)
        else:
            share = np.maximum(_DIGITAL_STEP * np.minimum(deviation / forward, 0.5), _SMALLEST_DIGITAL_STEP)
            strike = np.maximum(strike, 2.0 * (gap := np.maximum(share * strike, 1e-12 * forward)))
        legs.strike[rows] = (strike[:, None] + np.outer(gap, _PLACES)).ravel()
        weight[rows] = np.outer(-sign / gap, _WEIGHTS).ravel()
        roughness[rows] = np.outer(1.0 / gap, _WEIGHTS - _CRUDER_WEIGHTS).ravel()
    return Legs(legs, np.zeros(owner.size, bool), weight, owner, np.zeros(is_digital.size)), roughness
