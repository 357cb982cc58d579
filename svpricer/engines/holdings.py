"""Holdings of the underlying and futures on it, which need no model."""

from functools import cached_property
from typing import Protocol, runtime_checkable

import numpy as np

from svpricer.caching import follows
from svpricer.engines.pricer import MEASURES, Figures, Moves, Pricer
from svpricer.models.base import Model
from svpricer.numerics.arrays import Floats


@runtime_checkable
class IsDeliveredLater(Protocol):
    def delivery(self) -> tuple[float, float]:
        """When a holding is delivered, and the price from which its gains count."""


class HoldingPricer(Pricer):
    method_name = "spot"

    @cached_property
    def _terms(self) -> Floats:
        """The units, the times of delivery, and the prices."""
        rows = [
            (each.units(), *(each.delivery() if follows(type(each), IsDeliveredLater) else (0.0, 0.0)))
            for each in self.contracts
        ]
        return np.array(rows).T

    def _times_units(self, amount: Floats | float) -> Figures:
        units = self._terms[0]
        return Figures(amount * units, np.zeros(units.size), np.zeros(units.size, bool))

    def prices(self) -> Figures:
        _, times, paid = self._terms
        return self._times_units(self.carry.at(times)[0] - paid)

    def measures(self) -> dict[str, Figures]:
        times = self._terms[1]
        delta, (in_time, in_rate) = self.carry.growth(times)[0], self.carry.forward_slopes(times)
        of_a_unit = {
            "delta": delta,
            "min_variance_delta": delta,
            "theta": np.where(times > 0.0, delta * in_time, 0.0),
            "rho": delta * in_rate,
        }
        return {name: self._times_units(of_a_unit.get(name, 0.0)) for name in MEASURES} | {
            "value": self.prices()
        }

    def values(self, model: Model, moves: Moves, quantities: Floats) -> Floats:
        """A share keeps the dividends that go ex, and so is worth the spot before they are taken from it."""
        (units, times, paid), spots = self._terms, self.carry.spot * (1.0 + moves.spot)
        held, total = quantities * units, np.zeros(spots.size)
        for time in np.unique(times).tolist():
            elapsed = np.minimum(moves.time, time)
            total += held[times == time].sum() * self.carry.at(time - elapsed, spots, moves.rate, elapsed)[0]
        return np.asarray(total - held @ paid)
