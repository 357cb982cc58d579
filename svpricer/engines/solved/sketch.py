"""Prices for a search, from one coarse solution with no control of its error.

They are usually within a tenth of a vol point. Nothing is refined, so they change smoothly with the model.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from svpricer.engines.solved.inversion import continuous_log, invert
from svpricer.numerics.arrays import Complexes, Floats, Integers
from svpricer.numerics.jit import kernel

_REACH, _UNIT, _WIDEST_UNIT = 16.0, 0.3, 4.0  # the first two are frequencies times the deviation
_FEWEST, _MOST, _FEWEST_LIVE = 16, 48, 6
_SHORT = 0.1  # years; strikes then lie many deviations out, and need more frequencies
_DEAD, _MOST_TURNS, _HIGHEST_LOG_STRIKE = 1e-6, 2e3, 6.0


class Variant(NamedTuple):
    model: Any
    forward: float
    expiries: Floats


class Sketcher(Protocol):
    deviations: Floats
    unit: float

    def sketches(self, variants: Sequence[Variant], z: Complexes) -> Complexes:
        """[variant, expiry, frequency]: the transform less 1."""


@kernel
def _inverted(
    excesses: Complexes,
    frequency: Floats,
    unit: float,
    step: float,
    line: float,
    which: Integers,
    distances: Floats,
) -> Floats:
    """[variant, option], as `invert` scales them. All end where the first dies or stops falling."""
    found = np.zeros(distances.shape)
    for expiry in range(excesses.shape[1]):
        rows, sizes = np.nonzero(which == expiry)[0], np.abs(1.0 + excesses[0, expiry])
        live, distance = _FEWEST_LIVE, np.empty(rows.size)
        while live < sizes.size and _DEAD < sizes[live] < sizes[live - 1]:
            live += 1
        furthest = _MOST_TURNS / frequency[live - 1]
        highest = min(furthest, _HIGHEST_LOG_STRIKE) if line else furthest
        for variant in range(excesses.shape[0]):
            for j, row in enumerate(rows):
                distance[j] = distances[variant, row] if -furthest < distances[0, row] < highest else 0.0
            psi = continuous_log(excesses[variant, expiry, :live], frequency)
            values = invert(psi, frequency[:live], unit, step, line, distance)[0]
            for j, row in enumerate(rows):
                found[variant, row] = values[0, j] if distance[j] == distances[variant, row] else 0.0
    return found


def sketched_time_values(
    solver: Sketcher, variants: Sequence[Variant], which: Integers, forwards: Floats, strike: Floats
) -> Floats:
    """[variant, option], as are the `forwards`. `which` gives each option's place among the expiries."""
    is_signed, least, most = variants[0].model.is_signed, solver.deviations.min(), solver.deviations.max()
    unit = solver.unit if is_signed else math.hypot(solver.unit, min(_UNIT / most, _WIDEST_UNIT))
    end = math.asinh(max(_REACH / least, 4.0 * unit) / unit)
    if not math.isfinite(end):
        return np.zeros(forwards.shape)
    # The count follows the expiries alone, since a change in it would be a jump in the prices.
    expiries = variants[0].expiries
    more = round(0.5 * math.log(expiries[-1] / expiries[0])) + int(expiries[0] < _SHORT)
    count = min(_FEWEST * (1 + is_signed) + 4 * more, _MOST)
    step, line = end / (count - 1), 0.5 * (not is_signed)
    frequency = unit * np.sinh(step * np.arange(count))
    excesses = np.ascontiguousarray(solver.sketches(variants, line + 1j * frequency))
    excesses[~np.isfinite(excesses)] = -1.0
    distances = strike - forwards if is_signed else np.log(np.maximum(strike / forwards, 1e-300))
    return _inverted(excesses, frequency, unit, step, line, which, distances) * (
        1.0 if is_signed else forwards
    )
