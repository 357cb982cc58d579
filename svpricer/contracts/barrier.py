"""Options that a barrier knocks in or out."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from svpricer.contracts import terms
from svpricer.contracts.base import Option, kind_term
from svpricer.contracts.kinds import BarrierType, Kind
from svpricer.contracts.offers import Claim, Corridor, Knock
from svpricer.contracts.path import Path
from svpricer.contracts.terms import Dates, term, times_of
from svpricer.numerics.arrays import NON_NEGATIVE, POSITIVE, Floats


@dataclass(frozen=True)
class Barrier(Option):
    """A call or put with one barrier, which a spot at or past it has hit, today's included.

    A knock-out pays its rebate when it is hit, and a knock-in that is never hit pays it at expiry.
    """

    name = "barrier"
    title = "Call or put that a barrier knocks in or out"

    kind: Kind = kind_term()
    barrier: float = term("The level of the spot that knocks it in or out", POSITIVE, example=85.0)
    barrier_type: BarrierType = term(", ".join(BarrierType), BarrierType, example="down_out")
    rebate: float = term("Paid when knocked out, or at expiry if never knocked in", NON_NEGATIVE, default=0.0)
    fixings: Dates | None = term(
        "The dates on which it is watched, a period or a count; left out, all the time",
        terms.dates,
        default=None,
    )
    was_hit: bool = term("Whether the barrier was hit before today", terms.yes_or_no, default=False)

    def after_passing(self, values: dict[str, Any], passed: dict[str, int]) -> dict[str, Any]:
        return values  # `was_hit` says all that matters of the dates that have passed

    @property
    def _knock(self) -> Knock:
        if self.was_hit:  # any spot is past it, and a rebate has been paid already
            return Knock(1e-200 if self.barrier_type.is_up else 1e200, self.barrier_type)
        return Knock(self.barrier, self.barrier_type, self.rebate)

    def claim(self) -> Claim | None:
        is_watched = self.fixings is None or self.was_hit
        return Claim(self.strike, self.expiry, self.kind, knock=self._knock) if is_watched else None

    def corridor(self) -> Corridor | None:
        if self.fixings is not None or self.was_hit:
            return None
        return Corridor(high=self.barrier) if self.barrier_type.is_up else Corridor(low=self.barrier)

    def dates(self) -> Floats:
        watched = times_of(self.fixings or 1, self.expiry)
        return watched if watched[-1] == self.expiry else np.r_[watched, self.expiry]

    def _on_fixings(self, path: Path, count: int) -> tuple[Floats, Floats]:
        """The chance of surviving, and the value of 1 that is paid at the first hit."""
        alive = np.full(path.spots.shape[1], float(not self._knock.is_hit(path.start)))
        paid, is_hit = 1.0 - alive, path.above if self.barrier_type.is_up else path.below
        for date in range(count):
            ended = alive * is_hit(date, self.barrier)
            alive -= ended
            if self.rebate:
                paid += path.discounts[date] * ended
        return alive, paid

    def pay(self, path: Path) -> Floats:
        alive, paid = path.survival, path.touch_value
        if self.was_hit:
            alive, paid = 0.0, 0.0
        elif self.fixings is not None:
            alive, paid = self._on_fixings(path, times_of(self.fixings, self.expiry).size)
        payoff = path.discounts[-1] * self.gain(self.kind, path.spots[-1])
        if self.barrier_type.knocks_in:
            return (1.0 - alive) * payoff + alive * path.discounts[-1] * self.rebate
        return alive * payoff + paid * self.rebate

    def largest_step(self) -> float:
        return max(self.rebate, self.kind.sign * (self.barrier - self.strike))

    def settled(self, spot: float) -> float | None:
        return self._knock.rebate if self._knock.is_hit(spot) and not self.barrier_type.knocks_in else None
