"""Models whose log variance is a Gaussian process with memory."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from svpricer.models.base import LOCAL_MARTINGALE, Model
from svpricer.models.parameter import parameter
from svpricer.numerics.arrays import Domain, Floats


def hurst_exponent(highest: float = 0.5, start: float = 0.1) -> Any:
    domain = Domain(0.0, 1.0, open_low=True, open_high=True)
    return parameter(
        "Hurst exponent; rough below 0.5",
        domain,
        search=(0.02, highest),
        start=start,
        typical=(0.05, 0.8 * highest),
    )


def forward_variance() -> Any:
    meaning = "Forward variance (vol squared); in Python also a VarianceCurve"
    return parameter(
        meaning,
        Domain(0.0),
        search=(1e-4, 9.0),
        start=0.04,
        typical=(0.01, 0.3),
        percent_from=10.0,
        takes_curve=True,
        vol_power=2,
    )


@dataclass(frozen=True)
class MemoryModel(Model):
    """The whole curve of forward variance moves with the price, and no parameter stands for that."""

    @property
    def lean(self) -> float:
        """The curve has moved as it would, on average, with this return."""
        return vars(self).get("_return", 0.0)

    def leaned(self, size: float) -> "MemoryModel":
        vars(moved := replace(self))["_return"] = size
        return moved

    def total_variance_slope(self, expiry: Floats) -> Floats:
        """The regression of the expected total variance up to `expiry` on this instant's return."""
        raise NotImplementedError


@dataclass(frozen=True)
class VolterraModel(MemoryModel):
    """v_t = E[v_t] times the sum of weight exp(power X_t - power^2 Var(X_t) / 2) over the `mixture`.

    X_t is the integral of K(t - s) dW_s, summed over independent noises.
    """

    def kernels(self, lag: Floats) -> Floats:
        """[noise, ...]: K."""
        raise NotImplementedError

    def kernel_integrals(self, lag: Floats) -> Floats:
        """[noise, ...]: of K, from 0."""
        raise NotImplementedError

    def spread(self, time: Floats) -> Floats:
        """Var(X_t)."""
        raise NotImplementedError

    def correlations(self) -> tuple[float, ...]:
        """Of the price with each noise."""
        return (self.params["rho"],)

    def mixture(self) -> tuple[tuple[float, float], ...]:
        return ((1.0, 1.0),)

    def forward_variance(self, time: Floats) -> Floats:
        """E[v_t]."""
        return self.cell_variances(np.stack((time, time + 1e-7), axis=-1))[..., 0]

    def cell_variances(self, edges: Floats) -> Floats:
        """The mean of E[v] between neighbours along the last axis."""
        return np.diff(edges * self.expected_variance(edges)) / np.diff(edges)

    def _leanings(self, edges: Floats) -> Floats:
        """The regression of ln E[v] on this instant's return, between neighbours along the last axis.

        E[v_t] moves by itself times the mean power times K(t) dW, and the price by sqrt(v_0) dW.
        """
        loadings = np.tensordot(self.correlations(), np.diff(self.kernel_integrals(edges)), 1) / np.diff(
            edges
        )
        power = sum(weight * power for weight, power in self.mixture())
        return power * loadings / np.sqrt(max(float(self.expected_variance(np.array(0.0))), 1e-20))

    def leaning_factors(self, edges: Floats) -> Floats | float:
        """What the `lean` multiplies E[v] by, between these times."""
        return np.exp(self.lean * self._leanings(edges)) if self.lean else 1.0

    def total_variance_slope(self, expiry: Floats) -> Floats:
        edges = expiry[:, None] * np.linspace(0.0, 1.0, 1001) ** 2
        return (self.cell_variances(edges) * self._leanings(edges) * np.diff(edges)).sum(axis=1)

    def caution(self) -> str:
        return LOCAL_MARTINGALE if np.dot(self.correlations(), self.kernels(np.array(1e-3))) > 0.0 else ""


@dataclass(frozen=True)
class SpotVolterraModel(VolterraModel):
    """One that starts from today's volatility, so that its forward variance follows from its parameters."""

    def cell_variances(self, edges: Floats) -> Floats:
        return self.forward_variance(0.5 * (edges[..., 1:] + edges[..., :-1]))


def power_kernel(hurst: float, lag: Floats) -> Floats:
    return np.sqrt(2.0 * hurst) * np.asarray(lag)[None] ** (hurst - 0.5)


def power_kernel_integral(hurst: float, lag: Floats) -> Floats:
    return np.sqrt(2.0 * hurst) / (hurst + 0.5) * np.asarray(lag)[None] ** (hurst + 0.5)
