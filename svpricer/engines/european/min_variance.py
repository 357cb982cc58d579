"""The hedge in the underlying that leaves least variance: Cov(dV, dS) / Var(dS)."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from svpricer.caching import follows
from svpricer.engines.european.differences import STEP, Differences
from svpricer.engines.european.valuation import Nearby
from svpricer.engines.variance.fair import total_variance
from svpricer.errors import NoValueError
from svpricer.models.base import Model, TransformModel
from svpricer.models.clocked import Clocked, clock_of, plain_of
from svpricer.models.offers import HasDiffusion, checked_diffusion
from svpricer.models.terms.term import Term
from svpricer.models.terms.variance_jumps import VarianceJumps
from svpricer.models.volterra import MemoryModel
from svpricer.numerics.arrays import Floats

_NO_RATE = 1e-30  # adds nothing to a price, but keeps contours inside the jumps' strip


@dataclass(frozen=True)
class _Summed(TransformModel):
    """A model with its terms replaced."""

    name = "sum"

    def __init__(self, like: Model, terms: list[Term]) -> None:
        vars(self).update(_given=tuple(terms), steps_per_year=like.steps_per_year)

    def terms(self) -> tuple[Term, ...]:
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
    return change / np.maximum(differences.options.expiry, 1e-300)


def excess_over_delta(model: TransformModel, differences: Differences) -> Floats | None:
    """What the hedge adds to F dU/dF, for the undiscounted price U; None if Var(dS) is infinite."""
    terms = list(model.terms())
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


def _has_only_local_vol(model: Model) -> bool:
    found = checked_diffusion(model, 1.0, 1e-3) if follows(type(model), HasDiffusion) else None
    return found is not None and not (found.factor.unit or found.jumps[0])


def leanings(model: Model, forward: Floats) -> dict[str, Floats]:
    """The regression of each parameter that moves on the forward, for a model without terms or memory."""
    if type(model).leaning is Model.leaning and not _has_only_local_vol(model):
        raise NoValueError(
            f"The minimum-variance delta is not given under {model.name}, which does not say "
            "how its volatility moves with the price."
        )
    return model.leaning(forward)


def _slope_of_terms(terms: list[Term], expiry: Floats) -> Floats:
    parts = [term.covariation() for term in terms]
    variance = sum(part.diffusive_variance + part.jump_variance for part in parts)
    together = np.zeros_like(expiry)
    if not 0.0 < variance < math.inf:
        return together
    for term, part in zip(terms, parts, strict=True):
        if any(part.leaning):
            size = STEP * min(1.0 / variance, 1.0)
            up, down = (type(term)(*np.add(term.values, h * np.array(part.leaning))) for h in (size, -size))
            together += (
                expiry * (up.expected_variance(expiry) - down.expected_variance(expiry)) / (2.0 * size)
            )
        # As in `_through_jumps`: a derivative in the expiry, of gains less losses.
        for index, jump in enumerate(part.jumps if part.jump_variance > 0.0 else ()):
            later, sooner = (
                time * jump.expected_variance(time) for time in np.outer((1 + STEP, 1 - STEP), expiry)
            )
            together += (-1) ** index * (later - sooner) / (2.0 * STEP * expiry)
    return together / variance


def total_variance_slope(model: Model, expiry: Floats, forward: Floats) -> Floats:
    """The regression of the total variance up to `expiry`, which is positive, on this instant's return.

    It counts the move of the model's state and the square of a jump, but not the move of the forward.
    """
    model, expiry = plain_of(model), clock_of(model)(expiry)
    if isinstance(model, MemoryModel):
        return model.total_variance_slope(expiry)
    if isinstance(model, TransformModel):
        return _slope_of_terms(list(model.terms()), expiry)
    slope = np.zeros_like(expiry)
    for name, leaning in leanings(model, forward).items():
        here = model.params[name]
        step = STEP * max(abs(here), 1e-6)
        moves: list[dict[str, Any]] = [{name: here + size * step} for size in (0, 1, 2)]
        level, near, far = (total_variance(replace(model, **move), expiry, forward) for move in moves)
        slope += forward * leaning * (4.0 * near - far - 3.0 * level) / (2.0 * step)
    return slope


def state_moves(model: Model, step: float) -> list[tuple[float, Model]]:
    """Weights on other models, whose sum is the regression of a value on this instant's return.

    It is for a value that depends on the model's state and not on the spot. `step` is a small return.
    """
    if isinstance(model, Clocked):
        return [(weight, Clocked(other, model.clock)) for weight, other in state_moves(model.plain, step)]
    if isinstance(model, MemoryModel):
        return [(0.5 / size, model.leaned(size)) for size in (step, -step)]
    sizes = {0.0: -1.5 / step, step: 2.0 / step, 2.0 * step: -0.5 / step}
    if not isinstance(model, TransformModel):
        slopes = {name: float(slope) for name, slope in leanings(model, np.array(1.0)).items()}
        moves: list[dict[str, Any]] = [
            {n: model.params[n] + size * s for n, s in slopes.items()} for size in sizes
        ]
        return [(weight, replace(model, **move)) for weight, move in zip(sizes.values(), moves, strict=True)]
    terms, found = list(model.terms()), []
    parts = [term.covariation() for term in terms]
    variance = sum(part.diffusive_variance + part.jump_variance for part in parts)

    def with_values(at: int, values: Any) -> Model:
        return _Summed(model, [*terms[:at], type(terms[at])(*values), *terms[at + 1 :]])

    for at, part in enumerate(parts if 0.0 < variance < math.inf else ()):
        if any(part.leaning):
            direction = np.array(part.leaning) / variance
            side = -1.0 if direction[0] < 0.0 else 1.0  # a variance may be 0, so it is only raised
            found += [
                (side * w, with_values(at, terms[at].values + side * size * direction))
                for size, w in sizes.items()
            ]
        for index, jump in enumerate(part.jumps if isinstance(terms[at], VarianceJumps) else ()):
            # A jump raises the factor before it by an exponential amount, of the mean mu_v.
            (lam, _, _, mu_v, *_), (start, *rest) = jump.values, terms[at - 1].values
            rises, chances = np.polynomial.laguerre.laggauss(12)
            weights = (-1) ** index * lam / variance * np.r_[-1.0, chances]
            found += [
                (w, with_values(at - 1, (start + mu_v * x, *rest)))
                for w, x in zip(weights, (0.0, *rises), strict=True)
            ]
    return found
