"""Which columns are the calls' and which the puts', and what else a repeated heading may mean."""

from collections import defaultdict
from itertools import pairwise, product

from svpricer.market.reading.cells.numbers import is_missing, readings
from svpricer.market.reading.cells.short_symbols import short_symbols
from svpricer.market.reading.naming.banners import banners_in
from svpricer.market.reading.naming.columns import Headings, Row, cell_at
from svpricer.market.reading.naming.headers import QUOTE_ROLES, VAGUE, Heading, side_named, side_of
from svpricer.market.reading.naming.mapping import letter_of
from svpricer.market.reading.settings import Notes, SettingNeededError

_SAMPLE = 500
_PRICES = ("bid", "ask", "price", "last")
_OTHER = {"call": "put", "put": "call"}


def _having(headings: Headings, *roles: str) -> list[int]:
    return sorted(index for index, heading in headings.items() if heading.role in roles)


def _repeated(headings: Headings) -> dict[Heading, list[int]]:
    places = defaultdict(list)
    for index, heading in sorted(headings.items()):
        places[heading].append(index)
    return {heading: at for heading, at in places.items() if len(at) > 1}


def _values(body: list[Row], index: int) -> list[float | None]:
    return [min(readings(cell_at(row, index)).values(), default=None) for row in body[:_SAMPLE]]


def _best_role(headings: Headings) -> str:
    """Of the quotes that will be read."""
    return next((role for role in QUOTE_ROLES if _having(headings, role)), "")


