"""The pricing operator on a grid."""

from collections.abc import Collection

import numpy as np

from svpricer.engines.grid.adi import Operator
from svpricer.engines.grid.axes import difference_bands
from svpricer.models.dynamics import Dynamics, Factor
from svpricer.numerics.arrays import Floats
from svpricer.numerics.black import black_time_value


def jump_matrix(dynamics: Dynamics, spots: Floats, barrier_sides: Collection[float]) -> Floats:
    """Exact for values that are linear between the nodes and beyond them, but flat past a barrier."""
    lam, mean, deviation = dynamics.jumps
    if not lam:
        return np.empty((0, 0))
    forwards, strikes = np.meshgrid(spots * np.exp(mean + 0.5 * deviation**2), spots, indexing="ij")
    calls = black_time_value(forwards.ravel(), strikes.ravel(), np.full(forwards.size, deviation))
    calls = calls.reshape(forwards.shape)
    gaps = np.diff(spots)
    # The mean share of each cell that a jump ends above.
    shares = ((forwards[:, :-1] - strikes[:, :-1]) / gaps).clip(0.0, 1.0) - np.diff(calls) / gaps
    if -1.0 not in barrier_sides:
        shares[:, 0] -= (calls[:, 0] + np.maximum(spots[0] - forwards[:, 0], 0.0)) / gaps[0]
    if 1.0 not in barrier_sides:
        shares[:, -1] += (calls[:, -1] + np.maximum(forwards[:, 0] - spots[-1], 0.0)) / gaps[-1]
    matrix = -np.diff(shares, prepend=1.0, append=0.0) - np.eye(spots.size)
    matrix[[0, -1]] = 0.0
    return lam * matrix


def factor_bands(process: Factor, levels: Floats, has_corner: bool) -> tuple[Floats, float]:
    """With the weight of the third level on the first. At either end the factor only drifts, and inwards."""
    (first, second), (_, noise, drift) = difference_bands(levels), process.coefficients(levels)
    factor, corner = drift * first + 0.5 * noise * noise * second, 0.0
    if levels.size > 1:
        near, far, rise = levels[1] - levels[0], levels[2] - levels[0], max(drift[0], 0.0)
        corner = -rise * near / (far * (far - near)) * has_corner
        factor[2, 0] = (rise - corner * far) / near
        factor[1, 0] = -factor[2, 0] - corner
        factor[0, -1] = max(-drift[-1], 0.0) / (levels[-1] - levels[-2])
        factor[1, -1] = -factor[0, -1]
    return factor, float(corner)


def operator_on(
    dynamics: Dynamics, spots: Floats, levels: Floats, jumps: Floats | None = None, has_corner: bool = True
) -> Operator:
    """Without the carry and the leverage. Unless a matrix of `jumps` is given, they meet no barrier."""
    (slope, curvature), first = difference_bands(spots), difference_bands(levels)[0]
    vol, noise, _ = dynamics.factor.coefficients(levels)
    factor, corner = factor_bands(dynamics.factor, levels, has_corner)
    lam, mean, deviation = dynamics.jumps
    carry = np.full(levels.size, -lam * np.expm1(mean + 0.5 * deviation**2))
    return Operator(
        0.5 * spots * spots * curvature,
        vol * vol,
        spots * slope,
        carry + (dynamics.extra_drift(levels) if dynamics.extra_drift else 0.0),
        spots * slope,
        dynamics.factor.rho * vol * noise * first,
        factor,
        corner,
        jump_matrix(dynamics, spots, ()) if jumps is None else jumps,
    )
