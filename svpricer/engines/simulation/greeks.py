"""Greeks by simulation: differences between markets that share their random numbers.

Each difference is taken path by path, so it has a standard error of its own. A cruder difference beside it
shows what its steps may leave, and that joins the error.
"""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from svpricer.caching import remembered
from svpricer.contracts.path import reaches
from svpricer.engines.pricer import GREEKS, deviation_of, natural_sizes
from svpricer.engines.simulation.means import Payoffs, extrapolated_means, moment_sums, summed_blocks
from svpricer.engines.simulation.plan import planned, rare_payoff
from svpricer.engines.simulation.sampling import Sampling
from svpricer.engines.simulation.variants import BLUR, Variant, Variants
from svpricer.engines.simulation.watching import corridor_of, dates_of, extreme_of, watches_levels
from svpricer.engines.vol_shift import matched_to, scale_weights
from svpricer.errors import NoValueError
from svpricer.market.carry import Carry
from svpricer.models.base import Model, TransformModel
from svpricer.models.clocked import clock_of, on_clock_of, plain_of
from svpricer.models.volterra import MemoryModel
from svpricer.numerics.arrays import Floats
from svpricer.numerics.stencils import taylor_weights

_SPOT_STEP, _WIDEST_SPOT_STEP = 0.25, 0.1  # of a deviation, and of the spot
_SCALE_STEP, _LEAN = 0.08, 0.003
_TIME_STEP, _PRELUDE = 0.02, 0.005  # of the expiry
_NARROWINGS = (1.0, 1.0 / 3.0, 1.0 / 9.0)
_CRUDE = {
    "delta": 0.03,
    "gamma": 0.1,
    "theta": 0.1,
}  # the gaps to cruder differences at which steps are narrowed
_RESOLVED_SHARE = 0.2  # of such a gap, which is what the finer difference may have left
_IN_VOL = ("vega", "vanna", "volga")
_LOOSEST = 0.5  # an error, as a share of the Greek or of its natural size

Weights = dict[Variant, float]


class _Differences:
    """The weight of each market in each Greek, and in each gap to a cruder difference."""

    def __init__(self, model: Model, carry: Carry, contract: Any, narrowing: float) -> None:
        self._model, self._carry, self._contract = model, carry, contract
        dates, expiry = dates_of(contract), contract.expiry
        if watches_levels(contract):
            dates = np.r_[dates, carry.ex_dates(expiry)]
        first = float(dates.min(where=dates > 0.0, initial=expiry))
        deviation = math.sqrt(deviation_of(model, carry, first) * deviation_of(model, carry, expiry))
        self.step = narrowing * min(
            _SPOT_STEP * deviation, math.inf if model.is_signed else _WIDEST_SPOT_STEP
        )
        if carry.dividends and not model.is_signed:
            self.step *= float(carry.escrowed(expiry)) / carry.spot
        self.today = Variant(model, carry.spot)
        self.rows: dict[str, Weights] = defaultdict(lambda: defaultdict(float))
        offsets = self._spot_offsets()
        self._in_spot(offsets)
        self._in_vol(offsets[:3])
        lapse, rise = (
            narrowing * min(_TIME_STEP * expiry, 0.2 * first, 0.4 * model.breaks().min(initial=np.inf)),
            0.1 * min(self.step, 0.1) / expiry,
        )
        later = [
            self.today,
            *(Variant(model.aged(time), carry.spot, elapsed=time) for time in (lapse, 2.0 * lapse)),
        ]
        self._add("theta", later, np.array([-1.5, 2.0, -0.5]) / lapse)
        self._add("theta gap", later, np.array([-0.5, 1.0, -0.5]) / lapse)
        self._add(
            "rho", [self.today._replace(rate=each) for each in (-rise, rise)], np.array([-0.5, 0.5]) / rise
        )
        self.prelude = None
        if isinstance(plain := plain_of(model), MemoryModel):
            leaned = [
                Variant(on_clock_of(model, plain.leaned(size)), carry.spot, lean=size)
                for size in (-_LEAN, _LEAN)
            ]
            self.rows["min_variance_delta"].update(self.rows["delta"])
            self._add("min_variance_delta", leaned, np.array([-0.5, 0.5]) / (_LEAN * carry.escrowed(expiry)))
        else:
            clock = clock_of(model)
            business = 1.0 / model.steps_per_year if model.steps_per_year else _PRELUDE * float(clock(expiry))
            self.prelude = self.today._replace(prelude=business / clock.paces[0])

    def _add(self, name: str, variants: list[Variant], weights: Floats) -> None:
        for variant, weight in zip(variants, weights.tolist(), strict=True):
            self.rows[name][variant] += weight

    def _spot_offsets(self) -> Floats:
        """Five moves of the spot, the nearest first. None passes a barrier or the extreme so far."""
        spot, step, rooms = (
            self._carry.spot,
            self.step * abs(self._carry.spot),
            {-1.0: math.inf, 1.0: math.inf},
        )
        corridor = corridor_of(self._contract)
        if not any(reaches(spot, level, side) for side, level in corridor.items()):
            rooms |= {side: 0.999 * side * (level - spot) for side, level in corridor.items()}
        if extreme := extreme_of(self._contract, spot):
            rooms[extreme.side] = min(rooms[extreme.side], extreme.side * (extreme.level - spot))
        step = min(step, sum(rooms.values()) / 5.0)
        below, above = (int(min(room / step, 4.0)) for room in rooms.values())
        lowest = -min(below, max(2, 4 - above))
        return step * np.array(sorted(range(lowest, lowest + 5), key=abs), float)

    def _in_spot(self, offsets: Floats) -> None:
        moved = [self.today._replace(spot=self._carry.spot + offset) for offset in offsets.tolist()]
        fine, crude = taylor_weights(offsets), taylor_weights(offsets[:3])
        for order, name in ((1, "delta"), (2, "gamma")):
            self._add(name, moved, fine[order])
            self._add(f"{name} gap", moved, fine[order] - np.r_[crude[order], 0.0, 0.0])

    def _in_vol(self, offsets: Floats) -> None:
        scales, contract = _SCALE_STEP * np.array([-1.0, 0.0, 1.0]), self._contract
        self.scale_weights = scale_weights(self._model, self._carry, matched_to(contract, self._model))
        try:
            models = [self._model.scaled(1.0 + scale) for scale in scales.tolist()]
        except NoValueError:
            return
        if np.isfinite(self.scale_weights).all():
            in_scale, in_spot = taylor_weights(scales), taylor_weights(offsets)
            slopes = [np.outer(in_scale[a], in_spot[b]).ravel() for a, b in ((1, 0), (1, 1), (2, 0))]
            moved = [
                Variant(model, self._carry.spot + offset) for model in models for offset in offsets.tolist()
            ]
            for name, weights in zip(_IN_VOL, self.scale_weights @ slopes, strict=True):
                self._add(name, moved, weights)


