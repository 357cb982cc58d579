"""The Greeks of calls and puts. Each is computed when it is first asked for."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from svpricer.engines.european.closed_form import black_slopes
from svpricer.engines.european.differences import Differences
from svpricer.engines.european.methods import chosen_method, in_business_time
from svpricer.engines.european.min_variance import excess_over_delta, leanings
from svpricer.engines.european.slopes import Slopes, slopes_of
from svpricer.engines.european.smile import nearest_vols
from svpricer.engines.european.valuation import Nearby, Valuation
from svpricer.errors import InputError
from svpricer.market.carry import Carry, Level
from svpricer.market.options import Options
from svpricer.models.base import Model, TransformModel
from svpricer.models.black_scholes import BlackScholes
from svpricer.models.clocked import clock_of, plain_of
from svpricer.models.local_vol import StochasticLocalVol
from svpricer.models.volterra import MemoryModel
from svpricer.numerics.arrays import Flags, Floats

_INSIDE_AN_EDGE = 25.0  # steps


@dataclass
class VanillaGreeks:
    model: Model
    options: Options
    carry: Carry
    method: str | None = None

    @cached_property
    def _slopes(self) -> Slopes:
        return slopes_of(self.model, self.options, self.method, in_forward=True)

    @cached_property
    def _plain(self) -> Model:
        return plain_of(self.model)

    @cached_property
    def _differences(self) -> Differences:
        """They are taken under the plain model, in business time."""
        return Differences(
            in_business_time(self.model, self.options),
            self.valuation.doubtful(self.options),
            chosen_method(self.model, self.method),
        )

    def greek(self, name: str) -> Floats:
        """By the name of one of the properties below."""
        return cast(Floats, getattr(self, name))

    @property
    def valuation(self) -> Valuation:
        return self._slopes.valuation

    @property
    def doubtful(self) -> Flags:
        """For what has been computed so far."""
        return self._differences.doubtful

    @cached_property
    def _spot(self) -> Level:
        """The part of it that the model drives."""
        return self.carry.escrowed(self.options.expiry)

    @cached_property
    def _growth(self) -> Floats:
        return self.options.forward / self._spot

    @cached_property
    def price(self) -> Floats:
        return self.options.price(self.valuation.time_value)

    @cached_property
    def delta(self) -> Floats:
        return self.options.discount * self._slopes.of_price(self.options) * self._growth

    @cached_property
    def gamma(self) -> Floats:
        return self.options.discount * self._slopes.second * self._growth**2

    @cached_property
    def _black(self) -> tuple[Floats, Floats, Floats]:
        """At the implied vol: its value, d1, and how far the model's F dV/dF lies from Black's.

        A normal forward can give a price that has no Black vol, and then these are NaN.
        """
        (forward, _, strike, expiry, _), time_value = self.options, self.valuation.time_value
        if self.model.is_signed:
            forward = np.where(time_value < np.minimum(forward, strike), forward, np.nan)
        options = self.options._replace(forward=forward)
        vol = np.maximum(nearest_vols(self.model, options, time_value), 1e-30)
        deviation = np.maximum(vol * np.sqrt(expiry), 1e-30)
        d1 = np.log(forward / np.maximum(strike, 1e-200 * forward)) / deviation + 0.5 * deviation
        return vol, d1, forward * self._slopes.first - black_slopes(options, deviation)[0]

    @cached_property
    def vega(self) -> Floats:
        forward, discount, _, expiry, _ = self.options
        return discount * forward * np.sqrt(expiry / (2.0 * np.pi)) * np.exp(-0.5 * self._black[1] ** 2)

    @cached_property
    def _volga_over_vega(self) -> Floats:
        vol, d1, _ = self._black
        return np.where(self.vega > 0.0, d1 * (d1 - vol * np.sqrt(self.options.expiry)) / vol, 0.0)

    @cached_property
    def volga(self) -> Floats:
        return self.vega * self._volga_over_vega

    @cached_property
    def vanna(self) -> Floats:
        """Vega's derivative in the spot, which also moves the model's implied vol at the strike."""
        vol, d1, from_smile = self._black
        at_fixed_vol = self.vega * (1.0 - d1 / np.maximum(vol * np.sqrt(self.options.expiry), 1e-30))
        return (at_fixed_vol + self._volga_over_vega * self.options.discount * from_smile) / self._spot

    @cached_property
    def theta(self) -> Floats:
        """Business time passes at today's pace, which is not that at the expiry."""
        (_, discount, _, expiry, _), model, differences = self.options, self._plain, self._differences
        left = differences.options.expiry
        passing = -discount * differences.ageing(model) / np.maximum(left, 1e-300)
        for name in model.maturities:
            passing -= self.sensitivity(name)
            differences.doubtful |= left > (1.0 - 2.0 * differences.step) * model.params[name]
        if model.ages and not model.maturities:
            passing += discount * differences.steps_nearing(model)
        carry = (
            self.carry.instant_rate(expiry) * self.price + self.carry.forward_slopes(expiry)[0] * self.delta
        )
        return np.where(expiry > 0.0, carry + clock_of(self.model).paces[0] * passing, 0.0)

    @cached_property
    def rho(self) -> Floats:
        return (
            self.carry.forward_slopes(self.options.expiry)[1] * self.delta - self.options.expiry * self.price
        )

    @cached_property
    def min_variance_delta(self) -> Floats:
        """The price's covariance with the spot over the spot's variance, jumps included."""
        forward, discount, _, expiry, sign = self.options
        if isinstance(model := self._plain, MemoryModel):
            excess_slope = self._differences.central(
                model, lambda size: Nearby(model.leaned(size)), 0.01 * self._differences.step
            )
            slope = self.delta + discount * excess_slope / self._spot
        elif isinstance(model, StochasticLocalVol):
            from svpricer.engines.grid.european import hedges_beyond_delta

            beyond, doubtful = hedges_beyond_delta(model, self.options)
            slope = np.where(doubtful, np.nan, self.delta + discount * self._growth * beyond)
        elif not isinstance(self._plain, TransformModel):
            moving = leanings(model, forward).items()
            slope = self.delta + self._growth * sum(size * self.sensitivity(name) for name, size in moving)
        elif (excess := excess_over_delta(self._plain, replace(self._differences, method=None))) is None:
            slope = discount * forward * (sign > 0.0) / self._spot  # the largest rises decide the hedge alone
        else:
            slope = self.delta + discount * excess / self._spot
        return np.where(expiry > 0.0, slope, self.delta)

    def sensitivity(self, name: str) -> Floats:
        """To one of the model's parameters; one-sided at the edge of what it may be."""
        if type(self.model) is BlackScholes:
            return self.vega
        here, parameter = (
            self._plain.params[name],
            next(p for p in self._plain.parameters() if p.name == name),
        )
        if parameter.is_switch or (name == "beta" and self._plain.is_signed):  # any other is another model
            return np.full(self.options.sign.size, np.nan)
        step = self._differences.step * max(
            abs(here), 0.0 if parameter.follows_level and here else parameter.least_size
        )

        def moved(change: float) -> Model:
            return self._plain.with_params(**{name: here + change})

        def allows(change: float) -> bool:
            try:
                (other := moved(change)).check_expiries(self._differences.options.expiry)
            except InputError:
                return False
            return other.is_signed == self._plain.is_signed

        if allows(step) and allows(-step):
            slope = self._differences.central(self._plain, lambda change: Nearby(moved(change)), step)
        else:
            slope = self._differences.one_sided(
                moved, _INSIDE_AN_EDGE * step * (1.0 if allows(3.0 * _INSIDE_AN_EDGE * step) else -1.0)
            )
        return self.options.discount * slope
