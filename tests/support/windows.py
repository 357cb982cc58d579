"""Stand-ins for pywin32, so that xlwings' real UDF server code runs on any system."""

import ctypes
import datetime
import importlib
import os
import sys
from functools import cache
from unittest.mock import MagicMock, patch

from svpricer_addin.excel import calls

MISSING = -2147352572
_MODULES = (
    "pythoncom pywintypes win32api win32con win32event win32gui win32process win32timezone win32com "
    "win32com.client win32com.server win32com.server.dispatcher win32com.server.policy win32com.server.util"
)


def com_error(code):
    """What pywin32 delivers for the cell error with this Excel code, such as 2042."""
    return -2146828288 + code


def _not_wrapped(value):
    raise ValueError


@cache
def server():
    """xlwings' COM object, with our UDFs declared as they are on Windows."""
    import xlwings

    if sys.platform != "win32":
        sys.modules.update({name: MagicMock(name=name, __file__=name) for name in _MODULES.split()})
        sys.modules["pywintypes"].TimeType = datetime.datetime
        sys.modules["win32com"].client, sys.modules["win32com"].server = (
            sys.modules[f"win32com.{n}"] for n in ("client", "server")
        )
        sys.modules["win32com.server"].util.unwrap = _not_wrapped
        for name in ("CDispatch", "CoClassBaseClass", "DispatchBaseClass"):
            setattr(sys.modules["win32com.client"], name, type(name, (), {}))
        ctypes.oledll = ctypes.windll = MagicMock()
        folder = os.getcwd()  # noqa: PTH109
        with patch.object(ctypes, "PyDLL"):
            windows = importlib.import_module("xlwings._xlwindows")
        os.chdir(folder)
        xlwings.engines.add(xlwings.Engine(impl=windows.engine))
        xlwings.engines.active = xlwings.engines["excel"]
    from xlwings import com_server

    importlib.reload(importlib.import_module("svpricer_addin.udfs"))
    return com_server.XLPython()


def call_udf(name, *arguments, module="svpricer_addin.udfs"):
    """As the add-in's server answers it."""
    return calls.call_udf(server(), module, name, arguments)
