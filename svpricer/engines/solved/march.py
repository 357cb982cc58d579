"""The fundamental transform of a volatility process (Javaheri, 1.44), for many frequencies at once.

H(x, t) = E[exp(z X)] solves H_t = A H_xx / 2 + (drift + z C) H_x + vol^2 z (z - 1) H / 2 from H = 1, where
A is the variance rate of the log volatility x, and C is its covariance with X. Space is differenced
centrally. A time step is the (2, 3) Pade approximant of the exponential: fifth order, damping, and three
tridiagonal solves. The unknown is H - 1, which keeps its digits at low frequencies.
"""

import math

import numpy as np

from svpricer.models.vol_process import VolProcess
from svpricer.numerics.arrays import Complexes, Floats
from svpricer.numerics.jit import helper, kernel
from svpricer.numerics.veccomplex import inverse, scaled
from svpricer.numerics.vecmath import mean_decay

_POLES = np.sort_complex(np.roots([-1 / 60, 3 / 20, -3 / 5, 1.0]))
_KEPT = np.append(_POLES[:2] / np.sort_complex(np.roots([1 / 20, 2 / 5, 1.0])), 0.0)
_REACH, _PATH_STEPS, _FURTHEST = 7.0, 32, 50.0


@helper
def _drift(process: VolProcess, x: float) -> float:
    from_price = 0.5 * process.elasticity * (process.vol * math.exp(x)) ** 2
    return process.drift - process.reversion * x + process.repulsion * math.exp(-2.0 * x) + from_price


@kernel
def extreme_path(
    process: VolProcess, expiry: float, start: float, side: float, tilt: float
) -> tuple[float, float]:
    """How far x goes under noise of `side` times the most that is likely, and the variance on the way.

    `tilt` is the power of the volatility by which paths are weighted. Without noise, this is where x ends.
    """
    x = furthest = start
    variance, root = 0.0, math.sqrt(expiry) / _PATH_STEPS
    for step in range(_PATH_STEPS):
        time, before, vol = (2 * step + 1) * root * root, x, process.vol * math.exp(x)
        push = side * _REACH * root * (process.noise + process.elasticity * vol)
        push += time * (
            process.drift + tilt * process.noise**2 + 0.5 * process.elasticity * vol * vol * max(side, 0.0)
        )
        if side > 0.0 and not tilt:  # on Re z = 1/2, a positive rho lifts the volatility
            push += 0.5 * time * max(process.rho, 0.0) * process.noise * vol
        push = min((push - time * process.reversion * x) * mean_decay(time * process.reversion), 100.0)
        square = math.exp(2.0 * (x + push)) + 2.0 * time * process.repulsion * mean_decay(-2.0 * push)
        x = min(max(0.5 * math.log(square + 1e-300), -_FURTHEST), _FURTHEST)
        furthest = x if side * x >= side * furthest else furthest
        variance += time * process.vol**2 * math.exp(before + x)
    return furthest, variance


@helper
def _factorise(
    process: VolProcess,
    damping: float,
    grid: Floats,
    z: Complexes,
    powers: Complexes,
    share: complex,
    factors: Complexes,
) -> None:
    """Of 1 - share L. factors[node] holds the source, the pivot's inverse, and both off-diagonals."""
    last = grid.size - 1
    for i in range(grid.size):
        vol, drift = process.vol * math.exp(grid[i]), _drift(process, grid[i])
        if 0 < i < last:
            noise, local = process.noise, process.elasticity * vol
            span = grid[i + 1] - grid[i - 1]
            spread = (
                noise * (noise - 2.0 * process.rho * local) + local * local + damping * span * span
            ) / span
            down, up = (
                spread / (grid[i] - grid[i - 1]) - drift / span,
                spread / (grid[i + 1] - grid[i]) + drift / span,
            )
            lean = share * (vol * (process.rho * noise - local) / span)
        else:  # the ends keep only a drift that points inwards
            down = max(-drift, 0.0) / (grid[i] - grid[i - 1]) if i else 0.0
            up, lean = 0.0 if i else max(drift, 0.0) / (grid[1] - grid[0]), 0j
        rate, below, above, middle = (
            share * (0.5 * vol * vol),
            share * down,
            share * up,
            1.0 + share * (down + up),
        )
        source, pivot, lower, upper, earlier = (
            factors[i, 0],
            factors[i, 1],
            factors[i, 2],
            factors[i, 3],
            factors[max(i - 1, 0), 3],
        )
        for j in range(z.size):
            source[j], lower[j] = rate * powers[j], below - lean * z[j]
        for j in range(z.size):
            pivot[j] = inverse(middle - source[j] - lower[j] * earlier[j])
        for j in range(z.size):
            upper[j] = (above + lean * z[j]) * pivot[j]


@helper
def _solve(factors: Complexes, kept: complex, excess: Complexes, work: Complexes) -> None:
    """One factor of the approximant. `work` has a row of zeros at each end."""
    for i in range(excess.shape[0]):
        source, pivot, lower = factors[i, 0], factors[i, 1], factors[i, 2]
        here, before, found = excess[i], work[i], work[i + 1]
        for j in range(here.size):
            found[j] = (here[j] + source[j] + lower[j] * before[j]) * pivot[j]
    for i in range(excess.shape[0] - 1, -1, -1):
        upper, here, found, after = factors[i, 3], excess[i], work[i + 1], work[i + 2]
        for j in range(here.size):
            found[j] = value = found[j] + upper[j] * after[j]
            here[j] = value + kept * (here[j] - value)


@kernel
def march(
    process: VolProcess,
    damping: float,
    grid: Floats,
    z: Complexes,
    powers: Complexes,
    expiry: float,
    steps: int,
) -> Complexes:
    """H - 1 at the node x = 0. `powers` is z (z - 1) for a log price, and z^2 for the price itself.

    `damping` adds a diffusion that shrinks with the square of the spacing, so extrapolation removes it.
    """
    factors = np.zeros((_POLES.size, grid.size, 4, z.size), np.complex128)
    excess, work = (
        np.zeros((grid.size, z.size), np.complex128),
        np.zeros((grid.size + 2, z.size), np.complex128),
    )
    for pole in range(_POLES.size):
        _factorise(
            process, damping, grid, z, powers, scaled(expiry / steps, inverse(_POLES[pole])), factors[pole]
        )
    for _ in range(steps):
        for pole in range(_POLES.size):
            _solve(factors[pole], _KEPT[pole], excess, work)
    start = 0
    while grid[start] < 0.0:
        start += 1
    return excess[start]
