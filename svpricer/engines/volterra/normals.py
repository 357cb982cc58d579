"""Fixed quasi-random Brownian increments."""

from functools import lru_cache

import numpy as np
from scipy.fft import dct
from scipy.special import ndtri
from scipy.stats import qmc

from svpricer.numerics.arrays import Floats

BATCH, _LEADING, _MOST_REMEMBERED = 4096, 32, 128
CHUNK = 256  # paths that are worked on together, and stay in the processor's cache


def _drawn(noises: int, steps: int, seed: int, batch: int) -> Floats:
    """[chunk, step, noise, path], of variance 1. Sobol points set the paths' leading principal components.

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
        .transpose(2, 0, 1, 3)
    )


_remembered = lru_cache(maxsize=80)(_drawn)  # 160 MB at most


def increments(noises: int, steps: int, seed: int, batch: int) -> Floats:
    return (_remembered if noises * steps <= _MOST_REMEMBERED else _drawn)(noises, steps, seed, batch)
