"""Contracts that pay on a path, each simulated on its own from the same seed."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from svpricer.caching import follows
from svpricer.contracts.offers import IsVanilla
from svpricer.contracts.path import Path, reaches
from svpricer.engines.european.methods import methods_of
from svpricer.engines.european.payoffs import legs_of
from svpricer.engines.pricer import GREEKS, Batch, Figures, Moves, Pricer, by_measure
from svpricer.engines.simulation.engine import TOO_NOISY, allowed_error
from svpricer.engines.simulation.estimate import estimate
from svpricer.engines.simulation.greeks import simulated_greeks
from svpricer.engines.simulation.means import Payoffs, extrapolated_means, moment_sums, summed_blocks
from svpricer.engines.simulation.plan import planned, require_whole_days
from svpricer.engines.simulation.schemes import why_no_paths
from svpricer.engines.simulation.variants import BLUR, Variant, Variants
from svpricer.engines.simulation.watching import (
    SAME_TIME,
    corridor_of,
    dates_of,
    extreme_of,
    pays_on_variance,
)
from svpricer.engines.variance.fair import total_variance
from svpricer.engines.vol_shift import Case, matched_to, shifted_values
from svpricer.errors import InputError
from svpricer.market.carry import Carry
from svpricer.models.base import Model
from svpricer.models.local_vol import LocalVol
from svpricer.numerics.arrays import Floats

MOST_CONTRACTS, MOST_REVALUATIONS = 200, 20_000
SCENARIO_PATHS = 32_768
_AT_ONCE, _INTERPOLATION = 64, 1e-3  # markets that share a run; and the tolerance, as a share of the notional


def require_few_paths(count: int) -> None:
    if count > MOST_CONTRACTS:
        raise InputError(f"Each option is simulated on its own, and the limit is {MOST_CONTRACTS} at once.")


def _at_once(contract: Any, start: float, spots: Floats) -> Floats:
    """What a contract that has no time left pays, at each of these spots."""
    count, is_hit = dates_of(contract).size, np.zeros(spots.size, bool)
    for side, level in corridor_of(contract).items():
        is_hit |= reaches(spots, level, side) | reaches(start, level, side)
    side, so_far = extreme_of(contract, start) or (1.0, start)
    seen = (1.0 - is_hit, 1.0 * is_hit, side * np.maximum(side * spots, side * so_far), 0.0 * spots)
    path = Path(
        np.tile(spots, (count, 1)), np.full(count, start), np.ones(count), start, np.zeros(count), *seen
    )
    return np.asarray(contract.pay(path) + 0.0 * spots)


class PathPricer(Pricer):
    method_name = "mc"
    doubt = f"{TOO_NOISY} Or the payoff is not a number on some paths."
    greek_doubt = "The paths did not give every Greek"
    first_order_share = 0.1

    @classmethod
    def why_not(cls, model: Model) -> str:
        return why_no_paths(model)

    @classmethod
    def check(cls, model: Model, carry: Carry, contract: Any) -> None:
        dates_of(contract)
        if pays_on_variance(contract):
            if model.is_signed:
                raise InputError(
                    f"Under this {model.name} model the price may be negative, so it has no log return."
                )
            if np.ptp(contract.pay_on_variance(np.array([1e6, 1e9]))) and not isinstance(model, LocalVol):
                # A payoff without a bound needs a finite mean.
                total_variance(model, expiry := np.array([contract.expiry]), carry.at(expiry)[0])
        if model.steps_per_year:
            require_whole_days(model, contract)

    def _certain(self, contract: Any, spots: Floats) -> Floats | None:
        """Its values, if it is over."""
        if (paid := contract.settled(self.carry.spot)) is not None:
            return np.full(spots.size, paid)
        return None if contract.expiry > SAME_TIME else _at_once(contract, self.carry.spot, spots)

    def _price(self, contract: Any) -> tuple[float, float, bool]:
        if (paid := self._certain(contract, np.array([self.carry.spot]))) is not None:
            return float(paid[0]), 0.0, False
        found = planned(self.model, self.carry, contract, self.sampling).means
        size = contract.notional(self.carry.spot)
        if self.model.is_signed:
            size = max(size, float(self.model.rough_deviation(np.array(size), np.array(contract.expiry))))
        return (
            np.maximum(found.price[0], contract.least_value),
            found.error[0],
            not found.error <= allowed_error(found, size),
        )

    def prices(self) -> Figures:
        """Calls and puts are priced by a formula on each path of the volatility, which has less noise."""
        is_plain = np.array(
            [follows(type(each), IsVanilla) and not each.vanilla().is_digital for each in self.contracts]
        )
        is_plain &= "mc" in methods_of(self.model)
        require_few_paths(int(np.count_nonzero(~is_plain)))
        found = Figures.of_rows(
            [
                (0, 0, 0) if plain else self._price(each)
                for each, plain in zip(self.contracts, is_plain, strict=True)
            ]
        )
        if is_plain.any():
            options = legs_of(
                Batch(self.contracts[row] for row in np.flatnonzero(is_plain).tolist()), self.carry
            ).options
            for whole, part in zip(found, estimate(self.model, options, self.sampling), strict=True):
                whole[is_plain] = part
        return found

    def _greeks(self, contract: Any) -> dict[str, tuple[float, float, bool]]:
        step = 1e-6 * abs(self.carry.spot) or 1e-9
        if (paid := self._certain(contract, self.carry.spot + np.array([-step, step]))) is None:
            return simulated_greeks(
                self.model, self.carry._replace(spot=self.carry.spot or step), contract, self.sampling
            )
        return {name: (("delta" in name) * (paid[1] - paid[0]) / (2.0 * step), 0.0, False) for name in GREEKS}

    def measures(self) -> dict[str, Figures]:
        require_few_paths(len(self.contracts))
        prices = zip(*self.prices(), strict=True)
        return by_measure(
            [
                {"value": price, **self._greeks(each)}
                for price, each in zip(prices, self.contracts, strict=True)
            ]
        )

    def require_affordable(self, scenarios: Floats) -> None:
        if len(self.contracts) * len(scenarios) > MOST_REVALUATIONS:
            raise InputError(
                f"Simulated contracts times scenarios are past the limit of {MOST_REVALUATIONS:,}."
            )

    def _values_in(self, contract: Any, others: Sequence[Variant]) -> Floats:
        """Today's price plus each change from it, on common random numbers; NaN where that is too noisy."""
        plan = planned(self.model, self.carry, contract, self.sampling).plan
        variants = Variants(contract, self.carry, plan, [Variant(self.model, self.carry.spot), *others], BLUR)
        is_live = np.array([each.elapsed < contract.expiry for each in others])  # the rest are certain

        def run(random: np.random.Generator, size: int) -> Floats:
            today = np.array(next(paid := variants.payoffs(random, size)[0]))
            changes = (np.array(each) - live * today for each, live in zip(paid, is_live, strict=True))
            return np.array([moment_sums([Payoffs(*level) for level in each]) for each in changes])

        sums = summed_blocks(
            run, self.sampling._replace(paths=min(self.sampling.paths, SCENARIO_PATHS)), variants.block
        )
        found = extrapolated_means(
            sums, variants.clock.ratio, plan.order, self.carry.spot, 0.0, not self.model.caution()
        )
        size = np.maximum(contract.notional(self.carry.spot), 5.0 * np.abs(found.price))
        values = np.maximum(found.price + is_live * self._price(contract)[0], contract.least_value)
        return np.where(found.error <= allowed_error(found, size), values, np.nan)

    def _in_cases(self, contract: Any, cases: Sequence[Case]) -> list[Floats]:
        if self._certain(contract, np.array([self.carry.spot])) is not None:
            return [np.asarray(self._certain(contract, case.spots)) for case in cases]
        listed = [
            Variant(model, spot, rate, time) for model, spots, time, rate in cases for spot in spots.tolist()
        ]
        found = np.full(len(listed), self._price(contract)[0])
        moved = [at for at, each in enumerate(listed) if each != Variant(self.model, self.carry.spot)]
        for first in range(0, len(moved), _AT_ONCE):
            rows = moved[first : first + _AT_ONCE]
            found[rows] = self._values_in(contract, [listed[at] for at in rows])
        return [
            found[start:end] for start, end in pairwise(np.cumsum([0, *(case.spots.size for case in cases)]))
        ]

    def values(self, model: Model, moves: Moves, quantities: Floats) -> Floats:
        def of(contract: Any) -> Floats:
            matched, allowed = (
                matched_to(contract, model),
                _INTERPOLATION * contract.notional(self.carry.spot),
            )
            return shifted_values(
                lambda cases: self._in_cases(contract, cases), model, self.carry, matched, moves, allowed
            )

        return quantities @ np.array([of(contract) for contract in self.contracts])
