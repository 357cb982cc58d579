"""Calls and puts with early exercise: the model's own European price, and a simulated premium."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from svpricer.caching import remembered
from svpricer.contracts.offers import Claim
from svpricer.engines.european.pricer import EuropeanPricer
from svpricer.engines.lapse import lapsed
from svpricer.engines.pricer import (
    GREEKS,
    Batch,
    Figures,
    Moves,
    Pricer,
    by_measure,
    deviation_of,
    natural_sizes,
)
from svpricer.engines.regression.greeks import PremiumGreeks
from svpricer.engines.regression.premium import Market, Premiums, Worth, european_of, is_european
from svpricer.engines.regression.tracks import MOST_DATES, date_count
from svpricer.engines.simulation.pricer import require_few_paths
from svpricer.engines.simulation.sampling import Sampling
from svpricer.engines.simulation.schemes import why_no_paths
from svpricer.engines.vol_shift import Case, Matched, shifted_values
from svpricer.errors import InputError
from svpricer.market.carry import Carry
from svpricer.models.base import Model
from svpricer.numerics.arrays import Floats

MOST_REVALUATIONS = 500
_GREEK_SHARE, _SCENARIO_SHARE, _FEWEST_PATHS = 3, 4, 4096  # the paths are divided by the first two
_LOOSEST_PRICE, _INTERPOLATION = 5e-3, 1e-3  # shares of the notional
_LOOSEST_GREEK = 0.5  # an error, as a share of the Greek or of its natural size
_MARGIN = 0.15  # deviations, within which the exercise boundary cannot be placed
_SPOTS_AT_ONCE, _WIDEST_GROUP = 16, 2.0  # that share a policy; the second is in deviations

Row = tuple[float, float, bool]


def _today(model: Model, carry: Carry) -> Case:
    return Case(model, np.array([carry.spot]), 0.0, 0.0)


def _fewer(sampling: Sampling, share: int) -> Sampling:
    return sampling._replace(paths=max(sampling.paths // share, min(sampling.paths, _FEWEST_PATHS)))


def _worths(case: Case, carry: Carry, claim: Claim, sampling: Sampling) -> list[Worth]:
    market = Market(case, carry, claim, date_count(carry, claim.expiry, sampling.steps), sampling)
    premiums = Premiums([market], sampling._replace(paths=8) if market.is_european else sampling)
    return [premiums.worth(place) for place in range(premiums.size)]


@remembered
def _worth(model: Model, carry: Carry, claim: Claim, sampling: Sampling) -> Worth:
    return _worths(_today(model, carry), carry, claim, sampling)[0]


@remembered
def _greeks(model: Model, carry: Carry, claim: Claim, sampling: Sampling) -> dict[str, Row]:
    """Just inside the exercise region the spot may truly lie outside it, and the errors allow for that."""
    if not _worth(model, carry, claim, sampling).is_exercised:
        return _held_greeks(model, carry, claim, sampling)
    exercised = {name: claim.kind.sign * ("delta" in name) for name in GREEKS}
    deviation = deviation_of(model, carry, claim.expiry)
    margin = _MARGIN * abs(carry.spot) * (deviation if model.is_signed else min(deviation, 0.5))
    nearby = carry._replace(spot=carry.spot - claim.kind.sign * margin)
    if _worth(model, nearby, claim, _fewer(sampling, _SCENARIO_SHARE)).is_exercised:
        return {name: (value, 0.0, False) for name, value in exercised.items()}
    sizes, found = natural_sizes(european_of(claim), carry.spot, deviation), {}
    for name, (value, noise, is_doubtful) in _held_greeks(model, carry, claim, sampling).items():
        error = math.hypot(value - exercised[name], noise)
        found[name] = (exercised[name], error, is_doubtful or not error <= _LOOSEST_GREEK * sizes[name])
    return found


def _held_greeks(model: Model, carry: Carry, claim: Claim, sampling: Sampling) -> dict[str, Row]:
    european = european_of(claim)
    plain = EuropeanPricer(model, carry, Batch([european])).measures()
    found = {name: (plain[name].value[0], plain[name].error[0], plain[name].doubtful[0]) for name in GREEKS}
    if is_european(_today(model, carry), carry, claim):
        return found
    count = date_count(carry, claim.expiry, sampling.steps)
    added = PremiumGreeks(model, carry, claim, count, _fewer(sampling, _GREEK_SHARE)).measures()
    sizes = natural_sizes(european, carry.spot, deviation_of(model, carry, claim.expiry))
    for name, (premium, error) in added.items():
        value, _, is_doubtful = found[name]
        is_loose = not error <= _LOOSEST_GREEK * max(sizes[name], abs(value + premium))
        found[name] = (value + premium, error, is_doubtful or is_loose)
    return found


class RegressionPricer(Pricer):
    method_name = "regression"
    doubt = (
        "The error of the simulated early exercise is over 0.5% of the spot, or the European price is in "
        "doubt; take more paths, or check the parameters for extreme values."
    )
    greek_doubt = "The paths did not give every Greek"
    first_order_share = 0.5

    @classmethod
    def why_not(cls, model: Model) -> str:
        return why_no_paths(model)

    @classmethod
    def check(cls, model: Model, carry: Carry, contract: Any) -> None:
        if (count := len(contract.claim().exercise_dates)) > MOST_DATES:
            raise InputError(
                f"There are {count} exercise dates, but the regression takes {MOST_DATES} at most."
            )

    def _claims(self) -> list[Claim]:
        require_few_paths(len(self.contracts))
        if (steps := self.sampling.steps or 0) > MOST_DATES:
            raise InputError(f"steps is {steps}, but must be at most {MOST_DATES} for early exercise.")
        return [contract.claim() for contract in self.contracts]

    def _is_sure(self, claim: Claim, found: Worth) -> bool:
        size = max(abs(self.carry.spot), found.value)
        if self.model.is_signed:
            size = max(size, float(self.model.rough_deviation(np.array(size), np.array(claim.expiry))))
        return not found.is_doubtful and math.isfinite(found.value) and found.error <= _LOOSEST_PRICE * size

    def _price(self, claim: Claim) -> Row:
        found = _worth(self.model, self.carry, claim, self.sampling)
        return found.value, found.error, not self._is_sure(claim, found)

    def prices(self) -> Figures:
        return Figures.of_rows([self._price(claim) for claim in self._claims()])

    def measures(self) -> dict[str, Figures]:
        return by_measure(
            [
                {"value": self._price(claim), **_greeks(self.model, self.carry, claim, self.sampling)}
                for claim in self._claims()
            ]
        )

    def require_affordable(self, scenarios: Floats) -> None:
        if len(self.contracts) * len(scenarios) > MOST_REVALUATIONS:
            raise InputError(
                f"Options whose early exercise is simulated, times scenarios, are past the limit of "
                f"{MOST_REVALUATIONS:,}."
            )

    def _in_case(self, claim: Claim, case: Case) -> Floats:
        """The policy is fitted anew, on fewer paths. What those miss of today's price is added back."""
        sampling, spots, found = _fewer(self.sampling, _SCENARIO_SHARE), case.spots, list[float]()
        price, rough = (_worth(self.model, self.carry, claim, each) for each in (self.sampling, sampling))
        width = _WIDEST_GROUP * deviation_of(self.model, self.carry, claim.expiry) * abs(self.carry.spot)
        is_today = case.model == self.model and not (case.time or case.rate)
        is_plain, exercised = is_european(case, self.carry, claim), lapsed(claim, self.carry, case).exercised
        while (rest := spots[len(found) :][:_SPOTS_AT_ONCE]).size:
            group = rest[rest <= rest[0] + width]
            middle = group.size // 2  # a market is centred on its first spot
            worths = _worths(case._replace(spots=np.roll(group, -middle)), self.carry, claim, sampling)
            for at, spot in enumerate(group.tolist()):
                each = price if is_today and spot == self.carry.spot else worths[at - middle]
                value = each.value
                if not (each is price or each.is_exercised or is_plain):
                    paid = float(exercised[len(found)])
                    # The miss fades with the time value, so that an option that is worth nothing stays so.
                    share = min((value - paid) / max(rough.value - paid, rough.error, 1e-300), 1.0)
                    value = max(value + share * (price.value - rough.value), paid)
                found.append(value if self._is_sure(claim, each) else math.nan)
        return np.array(found)

    def values(self, model: Model, moves: Moves, quantities: Floats) -> Floats:
        def of(claim: Claim) -> Floats:
            def in_cases(cases: Sequence[Case]) -> list[Floats]:
                return [self._in_case(claim, case) for case in cases]

            matched, allowed = Matched(claim.strike, claim.expiry), _INTERPOLATION * abs(self.carry.spot)
            return shifted_values(in_cases, model, self.carry, matched, moves, allowed)

        return quantities @ np.array([of(claim) for claim in self._claims()])
