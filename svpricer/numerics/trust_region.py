"""One step of bounded least squares, by the interior trust region of Coleman and Li (1996).

It is the method of SciPy's `least_squares`, which spends several times as long on a step as a closed-form
model does on its prices. With v the distance to the bound that the gradient g points at, the step p solves

    (J'J + diag(|g| / v) + lambda diag(1 / v)) p = -g,

with the least lambda for which |p / sqrt(v)| is within the radius (More, 1978).
"""

import math

import numpy as np

from svpricer.numerics.arrays import Floats
from svpricer.numerics.jit import helper, kernel

_SHORT_OF_A_BOUND = 0.995


@helper
def _solve(matrix: Floats, shift: float, right: Floats, lower: Floats, found: Floats) -> tuple[float, float]:
    """Solve (matrix + shift) x = right by Cholesky's factor L; give |x|^2 and |x / L|^2."""
    size = right.size
    for i in range(size):
        for j in range(i + 1):
            total = matrix[i, j] + (shift if i == j else 0.0)
            for k in range(j):
                total -= lower[i, k] * lower[j, k]
            lower[i, j] = (
                math.sqrt(max(total, 1e-14 * matrix[i, i] + 1e-100)) if i == j else total / lower[j, j]
            )
    for i in range(size):
        total = right[i]
        for k in range(i):
            total -= lower[i, k] * found[k]
        found[i] = total / lower[i, i]
    for i in range(size - 1, -1, -1):
        for k in range(i + 1, size):
            found[i] -= lower[k, i] * found[k]
        found[i] /= lower[i, i]
    length = slope = 0.0
    for i in range(size):  # the spare row of `lower` takes x / L
        total = found[i]
        for k in range(i):
            total -= lower[i, k] * lower[size, k]
        lower[size, i] = total / lower[i, i]
        length, slope = length + found[i] ** 2, slope + lower[size, i] ** 2
    return length, slope


@helper
def _slope_and_bend(matrix: Floats, downhill: Floats, step: Floats) -> tuple[float, float]:
    slope = bend = 0.0
    for i in range(step.size):
        slope += downhill[i] * step[i]
        for j in range(step.size):
            bend += step[i] * matrix[i, j] * step[j]
    return slope, bend


@kernel
def trial_point(
    sums: Floats, point: Floats, low: Floats, high: Floats, radius: float, trial: Floats
) -> tuple[float, float, float]:
    """Write the next point to try, which is strictly within the bounds, given [r J]' [r J].

    Gives the fall in the sum of squares that is expected there, and the step's length, scaled and plain.
    """
    size, gradient = point.size, sums[0, 1:]
    matrix, lower, work = np.empty((size, size)), np.empty((size + 1, size)), np.empty((4, size))
    scale, downhill, step, clipped = work[0], work[1], work[2], work[3]
    for i in range(size):
        scale[i] = math.sqrt(max(high[i] - point[i] if gradient[i] < 0.0 else point[i] - low[i], 1e-30))
        downhill[i] = -scale[i] * gradient[i]
    for i in range(size):
        for j in range(size):
            matrix[i, j] = scale[i] * sums[i + 1, j + 1] * scale[j] + (abs(gradient[i]) if i == j else 0.0)
    shift = 0.0
    for _ in range(20):  # Newton's method on 1 / |p| rises to its root from below
        length, slope = _solve(matrix, shift, downhill, lower, step)
        if not math.sqrt(length) > 1.01 * radius:
            break
        shift += (math.sqrt(length) / radius - 1.0) * length / slope

    # A step that would pass a bound is cut short in that coordinate alone, or in all if that gains more.
    share = 1.0
    for i in range(size):
        room = _SHORT_OF_A_BOUND * ((high[i] if step[i] > 0.0 else low[i]) - point[i]) / scale[i]
        clipped[i] = room if abs(step[i]) > abs(room) else step[i]
        share = min(share, clipped[i] / step[i]) if step[i] else share
    slope, bend = _slope_and_bend(matrix, downhill, step)
    gain = share * (2.0 * slope - share * bend)
    slope, bend = _slope_and_bend(matrix, downhill, clipped)
    part = min(max(slope / (bend + 1e-300), 0.0), 1.0)
    is_clipped = share < 1.0 and part * (2.0 * slope - part * bend) > gain
    scaled = plain = 0.0
    for i in range(size):
        move = part * clipped[i] if is_clipped else share * step[i]
        trial[i] = point[i] + scale[i] * move
        scaled, plain = scaled + move * move, plain + (scale[i] * move) ** 2
    return part * (2.0 * slope - part * bend) if is_clipped else gain, math.sqrt(scaled), math.sqrt(plain)
