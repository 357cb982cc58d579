"""Telling an empty cell from 0. Calc hands both over as 0, and does not say which cell is calling.

So when a required argument is 0, the document is searched for a call that refers to an empty cell there
and agrees in its other arguments. One search serves a whole burst of calls.
"""

from __future__ import annotations

import time
from typing import Any

import unohelper
from com.sun.star.util import XModifyListener

from .arrays import formula_cells
from .document import referred_cells
from .link import CONFIG, LINK

_LONGEST_PAUSE_IN_A_BURST = 0.05
_LIFE_OVER_COST = 5.0  # a search is kept for this many times as long as it took
_CHECKED_USES = 100  # checking every use would be quadratic in a long burst


def _constant(model: Any, sheet: Any, text: str) -> float | None:
    """None where the value is not known: reading a formula cell now could start a circular calculation."""
    try:
        return float(text)
    except ValueError:
        cell = referred_cells(model, sheet, text)
        return float(cell.getValue()) if _content(cell) == "VALUE" else None


def _content(cells: Any) -> str:
    return str(cells.getType().value) if hasattr(cells, "getType") else "NO SINGLE CELL"


def _formula_places(model: Any) -> list[str]:
    return [formula_cells(sheet).getRangeAddressesAsString() for sheet in model.Sheets]


class _Search:
    def __init__(self, model: Any) -> None:
        self.model = model
        self._places, self._uses = _formula_places(model), 0
        self._calls: list[tuple[Any, list[Any]]] = []
        self._suspects: dict[tuple[str, int], dict[tuple[int, ...], set[tuple[Any, ...]]]] = {}
        self._trusted_until: dict[tuple[str, int], float] = {}
        for sheet in model.Sheets:
            blocks = (block.getFormulaArray() for block in formula_cells(sheet))
            ours = {
                text
                for rows in blocks
                for row in rows
                for text in row
                if CONFIG["service"].upper() in text.upper()
            }
            self._calls.append((sheet, LINK.request("calls", list(ours)) if ours else []))

    def is_outdated(self) -> bool:
        """Calc calculates filled and pasted formulas before it reports the change."""
        self._uses += 1
        return self._uses <= _CHECKED_USES and self._places != _formula_places(self.model)

    def _find(self, name: str, index: int) -> dict[tuple[int, ...], set[tuple[Any, ...]]]:
        """The known values of each call with an empty cell at `index`, by which positions are known."""
        found: dict[tuple[int, ...], set[tuple[Any, ...]]] = {}
        for sheet, calls in self._calls:
            candidates = [texts for called, texts in calls if called == name and index < len(texts)]
            references = {texts[index] for texts in candidates}
            empty = {
                text for text in references if _content(referred_cells(self.model, sheet, text)) == "EMPTY"
            }
            for texts in (texts for texts in candidates if texts[index] in empty):
                values = {i: _constant(self.model, sheet, text) for i, text in enumerate(texts)}
                known = tuple(i for i, value in values.items() if value is not None)
                found.setdefault(known, set()).add(tuple(values[i] for i in known))
        return found

    def _agrees(self, key: tuple[str, int], singles: list[Any]) -> bool:
        return any(tuple(singles[i] for i in known) in seen for known, seen in self._suspects[key].items())

    def is_blank(self, name: str, index: int, singles: list[Any]) -> bool:
        """Calc calculates before it reports a new input, so suspects that all disagree are read again."""
        key, start = (name, index), time.monotonic()
        if key not in self._suspects or (
            self._suspects[key] and start > self._trusted_until[key] and not self._agrees(key, singles)
        ):
            self._suspects[key] = self._find(name, index)
            self._trusted_until[key] = start + _LIFE_OVER_COST * (time.monotonic() - start)
        return self._agrees(key, singles)


class Blanks(unohelper.Base, XModifyListener):  # type: ignore[misc]
    def __init__(self) -> None:
        self._search: _Search | None = None
        self._watched: set[str] = set()
        self._last_call = self._kept_until = 0.0

    def modified(self, event: Any) -> None:
        self._search = None

    def disposing(self, event: Any) -> None:
        self._search = None

    def _current(self, model: Any) -> _Search:
        if self._search is None or self._search.model != model:
            self._search = _Search(model)
            if model.RuntimeUID not in self._watched:
                self._watched.add(model.RuntimeUID)
                model.addModifyListener(self)
        return self._search

    def restored(self, model: Any, name: str, values: tuple[Any, ...]) -> list[Any]:
        """The arguments, with None for each 0 that stands for an empty cell."""
        now = time.monotonic()
        if now > min(self._last_call + _LONGEST_PAUSE_IN_A_BURST, self._kept_until):
            self._search = None
        singles = [x[0][0] if isinstance(x, tuple) and len(x) == 1 == len(x[0]) else x for x in values]
        if 0.0 not in singles:
            return singles
        zeros = [
            i for i, value in enumerate(singles) if value == 0.0 and i not in CONFIG["zero_defaults"][name]
        ]
        if zeros and self._search is not None and self._search.model == model and self._search.is_outdated():
            self._search = None
        is_new = self._search is None
        blank = [index for index in zeros if self._current(model).is_blank(name, index, singles)]
        if is_new:
            self._kept_until = now + _LIFE_OVER_COST * (time.monotonic() - now)
        return [None if index in blank else value for index, value in enumerate(singles)]

    def call_ended(self) -> None:
        self._last_call = time.monotonic()


BLANKS = Blanks()
