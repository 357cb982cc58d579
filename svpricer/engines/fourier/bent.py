"""Bent contours, for transforms that decay too slowly along a line.

The contour z(y) = a + b (sin(w) (cosh(y) - 1) + i cos(w) sinh(y)) bends towards the side on which the
integrand dies. Its nodes spread exponentially, so even a power-law tail is cheap (Boyarchenko and
Levendorskii's sinh acceleration). Strikes can share one that passes between the poles; a strike's own
leaves the real axis at its saddle point, and keeps relative accuracy however small the price.
"""

import math
from typing import NamedTuple

import numpy as np

from svpricer.engines.fourier.line_plan import LOG_UNDERFLOW
from svpricer.engines.fourier.transform import (
    CURVATURE_SHARE,
    ROUNDING,
    SUM_ENVELOPE,
    SUM_IM,
    SUM_RE,
    WEIGHT_IM,
    WEIGHT_RE,
    Transform,
    evaluate_exponent,
    evaluate_integrand,
    has_slopes,
)
from svpricer.models.terms.term import BLOCK, PSI_IM, PSI_RE, Z_IM, Z_RE
from svpricer.numerics import vecmath
from svpricer.numerics.arrays import Floats
from svpricer.numerics.jit import helper, summing

_SEARCH_POINTS = 32
_NEAREST_POLE, _FURTHEST_POLE = 0.01, 1e14
_SADDLE_DEPTH = 2.0
BENDS = (0.4, -0.4, 0.0)  # under pi / 4 even with the rule's own strip, so that Gaussians still decay
_SCOUTS, _SCOUT_STEP = 56, 0.75
_FIRST_STEP = 0.25
_MOST_NODES, _MOST_SHARED_NODES = 16_384, 1024
_SHARED_WIDTH = 0.5


class Contour(NamedTuple):
    centre: float
    width: float
    bend: float
    length: float
    log_scale: float
    """The integrand's size, at the strike for which it dies most slowly."""


@helper
def _find_saddle(transform: Transform, expiry: float, log_strike: float) -> tuple[float, float, float]:
    """The middle and half width of the real valley on the option's own side, and the log of its floor."""
    block = transform.block
    pole, direction = (1.0, 1.0) if log_strike >= 0.0 else (0.0, -1.0)
    low, high = math.log(_NEAREST_POLE), math.log(_FURTHEST_POLE)
    first, last, floor = 0, 0, np.inf
    for _ in range(10):
        spacing = (high - low) / (_SEARCH_POINTS - 1)
        for i in range(_SEARCH_POINTS):
            block[Z_RE + i], block[Z_IM + i] = pole + direction * vecmath.exp(low + spacing * i), 0.0
        evaluate_exponent(transform, expiry, _SEARCH_POINTS)
        for i in range(_SEARCH_POINTS):
            z = block[Z_RE + i]
            block[SUM_RE + i] = block[SUM_ENVELOPE + i] + log_strike * (1.0 - z) - vecmath.log(z * (z - 1.0))
        floor = np.inf
        for i in range(_SEARCH_POINTS):
            if not block[SUM_RE + i] < np.inf:
                break
            if block[SUM_RE + i] < floor:
                floor, first, last = block[SUM_RE + i], i, i
        if not 2 * LOG_UNDERFLOW < floor < np.inf:
            return pole + direction, 1.0, floor
        while first > 0 and block[SUM_RE + first - 1] < floor + _SADDLE_DEPTH:
            first -= 1
        while last < _SEARCH_POINTS - 1 and block[SUM_RE + last + 1] < floor + _SADDLE_DEPTH:
            last += 1
        if last - first >= 6:
            break
        low, high = low + spacing * max(first - 1, 0), low + spacing * min(last + 1, _SEARCH_POINTS - 1)
    near, far = block[Z_RE + first], block[Z_RE + last]
    return 0.5 * (near + far), 0.5 * abs(far - near), floor


@helper
def _place_nodes(
    block: Floats, centre: float, width: float, bend: float, start: float, step: float, count: int
) -> None:
    """The points z(start + step i), with the weights z'(y) / (i pi)."""
    across, up = width * math.sin(bend), width * math.cos(bend)
    for i in range(count):
        growth, less_one = vecmath.exp_and_expm1(start + step * i)
        cosh_less_one = 0.5 * less_one * less_one / growth
        sinh = less_one - cosh_less_one
        block[Z_RE + i], block[Z_IM + i] = centre + across * cosh_less_one, up * sinh
        block[WEIGHT_RE + i] = up * (1.0 + cosh_less_one) * (1 / math.pi)
        block[WEIGHT_IM + i] = -across * sinh * (1 / math.pi)


