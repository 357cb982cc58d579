"""The VIX under one volatility factor: its square solves the backward equation, and the law of the factor
at the expiry solves the forward one."""

import numpy as np

from svpricer.engines.grid.axes import interpolated, transposed
from svpricer.engines.grid.dynamics import dynamics_of, factor_axis
from svpricer.engines.grid.operator import factor_bands
from svpricer.engines.vix import refined_calls
from svpricer.models.base import Model
from svpricer.models.dynamics import Dynamics
from svpricer.models.terms.normal_jumps import NormalJumps
from svpricer.numerics.arrays import Floats
from svpricer.numerics.evolution import evolved

# Cells, deviations and the highest vol. All grow together, so that the error counts what the ends cut off.
_RULES = ((100, 6.0, 1e2), (200, 7.0, 1e4), (400, 8.0, 1e6), (800, 9.0, 1e8))


def _calls(
    dynamics: Dynamics, expiry: float, window: float, strikes: Floats, cells: int, *reach: float
) -> Floats:
    factor, from_jumps = dynamics.factor, NormalJumps(*dynamics.jumps).steady_log_contract()
    start = np.array([float(factor.start)])
    if not (wide := factor_axis(factor, expiry + window, *reach)):
        return np.maximum(np.sqrt(factor.coefficients(start)[0] ** 2 + from_jumps) - strikes, 0.0)
    levels = wide.nodes(cells)
    rates = factor.coefficients(levels)[0] ** 2 / window
    squares = evolved(factor_bands(factor, levels, False)[0], 0.0 * levels, window, cells // 8, rates)
    nodes, mass = start, np.ones(1)
    if expiry and (axis := factor_axis(factor, expiry, *reach)):
        nodes = axis.nodes(cells)
        mass = interpolated(nodes, np.eye(nodes.size), start)[0]
        mass = evolved(transposed(factor_bands(factor, nodes, False)[0]), mass, expiry, cells // 4)
    vix = np.sqrt(np.maximum(interpolated(levels, squares, nodes.clip(*wide[:2])), 0.0) + from_jumps)
    # As in `smoothed_kink`, the error then does not depend on where a strike lies in its cell.
    gaps = (np.abs(np.gradient(vix)) if expiry else 0.0) + 1e-100
    gains = vix - strikes[:, None]
    return (np.maximum(gains, 0.0) + np.maximum(gaps - np.abs(gains), 0.0) ** 3 / (6.0 * gaps * gaps)) @ mass


def diffusion_vix(
    model: Model, expiry: float, window: float, strikes: Floats
) -> tuple[float, Floats, Floats]:
    """The future, undiscounted calls, and their errors. Each rule extrapolates from two grids."""
    dynamics = dynamics_of(model, 1.0, expiry + window)

    def by_rule(strikes: Floats, rule: tuple[int, float, float]) -> Floats:
        coarse, fine = (_calls(dynamics, expiry, window, strikes, n * rule[0], *rule[1:]) for n in (1, 2))
        return fine + (fine - coarse) / 3.0

    return refined_calls(by_rule, strikes, _RULES, 1e-6)
