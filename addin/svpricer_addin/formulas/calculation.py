"""Calculating every formula of a saved workbook, each after those that it reads."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from svpricer.errors import InputError
from svpricer.market.reading.decoding.source import MOST_CELLS
from svpricer_addin.cells import NOT_AVAILABLE, Error, Rows, error_in, flat
from svpricer_addin.formulas.engine import Evaluation, UnsupportedError, calls_us, check_size, parse
from svpricer_addin.formulas.view import View
from svpricer_addin.functions import failures, why
from svpricer_addin.functions.declaration import Result
from svpricer_addin.functions.registry import FUNCTIONS
from svpricer_addin.macros.document import Area
from svpricer_addin.xlsx.charts import refresh_charts
from svpricer_addin.xlsx.package import MAIN
from svpricer_addin.xlsx.sheet import LAST_COLUMN, LAST_ROW, Formula, Place, places
from svpricer_addin.xlsx.workbook import Workbook

_MOST_PASSES = 20
_EXCEL_365 = "191029"  # Excel calculates a file anew on opening if an older Excel calculated it
_FOLLOWS = "it depends on a cell that could not be calculated"


@dataclass
class Findings:
    """Each maps formulas to the reason."""

    count: int = 0
    missing: dict[Formula, str] = field(default_factory=dict)
    """Not calculated, and set to #N/A."""
    kept: dict[Formula, str] = field(default_factory=dict)
    """Not calculated, and left at the saved value."""
    doubts: dict[Formula, str] = field(default_factory=dict)
    """Calculated, but with an error or a warning of ours."""


class _NotYetError(Exception):
    """Holds the formulas to calculate first. A stack of our own lets chains be of any length."""


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return Error(value) if error_in(value) else str(value)
    return value if isinstance(value, bool) else "" if value is None else float(value)


def _element(rows: Rows, row: int, column: int) -> Any:
    """Over a fixed array's range a single row or column repeats, and past a longer one lies #N/A."""
    row, column = row if len(rows) > 1 else 0, column if len(rows[0]) > 1 else 0
    return rows[row][column] if row < len(rows) and column < len(rows[0]) else Error(NOT_AVAILABLE)


