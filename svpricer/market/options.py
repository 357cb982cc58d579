"""European options in the flat form that engines take."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from svpricer.errors import InputError, choice, shown
from svpricer.market.curve import EXPIRY
from svpricer.market.market import Market, forward_and_discount
from svpricer.numerics.arrays import (
    FINITE,
    NON_NEGATIVE,
    POSITIVE,
    Flags,
    Floats,
    Integers,
    common_shape,
    flattened,
)

KIND_SIGNS = {"call": 1.0, "put": -1.0, "c": 1.0, "p": -1.0}


class Options(NamedTuple):
    """One-dimensional arrays of one length. `sign` is 1 for a call and -1 for a put.

    Until they are split into calls and puts, other payoffs have their codes there; see `payoffs`.
    """

    forward: Floats
    discount: Floats
    strike: Floats
    expiry: Floats
    sign: Floats

    def subset(self, rows: Flags | Integers | slice) -> "Options":
        return Options(*(column[rows] for column in self))

    def live(self, signed: bool) -> Integers:
        """The rows that can have time value."""
        return np.flatnonzero((self.expiry > 0.0) & ((self.strike > 0.0) | signed))

    def groups(self, rows: Integers, by_forward: bool) -> list[Integers]:
        """These rows, split by expiry and perhaps by forward."""
        keys = np.array([self.forward[rows] * by_forward, self.expiry[rows]])
        order = np.lexsort(keys)
        return (
            np.split(rows[order], np.flatnonzero(np.diff(keys[:, order]).any(axis=0)) + 1)
            if rows.size
            else []
        )

    def intrinsic(self) -> Floats:
        """Undiscounted, on the forward."""
        return np.maximum(self.sign * (self.forward - self.strike), 0.0)

    def price(self, time_value: Floats) -> Floats:
        """The discounted price, from the undiscounted out-of-the-money value."""
        return self.discount * (time_value + self.intrinsic())


def kind_codes(kind: ArrayLike, codes: Mapping[str, float] = KIND_SIGNS, name: str = "kind") -> Floats:
    """The code of each word, none of which is 0."""
    if isinstance(kind, str):
        return np.array(
            codes.get(kind) or codes[choice(name, "_".join(kind.replace("-", " ").split()), codes)]
        )
    words = np.asarray(kind, dtype=object)
    found = np.array((words == "call") * codes.get("call", 0.0) + (words == "put") * codes.get("put", 0.0))
    for index in np.flatnonzero(found == 0):
        word = words.flat[index]
        found.flat[index] = (
            kind_codes(word, codes, name) if isinstance(word, str) else codes[choice(name, word, codes)]
        )
    return found


def checked_market(market: object, signed: bool = False) -> Market:
    if not isinstance(market, Market):
        raise InputError(f"market is {shown(market)}, but must be a Market, such as sv.Market(spot=100).")
    if market.spot <= 0.0 and not signed:
        raise InputError(POSITIVE.complaint("spot", market.spot))
    return market


def make_options(
    market: Market,
    strike: ArrayLike,
    expiry: ArrayLike,
    kind: ArrayLike,
    codes: Mapping[str, float] = KIND_SIGNS,
    signed: bool = False,
    **others: Floats,
) -> tuple[Options, tuple[int, ...]]:
    """Check and broadcast the arguments of a pricing call; also gives the shape of its result.

    If `signed`, the spot and strikes may be negative.
    """
    market = checked_market(market, signed)
    strikes, expiries = (
        (FINITE if signed else NON_NEGATIVE).array("strike", strike),
        EXPIRY.array("expiry", expiry),
    )
    signs = kind_codes(kind, codes)
    shape = common_shape(strike=strikes, expiry=expiries, kind=signs, **others)
    forward, discount = forward_and_discount(market.spot, market.rate, market.div_yield, expiries)
    return Options(*[flattened(x, shape) for x in (forward, discount, strikes, expiries, signs)]), shape
