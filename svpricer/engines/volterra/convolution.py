"""X from the Brownian increments, a block of steps at a time, for one chunk of paths.

A block takes its own increments and those of the block before as they are. Further back the kernel is nearly
straight across a block, so only each block's level and slope count. The variance that this leaves out is a
tiny share of that of X, and vanishes with the step.
"""

import math

import numpy as np

from svpricer.engines.volterra.normals import CHUNK
from svpricer.numerics.arrays import Floats
from svpricer.numerics.jit import helper, inlined

BLOCK = 8
_SHAPES = np.array([np.full(BLOCK, 1 / math.sqrt(8.0)), (np.arange(BLOCK) - 3.5) / math.sqrt(42.0)])
"""A level and a slope, each of length 1."""
_Eight = tuple[float, float, float, float, float, float, float, float]


@inlined
def _eight(a: Floats, at: int, by: int) -> _Eight:
    return (
        a[at],
        a[at + by],
        a[at + 2 * by],
        a[at + 3 * by],
        a[at + 4 * by],
        a[at + 5 * by],
        a[at + 6 * by],
        a[at + 7 * by],
    )


@inlined
def _plus_products(x: float, w: _Eight, z: _Eight) -> float:
    x = x + w[0] * z[0] + w[1] * z[1] + w[2] * z[2] + w[3] * z[3]
    return x + w[4] * z[4] + w[5] * z[5] + w[6] * z[6] + w[7] * z[7]


@inlined
def _convolve(lags: Floats, shocks: Floats, x: Floats) -> None:
    """Add eight steps' increments to four steps of X. The eleven weights between them stay in registers."""
    w0, w1, w2, w3 = _eight(lags, 7, -1), _eight(lags, 8, -1), _eight(lags, 9, -1), _eight(lags, 10, -1)
    for i in range(CHUNK):
        z = _eight(shocks, i, CHUNK)
        x[i] = _plus_products(x[i], w0, z)
        x[i + CHUNK] = _plus_products(x[i + CHUNK], w1, z)
        x[i + 2 * CHUNK] = _plus_products(x[i + 2 * CHUNK], w2, z)
        x[i + 3 * CHUNK] = _plus_products(x[i + 3 * CHUNK], w3, z)


@helper
def far_weights(lags: Floats) -> Floats:
    """[noise, blocks between, shape of X, shape of the increments]. `lags` starts at the lag 1 - BLOCK."""
    found = np.zeros((lags.shape[0], lags.shape[1] // BLOCK - 1, 2, 2), lags.dtype)
    for noise, gap, later, earlier in np.ndindex(found.shape):
        total = 0.0
        for row in range(BLOCK):
            for column in range(BLOCK):
                weight = lags[noise, (gap + 1) * BLOCK - 1 + row - column]
                total += _SHAPES[later, row] * weight * _SHAPES[earlier, column]
        found[noise, gap, later, earlier] = total
    return found


@helper
def fill_block(
    lags: Floats, far: Floats, shocks: Floats, block: int, work: tuple[Floats, Floats, Floats], x: Floats
) -> None:
    """Blocks must come in order, since `work` remembers the last one's increments and the shapes of all."""
    recent, past, sums = work
    real = x.dtype.type
    for i in range(2 * CHUNK):
        sums[i] = 0.0
    for noise in range(lags.shape[0]):
        for earlier in range(block - 1):
            shapes, weights = past[noise, earlier], far[noise, block - earlier]
            w00, w01, w10, w11 = weights[0, 0], weights[0, 1], weights[1, 0], weights[1, 1]
            for i in range(CHUNK):
                level, slope = shapes[i], shapes[i + CHUNK]
                sums[i] = sums[i] + w00 * level + w01 * slope
                sums[i + CHUNK] = sums[i + CHUNK] + w10 * level + w11 * slope
    for row in range(BLOCK):
        of_level, of_slope, line = real(_SHAPES[0, row]), real(_SHAPES[1, row]), x[row * CHUNK :]
        for i in range(CHUNK):
            line[i] = of_level * sums[i] + of_slope * sums[i + CHUNK]
    levels, slopes = _eight(_SHAPES[0].astype(x.dtype), 0, 1), _eight(_SHAPES[1].astype(x.dtype), 0, 1)
    for noise in range(lags.shape[0]):
        source, own = shocks[noise, block * BLOCK : (block + 1) * BLOCK].ravel(), recent[noise, block % 2]
        for i in range(source.size):
            own[i] = source[i]
        for back in range(min(block + 1, 2)):
            for half in range(0, BLOCK, 4):
                _convolve(
                    lags[noise, back * BLOCK + half :], recent[noise, (block - back) % 2], x[half * CHUNK :]
                )
        if (block + 2) * BLOCK < shocks.shape[1]:
            shapes = past[noise, block]
            for i in range(CHUNK):
                z = _eight(own, i, CHUNK)
                shapes[i], shapes[i + CHUNK] = (
                    _plus_products(real(0), levels, z),
                    _plus_products(real(0), slopes, z),
                )
