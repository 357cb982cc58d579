"""Noticing that a fitted model gives the prices of a simpler one."""

from dataclasses import replace

import numpy as np

from svpricer.calibration.local import descend
from svpricer.calibration.nesting import fixed_by, nested_problems
from svpricer.calibration.objective import VOL_POINT, Best, Problem, Targets
from svpricer.calibration.search import spread_evenly
from svpricer.engines.european.valuation import ROUGH
from svpricer.errors import InputError
from svpricer.models.base import Model
from svpricer.models.clocked import clock_of, plain_of
from svpricer.models.registry import MODELS
from svpricer.numerics.arrays import Floats

_QUOTES = 24
_SAME, _SAME_IF_COSTLY = 0.02, 0.1  # an RMSE in vol points; a costly model's rough prices are less exact


def _own_prices(problem: Problem, model: Model, vols: Floats) -> Problem:
    """The problem of fitting some of the model's own vols, in business time."""
    options = problem.targets.options
    rows = np.lexsort((options.strike, options.expiry))
    rows = rows[np.isfinite(vols[rows]) & (problem.targets.factor[rows] > 0.0)]
    rows = spread_evenly(rows, min(_QUOTES, rows.size))
    business = clock_of(model)(options.expiry[rows])
    targets = Targets(
        options.subset(rows)._replace(expiry=business),
        vols[rows] * np.sqrt(options.expiry[rows] / business),
        np.full(rows.size, 1.0 / (VOL_POINT * np.sqrt(max(rows.size, 1)))),
        np.zeros(rows.size),
    )
    return Problem(problem.space, "vol", targets, ROUGH, method=problem.method, best=Best())


def collapse_notes(problem: Problem, model: Model, vols: Floats) -> list[str]:
    """`problem` is the plain one, and `vols` are the model's at its quotes.

    The values at which the model becomes a simpler one are put in. If that leaves the vols as they were, and
    the simpler model can be fitted to them too, the model has collapsed.
    """
    plain, space, notes = plain_of(model), problem.space, []
    if not space.model.embeddings():
        return []
    own, same = _own_prices(problem, model, vols), _SAME_IF_COSTLY if problem.is_costly else _SAME
    for name in space.model.embeddings() if own.targets.quoted.size else ():
        values = fixed_by(space.model, name)
        if values.keys() <= space.fixed.keys():
            continue
        try:
            if np.linalg.norm(own.misses(plain.with_params(**values), [])[0]) > same:
                continue
        except InputError:
            continue
        if not plain.ages:
            here = replace(own, space=space.starting_at(space.point(plain.params)))
            inner = [each.problem for each in nested_problems(here) if each.problem.space.model.name == name]
            if not inner or descend(inner[0], inner[0].space.start, 1e-5).cost > same * same:
                continue
        listed = " and ".join(f"{key} = {x:g}" for key, x in values.items())
        notes.append(
            f"The model has collapsed into a simpler one: with {listed} its prices are the same, so it is "
            f"only {name} ({MODELS[name].title})."
        )
    return notes
