"""Uneven grids, and differences and interpolation on them. Bands are [below, on, above] the diagonal."""

import math
from typing import NamedTuple

import numpy as np

from svpricer.numerics.arrays import Floats, Integers
from svpricer.numerics.jit import kernel

_ORDER = 5


@kernel
def _spread(low: float, high: float, centres: Floats, widths: Floats, cells: int) -> Floats:
    """Nodes at even steps of the sum of asinh((x - centre) / width), each found from the last by Newton."""
    first, last = np.arcsinh((low - centres) / widths).sum(), np.arcsinh((high - centres) / widths).sum()
    nodes = np.full(cells + 1, high)
    nodes[0] = x = low
    for i in range(1, cells):
        left, right = x, high
        for _ in range(60):
            miss, slope = -first - (last - first) * i / cells, 0.0
            for k in range(centres.size):
                z = (x - centres[k]) / widths[k]
                root = math.sqrt(1.0 + z * z)
                miss, slope = (
                    miss + math.copysign(math.log(abs(z) + root), z),
                    slope + 1.0 / (widths[k] * root),
                )
            if abs(miss) < 1e-10:
                break
            left, right = (x, right) if miss < 0.0 else (left, x)
            x = x - miss / slope if left < x - miss / slope < right else 0.5 * (left + right)
        nodes[i] = x
    return nodes


class Axis(NamedTuple):
    """Nodes crowd within about a width of each centre. Every count of cells follows the same smooth map."""

    low: float
    high: float
    centres: tuple[float, ...]
    widths: tuple[float, ...]

    def nodes(self, cells: int) -> Floats:
        return _spread(
            float(self.low), float(self.high), np.array(self.centres), np.array(self.widths), cells
        )


def difference_bands(nodes: Floats) -> tuple[Floats, Floats]:
    """Of the first and the second derivative; zero at both ends."""
    bands, gaps = np.zeros((2, 3, nodes.size)), np.diff(nodes)
    below, above = gaps[:-1], gaps[1:]
    lower, upper = 1.0 / (below * (below + above)), 1.0 / (above * (below + above))
    bands[0, 0, 1:-1], bands[0, 2, 1:-1] = -above * lower, below * upper
    bands[1, 0, 1:-1], bands[1, 2, 1:-1] = 2.0 * lower, 2.0 * upper
    bands[:, 1] = -bands[:, 0] - bands[:, 2]
    return bands[0], bands[1]


def transposed(bands: Floats) -> Floats:
    return np.array([np.r_[0.0, bands[2, :-1]], bands[1], np.r_[bands[0, 1:], 0.0]])


@kernel
def _stencils(nodes: Floats, points: Floats) -> tuple[Integers, Floats]:
    order = min(_ORDER, nodes.size)
    places, weights = np.empty((points.size, order), np.int64), np.ones((points.size, order))
    for n, point in enumerate(points):
        first = min(max(np.searchsorted(nodes, point) - order // 2, 0), nodes.size - order)
        for i in range(first, first + order):
            places[n, i - first] = i
            for j in range(first, first + order):
                if j != i:
                    weights[n, i - first] *= (point - nodes[j]) / (nodes[i] - nodes[j])
    return places, weights


def interpolated(nodes: Floats, values: Floats, points: Floats) -> Floats:
    """Along the first axis of `values`, by the polynomial through the nearest nodes."""
    places, weights = _stencils(nodes, np.ascontiguousarray(points))
    return np.einsum("nk,nk...->n...", weights, values[places])


def smoothed_kink(nodes: Floats, strike: float) -> Floats:
    """What to add to a payoff so that the error does not depend on where the strike lies in its cell."""
    gaps = np.gradient(nodes)
    return np.maximum(gaps - np.abs(nodes - strike), 0.0) ** 3 / (6.0 * gaps * gaps)
