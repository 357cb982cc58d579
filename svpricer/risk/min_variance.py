"""The hedge in the underlying that leaves least variance: Cov(dV, dS) / Var(dS)."""

import math
from dataclasses import dataclass

import numpy as np

from svpricer.engines.valuation import Nearby
from svpricer.models.base import Model, TransformModel
from svpricer.models.terms.term import Term
from svpricer.numerics.arrays import Floats
from svpricer.risk.differences import STEP, Differences

_NO_RATE = 1e-30  # adds nothing to a price, but keeps contours inside the jumps' strip


@dataclass(frozen=True)
class _Summed(TransformModel):
    """A model with its terms replaced."""

    name = "sum"

    def __init__(self, like: Model, terms: list[Term]) -> None:
        vars(self).update(_given=tuple(terms), _steps_per_year=like._steps_per_year)

    def _terms(self) -> tuple[Term, ...]:
        return vars(self)["_given"]


def _through_jumps(model: Model, terms: list[Term], jumps: list[Term], differences: Differences) -> Floats:
    """What a jump at this instant adds to the price is the derivative in the expiry of what all of them add.

    `jumps` come in pairs, of which the first counts as a gain and the second as a loss.
    """

    def with_only(side: int | None) -> _Summed:
        added = [
            jump if index % 2 == side else type(jump)(_NO_RATE * jump.values[0], *jump.values[1:])
            for index, jump in enumerate(jumps)
        ]
        return _Summed(model, terms + added)

    weighted = [
        (sign * 0.5 / h, Nearby(with_only(side), h))
        for side, sign in enumerate((1, -1))
        for h in (STEP, -STEP)
    ]
    change = differences.combined(with_only(None), weighted, strictly_linear=True)
    return change / np.maximum(differences.contracts.expiry, 1e-300)


def excess_over_delta(model: TransformModel, differences: Differences) -> Floats | None:
    """What the hedge adds to F dU/dF, for the undiscounted price U; None if Var(dS) is infinite."""
    terms = list(model._terms())
    parts = [term.covariation() for term in terms]
    variance = sum(part.diffusive_variance + part.jump_variance for part in parts)
    if variance == math.inf:
        return None
    excess = np.zeros(differences.doubtful.size)
    if variance > 0.0 and any(any(part.leaning) for part in parts):

        def leaning(size: float) -> Nearby:
            moves = (size * np.array(part.leaning or 0.0) / variance for part in parts)
            moved = [type(term)(*np.add(term.values, move)) for term, move in zip(terms, moves, strict=True)]
            return Nearby(_Summed(model, moved))

        excess += differences.central(model, leaning, STEP * min(max(variance, 1e-6), 1.0))
    if jumps := [jump for part in parts if part.jump_variance > 0.0 for jump in part.jumps]:
        excess += _through_jumps(model, terms, jumps, differences) / variance
    return excess
