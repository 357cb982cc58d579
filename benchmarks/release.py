"""Timing a piece of work under this tree and under the first release, in one run."""

import io
import json
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from benchmarks.timing import faster
from tests.support.shared import DATA, ROOT

RELEASE = "74cbc87"
_TIMER = """
import json, pathlib, sys, time, warnings
import numpy as np, pandas as pd, svpricer as sv
warnings.simplefilter("ignore")
DATA = pathlib.Path(sys.argv[1])
{setup}
def work():
    return {work}
{warm}
start = time.process_time()
result = work()
print(json.dumps([time.process_time() - start, {figure}]))
"""


def release_tree():
    """It is kept between runs, so that its kernels are compiled once."""
    if not (tree := Path(tempfile.gettempdir(), f"svpricer-{RELEASE}")).exists():
        archive = subprocess.run(
            ["git", "archive", RELEASE], cwd=ROOT, check=True, capture_output=True
        ).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(tree, filter="data")
    return tree


def timed_in(tree, script):
    """The processor's seconds on one thread, and the figure."""
    paths = os.pathsep.join(map(str, (tree, tree / "addin")))
    environment = os.environ | {"PYTHONPATH": paths, "SVPRICER_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", script, str(DATA)]
    return json.loads(
        subprocess.run(command, cwd=tree, env=environment, check=True, stdout=subprocess.PIPE).stdout
    )


def against_release(label, setup, warm, work, figure, at_least, rounds=1):
    """The first four after the label are Python, with sv, np, pd and DATA at hand.

    `warm` compiles whatever the expression `work` needs. `figure` is a number from its `result` that shows
    the accuracy, such as an RMSE.
    """
    script = _TIMER.format(setup=setup, warm=warm, work=work, figure=figure)
    runs = [[timed_in(tree, script) for tree in (ROOT, release_tree())] for _ in range(rounds)]
    times = tuple(statistics.median(seconds for seconds, _ in each) for each in zip(*runs, strict=True))
    return faster(label, times, RELEASE, at_least, ", ".join(f"{x:.4g}" for _, x in runs[0]))
