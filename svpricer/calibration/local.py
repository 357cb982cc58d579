"""Bounded least squares from one start."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.optimize import least_squares

from svpricer.calibration.corrected import Corrected
from svpricer.calibration.objective import Problem
from svpricer.errors import InputError
from svpricer.numerics.arrays import Floats
from svpricer.numerics.trust_region import trial_point

AnyProblem = TypeVar("AnyProblem", bound=Problem)

_MOST_ROUNDS = 12
_NEAR_A_BOUND, _MANY_COORDINATES = 1e-3, 16
_NO_GAIN, _EXACT = 1e-5, 1e-10  # as a share of the cost, and in vol points squared
_SHORT_STEP = 0.1
_FELLER_WEIGHTS = (1e2, 1e3, 1e4, 1e5)
_MAD_TO_DEVIATION = 1.4826
_LOSS_THRESHOLDS = {"huber": 1.345, "cauchy": 2.385}  # in deviations; 95% efficient for normal errors


class Minimum(NamedTuple):
    cost: float
    point: Floats
    converged: bool


def _rotated(residuals: Floats, jacobian: Floats) -> Floats:
    """The Jacobian in the basis in which only the first residual is not 0, without its rows of zeros.

    The optimiser takes the same steps, but decomposes a small square in place of a row for each quote.
    """
    both = np.c_[residuals, jacobian]
    gram = both.T @ both
    return np.linalg.cholesky(gram + np.diag(1e-12 * np.diag(gram) + 1e-100)).T[:, 1:]


def _by_compiled_steps(
    problem: Problem | Corrected, start: Floats, tolerance: float, most_steps: int
) -> Minimum:
    """With SciPy's rules for the radius and for stopping. Each trial also gives its own Jacobian."""
    low, high = problem.space.low, problem.space.high
    margin = 1e-10 * np.minimum(high - low, 1.0)
    point = (
        start if not problem.space.has_model(inside := start.clip(low + margin, high - margin)) else inside
    )
    sums = problem.products(point)
    room = np.maximum(np.where(sums[0, 1:] < 0.0, high - point, point - low), 1e-3)
    cost, radius = sums.item(0), math.sqrt(float((1.0 / room).mean()))
    for _ in range(most_steps - 1):
        expected, reach, length = trial_point(sums, point, low, high, radius, trial := point.copy())
        if not expected > 1e-15 * cost:
            return Minimum(cost, point, True)
        try:
            gain = cost - (there := problem.products(trial)).item(0)
        except InputError:
            gain = -math.inf
        if not gain >= 0.25 * expected:
            radius = 0.25 * reach
        elif gain > 0.75 * expected and reach > 0.95 * radius:
            radius *= 2.0
        is_done = length < tolerance or 0.25 * expected < gain < tolerance * cost
        if gain > 0.0:
            point, cost, sums = trial, there.item(0), there
        if is_done:
            return Minimum(cost, point, True)
    return Minimum(cost, point, cost < 1e-10)


def _promise(problem: Problem, point: Floats, both: Floats) -> float:
    """What a short step would gain, given [r J]."""
    return trial_point(
        both.T @ both, point, problem.space.low, problem.space.high, _SHORT_STEP, point.copy()
    )[0]


def _by_corrections(problem: Problem, point: Floats, tolerance: float, most_steps: int) -> Minimum:
    """Descents on the sketch, corrected by the true residuals, and by the true Jacobian once that is needed.

    It has converged only if the true Jacobian promises no more. It gives up where the sketch misleads.
    """
    tolerance = max(tolerance, _NO_GAIN)
    residuals, needs_slopes = problem.residuals(point), False
    for _ in range(_MOST_ROUNDS):
        cost = float(residuals @ residuals)
        jacobian = problem.jacobian(point) if needs_slopes else None
        in_a_step = 0.0 if jacobian is None else _promise(problem, point, np.c_[residuals, jacobian])
        corrected = Corrected.at(problem, point, residuals, jacobian)
        hoped = _by_compiled_steps(corrected, point, _NO_GAIN, most_steps)
        problem.best.evaluations += corrected.sketch.best.evaluations
        promise, gain = cost - hoped.cost, 0.0
        if promise > _NO_GAIN * cost:
            there = problem.residuals(hoped.point)
            if (gain := cost - float(there @ there)) > 0.0:
                point, residuals = hoped.point, there
        if jacobian is not None and (promise <= tolerance * cost or not gain > 0.0):
            is_done = max(promise, in_a_step) <= tolerance * cost + _EXACT
            return Minimum(float(residuals @ residuals), point, is_done)
        needs_slopes |= not gain > max(10.0 * tolerance * cost, 0.5 * promise)
    return Minimum(float(residuals @ residuals), point, False)


