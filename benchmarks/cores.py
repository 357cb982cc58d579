"""What a second core gains. Each piece of work must give the very same result on both."""

import os

import numpy as np
from scipy import special

import svpricer as sv
from benchmarks.pricing import BATES, HESTON, MARKET
from benchmarks.timing import faster, race
from svpricer.numerics.threads import threaded_map
from tests.support.shared import shared


def _on(threads, work):
    os.environ["SVPRICER_THREADS"] = str(threads)
    try:
        return work()
    finally:
        os.environ["SVPRICER_THREADS"] = "1"


def _line(label, work):
    times = race(lambda n: _on(n, work), [2], lambda n: _on(n, work), [1], rounds=7)
    is_same = np.array_equal(_on(1, work), _on(2, work))
    line = faster(
        f"{label}, on two cores", times, "one thread", 1.7, "the same" if is_same else "they differ"
    )
    return line._replace(met=line.met and is_same)


def _limit():
    """Work that shares nothing and never waits shows what the machine's second core can give."""
    values = np.linspace(0.1, 2, 20_000)

    def share(_):
        return [special.ndtr(values).sum() for _ in range(100)]

    def work(threads):
        return _on(threads, lambda: threaded_map(share, range(8)))

    return faster("SciPy's normal distribution, on two cores", race(work, [2], work, [1]), "one thread", None)


def lines():
    yield _limit()
    strikes, expiries = np.linspace(70, 130, 100), np.linspace(0.1, 2, 10_000)[:, None]
    yield _line("A million Bates prices", lambda: sv.price(sv.Bates(**BATES), MARKET, strikes, expiries))
    chain = sv.read_quotes(shared("chains/cboe_new_spx_2022-02-05.csv")).select()
    yield _line(
        f"A global Bates fit to {len(chain):,} quotes", lambda: str(sv.calibrate("bates", chain).model)
    )
    yield _line(
        "A Heston call on 500,000 paths",
        lambda: sv.simulate(sv.Heston(**HESTON), MARKET, 100, 1, paths=500_000).price,
    )
