"""The linear Ornstein-Uhlenbeck model (Bormetti, Cazzola and Delpini, 2.5 and 2.6)."""

from dataclasses import dataclass

from svpricer.models.base import Horizon, TransformModel, explosion, nests
from svpricer.models.common import correlation, reversion, volatility
from svpricer.models.parameter import parameter
from svpricer.models.terms.gaussian_vol import GaussianVol
from svpricer.models.terms.term import Term
from svpricer.numerics.arrays import FINITE, NON_NEGATIVE


@dataclass(frozen=True)
class LinearOU(TransformModel):
    """d ln S = -m^2 (2 Z - 1 + M(t)) / 2 dt + m Z dB and dZ = alpha (1 - Z) dt + k dW, with dB dW = rho dt.

    M(t) is the correction that makes E[S_T] the forward.
    """

    name = "linearou"
    title = "Linear Ornstein-Uhlenbeck volatility"
    also_contains = nests(bs=lambda own, bs: {"m": bs.sigma, "k": 0.0, "z0": 1.0})
    at_rest = ("z0", 1.0)

    m: float = volatility("Long-run volatility")
    alpha: float = reversion(start=4.0)
    k: float = parameter("Volatility of Z", NON_NEGATIVE, search=(0.0, 30.0), start=1.2, typical=(0.4, 4.0))
    rho: float = correlation()
    z0: float = parameter(
        "Volatility today, over m", FINITE, search=(0.0, 20.0), start=1.0, typical=(0.5, 2.0)
    )

    def horizon(self) -> Horizon | None:
        xi = self.m * self.k
        return explosion(self.alpha - self.rho * xi, xi * xi, 1.0, "alpha is below m k (1 + rho)")

    def terms(self) -> tuple[Term, ...]:
        return (GaussianVol(self.m * self.z0, self.alpha, self.m, self.m * self.k, self.rho, 1.0),)
