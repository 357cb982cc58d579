"""Headings of two or three rows, whose upper cells may each stand over several columns."""

from collections import Counter
from itertools import pairwise

from svpricer.market.reading.cells.dates import date_readings
from svpricer.market.reading.cells.numbers import is_blank, readings
from svpricer.market.reading.cells.vocabulary import words_for
from svpricer.market.reading.cells.words import letters_of
from svpricer.market.reading.naming.columns import Row, cell_at
from svpricer.market.reading.naming.headers import (
    QUOTE_ROLES,
    heading_of,
    is_qualified,
    side_named,
    sides_mentioned,
)

_LONGEST_BANNER = 40


def is_unnamed(cell: object) -> bool:
    """Blank, or what pandas calls a blank heading."""
    return is_blank(cell) or str(cell).startswith("Unnamed: ")


def banners_in(row: Row) -> dict[int, str]:
    """By column, the cells that say calls or puts, if the row has both."""
    found: dict[int, str] = {}
    for index, cell in enumerate(row[:500]):
        if isinstance(cell, str) and len(cell) < _LONGEST_BANNER:
            sides = {side_named(cell)} - {""} or sides_mentioned(cell)
            found |= {index: sides.pop()} if len(sides) == 1 else {}
    return found if len(set(found.values())) == 2 else {}


def _role(cell: object) -> str:
    return heading.role if (heading := heading_of(cell)) else ""


def _under(label: object, cell: object, is_claimed: bool) -> object:
    """One heading from two. `is_claimed` says that the label surely stands over this cell."""
    joint = f"{label} {cell}"
    if heading_of(joint) and heading_of(joint) != heading_of(label):
        return joint
    if is_claimed and _role(cell) in QUOTE_ROLES and (_role(label) == "spot" or is_qualified(label)):
        return joint  # the underlying's bid, or the size of a bid
    if _role(label) in ("bid", "ask") and _role(cell) == "price":
        return label
    is_unit = str(cell).strip()[:1] in "([%$" or letters_of(cell) in words_for("words", "unit")
    return joint if is_claimed and is_unit else cell


def merged(upper: Row, lower: Row) -> list[object] | None:
    """The two rows as one, if the upper may be a row of headings. Calls and puts are left for later."""
    banners = banners_in(upper)
    names = {i: cell for i, cell in enumerate(upper) if not is_unnamed(cell) and i not in banners}
    names = {index: cell for index, cell in names.items() if not side_named(cell)}
    values = [i for i, cell in names.items() if readings(cell) or date_readings(cell)]
    if values and not banners:
        return None
    names = {index: cell for index, cell in names.items() if index not in values}
    if not (banners or any(map(heading_of, names.values()))):
        return None
    if not banners and max(names) < 2 and not any(is_unnamed(cell_at(lower, index)) for index in names):
        return None  # a label and its value, such as Underlying and SPX
    counts = Counter(map(heading_of, lower))
    cells: list[object] = []
    label = None
    for index in range(max(len(lower), len(upper))):
        cell = cell_at(lower, index)
        if index in banners or is_unnamed(cell) or _role(cell) in ("strike", "type"):
            label = None
        if is_unnamed(cell):
            cells.append(names.get(index))
        elif (label := names.get(index, label)) is not None:
            cells.append(_under(label, cell, index in names or counts[heading_of(cell)] > 1))
        else:
            cells.append(cell)
    return cells


def with_pairs_parted(header: Row) -> Row:
    """A cell such as Bid/Ask that is merged over two columns gives each its heading."""
    cells = list(header)
    for index, (cell, after) in enumerate(pairwise(header)):
        is_pair = isinstance(cell, str) and letters_of(cell) in words_for("words", "bid_and_ask")
        if is_pair and cells[index] == cell and (is_unnamed(after) or letters_of(after) == letters_of(cell)):
            cells[index : index + 2] = "Bid", "Ask"
    return cells
