"""The hybrid scheme (Bennedsen, Lunde and Pakkanen), with the noise inside each step integrated out.

X is replaced by its mean given the Brownian increments. What that leaves out is too fast to move the
integrated variance, and only weakens the correlation with the price, by exp(-its variance / 8). Paths are
then smooth in few coordinates, and the error is of first order in the step.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple, cast

import numpy as np
from scipy.linalg import toeplitz

from svpricer.engines.volterra.moments import covariations
from svpricer.models.variance_curve import VarianceCurve
from svpricer.models.volterra import VolterraModel
from svpricer.numerics import vecmath
from svpricer.numerics.arrays import Floats
from svpricer.numerics.jit import kernel


class Scheme(NamedTuple):
    memory: Floats
    """[step, noise x step]: X at the start of each step, from the increments."""
    spread: Floats
    """The variance of that."""
    variance: Floats
    """Expected over each step."""
    correlations: Floats
    """[step, noise]."""
    mixture: Floats


def _matched(lags: Floats, sources: Floats, variance: Floats, wanted: float) -> Floats:
    """With the latest increment weighted so that variance and price have their exact covariance.

    A rough kernel does much of its work within a step, and plain weights lose that at a low order.
    """
    zeros, lags = np.zeros(lags.size), lags.copy()

    def log_miss(latest: float) -> float:
        lags[1] = latest
        memory = toeplitz(lags, zeros)
        return float(np.log(variance @ (memory * np.exp(0.5 * memory @ memory.T)) @ sources / wanted))

    tried = [lags[1], 1.3 * lags[1]]
    misses = [log_miss(each) for each in tried]
    for _ in range(3):
        if abs(misses[-1] - misses[-2]) > 1e-14:
            tried.append(tried[-1] - misses[-1] * (tried[-1] - tried[-2]) / (misses[-1] - misses[-2]))
            misses.append(log_miss(min(max(tried[-1], 0.0), 3.0 * tried[0])))
    return lags


def schemes_of(model: VolterraModel, expiry: float, counts: Iterable[int]) -> list[Scheme]:
    """One for each count of steps. With one noise, they match the covariance of variance and price.

    That is matched under a flat curve of forward variance, since no quadrature follows the steps of another.
    """
    curves = [name for name, value in model.params.items() if isinstance(value, VarianceCurve)]
    flat = cast(VolterraModel, model.with_params(**dict.fromkeys(curves, 1.0))) if curves else model
    covariance = covariations(flat, expiry)[0] if len(model.correlations()) == 1 else 0.0
    return [_scheme(model, expiry, steps, flat, covariance) for steps in counts]


def _scheme(
    model: VolterraModel, expiry: float, steps: int, flat: VolterraModel, covariance: float
) -> Scheme:
    edges, step = np.linspace(0.0, expiry, steps + 1), expiry / steps
    means, rhos = np.diff(model.kernel_integrals(edges)) / step, np.array(model.correlations())
    lags = np.hstack((np.zeros((rhos.size, 1)), means[:, :-1])) * math.sqrt(step)
    variance, mixture = np.maximum(model.cell_variances(edges) * step, 0.0), np.array(model.mixture())
    whole, power = model.spread(edges[:-1] + 0.5 * step * (covariance > 0.0)), mixture[:, 0] @ mixture[:, 1]
    if covariance > 0.0:
        even = variance if flat is model else flat.cell_variances(edges) * step
        lags = _matched(lags[0], np.sqrt(even) * np.exp(-0.125 * whole), even, covariance)[None]
    variance = variance * model.leaning_factors(edges)
    spread = (lags * lags).sum(axis=0).cumsum()
    kept = np.minimum(np.exp(-0.125 * power * power * (whole - spread)), 1.0 / max(math.hypot(*rhos), 1e-9))
    return Scheme(
        np.hstack([toeplitz(each, np.zeros(steps)) for each in lags]),
        spread,
        variance,
        np.outer(kept, rhos),
        mixture,
    )


@kernel
def _mix(scheme: Scheme, logs: Floats, shocks: Floats) -> Floats:
    found, vols = np.zeros((3, logs.shape[1])), np.empty(logs.shape[1])
    shift, own, total = found[0], found[1], found[2]
    for step in range(logs.shape[0]):
        x = logs[step]
        vols[:] = 0.0
        for part in range(scheme.mixture.shape[0]):
            weight, power = scheme.mixture[part, 0] * scheme.variance[step], scheme.mixture[part, 1]
            offset = 0.5 * power * power * scheme.spread[step]
            for i in range(x.size):
                vols[i] += weight * vecmath.exp(power * x[i] - offset)
        explained = 0.0
        for rho in scheme.correlations[step]:
            explained += rho * rho
        for i in range(x.size):
            total[i] += vols[i]
            own[i] += (1.0 - explained) * vols[i]
            shift[i] -= 0.5 * explained * vols[i]
            vols[i] = math.sqrt(vols[i])
        for noise in range(shocks.shape[0]):
            rho, shock = scheme.correlations[step, noise], shocks[noise, step]
            for i in range(x.size):
                shift[i] += rho * vols[i] * shock[i]
    return found


def mixed_paths(scheme: Scheme, shocks: Floats) -> Floats:
    """For each path: ln(E[S_T] / F), the variance of ln S_T that is left, and the integrated variance."""
    chunks = (chunk.astype(float) for chunk in shocks)
    return np.hstack(
        [_mix(scheme, scheme.memory @ chunk.reshape(-1, chunk.shape[2]), chunk) for chunk in chunks]
    )