class Calculation:
    """With `keep_saved`, a formula that we cannot calculate keeps its value while what it reads does."""

    def __init__(self, book: Workbook, *, keep_saved: bool = False) -> None:
        self.book, self._view = book, View(book, self)
        # A library that cannot calculate saves zeros, and asks for a full calculation.
        self._keeps_saved = keep_saved and not book.is_set("calcPr", "fullCalcOnLoad")
        self._results: dict[str, Result] = {}
        self._findings = Findings()
        self._owners: dict[str, dict[Place, Formula]] = {}
        self._waiting: dict[Formula, None] = {}
        self._started: set[Formula] = set()
        self._remarks: list[str] = []
        self._is_resized = False

    def run(self, wanted: Iterable[Formula] | None = None) -> Findings:
        """Calculate these formulas and all that they read; by default, every formula.

        A result that spills to a new size may cover cells that were read, so all is done again.
        """
        formulas = self.book.formulas()
        if sum(each.area.height * each.area.width for each in formulas) > MOST_CELLS:
            raise InputError(f"The formulas of {self.book.name} are past the limit of {MOST_CELLS:,} cells.")
        wanted = formulas if wanted is None else list(wanted)
        for _ in range(_MOST_PASSES):
            failures.RECENT.clear()
            self._findings, self._is_resized = Findings(len(formulas)), False
            self._waiting, self._owners = dict.fromkeys(formulas), {title: {} for title in self.book.titles}
            for formula in formulas:
                self._owners[formula.area.sheet] |= dict.fromkeys(places(formula.area), formula)
            for formula in wanted:
                self._settle(formula)
            if not self._is_resized:
                return self._findings
        for formula in formulas:
            self._give_up(formula, "the sizes of the results that spill do not settle")
        return self._findings

    def value_of(self, text: str, sheet: str) -> Rows | None:
        """Of a formula that stands in no cell, from the values that cells hold; None if unknown."""
        self._owners = {title: {} for title in self.book.titles}
        try:
            return Evaluation(self._view, Area(sheet, 0, 0), True).result(text)
        except (UnsupportedError, RecursionError):
            return None

    def finish(self) -> None:
        """Make the file open with these values, also where our functions are unknown."""
        refresh_charts(self.book)
        settings = self.book.root.find(f"{MAIN}calcPr")
        if settings is not None and any(calls_us(formula.text) for formula in self.book.formulas()):
            self.book.package.edited(self.book.part)
            for request in ("fullCalcOnLoad", "forceFullCalc", "calcCompleted"):
                settings.attrib.pop(request, None)
            settings.set("calcId", _EXCEL_365)

    def _settle(self, first: Formula) -> None:
        stack = [first]
        while stack:
            if (formula := stack[-1]) in self._waiting:
                self._started.add(formula)
                try:
                    self._calculate(formula)
                except _NotYetError as needed:
                    stack += reversed(needed.args[0])
                    continue
                self._started.discard(formula)
                del self._waiting[formula]
            stack.pop()

    def _calculate(self, formula: Formula) -> None:
        self._remarks = []
        try:
            if formula.defect:
                raise UnsupportedError(formula.defect)
            self._store(formula, self._evaluation(formula).result(formula.text))
        except (_NotYetError, InputError):
            raise
        except Exception as problem:  # a fault of the engine costs one formula, and is named like the others
            reason = (
                str(problem)
                if isinstance(problem, UnsupportedError)
                else f"the calculation failed with {type(problem).__name__}"
            )
            if self._may_keep(formula):
                self._findings.kept[formula] = reason
            else:
                self._give_up(formula, reason)

    def _evaluation(self, formula: Formula) -> Evaluation:
        return Evaluation(self._view, formula.area, formula.is_array)

    def _may_keep(self, formula: Formula) -> bool:
        saved = self.book.sheet(formula.area.sheet).read(formula.area)[0][0]
        if not self._keeps_saved or formula.defect or saved is None or isinstance(saved, Error):
            return False
        try:
            areas = self._evaluation(formula).precedents(parse(formula.text))
            for area in areas:
                self.read(area)
        except (UnsupportedError, RecursionError):
            return False
        return all(
            self.book.changed.get(area.sheet, set()).isdisjoint(
                places(self.book.sheet(area.sheet).used_part(area))
            )
            for area in areas
        )

    def _give_up(self, formula: Formula, reason: str) -> None:
        area = formula.area
        self._findings.missing[formula] = reason
        self.book.put(area, [[Error(NOT_AVAILABLE)] * area.width] * area.height, is_result=True)
        self.book.sheet(area.sheet).edited()
        formula.element.set("ca", "1")  # asks a spreadsheet to calculate it on opening

    def _respill(self, formula: Formula, area: Area) -> None:
        sheet, owners = self.book.sheet(area.sheet), self._owners[area.sheet]
        for part in area.beyond(formula.area):
            is_taken = any(place in sheet.values or place in owners for place in places(part))
            if is_taken or part.bottom > LAST_ROW or any(map(part.overlaps, sheet.merged())):
                raise UnsupportedError(f"its result needs the cells {part}, which are in use")
        for part in formula.area.beyond(area):
            self.book.put(part, [[None] * part.width] * part.height)
        sheet.resize(formula, area)
        owners |= dict.fromkeys(places(area), formula)
        self._is_resized = True

    def _store(self, formula: Formula, rows: Rows) -> None:
        area, fitting = formula.area, formula.area._replace(height=len(rows), width=len(rows[0]))
        if formula.spills and fitting != area:
            self._respill(formula, area := fitting)
        elif any(
            rows[i - area.row][j - area.column] != ""
            for part in fitting.beyond(area)
            for i, j in places(part)
        ):
            self._remarks.append(f"only a part of its {len(rows)} by {len(rows[0])} results has room")
        shown = [[_element(rows, i, j) for j in range(area.width)] for i in range(area.height)]
        self.book.put(area, shown, is_result=True)
        if self._remarks:
            self._findings.doubts[formula] = self._remarks[0]

    # What follows is what formulas ask for.

    def owner(self, sheet: str, place: Place) -> Formula | None:
        return self._owners[sheet].get(place)

    def require(self, formulas: Iterable[Formula | None]) -> None:
        needed = dict.fromkeys(filter(None, formulas))
        if waiting := [formula for formula in needed if formula in self._waiting]:
            if not self._started.isdisjoint(waiting):
                raise UnsupportedError("it is part of a circular reference")
            raise _NotYetError(waiting)
        if any(formula in self._findings.missing for formula in needed):
            raise UnsupportedError(_FOLLOWS)

    def read(self, area: Area) -> Rows:
        """Whole rows and columns end one blank past the cells in use, alike on every sheet."""
        if area.height == LAST_ROW:
            area = area._replace(height=1 + max(sheet.height for sheet in self.book.sheets()))
        if area.width == LAST_COLUMN:
            area = area._replace(width=1 + max(sheet.width for sheet in self.book.sheets()))
        check_size(area)
        self.require(map(self._owners[area.sheet].get, places(area)))
        return self.book.sheet(area.sheet).read(area)

    def call(self, name: str, values: list[Any]) -> Rows:
        function, key = FUNCTIONS[name], f"{name}{values!r}"
        if function.is_volatile:  # it tells of the other calls
            self.require(each for each in self._waiting if each not in self._started and calls_us(each.text))
        if key not in self._results or function.is_volatile:
            self._results[key] = function.evaluate(values)
        result = self._results[key]
        if result.reason_at is not None or result.caution:
            failures.remember(name, values, result)
            self._remarks += [
                f"{name} gives {error}: {reason}" for error, reason in failures.reasons_in(result)
            ]
            self._remarks += [f"{name}: {result.caution}"] * bool(result.caution)
        return [[_cell(value) for value in row] for row in result.rows]

    def why(self, area: Area) -> str:
        rows = self.read(area)
        cells = zip(places(area._replace(height=len(rows), width=len(rows[0]))), flat(rows), strict=True)
        for (row, column), value in cells:
            if isinstance(value, Error):
                if (formula := self._owners[area.sheet].get((row, column))) is None:
                    return why.explain("", value, 0, 0, [])
                given = self._evaluation(formula).argument
                values = [given(text) if text else None for text in why.argument_texts(formula.text)]
                return why.explain(
                    formula.text, value, row - formula.area.row, column - formula.area.column, values
                )
        return failures.NO_ERROR
