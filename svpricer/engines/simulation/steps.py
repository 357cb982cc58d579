"""One time step of each volatility process, for a block of paths.

Each adds the step's integrated variance to `variance`, and its integral of vol dW to `noise`.
"""

import math

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import erfcx

from svpricer.models.vol_process import VolProcess
from svpricer.numerics import vecmath
from svpricer.numerics.arrays import Floats
from svpricer.numerics.jit import inlined, kernel

_LEAST_SIGMA = 1e-8


def _tail_series() -> tuple[float, ...]:
    """Of ln(erfcx(x) / t) in 2 t - 1, where t = 2 / (2 + x), to 1e-13 (Press and others, 2007, 6.2.2)."""
    t = 0.5 + 0.5 * chebyshev.chebpts1(200)
    return tuple(
        chebyshev.cheb2poly(chebyshev.chebfit(2.0 * t - 1.0, np.log(erfcx(2.0 / t - 2.0) / t), 21)).tolist()
    )


_TAIL_SERIES = _tail_series()


@inlined
def _upper_tails(shocks: Floats) -> Floats:
    """The chance of a higher standard normal number. Unlike erfc, it vectorises.

    Two short loops run faster than one long one, since the processor can overlap their rounds.
    """
    tails, scales = np.empty(shocks.size), np.empty(shocks.size)
    for i in range(shocks.size):
        x = abs(shocks[i]) * math.sqrt(0.5)
        scales[i] = t = 2.0 / (2.0 + x)
        tails[i] = vecmath.polynomial(2.0 * t - 1.0, _TAIL_SERIES) - x * x
    for i in range(shocks.size):
        tail = 0.5 * scales[i] * vecmath.exp(tails[i])
        tails[i] = tail if shocks[i] > 0.0 else 1.0 - tail
    return tails


@inlined
def _square_root_move(
    value: float, pull: float, decay: float, memory: float, sigma: float, shock: float, tail: float
) -> tuple[float, float]:
    """The next mean, and the move from it: the quadratic-exponential law of Andersen (2008), section 3.2.

    `tail` is the shock's upper tail.
    """
    mean = value * decay + pull * memory
    psi = max(sigma * sigma * memory * (value * decay + 0.5 * pull * memory) / (mean * mean + 1e-300), 1e-100)
    inverse = 2.0 / min(psi, 1.5)
    b_squared = inverse - 1.0 + math.sqrt(inverse * (inverse - 1.0))
    quadratic = (shock * (2.0 * math.sqrt(b_squared) + shock) - 1.0) / (1.0 + b_squared)
    scale = 0.5 * (psi + 1.0)
    exponential = scale * max(-vecmath.log(tail * scale + 1e-300), 0.0) - 1.0
    return mean, mean * (quadratic if psi <= 1.5 else exponential)


@kernel
def square_root_step(
    kappa: float,
    pull: float,
    sigma: float,
    time: float,
    shocks: Floats,
    state: Floats,
    variance: Floats,
    noise: Floats,
) -> None:
    """dv = (pull - kappa v) dt + sigma sqrt(v) dW."""
    sigma, decay, memory = (
        max(sigma, _LEAST_SIGMA),
        math.exp(-kappa * time),
        time * vecmath.mean_decay(kappa * time),
    )
    accrued = (time - memory) / kappa if kappa * time > 1e-6 else 0.5 * time * time
    bridge = memory / (1.0 + decay)  # the integral's regression on the end point
    noise_of_a_move = (1.0 + kappa * bridge) / sigma
    tails = _upper_tails(shocks)
    for i in range(state.size):
        mean, move = _square_root_move(state[i], pull, decay, memory, sigma, shocks[i], tails[i])
        variance[i] += state[i] * memory + pull * accrued + bridge * move
        noise[i] += move * noise_of_a_move
        state[i] = max(mean + move, 0.0)


@kernel
def three_halves_step(
    kappa: float,
    theta: float,
    sigma: float,
    time: float,
    shocks: Floats,
    state: Floats,
    variance: Floats,
    noise: Floats,
) -> None:
    """`state` is 1 / v, which is a square-root process."""
    sigma, speed = max(sigma, _LEAST_SIGMA), kappa * theta
    pull, decay, memory = (
        kappa + sigma * sigma,
        math.exp(-speed * time),
        time * vecmath.mean_decay(speed * time),
    )
    tails = _upper_tails(shocks)
    for i in range(state.size):
        mean, move = _square_root_move(state[i], pull, decay, memory, sigma, shocks[i], tails[i])
        calm = math.log1p(pull * memory / (state[i] * decay)) / pull
        log_move = math.log1p(max(move / mean, -0.999))
        # Between its end points the variance wanders, which raises its mean.
        extra = calm * math.expm1(-0.5 * log_move + sigma * sigma * calm / 8.0)
        variance[i] += calm + extra
        noise[i] -= (log_move - pull * extra + 0.5 * sigma * sigma * (calm + extra)) / sigma
        state[i] = mean * math.exp(log_move)


@inlined
def _drift_half(process: VolProcess, x: float, time: float) -> tuple[float, float, float]:
    """x after its drift alone, and the integrals of vol^2 and vol on the way."""
    after = x + (process.drift - process.reversion * x) * time * vecmath.mean_decay(process.reversion * time)
    square = vecmath.exp(min(2.0 * after, 200.0)) + 2.0 * process.repulsion * time * vecmath.mean_decay(
        -2.0 * process.drift * time
    )
    after = 0.5 * vecmath.log(square + 1e-300)
    first, last = process.vol * vecmath.exp(min(x, 100.0)), process.vol * math.sqrt(square)
    return after, time * (first * first + first * last + last * last) / 3.0, 0.5 * time * (first + last)


@kernel
def log_vol_step(
    process: VolProcess, time: float, shocks: Floats, state: Floats, variance: Floats, noise: Floats
) -> None:
    """Half the drift, all the noise, and half the drift (Ninomiya and Victoir): second order, and stable."""
    for i in range(state.size):
        x, first, first_sum = _drift_half(process, state[i], 0.5 * time)
        move = math.sqrt(time) * shocks[i]
        along = process.vol * vecmath.exp(x) * move * vecmath.mean_decay(-process.noise * move)
        state[i], second, second_sum = _drift_half(process, x + process.noise * move, 0.5 * time)
        variance[i] += first + second
        noise[i] += along - 0.5 * process.noise * (first_sum + second_sum)


@kernel
def gaussian_vol_step(
    kappa: float,
    theta: float,
    xi: float,
    time: float,
    shocks: Floats,
    state: Floats,
    variance: Floats,
    noise: Floats,
    total: Floats,
) -> None:
    """Split in the same way. `total` gains the integral of the vol itself."""
    decay, quarter = math.exp(-0.5 * kappa * time), 0.25 * time
    for i in range(state.size):
        start, move = state[i], math.sqrt(time) * shocks[i]
        before = theta + (start - theta) * decay
        after = before + xi * move
        state[i] = end = theta + (after - theta) * decay
        variance[i] += time / 6.0 * (start * (start + before) + before**2 + after * (after + end) + end**2)
        noise[i] += (before + 0.5 * xi * move) * move - 0.5 * xi * time
        total[i] += quarter * (start + before + after + end)
