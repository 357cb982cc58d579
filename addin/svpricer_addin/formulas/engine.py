"""pyOpenVBA's engine for Excel formulas, taught our functions.

The engine is not public there, which is one reason why that package is pinned. Only this module and view.py
know it. Its rows and columns count from 1.
"""

import re
from functools import lru_cache
from typing import Any

from pyopenvba.formula._calc import FormulaSyntaxError, functions, nodes, parser, registry  # noqa: F401
from pyopenvba.formula._calc.cells import CellError, UnsupportedFormulaError
from pyopenvba.formula._calc.evaluator import Context
from pyopenvba.formula._calc.values import EMPTY, VALUE, Array, Empty, Lambda, Reference

from svpricer.market.reading.decoding.source import MOST_CELLS
from svpricer_addin.cells import Error, Rows
from svpricer_addin.functions.registry import FUNCTIONS
from svpricer_addin.functions.why import calls_in
from svpricer_addin.macros.document import Area

UnsupportedError = UnsupportedFormulaError
"""We cannot be sure of what a spreadsheet would give. No formula can catch this, as IFERROR might."""
# Excel saves an add-in's function behind a link to it, and Calc 7.4 saves ours under long names.
_HOME = re.compile(
    r"""("(?:[^"]|"")*")|(?:(?:'(?:[^']|'')*'|\[\d+\]|[\w.]+\.xlam)!|org\.svpricer\.functions\.|_xll\.)(?=[\w.]+\()""",
    re.I,
)
_LOCAL_NUMBER = re.compile(r"\s*-?\d+(?:[,/]\d+(?:\.\d*)?|[.-]\d+[.-]\d{2,4}(?<!\d{4}-\d\d-\d\d))+\s*")
_CELLS = (nodes.CellReference, nodes.AreaReference, nodes.AxisReference, nodes.StructuredReference)


def calls_us(text: str) -> bool:
    return bool(calls_in(text))


@lru_cache(maxsize=10_000)
def parse(text: str) -> Any:
    try:
        return parser.parse(_HOME.sub(lambda match: match[1] or "", text.removeprefix("=")))
    except FormulaSyntaxError:
        raise UnsupportedError("it is written in a form that only a spreadsheet reads") from None


def to_engine(value: Any) -> Any:
    return EMPTY if value is None else CellError(str(value)) if isinstance(value, Error) else value


def _from_engine(value: Any) -> Any:
    if isinstance(value, CellError):
        return Error(value.code)
    return None if isinstance(value, Empty) else value if isinstance(value, str | bool) else float(value)


def area_from_engine(area: Any) -> Area:
    return Area(area.sheet, area.top - 1, area.left - 1, area.height, area.width)


def check_size(area: Area) -> Area:
    if max(area.height, 0) * area.width > MOST_CELLS:
        raise UnsupportedError(f"{area} is past the limit of {MOST_CELLS:,} cells")
    return area


class Evaluation(Context):  # type: ignore[misc]
    """One formula. `view` is a view.View."""

    def __init__(self, view: Any, here: Area, is_array: bool) -> None:
        super().__init__(view, here.sheet, here.row + 1, here.column + 1, array=is_array)

    def result(self, text: str) -> Rows:
        """A formula that gives a blank shows 0."""
        value = self.formula(parse(text))
        rows = self._rows(self.implicit(value) if isinstance(value, Reference) and not self.array else value)
        return [[0.0 if cell is None else cell for cell in row] for row in rows]

    def argument(self, text: str) -> Rows:
        return self._rows(self.evaluate(parse(text)))

    def precedents(self, tree: Any) -> list[Area]:
        """All cells of this workbook that a formula refers to."""
        found = []
        for node in nodes.walk(tree):
            if isinstance(node, nodes.Call) and node.function in ("INDIRECT", "OFFSET", "ANCHORARRAY"):
                raise UnsupportedError(f"{node.function} can reach any cell")
            if (prefix := getattr(node, "prefix", None)) and prefix.book:
                continue
            if isinstance(node, nodes.NameReference) and (definition := self._definition(node)):
                found += self.precedents(definition)
            elif isinstance(node, _CELLS) and isinstance(cells := self.evaluate(node), Reference):
                found += map(area_from_engine, cells.areas)
        return found

    def _definition(self, node: Any) -> Any:
        sheet = node.prefix.sheet if node.prefix else self.sheet
        return self.book.defined_name(node.name, sheet) or self.book.defined_name(node.name, None)

    def _rows(self, value: Any) -> Rows:
        if isinstance(value, Reference) and value.area is not None:
            return self.book.calculation.read(area_from_engine(value.area))
        rows = (
            value.rows if isinstance(value, Array) else [[VALUE if isinstance(value, Reference) else value]]
        )
        return [[_from_engine(cell) for cell in row] for row in rows]

    def _is_bound(self, name: str) -> bool:
        return any(name.upper() in scope.values for scope in self.scopes)

    # The engine gives #NAME? for what it does not know, which an IFERROR would turn into a wrong number.

    def _name(self, node: Any) -> Any:
        if not (self._is_bound(node.name) or (node.prefix and node.prefix.book) or self._definition(node)):
            raise UnsupportedError(f"the name {node.name} is not defined")
        return super()._name(node)

    def _call(self, node: Any) -> Any:
        if node.function in FUNCTIONS:
            return self._ours(node.function, [self.evaluate(each) for each in node.args])
        if node.function not in registry.FUNCTIONS:
            name = nodes.NameReference(node.function)
            if not (
                (self._is_bound(name.name) or self._definition(name)) and isinstance(self._name(name), Lambda)
            ):
                raise UnsupportedError(f"the function {node.function} is not known here")
        return super()._call(node)

    def _ours(self, name: str, values: list[Any]) -> Any:
        calculation = self.book.calculation
        if name == "SV_WHY" and len(values) == 1 and getattr(values[0], "area", None):
            return calculation.why(area_from_engine(values[0].area))
        arguments = [
            rows[0][0] if len(rows) == 1 == len(rows[0]) else rows for rows in map(self._rows, values)
        ]
        rows = [[to_engine(cell) for cell in row] for row in calculation.call(name, arguments)]
        return rows[0][0] if len(rows) == 1 == len(rows[0]) else Array(rows)

    def grid(self, reference: Any) -> Any:
        if reference.area is not None:
            check_size(area_from_engine(reference.area))
        return super().grid(reference)

    def coerce_number(self, value: Any) -> Any:
        if isinstance(value, str) and _LOCAL_NUMBER.fullmatch(value):
            raise UnsupportedError(f"how the text {value!r} is read as a number depends on the language")
        return super().coerce_number(value)
