"""What needs a process of its own: start-up, and memory as Linux's /proc has it."""

import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.timing import Line, costlier, race

_SETUP = "import svpricer as sv; m = sv.Bates(.04, 1.5, .05, .6, -.7, .3, -.1, .15); s = sv.Market(100)\n"
_FIRST_PRICE = _SETUP + "sv.price(m, s, 100, 1)\n"
_MILLION = """
import numpy as np
peak = lambda: int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 1e3
before = peak()
sv.price(m, s, np.linspace(70, 130, 100), np.linspace(0.1, 2, 10_000)[:, None])
print(peak() - before)
"""
_NUMBA_ALONE = "import numba, numpy\n@numba.njit(cache=True)\ndef f(x): return x.sum()\nf(numpy.ones(3))\n"


def _python(*arguments):
    return subprocess.run([sys.executable, *arguments], check=True, capture_output=True).stdout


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
    memory = float(_python("-c", _FIRST_PRICE + _MILLION))
    yield Line(
        "Memory for a million prices", f"{memory:.0f} MB more", "one price", "", "under 300 MB", memory < 300
    )
