"""Contracts whose payoff is linear in the realised variance.

A move of the spot counts as one return, whose square is realised. Time that passes realises the fair
variance. The implied vol of such a contract is the fair vol of what is left, so a shift is added to that.
"""

from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from svpricer.engines.european.min_variance import total_variance_slope
from svpricer.engines.pricer import NO_MOVE, Figures, Moves, Pricer, by_age, share_passed
from svpricer.engines.variance.fair import finite_variance, total_variance
from svpricer.errors import NoValueError
from svpricer.market.carry import Carry
from svpricer.models.base import Model
from svpricer.numerics.arrays import Floats

_AGREEMENT, _NOTHING = 0.01, 1e-11
_ACCURACY = 1e-6  # of a fair variance, which is the tolerance of the least exact quadrature behind one


class VariancePricer(Pricer):
    method_name = "fair_variance"
    greek_doubt = "Steps of two sizes did not give the same Greeks"
    step: ClassVar[float] = 1e-4

    @classmethod
    def check(cls, model: Model, carry: Carry, contract: Any) -> None:
        expiry = np.array([contract.expiry])
        finite_variance(total_variance(model, expiry, carry.at(expiry)[0]))

    @cached_property
    def _expiry(self) -> Floats:
        return np.array([contract.expiry for contract in self.contracts])

    def _paid(self, total: Floats) -> Floats:
        """`total` and the result have a column for each contract."""
        return np.transpose(
            [each.pay_on_variance(column) for each, column in zip(self.contracts, total.T, strict=True)]
        )

    @cached_property
    def _per_variance(self) -> Floats:
        """Today's value of each unit of total variance."""
        none, one = self._paid(np.outer([0.0, 1.0], np.ones(self._expiry.size)))
        return self.carry.at(self._expiry)[1] * (one - none)

    def _expected(self, model: Model, left: Floats, past: Floats, to_come: Floats) -> Floats:
        """The mean payoff, given the total variance that a scenario realises and the mean of the rest."""
        return self._paid(past + to_come)

    def _each(self, model: Model, moves: Moves) -> Floats:
        """[scenario, contract]."""
        (spot, time, rate, vol), expiry = (move[:, None] for move in moves), self._expiry
        left = np.maximum(expiry - time, 0.0)
        forward, discount = self.carry.at(left, self.carry.spot * (1.0 + spot), rate, expiry - left)
        past = total_variance(model, expiry, self.carry.at(expiry)[0]) * share_passed(model, expiry, time)
        past, found = past + np.log1p(spot) ** 2 * (expiry > 0.0), np.empty(left.shape)
        for later, rows in by_age(model, moves.time):
            deviation = (
                np.sqrt(total_variance(later, left[rows], forward[rows])) + (vol * np.sqrt(left))[rows]
            )
            found[rows] = self._expected(later, left[rows], past[rows], np.maximum(deviation, 0.0) ** 2)
        return discount * found

    def values(self, model: Model, moves: Moves, quantities: Floats) -> Floats:
        return self._each(model, moves) @ quantities

    def prices(self) -> Figures:
        total = total_variance(self.model, self._expiry, self.carry.at(self._expiry)[0])
        value = self._each(self.model, NO_MOVE)[0]
        return Figures(value, _ACCURACY * np.abs(self._per_variance) * total, ~np.isfinite(value))

    def _differenced(self, size: float) -> dict[str, tuple[Floats, float]]:
        """Each Greek as a change in value, and what that is divided by. The spot moves by log returns."""
        step = size * self.step
        ends = np.r_[self._expiry, self.model.breaks()]
        lapse = size * min(self.step, 0.125 * ends.min(where=ends > 0.0, initial=1.0))

        def at(spot: float = 0.0, time: float = 0.0, rate: float = 0.0, vol: float = 0.0) -> Floats:
            moves = np.array([[np.expm1(spot * step)], [time * lapse], [rate * step], [vol * step]])
            return self._each(self.model, Moves(*moves))[0]

        value, move = at(), step * self.carry.spot
        return {
            "delta": (at(spot=1) - at(spot=-1), 2.0 * move),
            "gamma": (
                (1.0 - 0.5 * step) * at(spot=1) - 2.0 * value + (1.0 + 0.5 * step) * at(spot=-1),
                move**2,
            ),
            "vega": (at(vol=1) - at(vol=-1), 2.0 * step),
            "vanna": (at(1, vol=1) - at(1, vol=-1) - at(-1, vol=1) + at(-1, vol=-1), 4.0 * move * step),
            "volga": (at(vol=1) - 2.0 * value + at(vol=-1), step**2),
            "theta": (4.0 * at(time=1) - at(time=2) - 3.0 * value, 2.0 * lapse),
            "rho": (at(rate=1) - at(rate=-1), 2.0 * step),
        }

    def measures(self) -> dict[str, Figures]:
        """A Greek is in doubt where steps twice as long give another answer."""
        found, fine, coarse = {"value": self.prices()}, self._differenced(1.0), self._differenced(2.0)
        nothing = _NOTHING * (
            np.abs(found["value"].value) + 2.0 * (1.0 + self._expiry) * np.abs(self._per_variance)
        )
        for name, (change, divisor) in fine.items():
            gap = np.abs(change - coarse[name][0] * divisor / coarse[name][1])
            found[name] = Figures(
                change / divisor, gap / abs(divisor), ~(gap <= _AGREEMENT * np.abs(change) + nothing)
            )
        delta, error, doubtful = found["delta"]
        hedge = delta + self._hedge_of_variance()
        return found | {"min_variance_delta": Figures(hedge, error, doubtful | np.isnan(hedge))}

    def _hedge_of_variance(self) -> Floats:
        """The shares that offset the part of the fair variance that moves with the spot."""
        left = np.maximum(self._expiry, 1e-12)
        try:
            slope = total_variance_slope(self.model, left, self.carry.at(left)[0])
        except NoValueError:
            return np.nan * left
        return slope * (self._expiry > 0.0) * self._per_variance / self.carry.escrowed(left)
