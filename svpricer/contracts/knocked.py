"""What contracts with barriers share: each gives its claim, and its payoff on a path follows from that."""

from typing import TYPE_CHECKING, Any

import numpy as np

from svpricer.contracts import terms
from svpricer.contracts.base import Contract
from svpricer.contracts.offers import Claim, Corridor, Knock
from svpricer.contracts.path import Path
from svpricer.contracts.terms import Dates, term, times_of
from svpricer.numerics.arrays import NON_NEGATIVE, Floats

_MOST_CLAIM_DATES = 64  # with more, paths are quicker than the grid
WATCHED = "The dates on which it is watched, a period or a count; left out, all the time"


def rebate_term() -> Any:
    return term("Paid when knocked out, or at expiry if never knocked in", NON_NEGATIVE, default=0.0)


def was_hit_term() -> Any:
    return term("Whether the barrier was hit before today", terms.yes_or_no, default=False)


class Knocked(Contract):
    """A subclass has the terms `fixings` and `was_hit`, and gives `barriers` and `unbarred`."""

    if TYPE_CHECKING:

        @property
        def fixings(self) -> Dates | None: ...

        @property
        def was_hit(self) -> bool: ...

    def barriers(self) -> Knock:
        """As they stood when it was traded."""
        raise NotImplementedError

    def unbarred(self) -> Claim:
        """What it pays at expiry if the barriers let it."""
        raise NotImplementedError

    def after_passing(self, values: dict[str, Any], passed: dict[str, int]) -> dict[str, Any]:
        return values  # `was_hit` says all that matters of the dates that have passed

    @property
    def _knock(self) -> Knock:
        """After a hit, any rebate has been paid already."""
        if self.was_hit:
            return self.barriers().once_hit()._replace(rebate=0.0)
        return self.barriers()._replace(sees_today=not isinstance(self.fixings, tuple) or 0.0 in self.fixings)

    def claim(self) -> Claim | None:
        if self.fixings is None or self.was_hit:
            return self.unbarred()._replace(knock=self._knock)
        dates = tuple(time for time in times_of(self.fixings, self.expiry).tolist() if time > 0.0)
        if not 0 < len(dates) <= _MOST_CLAIM_DATES:
            return None
        return self.unbarred()._replace(knock=self._knock._replace(dates=dates))

    def corridor(self) -> Corridor | None:
        if self.fixings is not None or self.was_hit:
            return None
        return Corridor(self._knock.low, self._knock.high)

    def dates(self) -> Floats:
        watched = times_of(self.fixings or 1, self.expiry)
        return watched if watched[-1] == self.expiry else np.r_[watched, self.expiry]

    def _on_fixings(self, path: Path, count: int) -> tuple[Floats, Floats]:
        """The chance of surviving, and the value of 1 that is paid at the first hit."""
        knock = self._knock
        alive = np.full(path.spots.shape[1], float(not knock.is_hit_today(path.start)))
        paid = 1.0 - alive
        for date in range(count):
            for side, level in knock.levels.items():
                ended = alive * (path.above if side > 0.0 else path.below)(date, level)
                alive -= ended
                if knock.rebate:
                    paid += path.discounts[date] * ended
        return alive, paid

    def pay(self, path: Path) -> Floats:
        knock, alive, paid = self._knock, path.survival, path.touch_value
        if self.was_hit:
            alive, paid = 0.0, 0.0
        elif self.fixings is not None:
            alive, paid = self._on_fixings(path, times_of(self.fixings, self.expiry).size)
        payoff = path.discounts[-1] * self.unbarred().payoff(path.spots[-1])
        if knock.knocks_in:
            return (1.0 - alive) * payoff + alive * path.discounts[-1] * knock.rebate
        return alive * payoff + paid * knock.rebate

    def largest_step(self) -> float:
        knock = self.barriers()
        return max(knock.rebate, float(self.unbarred().payoff(np.array([*knock.levels.values()])).max()))

    def settled(self, spot: float) -> float | None:
        return self._knock.rebate if self._knock.is_hit_today(spot) and not self._knock.knocks_in else None
