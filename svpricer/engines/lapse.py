"""What happens to a claim on set dates, and what is left of it once time has passed in a scenario."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from svpricer.contracts.offers import SAME_TIME, Claim
from svpricer.engines.vol_shift import Case
from svpricer.market.carry import Carry
from svpricer.numerics.arrays import Floats


def event_times(claim: Claim, carry: Carry, others: ArrayLike = ()) -> Floats:
    """The distinct ex-dates, dates of its own and `others` after today, up to the expiry."""
    times = np.sort(np.r_[carry.ex_dates(claim.expiry), claim.dates, others])
    return times[(np.diff(times, append=np.inf) > SAME_TIME) & (times > SAME_TIME)]


def may_exercise_now(claim: Claim) -> bool:
    return claim.is_american and min(claim.exercise_dates, default=0.0) <= SAME_TIME


def exercise_value(claim: Claim, spots: Floats) -> Floats:
    """What the holder can have today, or 0."""
    return claim.payoff(spots) * may_exercise_now(claim)


class Lapsed(NamedTuple):
    """A claim and its market at the end of a scenario."""

    claim: Claim
    carry: Carry
    spots: Floats
    """The scenario's, less the dividends that have gone ex."""
    exercised: Floats
    """The most that exercise has offered up to now, or 0."""


def lapsed(claim: Claim, carry: Carry, case: Case) -> Lapsed:
    """The spot makes its move at once, and then changes only as it goes ex."""
    time = min(case.time, claim.expiry)

    def gone_by(date: float) -> float:
        return sum(amount for when, amount in carry.moved(elapsed=date).dividends if not when)

    chances = [date for date in claim.exercise_dates if date <= time + SAME_TIME]
    exercised = np.zeros(case.spots.size)
    for gone in set(map(gone_by, (0.0, time) if claim.is_always_exercisable else chances)):
        exercised = np.maximum(exercised, claim.payoff(case.spots - gone))
    left, moved = claim.later(time), carry.moved(carry.spot - gone_by(time), case.rate, time)
    if claim.exercise_dates:
        left = left._replace(exercise_dates=left.exercise_dates[len(chances) :] or (left.expiry,))
    moved = moved._replace(dividends=tuple(each for each in moved.dividends if each[0]))
    return Lapsed(left, moved, case.spots - gone_by(time), exercised)