def _without_underlying(headings: Headings, header: Row, body: list[Row], notes: Notes) -> Headings:
    """A price that is the same at every strike, and lies among the strikes, is the underlying's."""
    found = dict(headings)
    for index in _having(headings, "price", "last") if len(body) > 4 else ():
        level, strikes = cell_at(body[0], index), _having(headings, "strike")
        if headings[index].rank < 0 or not strikes or any(cell_at(row, index) != level for row in body):
            continue
        known = {value for value in _values(body[:: len(body) // _SAMPLE + 1], strikes[0]) if value}
        is_among = len(known) > 2 and any(
            0.8 * min(known) < x < 1.25 * max(known) for x in readings(level).values()
        )
        if is_among and len(_having(found, *QUOTE_ROLES)) > 1:
            found[index] = Heading("spot", VAGUE)
            note = f"{header[index]}, in column {letter_of(index)}, never changes and is read as the spot."
            notes.settle(f"column {letter_of(index)}", "spot", "its one value", "columns", note)
    return found


def _slope(headings: Headings, index: int, body: list[Row]) -> int:
    """The steps in which the column rises with the strike, less those in which it falls."""
    strikes = _values(body, next(iter(_having(headings, "strike")), index))
    points = [
        (x, y) for x, y in zip(strikes, _values(body, index), strict=True) if x is not None and y is not None
    ]
    slopes = [(x1 - x0) * (y1 - y0) for (x0, y0), (x1, y1) in pairwise(points)]
    return sum(slope > 0 for slope in slopes) - sum(slope < 0 for slope in slopes)


def _first_side(headings: Headings, pair: list[int], above: list[Row], body: list[Row]) -> tuple[str, str]:
    """Whether calls or puts stand on the left, and what shows it; '' if both columns are of one side."""
    if typed := [
        side
        for at in _having(headings, "type")[:1]
        for row in body[:1]
        if (side := side_of(cell_at(row, at)))
    ]:
        return typed[0], "the type columns"
    if len(listed := _having(headings, "symbol")) == 2:
        terms = short_symbols(cell_at(row, listed[0]) for row in body[:_SAMPLE])
        if len(kinds := {each.kind for each in terms.values()}) == 1:
            return kinds.pop(), "the symbols"
    labels = [heading.side for _, heading in sorted(headings.items()) if heading.side]
    labels = labels or [side for row in above[-2:] for side in map(side_named, row) if side]
    if labels:
        return labels[0], "the headings"
    left, right = (_slope(headings, index, body) for index in pair)
    # Vols may stand under Bid and Ask, and those of calls and puts do slope alike.
    is_alike = left * right > 0 and min(abs(left), abs(right)) > max(2, len(body[:_SAMPLE]) // 2)
    if is_alike and headings[pair[0]].role in ("price", "last") and _having(headings, "strike"):
        return "", ""
    return "put" if left > 0 else "call", "the way prices change with the strike"


def _by_banners(headings: Headings, banners: dict[int, str]) -> dict[int, str]:
    """A banner may stand at the start of its half, in the middle of it, or over each column."""
    quoted, strikes = _having(headings, *QUOTE_ROLES), _having(headings, "strike", "moneyness")
    (first, left), *others = banners.items()
    turns = [index for (_, earlier), (index, side) in pairwise(banners.items()) if side != earlier]
    middle = [index for index in strikes if quoted[0] < index < quoted[-1]]
    if len(turns) == 1 and len(strikes) == len(middle) == 1:
        return {index: left if index < middle[0] else _OTHER[left] for index in headings}
    if len(others) > 1 or first <= quoted[0]:
        return {
            index: banners[max(at for at in banners if at <= index)] for index in headings if index >= first
        }
    return {}


def _by_pairs(headings: Headings, pairs: list[list[int]], left: str) -> dict[int, str]:
    """Where the halves stand apart, a quote that only one of them has goes with that half."""
    sides = {index: side for pair in pairs for index, side in zip(pair, (left, _OTHER[left]), strict=True)}
    end, start = max(pair[0] for pair in pairs), min(pair[1] for pair in pairs)
    middle = [index for index in _having(headings, "strike") if end < index < start]
    for index in _having(headings, *QUOTE_ROLES) if end < start else ():
        if middle and headings[index].role in _PRICES:
            sides.setdefault(index, left if index < middle[0] else _OTHER[left])
        elif not end < index < start:
            sides.setdefault(index, left if index <= end else _OTHER[left])
    return sides


def _with_sides(headings: Headings, above: list[Row], body: list[Row], notes: Notes) -> Headings:
    quoted = _having(headings, *QUOTE_ROLES)
    banners = next(filter(None, map(banners_in, reversed(above[-3:]))), {})
    is_labelled = any(headings[index].side for index in quoted)
    is_typed = len(_having(headings, "type")) == 1 or (len(_having(headings, "symbol")) == 1 and not banners)
    if is_typed and not is_labelled:
        return headings
    twice = {h: at for h, at in _repeated(headings).items() if len(at) == 2 and not h.side}
    telling = [
        at
        for h, at in twice.items()
        if h.role in QUOTE_ROLES and (is_labelled or h.role == _best_role(headings))
    ]
    sides = _by_banners(headings, banners) if banners and not is_labelled else {}
    source = "the row above the headings"
    if len({sides.get(index) for index in quoted} - {None}) < 2 or any(
        sides.get(i) == sides.get(j) for i, j in telling
    ):
        if not telling:
            return headings
        left, source = (
            (next(iter(banners.values())), source)
            if banners
            else _first_side(headings, telling[0], above, body)
        )
        if not left:
            return headings
        sides = _by_pairs(headings, list(twice.values()), left)
    paired = {index for pair in twice.values() if sides.get(pair[0]) != sides.get(pair[1]) for index in pair}
    sided = {
        i: h._replace(side=sides[i])
        for i, h in headings.items()
        if i in sides and not h.side and (i in paired or i in quoted)
    }
    notes.settle("left half", f"{sided[min(sided)].side}s", source, "columns")
    return headings | sided


def _without_repeats(headings: Headings, header: Row, body: list[Row], notes: Notes) -> Headings:
    """Of two columns for one quote, a copy, an empty one or a volume gives way, or the user must say."""
    found = dict(headings)
    for heading, places in _repeated(headings).items():
        if heading.role not in QUOTE_ROLES:
            continue
        distinct = {tuple(str(cell_at(row, at)) for row in body): at for at in reversed(places)}
        rivals = sorted(
            at for at in distinct.values() if not all(is_missing(cell_at(row, at)) for row in body)
        )
        if heading.role == "vol":
            rivals = [
                at for at in rivals if any(value and value % 1.0 for value in _values(body, at))
            ] or rivals
        kept, *others = rivals or places[:1]
        best = _best_role(headings)
        if others and heading.role in (best, "ask" if best == "bid" else best):
            letters = " and ".join(map(letter_of, rivals))
            raise SettingNeededError(
                f"The heading {cell_at(header, kept)} stands over columns {letters}",
                "columns",
                f"to say which is meant, as in {heading.name}={letter_of(kept)}",
            )
        found = {index: each for index, each in found.items() if index == kept or index not in places}
        note = f"{cell_at(header, kept)} stands over several columns, of which {letter_of(kept)} is read."
        notes.settle(f"column of {heading.name}", letter_of(kept), "its values", "columns", note)
    return found


def _is_outranked(heading: Heading, mapped: list[Heading]) -> bool:
    """A column that the user has mapped displaces others of its role, and other kinds of quote."""
    quoted = {each.role for each in mapped if each.role in QUOTE_ROLES}
    quoted |= {"bid", "ask"} if quoted & {"bid", "ask"} else set()
    quoted |= {"bid_vol", "ask_vol"} if quoted & {"bid_vol", "ask_vol"} else set()
    if quoted and heading.role in QUOTE_ROLES and heading.role not in quoted:
        return True
    return any(each.role == heading.role and each.side != _OTHER.get(heading.side) for each in mapped)


def settled(headings: Headings, header: Row, above: list[Row], body: list[Row], notes: Notes) -> Headings:
    """The columns to read, each with its side."""
    mapped = [heading for heading in headings.values() if heading.rank < 0]
    # The sides show best while the columns that a user's choice displaces are still there.
    ranks = {heading.role: heading.rank for heading in headings.values() if heading.rank >= 0}
    alike = {i: h._replace(rank=ranks.get(h.role, h.rank)) if h.rank < 0 else h for i, h in headings.items()}
    sided = _with_sides(
        _without_underlying(alike if mapped else headings, header, body, notes), above, body, notes
    )
    sided |= {i: h._replace(side=sided[i].side) for i, h in headings.items() if h.rank < 0}
    kept = {index: h for index, h in sided.items() if h.rank < 0 or not _is_outranked(h, mapped)}
    names = {heading.name for heading in kept.values()}
    for side, role in product(_OTHER, ("bid", "ask")) if len(sides_to_read(kept)) > 1 else ():
        if f"{_OTHER[side]}_{role}" in names and names.isdisjoint((f"{side}_{role}", role)):
            notes.cautions.append(f"The {side}s have no column {role}; name it in columns as {side}_{role}.")
    return _without_repeats(kept, header, body, notes)


def sides_to_read(headings: Headings) -> list[str]:
    quoted = {heading.side for heading in headings.values() if heading.role in QUOTE_ROLES}
    if {"call", "put"} <= quoted:
        return ["call", "put"]
    return [""] if "" in quoted else list(quoted)
