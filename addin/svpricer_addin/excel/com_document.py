"""A workbook on Windows, reached with as few COM calls as will do.

Excel stands still while a macro reads or writes, and each call crosses between processes. xlwings' objects
make dozens of calls to find one range, so the frequent operations go to Excel's own objects directly.
"""

import math
import re
import sys
from contextlib import suppress
from typing import Any

from svpricer_addin.cells import Rows
from svpricer_addin.excel.document import ExcelDocument
from svpricer_addin.macros.document import Area
from svpricer_addin.xlsx.sheet import area_of

_METHOD_OR_GET, _PUT = 3, 4  # IDispatch::Invoke's flags
_PLAIN_REFERENCE = re.compile(r"=(?:'((?:[^'\[]|'')+)'|([\w.]+))!(\$[A-Z]+\$\d+(?::\$[A-Z]+\$\d+)?)")


def _typed(cell: object) -> object:
    """Excel takes neither a 64-bit integer nor NaN, and an empty text clears a cell."""
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell) if math.isfinite(cell) else ""
    return "" if cell is None else cell


class ComDocument(ExcelDocument):
    def __init__(self, book: Any) -> None:
        super().__init__(book)
        self._workbook, self._ids = book.api._oleobj_, dict[str, int]()
        self._sheets: dict[str, Any] = {}
        self._known_names: list[str] = []

    def _invoke(self, target: Any, member: str, *arguments: Any, flags: int = _METHOD_OR_GET) -> Any:
        """`member` is Type.Member, since a member's number is the same for all objects of a type."""
        if member not in self._ids:
            self._ids[member] = target.GetIDsOfNames(member.partition(".")[2])
        return target.Invoke(self._ids[member], 0, flags, flags != _PUT, *arguments)

    def _sheet(self, name: str) -> Any:
        if name not in self._sheets:
            sheets = self._invoke(self._workbook, "Workbook.Worksheets")
            self._sheets[name] = self._invoke(sheets, "Sheets.Item", name)
        return self._sheets[name]

    def _cells(self, area: Area) -> Any:
        return self._invoke(self._sheet(area.sheet), "Worksheet.Range", area.address)

    def _covered_by(self, cells: Any) -> Area:
        sheet = self._invoke(self._invoke(cells, "Range.Worksheet"), "Worksheet.Name")
        row, column = (self._invoke(cells, f"Range.{edge}") - 1 for edge in ("Row", "Column"))
        height, width = (
            self._invoke(self._invoke(cells, f"Range.{lines}"), "Lines.Count")
            for lines in ("Rows", "Columns")
        )
        return Area(sheet, row, column, height, width)

    def _referred_to(self, name: Any) -> Area:
        if plain := _PLAIN_REFERENCE.fullmatch(self._invoke(name, "Name.RefersTo")):
            return area_of(plain[2] or plain[1].replace("''", "'"), plain[3])
        return self._covered_by(self._invoke(name, "Name.RefersToRange"))

    def _names(self) -> dict[str, Any]:
        """Finding the names of the last call again takes half as many calls as listing them."""
        names = self._invoke(self._workbook, "Workbook.Names")
        count, known = self._invoke(names, "Names.Count"), self._known_names
        # A copied sheet has names of its own, which Excel finds before the workbook's while it is active.
        if count == len(known) and not any("!sv_" in text.lower() for text in known):
            with suppress(Exception):  # one has been renamed
                return {text: self._invoke(names, "Names.Item", text) for text in known}
        listed = (self._invoke(names, "Names.Item", number) for number in range(1, count + 1))
        found = {self._invoke(name, "Name.Name"): name for name in listed}
        self._known_names = list(found)
        return found

    def areas(self) -> dict[str, Area]:
        """A workbook may have been edited since the last call, and its sheets renamed."""
        self._sheets.clear()
        areas = {}
        for text, name in self._names().items():
            if text.lower().startswith("sv_"):
                with suppress(Exception):  # its cells have been deleted
                    areas[text.lower()] = self._referred_to(name)
        return areas

    def used_size(self, sheet: str) -> tuple[int, int]:
        used = self._covered_by(self._invoke(self._sheet(sheet), "Worksheet.UsedRange"))
        return used.bottom, used.right

    def _values(self, area: Area) -> Any:
        """Value would cut a number formatted as currency to four places."""
        return self._invoke(self._cells(area), "Range.Value2")

    def _formulas(self, area: Area) -> Any:
        return self._invoke(self._cells(area), "Range.Formula")

    def _is_filtered(self, sheet: str) -> bool:
        return bool(self._invoke(self._sheet(sheet), "Worksheet.FilterMode"))

    def _enter(self, area: Area, rows: Rows) -> None:
        self._invoke(self._cells(area), "Range.Value2", [list(map(_typed, row)) for row in rows], flags=_PUT)

    def _refer(self, name: str, formula: str) -> None:
        names = self._invoke(self._workbook, "Workbook.Names")
        self._invoke(self._invoke(names, "Names.Item", name), "Name.RefersTo", formula, flags=_PUT)


def document_of(book: Any) -> ExcelDocument:
    """`book` is an xlwings Book."""
    is_com = sys.platform == "win32" and type(book.impl).__module__ == "xlwings._xlwindows"
    return ComDocument(book) if is_com else ExcelDocument(book)
