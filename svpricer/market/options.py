"""European options in the flat form that engines take."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from svpricer.errors import choice
from svpricer.market.market import Market, carry_of
from svpricer.numerics.arrays import (
    FINITE,
    NON_NEGATIVE,
    Flags,
    Floats,
    Integers,
    common_shape,
    flattened,
)

KIND_SIGNS = {"call": 1.0, "put": -1.0, "c": 1.0, "p": -1.0}


class Options(NamedTuple):
    """One-dimensional arrays of one length. `sign` is 1 for a call and -1 for a put."""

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
    """Words as an array of the numbers that `codes` gives them, none of which is 0."""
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


def make_options(
    market: Market,
    strike: ArrayLike,
    expiry: ArrayLike,
    kind: ArrayLike,
    signed: bool = False,
    **others: Floats,
) -> tuple[Options, tuple[int, ...]]:
    """Check and broadcast the arguments of a pricing call; also gives the shape of its result.

    If `signed`, the spot and strikes may be negative.
    """
    carry = carry_of(market, signed)
    strikes, expiries = (
        (FINITE if signed else NON_NEGATIVE).array("strike", strike),
        market.years(expiry),
    )
    signs = kind_codes(kind)
    shape = common_shape(strike=strikes, expiry=expiries, kind=signs, **others)
    forward, discount = carry.at(expiries)
    return Options(*[flattened(x, shape) for x in (forward, discount, strikes, expiries, signs)]), shape
