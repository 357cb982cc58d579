"""Calls and puts with early exercise or a barrier, each on grids of its own."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from svpricer.caching import remembered
from svpricer.contracts.offers import Claim
from svpricer.engines.grid.dynamics import why_no_grid
from svpricer.engines.grid.greeks import GridGreeks, Measured, priced
from svpricer.engines.grid.solver import TOLERANCE, solve
from svpricer.engines.lapse import lapsed
from svpricer.engines.pricer import Figures, Moves, Pricer, by_measure, with_shift
from svpricer.engines.vol_shift import Case, Matched, shifted_values
from svpricer.errors import InputError
from svpricer.market.carry import Carry
from svpricer.models.base import Model
from svpricer.numerics.arrays import Floats
from svpricer.numerics.threads import threaded_map

MOST_CONTRACTS, MOST_GRIDS = 5000, 20_000
_SCENARIO_TOLERANCE = 5.0 * TOLERANCE


def require_few(count: int) -> None:
    if count > MOST_CONTRACTS:
        raise InputError(f"Each option needs its own grid, and the limit is {MOST_CONTRACTS:,} at once.")


def _claim(contract: Any, spot: float) -> Claim:
    """A barrier that today's spot has hit stays hit at any other."""
    claim: Claim = contract.claim()
    if (knock := claim.knock) and knock.is_hit_today(spot):
        return claim._replace(knock=knock.once_hit())
    return claim


@remembered
def _measured(model: Model, carry: Carry, contract: Any) -> dict[str, Measured]:
    """Remembered, since each table of a workbook asks again."""
    return GridGreeks(model, carry, contract, _claim(contract, carry.spot)).measures()


class GridPricer(Pricer):
    method_name = "grid"
    doubt = (
        "The finest grid did not reach 2e-5 of the spot, or 1e-4 for a touch; "
        "check the parameters for extreme values."
    )
    greek_doubt = "The finest grid did not give every Greek to 1%"

    @classmethod
    def why_not(cls, model: Model) -> str:
        return why_no_grid(model)

    def prices(self) -> Figures:
        claims = [_claim(contract, self.carry.spot) for contract in self.contracts]
        return Figures.of_rows(threaded_map(partial(priced, self.model, self.carry), claims))

    def measures(self) -> dict[str, Figures]:
        return by_measure(threaded_map(partial(_measured, self.model, self.carry), self.contracts))

    def require_affordable(self, scenarios: Floats) -> None:
        """One grid serves every spot."""
        if len(self.contracts) * len(np.unique(scenarios[:, 1:], axis=0)) > MOST_GRIDS:
            raise InputError(
                f"American and barrier options times scenarios are past the limit of {MOST_GRIDS:,}."
            )

    @np.errstate(all="ignore")
    def _in_case(self, claim: Claim, case: Case) -> Floats:
        later = lapsed(claim, self.carry, case)
        values, errors, _ = solve(case.model, later.carry, later.claim, later.spots, _SCENARIO_TOLERANCE)
        is_sure = errors <= _SCENARIO_TOLERANCE * claim.size(self.carry.spot)
        values = np.where(is_sure, np.maximum(values, later.exercised), np.nan)
        # The spot may have been past a barrier before it went ex.
        if (knock := claim.knock) and (is_hit := knock.is_hit(case.spots) & ~knock.is_hit(later.spots)).any():
            hit = claim._replace(knock=knock.once_hit())
            values[is_hit] = self._in_case(hit, case._replace(spots=case.spots[is_hit]))
        return values

    def values(self, model: Model, moves: Moves, quantities: Floats) -> Floats:
        def of(contract: Any) -> Floats:
            def in_cases(cases: Sequence[Case]) -> list[Floats]:
                return threaded_map(partial(self._in_case, _claim(contract, self.carry.spot)), cases)

            matched = Matched(contract.vol_strike(), contract.expiry)
            allowed = TOLERANCE * contract.claim().size(self.carry.spot)
            return shifted_values(in_cases, model, self.carry, matched, moves, 2.0 * allowed)

        return quantities @ np.array([of(contract) for contract in self.contracts])

    def sensitivity(self, name: str, shift: float, quantities: Floats) -> float:
        step, carry = self.first_order_share * shift, self.carry
        other, allowed = with_shift(self.model, name, step), self.first_order_share * _SCENARIO_TOLERANCE
        grids = (GridGreeks(self.model, carry, each, _claim(each, carry.spot)) for each in self.contracts)
        return float(quantities @ [each.change(other, allowed) for each in grids] / step)
