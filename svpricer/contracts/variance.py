"""Contracts on realised variance."""

from dataclasses import dataclass

import numpy as np

from svpricer.contracts.base import Contract, expiry_term
from svpricer.contracts.terms import term
from svpricer.market.curve import EXPIRY, VOL_STRIKE
from svpricer.numerics.arrays import FINITE, Domain, Floats

SWAP_STRIKE = Domain(0.0, VOL_STRIKE.high, open_low=True, hint=VOL_STRIKE.hint)
REALISED = Domain(0.0, 9.0, hint="use a variance as a decimal: a 20% vol is 0.04")
VOL_POINTS = 100.0


def swap_payoff(total: Floats, life: Floats | float, strike: Floats | float) -> Floats:
    """Per unit of vega notional, for this total variance over the swap's life; 0 if it has none."""
    variance = np.divide(total, life, out=strike * strike + np.zeros_like(total), where=np.greater(life, 0.0))
    return VOL_POINTS * (variance - strike * strike) / (2.0 * strike)


@dataclass(frozen=True)
class VarianceSwap(Contract):
    """A long swap, new or running. It pays `vega_notional` for each vol point near its strike."""

    name = "variance_swap"
    title = "Variance swap"

    strike: float = term("As a vol: 20% is 0.2", SWAP_STRIKE, example=0.2)
    expiry: float = expiry_term()
    vega_notional: float = term("What it pays for each vol point near its strike", FINITE, default=1.0)
    realised_variance: float = term("Per year, since it began", REALISED, default=0.0)
    elapsed: float = term("Years since it began", EXPIRY, default=0.0)

    def pay_on_variance(self, total: Floats) -> Floats:
        past, life = self.realised_variance * self.elapsed, self.elapsed + self.expiry
        return self.vega_notional * swap_payoff(past + total, life, self.strike)

    def notional(self, spot: float) -> float:
        return VOL_POINTS * abs(self.vega_notional)
