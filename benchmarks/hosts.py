"""What a spreadsheet adds to the cost of 10,000 prices, as single cells and as one array."""

import json
import os
import shlex
import statistics
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

from benchmarks.pricing import BATES
from benchmarks.release import RELEASE, against_release, release_tree
from benchmarks.timing import Line, costlier, faster, race, seconds_per_call
from svpricer_addin import udfs
from svpricer_addin.calc import build
from svpricer_addin.excel.server import Python
from tests.support import wine
from tests.support.calc import running_calc
from tests.support.windows import server

_STRIKES = [80 + index / 250 for index in range(10_000)]
_COLUMN = tuple((strike,) for strike in _STRIKES)
_REST = (1.0, 0.03, 0.01, *BATES.values())
_BLOCK = (("model", "bates"), *BATES.items())
_SINGLES, _ARRAY, _OVER_COM = "10,000 single cells", "One array of 10,000", "One cell over COM under Wine"
_SERVER = "Excel's server without Excel or COM"
_PYTHON = Python()


def _in_python(strikes):
    return udfs.BATES_CALL(100.0, strikes, *_REST)


def _through_our_server(strikes):
    return _PYTHON.CallUDF("svpricer_addin.udfs", "BATES_CALL", (100.0, strikes, *_REST))


def _through_converters(strikes):
    return server().CallUDF("svpricer_addin.udfs", "BATES_CALL", (100.0, strikes, *_REST))


def _excel_lines():
    server()
    for work, inputs, target in ((_SINGLES, _STRIKES, 2), (_ARRAY, [_COLUMN], None)):
        for host, way, at_most in (
            (_SERVER, _through_our_server, target),
            ("xlwings' converters, which plain values skip", _through_converters, None),
        ):
            sample = inputs[::20]  # short rounds, so that both feel the same machine
            times = tuple(len(inputs) * each for each in race(way, sample, _in_python, sample))
            yield costlier(f"{work}, {host}", times, "in Python", at_most)


def _release_lines():
    setup = "from tests.support.windows import call_udf\nfrom svpricer_addin import udfs"
    for label, cell, count in (
        (f"{_SINGLES}, in Python", f"udfs.BATES_CALL(100.0, k, *{_REST})", 10_000),
        (f"{_SINGLES}, {_SERVER}", f"call_udf('BATES_CALL', 100.0, k, *{_REST})", 10_000),
        (
            "2,000 of `SV_PRICE` on a model's block, the same",
            f"call_udf('SV_PRICE', {_BLOCK}, 100.0, k, 1.0, 0.03)",
            2000,
        ),
    ):
        work = f"[{cell} for k in np.linspace(80, 120, {count}).tolist()]"
        yield against_release(label, setup, f"k = 100.0; {cell}", work, "sum(result)", None)


@contextmanager
def _calc_of_release():
    """The extension drops PYTHONPATH, so its worker is started by a script that sets it again."""
    paths = shlex.quote(os.pathsep.join(str(release_tree() / each) for each in ("", "addin")))
    with tempfile.TemporaryDirectory() as folder:
        python = Path(folder, "python")
        python.write_text(f'#!/bin/sh\nPYTHONPATH={paths} exec {shlex.quote(sys.executable)} "$@"\n')
        python.chmod(0o755)
        script = f"import sys, {build.__name__} as b; sys.stdout.buffer.write(b.build_extension(sys.argv[1]))"
        extension = subprocess.check_output([python, "-P", "-c", script, python])
        with patch.object(build, "build_extension", lambda: extension), running_calc() as calc:
            yield calc


def _fill(calc, as_array):
    calc.open()
    calc.write("A1:A10000", _COLUMN)
    formula = f"=BATES_CALL(100;{'A1:A10000' if as_array else 'A1'};{';'.join(map(str, _REST))})"
    (calc.enter if as_array else calc.fill)("B1:B10000", formula)


def _calc_lines():
    with running_calc() as calc, _calc_of_release() as old:
        for work, inputs, target in ((_SINGLES, _STRIKES, 4), (_ARRAY, [_COLUMN], None)):
            for each in (calc, old):
                _fill(each, len(inputs) == 1)
            rounds = [
                (calc.recalculate(), old.recalculate(), len(inputs) * seconds_per_call(_in_python, inputs))
                for _ in range(3)
            ]
            ours, released, python = map(statistics.median, zip(*rounds, strict=True))
            prices = ", ".join(f"{each.cell('B10000'):.10g}" for each in (calc, old))
            yield costlier(f"{work}, Calc", (ours, python), "in Python", target)
            yield faster(f"{work}, Calc", (ours, released), RELEASE, None, prices)


def _com_lines():
    if lacking := wine.missing():
        yield Line(_OVER_COM, f"left out, for lack of {lacking}", "", "", "", None)
        return
    python = wine.WinePython(wine.kept_folder()).build().use()
    arguments = wine.windows_path(release_tree()), json.dumps(_REST)
    with python.start("-m", "benchmarks.over_com", *arguments) as client:
        said = client.stdout.readline().decode()
        if not said.startswith("["):
            raise RuntimeError(said + client.stdout.read().decode())
    empty, ours, released, *prices = json.loads(said)
    yield costlier(_OVER_COM, (ours, empty), "an empty call", 1.5)
    yield faster(_OVER_COM, (ours, released), RELEASE, None, ", ".join(f"{each:.10g}" for each in prices))


def lines():
    for group in (_excel_lines, _release_lines, _calc_lines, _com_lines):
        yield from group()
