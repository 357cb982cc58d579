"""A block of simulated paths."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import numpy as np

from svpricer.engines.simulation.draws import Draws
from svpricer.numerics.arrays import Floats


class Paths:
    """Given each path, ln(S_T / F) is normal with this variance, and E[S_T] is F exp(shift).

    For a model that `is_signed`, S_T itself is normal with the mean F + shift. The paths move on one
    stretch of time after another, up to `expiry`, and each process keeps its state in between.
    """

    def __init__(self, draws: Draws, forward: float, expiry: float) -> None:
        self.draws, self.size, self.forward, self.expiry = draws, draws.size, forward, expiry
        self.shift, self.variance = np.zeros((2, draws.size))
        self._states: list[Floats] = []
        self.has_spread = False
        self.begin(0.0, expiry, 1)

    def begin(self, start: float, end: float, steps: int) -> None:
        """Set the stretch to simulate next."""
        self.start, self.end, self.span, self.step_count, self._asked = start, end, end - start, steps, 0

    @contextmanager
    def in_business_time(self, clock: Callable[[Floats], Floats]) -> Iterator[None]:
        """Meanwhile the stretch and the expiry are as this clock shows them."""
        true = self.start, self.end, self.expiry, self.span
        self.start, self.end, self.expiry = clock(np.array(true[:3])).tolist()
        self.span = max(self.end - self.start, 1e-300)
        yield
        self.start, self.end, self.expiry, self.span = true

    def state(self, start: float) -> Floats:
        """For a process to update in place. It starts from `start` on the first stretch."""
        if self._asked == len(self._states):
            self._states.append(np.full(self.size, float(start)))
        self._asked += 1
        return self._states[self._asked - 1]

    def states(self) -> Floats:
        """A copy of every process's state: [state, path]."""
        return np.array(self._states).reshape(-1, self.size)

    def steps(self, rate: float) -> tuple[Iterable[int], float]:
        """The steps of this stretch and their length, for a process that changes at this rate per year."""
        return self.draws.each_step(self.step_count), self.span / self.step_count

    def drift(self, move: Floats | float) -> None:
        """Add a move that is spread evenly over the stretch, unlike a jump."""
        self.shift += move

    def spread(self, variance: Floats) -> None:
        """Add a normal move of this variance that has no path between the stretch's ends, such as a jump."""
        self.variance += variance
        self.has_spread = True

    def wander(self, variance: Floats, slope: Floats | float = 0.0) -> None:
        """Note the variance of a continuous move that is made in `shift` itself.

        `slope` is how much that variance rises with ln S.
        """

    def mix(
        self, rho: float, noise: Floats, variance: Floats, eta: Floats | float, is_signed: bool = False
    ) -> None:
        """Add a factor whose variance v has the noise eta sqrt(v) dW.

        The part of its price noise that the volatility explains moves the forward (Romano and Touzi).
        """
        self.shift += rho * noise - (0.0 if is_signed else 0.5 * rho * rho * variance)
        self.variance += (1.0 - rho) * (1.0 + rho) * variance
