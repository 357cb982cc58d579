"""Heston's variance with Merton's jumps."""

from dataclasses import dataclass

from svpricer.models.base import nests
from svpricer.models.heston import Heston, with_constant_variance
from svpricer.models.with_normal_jumps import WithNormalJumps


@dataclass(frozen=True)
class Bates(WithNormalJumps, Heston):
    """Heston, and at the rate lam the log price jumps by N(mu_j, sigma_j^2)."""

    name = "bates"
    title = "Bates: Heston with lognormal jumps"
    formulas = ("decomposition", "decomposition_vol")
    by_period = (*Heston.by_period, "lam", "mu_j", "sigma_j")
    contains = (Heston, {"lam": 0.0})
    also_contains = nests(merton=with_constant_variance)
