"""Constant volatility with lognormal jumps."""

from dataclasses import dataclass

from svpricer.models.black_scholes import BlackScholes, ConstantVol
from svpricer.models.with_normal_jumps import WithNormalJumps


@dataclass(frozen=True)
class Merton(WithNormalJumps, ConstantVol):
    """Black-Scholes, and at the rate lam the log price jumps by N(mu_j, sigma_j^2)."""

    name = "merton"
    title = "Merton: Black-Scholes with lognormal jumps"
    contains = (BlackScholes, {"lam": 0.0})
