"""Fits with a term structure on a full SPX chain: their cost beside the plain fit, and their errors.

`python -m benchmarks.term_structure` prints the errors on quotes and on expiries that were held out.
"""

import numpy as np

import svpricer as sv
from benchmarks.timing import Line, costlier, race
from tests.support.shared import shared

_PIECEWISE = {"term_structure": "piecewise"}
_FITS = {
    "heston": ("heston", {}),
    "heston, clock": ("heston", {"term_structure": True}),
    "bates": ("bates", {}),
    "bates, clock": ("bates", {"term_structure": True}),
    "bates, clock, spread objective": ("bates", {"term_structure": True, "objective": "spread"}),
    "doubleheston, clock": ("doubleheston", {"term_structure": True}),
    "bates, piecewise": ("bates", _PIECEWISE),
    "bates, piecewise, spread objective": ("bates", _PIECEWISE | {"objective": "spread"}),
}


def _chain():
    return sv.read_quotes(shared("chains/cboe_new_spx_2022-02-05.csv")).select()


def _timed(chain, label):
    name, options = _FITS[label]
    times = race(
        lambda q: sv.calibrate(name, q, **options),
        [chain],
        lambda q: sv.calibrate(name, q),
        [chain],
        rounds=3,
    )
    return costlier(f"{label}, global, on {len(chain):,} SPX quotes", times, "the plain fit", None), times[0]


def lines():
    chain = _chain()
    yield _timed(chain, "bates, clock")[0]
    rmse = sv.calibrate("bates", chain, term_structure=True).errors["rmse_vol_points"]
    yield Line("Its RMSE in vol points", f"{rmse:.3f}", "", "", "at most 0.15", rmse <= 0.15)
    line, seconds = _timed(chain, label := "bates, piecewise, spread objective")
    yield line._replace(target="under 10 s", met=seconds < 10)
    inside = sv.calibrate("bates", chain, **_FITS[label][1]).errors["inside_spread"]
    yield Line("Its share inside the spread", f"{inside:.0%}", "", "", "80%", inside >= 0.8)


def _figures(residuals, misses):
    inside = (residuals["market_vol"] + misses / 100).between(residuals["bid_vol"], residuals["ask_vol"])
    return f"{np.sqrt(np.mean(misses**2)):.3f}, {inside.mean():.0%}"


def held_out_table():
    chain = _chain()
    print("| Fit | Numbers | Fitted quotes | Quotes held out | Expiries held out |\n" + "|---" * 5 + "|")
    for label, (name, options) in _FITS.items():
        found = [
            sv.compare_models([name], chain, hold_out=each, **options) for each in ("quotes", "expiries")
        ]
        fit = found[0].fits[name]
        misses = [100 * fit.residuals["vol_error"], *(each.held_out_errors[name] for each in found)]
        figures = " | ".join(_figures(fit.residuals, each) for each in misses)
        print(f"| {label} | {fit.parameter_count} | {figures} |", flush=True)


if __name__ == "__main__":
    held_out_table()
