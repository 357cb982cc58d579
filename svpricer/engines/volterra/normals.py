"""Fixed quasi-random Brownian increments."""

import math
from functools import cache, lru_cache

import numpy as np
from scipy.fft import dct
from scipy.special import ndtri
from scipy.stats import qmc

from svpricer.numerics.arrays import Floats, Integers
from svpricer.numerics.jit import kernel

BATCH, _LEADING, _MOST_REMEMBERED, _POOL = 4096, 32, 80, 1 << 18
_MOST_DRAWN = 64  # steps; finer paths are bridged between these
CHUNK = 256  # paths that are worked on together, and stay in the processor's cache


def _drawn(noises: int, steps: int, seed: int, batch: int) -> Floats:
    """[chunk, noise, step, path], of variance 1. Sobol points set the paths' leading principal components.

    Single precision halves what is kept; any fixed numbers would do.
    """
    random, leading = np.random.default_rng([seed, batch]), min(_LEADING, steps)
    normals = np.empty((steps, noises, BATCH), np.float32)
    points = qmc.Sobol(noises * leading, rng=random).random(BATCH)
    normals[:leading] = ndtri(points + 2.0**-31).T.reshape(leading, noises, BATCH)
    random.standard_normal(dtype=np.float32, out=normals[leading:])
    return np.ascontiguousarray(
        dct(normals, type=4, axis=0, norm="ortho", overwrite_x=True)
        .reshape(steps, noises, -1, CHUNK)
        .transpose(2, 1, 0, 3)
    )


_remembered = lru_cache(maxsize=_MOST_REMEMBERED)(_drawn)  # 160 MB at most


@cache
def _pool() -> Floats:
    """The normal quantiles, shuffled, and continued round the end.

    Rows that start at independent places in it give each path independent normals, for the cost of a copy.
    """
    normals = np.random.default_rng(0).permutation(ndtri((np.arange(_POOL) + 0.5) / _POOL))
    return np.resize((normals / normals.std()).astype(np.float32), _POOL + BATCH)


@kernel
def _bridged(coarse: Floats, pool: Floats, starts: Integers) -> Floats:
    """The same paths at twice as many steps."""
    chunks, noises, steps, _ = coarse.shape
    fine, scale = np.empty((chunks, noises, 2 * steps, CHUNK), np.float32), np.float32(math.sqrt(0.5))
    for chunk in range(chunks):
        for noise in range(noises):
            for step in range(steps):
                both, fresh = coarse[chunk, noise, step], pool[starts[noise, step] + chunk * CHUNK :]
                first, second = fine[chunk, noise, 2 * step], fine[chunk, noise, 2 * step + 1]
                for i in range(CHUNK):
                    first[i], second[i] = (both[i] + fresh[i]) * scale, (both[i] - fresh[i]) * scale
    return fine


def increments(noises: int, steps: int, seed: int, batch: int, grids: int) -> list[Floats]:
    """The same paths on so many grids, each with half the steps of the one before."""
    if steps > _MOST_DRAWN and steps % 2 == 0:
        coarse = increments(noises, steps // 2, seed, batch, max(grids - 1, 1))
        starts = np.random.default_rng([seed, batch, steps]).integers(_POOL, size=(noises, steps // 2))
        return [_bridged(coarse[0], _pool(), starts), *coarse][:grids]
    is_kept = steps <= _MOST_DRAWN and batch < _MOST_REMEMBERED
    found = [(_remembered if is_kept else _drawn)(noises, steps, seed, batch)]
    while len(found) < grids:
        found.append((found[-1][:, :, ::2] + found[-1][:, :, 1::2]) * np.float32(math.sqrt(0.5)))
    return found
