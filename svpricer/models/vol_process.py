"""Models whose volatility is a diffusion with no usable closed-form transform."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from svpricer.models.base import LOCAL_MARTINGALE, Model, no_diffusion
from svpricer.models.dynamics import Dynamics, Factor, elastic
from svpricer.numerics.arrays import Floats


class VolProcess(NamedTuple):
    """A volatility of `vol` exp(x), where x starts at 0 and

        dx = (drift - reversion x + repulsion exp(-2 x)) dt + noise dW - elasticity d ln F.

    The elasticity is 1 - beta of a forward that moves by a F^beta. W has the correlation rho with the price.
    """

    vol: float
    noise: float
    rho: float
    drift: float
    reversion: float = 0.0
    repulsion: float = 0.0
    elasticity: float = 0.0

    def coefficients(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """As a `Factor` gives them, without the elasticity."""
        drift = self.drift - self.reversion * x + self.repulsion * np.exp(-2.0 * x)
        return self.vol * np.exp(x), 0.0 * x + self.noise, drift


@dataclass(frozen=True)
class DiffusionModel(Model):
    """The price's noise is the sum of one or more independent factors, each with its own volatility."""

    def processes(self, forward: float) -> tuple[VolProcess, ...]:
        """Of ln F; or of F itself, if the model `is_signed`."""
        raise NotImplementedError

    @property
    def depends_on_level(self) -> bool:
        return False

    def diffusion(self, forward: float, expiry: float) -> Dynamics:
        process, *others = self.processes(forward)
        if others:
            raise no_diffusion(self, "has more")
        return elastic(Factor(0.0, process.coefficients, process.rho, 0.1), process.elasticity, forward)

    def caution(self) -> str:
        factors = () if self.is_signed else self.processes(1.0)
        is_lossy = any(min(each.vol, each.noise, each.rho) > 0.0 and not each.elasticity for each in factors)
        return LOCAL_MARTINGALE if is_lossy else ""
