"""The one Python process that serves every workbook on Windows.

Excel waits until this process has registered with COM, so it does that before it imports anything large.
The rest is loaded step by step, whenever Excel has nothing to ask.
"""

import datetime
import faulthandler
import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import Any, TextIO

import platformdirs

from svpricer_addin.excel.code_page import restore_names
from svpricer_addin.excel.safe_xlwings import load_xlwings

_LARGEST_LOG = 1_000_000
_QUIET_MILLISECONDS = 300


def log_path() -> Path:
    return Path(platformdirs.user_log_dir("svpricer", appauthor=False), "excel.log")


def open_log(path: Path) -> TextIO:
    """It is added to, since the start that follows a crash must not wipe the reason."""
    with suppress(OSError):  # there is none yet, or another Excel's server has it open
        if path.stat().st_size > _LARGEST_LOG:
            path.replace(path.with_suffix(".old.log"))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        return path.open("a", encoding="utf-8", errors="backslashreplace", buffering=1)
    except OSError:
        return Path(os.devnull).open("w", encoding="utf-8", errors="backslashreplace")


def _note(text: str) -> None:
    print(f"{datetime.datetime.now():%Y-%m-%d %H:%M:%S} process {os.getpid()}: {text}")


@cache
def _answerer() -> Any:
    """Made once, before the first call is answered. What a call relies on is set up here."""
    xlwings = load_xlwings()
    import_module("svpricer_addin.functions.time_limit").enforce()
    return xlwings.com_server.XLPython()


@cache
def _udf_caller() -> Any:
    stock = _answerer()
    return partial(import_module("svpricer_addin.excel.calls").call_udf, stock)


class Python:
    """xlwings' COM object, which is imported by the first call that needs it."""

    _public_methods_ = (
        *("Module", "Call", "CallUDF", "Builtin", "Eval", "Exec", "Obj", "Str", "Var", "Len", "Bool"),
        *("Tuple", "TupleFromArray", "Dict", "DictFromArray", "List", "ListFromArray"),
        *("GetItem", "SetItem", "DelItem", "Contains", "GetAttr", "SetAttr", "DelAttr", "HasAttr"),
    )

    def CallUDF(self, *arguments: Any) -> Any:
        return _udf_caller()(*arguments)

    def __getattr__(self, name: str) -> Any:
        if name not in self._public_methods_:
            raise AttributeError(name)
        return lambda *arguments: getattr(_answerer(), name)(*arguments)


def preload() -> Iterator[bool]:
    """Yields between steps. A fault is only logged: the formula that meets it will show it."""
    try:
        for library in ("numpy", "pandas"):  # most of the time that xlwings takes
            import_module(library)
            yield True
        _answerer()
        yield True
        import_module("svpricer_addin.udfs")
        _udf_caller()
        yield True
        from svpricer_addin.functions.warming import load, steps

        for step in steps():
            if not load(step):
                _note(f"not compiled yet: {step.stage}. 'svpricer excel install' compiles everything.")
                return
            yield True
        import_module("svpricer_addin.excel.polling").JOBS.prepare()
        _note("loaded")
    except Exception:
        traceback.print_exc()


def _answer_calls(class_id: str) -> None:
    api, com, event = map(import_module, ("win32api", "pythoncom", "win32event"))
    policies: Any = import_module("win32com.server.policy")
    loading, is_loading = preload(), False

    class Policy(policies.DefaultPolicy):  # type: ignore[misc]
        def _CreateInstance_(self, class_id: Any, interface: Any) -> Any:
            nonlocal is_loading
            is_loading = True  # no sooner, or Excel would wait for a step before it is connected
            self._wrap_(Python())
            return com.WrapObject(self, interface)

    policies.DefaultPolicy = Policy
    identity = import_module("pywintypes").IID(class_id)
    registration = com.CoRegisterClassObject(
        identity,
        com.MakePyFactory(identity),
        com.CLSCTX_LOCAL_SERVER,
        # Excel connects once. A registration left by a killed server would keep the next from starting.
        com.REGCLS_SINGLEUSE | com.REGCLS_SUSPENDED,
    )
    com.EnableQuitMessage(api.GetCurrentThreadId())
    com.CoResumeClassObjects()
    is_quiet = False
    while not com.PumpWaitingMessages():
        # One call is usually followed by more, so loading resumes only after a pause.
        patience = event.INFINITE if not is_loading else 1 if is_quiet else _QUIET_MILLISECONDS
        woken_by = event.MsgWaitForMultipleObjects((), False, patience, event.QS_ALLINPUT)
        if is_quiet := woken_by == event.WAIT_TIMEOUT:
            is_loading = next(loading, False)
    com.CoRevokeClassObject(registration)


def serve(class_id: str) -> None:
    import_module("pywintypes")  # pywin32's other modules need its DLL loaded first
    restore_names()
    # There is no console to read, and under pythonw no stream at all.
    sys.stdout = sys.stderr = open_log(log_path())
    faulthandler.enable()  # a crash in compiled code prints nothing otherwise
    _note(f"started {sys.executable}")
    os.chdir(sys.prefix)  # Excel's folder is often a workbook's, and would stay locked
    with suppress(OSError, RuntimeError):
        os.chdir(Path.home())
    _answer_calls(class_id)
