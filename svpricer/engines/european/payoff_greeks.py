"""The prices and Greeks of European payoffs, as sums over their legs."""

import numpy as np

from svpricer.engines.european.methods import value
from svpricer.engines.european.payoffs import Legs, digitals_as_spreads
from svpricer.engines.european.slopes import slopes_of
from svpricer.engines.european.valuation import Valuation
from svpricer.engines.european.vanilla_greeks import VanillaGreeks
from svpricer.engines.pricer import Figures
from svpricer.market.carry import Carry
from svpricer.market.options import Options
from svpricer.models.base import Model
from svpricer.models.local_vol import StochasticLocalVol
from svpricer.numerics.arrays import Flags, Floats

NEARLY_NO_SPOT = 1e-100
"""Stands for a spot of 0, since the forward over the spot is needed."""
_DIGITAL_TOLERANCE, _ROUNDING = 1e-6, 1e-10


def _digital_prices(model: Model, digitals: Options, method: str | None) -> Figures:
    """From the slope of a call. Its error is taken to be the call's, over a tenth of a deviation."""
    slopes = slopes_of(model, digitals, method)
    width = 0.1 * model.rough_deviation(digitals.forward, digitals.expiry)
    error = np.divide(slopes.valuation.discounted_error(digitals), width, out=0.0 * width, where=width > 0.0)
    return Figures(digitals.discount * slopes.probability(digitals), error, slopes.unsure(digitals))


def _with_digitals(model: Model, legs: Legs, plain: Figures, method: str | None) -> Figures:
    """Of every leg, given those of the calls and puts."""
    if not (rows := legs.is_digital).any():
        return plain
    found = Figures(np.empty(rows.size), np.empty(rows.size), np.empty(rows.size, bool))
    for whole, own, digital in zip(
        found, plain, _digital_prices(model, legs.options.subset(rows), method), strict=True
    ):
        whole[~rows], whole[rows] = own, digital
    return found


def _totals(legs: Legs, found: Figures) -> Figures:
    """A price that is clearly below its least value is in doubt."""
    prices, errors = legs.total(found.value), legs.total(np.sign(legs.weight) * found.error)
    rounding = _ROUNDING * np.bincount(legs.owner, np.abs(legs.options.forward), prices.size)
    is_arbitrage = prices < legs.least_values - 4.0 * errors - rounding
    prices = np.where(is_arbitrage, prices, np.maximum(prices, legs.least_values))
    return Figures(prices, errors, legs.any(found.doubtful) | is_arbitrage)


def _figures(options: Options, valuation: Valuation) -> Figures:
    return Figures(
        options.price(valuation.time_value), valuation.discounted_error(options), valuation.doubtful(options)
    )


def price_legs(model: Model, legs: Legs, method: str | None) -> Figures:
    """Discounted prices."""
    plain = legs.options.subset(~legs.is_digital)
    return _totals(legs, _with_digitals(model, legs, _figures(plain, value(model, plain, method)), method))


class CompoundGreeks:
    """As `VanillaGreeks`, for payoffs that are more than one call or put."""

    def __init__(self, model: Model, legs: Legs, carry: Carry, method: str | None) -> None:
        self._legs, self._spreads = legs, digitals_as_spreads(model, legs.options, legs.is_digital)[0]
        options, is_plain = self._spreads.options, ~legs.is_digital[self._spreads.owner]
        self._vanilla = VanillaGreeks(model, options, carry.subset(legs.owner[self._spreads.owner]), method)
        every = _figures(options, self._vanilla.valuation)
        found = _with_digitals(model, legs, Figures._make(each[is_plain] for each in every), method)
        # A digital's exact price shows whether its spread resolves the distribution at the strike.
        self._settled = legs.is_digital & (legs.options.expiry == 0.0)
        self._is_coarse = found.doubtful | (
            np.abs(self._spreads.total(every.value) - found.value) > _DIGITAL_TOLERANCE
        )
        self.prices = _totals(legs, found)

    def _summed(self, values: Floats) -> Floats:
        return self._legs.total(np.where(self._settled, 0.0, self._spreads.total(values)))

    def greek(self, name: str) -> Floats:
        found = self.prices.value if name == "price" else self._summed(self._vanilla.greek(name))
        if name == "min_variance_delta" and isinstance(self._vanilla.model, StochasticLocalVol):
            # Each strike has a grid of its own, whose error a digital's narrow spread would magnify.
            return np.where(self._legs.any(self._legs.is_digital), np.nan, found)
        return found

    def sensitivity(self, name: str) -> Floats:
        return self._summed(self._vanilla.sensitivity(name))

    @property
    def doubtful(self) -> Flags:
        return self._legs.any(self._spreads.any(self._vanilla.doubtful) | (self._is_coarse & ~self._settled))


PayoffGreeks = VanillaGreeks | CompoundGreeks


def payoff_greeks(model: Model, payoffs: Legs | Options, carry: Carry, method: str | None) -> PayoffGreeks:
    if isinstance(payoffs, Legs):
        return CompoundGreeks(model, payoffs, carry, method)
    return VanillaGreeks(model, payoffs, carry, method)