@helper
def _log_envelope(block: Floats, i: int, log_shift: float) -> float:
    """The log of a bound on the weighted integrand at point i."""
    x, y = block[Z_RE + i], block[Z_IM + i]
    weight = block[WEIGHT_RE + i] + abs(block[WEIGHT_IM + i])
    poles = math.sqrt((x * x + y * y) * ((x - 1.0) ** 2 + y * y))
    return float(block[SUM_ENVELOPE + i] + log_shift + vecmath.log(weight / poles))


@helper
def _scout(transform: Transform, expiry: float, centre: float, width: float, bends: int) -> Floats:
    """[bend, 2, point]: the log envelope at strike 1 along each of the first few bends, and 1 - Re z."""
    block, found = transform.block, np.full((len(BENDS), 2, _SCOUTS), np.inf)
    for index in range(0 if transform.bends else 2, bends):
        _place_nodes(block, centre, width, BENDS[index], 0.0, _SCOUT_STEP, _SCOUTS)
        evaluate_exponent(transform, expiry, _SCOUTS)
        for i in range(_SCOUTS):
            found[index, 0, i], found[index, 1, i] = _log_envelope(block, i, 0.0), 1.0 - block[Z_RE + i]
    return found


@helper
def scout_shared(transform: Transform, expiry: float) -> Floats:
    return _scout(transform, expiry, 0.5, _SHARED_WIDTH, 2)


@helper
def choose_bend(scouted: Floats, log_strike: float, absolute: float) -> tuple[float, float]:
    """The bend along which the integrand dies soonest without swelling first, and the y where it has."""
    best_bend, best_length, best_cost, log_tail = 0.0, np.inf, np.inf, vecmath.log(absolute) - 9.0
    for index, bend in enumerate(BENDS):
        start = peak = scouted[index, 0, 0] + log_strike * scouted[index, 1, 0]
        for i in range(1, _SCOUTS):
            size = scouted[index, 0, i] + log_strike * scouted[index, 1, i]
            if not size < start + 10.0:
                break
            peak = max(peak, size)
            if size < start + log_tail:
                cost = i * _SCOUT_STEP + 2.0 * (peak - start) + (3.0 if bend == 0.0 else 0.0)
                if cost < best_cost:
                    best_bend, best_length, best_cost = bend, i * _SCOUT_STEP, cost
                break
    return best_bend, best_length


@helper
def _unresolved_mass(block: Floats, count: int) -> float:
    """The envelope at nodes where the exponent moves too fast to be followed: a revival could hide there."""
    mass = 0.0
    for i in range(1, count):
        turn = abs(block[SUM_IM + i] - block[SUM_IM + i - 1])
        hidden = block[SUM_ENVELOPE + i] - block[SUM_RE + i]
        hidden_before = block[SUM_ENVELOPE + i - 1] - block[SUM_RE + i - 1]
        if turn + abs(hidden - hidden_before) > 4.0 * math.pi:
            mass += math.exp(_log_envelope(block, i, 0.0))
    return mass


