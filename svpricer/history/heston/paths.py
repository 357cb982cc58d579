"""Heston paths under the historical measure."""

import math
from collections.abc import Mapping

import numpy as np

from svpricer.numerics.arrays import Floats


def advance(
    params: Mapping[str, float], variance: Floats, years: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """A log return and the next variance: its exact law, with the trapezoid rule for its integral."""
    mu, kappa, theta, sigma, rho = (params[name] for name in ("mu", "kappa", "theta", "sigma", "rho"))
    scale = -0.25 * sigma * sigma * math.expm1(-kappa * years) / kappa
    later = scale * rng.noncentral_chisquare(
        4.0 * kappa * theta / sigma**2, variance * math.exp(-kappa * years) / scale
    )
    # These weights give the integral its exact mean, which rho / sigma would magnify.
    weight = math.tanh(0.5 * kappa * years) / kappa
    integral = theta * years + weight * (variance + later - 2.0 * theta)
    shared = rho / sigma * (later - variance - kappa * (theta * years - integral))
    own = np.sqrt((1.0 - rho * rho) * integral) * rng.standard_normal(variance.size)
    return mu * years - 0.5 * integral + shared + own, later
