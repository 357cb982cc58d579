"""One of our workbooks as the input of a command, which writes its results into the same cells."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from svpricer.errors import InputError
from svpricer.market.reading.decoding.source import file_bytes, is_zip
from svpricer_addin.cells import Rows, flat
from svpricer_addin.formulas.calculation import Calculation, Findings
from svpricer_addin.formulas.freezing import listed
from svpricer_addin.macros.declaration import FROZEN, Macro
from svpricer_addin.macros.document import Area
from svpricer_addin.macros.gathering import require_known_format
from svpricer_addin.macros.refreshing import IS_FROZEN
from svpricer_addin.macros.storing import store
from svpricer_addin.xlsx.epoch import count_from_1900
from svpricer_addin.xlsx.package import MAIN
from svpricer_addin.xlsx.sheet import Formula, places
from svpricer_addin.xlsx.workbook import Workbook

_MOST_REASONS = 20


def check_template(book: Workbook) -> None:
    """Refuse one of our workbooks whose named ranges cannot be trusted."""
    areas = book.areas()
    if "sv_format" not in areas:
        return
    if book.is_set("workbookPr", "date1904"):
        raise InputError(f"{book.name} counts dates from 1904; switch that off in Excel's options.")
    try:
        require_known_format(book, areas["sv_format"])
    except InputError as problem:
        if "cleared" not in str(problem):
            raise
        raise InputError(
            f"{problem} If a library such as openpyxl inserted rows, it has left the names and formulas "
            "pointing at the old places; insert them in a spreadsheet instead."
        ) from None


def _lines(found: Mapping[Formula, str], verdict: str) -> Iterator[str]:
    by_reason: dict[str, list[Area]] = {}
    for formula, reason in found.items():
        by_reason.setdefault(reason, []).append(formula.area)
    reasons = list(by_reason.items())
    for reason, areas in reasons[:_MOST_REASONS]:
        yield f"Check: {listed(areas)}{verdict}: {reason.rstrip('.')}."
    if rest := [area for _, areas in reasons[_MOST_REASONS:] for area in areas]:
        yield f"Check: likewise {listed(rest)}, for other reasons."


def uncalculated(findings: Findings) -> list[str]:
    return [
        *_lines(findings.missing, " could not be calculated (now #N/A)"),
        *_lines(findings.kept, " could not be calculated (left as saved)"),
    ]


def described(book: Workbook, findings: Findings) -> list[str]:
    has_pivots = book.root.find(f"{MAIN}pivotCaches") is not None and bool(book.changed)
    pivots = ["Check: pivot tables were not refreshed."] * has_pivots
    return [*uncalculated(findings), *_lines(findings.doubts, ""), *pivots]


class SavedWorkbook:
    def __init__(self, book: Workbook) -> None:
        self.book, self._calculation = book, Calculation(book, keep_saved=True)
        self.notes: list[str] = []
        self.changes: list[str] = []
        """What the user should know has been changed in the copy, besides inputs and results."""
        self._unplaced: list[str] = []

    def calculate_inputs(self) -> None:
        """An input may be a formula, which a library saves without its value."""
        inputs = [area for name, area in self.book.areas().items() if name.startswith("sv_in_")]
        # A table takes in the rows under it.
        reach = [
            area._replace(height=self.book.used_size(area.sheet)[0]) if area.height > 1 else area
            for area in inputs
        ]
        wanted = [each for each in self.book.formulas() if any(map(each.area.overlaps, reach))]
        findings = self._calculation.run(wanted)
        if any(each.area.overlaps(area) for each in findings.missing for area in inputs):
            raise InputError(
                "\n".join(
                    [
                        f"An input has no value; calculate and save {self.book.name} in a spreadsheet.",
                        *uncalculated(findings),
                    ]
                )
            )
        self.notes = uncalculated(findings)

    def require_formulas(self) -> None:
        if FROZEN in self.book.areas():
            raise InputError(f"{self.book.name}: {IS_FROZEN}")

    def _set_cells(self, area: Area, rows: Rows, is_written: bool) -> None:
        cells = zip(places(area), flat(self.book.read(area)), flat(rows), strict=True)
        for place, new in ((place, new) for place, old, new in cells if old != new):
            dropped = self.book.drop_formulas(cell := Area(area.sheet, *place))
            self.book.write(cell, [[new]])
            self.changes += [
                f"Check: in the copy, a flag has replaced the formula ={each.text} at {each.area}."
                for each in dropped
                if is_written
            ]

    def set_inputs(
        self, values: Mapping[str, Rows], macro: Macro, areas: Mapping[str, Area], *, is_written: bool = True
    ) -> None:
        """Write what flags have changed. A formula in the way gives place to the flag, and is named."""
        for name, rows in values.items():
            if name not in areas:
                self._unplaced.append(name)
            elif (len(rows), len(rows[0])) == (areas[name].height, areas[name].width):
                self._set_cells(areas[name], rows, is_written)
            elif is_written:
                store(replace(macro, reshapes=(name,)), self.book, areas, {name: rows})
        self.calculate_inputs()

    def finished(self) -> bytes:
        """The workbook with all its formulas brought up to date."""
        self.notes = self.changes + described(self.book, self._calculation.run())
        self.notes += [
            f"Check: this workbook has no cell for {name.removeprefix('sv_in_')}, so only this run used it."
            for name in self._unplaced
            if name not in self.book.areas()
        ]
        self._calculation.finish()
        return self.book.to_bytes()


def open_template(path: Path) -> SavedWorkbook | None:
    """None if the file is not one of our workbooks."""
    data = file_bytes(path)
    try:
        book = Workbook(data, path.name) if is_zip(data) else None
    except InputError:
        return None  # the reader of tables says what is wrong with it
    if book is None or "sv_format" not in book.areas():
        return None
    is_redated = count_from_1900(book)
    check_template(book)
    saved = SavedWorkbook(book)
    saved.changes += ["The copy counts dates from 1900, not from 1904; they are the same days."] * is_redated
    saved.calculate_inputs()
    return saved


def closing_lines(saved: SavedWorkbook | None, out: Path | None) -> list[str]:
    return (["\n".join(saved.notes)] if saved and saved.notes else []) + ([f"Wrote {out}"] if out else [])
