"""One step of Bates's (2006) filter: the density of a return, and the variance's moments given it.

The variance starts the step with a gamma law. Its joint transform with the return x is then known:
ln E[exp(z x + psi v')] = C - (mean / scale) ln(1 - scale D), where C and D solve Heston's Riccati equations.
It is inverted along a line near the saddle point, so that a crash keeps its relative accuracy.
"""

import math
from typing import NamedTuple

import numpy as np

from svpricer.numerics import veccomplex as vc
from svpricer.numerics.arrays import Floats
from svpricer.numerics.jit import helper, inlined, summing

BLOCK, RUNGS = 16, 40
_MOST_BLOCKS = 1000
_DIGITS = 23.0  # exp(-this) is negligible
_LAST_BLOCK, _FAINT_BLOCK = 1e-19, 1e-15  # of the density, squared
RULE_SIZE = 4
"""A day's rule holds the line's real part, the exponent there, the spacing, and how many blocks matter."""


class Step(NamedTuple):
    kappa: float
    theta: float
    sigma: float
    rho: float
    years: float
    mean: float
    scale: float
    """Of the gamma law: its variance over its mean."""
    x: float
    """The log return, less mu times the years."""


@inlined
def _transform(step: Step, z: complex) -> tuple[complex, complex, complex]:
    """ln E[exp(z (X - x))], and the first two derivatives of the joint transform's log in psi."""
    variance, pull = step.sigma * step.sigma, step.kappa * step.theta
    b, convexity = step.kappa - vc.scaled(step.rho * step.sigma, z), z * (z - 1.0)
    d = vc.sqrt(b * b - vc.scaled(variance, convexity))
    lost = -vc.expm1(vc.scaled(-step.years, d))
    half = vc.scaled(0.5, lost * vc.inverse(d))
    excess = (b - d) * half
    inverse = vc.inverse(1.0 + excess)
    ratio = half * inverse
    shrink = vc.scaled(-step.scale, convexity * ratio)
    exponent = (
        vc.scaled(pull / variance, vc.scaled(step.years, b - d) - vc.scaled(2.0, vc.log1p(excess)))
        - vc.scaled(step.mean / step.scale, vc.log1p(shrink))
        - vc.scaled(step.x, z)
    )
    memory = (1.0 - lost) * inverse * inverse * vc.inverse(1.0 + shrink)
    kept = vc.scaled(step.mean, memory)
    second = vc.scaled(2.0 * variance, ratio) * (vc.scaled(pull, ratio) + kept)
    return exponent, vc.scaled(2.0 * pull, ratio) + kept, second + vc.scaled(step.scale, kept * memory)


@helper
def _real_exponent(step: Step, a: float) -> float:
    """The same at a real point; infinite past the strip in which the transform exists."""
    b, convexity = step.kappa - step.rho * step.sigma * a, a * (a - 1.0)
    square = b * b - step.sigma**2 * convexity
    angle = 0.5 * step.years * math.sqrt(abs(square)) + 1e-100
    if square > 0.0:
        even, odd, size = 1.0, math.tanh(angle), angle + math.log(0.5 + 0.5 * math.exp(-2.0 * angle))
    else:
        even, odd, size = math.cos(angle), math.sin(angle), 0.0
    odd *= 0.5 * step.years / angle
    bottom = even + b * odd
    if (square <= 0.0 and angle >= math.pi) or not bottom > max(step.scale * convexity * odd, 0.0):
        return np.inf
    drift = step.kappa * step.theta / step.sigma**2 * (b * step.years - 2.0 * (size + math.log(bottom)))
    return drift - step.mean / step.scale * math.log1p(-step.scale * convexity * odd / bottom) - a * step.x


@helper
def _line(step: Step, points: Floats, heights: Floats) -> tuple[float, float, float]:
    """The line's real part, the exponent there, and a spacing that Chernoff's bound shows to be enough."""
    unit = 1.0 / math.sqrt((step.mean + 0.5 * step.kappa * step.theta * step.years) * step.years)
    points[0], heights[0], count, lowest = 0.0, 0.0, 1, 0.0
    for side in (math.copysign(unit, step.x), -math.copysign(unit, step.x)):
        inside, outside, misses = 0.0, np.inf, 0
        for _ in range(RUNGS // 2 - 1):
            size = min(1.6 * inside + 1.0, 0.5 * (inside + outside))
            height = _real_exponent(step, side * size)
            if height == np.inf:
                outside, misses = size, misses + 1
                continue
            points[count], heights[count], count, inside = side * size, height, count + 1, size
            lowest = min(lowest, height)
            if height > lowest + _DIGITS or (misses > 1 and height > lowest):
                break
    best, shortest = 0, np.inf
    for i in range(count):
        if heights[i] < lowest + 5.0:
            left = right = np.inf
            for j in range(count):
                reach = (heights[j] - lowest + _DIGITS) / (points[j] - points[i])
                if points[j] > points[i]:
                    right = min(right, reach)
                elif points[j] < points[i]:
                    left = min(left, -reach)
            if max(left, right) < shortest:
                best, shortest = i, max(left, right)
    return points[best], heights[best], 2.0 * math.pi / shortest


@summing
def _block_sums(
    step: Step, a: float, height: float, first: float, spacing: float, count: int
) -> tuple[float, ...]:
    density = level = square = size = 0.0
    for i in range(count):
        exponent, slope, bend = _transform(step, complex(a, first + i * spacing))
        weight, excess = vc.exp(exponent - height), slope - step.mean
        density += weight.real
        level += (weight * excess).real
        square += (weight * (bend + excess * excess)).real
        size += vc.norm(weight)
    return density, level, square, size


@helper
def return_update(step: Step, scratch: Floats, rule: Floats) -> tuple[float, float, float]:
    """The log density of the return, and the next variance's mean and variance; NaN if the integral fails.

    A `rule` of zeros is filled in. One that nearby parameters have filled is followed, in half the time.
    """
    is_given = rule[3] > 0.0
    if not is_given:
        rule[0], rule[1], rule[2] = _line(step, scratch[:RUNGS], scratch[RUNGS:])
    a, height, spacing = rule[0], rule[1], rule[2]
    density = level = square = 0.0
    for block in range(_MOST_BLOCKS):
        sums = _block_sums(step, a, height, (block * BLOCK + 0.5) * spacing, spacing, BLOCK)
        density, level, square = density + sums[0], level + sums[1], square + sums[2]
        if not is_given and sums[3] > _FAINT_BLOCK * density * density:
            rule[3] = block + 1
        if (
            block + 1 >= rule[3] if is_given else sums[3] < _LAST_BLOCK * density * density
        ) and density > 0.0:
            shift = level / density
            return (
                height + math.log(density * spacing / math.pi),
                step.mean + shift,
                square / density - shift**2,
            )
    return np.nan, np.nan, np.nan
