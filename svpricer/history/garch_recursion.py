"""The GARCH recursions, with the slopes of their Gaussian likelihood."""

import math

import numpy as np

from svpricer.numerics.arrays import Floats
from svpricer.numerics.jit import kernel

_LEAST_VARIANCE = 1e-12  # of returns whose variance is 1


@kernel
def garch_terms(is_affine: bool, values: Floats, returns: Floats) -> tuple[float, Floats, Floats]:
    """The log likelihood, its scores, and the variance of each return and of the next.

    h' = omega + beta h + alpha u^2, where u is e - c sqrt(h), or e / sqrt(h) - c sqrt(h) if `is_affine`.
    Before the sample, h and the expected e^2 are both the mean squared residual.
    """
    mu, omega, alpha, beta, c = values
    count, mean, square = returns.size, 0.0, 0.0
    for value in returns:
        mean += (value - mu) / count
        square += (value - mu) ** 2 / count
    shock = (1.0 if is_affine else square) + c * c * square
    h = omega + beta * square + alpha * shock
    by_mu = -2.0 * mean * (beta + alpha * (c * c + (0.0 if is_affine else 1.0)))
    by_omega, by_alpha, by_beta, by_c = 1.0, shock, square, 2.0 * alpha * c * square
    scores, variances = np.empty((5, count)), np.empty(count + 1)
    total, product = count * math.log(2.0 * math.pi), 1.0
    for t in range(count):
        variances[t] = h = max(h, _LEAST_VARIANCE)
        e, inverse, root = returns[t] - mu, 1.0 / h, math.sqrt(h)
        total, product = total + e * e * inverse, product * h
        if not 1e-100 < product < 1e100:  # one logarithm serves many days
            total, product = total + math.log(product), 1.0
        by_h = 0.5 * inverse * (e * e * inverse - 1.0)
        scores[0, t], scores[1, t] = by_h * by_mu + e * inverse, by_h * by_omega
        scores[2, t], scores[3, t], scores[4, t] = by_h * by_alpha, by_h * by_beta, by_h * by_c
        weight = root * inverse if is_affine else 1.0
        u = e * weight - c * root if c else e * weight
        memory = beta - alpha * u * root * inverse * (c + e * inverse if is_affine else c)
        by_mu, by_omega = memory * by_mu - 2.0 * alpha * u * weight, memory * by_omega + 1.0
        by_alpha, by_beta = memory * by_alpha + u * u, memory * by_beta + h
        by_c = memory * by_c - 2.0 * alpha * u * root
        h = omega + beta * h + alpha * u * u
    variances[count] = max(h, _LEAST_VARIANCE)
    return -0.5 * (total + math.log(product)), scores, variances
