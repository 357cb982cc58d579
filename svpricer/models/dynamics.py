"""A model as a diffusion: one volatility factor, a leverage on it, and normal jumps."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from svpricer.numerics.arrays import Floats

LEAST_VOL = 1e-12


class Factor(NamedTuple):
    """dy = drift dt + noise dW, where W has the correlation rho with the price."""

    start: float
    coefficients: Callable[[Floats], tuple[Floats, Floats, Floats]]
    """The price's volatility, the noise and the drift, at each y."""
    rho: float = 0.0
    unit: float = 0.0
    """A change in y that matters; 0 if y never moves."""
    lowest: float = -math.inf

    @classmethod
    def constant(cls, vol: float) -> "Factor":
        """A volatility that never moves."""
        return cls(0.0, lambda y: (0.0 * y + vol, 0.0 * y, 0.0 * y))


class Dynamics(NamedTuple):
    """dF / F = leverage vol(y) dZ, with compensated jumps."""

    factor: Factor
    leverage: Callable[[Floats, Floats], Floats] | None = None
    """Of times, and a row for each of the log of the forward to the expiry."""
    breaks: tuple[float, ...] = ()
    """Times at which the leverage jumps."""
    jumps: tuple[float, ...] = (0.0, 0.0, 0.0)
    """lam, mu_j and sigma_j."""
    extra_drift: Callable[[Floats], Floats] | None = None
    """Of the price, at each y."""
    correction: Callable[[Floats], Floats] = np.zeros_like
    """What is taken from the log price by each time, so that the extra drift leaves the forward alone."""

    def rough_variance(self, forward: float, expiry: float) -> float:
        """Of ln S, along the forward and the way that the factor goes without noise."""
        times, y, total = expiry * np.arange(0.5, 16) / 16, self.factor.start, 0.0
        levels, gap = np.full((times.size, 1), math.log(forward)), 1e-4 * self.factor.unit + 1e-300
        for leverage in self.leverage(times, levels)[:, 0] if self.leverage else np.ones(times.size):
            vol, _, drift = self.factor.coefficients(np.array([y, y + gap]))
            total += (leverage * vol[0]) ** 2 * (step := expiry / times.size)
            y += step * drift[0] / (1.0 + step * max((drift[0] - drift[1]) / gap, 0.0))
        lam, mean, deviation = self.jumps
        return total + lam * expiry * (mean * mean + deviation * deviation)


def elastic(factor: Factor, elasticity: float, forward: float) -> Dynamics:
    """The volatility is the factor's times (forward / F)^elasticity."""

    def leverage(times: Floats, levels: Floats) -> Floats:
        return np.exp(np.minimum(elasticity * (math.log(forward) - levels), 9.0))

    return Dynamics(factor, leverage if elasticity else None)