def _ratio(sums: Floats) -> tuple[float, float]:
    """The mean of the values over that of the control, and its standard error, from `moment_sums`."""
    if not sums[0, 2] > 0.0:
        return 0.0, 0.0
    ratio = sums[0, 1] / sums[0, 2]
    return ratio, math.sqrt(max(np.array([1.0, -ratio]) @ sums[1:3, 1:3] @ [1.0, -ratio], 0.0)) / sums[0, 2]


def _unseen_share(model: Model, sums: Floats, scale: float) -> float:
    """Of the spot's variance in the prelude, which lies in jumps too rare for these paths to have met.

    `scale` turns the variance of a return in a year into that of the move which `sums` holds.
    """
    terms = model.terms() if isinstance(model, TransformModel) and not model.steps_per_year else ()
    parts = [term.covariation() for term in terms]
    jumps, mean = sum(part.jump_variance for part in parts), sums[0, 2] / sums[0, 0]
    if not 0.0 < jumps < math.inf:
        return 0.0
    whole = jumps + sum(part.diffusive_variance for part in parts)
    noise = math.sqrt(max(sums[2, 2] / sums[0, 0] - mean * mean, 0.0) / sums[0, 0])
    return min(max(1.0 - (mean + noise) / (scale * whole), 0.0), jumps / whole)


