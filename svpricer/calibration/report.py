"""From the minimum of a problem to a `Fit`, with its notes."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from svpricer.calibration.diagnostics import Diagnosis, diagnose
from svpricer.calibration.fit import Fit, residual_table
from svpricer.calibration.local import Minimum
from svpricer.calibration.objective import Problem
from svpricer.calibration.term_space import TermSpace
from svpricer.calibration.verdict import verdict
from svpricer.engines.european.methods import chosen_method
from svpricer.market.quotes import Quotes
from svpricer.numerics.arrays import Floats

_MOST_LISTED = 6


def _listed(names: tuple[str, ...]) -> str:
    more = len(names) - _MOST_LISTED
    return ", ".join(names[:_MOST_LISTED]) + (f" and {more} more" if more > 0 else "")


def _without_knots(diagnosis: Diagnosis, space: TermSpace) -> Diagnosis:
    own = space.inner.names
    bound, loose = (tuple(name for name in names if name in own) for names in diagnosis[1:])
    return Diagnosis({name: diagnosis.std_errors[name] for name in own}, bound, loose)


def report_fit(
    problem: Problem,
    found: Minimum,
    quotes: Quotes,
    weights: Floats,
    notes: list[str],
    options: Mapping[str, Any] | None = None,
) -> Fit:
    """`options` are those with which `calibrate` would repeat it."""
    space, options, knots = problem.space, dict(options or {}), 0
    model = space.model_at(found.point)
    residuals, doubtful = residual_table(model, quotes, weights, problem.method)
    diagnosis = diagnose(problem, space.unfolded(found.point))
    if problem.method not in (None, chosen_method(model, None)):
        notes.append(f"The fit is by the method {problem.method}; price with that method to reproduce it.")
    notes += [*space.notes, *filter(None, [model.caution()])]
    if doubtful:
        notes.append(f"{doubtful} quotes are too far out under this model to be given a reliable vol.")
    notes += filter(None, [poor := verdict(model, residuals, options)])
    if isinstance(space, TermSpace):
        diagnosis, knots = _without_knots(diagnosis, space), space.knots.size - (not space.curve)
        if knots and (count := np.count_nonzero(weights)) < 2 * (numbers := space.split + knots):
            notes.append(
                f"With its term structure the fit has {numbers} numbers for only {count} quotes, so a small "
                "error says little; add quotes, or turn off term_structure."
            )
    if diagnosis.at_bound:
        notes.append(f"On a bound: {_listed(diagnosis.at_bound)}. A wider range may fit better.")
    if diagnosis.unidentified:
        notes.append(f"The quotes do not determine {_listed(diagnosis.unidentified)}; consider fixing one.")
    return Fit(model, quotes, residuals, found.converged, *diagnosis, tuple(notes), options, poor, knots)
