"""The Greeks of the premium for early exercise, by differences on common random numbers.

The policy is fitted anew in each market, since a frozen one is right only to the first order. A cruder
difference beside each shows what its steps may leave, and that joins the error.
"""

import math

import numpy as np

from svpricer.contracts.offers import Claim
from svpricer.engines.lapse import event_times
from svpricer.engines.pricer import deviation_of
from svpricer.engines.regression.premium import Estimate, Market, Premiums
from svpricer.engines.simulation.sampling import Sampling
from svpricer.engines.vol_shift import Case, Matched, scale_weights
from svpricer.errors import NoValueError
from svpricer.market.carry import Carry
from svpricer.models.base import Model
from svpricer.models.clocked import clock_of, on_clock_of, plain_of
from svpricer.models.volterra import MemoryModel
from svpricer.numerics.arrays import Floats
from svpricer.numerics.stencils import taylor_weights

_SPOT_STEP, _WIDEST_SPOT_STEP = 0.15, 0.06  # of a deviation, and of the spot
_SCALE_STEP, _TIME_STEP, _RATE_STEP, _LEAN = 0.12, 0.1, 0.04, 0.01
_LEFT_BY_BASIS = 0.02  # the share of the premium that both policies may lose, and so of its Greeks
_SPOTS = np.array([0.0, 1.0, -1.0, 2.0, 3.0])  # steps away from exercise
_CENTRAL, _ONE_SIDED = [0, 1, 2, 3], [0, 1, 3, 4]


class PremiumGreeks:
    """For a spot at which the claim is held."""

    def __init__(self, model: Model, carry: Carry, claim: Claim, count: int, sampling: Sampling) -> None:
        expiry, deviation = claim.expiry, deviation_of(model, carry, claim.expiry)
        step = min(_SPOT_STEP * deviation, math.inf if model.is_signed else _WIDEST_SPOT_STEP)
        self._offsets = -claim.kind.sign * step * abs(float(carry.escrowed(expiry))) * _SPOTS
        spots, self._driven = carry.spot + self._offsets, carry.escrowed(expiry)
        first = float(np.r_[event_times(claim, carry), model.breaks()].min(initial=math.inf))
        self._lapse = min(_TIME_STEP * expiry, 0.4 * first)
        days_a_year = model.steps_per_year * clock_of(model).paces[0]
        if (days := self._lapse * days_a_year) > 0.5:
            self._lapse = whole if 2.0 * (whole := round(days) / days_a_year) < first else self._lapse
        self._rise = claim.kind.sign * _RATE_STEP * min(min(deviation, 0.2) / expiry, 0.2)
        cases = {"today": Case(model, spots, 0.0, 0.0)}
        for n in (1, 2):
            cases[f"time {n}"] = Case(model.aged(n * self._lapse), spots[:1], n * self._lapse, 0.0)
        self._scale_weights = scale_weights(model, carry, Matched(claim.strike, expiry))
        try:
            for n in (-1, 1):
                cases[f"scale {n}"] = Case(model.scaled(1.0 + n * _SCALE_STEP), spots[:3], 0.0, 0.0)
        except NoValueError:
            self._scale_weights = np.full((3, 3), np.nan)
        for n in (-1, 1):
            cases[f"rate {n}"] = Case(model, spots[:1], 0.0, n * self._rise)
            if isinstance(plain := plain_of(model), MemoryModel):
                cases[f"lean {n}"] = Case(on_clock_of(model, plain.leaned(n * _LEAN)), spots[:1], 0.0, 0.0)
        markets = [Market(case, carry, claim, count, sampling) for case in cases.values()]
        self._premiums = Premiums(markets, sampling)
        keys = [(name, at) for name, case in cases.items() for at in range(case.spots.size)]
        self._rows = dict(zip(keys, np.eye(len(keys)), strict=True))
        self._is_exercised = {key: self._premiums.worth(at).is_exercised for at, key in enumerate(keys)}

    def _across(self, *names: str) -> Floats:
        return np.array([self._rows[name, 0] for name in names])

    def _estimate(self, weights: Floats, gap: Floats, share: float) -> Estimate:
        """`gap` weighs a cruder difference against it. A `share` of that may be left, or all at a kink."""
        found, (size, noise) = self._premiums.sum(weights), self._premiums.sum(gap)
        used = np.array(list(self._is_exercised.values())) & (np.abs(weights) + np.abs(gap) > 0.0)
        left = abs(size) if used.any() else share * max(abs(size) - noise, 0.0)
        return Estimate(found.value, math.hypot(found.error, left, _LEFT_BY_BASIS * found.value))

    def _in_spot(self) -> dict[str, Estimate]:
        """The premium's curvature jumps at the exercise boundary, so the spots keep to one side of that."""
        used = _ONE_SIDED if self._is_exercised["today", 2] else _CENTRAL
        rows = np.array([self._rows["today", at] for at in used])
        fine, crude = (taylor_weights(self._offsets[used[:n]]) @ rows[:n] for n in (4, 3))
        third = taylor_weights(self._offsets[[0, 1, 3]])[2] @ [self._rows["today", at] for at in (0, 1, 3)]
        return {
            "delta": self._estimate(fine[1], fine[1] - crude[1], 0.5),
            "gamma": self._estimate(fine[2], fine[2] - third, 0.4),
        }

    def _in_vol(self) -> dict[str, Estimate]:
        names = ("vega", "vanna", "volga")
        if not np.isfinite(self._scale_weights).all():
            return dict.fromkeys(names, Estimate(math.nan, math.nan))
        table = np.array(
            [[self._rows[name, at] for at in range(3)] for name in ("scale -1", "today", "scale 1")]
        )
        _, slope, bend = np.tensordot(taylor_weights(_SCALE_STEP * np.array([-1.0, 0.0, 1.0])), table, 1)
        _, in_spot, twice = taylor_weights(self._offsets[:3])
        fine = self._scale_weights @ [slope[0], in_spot @ slope, bend[0]]
        gaps = 0.5 * self._scale_weights @ [_SCALE_STEP * bend[0], self._offsets[1] * twice @ slope, bend[0]]
        return {name: self._estimate(row, gap, 0.3) for name, row, gap in zip(names, fine, gaps, strict=True)}

    def measures(self) -> dict[str, Estimate]:
        """By the names in GREEKS."""
        found, later = (
            self._in_spot() | self._in_vol(),
            self._across("today", "time 1", "time 2") / self._lapse,
        )
        found["theta"] = self._estimate([-1.5, 2.0, -0.5] @ later, [-0.5, 1.0, -0.5] @ later, 0.3)
        rates = self._across("rate -1", "today", "rate 1") / self._rise
        rho = self._estimate([-0.5, 0.0, 0.5] @ rates, [0.5, -1.0, 0.5] @ rates, 0.5)
        if ("lean 1", 0) in self._rows:
            lean = self._premiums.sum(
                [-0.5, 0.5] @ self._across("lean -1", "lean 1") / (_LEAN * self._driven)
            )
            hedge = Estimate(found["delta"].value + lean.value, math.hypot(found["delta"].error, lean.error))
        else:
            hedge = self._premiums.hedge(0)
        return found | {"rho": rho, "min_variance_delta": hedge}
