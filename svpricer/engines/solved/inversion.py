"""Prices from a transform known at a few frequencies, u = unit sinh(step j) on the line Re z = `line`.

Its logarithm is smooth in j, so it is interpolated, and integrated on as many nodes as the strikes need.
"""

import math

import numpy as np

from svpricer.numerics import veccomplex, vecmath
from svpricer.numerics.arrays import Complexes, Floats
from svpricer.numerics.jit import helper, kernel, summing

STENCIL = 10
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_TURN_PER_PANEL, _TAIL_DROP = 4.0, 12.0


@kernel
def continuous_log(excess: Complexes, frequency: Floats) -> Complexes:
    """ln(1 + excess), with each angle nearest to where those before it point."""
    psi, rates = np.empty_like(excess), np.zeros(3)
    for j in range(excess.size):
        found = veccomplex.log1p(excess[j])
        if j > 3:
            expected = frequency[j] * (3.0 * (rates[2] - rates[1]) + rates[0])
            found += 2j * math.pi * math.floor((expected - found.imag) / (2.0 * math.pi) + 0.5)
        rates[0], rates[1], rates[2] = rates[1], rates[2], found.imag / frequency[j] if j else 0.0
        psi[j] = found
    return psi


@helper
def _panels(change: complex, length: float, widest: float) -> int:
    return int(min(abs(change.real) + abs(change.imag) + widest * length, 1e5) / _TURN_PER_PANEL) + 1


@helper
def _fine_nodes(
    psi: Complexes, frequency: Floats, unit: float, step: float, line: float, widest: float
) -> tuple[Floats, float]:
    """Rows u, weight, and both parts of H - 1; and the error of interpolating and extrapolating."""
    last = psi.size - 1
    slope = (psi[last] - psi[last - 1]) / (frequency[last] - frequency[last - 1])
    slope = complex(min(slope.real, -1e-3 / frequency[last]), slope.imag)
    tail = min(frequency[last], _TAIL_DROP / -slope.real)
    counts = np.empty(psi.size, np.int64)
    for cell in range(last):
        counts[cell] = _panels(psi[cell + 1] - psi[cell], frequency[cell + 1] - frequency[cell], widest)
    counts[last] = _panels(slope * tail, tail, widest)
    nodes, differences, at, error = (
        np.empty((4, _NODES.size * counts.sum())),
        np.empty(STENCIL, np.complex128),
        0,
        0.0,
    )
    for cell in range(psi.size):
        start = min(cell - STENCIL // 2 + 1, last - STENCIL + 1)
        for k in range(STENCIL):
            differences[k] = psi[start + k] if start + k >= 0 else psi[-start - k].conjugate()
        for order in range(1, STENCIL):
            for k in range(STENCIL - 1, order - 1, -1):
                differences[k] = veccomplex.scaled(1.0 / order, differences[k] - differences[k - 1])
        for panel in range(counts[cell]):
            for node in range(_NODES.size):
                share = (panel + 0.5 + 0.5 * _NODES[node]) / counts[cell]
                if cell < last:
                    growth, place, value, spread = (
                        vecmath.exp(step * (cell + share)),
                        cell + share - start,
                        differences[-1],
                        1.0,
                    )
                    for k in range(STENCIL - 2, -1, -1):
                        value, spread = (
                            differences[k] + veccomplex.scaled(place - k, value),
                            spread * (place - k),
                        )
                    u, width = (
                        0.5 * unit * (growth - 1.0 / growth),
                        0.5 * unit * step * (growth + 1.0 / growth),
                    )
                    doubt = min(0.3 * abs(spread) * math.sqrt(veccomplex.norm(differences[-1])), 1.0)
                else:
                    u, width, value, doubt = (
                        frequency[last] + share * tail,
                        tail,
                        psi[last] + slope * (share * tail),
                        0.5,
                    )
                weight, excess = (
                    0.5 * _WEIGHTS[node] * width / (counts[cell] * (u * u + line * line)),
                    veccomplex.expm1(value),
                )
                nodes[0, at], nodes[1, at], nodes[2, at], nodes[3, at] = u, weight, excess.real, excess.imag
                error, at = error + doubt * weight * math.sqrt(veccomplex.norm(1.0 + excess)), at + 1
    beyond = math.exp(psi[last].real + slope.real * tail) / (frequency[last] + tail)
    return nodes, error + beyond


@summing
def _sums(nodes: Floats, work: Floats, line: float) -> tuple[float, float, float, float]:
    """Of the weights; then of Re(H exp(-i u k) - 1), Re(z H exp(-i u k)) and -z (z - 1) H exp(-i u k)."""
    weights = plain = first = second = 0.0
    for i in range(nodes.shape[1]):
        u, weight, real, imaginary = nodes[0, i], nodes[1, i], work[0, i], work[1, i]
        weights += weight
        plain += weight * real
        first += weight * (line * (1.0 + real) - u * imaginary)
        second += weight * (u * u + line * line) * (1.0 + real)
    return weights, plain, first, second


@kernel
def invert(
    psi: Complexes, frequency: Floats, unit: float, step: float, line: float, distance: Floats
) -> tuple[Floats, float]:
    """[value or slope, strike], and the error at the money.

    On the line 1/2, `distance` is ln(K / F), and the rows are V, F dV/dF and F^2 d2V/dF2, all over F.
    On the line 0 it is K - F, and they are V, dV/dF and d2V/dF2.
    """
    widest = 0.0
    for k in distance:
        widest = max(widest, abs(k))
    nodes, error = _fine_nodes(psi, frequency, unit, step, line, widest)
    found, work = np.empty((3, distance.size)), np.empty((2, nodes.shape[1]))
    end = nodes[0, -1] + (nodes[0, -1] - nodes[0, -2]) * (1.0 - _NODES[-1]) / (_NODES[-1] - _NODES[-2])
    for j, k in enumerate(distance):
        for i in range(nodes.shape[1]):
            sine, cosine = vecmath.sincos(0.5 * k * nodes[0, i])
            turn = complex(-2.0 * sine * sine, -2.0 * sine * cosine)
            value = turn + complex(nodes[2, i], nodes[3, i]) * (1.0 + turn)
            work[0, i], work[1, i] = value.real, value.imag
        weights, plain, first, second = _sums(nodes, work, line)
        scale = math.exp(line * k) / math.pi
        if line > 0.0:
            found[0, j] = math.exp(min(k, 0.0)) - scale * (plain + weights)
            found[1, j] = (k >= 0.0) - scale * first
        else:
            found[0, j] = scale * (1.0 / end - plain) - 0.5 * abs(k)
            found[1, j] = (k >= 0.0) - 0.5 - scale * first
        found[2, j] = scale * second
    return found, error / math.pi
