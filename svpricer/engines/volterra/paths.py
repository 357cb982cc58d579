"""What Black's formula needs to know of each path of the variance.

The increments are [chunk, step, noise, path]. Their precision is that of the convolution, and all that
follows it is in double precision.
"""

import math

import numpy as np

from svpricer.engines.volterra.scheme import Scheme
from svpricer.numerics import vecmath
from svpricer.numerics.arrays import Floats
from svpricer.numerics.jit import helper, kernel

_BLOCK = 16  # steps that are convolved together, with only the increments that come before their end


@kernel
def coarser(fine: Floats) -> Floats:
    """The same paths at half as many steps."""
    chunks, steps, noises, paths = fine.shape
    found = np.empty((chunks, steps // 2, noises, paths), fine.dtype)
    for chunk in range(chunks):
        for step in range(steps // 2):
            for noise in range(noises):
                first, second = fine[chunk, 2 * step, noise], fine[chunk, 2 * step + 1, noise]
                both = found[chunk, step, noise]
                for i in range(paths):
                    both[i] = (first[i] + second[i]) * np.float32(math.sqrt(0.5))
    return found


@helper
def _add_step(scheme: Scheme, step: int, x: Floats, shocks: Floats, sums: Floats) -> None:
    shift, used, total, vols = sums[0], sums[1], sums[2], sums[3]
    if scheme.mixture.shape[0] == 1:  # the root of one exponential is another
        half = 0.5 * scheme.mixture[0, 1]
        scale, offset = math.sqrt(scheme.variance[step]), half * half * scheme.spread[step]
        for i in range(x.size):
            vols[i] = scale * vecmath.short_exp(half * x[i] - offset)
    else:
        for i in range(x.size):
            vols[i] = 0.0
        for part in range(scheme.mixture.shape[0]):
            weight, power = scheme.mixture[part, 0] * scheme.variance[step], scheme.mixture[part, 1]
            offset = 0.5 * power * power * scheme.spread[step]
            for i in range(x.size):
                vols[i] += weight * vecmath.short_exp(power * x[i] - offset)
        for i in range(x.size):
            vols[i] = math.sqrt(vols[i])
    for noise in range(shocks.shape[0]):
        rho, shock, once = scheme.correlations[step, noise], shocks[noise], 1.0 if noise == 0 else 0.0
        for i in range(x.size):
            vol = vols[i]
            shift[i] += rho * vol * shock[i]
            used[i] += (rho * vol) * (rho * vol)
            total[i] += once * vol * vol


@kernel
def mixed_paths(scheme: Scheme, shocks: Floats) -> Floats:
    """For each path: ln(E[S_T] / F), the variance that this has used up, and the integrated variance."""
    chunks, steps, noises, paths = shocks.shape
    # Each block's weights lie together, as a matrix [step, earlier step x noise].
    blocks, width = -(-steps // _BLOCK), _BLOCK * noises
    weights = np.zeros((blocks, _BLOCK * steps * noises), shocks.dtype)
    for step in range(steps):
        block, row = divmod(step, _BLOCK)
        start = row * min((block + 1) * width, steps * noises)
        for earlier in range(step):
            for noise in range(noises):
                weights[block, start + earlier * noises + noise] = scheme.lags[noise, step - earlier]
    found, logs = np.empty((3, chunks * paths)), np.empty((_BLOCK, paths), shocks.dtype)
    for chunk in range(chunks):
        sums, rows = np.zeros((4, paths)), shocks[chunk].reshape(steps * noises, paths)
        for block in range(blocks):
            known = min((block + 1) * width, steps * noises)
            np.dot(weights[block, : _BLOCK * known].reshape(_BLOCK, known), rows[:known], logs)
            for step in range(block * _BLOCK, min((block + 1) * _BLOCK, steps)):
                _add_step(scheme, step, logs[step % _BLOCK], shocks[chunk, step], sums)
        for i in range(paths):
            at = chunk * paths + i
            found[0, at], found[1, at], found[2, at] = sums[0, i] - 0.5 * sums[1, i], sums[1, i], sums[2, i]
    return found
