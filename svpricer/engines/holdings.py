"""Holdings of the underlying, which need no model."""

import numpy as np

from svpricer.engines.pricer import MEASURES, Figures, Moves, Pricer
from svpricer.models.base import Model
from svpricer.numerics.arrays import Floats


class HoldingPricer(Pricer):
    method_name = "spot"

    def _times_units(self, amount: float) -> Figures:
        units = np.array([contract.units() for contract in self.contracts])
        return Figures(amount * units, np.zeros(units.size), np.zeros(units.size, bool))

    def prices(self) -> Figures:
        return self._times_units(self.carry.spot)

    def measures(self) -> dict[str, Figures]:
        of_a_unit = {"value": self.carry.spot, "delta": 1.0, "min_variance_delta": 1.0}
        return {name: self._times_units(of_a_unit.get(name, 0.0)) for name in MEASURES}

    def values(self, model: Model, moves: Moves, quantities: Floats) -> Floats:
        return quantities @ self.prices().value * (1.0 + moves.spot)
