"""What every engine is asked, and what it returns."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from svpricer.market.options import Options
from svpricer.models.base import Model
from svpricer.numerics.arrays import Flags, Floats


class Tolerance(NamedTuple):
    absolute: float
    """As a share of the forward."""
    relative: float
    """As a share of the out-of-the-money price."""


FULL_ACCURACY = Tolerance(absolute=2e-11, relative=1e-6)
FITTING = FULL_ACCURACY._replace(absolute=2.5e-11)
"""For the last steps of a calibration: the same, but a simulation keeps to one set of paths."""
ROUGH = Tolerance(absolute=1e-7, relative=1e-3)
"""For a search, and for the Jacobian of a costly model."""
SKETCH = Tolerance(absolute=1e-5, relative=1e-2)
"""For a search with the methods "pde" and "recursion", which then solve once on a coarse grid, unchecked."""
FEW_PATHS = Tolerance(absolute=1e-6, relative=1e-2)
"""For the first stage of a search on simulated prices."""


class Nearby(NamedTuple):
    model: Model
    stretch: float = 0.0
    """A relative change in the time to expiry."""
    growth: float = 0.0
    """A relative change in the forward, for a model that `depends_on_level`."""


class Request(NamedTuple):
    """What is wanted beside the prices."""

    nearby: Sequence[Nearby] = ()
    slopes: bool = False
    tolerance: Tolerance = FULL_ACCURACY
    strictly_linear: bool = False
    """The nearby models are far away, so only the first-order part of each change will do."""


PRICES = Request()


class Valuation(NamedTuple):
    time_value: Floats
    """The undiscounted price of the out-of-the-money option at each strike."""
    error: Floats | None = None
    """An estimate of its error; None if every price met the tolerance asked for."""
    changes: Floats | None = None
    """[variant, option]: the first-order change in time value towards each nearby model."""
    slopes: Floats | None = None
    """F dV/dF and F^2 d2V/dF2 of the time value V, where they were asked for, as if V scaled with F and K.

    That is, V - K dV/dK and K^2 d2V/dK2; or for a model that `is_signed`, -dV/dK and d2V/dK2.
    """
    reason: str = ""
    """Why a price may be in doubt, if there is more to say than that it missed the tolerance."""
    refuses: bool = False
    """A price in doubt is no price at all."""
    allowed: Floats | float | None = None
    """The error that is within this engine's tolerance, if that is not FULL_ACCURACY."""
    vol_tolerance: float = 0.0
    """The error in an implied vol that goes with `allowed`."""

    def discounted_error(self, options: Options) -> Floats:
        return options.discount * (
            FULL_ACCURACY.absolute * np.abs(options.forward) if self.error is None else self.error
        )

    def doubtful(self, options: Options) -> Flags:
        """Which prices may be further from the truth than the stated share of the forward."""
        if self.error is None:
            return np.zeros(self.time_value.size, bool)
        return ~(
            self.error
            <= (FULL_ACCURACY.absolute * np.abs(options.forward) if self.allowed is None else self.allowed)
        )
