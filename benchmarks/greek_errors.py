"""`python -m benchmarks.greek_errors` shows whether simulated Greeks are within their errors.

It prints the table of docs/contracts.md, and fails if the misses are wider than standard normal ones.
"""

import sys
import warnings

import numpy as np

import svpricer as sv
from svpricer.engines.pricer import GREEKS
from tests.support.simulated import AFFINE, MARKET, ON_THE_GRID, OTHERS, ROUGH

CASES_IN_A_FAMILY, PATHS = 24, 32_768


def _barrier(random, strike, expiry, kind):
    barrier_type = str(random.choice(tuple(sv.BarrierType)))
    distance = 0.2 * expiry**0.5 * random.uniform(0.1, 1.5) * (1 if barrier_type.startswith("up") else -1)
    return sv.Barrier(strike, expiry, kind, 100 * np.exp(distance), barrier_type)


# The models, the contract, and whether the two engines shift the smile in exactly the same way.
FAMILIES = {
    "calls and puts": (
        [*AFFINE, *ON_THE_GRID, *OTHERS, *ROUGH],
        lambda random, *terms: sv.European(*terms),
        True,
    ),
    "digitals": ([*AFFINE, *OTHERS], lambda random, *terms: sv.Digital(*terms), False),
    "barriers": ([*AFFINE[:6], *ON_THE_GRID], _barrier, True),
}


def _misses(family, seed):
    """NaN for a Greek that either engine flags."""
    (models, make, shifts_alike), random = FAMILIES[family], np.random.default_rng([seed, len(family)])
    model, expiry = (
        models[random.integers(len(models))],
        float(np.exp(random.uniform(np.log(0.1), np.log(2.0)))),
    )
    strike = 100 * np.exp(0.2 * expiry**0.5 * random.uniform(-1.5, 1.0))
    contract = make(random, strike, expiry, str(random.choice(["call", "put"])))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        exact, found = (
            sv.value(model, MARKET, contract, each, True, paths=PATHS, seed=seed) for each in (None, "mc")
        )
    flagged = " ".join(str(each.message) for each in caught if each.category is sv.AccuracyWarning)
    return [
        np.nan
        if f" {name} is " in flagged or (name.startswith("v") and not shifts_alike)
        else (getattr(found.greeks, name) - getattr(exact.greeks, name))
        / np.hypot(getattr(found.greek_errors, name), np.nan_to_num(getattr(exact.greek_errors, name)))
        for name in GREEKS
    ]


every = np.array([_misses(family, seed) for family in FAMILIES for seed in range(CASES_IN_A_FAMILY)])
print("| Greek | Cases | Mean miss | Root mean square | Largest |\n" + "|---" * 5 + "|")
for name, column in zip(GREEKS, every.T, strict=True):
    known = column[~np.isnan(column)]
    print(
        f"| {name} | {known.size} | {known.mean():.2f} | {np.sqrt((known**2).mean()):.2f} | {np.abs(known).max():.2f} |"
    )
sys.exit(bool(np.sqrt(np.nanmean(every**2)) > 1.15 or np.nanmax(np.abs(every)) > 4.5))
