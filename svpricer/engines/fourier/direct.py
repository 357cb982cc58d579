"""The short way from `price` to the Fourier kernel, for calls or puts that meet the tolerance at once.

The general way costs ten times as much as the kernel does on one option. These functions give the same
prices, or None where there is more to do or to say, and then the general way is taken.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from svpricer.engines.european.valuation import FULL_ACCURACY
from svpricer.engines.fourier.engine import chunk_count
from svpricer.engines.fourier.surface import price_surface
from svpricer.engines.fourier.transform import Packed
from svpricer.numerics.arrays import Floats, Integers
from svpricer.numerics.jit import kernel
from svpricer.numerics.threads import threaded_map

_ABSOLUTE, _RELATIVE = FULL_ACCURACY
_FIRST = np.zeros(1, np.int64)
_FEW, _SURELY_ONE_CHUNK = 100, 20_000  # expiries, and options

Shape = tuple[int, ...]


def _one(model: Packed, forward: float, strike: float, expiry: float, rows: int) -> Floats | None:
    found, terms = np.zeros((rows, 1)), np.array((forward, strike, expiry, 0.0))
    columns = terms[:1], terms[1:2], terms[2:3]
    if price_surface(*model, False, *columns, _FIRST, _ABSOLUTE, _RELATIVE, found, terms[3:]):
        return None
    return found


def one_price(
    model: Packed, forward: float, discount: float, strike: float, expiry: float, sign: float
) -> float | None:
    """`sign` is 1 for a call and -1 for a put."""
    found = _one(model, forward, strike, expiry, 1)
    return None if found is None else discount * (found.item() + max(sign * (forward - strike), 0.0))


def one_with_slopes(model: Packed, forward: float, strike: float, expiry: float) -> list[float] | None:
    """The time value V, F dV/dF and F^2 d2V/dF2."""
    found = _one(model, forward, strike, expiry, 3)
    return None if found is None else [found.item(0), found.item(1), found.item(2)]


@kernel
def _lay_out(places: Integers, strike: Floats, expiry: Floats, forward: Floats, work: Floats) -> bool:
    """Fill the first three rows of `work`, and say whether every strike is allowed."""
    is_allowed = True
    for i in range(places.shape[1]):
        work[0, i], work[1, i], work[2, i] = forward[places[1, i]], strike[places[0, i]], expiry[places[1, i]]
        is_allowed &= 0.0 <= work[1, i] < np.inf
    return is_allowed


@kernel
def _discount(places: Integers, discount: Floats, sign: float, work: Floats, found: Floats) -> None:
    for i in range(found.size):
        found[i] = discount[places[1, i]] * (work[3, i] + max(sign * (work[0, i] - work[1, i]), 0.0))


@lru_cache(maxsize=16)
def _broadcast(strikes: Shape, expiries: Shape) -> tuple[Shape, Integers, Integers]:
    """The result's shape, each element's place among the strikes and the expiries, and their plain order."""
    own = np.broadcast_arrays(*(np.arange(math.prod(each)).reshape(each) for each in (strikes, expiries)))
    places = np.array([each.ravel() for each in own], np.int64)
    return own[0].shape, places, places[1].argsort(kind="stable")


def _block(
    model: Packed, forward: Floats, discount: Floats, strike: Floats, expiry: Floats, sign: float
) -> Any:
    shape, places, order = _broadcast(strike.shape, expiry.shape)
    work, times, found = np.zeros((5, order.size)), expiry.flatten(), np.empty(order.size)
    if not _lay_out(places, strike.flatten(), times, forward.flatten(), work):
        return None
    listed = times.tolist() if times.size <= _FEW else None
    if listed is None or sorted(set(listed)) != listed:
        order = work[2].argsort(kind="stable")
    if price_surface(
        *model, False, work[0], work[1], work[2], order, _ABSOLUTE, _RELATIVE, work[3:4], work[4]
    ):
        return None
    _discount(places, discount.flatten(), sign, work, found)
    return found.reshape(shape)


def many_prices(
    model: Packed, forward: Floats, discount: Floats, strike: Floats, expiry: Floats, sign: float
) -> Floats | None:
    """The forward and the discount have the expiry's shape. The strikes have not been checked."""
    if strike.size * expiry.size < _SURELY_ONE_CHUNK and expiry.size <= _FEW:
        return _block(model, forward, discount, strike, expiry, sign)
    shape: Shape = np.broadcast(strike, expiry).shape
    if (chunks := chunk_count(math.prod(shape), expiry.size)) == 1:
        return _block(model, forward, discount, strike, expiry, sign)
    # Each thread takes whole expiries, and lays out its own arrays, so that next to nothing runs alone.
    if expiry.size < chunks or expiry.size not in expiry.shape or np.unique(expiry).size < expiry.size:
        return None
    axis, found = expiry.shape.index(expiry.size) - expiry.ndim, np.empty(shape)
    edges = np.linspace(0, expiry.size, chunks + 1).astype(int).tolist()

    def run(first: int) -> bool:
        part: Any = (..., slice(edges[first], edges[first + 1]), *[slice(None)] * (-1 - axis))
        own = strike[part] if strike.ndim >= -axis and strike.shape[axis] > 1 else strike
        if (prices := _block(model, forward[part], discount[part], own, expiry[part], sign)) is not None:
            found[part] = prices
        return prices is not None

    return found if all(threaded_map(run, range(chunks))) else None
