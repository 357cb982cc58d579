"""Rough Heston (El Euch and Rosenbaum, 2019)."""

from dataclasses import dataclass

import numpy as np

from svpricer.models.base import nests
from svpricer.models.common import correlation, reversion, variance, vol_of_variance
from svpricer.models.parameter import parameter
from svpricer.models.volterra import MemoryModel
from svpricer.numerics.arrays import Domain, Floats

# Weideman and Trefethen's parabola, on which the trapezoid rule inverts a Laplace transform at time 1.
_ANGLES = (np.arange(16) + 0.5) * np.pi / 16
_CONTOUR = 32 * (0.1309 - 0.1194 * _ANGLES**2 + 0.25j * _ANGLES)
_CONTOUR_WEIGHTS = 2.0 * np.exp(_CONTOUR) * (0.25 + 0.2388j * _ANGLES)


@dataclass(frozen=True)
class RoughHeston(MemoryModel):
    """Heston's dv under the kernel t^(H - 1/2) / Gamma(H + 1/2)."""

    name = "roughheston"
    title = "Rough Heston"
    formulas = ("riccati",)
    also_contains = nests(heston=lambda own, heston: heston.params | {"hurst": 0.5})

    v0: float = variance("Variance today (vol squared)", (0.005, 0.5))
    kappa: float = reversion(start=0.5)
    theta: float = variance("Long-run variance", (0.01, 0.5))
    sigma: float = vol_of_variance()
    rho: float = correlation("Correlation of price and variance")
    hurst: float = parameter(
        "Hurst exponent; at 0.5 this is Heston",
        Domain(0.0, 0.5, open_low=True),
        search=(0.005, 0.5),
        start=0.1,
        typical=(0.03, 0.4),
    )

    def expected_variance(self, expiry: Floats) -> Floats:
        """The share of v0 that is remembered is a Mittag-Leffler function."""
        order = self.hurst + 0.5
        memory = sum(
            (weight * s ** (order - 2.0) / (s**order + self.kappa * expiry**order)).real
            for s, weight in zip(_CONTOUR, _CONTOUR_WEIGHTS, strict=True)
        )
        return np.maximum(self.theta + (self.v0 - self.theta) * memory, 0.0)

    def total_variance_slope(self, expiry: Floats) -> Floats:
        """E[v_t] moves by sigma sqrt(v0) k(t) dW, where k has the Laplace transform 1 / (s^order + kappa)."""
        order = self.hurst + 0.5
        accrued = sum(
            (weight / (s * (s**order + self.kappa * expiry**order))).real
            for s, weight in zip(_CONTOUR, _CONTOUR_WEIGHTS, strict=True)
        )
        return self.rho * self.sigma * expiry**order * accrued
