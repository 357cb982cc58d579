"""Our VBA in pyOpenVBA's interpreter, joined to xlwings' real CallUDF as COM would join them."""

import re
import sys

from pyopenvba.apps.excel import ExcelApplication
from pyopenvba.apps.excel._model import Application, Workbook
from pyopenvba.interpreter import (
    EMPTY,
    NULL,
    VBAArray,
    VBAErrorValue,
    VBAObject,
    VBARuntimeError,
    member,
    method,
)

from svpricer_addin.excel.build import exported_modules
from svpricer_addin.excel.install import setting
from tests.support.windows import call_udf, com_error

# In place of xlwings' launcher, which loads a Windows DLL, and of VBA's verbs for the registry.
_LAUNCHER = """
Private started As Object
Public Sub Attach(python As Object)
    Set started = python
End Sub
Public Function XLPy() As Object
    started.Start
    Set XLPy = started
End Function
Public Sub KillPy()
End Sub
Public Function GetSetting(program, section, key, default)
    GetSetting = started.Setting(key, default)
End Function
Public Sub SaveSetting(program, section, key, value)
    started.Remember key, value
End Sub
"""
SERVER_UNAVAILABLE, CALL_FAILED = 462, -2147023170


def to_python(value):
    if isinstance(value, VBAArray):
        first, *others = (range(low, high + 1) for low, high in value.bounds)
        if others:
            return tuple(tuple(to_python(value.get([i, j])) for j in others[0]) for i in first)
        return tuple(to_python(value.get([i])) for i in first)
    if isinstance(value, VBAErrorValue):
        return com_error(value.number)
    return None if value in (EMPTY, NULL) else value if isinstance(value, str | bool) else float(value)


def _to_vba(value):
    if not isinstance(value, list):
        return value
    if not isinstance(value[0], list):
        return VBAArray([(0, len(value) - 1)], items=list(value))
    columns_first = [cell for column in zip(*value, strict=True) for cell in column]
    return VBAArray([(0, len(value) - 1), (0, len(value[0]) - 1)], items=columns_first)


class Python(VBAObject):
    def __init__(self):
        self.starts, self.can_start, self.is_alive = 0, True, False
        self.udf_calls, self.dies_in_call = [], False
        recorded = setting("Interpreter") if sys.platform == "win32" else ""
        self.settings = {"Interpreter": recorded or r"C:\my env\python.exe"}

    @method
    def Setting(self, key, default):
        return self.settings.get(key, default)

    @method
    def Remember(self, key, value):
        self.settings[key] = value

    @method
    def Start(self):
        self.starts += 1
        self.is_alive = self.can_start
        if not self.can_start:
            raise VBARuntimeError(1000, "Could not activate the server.")

    @method
    def CallUDF(self, module, name, arguments):
        if not self.is_alive:
            raise VBARuntimeError(SERVER_UNAVAILABLE, "The remote server is unavailable.")
        self.udf_calls.append(name)
        if self.dies_in_call:
            self.is_alive = False
            raise VBARuntimeError(CALL_FAILED, "The remote procedure call failed.")
        return _to_vba(call_udf(name, *to_python(arguments), module=module))


class _Toolbar(VBAObject):
    def __init__(self):
        self.is_enabled = True

    @method
    def Controls(self, index):
        return self

    @member
    def Enabled(self):
        return self.is_enabled


class _Application(Application):
    """With the members that the interpreter lacks."""

    @method
    def CommandBars(self, name):
        return self.toolbar

    @member
    def Hwnd(self):
        return 1.0


class _Workbook(Workbook):
    @method
    def LinkSources(self, kind):
        return _to_vba(self.links) if self.links else EMPTY


class Excel:
    def __init__(self):
        self.app, self.python = ExcelApplication(), Python()
        self.app.application.__class__ = _Application
        self.toolbar = self.app.application.toolbar = _Toolbar()
        self.app.add_workbook()
        book = self.app.application.active_book
        book.__class__, book.links = _Workbook, []
        self.links = book.links
        modules = exported_modules() | {"xlwings.bas": _LAUNCHER}
        for name, source in modules.items():
            self.app.add_module(re.sub(r"(?m)^Attribute .*\n", "", source), name=name.removesuffix(".bas"))
        self.app.interpreter.run("Attach", [self.python])
        self._count = 0

    def run(self, *lines):
        """The lines of a function; the last is the expression that it returns."""
        self._count += 1
        name = f"Try{self._count}"
        self.app.add_module(
            "\n".join([f"Function {name}()", *lines[:-1], f"{name} = {lines[-1]}", "End Function"]),
            name=f"M{name}",
        )
        return to_python(self.app.interpreter.run(name, []))
