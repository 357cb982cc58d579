"""Exact second moments of a model with one noise."""

import numpy as np

from svpricer.models.volterra import VolterraModel
from svpricer.numerics.arrays import Floats
from svpricer.numerics.quadrature import tanh_sinh


def covariations(model: VolterraModel, expiry: float) -> tuple[float, float]:
    """The integrated variance's covariance with the integral of vol dW, and its own variance."""
    skew, spread = covariations_by_expiry(model, np.array([expiry]))
    return skew.item(), spread.item()


def covariations_by_expiry(
    model: VolterraModel, expiries: Floats, spacing: float = 1 / 4
) -> tuple[Floats, Floats]:
    """`spacing` is that of the tanh-sinh rule."""
    nodes, weights = tanh_sinh(spacing)
    ends = expiries[:, None, None]
    first, left = ends * nodes[:, None], ends * nodes[::-1, None]
    lag, past, area = left * nodes, first * nodes, ends * left * np.outer(weights, weights)
    later_kernels = model.kernels(lag[..., None] + past[:, :, None])[0]
    covariance = first * (later_kernels @ (model.kernels(past)[0] * weights)[..., None])[..., 0]
    now, later = model.forward_variance(first), model.forward_variance(first + lag)
    moments = np.sqrt(now) * later * np.exp(0.5 * covariance - 0.125 * model.spread(first))
    skew = (area * model.kernels(lag)[0] * moments).sum(axis=(1, 2))
    return skew, 2.0 * (area * now * later * np.expm1(covariance)).sum(axis=(1, 2))
