"""When to exercise, by least squares on paths (Longstaff and Schwartz, 2001).

What is regressed is the gain from holding on, less the profit of a delta hedge up to the exercise. The hedge
has the mean 0 whatever its deltas are, and takes out most of the noise.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from svpricer.contracts.offers import Claim
from svpricer.engines.regression.tracks import Track
from svpricer.engines.simulation.schemes import is_martingale
from svpricer.engines.simulation.watching import SAME_TIME
from svpricer.market.carry import Carry
from svpricer.models.base import Model
from svpricer.numerics.arrays import Floats, Integers
from svpricer.numerics.bachelier import bachelier_time_value

_FEWEST_PATHS, _POOR_SHARE, _RIDGE = 40, 3, 1e-9
_NEAR_SHARE = 0.45  # of the paths, which count as near the boundary
_WIDENING = 1.15  # a mean deviation understates the tails
_SAMPLE = 8192  # paths that are enough to find the deviation ahead


def _least_squares(basis: Floats, targets: Floats, weights: Floats) -> Floats:
    weighted = basis * weights
    gram = weighted @ basis.T
    if not np.isfinite(gram).all():
        return np.full(len(basis), np.nan)
    gram += np.diag(_RIDGE * gram.diagonal() + 1e-200)
    return np.asarray(np.linalg.solve(gram, weighted @ targets), float)


def _near_boundary(basis: Floats, targets: Floats, emphasis: Floats) -> Floats:
    """Two fits, of which both must be negative for exercise.

    Only the sign matters, so the second has most weight where the first is near 0. The first is lowered, and
    then only keeps the second from being trusted far from there.
    """
    wide = _least_squares(basis, targets, emphasis)
    gains = wide @ basis
    reach = float(np.quantile(np.abs(gains[::8]), _NEAR_SHARE)) + 1e-300
    near = _least_squares(basis, targets, emphasis / (1.0 + np.square(gains / reach)) * (gains < 3.0 * reach))
    wide[0] -= reach
    return np.array([wide, near])


class _Scale(NamedTuple):
    """It standardises rows of numbers, and keeps them within the range on which a fit was made."""

    mean: Floats
    spread: Floats
    low: Floats
    high: Floats

    @classmethod
    def of(cls, rows: Floats) -> "_Scale":
        sample = np.sort(rows[:, :: 1 + rows.shape[1] // 2048], axis=1)
        cut = sample.shape[1] // 500
        low, high = sample[:, [cut]], sample[:, [-1 - cut]]
        sample = sample.clip(low, high)
        return cls(sample.mean(axis=1)[:, None], sample.std(axis=1)[:, None] + 1e-20, low, high)

    def __call__(self, rows: Floats) -> Floats:
        return (np.minimum(np.maximum(rows, self.low), self.high) - self.mean) / self.spread


class _Outlook:
    """The deviation of the level from one date to the expiry, as the model's states foretell it."""

    def __init__(self, states: Floats, deviations: Floats) -> None:
        self._moving = np.flatnonzero(np.ptp(states, axis=1) > 0.0)
        self._is_variance = (states[self._moving] >= 0.0).all(axis=1)
        self._scale = _Scale.of(self._as_vols(states))
        self._least = 0.15 * float(deviations.mean()) + 1e-12
        self._weights = _least_squares(self._basis(self.factors(states)), deviations, np.ones(1))

    def _as_vols(self, states: Floats) -> Floats:
        vols = states[self._moving]
        vols[self._is_variance] = np.sqrt(np.abs(vols[self._is_variance]))
        return vols

    @staticmethod
    def _basis(factors: Floats) -> Floats:
        return np.vstack((np.ones(factors.shape[1]), factors, factors * factors))

    def factors(self, states: Floats) -> Floats:
        return self._scale(self._as_vols(states))

    def deviations(self, factors: Floats) -> Floats:
        return np.maximum(self._weights @ self._basis(factors), self._least)


class _Rule(NamedTuple):
    scale: _Scale
    weights: Floats
    """[policy, fit, basis function]: the gain from holding on."""


class _Date(NamedTuple):
    """What the paths show on one date. Amounts are in today's money."""

    place: int
    rows: Integers
    """The paths on which exercise may be right. The next three have a column for each of these."""
    gains: Floats
    """Of exercise, over a noisy but unbiased value of the European option."""
    measures: Floats
    """The distance from the strike, the root of a rough value of the opposite option, and the deviation."""
    factors: Floats


class Outcome(NamedTuple):
    premiums: Floats
    """[policy, path]: what early exercise after today adds, for the policy and for a poorer one."""
    european: Floats
    """The hedged payoff of the European option."""


def _basis(measures: Floats, factors: Floats) -> Floats:
    x, r, d = measures
    square = r * r
    rows = [np.ones(x.size), x, r, square, x * x, square * r, x * r, square * square]
    if len(factors):
        rows += [d * r, d * square, d * d, d * x, d * d * d, d * x * x, d * d * x, x * x * x]
    for factor in factors:
        rows += [factor, factor * r, factor * x] if len(factors) > 1 else [factor, factor * factor * r]
    return np.array(rows)


