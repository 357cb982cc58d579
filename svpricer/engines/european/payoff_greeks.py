"""The Greeks of any payoff, as sums over its calls and puts."""

from collections.abc import Sequence

import numpy as np

from svpricer.engines.european.payoff_prices import price_payoffs
from svpricer.engines.european.payoffs import Legs, is_digital, split_into_legs
from svpricer.engines.european.vanilla_greeks import Level, VanillaGreeks
from svpricer.market.options import Options
from svpricer.models.base import Model
from svpricer.numerics.arrays import Flags, Floats

GREEKS = ("delta", "gamma", "vega", "vanna", "volga", "theta", "rho", "min_variance_delta")
NEARLY_NO_SPOT = 1e-100
"""Stands for a spot of 0, since the forward over the spot is needed."""
_DIGITAL_STEP, _SMALLEST_DIGITAL_STEP = 0.004, 1e-7
_DIGITAL_TOLERANCE = 1e-6


def legs_of(model: Model, options: Options, upper: Floats | float) -> Legs:
    """A digital's strikes are set a small share of a standard deviation apart."""
    if not is_digital(options).any():
        return split_into_legs(options, upper)
    forward, _, strike, expiry, _ = options
    deviation = model.rough_deviation(forward, expiry)
    if model.is_signed:
        return split_into_legs(options, upper, np.maximum(_DIGITAL_STEP * deviation, 1e-9), -np.inf)
    share = np.maximum(_DIGITAL_STEP * np.minimum(deviation / forward, 0.5), _SMALLEST_DIGITAL_STEP)
    return split_into_legs(options, upper, np.maximum(share * strike, 1e-12 * forward))


class CompoundGreeks:
    """As `VanillaGreeks`, for payoffs of which some are digitals or spreads."""

    def __init__(
        self, model: Model, options: Options, upper: Level, market: Sequence[Level], method: str | None
    ) -> None:
        self.model, self.options = model, options
        self._legs = legs_of(model, options, upper)
        spot, rate, div_yield = (
            np.broadcast_to(level, options.sign.size)[self._legs.owner] for level in market
        )
        self._vanilla = VanillaGreeks(model, self._legs.options, spot, rate, div_yield, method)
        self._digital = is_digital(options)
        self._settled = self._digital & (options.expiry == 0.0)
        # A digital's exact price shows whether its legs resolve the distribution at the strike.
        self._prices, self._is_coarse = (
            self._legs.total(self._vanilla.price),
            np.zeros(options.sign.size, bool),
        )
        exact, unsure = price_payoffs(model, options.subset(self._digital), np.nan, method)
        self._is_coarse[self._digital] = unsure | (
            np.abs(self._prices[self._digital] - exact) > _DIGITAL_TOLERANCE
        )
        self._prices[self._digital] = exact

    def _summed(self, values: Floats) -> Floats:
        return np.where(self._settled, 0.0, self._legs.total(values))

    def greek(self, name: str) -> Floats:
        return self._prices if name == "price" else self._summed(self._vanilla.greek(name))

    def sensitivity(self, name: str) -> Floats:
        return self._summed(self._vanilla.sensitivity(name))

    @property
    def doubtful(self) -> Flags:
        return self._legs.any(self._vanilla.doubtful) | (self._is_coarse & ~self._settled)


PayoffGreeks = VanillaGreeks | CompoundGreeks


def payoff_greeks(
    model: Model,
    options: Options,
    upper: Level,
    spot: Level,
    rate: Level,
    div_yield: Level,
    method: str | None = None,
) -> PayoffGreeks:
    """Flat arrays, one element per payoff. `rate` and `div_yield` are instantaneous at each expiry."""
    if np.count_nonzero(options.sign * options.sign != 1.0):
        return CompoundGreeks(model, options, upper, (spot, rate, div_yield), method)
    return VanillaGreeks(model, options, spot, rate, div_yield, method)
