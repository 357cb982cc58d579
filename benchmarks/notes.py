"""A three-year quarterly autocallable under Heston, beside plain NumPy paths at equal error and bias."""

import itertools
import tracemalloc

import numpy as np

import svpricer as sv
from benchmarks.timing import Line, costlier, faster, race
from tests.support.notes import plain_autocallable

MARKET, MODEL = (
    sv.Market(100, 0.03, 0.01),
    sv.Heston(0.0222, 2.31, 0.0782, 1.08, -0.711),
)  # the S&P 500 in 2011
NOTE = sv.Autocallable(3, 12, 0.02, coupon_level=0.7, knock_in_level=0.6, memory=True)
ERROR, BIAS = 5e-4, 2.5e-4  # the second is what our engine allows itself: half of the standard error
_seeds = itertools.count(1)  # so that no result is remembered


def _ours(paths, greeks=False):
    return sv.value(MODEL, MARKET, NOTE, greeks=greeks, paths=paths, seed=next(_seeds))


def _peers_steps(truth):
    """The fewest steps a quarter at which Euler's bias is within BIAS, and the deviation of its payoff.

    The bias falls like the step, so it is measured on long steps, where it stands out from the noise.
    """
    paid = [plain_autocallable(MODEL, MARKET, NOTE, 100_000, 16, seed) for seed in range(10)]
    return int(np.ceil(16 * abs(np.mean(paid) - truth) / BIAS)), np.std(paid)


def _peak(paths):
    tracemalloc.start()
    _ours(paths)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def lines():
    steps, deviation = _peers_steps(_ours(2**20).price)
    errors = {count: np.mean([_ours(count).error for _ in range(5)]) for count in range(12_000, 26_000, 1000)}
    paths = min((count for count in errors if errors[count] <= ERROR), default=max(errors))
    plain_paths = round((deviation / ERROR) ** 2)

    def peer(seed):
        return plain_autocallable(MODEL, MARKET, NOTE, plain_paths, steps, seed).mean()

    times, name = race(_ours, [paths], peer, [0], 3), f"Euler, {plain_paths:,} paths of {12 * steps:,} steps"
    yield faster(f"Its price, on {paths:,} paths", times, name, 20, f"{errors[paths]:.1e}, {ERROR:.1e}")
    times = race(lambda each: _ours(each, greeks=True), [paths], _ours, [paths], 5)
    yield costlier("Its price and eight Greeks", times, "the price", 8)
    few, many = _peak(2**15), _peak(2**19)
    sizes = (f"{each / 2**20:.1f} MB" for each in (many, few))
    yield Line("Memory on 16 times the paths", *sizes, f"{many / few:.2f}x", "at most 1.1x", many < 1.1 * few)