class Policy:
    """It is fitted on one track, and may then be followed on others that have the same dates.

    A poorer policy is fitted beside it, on a third of the paths and without two of the higher powers.
    """

    def __init__(self, model: Model, carry: Carry, claim: Claim, track: Track) -> None:
        self._claim, self._is_signed, self._is_martingale = claim, model.is_signed, is_martingale(model)
        growth, self._discounts = carry.growth(track.times)
        self._spot_shares, self._forward = growth / growth[-1], carry.forward(claim.expiry)
        is_cum = claim.is_always_exercisable and claim.kind.sign > 0.0  # it is exercised before it goes ex
        self._owed = carry.owed(track.times - SAME_TIME * (1.0 if is_cum else -1.0), claim.expiry)
        squares = np.square(np.diff(track.levels[:, :_SAMPLE], axis=0))
        ahead = np.sqrt((squares if model.is_signed else squares.clip(0.0, 1.0))[::-1].cumsum(axis=0)[::-1])
        self._outlooks = [
            _Outlook(states[:, :_SAMPLE], each) for states, each in zip(track.states, ahead, strict=False)
        ]
        self._rules: dict[int, _Rule] = {}
        # The dates that pay a call the most before each dividend, and a put the most after it.
        self._best_dates = np.flatnonzero(np.abs(np.diff(self._owed / growth)) > 1e-8 * self._owed[0]) + (
            claim.kind.sign < 0.0
        )
        premiums, european = self._at_expiry(track, 0.0), np.zeros(track.levels.shape[1])
        for date in self._dates(track, self.views(track), 0.0, european):
            if date.rows.size >= _FEWEST_PATHS:
                self._fit(date, premiums)

    def views(self, track: Track) -> list[tuple[Floats, Floats]]:
        """For each date, the factors and the deviation ahead. They do not depend on the starting level."""
        factors = [each.factors(states) for each, states in zip(self._outlooks, track.states, strict=False)]
        return [(own, each.deviations(own)) for each, own in zip(self._outlooks, factors, strict=True)]

    def _forwards(self, levels: Floats) -> Floats:
        return self._forward + levels if self._is_signed else self._forward * np.exp(levels)

    def _paid(self, place: int, forwards: Floats) -> Floats:
        """By exercise on this date, in today's money. It is negative out of the money."""
        spots = self._spot_shares[place] * forwards + self._owed[place]
        return np.asarray((self._claim.kind.sign * self._discounts[place]) * (spots - self._claim.strike))

    def _at_expiry(self, track: Track, start: float) -> Floats:
        """[policy, path]: what exercise adds just before a dividend that goes ex on the last day."""
        premiums = np.zeros((2, track.levels.shape[1]))
        if owed := self._owed[-1]:
            spots, payoff = self._forwards(track.levels[-1] + start), self._claim.payoff
            premiums += self._discounts[-1] * (payoff(spots + owed) - payoff(spots))
        return premiums

    def _dates(
        self, track: Track, views: list[tuple[Floats, Floats]], start: float, european: Floats
    ) -> Iterator[_Date]:
        """From the last date before the expiry back to the first after today. `european` is filled in."""
        strike, sign, last = self._claim.strike, self._claim.kind.sign, self._discounts[-1]
        if self._is_signed:
            centre = strike - self._forward
        else:
            centre = float(np.log(max(strike / self._forward, 1e-20)))

        later = self._forwards(track.levels[-1] + start)
        european[:] = last * self._claim.payoff(later)
        for place in range(track.times.size - 2, -1, -1):
            forwards, (factors, deviations) = self._forwards(track.levels[place] + start), views[place]
            distances = sign * (track.levels[place] + (start - centre))
            paid = self._paid(place, forwards)
            least = 0.0 * paid
            if self._is_martingale:
                # The tanh is close to the normal distribution function, and faster.
                european -= (
                    (0.5 * sign * last) * (1.0 + np.tanh(0.85 * distances / deviations)) * (later - forwards)
                )
                least = np.maximum(sign * last * (forwards - strike), 0.0)
                for best in self._best_dates[self._best_dates > place][:1].tolist():
                    least = np.maximum(least, self._paid(best, forwards))
            later, rows = forwards, np.flatnonzero(paid > least)
            if place and rows.size:
                distances, deviations = distances[rows], deviations[rows]
                opposite = bachelier_time_value(distances, np.zeros(rows.size), _WIDENING * deviations)
                measures = np.array([distances, np.sqrt(opposite + np.maximum(-distances, 0.0)), deviations])
                yield _Date(place, rows, paid[rows] - european[rows], measures, factors[:, rows])

    def _fit(self, date: _Date, premiums: Floats) -> None:
        scale, opposite = _Scale.of(date.measures), np.square(date.measures[1])
        basis, targets = _basis(scale(date.measures), date.factors), premiums[:, date.rows] - date.gains
        # Where the opposite option is dear, the noise is great and nobody would exercise.
        emphasis = (opposite + 0.3 * opposite.mean() + 1e-100) ** -1.0
        weights, few = np.zeros((2, 2, len(basis))), date.rows.size // _POOR_SHARE
        kept = np.delete(np.arange(len(basis)), [7, *([9] if len(date.factors) else [])])
        weights[0] = _near_boundary(basis, targets[0], emphasis)
        weights[1][:, kept] = _near_boundary(basis[kept, :few], targets[1, :few], emphasis[:few])
        self._rules[date.place] = _Rule(scale, weights)
        self._exercise(date, weights @ basis, premiums)

    @staticmethod
    def _exercise(date: _Date, holding: Floats, premiums: Floats) -> None:
        for own, gain in zip(premiums, holding, strict=True):
            now = np.flatnonzero((gain[0] < 0.0) & (gain[1] < 0.0))
            own[date.rows[now]] = date.gains[now]

    def follow(self, track: Track, views: list[tuple[Floats, Floats]], start: float) -> Outcome:
        """On paths whose levels are all raised by `start`."""
        found = Outcome(self._at_expiry(track, start), np.zeros(track.levels.shape[1]))
        for date in self._dates(track, views, start, found.european):
            if rule := self._rules.get(date.place):
                holding = rule.weights @ _basis(rule.scale(date.measures), date.factors)
                self._exercise(date, holding, found.premiums)
        return found
