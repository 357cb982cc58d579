"""Lewis's formula for long expiries under Heston (Javaheri, 1.57)."""

import math

import numpy as np

from svpricer.engines.approximations.bounds import within_bounds
from svpricer.engines.european.valuation import Valuation
from svpricer.errors import InputError
from svpricer.market.options import Options
from svpricer.models.heston import Heston


def lewis_long(model: Heston, options: Options) -> Valuation:
    """Laplace's method at the z where the exponent's growth rate, kappa theta r(z), is least.

    The eigenfunction keeps its factor ((b + d) / 2d)^(-2 kappa theta / sigma^2). The paper drops it, and
    without it the formula does not tend to the true price.
    """
    v0, kappa, theta, sigma, rho = model.params.values()
    if not (kappa * theta > 0.0 and kappa > rho * sigma):
        raise InputError(
            "method is 'lewis_long', which needs theta above 0, and kappa above 0 and above rho sigma."
        )
    lean, sigma = 2.0 * kappa - rho * sigma, max(sigma, 1e-30)
    r = -0.5 / (lean + math.sqrt(lean * lean + sigma * sigma * (1.0 - rho * rho)))
    z = 0.5 - rho * sigma * r
    d = kappa - rho * sigma * z - sigma * sigma * r
    constant = v0 * r - 2.0 * kappa * theta * math.log1p(0.5 * sigma * sigma * r / d) / sigma**2
    forward, _, strike, expiry, _ = options
    pull = kappa * theta * np.maximum(expiry, 1e-100)
    covered = forward**z * strike ** (1.0 - z) * np.exp(constant + pull * r) / (z * (1.0 - z))
    return within_bounds(options, np.minimum(forward, strike) - covered / np.sqrt(2.0 * np.pi * pull / d))
