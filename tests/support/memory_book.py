"""An xlwings engine over an openpyxl workbook, so that real Book.caller() code runs without Excel."""

from contextlib import contextmanager
from types import SimpleNamespace

import xlwings as xw
from openpyxl.utils.cell import range_boundaries
from xlwings import base_classes

from tests.support.loading import load_workbook
from tests.support.windows import server


class _Range(base_classes.Range):
    def __init__(self, sheet, row, column, shape=(1, 1)):
        self._sheet, self._row, self._column, self._shape = sheet, row, column, shape

    api = property(lambda self: self)
    sheet = property(lambda self: self._sheet)
    row = property(lambda self: self._row)
    column = property(lambda self: self._column)
    shape = property(lambda self: self._shape)

    def __len__(self):
        return self._shape[0] * self._shape[1]

    def __call__(self, row, column):
        return _Range(self._sheet, self._row + row - 1, self._column + column - 1)

    def _cells(self):
        return self._sheet.cells.iter_rows(
            self._row, self._row + self._shape[0] - 1, self._column, self._column + self._shape[1] - 1
        )

    def _get(self, value_of):
        rows = tuple(tuple(map(value_of, row)) for row in self._cells())
        return rows[0][0] if self._shape == (1, 1) else rows

    @property
    def raw_value(self):
        return self._get(
            lambda cell: (
                1.0 if cell.data_type == "f" else float(cell.value) if type(cell.value) is int else cell.value
            )
        )

    Value2 = raw_value

    @raw_value.setter
    def raw_value(self, value):
        """As in Excel, an apostrophe marks text, and anything else that starts with = is a formula."""
        if self._sheet.cells.protection.sheet:
            raise OSError("The sheet is protected")
        assert self._sheet.book.app.calculation == "manual" or not self._sheet.book.needs_manual
        for cells, values in zip(self._cells(), value if isinstance(value, list) else [[value]], strict=True):
            for cell, typed in zip(cells, values, strict=True):
                cell.value = None if typed == "" else typed
                if isinstance(typed, str) and typed.startswith("'"):
                    cell.value = typed[1:]
                    cell.data_type = "s"

    @property
    def formula(self):
        return self._get(lambda cell: "" if cell.value is None else str(cell.value))


class _Sheet(base_classes.Sheet):
    cells = None

    def __init__(self, book, cells):
        self._book, self.cells = book, cells

    api = property(lambda self: SimpleNamespace(FilterMode=bool(self.cells.auto_filter.ref)))
    book = property(lambda self: self._book)
    name = property(lambda self: self.cells.title)
    used_range = property(lambda self: _Range(self, 1, 1, (self.cells.max_row, self.cells.max_column)))

    def activate(self):
        self._book.workbook.active = self.cells

    def range(self, first, last=None):
        (top, left), (bottom, right) = (
            (corner.row, corner.column) if isinstance(corner, _Range) else corner
            for corner in (first, first if last is None else last)
        )
        return _Range(self, top, left, (bottom - top + 1, right - left + 1))


class _Name(base_classes.Name):
    def __init__(self, book, definition):
        self._book, self._definition = book, definition

    name = property(lambda self: self._definition.name)
    refers_to = property(None, lambda self, text: setattr(self._definition, "attr_text", text[1:]))

    @property
    def refers_to_range(self):
        ((sheet, cells),) = self._definition.destinations
        left, top, right, bottom = range_boundaries(cells)
        return self._book.sheets(sheet).range((top, left), (bottom, right))


class _Names(base_classes.Names):
    def __init__(self, book):
        self._book, self._definitions = book, book.workbook.defined_names

    def __call__(self, key):
        return _Name(
            self._book, self._definitions[key if isinstance(key, str) else list(self._definitions)[key - 1]]
        )

    def __len__(self):
        return len(self._definitions)

    def contains(self, key):
        return key in self._definitions


class _App(SimpleNamespace):
    def __setattr__(self, name, value):
        if name == "status_bar":
            self.shown.append(value)
        super().__setattr__(name, value)


class MemoryBook(base_classes.Book):
    app, name, needs_manual = None, "book.xlsx", True

    def __init__(self, data):
        server()
        self.workbook = load_workbook(data)
        self.app = _App(
            pid=1,
            books=[self],
            calculation="semiautomatic",
            status_bar=False,
            shown=[],
            engine=xw._xlwindows.engine,
        )

    api = property(lambda self: SimpleNamespace(FullName=self.name, SaveCopyAs=self.workbook.save))
    names = property(_Names)
    sheets = property(lambda self: lambda name: _Sheet(self, self.workbook[name]))

    def cells(self, name):
        return [list(row) for row in self.names(name).refers_to_range._cells()]

    def get(self, name):
        return [[cell.value for cell in row] for row in self.cells(name)]

    def set(self, name, value, row=0, column=0):
        corner = self.cells(name)[0][0]
        corner.offset(row, column).value = value

    @contextmanager
    def calling(self):
        xw.Book(impl=self).set_mock_caller()
        try:
            yield
        finally:
            del xw.Book._mock_caller
