"""The local vol up to one expiry: a spline in its logarithm, fitted through Dupire's forward equation."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import least_squares

from svpricer.calibration.surface.smiles import Smile
from svpricer.engines.grid.forward import CallGrid
from svpricer.numerics.arrays import Floats
from svpricer.numerics.implied import implied_deviation

_MOST_KNOTS, _CLOSEST_KNOTS = 19, 0.2  # deviations
_STEPS, _BUMP = 16, 1e-6
_VOL_RANGE = (0.1, 12.0)  # as multiples of the implied vol at the money
_STIFFNESSES = np.geomspace(3e-5, 0.1, 15)
_EXACT, _SHARE_OF_SPREAD, _SLACK = 5e-5, 0.25, 1.3
_PULL = 0.05


@dataclass(frozen=True)
class LogSpline:
    """Positive, smooth, and flat beyond its knots."""

    spline: CubicSpline

    def __call__(self, k: Floats) -> Floats:
        return np.exp(self.spline(k.clip(self.spline.x[0], self.spline.x[-1])))


def implied_vols(grid: CallGrid, calls: Floats, smile: Smile) -> Floats:
    """[quote, variant]."""
    strikes = np.repeat(np.exp(smile.k), calls.shape[1])
    values = grid.time_values(calls, np.exp(smile.k)).ravel().clip(1e-14, 0.999999 * np.minimum(strikes, 1.0))
    return implied_deviation(np.ones(strikes.size), strikes, values).reshape(smile.k.size, -1) / math.sqrt(
        smile.expiry
    )


def _knots(smile: Smile, deviation: float) -> Floats:
    """At quoted strikes that are far enough apart, and one beyond each end, over which the vol levels off."""
    gap, kept = _CLOSEST_KNOTS * deviation, smile.k.tolist()
    while True:
        kept = kept[:1]
        for k in smile.k[1:]:
            kept += [k] * int(k - kept[-1] > gap * (1.0 + 0.3 * abs(k) / deviation))
        if len(kept) <= _MOST_KNOTS:
            return np.array([kept[0] - deviation, *kept, smile.k[-1] + deviation])
        gap *= 1.15


def _stiffness(misses: Floats, slopes: Floats, point: Floats, bending: Floats, noise: float) -> float:
    """The largest whose linearised fit is little worse than the closest, or within the quotes' noise."""
    squares = []
    for stiffness in _STIFFNESSES:
        step = np.linalg.lstsq(
            np.r_[slopes, stiffness * bending], -np.r_[misses, stiffness * bending @ point]
        )[0]
        squares.append(np.square(misses + slopes @ step).sum())
    return float(_STIFFNESSES[np.less_equal(squares, _SLACK * squares[0] + noise * noise)].max())


def fit_slice(grid: CallGrid, calls: Floats, span: float, smile: Smile) -> tuple[LogSpline, Floats]:
    """From the calls at the last expiry; also gives those at this one."""
    deviation = smile.atm_vol * math.sqrt(smile.expiry)
    knots, steps = _knots(smile, deviation), _STEPS * (2 if span > 0.5 * smile.expiry else 1)
    basis = CubicSpline(knots, np.eye(knots.size), bc_type="clamped")(grid.logs.clip(knots[0], knots[-1]))
    gaps = np.diff(knots)[:, None] / deviation
    tilts = np.diff(np.eye(knots.size), axis=0) / gaps
    bending = np.r_[
        np.diff(tilts, axis=0) / np.sqrt(0.5 * (gaps[1:] + gaps[:-1])),
        _PULL * tilts * np.sqrt(gaps),
        tilts[[0, -1]],
    ]
    typical = max(float(np.median(smile.noise)), _EXACT)
    weights = np.exp(-0.25 * smile.d1**2) / np.sqrt(np.maximum(smile.noise / typical, 1.0))
    weights /= np.linalg.norm(weights)

    def misses(points: Floats) -> Floats:
        found = implied_vols(grid, grid.advanced(calls, np.exp(basis @ points), span, steps), smile)
        return weights[:, None] * (found - smile.vols[:, None])

    def slopes(point: Floats) -> Floats:
        found = misses(point[:, None] + _BUMP * np.eye(point.size, point.size + 1))
        return (found[:, :-1] - found[:, -1:]) / _BUMP

    def fitted(start: Floats, stiffness: float) -> Floats:
        def residuals(point: Floats) -> Floats:
            return np.r_[misses(point[:, None])[:, 0], stiffness * bending @ point]

        def jacobian(point: Floats) -> Floats:
            return np.r_[slopes(point), stiffness * bending]

        return least_squares(
            residuals,
            start,
            jacobian,
            bounds=bounds,
            ftol=1e-4,
            xtol=1e-5,
            gtol=None,
            max_nfev=30,
        ).x

    bounds = np.log(np.multiply(_VOL_RANGE, smile.atm_vol)).tolist()
    point = fitted(np.log(np.interp(knots, smile.k, smile.vols)).clip(*bounds), 2e-3)
    noise = max(_SHARE_OF_SPREAD * typical, _EXACT)
    point = fitted(point, _stiffness(misses(point[:, None])[:, 0], slopes(point), point, bending, noise))
    found = LogSpline(CubicSpline(knots, point, bc_type="clamped"))
    return found, grid.advanced(calls, found(grid.logs)[:, None], span, steps)