@summing
def _real_dot(block: Floats, integrand: Floats, row: int, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += block[PSI_RE + i] * integrand[row, 0, i] - block[PSI_IM + i] * integrand[row, 1, i]
    return total


@helper
def _add_nodes(
    transform: Transform, centre: float, shift: float, step: float, count: int, sums: Floats
) -> None:
    """Add the integrand at a log strike that lies `shift` beyond the one for which it was evaluated."""
    block = transform.block
    for i in range(count):
        size = vecmath.exp(max(shift * (centre - block[Z_RE + i]), -200.0))
        sine, cosine = vecmath.sincos(-shift * block[Z_IM + i])
        block[PSI_RE + i], block[PSI_IM + i] = size * cosine, size * sine
    for row in range(sums.size):
        sums[row] += step * _real_dot(block, transform.integrand, row, count)


@helper
def _integrate(
    transform: Transform,
    expiry: float,
    contour: Contour,
    anchor: float,
    step: float,
    most_nodes: int,
    absolute: float,
    relative: float,
    log_strikes: Floats,
    values: Floats,
    errors: Floats,
) -> None:
    """Halve the step until two sums agree. `anchor` is the log strike at which the integrand dies last."""
    (centre, width, bend, length, log_scale), block, last = contour, transform.block, values.shape[1] - 1
    scales, residues, before = np.empty(errors.size), np.zeros(errors.size), np.empty((errors.size, 2))
    for j, log_strike in enumerate(log_strikes):
        scales[j], errors[j] = math.exp(log_scale + (log_strike - anchor) * (1.0 - centre)), np.inf
        residues[j] = math.exp(min(log_strike, 0.0)) if 0.0 < centre < 1.0 else 0.0  # of the pole crossed
    values[:] = 0.0
    spacing, start, nodes, rounding = step, 0.0, int(length / step) + 1, 0.0
    while nodes <= most_nodes:
        for j in range(errors.size):
            before[j, 0], before[j, 1] = values[j, 0], values[j, last]
            for row in range(last + 1):
                values[j, row] *= 0.5
        rounding, unresolved = 0.5 * rounding, 0.0
        for first in range(0, nodes, BLOCK):
            count = min(BLOCK, nodes - first)
            _place_nodes(block, centre, width, bend, start + spacing * first, spacing, count)
            if first == 0 and start == 0.0:
                block[WEIGHT_RE] *= 0.5
            rounding += step * evaluate_integrand(transform, expiry, count, anchor, log_scale)
            unresolved += step * _unresolved_mass(block, count)
            for j in range(errors.size):
                _add_nodes(transform, centre, log_strikes[j] - anchor, step, count, values[j])
        is_done = start > 0.0
        for j in range(errors.size if is_done else 0):
            change = abs(values[j, 0] - before[j, 0]) + unresolved
            if has_slopes(transform):
                change += CURVATURE_SHARE * abs(values[j, last] - before[j, 1])
            errors[j] = scales[j] * (change + rounding) + ROUNDING * residues[j]
            allowed = min(absolute, relative * abs(scales[j] * values[j, 0] + residues[j]))
            is_done &= errors[j] <= allowed or not change > rounding
        if is_done:
            break
        spacing, step = step, 0.5 * step
        start, nodes = step, int(length / spacing)
    for j in range(errors.size):
        for row in range(last + 1):
            values[j, row] *= scales[j]
        values[j, 0] += residues[j]
        if has_slopes(transform) and log_strikes[j] >= 0.0:
            values[j, last - 1] += residues[j]


@helper
def integrate_shared(
    transform: Transform,
    expiry: float,
    scouted: Floats,
    bend: float,
    absolute: float,
    relative: float,
    log_strikes: Floats,
    values: Floats,
    errors: Floats,
) -> None:
    """Price strikes that all prefer this bend on one contour, from `scout_shared`."""
    anchor = log_strikes.min() if bend > 0.0 else log_strikes.max()
    contour = Contour(0.5, _SHARED_WIDTH, bend, choose_bend(scouted, anchor, absolute)[1], 0.5 * anchor)
    step = 2.0 * math.pi * abs(bend) / (4.0 - math.log(absolute))  # so that the first sum is already good
    _integrate(
        transform,
        expiry,
        contour,
        anchor,
        step,
        _MOST_SHARED_NODES,
        absolute,
        relative,
        log_strikes,
        values,
        errors,
    )


@helper
def integrate_bent(
    transform: Transform,
    expiry: float,
    absolute: float,
    relative: float,
    log_strikes: Floats,
    values: Floats,
    errors: Floats,
) -> None:
    """Price the one strike in `log_strikes` on a contour of its own."""
    log_strike = log_strikes[0]
    values[:] = errors[0] = 0.0
    centre, width, floor = _find_saddle(transform, expiry, log_strike)
    log_scale, log_ceiling = floor + math.log(abs(centre - 0.5) + 0.5), min(log_strike, 0.0)
    if log_scale < LOG_UNDERFLOW:
        return
    if not (log_scale < log_ceiling + 4.0 and width > 0.0):  # no useful moment on this side
        width = 1.0 / (2.0 + abs(log_strike))
        centre, log_scale = 1.0 - width if log_strike >= 0.0 else width, log_ceiling
    bend, length = choose_bend(_scout(transform, expiry, centre, width, len(BENDS)), log_strike, absolute)
    errors[0] = np.inf
    if length < np.inf:
        contour = Contour(centre, width, bend, length, log_scale)
        _integrate(
            transform,
            expiry,
            contour,
            log_strike,
            _FIRST_STEP,
            _MOST_NODES,
            absolute,
            relative,
            log_strikes,
            values,
            errors,
        )
