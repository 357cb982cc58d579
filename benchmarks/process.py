"""What needs a process of its own: start-up, memory (read from Linux's /proc) and cores."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.timing import Line, costlier, duration, race

_SETUP = "import svpricer as sv; m = sv.Bates(.04, 1.5, .05, .6, -.7, .3, -.1, .15); s = sv.Market(100)\n"
_FIRST_PRICE = _SETUP + "sv.price(m, s, 100, 1)\n"
_MILLION = """
import time, numpy as np
peak = lambda: int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 1e3
before, times = peak(), []
for _ in range(5):
    start = time.perf_counter()
    sv.price(m, s, np.linspace(70, 130, 100), np.linspace(0.1, 2, 10_000)[:, None])
    times.append(time.perf_counter() - start)
print(peak() - before, sorted(times)[2])
"""
_NUMBA_ALONE = "import numba, numpy\n@numba.njit(cache=True)\ndef f(x): return x.sum()\nf(numpy.ones(3))\n"


def _python(*arguments, threads=1):
    environment = os.environ | {"SVPRICER_THREADS": str(threads)}
    return subprocess.run(
        [sys.executable, *arguments], env=environment, check=True, capture_output=True
    ).stdout


def lines():
    with tempfile.TemporaryDirectory() as folder:
        script = Path(folder, "numba_alone.py")
        script.write_text(_NUMBA_ALONE)
        times = race(lambda _: _python("-c", _FIRST_PRICE), [0], lambda _: _python(script), [0], rounds=7)
    yield costlier("First price in a new process", times, "numba and one cached function", 1.3)
    times = race(
        lambda _: _python("-c", "import svpricer"),
        [0],
        lambda _: _python("-c", "import numba"),
        [0],
        rounds=15,
    )
    yield costlier("`import svpricer`", times, "import numba", None)
    cores = os.cpu_count()
    (memory, alone), (_, together) = (
        map(float, _python("-c", _FIRST_PRICE + _MILLION, threads=n).split()) for n in (1, cores)
    )
    yield Line(
        "Memory for a million prices", f"{memory:.0f} MB more", "one price", "", "under 300 MB", memory < 300
    )
    yield Line(
        f"10,000 expiries x 100 strikes on {cores} cores",
        duration(together),
        f"{duration(alone)} (one thread)",
        f"{alone / together:.2g}x faster",
        "",
        None,
    )
