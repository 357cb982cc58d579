"""Maximising a likelihood, and judging the result by its own curvature."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize

from svpricer.numerics.arrays import Flags, Floats

_MOST_STEPS = 150
_MOST_NEWTON_STEPS, _STEP_SHARES, _NEAR_THE_TOP = 40, (1.0, 0.4, 0.1, 0.01), 2.0
_ENOUGH = 1e-3  # of log likelihood that a Newton step may still promise
_FLAT = 1e-9  # an eigenvalue of the curvature, scaled to a unit diagonal
_UNLIKELY = 1e10


class Likelihood(NamedTuple):
    total: Callable[[Floats], float]
    """The log likelihood; not finite where it cannot be computed."""
    scores: Callable[[Floats], Floats]
    """[parameter, observation]: the slope of each observation's term."""
    lower: Floats
    upper: Floats
    steps: Floats
    """Over which to difference the scores."""
    curvature: Callable[[Floats, Flags], Floats] | None = None
    """Minus the second derivatives in the flagged parameters, if there is a faster way than by the scores."""


class Maximum(NamedTuple):
    point: Floats
    log_likelihood: float
    converged: bool
    at_bound: Flags
    covariance: Floats
    """The inverse curvature; NaN for a parameter at a bound, and throughout if the top is flat."""
    robust_covariance: Floats
    """White's sandwich, which also holds if the errors are not as the model says."""


def _climbed(likelihood: Likelihood, start: Floats, tolerance: float) -> Floats:
    """In units of each parameter's rough standard error, so that the first step is about right."""
    sizes = np.sqrt(np.nan_to_num(np.square(likelihood.scores(start)).sum(axis=1)))
    scale = 1.0 / np.maximum(sizes, 4.0 / (likelihood.upper - likelihood.lower))

    def cost(scaled: Floats) -> float:
        total = likelihood.total(scaled * scale)
        return -total if total > -_UNLIKELY else _UNLIKELY

    def slope(scaled: Floats) -> Floats:
        return -likelihood.scores(scaled * scale).sum(axis=1) * scale

    found = minimize(
        cost,
        start / scale,
        jac=slope,
        method="SLSQP",
        bounds=Bounds(likelihood.lower / scale, likelihood.upper / scale),
        options={"ftol": tolerance, "maxiter": _MOST_STEPS},
    )
    point = np.clip(found.x * scale, likelihood.lower, likelihood.upper)
    return point if likelihood.total(point) >= likelihood.total(start) else start


def _by_newton_steps(likelihood: Likelihood, start: Floats, tolerance: float) -> Floats:
    """For costly scores. Their outer product stands for the curvature (Berndt, Hall, Hall and Hausman, 1974),
    and near the top it learns from each step (BFGS). It stops where it fails to rise.
    """
    lower, upper, point, total = likelihood.lower, likelihood.upper, start, likelihood.total(start)
    scores, rise = likelihood.scores(point), np.inf
    curvature = step = before = np.zeros(0)
    for _ in range(_MOST_NEWTON_STEPS):
        if not np.isfinite(slope := scores.sum(axis=1)).all():
            break
        if rise > _NEAR_THE_TOP or not (before - slope) @ step > 0.0:
            curvature = scores @ scores.T + np.diag(16.0 / (upper - lower) ** 2)
        else:
            change, pushed = before - slope, curvature @ step
            curvature = (
                curvature
                + np.outer(change, change) / (change @ step)
                - np.outer(pushed, pushed) / (pushed @ step)
            )
        free, step = ~((point <= lower) & (slope < 0.0) | (point >= upper) & (slope > 0.0)), 0.0 * point
        step[free] = np.linalg.lstsq(curvature[np.ix_(free, free)], slope[free], rcond=1e-15)[0]
        if 0.5 * step @ slope < tolerance:
            break
        for share in _STEP_SHARES:
            trial = np.clip(point + share * step / max(np.abs(step).max(), 1.0), lower, upper)
            if (rise := likelihood.total(trial) - total) > 0.0:
                break
        else:
            break
        step, before, point, total = trial - point, slope, trial, total + rise
        scores = likelihood.scores(point)
    return point


