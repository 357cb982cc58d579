"""The VIX under lognormal forward variances, which a few principal components describe."""

from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from svpricer.engines.vix import refined_calls
from svpricer.models.volterra import VolterraModel
from svpricer.numerics.arrays import Floats
from svpricer.numerics.quadrature import tanh_sinh

_AIM = 5e-6


class _Rule(NamedTuple):
    cells: int
    """Of the VIX's window."""
    components: int
    points: int
    """For all components but the first."""
    nodes: int
    """For the first component."""
    time_step: float


_RULES = (
    _Rule(32, 5, 128, 481, 1 / 12),
    _Rule(48, 6, 256, 681, 1 / 16),
    _Rule(96, 8, 1024, 1361, 1 / 24),
    _Rule(192, 11, 4096, 2721, 1 / 32),
)


@cache
def _others(components: int, points: int) -> Floats:
    """[component, point]: all but the first, with exactly the right mean and covariance."""
    half = ndtri(qmc.Sobol(components - 1, rng=0).random(points // 2)).T
    half = np.linalg.solve(np.linalg.cholesky(half @ half.T / half.shape[1]), half)
    return np.hstack((half, -half))


def _calls(model: VolterraModel, expiry: float, window: float, strikes: Floats, rule: _Rule) -> Floats:
    """Undiscounted. The first component is integrated on a fine grid."""
    edges, (nodes, weights) = window * np.linspace(0.0, 1.0, rule.cells + 1) ** 2, tanh_sinh(rule.time_step)
    lags = np.add.outer(0.5 * (edges[1:] + edges[:-1]), expiry * nodes)
    shares = model.cell_variances(expiry + edges) * np.diff(edges) / window
    shares *= model.leaning_factors(expiry + edges)
    loadings = np.hstack(list(model.kernels(lags) * np.sqrt(expiry * weights)))
    axes = np.linalg.svd(np.sqrt(np.diff(edges))[:, None] * loadings, full_matrices=False)[2]
    loadings = loadings @ axes[: rule.components].T
    loadings[:, 0] *= np.sign(loadings[:, 0].sum())
    # The VIX grows like exp(loading x / 2), which moves the weight of the integrand up by half the loading.
    highest = max(power for _, power in model.mixture()) * loadings[:, 0].max()
    first = np.linspace(-7.0, max(10.0, 7.0 + 0.5 * highest), rule.nodes)
    squares = np.zeros((first.size, rule.points))
    for weight, power in model.mixture():
        scaled = power * loadings
        rest = shares[:, None] * np.exp(
            scaled[:, 1:] @ _others(rule.components, rule.points)
            - 0.5 * (scaled * scaled).sum(axis=1)[:, None]
        )
        squares += weight * np.exp(np.outer(first, scaled[:, 0])) @ rest
    vix, density = np.sqrt(squares), np.exp(-0.5 * first**2)
    return (
        np.array([np.maximum(vix - strike, 0.0).mean(axis=1) for strike in strikes]) @ density / density.sum()
    )


def lognormal_vix(
    model: VolterraModel, expiry: float, window: float, strikes: Floats
) -> tuple[float, Floats, Floats]:
    """The future, undiscounted calls, and their errors."""
    return refined_calls(partial(_calls, model, expiry, window), strikes, _RULES, _AIM)
