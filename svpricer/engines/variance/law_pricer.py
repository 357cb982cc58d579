"""Any payoff of the realised variance, as a sum over its law. Scenarios mean what they do for a swap."""

from functools import cached_property
from typing import Any, cast

import numpy as np

from svpricer.engines.european.min_variance import state_moves
from svpricer.engines.pricer import Figures
from svpricer.engines.variance.law import law_of, why_no_law
from svpricer.engines.variance.pricer import VariancePricer
from svpricer.models.base import Model, TransformModel
from svpricer.models.clocked import plain_of
from svpricer.numerics.arrays import Floats

_TOLERANCE, _LEAN = 2e-5, 1e-3  # of the notional; and a small return
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(24)


def _mean_payoff(
    contract: Any, model: Model, left: float, past: float, mean: float | None = None
) -> tuple[float, float]:
    """And its error. The variance to come is stretched so that it has the `mean`, if that is given."""
    totals, chances, cruder = law_of(model, left)
    own = left * float(model.expected_variance(np.array(left)))
    if mean is not None:
        totals = totals * (mean / own) if own > 0.0 else totals + mean
    paid = contract.pay_on_variance(past + totals)
    # What the law misses of its own mean shows what its range and its cells leave.
    miss = (
        abs(float(totals @ chances) / (own if mean is None else mean) - 1.0) if own and mean != 0.0 else 0.0
    )
    return float(paid @ chances), abs(float(paid @ (chances - cruder))) + miss * contract.notional(0.0)


class LawPricer(VariancePricer):
    method_name = "variance_law"
    step = 2e-3
    first_order_share = 0.01

    @classmethod
    def why_not(cls, model: Model) -> str:
        return why_no_law(model)

    def _expected(self, model: Model, left: Floats, past: Floats, to_come: Floats) -> Floats:
        found = np.empty(left.shape)
        for at in np.ndindex(left.shape):
            value, error = _mean_payoff(
                contract := self.contracts[at[1]], model, *(float(each[at]) for each in (left, past, to_come))
            )
            found[at] = value if error <= 5.0 * _TOLERANCE * contract.notional(0.0) else np.nan
        return found

    @cached_property
    def _per_variance(self) -> Floats:
        """Its size, which is what tells a Greek from nothing. The sum over the law is good to about 1e-8."""
        return 1e3 * np.array([each.notional(0.0) for each in self.contracts])

    def prices(self) -> Figures:
        value, error = np.transpose(
            [_mean_payoff(each, self.model, each.expiry, 0.0) for each in self.contracts]
        )
        least, notional = np.transpose([(each.least_value, each.notional(0.0)) for each in self.contracts])
        discount = self.carry.growth(self._expiry)[1]
        return Figures(
            np.maximum(discount * value, least), discount * error, ~(error <= _TOLERANCE * notional)
        )

    def _hedge_of_variance(self) -> Floats:
        """Through the variance's own move, and through the square of a jump."""
        parts = [term.covariation() for term in cast(TransformModel, plain_of(self.model)).terms()]
        variance = sum(part.diffusive_variance + part.jump_variance for part in parts)
        moves = [(weight, other, 0.0) for weight, other in state_moves(self.model, _LEAN)]
        for part in parts:
            for index, jump in enumerate(part.jumps if part.jump_variance > 0.0 else ()):
                lam, mean, deviation = jump.values[:3]
                weights = (-1) ** index * lam / variance * np.r_[-1.0, _WEIGHTS / _WEIGHTS.sum()]
                moves += zip(
                    weights,
                    [self.model] * weights.size,
                    np.r_[0.0, (mean + deviation * _NODES) ** 2],
                    strict=True,
                )
        slopes = [
            sum(w * _mean_payoff(each, other, each.expiry, past)[0] for w, other, past in moves)
            for each in self.contracts
        ]
        return (
            slopes
            * self.carry.growth(self._expiry)[1]
            * (self._expiry > 0.0)
            / self.carry.escrowed(self._expiry)
        )
