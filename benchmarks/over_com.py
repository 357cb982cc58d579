"""Times single cells over real COM. hosts.py runs it in a Windows Python under Wine.

Its arguments are the folder of the first release, and the cells' values as JSON. It prints JSON: the median
seconds of an empty call, of a cell, and of a cell under the release, and then a price from each of the two.
"""

import json
import statistics
import sys
import time
from unittest.mock import patch

import pythoncom

from svpricer_addin.excel import code_page, probe

_ROUNDS, _CALLS = 40, 25


def _started(first=""):
    """`first` is Python that the server runs before it imports anything of ours."""
    command = probe.launch_command(sys.executable).replace('-c "', f'-c "{first}')
    with patch.object(probe, "launch_command", lambda interpreter: command):
        return probe.Server(sys.executable)


def _method(server, name):
    """Its number is looked up once, so that each call is one round trip."""
    member = (python := server._python).GetIDsOfNames(name)
    return lambda *arguments: python.Invoke(member, 0, pythoncom.DISPATCH_METHOD, True, *arguments)


def _cell(server, rest):
    call_udf = _method(server, "CallUDF")
    return lambda strike: call_udf("svpricer_addin.udfs", "BATES_CALL", (100.0, strike, *rest))


def _seconds(work, strike):
    start = time.perf_counter()
    work(strike)
    return time.perf_counter() - start


def main(release, rest):
    folders = [release, rf"{release}\addin"]
    # The release cannot start by itself for a user with a name like that of Wine's.
    mended = f"import pywintypes, runpy, sys; runpy.run_path({code_page.__file__!r})['restore_names'](); "
    servers = _started(), _started(f"{mended}sys.path[:0] = {folders!r}; ")
    try:
        length = _method(servers[0], "Len")
        works = [lambda strike: length(""), *(_cell(server, json.loads(rest)) for server in servers)]
        prices, times = [work(100.0) for work in works[1:]], [[] for _ in works]
        for turn in range(_ROUNDS):
            for work, own in zip(works, times, strict=True):
                own += [_seconds(work, 80.0 + turn + index / _CALLS) for index in range(_CALLS)]
        print(json.dumps([*map(statistics.median, times), *prices]))
    finally:
        for server in servers:
            server.stop()


if __name__ == "__main__":
    main(*sys.argv[1:])
