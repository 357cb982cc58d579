"""`python -m benchmarks.sureness`: how often the global search finds the best minimum that is known.

That is the lowest which any seed reaches, in this run or in one whose output is given as an argument.
"""

import json
import sys
import time
import warnings
from pathlib import Path

import svpricer as sv
from tests.support.shared import dax_quotes, shared

SEEDS, MODELS, SAME = range(4), ("heston", "bates", "hestonkou", "doubleheston"), 1.005
CHAINS = (
    "cboe_old_spx_2011-01-24.csv",
    "cboe_quotedata_spx_2019-05-13.dat",
    "optionmetrics_spx_2020-12-01.csv",
    "dax_eurex_2012-02-10.csv",
    "gatheral_spx_ivols_2005-09-15.csv",
    "bloomberg_volgrid_spx_2025-10-17.xlsx",
)


def surfaces():
    warnings.simplefilter("ignore")
    yield "dax", dax_quotes()
    yield "spx 2004", sv.read_quotes(shared("papers/spx_2004-03-09.csv"), spot=1156.86, rate=0, div_yield=0)
    for name in CHAINS:
        yield name, sv.read_quotes(shared(f"chains/{name}")).select()


def minima():
    return {
        f"{model} on {name}": [
            sv.calibrate(model, quotes, seed=seed).errors["rmse_vol_points"] for seed in SEEDS
        ]
        for name, quotes in surfaces()
        for model in MODELS
    }


if __name__ == "__main__":
    start, found = time.process_time(), minima()
    print(json.dumps(found))
    runs = [found, *(json.loads(Path(name).read_text()) for name in sys.argv[1:])]
    best = {key: min(min(run[key]) for run in runs) for key in found}
    for label, run in zip(["This run", *sys.argv[1:]], runs, strict=True):
        misses = [(key, x / best[key]) for key, each in run.items() for x in each if x > SAME * best[key]]
        total = len(run) * len(SEEDS)
        print(f"{label}: {total - len(misses)} of {total} within 0.5% of the best RMSE.", file=sys.stderr)
        print(*(f"  {key}: {ratio:.3f} times it" for key, ratio in misses), sep="\n", file=sys.stderr)
    print(f"{time.process_time() - start:.0f} s", file=sys.stderr)
