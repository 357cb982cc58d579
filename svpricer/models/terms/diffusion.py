"""Brownian motion with constant variance."""

import math

from svpricer.models.dynamics import Dynamics, Factor
from svpricer.models.terms.term import ENVELOPE, PSI_IM, PSI_RE, Z_IM, Z_RE, Covariation, Term
from svpricer.numerics.arrays import Floats
from svpricer.numerics.jit import inlined


@inlined
def gaussian_exponent(variance: float, count: int, block: Floats) -> None:
    """psi = variance z (z - 1) / 2."""
    half_variance = 0.5 * variance
    for i in range(count):
        x, y = block[Z_RE + i], block[Z_IM + i]
        block[PSI_RE + i] = block[ENVELOPE + i] = half_variance * (x * (x - 1.0) - y * y)
        block[PSI_IM + i] = half_variance * y * (2.0 * x - 1.0)


def _exponent(values: Floats, expiry: float, count: int, block: Floats) -> None:
    gaussian_exponent(values[0] * expiry, count, block)


class Diffusion(Term):
    """Diffusion(variance)."""

    exponent = _exponent

    def expected_variance(self, expiry: Floats) -> float:
        return self.values[0]

    def dynamics(self) -> Dynamics:
        return Dynamics(Factor.constant(math.sqrt(self.values[0])))

    def steady_log_contract(self) -> float:
        return self.values[0]

    def covariation(self) -> Covariation:
        return Covariation(self.values[0])
