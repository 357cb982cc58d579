"""Numbers as people and spreadsheets write them."""

import math
import numbers
import re
import unicodedata
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import pairwise
from typing import cast

from svpricer.errors import shown
from svpricer.market.reading.settings import SettingNeededError

_MISSING = re.compile(
    r"[-\u2010-\u2015\u2212.?]*|n[./]?[ad]\.?|nan|nat|null|none|<na>|<empty>|#[\w/!?. ]*|err:\d+", re.I
)
_DECORATION = re.compile(
    r"[\s$\u20ac\u00a3\u00a5\u20b9\u20bf\u200b-\u200f]|^=\"|\"$|USD[TC]?|EUR|GBP|CHF"
    r"|(?<!\d)['\u2019]|['\u2019](?=\d{3}|\D|$)"  # 1'250 is grouped, but 45'2 is in eighths
    r"|(?<=\.\d\d)s$"  # marks a settlement price
)
_LETTER, _DIGITS = r"(?P<side>C|P|CE|PE|CALLS?|PUTS?)", r"(?P<strike>\$?\d(?:[\d.,' -]*\d)?)"
_LETTERED = [
    re.compile(each, re.I) for each in (rf"{_DIGITS}W?[-_/ ]*{_LETTER}", rf"{_LETTER}[-_/ ]*{_DIGITS}")
]
# Most cells are this plain. Three digits after the point could also be a group of thousands.
_SIMPLE = re.compile(r"-?\d+(\.(?:\d\d?|\d{4,}))?", re.ASCII)
_LEAP = math.log(100.0)
_GROUPED = r"[1-9]\d{{0,2}}(?:{0}\d{{2,3}})*{0}\d{{3}}"
_SHAPES = {
    mark: re.compile(rf"(?:(?:{_GROUPED.format(group)}|\d+)(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?")
    for mark, point, group in (("point", r"\.", ","), ("comma", ",", r"\."))
}


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip()) or cell != cell


def is_missing(cell: object) -> bool:
    """Blank, a dash, N/A or a spreadsheet's error value."""
    return is_blank(cell) or (isinstance(cell, str) and _MISSING.fullmatch(cell.strip()) is not None)


def is_percent(cell: object) -> bool:
    return isinstance(cell, str) and "%" in cell


def readings(cell: object) -> dict[str, float]:
    """The cell's value under each decimal mark that can read it; empty if it is no number."""
    if not isinstance(cell, str):
        if (
            isinstance(cell, bool)
            or not isinstance(cell, numbers.Real | Decimal)
            or not -1e300 < cast(float, cell) < 1e300
        ):
            return {}
        return dict.fromkeys(_SHAPES, float(cell))
    if len(cell) > 60:
        return {}
    if simple := _SIMPLE.fullmatch(cell):
        return {"point": float(cell)} if simple[1] else dict.fromkeys(_SHAPES, float(cell))
    text = (
        _DECORATION.sub("", unicodedata.normalize("NFKC", cell)).replace("\u2212", "-").replace("\u2013", "-")
    )
    negative = text.startswith(("-", "(")) or text.endswith("-")
    text = text[1:-1] if text[:1] + text[-1:] == "()" else re.sub(r"^[-+]|-$", "", text, count=1)
    digits, found = text.removesuffix("%"), {}
    for mark, shape in _SHAPES.items():
        if shape.fullmatch(digits):
            plain = digits.replace(",", "") if mark == "point" else digits.replace(".", "").replace(",", ".")
            # Shifting the exponent gives the very float that the decimal spelling would.
            value = float(plain) if digits == text or "e" in plain.lower() else float(plain + "e-2")
            value /= 100.0 if digits != text and "e" in plain.lower() else 1.0
            if math.isfinite(value):
                found[mark] = -value if negative else value
    return found


def strike_and_side(cell: object) -> tuple[str, str] | None:
    """The number as it is spelled, and 'call' or 'put', for a strike such as 4,500.00C or P 180."""
    text = cell.strip() if isinstance(cell, str) and len(cell) < 30 else ""
    match = next(filter(None, (spelling.fullmatch(text) for spelling in _LETTERED)), None)
    return (match["strike"], "call" if match["side"][0] in "Cc" else "put") if match else None


def marks_shown(cells: Iterable[object]) -> set[str]:
    """The decimal marks for which some cell is evidence."""
    texts = {cell for cell in set(cells) if isinstance(cell, str)}
    # Of plain numbers only one such as 1.234.567 speaks for a comma, and one is enough for a point.
    plain = {text for text in texts if not text.strip("0123456789.-") and text.count(".") < 2}
    of_point = next((text for text in plain if "." in text and len(readings(text)) == 1), "")
    texts = texts - plain | {of_point}
    return {next(iter(found)) for found in map(readings, texts) if len(found) == 1}


def smoother_mark(cells: Sequence[object]) -> tuple[str, str] | None:
    """The mark under which 987 and 1.012 are not a thousandfold apart, and a cell that it settles."""
    found: dict[object, dict[str, float]] = {
        c: readings(c) for c in dict.fromkeys(cells) if isinstance(c, str)
    }
    either = next((cell for cell, values in found.items() if len(set(values.values())) > 1), None)
    if either is None or any(len(values) == 1 for values in found.values()):
        return None
    values = [each for cell in cells if (each := found.get(cell) or readings(cell)) and each["point"] > 0.0]
    travel = {
        mark: sum(abs(math.log(later[mark]) - math.log(earlier[mark])) for earlier, later in pairwise(values))
        for mark in _SHAPES
    }
    smooth, rough = sorted(travel, key=lambda mark: travel[mark])
    is_grouping = found[either][smooth] > found[either][rough]
    return (smooth, str(either).strip()) if is_grouping and travel[rough] - travel[smooth] > _LEAP else None


def number_of(cell: object, marks: set[str], where: str = "") -> float | None:
    """None if the cell is no number. `marks` settles spellings such as 1,234."""
    found = readings(cell)
    if len(set(found.values())) < 2:
        return next(iter(found.values()), None)
    if len(marks) == 1:
        return found[next(iter(marks))]
    if not marks and "." in str(cell):
        return found["point"]
    raise SettingNeededError(
        f"{where}{shown(cell)} could be {found['point']:g} or {found['comma']:g}", "decimal"
    )
