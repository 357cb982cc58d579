"""One contract on ever finer grids, extrapolated until two results agree."""

import copy
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from svpricer.contracts.offers import Claim
from svpricer.engines.grid.dynamics import period_ends
from svpricer.engines.grid.events import EventGrid
from svpricer.engines.grid.plain import STILL, Grid, Move, Surface, Zoom
from svpricer.engines.lapse import event_times, exercise_value
from svpricer.errors import InputError
from svpricer.market.carry import Carry
from svpricer.models.base import Model
from svpricer.numerics.arrays import Floats

TOLERANCE = 2e-5  # of the spot, or of another `Claim.size`
_LEVELS = (2, 3, 4, 6, 8, 12, 16, 24, 32)
_PLAIN = Zoom()


class Refined(NamedTuple):
    values: Floats
    errors: Floats
    levels: tuple[int, int]
    """The last two."""


def _extrapolated(coarse: Floats, fine: Floats, levels: tuple[int, int]) -> Floats:
    return fine + (fine - coarse) / ((levels[1] / levels[0]) ** 2 - 1.0)


@np.errstate(all="ignore")
def refined(
    at_level: Callable[[int], Floats],
    levels: Sequence[int],
    allowed: Callable[[Floats], Floats | float],
    share: float,
    memory: float = 0.0,
    is_smooth: bool = False,
) -> Refined:
    """Richardson's extrapolation over ever finer levels, until the error is well within what is allowed.

    Two extrapolations may agree by chance, so a `share` of the correction itself is added to their gap.
    In noise that may be small by chance too, so it counts as at least `memory` times the one before.

    Where the error `is_smooth`, what one extrapolation leaves is of the third order, and a second one takes
    that out. It ends the work sooner if two such results agree, allowing for half of what it took out.
    """
    coarse = at_level(levels[0])
    last, before = np.full(coarse.shape, np.inf), np.zeros(coarse.shape)
    twice, last_weight = last, 0
    for pair in pairwise(levels):
        fine = at_level(pair[1])
        best = _extrapolated(coarse, fine, pair)
        errors = np.abs(best - last) + share * np.maximum(np.abs(best - fine), memory * before)
        if not (errors > 0.6 * allowed(best)).any():
            break
        weight = (
            pair[0] * pair[1] * sum(pair)
        )  # the third-order term that is left is in proportion to 1 / this
        if is_smooth and last_weight:
            twice, earlier = best + (best - last) * last_weight / (weight - last_weight), twice
            less = np.abs(twice - earlier) + 0.5 * np.abs(twice - best) + 0.1 * share * np.abs(best - fine)
            if (less <= 0.6 * allowed(twice)).all():
                return Refined(twice, less, pair)
        last_weight = weight
        coarse, last, before = fine, best, np.abs(best - fine)
    return Refined(best, errors, pair)


class Grids:
    """One contract's grids, at any level of fineness. A knock-in is a European less a knock-out."""

    def __init__(
        self,
        model: Model,
        carry: Carry,
        claim: Claim,
        spots: Floats,
        zoom: Zoom = _PLAIN,
    ) -> None:
        self._claim, knock = claim, claim.knock
        self._whole = self._barred = None
        if claim.expiry > 1e-10:
            kind = (
                EventGrid
                if event_times(claim, carry, period_ends(model, claim.expiry)).size or claim.dates
                else Grid
            )
            if kind is EventGrid and knock and claim.is_american:
                raise InputError(
                    "With both early exercise and a barrier, the grid takes no dividends, dates or periods."
                )
            if not knock or knock.knocks_in:
                self._whole = kind(model, carry, claim._replace(knock=None), spots, zoom)
            if knock and (is_clear := ~knock.is_hit(spots)).any():
                if knock.knocks_in:
                    knock = knock._replace(knocks_in=False, rebate=0.0)
                self._barred = kind(model, carry, claim._replace(knock=knock), spots[is_clear], zoom)

    def cell(self, level: int) -> float:
        """The width in ln S of the cell at today's spot."""
        return grid.cell(level) if (grid := self._barred or self._whole) else 1e-3

    def solved(self, level: int, move: Move = STILL) -> Surface:
        claim, knock = self._claim, self._claim.knock

        def surface(grid: Grid, deducted: float) -> Surface:
            return (grid if move == STILL else grid.under(grid.model, move)).solved(level, deducted)

        whole = surface(self._whole, 0.0) if self._whole else None
        barred = surface(self._barred, knock.rebate if whole and knock else 0.0) if self._barred else None

        def read(spots: Floats, shift: float) -> Floats:
            if not (barred and knock):
                return whole(spots, shift) if whole else claim.settlement(spots)
            if not whole:
                return np.where(knock.is_hit(spots), knock.rebate, barred(spots, shift))
            return whole(spots, shift) - np.where(knock.is_hit(spots), 0.0, barred(spots, shift))

        return read

    def under(self, model: Model) -> "Grids":
        """The same nodes, for another model."""
        other = copy.copy(self)
        other._whole, other._barred = (grid and grid.under(model) for grid in (self._whole, self._barred))
        return other


def solve(model: Model, carry: Carry, claim: Claim, spots: Floats, tolerance: float = TOLERANCE) -> Refined:
    """A claim's values at some spots, with their errors. The tolerance is a share of its size."""
    grids, share = (
        Grids(model, carry, claim, spots),
        0.5 if claim.is_american else 0.1,
    )  # early exercise converges unevenly
    found = refined(
        lambda level: grids.solved(level)(spots, 0.0),
        _LEVELS,
        lambda _: tolerance * claim.size(carry.spot),
        share,
        is_smooth=not claim.is_american,
    )
    return found._replace(values=np.maximum(found.values, exercise_value(claim, spots)))
