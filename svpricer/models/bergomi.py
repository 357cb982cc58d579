"""Bergomi's two-factor forward variance (Javaheri)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from svpricer.errors import NoValueError
from svpricer.models.base import nests
from svpricer.models.common import correlation, reversion
from svpricer.models.parameter import parameter
from svpricer.models.variance_curve import VarianceCurve, mean_variance
from svpricer.models.volterra import VolterraModel, forward_variance
from svpricer.numerics.arrays import CORRELATION, NON_NEGATIVE, PERCENT_HINT, Domain, Floats
from svpricer.numerics.decay import mean_decay


def _share(meaning: str, start: float, default: float | None = None) -> Any:
    domain = Domain(0.0, 1.0, hint=PERCENT_HINT, hint_from=2.0)
    return parameter(meaning, domain, search=(0.0, 1.0), start=start, typical=(0.0, 0.6), default=default)


@dataclass(frozen=True)
class Bergomi(VolterraModel):
    """v = xi0 ((1 - gamma) E(omega x) + gamma E(beta omega x)), where E is the exponential of mean 1.

    x is (1 - theta) X + theta Y at unit volatility, and X and Y revert to 0 at the rates k1 and k2.
    """

    name = "bergomi"
    title = "Two-factor Bergomi"
    also_contains = nests(bs=lambda own, bs: {"xi0": bs.sigma**2, "omega": 0.0})

    xi0: float | VarianceCurve = forward_variance()
    omega: float = parameter(
        "Volatility of variance",
        NON_NEGATIVE,
        search=(0.0, 15.0),
        start=2.5,
        typical=(1.0, 5.0),
        percent_from=30.0,
    )
    theta: float = _share("Weight of the second factor", 0.25)
    k1: float = reversion("First factor: speed of mean reversion, per year", start=5.0)
    k2: float = parameter(
        "Second factor: speed of mean reversion, per year",
        NON_NEGATIVE,
        search=(0.0, 50.0),
        start=0.3,
        typical=(0.05, 1.0),
    )
    rho_xy: float = parameter(
        "Correlation of the two factors", CORRELATION, search=(-0.999, 0.999), start=0.2, typical=(0.0, 0.7)
    )
    rho_sx: float = correlation("Correlation of price and first factor")
    rho_sy: float = correlation("Correlation of price and second factor")
    gamma: float = _share("Weight of the second exponential", 0.3, default=0.0)
    beta: float = parameter(
        "Its volatility, as a multiple of omega", NON_NEGATIVE, search=(0.0, 3.0), start=0.2, default=0.0
    )

    def check(self) -> None:
        xy, sx, sy = self.rho_xy, self.rho_sx, self.rho_sy
        if (sy - xy * sx) ** 2 > (1.0 - xy * xy) * (1.0 - sx * sx) + 1e-15:
            raise NoValueError(
                f"rho_xy, rho_sx and rho_sy are {xy:g}, {sx:g} and {sy:g}, which form no correlation matrix."
            )
        if xy == -1.0 and self.theta == 0.5:
            raise NoValueError("With rho_xy at -1 and theta at 0.5 the factors cancel; change one of them.")

    def _loadings(self) -> Floats:
        """[noise, factor]."""
        first, second, xy = 1.0 - self.theta, self.theta, self.rho_xy
        loadings = np.array([[first, second * xy], [0.0, second * math.sqrt(1.0 - xy * xy)]])
        return self.omega * loadings / np.linalg.norm(loadings.sum(axis=1))

    def kernels(self, lag: Floats) -> Floats:
        return np.tensordot(self._loadings(), np.exp([-self.k1 * lag, -self.k2 * lag]), 1)

    def kernel_integrals(self, lag: Floats) -> Floats:
        return np.tensordot(self._loadings(), lag * mean_decay(np.multiply.outer([self.k1, self.k2], lag)), 1)

    def spread(self, time: Floats) -> Floats:
        rates, loadings = np.add.outer([self.k1, self.k2], [self.k1, self.k2]), self._loadings()
        return time * np.tensordot(loadings.T @ loadings, mean_decay(np.multiply.outer(rates, time)))

    def correlations(self) -> tuple[float, ...]:
        rest = math.sqrt(max(1.0 - self.rho_xy * self.rho_xy, 1e-12))
        return self.rho_sx, (self.rho_sy - self.rho_xy * self.rho_sx) / rest

    def mixture(self) -> tuple[tuple[float, float], ...]:
        return ((1.0 - self.gamma, 1.0), (self.gamma, self.beta)) if self.gamma else ((1.0, 1.0),)

    def expected_variance(self, expiry: Floats) -> Floats:
        return mean_variance(self.xi0, expiry)