def _from_scores(likelihood: Likelihood, point: Floats, is_free: Flags) -> Floats:
    curvature = np.empty((is_free.sum(), is_free.sum()))
    for row, shift in enumerate(np.diag(likelihood.steps)[is_free]):
        change = likelihood.scores(point - shift).sum(axis=1) - likelihood.scores(point + shift).sum(axis=1)
        curvature[row] = change[is_free] / (2.0 * shift.sum())
    return curvature


def _judged(likelihood: Likelihood, point: Floats, polish: bool) -> Maximum:
    scores, near = likelihood.scores(point), 1e-7 * (likelihood.upper - likelihood.lower)
    slope = scores.sum(axis=1)
    at_bound = ((point < likelihood.lower + near) & (slope <= 0.0)) | (
        (point > likelihood.upper - near) & (slope >= 0.0)
    )
    free, covariances = np.flatnonzero(~at_bound), np.full((2, point.size, point.size), np.nan)
    curvature = (likelihood.curvature or partial(_from_scores, likelihood))(point, ~at_bound)
    converged = False
    if np.isfinite(curvature).all() and np.isfinite(slope).all():
        scale = 1.0 / np.sqrt(np.maximum(np.abs(curvature.diagonal()), 1e-300))
        bends, axes = np.linalg.eigh(0.5 * (curvature + curvature.T) * np.outer(scale, scale))
        axes *= scale[:, None]
        inverse = axes / np.maximum(np.abs(bends), _FLAT) @ axes.T
        step = inverse @ slope[free]
        converged = bool(0.5 * step @ slope[free] < _ENOUGH and (bends > -1e-3).all())
        if (bends > _FLAT).all():
            spread = inverse @ scores[free]
            covariances[0][np.ix_(free, free)], covariances[1][np.ix_(free, free)] = (
                inverse,
                spread @ spread.T,
            )
            if converged and polish:
                point = point.copy()
                point[free] = np.clip(point[free] + step, likelihood.lower[free], likelihood.upper[free])
    return Maximum(point, likelihood.total(point), converged, at_bound, *covariances)


def maximise(
    likelihood: Likelihood,
    starts: list[Floats],
    tolerance: float,
    polish: bool = False,
    is_costly: bool = False,
) -> Maximum:
    """From each start in turn, twice over, until one leads to a maximum. `polish` adds a Newton step.

    If the likelihood `is_costly`, a climb of fewer steps is tried first.
    """
    found: list[Maximum] = []
    with np.errstate(all="ignore"):
        if is_costly:
            first = _judged(likelihood, _by_newton_steps(likelihood, starts[0], 0.1 * tolerance), polish)
            if first.converged and np.isfinite(first.covariance.diagonal()[~first.at_bound]).all():
                return first
        for start in starts:
            for _ in range(2):
                found.append(_judged(likelihood, _climbed(likelihood, start, tolerance), polish))
                start, best = found[-1].point, max(each.log_likelihood for each in found)
                if found[-1].converged and found[-1].log_likelihood > best - _ENOUGH:
                    return found[-1]
    return max(found, key=lambda each: np.nan_to_num(each.log_likelihood, nan=-np.inf))


def doubts_of(found: Maximum, names: list[str], harmless: tuple[str, ...] = ()) -> list[str]:
    """`harmless` names the parameters that often rest on a bound."""
    if not found.converged:
        return ["The fit did not converge; the values are the best that were found."]
    doubts = []
    bounded = [
        name for name, is_on in zip(names, found.at_bound, strict=True) if is_on and name not in harmless
    ]
    if bounded:
        doubts.append(f"At a bound, with no standard error: {', '.join(bounded)}.")
    if np.isnan(found.covariance.diagonal()[~found.at_bound]).any():
        doubts.append("The data do not determine every parameter, so there are no standard errors.")
    return doubts
