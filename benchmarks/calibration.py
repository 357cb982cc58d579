"""Calibration beside QuantLib's Levenberg-Marquardt, and reading a full chain."""

import re
import tempfile
import tracemalloc
from pathlib import Path

import pandas as pd

import svpricer as sv
from benchmarks.timing import Line, costlier, faster, race
from tests.support.quantlib import peer_calibration
from tests.support.shared import dax_quotes, dax_start, dax_table, shared

_CHAIN = "chains/cboe_new_spx_2022-02-05.csv"


def _dax():
    quotes, table, start = dax_quotes(), dax_table(), dax_start("bates")
    peer_minimum = peer_calibration(table, start)
    for work, options, target in (
        ("Bates on the DAX surface, local from QuantLib's start", {"search": "local", "start": start}, 70),
        ("The same, global from no start", {}, 6),
    ):
        times = race(
            lambda given: sv.calibrate("bates", quotes, **given),
            [options],
            lambda _: peer_calibration(table, start),
            [0],
            rounds=3,
        )
        minimum = sv.calibrate("bates", quotes, **options).errors["sse_vol_points"]
        yield faster(work, times, "one local run", target, f"minima {minimum:.2f}, {peer_minimum:.2f}")
    chain = sv.read_quotes(shared(_CHAIN)).select()
    times = race(
        lambda q: sv.calibrate("bates", q), [chain], lambda _: peer_calibration(table, start), [0], rounds=3
    )
    yield costlier(
        f"Bates, global, on {len(chain):,} SPX quotes", times, "QuantLib's local run on the DAX", None
    )


def _peak_memory(path):
    tracemalloc.start()
    sv.read_quotes(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def _shifted(row, cents):
    """With the strike moved, in its column and in both symbols."""
    return re.sub(r"([CP]\d{5})000,", rf"\g<1>0{cents}0,", row).replace(".00,SPX", f".0{cents},SPX")


def _reading():
    once = shared(_CHAIN)
    times = race(sv.read_quotes, [once], lambda path: pd.read_csv(path, skiprows=3), [once])
    yield costlier("Reading a full SPX chain", times, "pandas.read_csv", 10)
    rows = once.read_text().splitlines()
    with tempfile.TemporaryDirectory() as folder:
        tenfold = Path(folder, "chain.csv")
        copies = (_shifted(row, copy) for copy in range(10) for row in rows[4:])
        tenfold.write_text("\n".join([*rows[:4], *copies]))
        times = race(sv.read_quotes, [tenfold], sv.read_quotes, [once], rounds=3)
        large, small = _peak_memory(tenfold), _peak_memory(once)
    yield costlier("Reading ten times a full SPX chain", times, "the chain once", 12)
    yield Line(
        "Its peak memory",
        f"{large:.0f} MB",
        f"{small:.0f} MB",
        f"{large / small:.3g}x",
        "at most 12x",
        large < 12 * small,
    )


def lines():
    yield from _dax()
    yield from _reading()
