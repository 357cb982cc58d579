"""The last resort: a long line whose nodes fade out smoothly.

Fading the transform blurs the payoff over a width of one over the line's length. Away from the corners of
the distribution that error falls faster than any power, however slowly the transform itself decays.
"""

import math

import numpy as np

from svpricer.engines.fourier.line import integrate_line
from svpricer.engines.fourier.line_plan import place_line, probe_moments
from svpricer.engines.fourier.transform import (
    CURVATURE_SHARE,
    SUM_ENVELOPE,
    SUM_RE,
    Transform,
    evaluate_exponent,
    has_slopes,
)
from svpricer.models.terms.term import BLOCK, Z_IM, Z_RE
from svpricer.numerics.arrays import Floats
from svpricer.numerics.jit import helper

_FIRST_NODES, _MOST_NODES, _MOST_UNBENT_NODES = 2**11, 2**20, 2**15
_DEEP_TROUGH = 3.0


@helper
def _hidden_revivals(transform: Transform, expiry: float, line: float, reach: float) -> float:
    """A bound on the integral beyond `reach` at strike 1, if the transform may be small there yet return."""
    block, bound = transform.block, 0.0
    for i in range(BLOCK):
        block[Z_RE + i], block[Z_IM + i] = line, reach * (0.5 + 0.5 * i / BLOCK)
    evaluate_exponent(transform, expiry, BLOCK)
    for i in range(BLOCK):
        if block[SUM_ENVELOPE + i] - block[SUM_RE + i] > _DEEP_TROUGH:
            bound = max(bound, math.exp(block[SUM_ENVELOPE + i]) / (math.pi * block[Z_IM + i]))
    return bound


@helper
def integrate_tapered(
    transform: Transform,
    moments: Floats,
    expiry: float,
    absolute: float,
    log_strikes: Floats,
    values: Floats,
    errors: Floats,
) -> None:
    """Double the line's length until two sums agree to the absolute tolerance."""
    lowest, highest, aliasing = log_strikes.min(), log_strikes.max(), 0.01 * absolute
    probe_moments(transform, expiry, lowest, highest, moments)
    line, step = place_line(moments, lowest, highest, math.log(aliasing), math.log(aliasing))
    errors[:] = np.inf
    if not step > 0.0:
        return
    transform.block[Z_RE], transform.block[Z_IM] = line, 0.0
    evaluate_exponent(transform, expiry, 1)
    log_scale, last = transform.block[SUM_ENVELOPE], values.shape[1] - 1
    before, nodes = np.full((errors.size, 2), np.inf), _FIRST_NODES
    # A term that cannot bend is a recursion or a solver, and costs far more at each node.
    while nodes <= (_MOST_NODES if transform.bends else _MOST_UNBENT_NODES):
        integrate_line(transform, expiry, line, step, nodes, log_scale, True, log_strikes, values, errors)
        hidden = _hidden_revivals(transform, expiry, line, step * nodes)
        for j in range(errors.size):
            errors[j] += abs(values[j, 0] - before[j, 0]) + 2.0 * aliasing
            errors[j] += hidden * math.exp(log_strikes[j] * (1.0 - line))
            if has_slopes(transform):
                errors[j] += CURVATURE_SHARE * abs(values[j, last] - before[j, 1])
            before[j, 0], before[j, 1] = values[j, 0], values[j, last]
        if errors.max() <= absolute:
            return
        nodes *= 2