def _estimated(
    model: Model, carry: Carry, contract: Any, sampling: Sampling, narrowing: float
) -> tuple[dict[str, tuple[float, float]], bool]:
    """Each Greek with its error, and whether the steps were narrow enough.

    The minimum-variance delta comes from paths that take a short stretch first. What that stretch adds to
    the payoff beyond delta's share is regressed on the spot's move in it.
    """
    differences, deviation = (
        _Differences(model, carry, contract, narrowing),
        deviation_of(model, carry, contract.expiry),
    )
    rows, sizes = differences.rows, natural_sizes(contract, carry.spot, deviation)
    listed = list(dict.fromkeys([differences.today, *(each for row in rows.values() for each in row)]))
    weights = np.array([[row.get(each, 0.0) for each in listed] for row in rows.values()])
    listed += [differences.prelude] if differences.prelude else []
    variants = Variants(
        contract, carry, planned(model, carry, contract, sampling).plan, listed, narrowing * BLUR
    )

    def run(random: np.random.Generator, size: int) -> Floats:
        paid, returns = variants.payoffs(random, size)
        table = np.array(list(paid))  # [variant, level, values or control, path]
        sums = np.tensordot(weights, table[: weights.shape[1]], 1)
        move = carry.escrowed(contract.expiry) * returns
        excess = table[-1, 0, 0] - table[0, 0, 0] - sums[0, 0, 0] * move
        return np.array([*map(moment_sums, sums), moment_sums([Payoffs(excess * move, move * move)])])

    sums, natural = (
        summed_blocks(run, sampling, variants.block),
        np.array([sizes[name.split()[0]] for name in rows]),
    )
    rare = 10.0 * natural * rare_payoff(model, carry, contract) / (contract.notional(carry.spot) * deviation)
    reach = abs(carry.spot) * np.abs(weights).sum(axis=1)
    means = extrapolated_means(
        sums[:-1], variants.clock.ratio, variants.order, reach, rare, not model.caution()
    )
    found = dict(zip(rows, np.transpose([means.price, means.error]).tolist(), strict=True))
    gaps = {name: max(abs(found[f"{name} gap"][0]) - 2.0 * found[f"{name} gap"][1], 0.0) for name in _CRUDE}
    is_narrow = {
        name: not gaps[name] > limit * max(abs(found[name][0]), 0.1 * sizes[name])
        for name, limit in _CRUDE.items()
    }
    left = {name: gap * (_RESOLVED_SHARE if is_narrow[name] else 1.0) for name, gap in gaps.items()}
    if "vega" in found:
        # Three scales leave the next derivative but one, which is taken to be a few times the last.
        (vega, _), (vanna, _), (volga, _), per_vol = (
            *(found[name] for name in _IN_VOL),
            differences.scale_weights[0, 0],
        )
        shares = _SCALE_STEP**2 * np.abs(
            [0.2 * abs(vega) + 0.7 * abs(volga / per_vol), 2.0 * vanna, 2.0 * volga]
        )
        left |= zip(_IN_VOL, shares.tolist(), strict=True)
        left["vanna"] += 3.0 * gaps["delta"] * abs(per_vol)  # it rests on the cruder difference in the spot
    greeks = {name: (value, math.hypot(error, left.get(name, 0.0))) for name, (value, error) in found.items()}
    if differences.prelude:
        (excess, noise), (delta, error) = _ratio(sums[-1]), greeks["delta"]
        clock = clock_of(model)
        variance = deviation**2 * differences.prelude.prelude * clock.paces[0] / float(clock(contract.expiry))
        bias = variance * (
            3.0 * gaps["delta"] / differences.step**2 + 1.5 * abs(carry.spot * greeks["gamma"][0])
        )
        expected = carry.escrowed(contract.expiry) ** 2 * differences.prelude.prelude * clock.paces[0]
        unseen = _unseen_share(plain_of(model), sums[-1], float(expected)) * max(
            abs(delta), 0.1 * sizes["delta"]
        )
        greeks["min_variance_delta"] = (delta + excess, math.hypot(error, noise, bias, unseen))
    return greeks, all(is_narrow.values())


def _surer(wide: tuple[float, float] | None, narrow: tuple[float, float]) -> tuple[float, float]:
    """Narrow steps are noisy, so the wider estimate stays if it has less error and the two agree."""
    return wide if wide and wide[1] < narrow[1] and abs(wide[0] - narrow[0]) <= 3.0 * narrow[1] else narrow


@remembered
def simulated_greeks(
    model: Model, carry: Carry, contract: Any, sampling: Sampling
) -> dict[str, tuple[float, float, bool]]:
    """For a contract that has time left: each Greek, its error, and whether that is too large."""
    found: dict[str, tuple[float, float]] = {}
    for narrowing in _NARROWINGS:
        latest, is_narrow = _estimated(model, carry, contract, sampling, narrowing)
        # Only these have a gap of their own, by which the error of a wide step is known.
        found = latest | {name: _surer(found.get(name), latest[name]) for name in _CRUDE}
        if is_narrow:
            break
    sizes = natural_sizes(contract, carry.spot, deviation_of(model, carry, contract.expiry))
    pairs = {name: found.get(name, (math.nan, math.nan)) for name in GREEKS}
    return {
        name: (value, error, not error <= _LOOSEST * max(sizes[name], abs(value)))
        for name, (value, error) in pairs.items()
    }
