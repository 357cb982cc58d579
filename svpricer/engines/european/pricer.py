"""Calls, puts, digitals and sums of those. All lines and scenarios are priced in one batch."""

from functools import cached_property

import numpy as np

from svpricer.engines.approximations.check import strayed
from svpricer.engines.european.methods import methods_of, value
from svpricer.engines.european.payoff_greeks import NEARLY_NO_SPOT, CompoundGreeks, price_legs
from svpricer.engines.european.payoffs import Legs, digitals_as_spreads, legs_of
from svpricer.engines.european.smile import shifted_time_values
from svpricer.engines.european.valuation import Valuation
from svpricer.engines.pricer import GREEKS, Figures, Moves, Pricer, by_age
from svpricer.errors import InputError, NoValueError
from svpricer.market.options import Options
from svpricer.models.base import Model
from svpricer.models.local_vol import StochasticLocalVol
from svpricer.numerics.arrays import Floats, flattened

MOST_REVALUATIONS = 20_000_000
_ROUGHEST_DIGITAL = 1e-3  # the finer rule that is used errs by about the square of this
_AT_ONCE = 200_000


def _in_scenarios(model: Model, options: Options) -> Valuation:
    if isinstance(model, StochasticLocalVol) and model.text is not None:
        from svpricer.engines.grid.ladder import value_ladder

        return value_ladder(model, options)
    return value(model, options)


class EuropeanPricer(Pricer):
    @classmethod
    def methods(cls, model: Model) -> tuple[str, ...]:
        return tuple(name for name in methods_of(model) if name != "mc")

    @cached_property
    def legs(self) -> Legs:
        return legs_of(self.contracts, self.carry)

    @cached_property
    def _greeks(self) -> CompoundGreeks:
        carry = self.carry._replace(spot=self.carry.spot or NEARLY_NO_SPOT)
        return CompoundGreeks(self.model, legs_of(self.contracts, carry), carry, self.method)

    def prices(self) -> Figures:
        return price_legs(self.model, self.legs, self.method)

    def strayed(self) -> str:
        return strayed(self.model, self.legs.options, self.method)

    def _greek(self, name: str) -> Floats:
        try:
            return self._greeks.greek(name)
        except NoValueError:
            if name != "min_variance_delta":  # which a model need not offer
                raise
            return np.full(len(self.contracts), np.nan)

    def measures(self) -> dict[str, Figures]:
        """The Greeks have no estimate of their errors. Where one is in doubt, so is the whole line."""
        found, prices = {name: self._greek(name) for name in GREEKS}, self._greeks.prices
        doubtful = prices.doubtful | self._greeks.doubtful | np.isnan(found["vega"])
        greeks = {
            name: Figures(each, np.nan * each, doubtful | np.isnan(each)) for name, each in found.items()
        }
        return {"value": prices._replace(doubtful=doubtful), **greeks}

    def require_affordable(self, scenarios: Floats) -> None:
        if len(self.contracts) * (len(scenarios) - 1) > MOST_REVALUATIONS:
            raise InputError(f"Options times scenarios are past the limit of {MOST_REVALUATIONS:,}.")

    def _after(self, spot: Floats, time: Floats, rate: Floats) -> Options:
        """[scenario, leg], flattened. An option that has expired is left with its payoff."""
        today = self.legs.options
        expiry = today.expiry - time[:, None]
        expiry[expiry < 1e-12] = 0.0
        forward, discount = self.carry.at(
            expiry, self.carry.spot * (1.0 + spot[:, None]), rate[:, None], today.expiry - expiry
        )
        columns = (forward, discount, today.strike, expiry, today.sign)
        return Options(*(flattened(column, expiry.shape) for column in columns))

    def _batch(self, model: Model, moves: Floats, held: Floats) -> Floats:
        """`held` has the quantity of each leg. Scenarios that differ only in vol share the model's prices."""
        distinct, which = np.unique(moves[:, :3], axis=0, return_inverse=True)
        options, is_digital = self._after(*distinct.T), np.tile(self.legs.is_digital, len(distinct))
        spreads, roughness = digitals_as_spreads(model, options, is_digital)
        rows = np.arange(spreads.owner.size).reshape(len(distinct), -1)[which.ravel()]
        valuation, shift = _in_scenarios(model, spreads.options), np.repeat(moves[:, 3], rows.shape[1])
        time_value, doubtful = shifted_time_values(model, spreads.options, valuation, rows.ravel(), shift)
        # A settled digital is worth 0 or 1, which its spread would blur within a hair of the strike.
        settled = is_digital & (options.expiry == 0.0)
        is_live = ~settled[spreads.owner]
        weight = is_live * spreads.weight * held[spreads.owner % held.size] * spreads.options.discount
        prices = time_value.reshape(rows.shape) + spreads.options.intrinsic()[rows]
        found, doubts = (weight[rows] * prices).sum(axis=1), doubtful.reshape(rows.shape).any(axis=1)
        if is_digital.any():
            lead = (options.forward - options.strike) / (np.abs(options.strike) + 1e-100)
            paid = settled * (
                0.5 + 0.5 * np.sign(options.sign * lead.round(12))
            )  # 100 x 1.1 is not quite 110
            found += (paid.reshape(-1, held.size) @ held)[which.ravel()]
            firsts = np.flatnonzero(np.diff(spreads.owner[rows[0]], prepend=-1))
            gaps = np.add.reduceat((roughness * is_live)[rows] * prices, firsts, axis=1)
            doubts |= (np.abs(gaps) > _ROUGHEST_DIGITAL).any(axis=1)
        return np.where(doubts, np.nan, found)

    def values(self, model: Model, moves: Moves, quantities: Floats) -> Floats:
        held, table = self.legs.weight * quantities[self.legs.owner], np.transpose(moves)
        found = np.empty(len(table))
        for later, own in by_age(model, moves.time):
            for rows in np.array_split(own, min(1 + own.size * held.size // _AT_ONCE, own.size)):
                found[rows] = self._batch(later, table[rows], held)
        return found

    def sensitivity(self, name: str, shift: float, quantities: Floats) -> float:
        slope = float(quantities @ self._greeks.sensitivity(name))
        return np.nan if self._greeks.doubtful.any() else slope
