"""A saved workbook, which is also a document that macros run on."""

import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from lxml import etree
from xlsxwriter.utility import quote_sheetname

from svpricer.errors import InputError
from svpricer.market.reading.decoding.source import file_bytes
from svpricer_addin.cells import Rows
from svpricer_addin.macros.document import Area
from svpricer_addin.xlsx.package import MAIN, RELATION_ID, Element, Package
from svpricer_addin.xlsx.sheet import Formula, Place, Sheet, area_of, places, text_of

_CELLS = r"\$?[A-Z]{1,3}\$?\d+(?::\$?[A-Z]{1,3}\$?\d+)?|\$?[A-Z]{1,3}:\$?[A-Z]{1,3}|\$?\d+:\$?\d+"
_SHEET = r"(?:'(?P<quoted>(?:[^'\[:]|'')+)'|(?P<bare>[^'!\[:(),]+))!"
_REFERENCE = re.compile(rf"{_SHEET}(?P<cells>{_CELLS})", re.I)
_BEFORE_NAMES = ("sheets", "functionGroups", "externalReferences")


def _is_same(old: Any, new: Any) -> bool:
    """But for the last digits, in which two programs may differ."""
    if isinstance(old, float) and isinstance(new, float):
        return math.isclose(old, new, rel_tol=1e-12)
    return bool(old == new) or {old, new} == {None, ""}


class Workbook:
    def __init__(self, data: bytes, name: str) -> None:
        self.name, self.package = name, Package(data, name)
        self.part = next(iter(self.package.linked("", "officeDocument")), "")
        self.root = self.package.tree(self.part)
        if self.root.tag != f"{MAIN}workbook":
            raise InputError(f"{name} is not an ordinary Excel workbook; save it as Excel Workbook (.xlsx).")
        self._sheets: dict[str, Sheet] = {}
        self.changed: dict[str, set[Place]] = {}
        """By sheet, the cells that have been given another value than they were saved with."""
        self.on_progress: Callable[[str], None] = lambda text: None
        self.index()

    @classmethod
    def open(cls, path: Path) -> "Workbook":
        return cls(file_bytes(path), path.name)

    def index(self) -> None:
        """Find the sheets and names, also after some have been added."""
        entries, links = self.root.findall(f"{MAIN}sheets/{MAIN}sheet"), self.package.links(self.part)
        if any(each.get(RELATION_ID) not in links for each in entries):
            raise self.package.unreadable()
        self.titles: list[str] = [each.get("name", "") for each in entries]
        self.sheet_parts = {
            title: link.target
            for title, each in zip(self.titles, entries, strict=True)
            if (link := links[each.get(RELATION_ID)]).kind == "worksheet"
        }
        self._spellings = {title.casefold(): title for title in self.sheet_parts}
        scopes = {str(at): title.casefold() for at, title in enumerate(self.titles)}
        self.names: dict[tuple[str | None, str], Element] = {
            (scopes.get(each.get("localSheetId")), each.get("name", "").casefold()): each
            for each in self.root.iter(f"{MAIN}definedName")
        }

    def is_set(self, element: str, attribute: str) -> bool:
        found = self.root.find(MAIN + element)
        return found is not None and found.get(attribute) in ("1", "true")

    @cached_property
    def _strings(self) -> list[str]:
        parts = self.package.linked(self.part, "sharedStrings")
        return [text_of(each) for part in parts for each in self.package.tree(part).iterfind(f"{MAIN}si")]

    def sheet(self, title: str) -> Sheet:
        if title not in self._sheets:
            self._sheets[title] = Sheet(self.package, self.sheet_parts[title], title, self._strings)
        return self._sheets[title]

    def sheets(self) -> list[Sheet]:
        return [self.sheet(title) for title in self.sheet_parts]

    def formulas(self) -> list[Formula]:
        return [formula for sheet in self.sheets() for formula in sheet.formulas]

    def title_of(self, name: str) -> str | None:
        """As the workbook spells it."""
        return self._spellings.get(name.casefold())

    def area_at(self, text: str) -> Area | None:
        """The cells of a reference that names its sheet; None for any other text."""
        match = _REFERENCE.fullmatch(text)
        if match and (title := self.title_of((match["quoted"] or "").replace("''", "'") or match["bare"])):
            with suppress(ValueError):
                return area_of(title, match["cells"])
        return None

    def _new_name(self, name: str, text: str) -> None:
        root = self.package.edited(self.part)
        if (names := root.find(f"{MAIN}definedNames")) is None:
            names = etree.Element(f"{MAIN}definedNames")
            list(root.iterchildren(*(MAIN + tag for tag in _BEFORE_NAMES)))[-1].addnext(names)
        etree.SubElement(names, f"{MAIN}definedName", name=name).text = text
        self.index()

    def put(self, area: Area, rows: Rows, *, is_result: bool = False) -> None:
        sheet = self.sheet(area.sheet)
        for place, value in zip(places(area), (cell for row in rows for cell in row), strict=True):
            old = sheet.values.get(place)
            if not _is_same(old, value):
                self.changed.setdefault(area.sheet, set()).add(place)
            if type(old) is not type(value) or old != value:
                sheet.put(place, value, is_result=is_result)

    def drop_formulas(self, area: Area) -> list[Formula]:
        """Those that touch the area, which are returned. Excel makes a new chain of calculation by itself."""
        sheet = self.sheet(area.sheet)
        dropped = [formula for formula in sheet.formulas if formula.area.overlaps(area)]
        for formula in dropped:
            sheet.keep_only_values(formula)
        for link in self.package.links(self.part).values():
            if dropped and link.kind == "calcChain":
                self.package.unlink(self.part, link)
        return dropped

    def to_bytes(self) -> bytes:
        for sheet in self._sheets.values():
            sheet.fit_dimension()
        return self.package.to_bytes()

    # What follows is the Document of macros.

    def areas(self) -> dict[str, Area]:
        ours = {name: each for (scope, name), each in self.names.items() if not scope and name[:3] == "sv_"}
        return {name: area for name, each in ours.items() if (area := self.area_at(each.text or ""))}

    def used_size(self, sheet: str) -> tuple[int, int]:
        return self.sheet(sheet).height, self.sheet(sheet).width

    def read(self, area: Area) -> Rows:
        return [[None if cell == "" else cell for cell in row] for row in self.sheet(area.sheet).read(area)]

    def has_formulas(self, area: Area) -> bool:
        return any(formula.area.overlaps(area) for formula in self.sheet(area.sheet).formulas)

    def write(self, area: Area, rows: Rows) -> None:
        self.put(area, [[None if cell == "" else cell for cell in row] for row in rows])

    def define(self, name: str, area: Area) -> None:
        text = f"{quote_sheetname(area.sheet)}!{area.address}"
        if (None, name) not in self.names:
            self._new_name(name, text)
        elif self.area_at(self.names[None, name].text or "") != area:
            self.package.edited(self.part)
            self.names[None, name].text = text

    def show_sheet(self, sheet: str) -> None:
        """A file keeps the sheet that its owner left in front."""

    def read_open_workbooks(self, names: Sequence[str]) -> list[tuple[str, dict[str, Rows]]]:
        return []

    def show_progress(self, text: str) -> None:
        self.on_progress(text)

    def save_copy(self, path: str) -> str:
        Path(path).write_bytes(self.to_bytes())
        return self.name
