"""What early exercise adds to the European price, in several markets that share their random numbers."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from svpricer.contracts.european import European
from svpricer.contracts.offers import Claim
from svpricer.engines.european.methods import value
from svpricer.engines.lapse import lapsed
from svpricer.engines.pricer import deviation_of
from svpricer.engines.regression.policy import Policy
from svpricer.engines.regression.tracks import Track, Tracks
from svpricer.engines.simulation.means import summed_blocks
from svpricer.engines.simulation.sampling import DEFAULT_PATHS, Sampling
from svpricer.engines.simulation.schemes import is_martingale
from svpricer.engines.simulation.watching import SAME_TIME
from svpricer.engines.vol_shift import Case
from svpricer.market.carry import Carry
from svpricer.market.options import Options
from svpricer.numerics.arrays import Floats
from svpricer.numerics.threads import threaded_map

_FITTING_PATHS, _FEWEST_FITTING, _MOST_FITTING = 49_152, 16_384, 2**23  # the last is paths times dates
_SCATTER = 0.35  # deviations beyond the spots, over which the fitting paths start
_LEFT_BY_DATES = 0.3  # the share of the extrapolation that may be wrong
_LEFT_BY_POLICY = 0.7  # the policy's loss, as a share of its lead over the poorer one
# Both policies lose what their basis cannot express. Against the grid under Heston, that was about this
# share of the geometric mean of the premium and the deviation, for premiums up to this share of a deviation.
_LEFT_BY_BASIS, _LARGE_PREMIUM = 0.0025, 0.03
_UNSEEN_PATHS = 2.0
# The columns that are kept for each spot.
_PREMIUM, _CONTROL, _DATES, _LEAD, _FIRST_SLOPE, _LATER_SLOPE = np.eye(6)


def european_of(claim: Claim) -> European:
    return European(claim.strike, claim.expiry, claim.kind)


def is_european(case: Case, carry: Carry, claim: Claim) -> bool:
    """Whether holding on never loses: neither the strike nor the underlying is better had early."""
    if claim.expiry - case.time <= SAME_TIME:
        return True
    if claim.kind.sign > 0.0 and (carry.ex_dates(claim.expiry) > case.time).any():
        return False
    growth, discounts = carry.growth(np.linspace(0.0, claim.expiry - case.time, 513), case.rate)
    strike, unit = (claim.kind.sign * np.diff(np.log(each)) for each in (discounts, growth * discounts))
    is_unit_kept = np.abs(unit).max() < 1e-14 if case.model.is_signed else unit.min() > -1e-14
    return bool(is_martingale(case.model) and is_unit_kept and strike.max() < 1e-14)


class Market:
    """A claim in one case, with the policies for it."""

    def __init__(self, case: Case, carry: Carry, claim: Claim, count: int, sampling: Sampling) -> None:
        later, self._model, self._count, self._sampling = (
            lapsed(claim, carry, case),
            case.model,
            count,
            sampling,
        )
        self.claim, self.spots, self.exercised = later.claim, later.spots, later.exercised
        self.is_european = is_european(case, carry, claim)
        self._carry = later.carry._replace(spot=float(self.spots[0]))
        expiry = np.full(self.spots.size, self.claim.expiry)
        forwards, discounts = self._carry.at(expiry, self.spots)
        ones = np.ones(expiry.size)
        options = Options(forwards, discounts, claim.strike * ones, expiry, claim.kind.sign * ones)
        found = value(case.model, options)
        self.european, self.is_doubtful = options.price(found.time_value), found.doubtful(options)
        self.european_error = np.nan_to_num(found.discounted_error(options))
        self._forward = float(forwards[0])
        self._starts = forwards - forwards[0] if case.model.is_signed else np.log(forwards / forwards[0])

    @cached_property
    def deviation(self) -> float:
        """Of the level at the expiry."""
        if self._model.is_signed:
            return float(self._model.rough_deviation(np.array(self._forward), np.array(self.claim.expiry)))
        return min(deviation_of(self._model, self._carry, self.claim.expiry), 1.0)

    @property
    def rare_payoff(self) -> float:
        return self.deviation * (1.0 if self._model.is_signed else self._forward)

    @np.errstate(all="ignore")
    def fit(self) -> None:
        """On paths of their own. They start far apart, so that the policy is right at every spot."""
        if self.is_european:
            return
        self._tracks = Tracks(
            self._model, self._forward, self.claim, self._count, self._carry.ex_dates(self.claim.expiry)
        )
        wanted = max(_FITTING_PATHS * self._sampling.paths // DEFAULT_PATHS, _FEWEST_FITTING)
        pairs = min(wanted, _MOST_FITTING // self._tracks.times[0].size) // 2
        random = np.random.Generator(np.random.SFC64([self._sampling.seed, 0, 1]))
        margin = _SCATTER * self.deviation
        low, high = min(self._starts.min(), -margin), max(self._starts.max(), margin)
        tracks = self._tracks(random, np.tile(random.uniform(low, high, pairs), 2))
        self._policies = [Policy(self._model, self._carry, self.claim, track) for track in tracks]

    def _slopes(self, track: Track, premiums: Floats) -> list[Floats]:
        """Their means are the premium's regression on the spot's move up to the first date, and the third."""
        levels = track.levels[[1, min(3, track.times.size - 1)]] - track.levels[0]
        driven = self._carry.escrowed(self.claim.expiry)
        moves = driven * (levels / self._forward if self._model.is_signed else np.expm1(levels))
        return [(premiums - premiums.mean()) * move / (np.mean(move * move) + 1e-300) for move in moves]

    def columns(self, seed: int, size: int) -> Floats:
        """[spot, column, path]."""
        found = np.zeros((self.spots.size, _PREMIUM.size, size))
        for at, start in enumerate(() if self.is_european else self._starts.tolist()):
            own = start if self._model.depends_on_level else 0.0
            if own or not at:
                tracks = self._tracks(np.random.Generator(np.random.SFC64(seed)), np.full(size, own))
                views = [policy.views(track) for policy, track in zip(self._policies, tracks, strict=True)]
            fine, coarse = (
                policy.follow(track, view, start - own)
                for policy, track, view in zip(self._policies, tracks, views, strict=True)
            )
            weight = 1.0 / (self._tracks.ratio - 1.0)
            dates = weight * (fine.premiums[0] - coarse.premiums[0])
            found[at] = [
                fine.premiums[0] + dates,
                fine.european + weight * (fine.european - coarse.european) - self.european[at],
                dates,
                fine.premiums[0] - fine.premiums[1],
                *self._slopes(tracks[0], fine.premiums[0]),
            ]
        return found


class Estimate(NamedTuple):
    value: float
    error: float


class Worth(NamedTuple):
    """The whole value at one spot."""

    value: float
    error: float
    is_exercised: bool
    is_doubtful: bool
    """Whether the European price is."""


class Premiums:
    """Of holding on today, at every spot of every market in turn. Any weighted sum of them has its error."""

    def __init__(self, markets: Sequence[Market], sampling: Sampling) -> None:
        self._places = [(market, at) for market in markets for at in range(market.spots.size)]
        self.size = len(self._places)
        threaded_map(Market.fit, markets)

        def run(random: np.random.Generator, size: int) -> Floats:
            seed = int(random.integers(2**62))
            columns = np.concatenate([market.columns(seed, size) for market in markets])
            pairs = np.vstack((np.ones(size // 2), columns.reshape(-1, 2, size // 2).mean(axis=1)))
            return pairs @ pairs.T

        sums = summed_blocks(run, sampling)
        self._pairs, self._means = sums[0, 0], sums[0, 1:] / sums[0, 0]
        self._covariances = sums[1:, 1:] / self._pairs - np.outer(self._means, self._means)

    def _mean(self, weights: Floats, column: Floats) -> Estimate:
        row = np.kron(weights, column)
        return Estimate(
            float(row @ self._means), math.sqrt(max(row @ self._covariances @ row, 0.0) / (self._pairs - 2.0))
        )

    def sum(self, weights: Floats) -> Estimate:
        """The error has the noise, and what the steps, the extrapolation and the policy may leave."""
        y, x = np.kron(weights, _PREMIUM), np.kron(weights, _CONTROL)
        spread = x @ self._covariances @ x + 1e-18 * (weights @ weights) + 1e-300
        slope = float(x @ self._covariances @ y / spread)
        mean, noise = self._mean(weights, _PREMIUM - slope * _CONTROL)
        dates, lead = self._mean(weights, _DATES).value, self._mean(weights, _LEAD)
        miss = self._mean(weights, _CONTROL)  # it is the steps' bias, where it stands out from the noise
        rare = np.abs(weights) @ [0.0 if each.is_european else each.rare_payoff for each, _ in self._places]
        return Estimate(
            mean,
            math.hypot(
                noise,
                slope * max(abs(miss.value) - 2.0 * miss.error, 0.0),
                _UNSEEN_PATHS * rare / (2.0 * self._pairs),
                _LEFT_BY_DATES * abs(dates) + _LEFT_BY_POLICY * math.hypot(*lead),
            ),
        )

    def hedge(self, place: int) -> Estimate:
        """The premium's part of the minimum-variance delta, for a model without memory."""
        weights = np.eye(self.size)[place]
        (first, noise), (later, _) = (self._mean(weights, each) for each in (_FIRST_SLOPE, _LATER_SLOPE))
        return Estimate(first, math.hypot(noise, later - first))

    def worth(self, place: int) -> Worth:
        (market, at), weights = self._places[place], np.eye(self.size)[place]
        (premium, error), paid = self.sum(weights), float(market.exercised[at])
        held = float(market.european[at] + np.maximum(premium, 0.0))
        if premium > 0.0:
            size = market.rare_payoff
            error = math.hypot(error, _LEFT_BY_BASIS * math.sqrt(size * min(premium, _LARGE_PREMIUM * size)))
        error, is_doubtful = math.hypot(error, market.european_error[at]), bool(market.is_doubtful[at])
        # Where exercise is right, waiting for the first date loses, and the extrapolation gives that back.
        waiting = held - self._mean(weights, _DATES).value
        is_no_better = held < paid or (waiting < paid and held - error < paid)
        if not market.is_european and is_no_better and paid > market.european[at]:
            return Worth(paid, error, True, is_doubtful)
        return Worth(max(held, paid), error, False, is_doubtful)
