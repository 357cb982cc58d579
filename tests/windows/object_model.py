"""A stand-in for the part of Excel's object model that macros use. It calculates nothing.

Capitalised members are Excel's, and are served over COM. The others are what a test does as the user.
"""

import datetime
from contextlib import suppress
from pathlib import Path

import win32gui
from openpyxl.utils.cell import get_column_letter, quote_sheetname, range_boundaries, range_to_tuple
from openpyxl.utils.datetime import to_excel

from tests.support.loading import load_workbook
from tests.windows.dispatch import Refused, Served

AUTOMATIC, MANUAL, SEMIAUTOMATIC = -4105, -4135, 2
_LAST_ROW, _LAST_COLUMN = 1_048_576, 16_384
_ERRORS = {
    "#NULL!": 2000,
    "#DIV/0!": 2007,
    "#VALUE!": 2015,
    "#REF!": 2023,
    "#NAME?": 2029,
    "#NUM!": 2036,
    "#N/A": 2042,
}


def _stored(value):
    """As Value2 gives it. pywin32 delivers an error as an integer."""
    if isinstance(value, datetime.date):
        value = to_excel(value)
    if isinstance(value, str) and value in _ERRORS:
        return -2146828288 + _ERRORS[value]
    return float(value) if type(value) is int else value


class Collection(Served):
    def __init__(self, items):
        self._items = items

    Count = property(lambda self: len(self._items))

    def __iter__(self):
        return iter(self._items)

    def Item(self, key):
        for number, item in enumerate(self._items, start=1):
            if key == number or str(key).lower() == item.Name.lower():
                return item
        raise Refused(f"There is no item {key}.")


class Lines(Served):
    def __init__(self, count):
        self.Count = count


class Range(Served):
    def __init__(self, sheet, row, column, height=1, width=1):
        self.Worksheet, self.Row, self.Column, self.height, self.width = sheet, row, column, height, width

    is_gone = property(lambda self: self.Worksheet.is_gone)
    bottom = property(lambda self: self.Row + self.height - 1)
    right = property(lambda self: self.Column + self.width - 1)
    Count = property(lambda self: self.height * self.width)
    Rows = property(lambda self: Lines(self.height))
    Columns = property(lambda self: Lines(self.width))

    @property
    def Address(self):
        first = f"${get_column_letter(self.Column)}${self.Row}"
        return first if self.Count == 1 else f"{first}:${get_column_letter(self.right)}${self.bottom}"

    def Item(self, row, column):
        return Range(self.Worksheet, self.Row + row - 1, self.Column + column - 1)

    def _places(self):
        columns = range(self.Column, self.right + 1)
        return [[(row, column) for column in columns] for row in range(self.Row, self.bottom + 1)]

    def _get(self, value_at):
        rows = tuple(tuple(map(value_at, row)) for row in self._places())
        return rows[0][0] if self.Count == 1 else rows

    @property
    def Formula(self):
        sheet = self.Worksheet
        return self._get(lambda place: sheet.formulas.get(place, str(sheet.values.get(place, ""))))

    @property
    def Value2(self):
        return self._get(self.Worksheet.values.get)

    @Value2.setter
    def Value2(self, value):
        sheet = self.Worksheet
        if sheet.ProtectContents:
            raise Refused("The cell or chart you're trying to change is on a protected sheet.")
        rows = value if isinstance(value, tuple | list) else [[value] * self.width] * self.height
        for places, row in zip(self._places(), rows, strict=True):
            for place, typed in zip(places, row, strict=True):
                sheet.enter(place, typed)
        sheet.Parent.writes.append((sheet.Name, self.Address, sheet.Parent.Application.Calculation))

    Value = Value2


