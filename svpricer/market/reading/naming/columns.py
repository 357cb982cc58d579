"""What each column of a table holds, by its heading and its cells."""

from collections.abc import Mapping, Sequence

from svpricer.market.reading.cells.dates import date_readings
from svpricer.market.reading.cells.months import is_month_and_year
from svpricer.market.reading.cells.numbers import is_blank, is_missing, readings
from svpricer.market.reading.cells.short_symbols import short_symbols
from svpricer.market.reading.cells.symbols import parse_symbol
from svpricer.market.reading.naming.currencies import apart_by_currency
from svpricer.market.reading.naming.headers import (
    QUOTE_ROLES,
    VAGUE,
    Heading,
    heading_of,
    side_named,
    side_of,
    words_of,
)

Row = Sequence[object]
Headings = dict[int, Heading]


def cell_at(row: Row, index: int) -> object:
    cell = row[index] if index < len(row) else None
    return str(cell) if isinstance(cell, bool | list | dict | set) else cell


def _names_an_expiry(cell: object) -> bool:
    return is_month_and_year(cell) or bool(date_readings(cell))


def _checked_against(heading: Heading, text: object, sample: list[object], is_wide: bool) -> Heading:
    """Headings such as Underlying, Side and Last Trade mean several things; the cells say which."""
    has_numbers = any(map(readings, sample))
    if heading.role == "symbol" or (heading.role == "spot" and not has_numbers):
        # Beside Symbol, a column headed Instrument says only whether a row is an option.
        return Heading("" if has_numbers else "ticker", VAGUE + heading.rank * (heading.role == "symbol"))
    if words_of(text) == ["time"] and not all(readings(cell) and not date_readings(cell) for cell in sample):
        return Heading("date" if any(map(date_readings, sample)) else "", VAGUE)
    is_word = isinstance(sample[0], str) and not any(map(str.isdigit, sample[0]))
    is_banner = heading.rank == VAGUE and is_word and (is_wide or heading_of(sample[0]) is not None)
    misnamed = {
        "type": heading.rank > 2 and not any(map(side_of, sample)),
        "expiry": words_of(text) in (["month"], ["delivery"]) and not any(map(_names_an_expiry, sample)),
        "last": not has_numbers,
        # Calls over a further row of headings is a banner, and not the calls' price.
        "price": bool(heading.side) and (not has_numbers or is_banner),
    }
    return Heading("", 0) if misnamed.get(heading.role) else heading


def _holds_symbols(sample: list[object]) -> bool:
    if 2 * sum(parse_symbol(cell) is not None for cell in sample) > len(sample):
        return True
    return bool(sample and not readings(sample[-1]) and short_symbols(sample))


def _unnamed_types(headings: Headings, width: int, below: list[Row]) -> Headings:
    """The one column that says call or put under a heading that is not known, if nothing else says it."""
    quoted = [heading for heading in headings.values() if heading.role in QUOTE_ROLES]
    is_said = any(heading.side or heading.role in ("type", "symbol") for heading in headings.values())
    if is_said or not is_header(headings) or len(set(quoted)) < len(quoted):
        return {}
    found = []
    for index in set(range(width)) - headings.keys():
        cells = [cell for row in below if not is_missing(cell := cell_at(row, index))]
        sides = set(map(side_named, cells))
        # A column with C alone may hold the code of an exchange.
        if sides and "" not in sides and (len(sides) > 1 or len(str(cells[0]).strip()) > 1):
            found += [index] * (2 * len(cells) > len(below))
    return {found[0]: Heading("type", VAGUE)} if len(found) == 1 else {}


def headings_in(header: Row, below: list[Row], mapping: Mapping[int, Heading]) -> Headings:
    """By column. A column of symbols is known by its cells, whatever its heading."""
    found = {index: heading for index, cell in enumerate(header) if (heading := heading_of(cell))}
    if any(heading.role in QUOTE_ROLES for heading in found.values()) or mapping:
        for index in range(len(header)):
            sample = [cell for row in below if not is_missing(cell := cell_at(row, index))]
            if _holds_symbols(sample):
                found[index] = Heading("symbol", 0, found[index].side if index in found else "")
            elif index in found and sample:
                is_wide = is_blank(cell_at(header, index + 1))
                found[index] = _checked_against(found[index], header[index], sample, is_wide)
    found |= apart_by_currency(found, header)
    spelled = ["".join(words_of(cell)) for cell in header] if found else []
    if "rd" in spelled and "rf" in spelled:  # domestic and foreign, not risk-free
        found[spelled.index("rf")] = Heading("div_yield", 0)
    found |= mapping
    found |= _unnamed_types(found, len(header), below)
    return {index: heading for index, heading in found.items() if heading.role}


def is_header(headings: Headings) -> bool:
    roles = {heading.role for heading in headings.values()}
    return not roles.isdisjoint(QUOTE_ROLES) and not roles.isdisjoint(("strike", "moneyness", "symbol"))
