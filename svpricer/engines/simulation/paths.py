"""A block of simulated paths."""

import math

import numpy as np

from svpricer.numerics.arrays import Floats, Integers

_FEWEST_STEPS, _STEPS_PER_YEAR, _STEPS_PER_TURN, MOST_STEPS = 16, 24, 6, 5000


class Paths:
    """Given each path, ln(S_T / F) is normal with this variance, and E[S_T] is F exp(shift).

    For a model that `_is_signed`, S_T itself is normal with the mean F + shift. The second half of the paths
    have the opposite normal shocks to the first.
    """

    def __init__(
        self, random: np.random.Generator, size: int, forward: float, expiry: float, steps: int | None
    ) -> None:
        self.random, self.size, self.forward, self.expiry, self._steps = random, size, forward, expiry, steps
        self.shift, self.variance = np.zeros(size), np.zeros(size)
        self.times = np.array([0.0, expiry, expiry])
        """The start and the end of the stretch to simulate, whose length is `expiry`, and the end of all."""

    def state(self, start: float) -> Floats:
        """For a process to update in place."""
        return np.full(self.size, start)

    def wander(self, variance: Floats) -> None:
        """Note the variance of a continuous move that is made in `shift` itself."""

    def shocks(self) -> Floats:
        half = self.random.standard_normal(self.size // 2)
        return np.concatenate((half, -half))

    def steps(self, rate: float) -> tuple[int, float]:
        """How many steps, and how long each is, for a process that changes at this rate per year."""
        wanted = self.expiry * max(_STEPS_PER_YEAR, _STEPS_PER_TURN * rate)
        # A power of two, so that nearby models take the same steps and share their random numbers.
        count = self._steps or min(2 ** math.ceil(math.log2(max(0.93 * wanted, _FEWEST_STEPS))), MOST_STEPS)
        return count, self.expiry / count

    def jumps(self, mean_count: float) -> Integers:
        """How many fall on each path. By inversion, so that a nearby rate changes few of them."""
        from scipy.special import pdtr

        lowest = max(math.floor(mean_count - 10.0 * math.sqrt(mean_count)), 0)
        counts = np.arange(lowest, mean_count + 10.0 * math.sqrt(mean_count) + 20.0)
        return lowest + np.searchsorted(pdtr(counts, mean_count), self.random.random(self.size))

    def gammas(self, shape: Floats | float) -> Floats:
        """By inversion too; 0 where the shape is."""
        from scipy.special import gammaincinv

        chance = self.random.random(self.size)
        return np.where(np.greater(shape, 1e-300), gammaincinv(np.maximum(shape, 1e-300), chance), 0.0)

    def mix(self, rho: float, noise: Floats, variance: Floats, is_signed: bool = False) -> None:
        """Add a factor. The part of its price noise that the volatility explains moves the forward."""
        self.shift += rho * noise - (0.0 if is_signed else 0.5 * rho * rho * variance)
        self.variance += (1.0 - rho) * (1.0 + rho) * variance
