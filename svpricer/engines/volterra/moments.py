"""Exact second moments of a model with one noise."""

import numpy as np

from svpricer.models.volterra import VolterraModel
from svpricer.numerics.quadrature import tanh_sinh


def covariations(model: VolterraModel, expiry: float, spacing: float = 1 / 4) -> tuple[float, float]:
    """The integrated variance's covariance with the integral of vol dW, and its own variance."""
    nodes, weights = tanh_sinh(spacing)
    first = expiry * nodes
    left = expiry * nodes[::-1]
    lag, area = np.outer(left, nodes), np.outer(expiry * weights * left, weights)
    past = np.outer(first, nodes)
    covariance = first[:, None] * np.einsum(
        "tsx,tx,x->ts", model.kernels(lag[:, :, None] + past[:, None])[0], model.kernels(past)[0], weights
    )
    now, later = model.forward_variance(first)[:, None], model.forward_variance(first[:, None] + lag)
    moments = np.sqrt(now) * later * np.exp(0.5 * covariance - 0.125 * model.spread(first)[:, None])
    skew = (area * model.kernels(lag)[0] * moments).sum()
    return float(skew), float(2.0 * (area * now * later * np.expm1(covariance)).sum())
