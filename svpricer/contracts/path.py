"""Simulated paths as a contract sees them."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from svpricer.errors import InputError
from svpricer.numerics.arrays import Flags, Floats
from svpricer.numerics.blur import blurred_step


def reaches(spots: Floats | float, level: Floats | float, side: float) -> Flags:
    """Whether a spot is at or past a level on this side; to rounding, since 100 x 1.1 is not quite 110."""
    edge = level - side * 1e-13 * np.abs(level)
    return np.asarray(spots > edge if side > 0.0 else spots < edge)


@dataclass(frozen=True)
class Path:
    """A block of paths, on the dates that the contract asked for.

    A date that has passed in a scenario holds the scenario's spot, with the discount 1.
    """

    spots: Floats
    """It has a row for each date and a column for each path."""
    forwards: Floats
    """The mean spot on each date."""
    discounts: Floats
    """Today's value of 1 that is paid on each date."""
    start: float
    """Today's spot. It is held in Greeks and scenarios, so that a level that was set from it stays."""
    blurs: Floats
    """For each date, the share of a level over which `above` and `below` blur their step; 0 for a price."""
    survival: Floats | float = 1.0
    """For each path, the chance that it stayed inside the contract's corridor."""
    touch_value: Floats | float = 0.0
    """For each path, today's value of 1 that is paid when it first leaves the corridor."""
    extreme: Floats | float = np.nan
    """For each path, the highest or lowest spot, if the contract watches that."""
    variance: Floats | float = np.nan
    """For each path, the quadratic variation of ln S from today, if the contract pays on that."""
    growth: Floats | None = None
    """As `spots`: the forward to the expiry over today's. It may be None, as where that has a drift."""
    deviations_left: Floats = field(default_factory=lambda: np.zeros(0))
    """For each date, roughly the deviation of the return from the date before it up to the expiry."""

    @cached_property
    def returns(self) -> Floats | None:
        """Those of `growth` up to each date, whose mean is 0 whatever came before."""
        if self.growth is None:
            return None
        found = np.empty_like(self.growth)
        found[0] = self.growth[0]
        np.divide(self.growth[1:], self.growth[:-1], out=found[1:])
        return np.subtract(found, 1.0, out=found)

    @property
    def positive_start(self) -> float:
        """`start`, for a payoff that divides by it."""
        if not self.start > 0.0:
            raise InputError(
                f"spot is {self.start:g}, but this contract pays on shares of it, so it must be above 0."
            )
        return self.start

    @property
    def last_surprise(self) -> Floats:
        return self.spots[-1] - self.forwards[-1]

    @property
    def surprises(self) -> Floats:
        """The spots less their means."""
        return self.spots - self.forwards[:, None]

    def above(self, date: int, level: Floats | float) -> Floats:
        """It is 1 on the paths that are at or above `level` on this date, and 0 on the others.

        For Greeks and scenarios the step is blurred, and may stray a little past 0 and 1. So multiply by it,
        and do not compare it. A plain comparison of the spots gives right Greeks too, but with more noise.
        """
        return self._step(date, level, 1.0)

    def below(self, date: int, level: Floats | float) -> Floats:
        """As `above`, for the paths that are at or below `level`."""
        return self._step(date, level, -1.0)

    def _step(self, date: int, level: Floats | float, side: float) -> Floats:
        if not (blur := self.blurs[date]):
            return reaches(self.spots[date], level, side).astype(float)
        if np.ndim(level):
            return blurred_step((self.spots[date] - level) / (np.abs(level) + 1e-300), 0.0, side * blur)
        return blurred_step(self.spots[date], float(level), side * (blur * abs(float(level)) + 1e-300))
