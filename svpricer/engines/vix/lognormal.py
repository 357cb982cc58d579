"""The VIX under lognormal forward variances, which a few principal components describe."""

from functools import cache

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from svpricer.engines.vix import WINDOW
from svpricer.models.volterra import VolterraModel
from svpricer.numerics.arrays import Floats
from svpricer.numerics.quadrature import tanh_sinh

_CELLS, _COMPONENTS, _POINTS = 48, 6, 256
_FIRST = np.linspace(-7.0, 10.0, 681)


@cache
def _others() -> Floats:
    """[component, point]: all but the first, with exactly the right mean and covariance."""
    half = ndtri(qmc.Sobol(_COMPONENTS - 1, rng=0).random(_POINTS // 2)).T
    half = np.linalg.solve(np.linalg.cholesky(half @ half.T / half.shape[1]), half)
    return np.hstack((half, -half))


def lognormal_vix(model: VolterraModel, expiry: float, strikes: Floats) -> tuple[float, Floats, Floats]:
    """The future, undiscounted calls, and their errors. The first component is integrated on a fine grid."""
    edges, (nodes, weights) = WINDOW * np.linspace(0.0, 1.0, _CELLS + 1) ** 2, tanh_sinh(1 / 16)
    lags = np.add.outer(0.5 * (edges[1:] + edges[:-1]), expiry * nodes)
    shares = model._cell_variances(expiry + edges) * np.diff(edges) / WINDOW
    loadings = np.hstack(list(model._kernels(lags) * np.sqrt(expiry * weights)))
    axes = np.linalg.svd(np.sqrt(np.diff(edges))[:, None] * loadings, full_matrices=False)[2][:_COMPONENTS]
    loadings = loadings @ axes.T
    loadings[:, 0] *= np.sign(loadings[:, 0].sum())
    squares = np.zeros((_FIRST.size, _POINTS))
    for weight, power in model._mixture():
        scaled = power * loadings
        rest = shares[:, None] * np.exp(
            scaled[:, 1:] @ _others() - 0.5 * (scaled * scaled).sum(axis=1)[:, None]
        )
        squares += weight * np.exp(np.outer(_FIRST, scaled[:, 0])) @ rest
    vix, density = np.sqrt(squares), np.exp(-0.5 * _FIRST**2)
    density /= density.sum()
    payoffs = np.reshape(
        [np.maximum(vix - strike, 0.0).mean(axis=1) for strike in strikes], (-1, _FIRST.size)
    )
    calls = payoffs @ density
    return (
        float(density @ vix.mean(axis=1)),
        calls,
        np.abs(calls - 2.0 * payoffs[:, ::2] @ density[::2]) / 3.0,
    )