class Worksheet(Served):
    def __init__(self, book, formulas, values):
        self.Parent, self.Name, self.FilterMode, self.ProtectContents = book, values.title, False, False
        self.values = {
            (cell.row, cell.column): _stored(cell.value)
            for row in values.iter_rows()
            for cell in row
            if cell.value is not None
        }
        self.formulas = {
            (cell.row, cell.column): getattr(cell.value, "text", cell.value)
            for row in formulas.iter_rows()
            for cell in row
            if cell.data_type == "f"
        }

    is_gone = property(lambda self: self.Parent.is_gone)
    Cells = property(lambda self: Range(self, 1, 1, _LAST_ROW, _LAST_COLUMN))

    @property
    def UsedRange(self):
        rows, columns = zip(*(self.values | self.formulas or [(1, 1)]), strict=True)
        return self.between(min(columns), min(rows), max(columns), max(rows))

    def Range(self, first, last=None):
        if isinstance(first, str):
            return self.between(*range_boundaries(first))
        return self.between(first.Column, first.Row, (last or first).right, (last or first).bottom)

    def Activate(self):
        self.Parent.ActiveSheet = self

    def between(self, left, top, right, bottom):
        return Range(self, top, left, bottom - top + 1, right - left + 1)

    def enter(self, place, typed):
        """Text is read as if it were typed, unless it starts with an apostrophe."""
        self.values.pop(place, None)
        self.formulas.pop(place, None)
        if isinstance(typed, str) and typed.startswith("'"):
            self.values[place] = typed[1:]
        elif isinstance(typed, str) and typed.startswith("="):
            self.formulas[place], self.values[place] = typed, 0.0
        elif typed not in (None, ""):
            with suppress(ValueError):
                typed = float(typed) if isinstance(typed, str) else typed
            self.values[place] = _stored(typed)

    def insert_rows(self, before, count=1):
        """Cells and names move down, and a name that spans the place grows. Formulas keep their text."""

        def moved(row):
            return row + count if row >= before else row

        self.values = {(moved(row), column): cell for (row, column), cell in self.values.items()}
        self.formulas = {(moved(row), column): cell for (row, column), cell in self.formulas.items()}
        for name in self.Parent.Names:
            if (old := name.cells) and old.Worksheet is self:
                name.cells = self.between(old.Column, moved(old.Row), old.right, moved(old.bottom))


class Name(Served):
    """`cells` is None once they have been deleted."""

    def __init__(self, book, name, refers_to):
        self.Parent, self.Name, self.RefersTo = book, name, refers_to

    is_gone = property(lambda self: self.Parent.is_gone)

    @property
    def RefersToRange(self):
        if self.cells is None:
            raise Refused("The name refers to no cells.")
        return self.cells

    @property
    def RefersTo(self):
        cells = self.cells
        return f"={quote_sheetname(cells.Worksheet.Name)}!{cells.Address}" if cells else "=#REF!"

    @RefersTo.setter
    def RefersTo(self, text):
        try:
            sheet, bounds = range_to_tuple(text.removeprefix("="))
        except ValueError:  # a constant or a formula
            self.cells = None
        else:
            self.cells = self.Parent.Worksheets.Item(sheet.replace("''", "'")).between(*bounds)


class Workbook(Served):
    has_type_info = True

    def __init__(self, application, data, name):
        self.Application, self.Name, self.FullName, self.data = application, name, name, data
        formulas, values = (load_workbook(data, data_only=only) for only in (False, True))
        self.Worksheets = Collection([Worksheet(self, sheet, values[sheet.title]) for sheet in formulas])
        self.ActiveSheet = self.Worksheets.Item(1)
        self.Names = Collection([Name(self, key, to.attr_text) for key, to in values.defined_names.items()])
        self.writes = []  # the sheet, the address and the calculation mode of each

    def SaveCopyAs(self, path):
        """As it was opened."""
        Path(path).write_bytes(self.data)

    def cells(self, name):
        return self.Names.Item(name).RefersToRange

    def get(self, name):
        cells = self.cells(name)
        return [[cells.Value2]] if cells.Count == 1 else [list(row) for row in cells.Value2]

    def set(self, name, typed, row=0, column=0):
        cells = self.cells(name)
        cells.Worksheet.enter((cells.Row + row, cells.Column + column), typed)

    def close(self):
        self.is_gone = True
        self.Application.books.remove(self)


class Application(Served):
    def __init__(self):
        self.books, self.Calculation, self.StatusBar = [], AUTOMATIC, False
        self.Hwnd = win32gui.GetDesktopWindow()  # xlwings asks only which process owns it
        self.ScreenUpdating = self.EnableEvents = self.DisplayAlerts = self.Interactive = True
        self.changes = []  # (property, value) for each that is set from now on

    Workbooks = property(lambda self: Collection(self.books))
    ActiveWorkbook = property(lambda self: self.books[-1] if self.books else None)

    def __setattr__(self, name, value):
        super().__setattr__(name, value)
        if name[0].isupper() and hasattr(self, "changes"):
            self.changes.append((name, value))

    def values_of(self, name):
        return [value for changed, value in self.changes if changed == name]

    def open(self, data, name="Book1.xlsx"):
        self.books.append(Workbook(self, data, name))
        return self.books[-1]
