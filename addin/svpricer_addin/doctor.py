"""Checks each link from a cell to the compiled code, and says how to mend a broken one."""

import json
import math
import subprocess
import sys
from collections.abc import Callable, Iterator
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from svpricer import __version__
from svpricer.engines.methods import methods_for
from svpricer.models.registry import MODELS
from svpricer.models.terms.shock import Shock
from svpricer.models.terms.term import compiled_exponent
from svpricer.numerics.jit import cache_folder
from svpricer_addin.calc import install as calc
from svpricer_addin.excel import install as excel
from svpricer_addin.functions.registry import call

_REINSTALL = "Run 'svpricer excel install' with Excel closed."


class Finding(NamedTuple):
    link: str
    state: str
    """ok, broken or unused."""
    detail: str


def _verdict(link: str, works: bool, detail: str, remedy: str) -> Finding:
    return Finding(link, "ok", detail) if works else Finding(link, "broken", remedy)


def warm_cache() -> None:
    """Compile now what the first formula would otherwise wait for."""
    for kind in MODELS.values():
        model = kind(**{parameter.name: parameter.start for parameter in kind.parameters()})
        call("SV_IMPVOL", [str(model), 100.0, 100.0, 1.0, 0.0])
        for method in methods_for(kind):
            call("SV_PRICE", [str(model), 100.0, 100.0, 0.01, 0.0, 0.0, "call", method])
    compiled_exponent(Shock)  # only the hardest jump models reach it


def _core() -> Iterator[Finding]:
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numba", "xlwings"))
    yield Finding("Python", "ok", f"{sys.executable}; svpricer {__version__}, {libraries}")
    remedy = "No folder can be written, so each start compiles again. Set SVPRICER_CACHE_DIR to one that can."
    yield _verdict("Compiled cache", cache_folder() is not None, str(cache_folder()), remedy)
    # Started as a spreadsheet starts it: a clean path, and from another folder.
    request = {"do": "call", "arguments": ["BATES_CALL", [100, 100, 1, 0, 0, 0.04, 1, 0.04, 0, 0, 0, 0, 0]]}
    done = subprocess.run(
        [sys.executable, "-P", "-E", "-m", "svpricer_addin.calc.worker"],
        input=json.dumps(request) + "\n",
        cwd=Path(sys.executable).parent,
        capture_output=True,
        text=True,
        check=False,
    )
    price = json.loads(done.stdout or "{}").get("value", [[None]])[0][0]
    is_right = isinstance(price, float) and abs(price - 100.0 * math.erf(0.1 / math.sqrt(2.0))) < 1e-8
    said = (done.stderr.strip().splitlines() or [done.stdout.strip()])[-1]
    remedy = f"A new process gave: {said}. Delete the compiled cache, and install svpricer again with pip."
    yield _verdict("Pricing", is_right, "a new process agrees with Black's formula", remedy)


def _windows_server() -> Iterator[Finding]:
    done = subprocess.run(
        [sys.executable, "-P", "-E", "-c", "import xlwings.com_server"], capture_output=True, check=False
    )
    yield _verdict(
        "COM server", done.returncode == 0, "pywin32 loads", "Run 'pip install --force-reinstall pywin32'."
    )
    folders = Path(sys.executable).parents[:2]
    names = [f"xlwings{bits}-{version('xlwings')}.dll" for bits in (32, 64)]
    has_both = all(any((folder / name).exists() for folder in folders) for name in names)
    remedy = (
        f"{' and '.join(names)} must be in {folders[0]} or its parent: install svpricer in a virtual "
        "environment."
    )
    yield _verdict("xlwings DLLs", has_both, "beside the interpreter", remedy)


def _excel() -> Iterator[Finding]:
    if not excel.system():
        yield Finding("Excel", "unused", "it runs on Windows and macOS only")
    elif not (path := excel.addin_path()).exists():
        yield Finding("Excel", "unused", "to add it, run 'svpricer excel install'")
    else:
        from svpricer_addin.excel.build import build_addin

        remedy = f"It was built by another version of svpricer or xlwings. {_REINSTALL}"
        yield _verdict("Excel add-in", path.read_bytes() == build_addin(), str(path), remedy)
        yield _verdict(
            "Excel's Python",
            excel.records_this_python(),
            "this one",
            f"Another or none is recorded. {_REINSTALL}",
        )
        if excel.system() == "Windows":
            yield from _windows_server()


def _calc() -> Iterator[Finding]:
    if calc.find_unopkg() is None:
        yield Finding("Calc", "unused", "LibreOffice was not found")
        return
    listing = ("" if calc.is_root() else calc.listing()) or calc.listing(shared=True)
    if not listing:
        yield Finding("Calc", "unused", "to add it, run 'svpricer calc install'")
        return
    from svpricer_addin.calc.build import extension_version

    remedy = (
        "It was built for another Python or version. Run 'svpricer calc install' with LibreOffice closed."
    )
    yield _verdict(
        "Calc extension", f"Version: {extension_version()}" in listing, "starts this Python", remedy
    )
    remedy = (
        "LibreOffice could not load it; it needs its Python support (python3-uno). Then install it again."
    )
    yield _verdict("Calc's Python", "is registered: no" not in listing, "the extension is registered", remedy)


def findings() -> Iterator[Finding]:
    checks: dict[str, Callable[[], Iterator[Finding]]] = {"Python": _core, "Excel": _excel, "Calc": _calc}
    for link, check in checks.items():
        try:
            yield from check()
        except Exception as fault:
            yield Finding(link, "broken", f"{fault} Install svpricer again with pip.")
