"""The calibration of a simpler model inside that of a richer one."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from svpricer.caching import once_per_class
from svpricer.calibration.objective import Best, Problem
from svpricer.calibration.space import Space
from svpricer.models.base import Embedding, Model
from svpricer.models.registry import MODELS
from svpricer.numerics.arrays import Flags, Floats


class Nested(NamedTuple):
    problem: Problem
    richer: Space
    embedding: Embedding
    is_added: Flags
    """Which of the richer model's coordinates do not depend on the simpler fit."""

    def embedded(self, point: Floats) -> Floats:
        """The nearest point of the richer space."""
        return self.richer.point(self.embedding(self.richer.first_model, self.problem.space.model_at(point)))


def _probe(kind: type[Model], shift: float) -> Model:
    """A model whose values all differ, so that each can be traced through an embedding."""
    return kind(
        *(p.start * (1.0 - shift * (n + 1)) + 1e-9 * shift * (n + 1) for n, p in enumerate(kind.parameters()))
    )


@once_per_class
def fixed_by(model: type[Model], simpler: str) -> dict[str, float]:
    """The values that turn a model into a simpler one, whatever the parameters of either."""
    first, second = (
        model.embeddings()[simpler](_probe(model, shift), _probe(MODELS[simpler], shift))
        for shift in (1e-3, 2e-3)
    )
    return {name: x for name, x in first.items() if second.get(name) == x}


def nested_problems(problem: Problem) -> Iterator[Nested]:
    """A parameter that carries over unchanged keeps its bounds, its start or its fixed value."""
    space = problem.space
    for name, embedding in space.model.embeddings().items():
        kind, probe = MODELS[name], _probe(MODELS[name], 1e-3)
        given, other = (embedding(space.first_model, model) for model in (probe, _probe(kind, 2e-3)))
        source = {value: key for key, value in probe.params.items()}
        shared = {source[value]: key for key, value in given.items() if value in source}
        own = {parameter.name: parameter for parameter in space.free}
        fixed = {
            key: space.fixed[same] for key, same in shared.items() if type(space.fixed.get(same)) is float
        }
        free = tuple(
            replace(
                p,
                search=own[shared[p.name]].search,
                start=own[shared[p.name]].start,
                follows_level=p.follows_level and own[shared[p.name]].follows_level,
            )
            if shared.get(p.name) in own
            else p
            for p in kind.parameters()
            if p.name not in fixed
        )
        inner = Space(kind, free, fixed, space.longest_expiry, space.level)
        if inner.has_model(inner.start):
            simpler = replace(problem, space=inner, method=None, prior_weight=0.0, best=Best())
            yield Nested(
                simpler, space, embedding, np.array([given.get(n) == other.get(n) for n in space.names])
            )
