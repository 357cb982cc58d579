"""The mean of Black's formula over a batch of paths, with control variates."""

import math

import numpy as np

from svpricer.numerics import vecmath
from svpricer.numerics.arrays import Floats
from svpricer.numerics.black import LOG_SQRT_2PI
from svpricer.numerics.jit import helper, inlined, kernel, summing

_TIMER_STRIKES = (-1.5, 0.0, 0.9)  # in deviations
# (z + 4) R(z) as a polynomial in z / (z + 4), for Mills' ratio R. It is good to 1e-7 up to z = 50, and has
# the exact value and slope at 0.
_MILLS = (
    math.sqrt(8.0 * math.pi), math.sqrt(8.0 * math.pi) - 16.0, 13.119426679418883,
    -8.004785357896509, 0.7678142821278984, 1.6580518988522748, 0.09298893329514346,
    -1.2123864997381588, 0.600298298331797, -0.0062078598205743685, -0.041717218556901026,
)  # fmt: skip


@inlined
def _black(forward: float, strike: float, d2: float, deviation: float, sign: float) -> float:
    """Good to about 1e-6 of itself, at a fraction of the cost of the exact formula."""
    d1 = d2 + deviation
    z1, z2 = abs(d1), abs(d2)
    both = 1.0 / ((z1 + 4.0) * (z2 + 4.0))
    over1, over2 = both * (z2 + 4.0), both * (z1 + 4.0)
    mills1 = over1 * vecmath.polynomial(z1 * over1, _MILLS)
    mills2 = over2 * vecmath.polynomial(z2 * over2, _MILLS)
    tails = (mills2 if d2 > 0.0 else -mills2) - (mills1 if d1 > 0.0 else -mills1)
    is_call = sign > 0.0
    whole = (forward if (d1 > 0.0) == is_call else 0.0) - (strike if (d2 > 0.0) == is_call else 0.0)
    return float(sign * whole + strike * vecmath.short_exp(-0.5 * d2 * d2 - LOG_SQRT_2PI) * tails)


@helper
def _lognormals(shift: Floats, variance: Floats) -> Floats:
    """For each path: the forward, the deviation, its inverse, and the mean of ln S_T."""
    found = np.empty((4, shift.size))
    for i in range(shift.size):
        log = -300.0 if shift[i] < -300.0 else (100.0 if shift[i] > 100.0 else shift[i])
        deviation = math.sqrt(1e-100 if variance[i] < 1e-100 else variance[i])
        found[0, i], found[1, i] = vecmath.exp(log), deviation
        found[2, i], found[3, i] = 1.0 / deviation, log - 0.5 * deviation * deviation
    return found


@helper
def _fill_prices(lognormals: Floats, strike: float, sign: float, prices: Floats) -> None:
    forwards, deviations, inverses, means = lognormals[0], lognormals[1], lognormals[2], lognormals[3]
    log_strike = math.log(max(strike, 1e-300))
    for i in range(prices.size):
        prices[i] = _black(forwards[i], strike, (means[i] - log_strike) * inverses[i], deviations[i], sign)


@summing
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(first.size):
        total += first[i] * second[i]
    return total


@helper
def _controls(paths: Floats, mean: float, is_martingale: bool) -> Floats:
    """[control, path], each of mean 0.

    They are the integrated variance, the forward and its logarithm, and puts on the forward that run until
    the most variance that any path has used (McCrickerd and Pakkanen's timer options).
    """
    shift, used, total = paths[0], paths[1], paths[2]
    controls, budget = np.empty((3 + len(_TIMER_STRIKES) if is_martingale else 2, shift.size)), 0.0
    for i in range(shift.size):
        controls[0, i], controls[1, i] = total[i] - mean, shift[i] + 0.5 * used[i]
        budget = max(budget, used[i])
    if is_martingale:
        left, known = np.empty(shift.size), np.empty(1)
        for i in range(shift.size):
            left[i] = budget - used[i]
        now, at_start = _lognormals(shift, left), _lognormals(np.zeros(1), np.full(1, budget))
        for i in range(shift.size):
            controls[2, i] = now[0, i] - 1.0
        for n in range(len(_TIMER_STRIKES)):
            strike, timer = math.exp(math.sqrt(min(mean, 1.0)) * _TIMER_STRIKES[n]), controls[3 + n]
            _fill_prices(now, strike, -1.0, timer)
            _fill_prices(at_start, strike, -1.0, known)
            price = known[0]
            for i in range(shift.size):
                timer[i] -= price
    return controls


@helper
def _path_weights(controls: Floats, mean: float) -> Floats:
    """The weights nearest to equal under which each control has mean 0. The controls are left centred."""
    count, size = controls.shape
    weights, system = np.full(size, 1.0 / size), np.empty((count, count + 1))
    for row in range(count):
        control = controls[row]
        system[row, count] = miss = _dot(weights, control)
        for i in range(size):
            control[i] -= miss
        for other in range(row + 1):
            system[row, other] = system[other, row] = _dot(control, controls[other])
        system[row, row] += 1e-7 * system[row, row] + 1e-18 * mean + 1e-100
    system[0, 0] += size * (1e-4 * mean) ** 2  # a variance that hardly moves may miss its mean by rounding
    for pivot in range(count):  # Gauss-Jordan, which turns a sum that has overflowed into NaN
        for row in range(count):
            if row != pivot:
                factor = system[row, pivot] / system[pivot, pivot]
                for column in range(count + 1):
                    system[row, column] -= factor * system[pivot, column]
    for row in range(count):
        control, slope = controls[row], system[row, count] / system[row, row] + 0.0 * system[row, row]
        for i in range(size):
            weights[i] -= slope * control[i]
    return weights


@kernel
def mean_time_values(paths: Floats, mean: float, strikes: Floats, is_martingale: bool) -> Floats:
    """On a forward of 1, from `mixed_paths` and the expected integrated variance.

    A strict local martingale is priced by its puts.
    """
    weights, prices = _path_weights(_controls(paths, mean, is_martingale), mean), np.empty(paths.shape[1])
    for i in range(prices.size):
        prices[i] = paths[2, i] - paths[1, i]
    lognormals, found = _lognormals(paths[0], prices), np.empty(strikes.size)
    for n in range(strikes.size):
        sign = 1.0 if is_martingale and strikes[n] >= 1.0 else -1.0
        _fill_prices(lognormals, strikes[n], sign, prices)
        found[n] = _dot(weights, prices) - max(sign * (1.0 - strikes[n]), 0.0)
    return found
