"""What each column of a table holds, and whether for calls or for puts: by its heading and its cells."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise

from svpricer.errors import InputError
from svpricer.market.reading.cells.dates import date_readings
from svpricer.market.reading.cells.numbers import is_missing, readings
from svpricer.market.reading.cells.symbols import parse_symbol
from svpricer.market.reading.naming.currencies import apart_by_currency
from svpricer.market.reading.naming.headers import QUOTE_ROLES, Heading, heading_of, side_of, words_of

Row = Sequence[object]
Headings = dict[int, Heading]


def cell_at(row: Row, index: int) -> object:
    cell = row[index] if index < len(row) else None
    return str(cell) if isinstance(cell, bool | list | dict | set) else cell


def _checked_against(heading: Heading, text: object, sample: list[object]) -> Heading:
    """Headings such as Underlying, Side and Last Trade mean several things; the cells say which."""
    has_numbers = any(map(readings, sample))
    if heading.role == "symbol" or (heading.role == "spot" and not has_numbers):
        return Heading("" if has_numbers else "ticker", 99)
    if words_of(text) == ["time"] and not all(readings(cell) and not date_readings(cell) for cell in sample):
        return Heading("date" if any(map(date_readings, sample)) else "", 99)
    misnamed = {
        "type": heading.rank > 2 and not any(map(side_of, sample)),
        "last": not has_numbers,
        "price": bool(heading.side) and not has_numbers,
    }
    return Heading("", 0) if misnamed.get(heading.role) else heading


def headings_in(header: Row, below: list[Row], mapping: Mapping[int, Heading]) -> Headings:
    """By column. A column of symbols is known by its cells, whatever its heading."""
    found = {index: heading for index, cell in enumerate(header) if (heading := heading_of(cell))}
    if any(heading.role in QUOTE_ROLES for heading in found.values()) or mapping:
        for index in range(len(header)):
            sample = [cell for row in below if not is_missing(cell := cell_at(row, index))]
            if 2 * sum(parse_symbol(cell) is not None for cell in sample) > len(sample):
                found[index] = Heading("symbol", 0, found[index].side if index in found else "")
            elif index in found and sample:
                found[index] = _checked_against(found[index], header[index], sample)
    found |= apart_by_currency(found, header)
    spelled = ["".join(words_of(cell)) for cell in header] if found else []
    if "rd" in spelled and "rf" in spelled:  # domestic and foreign, not risk-free
        found[spelled.index("rf")] = Heading("div_yield", 0)
    return {index: heading for index, heading in (found | dict(mapping)).items() if heading.role}


def is_header(headings: Headings) -> bool:
    roles = {heading.role for heading in headings.values()}
    return not roles.isdisjoint(QUOTE_ROLES) and not roles.isdisjoint(("strike", "moneyness", "symbol"))


def _first_side(headings: Headings, index: int, above: list[Row], body: list[Row]) -> str:
    """Whether calls or puts stand on the left: as labelled, or else by which way column `index` slopes."""
    labels = [heading.side for _, heading in sorted(headings.items()) if heading.side]
    labels = labels or [side_of(c) for row in above[-2:] for c in row if not readings(c) and side_of(c)]
    if labels:
        return labels[0]
    strike = next((column for column, heading in headings.items() if heading.role == "strike"), index)
    points = [(readings(cell_at(row, strike)), readings(cell_at(row, index))) for row in body[:500]]
    values = [(min(x.values()), min(y.values())) for x, y in points if x and y]
    slopes = [(x1 - x0) * (y1 - y0) for (x0, y0), (x1, y1) in pairwise(values)]
    return "put" if sum(slope > 0 for slope in slopes) > sum(slope < 0 for slope in slopes) else "call"


def with_sides(headings: Headings, above: list[Row], body: list[Row]) -> Headings:
    """Give each of a repeated pair of headings its side."""
    places = defaultdict(list)
    for index, heading in sorted(headings.items()):
        places[heading].append(index)
    twice = {heading: at for heading, at in places.items() if len(at) == 2 and not heading.side}
    quoted = sorted((QUOTE_ROLES.index(h.role), at[0]) for h, at in twice.items() if h.role in QUOTE_ROLES)
    if not quoted:
        return headings
    if any(heading.role == "type" for heading in headings.values()):
        raise InputError(f"The heading {QUOTE_ROLES[quoted[0][0]]} stands over two columns; rename one.")
    sides = ("call", "put") if _first_side(headings, quoted[0][1], above, body) == "call" else ("put", "call")
    sided = {i: h._replace(side=side) for h, at in twice.items() for i, side in zip(at, sides, strict=True)}
    return headings | sided


def sides_to_read(headings: Headings) -> list[str]:
    quoted = {heading.side for heading in headings.values() if heading.role in QUOTE_ROLES}
    if {"call", "put"} <= quoted:
        return ["call", "put"]
    return [""] if "" in quoted else list(quoted)