def descend(problem: Problem, start: Floats, tolerance: float = 1e-9, most_steps: int = 60) -> Minimum:
    if start.size == 0 or not problem.space.has_model(start):
        return Minimum(problem.cost(start), start, True)
    if start.size <= _MANY_COORDINATES and (problem.is_sketch or not problem.is_costly):
        return _by_compiled_steps(problem, start, tolerance, most_steps)
    if problem.has_sketch and not problem.is_sketch:
        if (corrected := _by_corrections(problem, start, tolerance, most_steps)).converged:
            return corrected
        start = corrected.point
    # The first trust region is as large as the start, so count from a point one unit away.
    origin = start - 1.0 / np.sqrt(start.size)

    latest: list[Floats] = []

    def residuals(offset: Floats) -> Floats:
        latest[:] = [found := problem.residuals(origin + offset)]
        return np.r_[np.linalg.norm(found), 0.0 * start] if start.size > _MANY_COORDINATES else found

    def jacobian(offset: Floats) -> Floats:
        found = problem.jacobian(origin + offset)
        return _rotated(latest[0], found) if start.size > _MANY_COORDINATES else found

    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):  # SciPy's, on a flat problem
        found = least_squares(
            residuals,
            start - origin,
            jacobian,
            bounds=(problem.space.low - origin, problem.space.high - origin),
            ftol=tolerance,
            xtol=tolerance,
            gtol=1e-12,
            max_nfev=most_steps,
        )
    cost = 2.0 * float(found.cost)
    return Minimum(cost, origin + found.x, found.status > 0 or cost < 1e-10)


def _converge(problem: Problem, start: Floats, progress: Callable[[float], None]) -> Minimum:
    """In rounds, since along a valley that the quotes leave flat the steps never become small."""
    tolerance, steps, stalled = problem.stopping
    found = descend(problem, start, tolerance, steps)
    for done in range(_MOST_ROUNDS):
        if found.converged:
            break
        progress((done + 1) / (_MOST_ROUNDS + 1))
        before, found = found.cost, descend(problem, found.point, tolerance, steps)
        found = found._replace(converged=found.converged or found.cost > before * (1.0 - stalled))
    return found


def _onto_bounds(problem: Problem, found: Minimum) -> Minimum:
    """The optimiser only approaches a bound; step onto it where that fits no worse."""
    for bound in (problem.space.low, problem.space.high):
        for index in np.flatnonzero(np.abs(found.point - bound) < _NEAR_A_BOUND):
            point = found.point.copy()
            point[index] = bound[index]
            if (cost := problem.cost(point)) <= found.cost * (1.0 + 1e-9) + 1e-20:
                found = found._replace(cost=cost, point=point)
    return found


def polish(problem: Problem, start: Floats, progress: Callable[[float], None]) -> Minimum:
    """To convergence, with the Feller penalty raised until the constraint holds."""
    found = _converge(problem, start, progress)
    for weight in _FELLER_WEIGHTS if problem.feller_weight else ():
        if min(problem.space.model_at(found.point).feller_ratios()) >= 1.0:
            break
        problem = replace(problem, feller_weight=weight * max(np.sqrt(found.cost), 1.0))
        found = _converge(problem, found.point, progress)
    return _onto_bounds(problem, found)


def with_robust_loss(problem: AnyProblem, loss: str, point: Floats) -> tuple[AnyProblem, Floats]:
    """Alternate between the scale of the errors and the fit, from a plain fit at `point`."""
    for _ in range(4):
        sizes = np.abs(problem.quote_residuals(point))[problem.targets.factor > 0.0]
        scale = max(_LOSS_THRESHOLDS[loss] * _MAD_TO_DEVIATION * float(np.median(sizes)), 1e-5)
        problem = replace(problem, loss=loss, loss_scale=scale)
        point = descend(problem, point, 1e-5).point
    return problem, point
