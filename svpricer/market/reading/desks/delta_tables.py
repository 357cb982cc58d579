"""Finding vols by delta: a grid either way round, or a long table."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from svpricer.errors import InputError
from svpricer.market.reading.cells.numbers import is_blank, is_missing, readings
from svpricer.market.reading.decoding.source import Sheet
from svpricer.market.reading.desks.blocks import Block, filled_on, is_time, joined, turned, upright
from svpricer.market.reading.desks.currencies import currencies_in, pairs_in
from svpricer.market.reading.desks.delta_columns import MARKET_ROLES, require_one_rate, roles_beside
from svpricer.market.reading.desks.labels import ATMS, LABELS, Label, label_of
from svpricer.market.reading.finding.table import Column, RawTable
from svpricer.market.reading.naming.columns import cell_at
from svpricer.market.reading.naming.headers import side_of, words_of
from svpricer.market.reading.settings import GIVEN, Notes, Settings

_VOL_ROLES = {"": "vol", "bid": "bid_vol", "ask": "ask_vol"}
_SAYS_DELTA = re.compile(r"(?<!sticky )delta(?! air)|[\u03b4\u2206]")
_SAYS_SIDE = re.compile(r"\b(call|put)s?[ _-]?delta|delta[ _(]+(call|put)")
_FX_TENORS = {"tn": "2D", "sn": "3D", "sw": "1W"}
_SIDE_ROLES = {"bid": "bid_vol", "ask": "ask_vol", "offer": "ask_vol", "mid": "vol"}
_SUMMARIES = (["total"], ["sum"], ["average"], ["mean"])


class _Record(NamedTuple):
    line: int
    label: Label
    places: Mapping[str, int]
    """The column of each of its vols, by side."""


def _two_way(cell: object) -> list[str]:
    """The bid and the ask of a cell such as 6.1/6.3, or nothing."""
    parts = cell.split("/") if isinstance(cell, str) else []
    return parts if len(parts) == 2 and all(map(readings, parts)) else []


def _has_value(cell: object) -> bool:
    return bool(readings(cell) or _two_way(cell))


def _with_sides(labels: list[Label], text: str, settings: Settings, notes: Notes) -> list[Label]:
    """Makes a call, a put or the ATM of each delta that names no side."""
    bare = [label.delta for label in labels if not label.kind and label.delta != 50.0]
    said = {"".join(found) for found in _SAYS_SIDE.findall(text)}
    is_signed = min(bare, default=0.0) < 0.0 or (bool(bare) and any(each.kind == "put" for each in labels))
    side = "call" if is_signed else settings.delta_side or (said.pop() if len(said) == 1 else "")
    if bare and not is_signed:
        source = GIVEN if settings.delta_side else "the headings" if side else "assumed"
        notes.settle("side of the deltas", side or "call", source, "delta_side")
        if not side:
            notes.cautions.append(
                "The deltas name no side, and are read as calls', so that the smallest has the highest "
                "strike. Set delta_side to call or put, or strikes_as if they are no deltas."
            )

    def sided(label: Label) -> Label:
        if label.kind:
            return label
        if label.delta == 50.0:
            return label._replace(kind="atm", delta=0.0)
        return label._replace(kind="put" if label.delta < 0.0 else side or "call", delta=abs(label.delta))

    return list(map(sided, labels))


def _unmirrored(labels: dict[int, Label], settings: Settings, notes: Notes) -> dict[int, Label]:
    """In 10, 25, ATM, 25, 10 the strikes rise, so the puts come first."""
    bare = [n for n, label in labels.items() if not label.kind and label.delta != 50.0]
    deltas = [labels[n].delta for n in bare]
    if len(set(deltas)) < 2 - (len(bare) == 2) or deltas != deltas[::-1] or len(bare) % 2 or not bare:
        return labels
    if len({labels[n] for n in bare}) == len(bare):  # a bid and an ask
        return labels
    sides = ("call", "put") if settings.delta_side == "call" else ("put", "call")
    if not settings.delta_side:
        notes.cautions.append(
            "The deltas name no side, and the first half are read as puts'. Set delta_side to the first "
            "half's side, call or put."
        )
    return labels | {n: labels[n]._replace(kind=sides[2 * at >= len(bare)]) for at, n in enumerate(bare)}


def _look_like_deltas(block: Block, labels: Mapping[int, Label]) -> bool:
    """10, 25, ATM, 25, 10, or 10, 25, 50, 75, 90, which even strikes would not be; or 25%, 50%, 75%."""
    sizes = [label.delta or 50.0 for label in labels.values()]
    if (
        any(size % 5.0 for size in sizes)
        or not 0.0 < min(sizes) <= 25.0
        or re.search("strike|money", block.text)
    ):
        return False
    shares = (min(readings(block.header[n]).values(), default=0.0) < 1.0 for n in labels)
    is_uneven = len({later - earlier for earlier, later in pairwise(sizes)}) > 1
    is_centred = sizes == [100.0 - size for size in reversed(sizes)] and (is_uneven or all(shares))
    return is_centred or (len(sizes) > 2 and sizes == sizes[::-1])


def _header_labels(block: Block, mapped: Mapping[int, str], is_told: bool) -> dict[int, Label]:
    """Empty unless the headings are sure to be deltas."""
    cells = (mapped.get(n, cell) for n, cell in enumerate(block.header))
    labels = {n: label for n, cell in enumerate(cells) if (label := label_of(cell)) and (n or block.depth)}
    if any(label.kind == "atm" for label in labels.values()):  # beside the ATM vol, this is the forward
        labels = {n: label for n, label in labels.items() if not re.search(r"(?i)fwd|forw", block.heading(n))}
    if any(label.kind and label.kind not in ATMS for label in labels.values()):
        # A row of a long table has one label beside its values.
        is_row_of_values = any(readings(block.header[n]) and labels[n].delta % 5.0 for n in labels)
        return labels if len(labels) > 1 and not is_row_of_values else {}
    bare = [label for label in labels.values() if not label.kind]
    has_other_numbers = any(readings(c) or is_time(c) for n, c in enumerate(block.header) if n not in labels)
    if len(bare) < 2 or has_other_numbers:
        return {}
    # Strikes, offsets and moneyness run one way, where -10, -25, 25, 10 turn back twice.
    steps = [later.delta > earlier.delta for earlier, later in pairwise(bare)]
    turns_back = min(label.delta for label in bare) < 0.0 and sum(a != b for a, b in pairwise(steps)) == 2
    is_said = is_told or all(label.says_delta for label in bare) or _SAYS_DELTA.search(block.text)
    return labels if is_said or turns_back or _look_like_deltas(block, labels) else {}


def _with_expiry(block: Block, roles: dict[int, str], labelled: Sequence[int]) -> dict[int, str]:
    """An expiry column is known by its cells too, or by standing first with no heading."""
    if "expiry" in roles.values():
        return roles
    others = (n for n in range(len(block.header)) if n not in labelled and roles.get(n) != "date")
    timed = next((n for n in others if block.holds_times(n)), None)
    if timed is None and block.depth and not block.heading(0) and any(map(readings, block.sample(0))):
        timed = 0
    return roles if timed is None else roles | {timed: "expiry"}


def _side_column(block: Block) -> int | None:
    """The column that says whether a line holds bids or asks."""
    samples = ({str(cell).strip().lower() for cell in block.sample(n)} for n in range(len(block.header)))
    return next(
        (n for n, words in enumerate(samples) if "bid" in words and words <= _SIDE_ROLES.keys()), None
    )


def _sides_joined(
    rows: list[int], columns: dict[str, list[Column]], sides: Column
) -> tuple[list[int], dict[str, list[Column]]]:
    """A bid and an ask on lines of their own become one record."""
    keys = [column.cells for role in (LABELS, "expiry", "date", "ticker") for column in columns.get(role, ())]
    vols, firsts = list(columns["vol"][0].cells), dict[object, int]()
    columns["vol"][0].cells[:] = [None] * len(vols)
    for at, (side, *key) in enumerate(zip(sides.cells, *keys, strict=True)):
        cells = columns[_SIDE_ROLES.get(str(side).strip().lower(), "vol")][0].cells
        first = firsts.setdefault(str(key), at)
        cells[first if cells[first] is None else firsts.setdefault(at, at)] = vols[at]
    kept = sorted(firsts.values())
    return [rows[at] for at in kept], {
        role: [Column(heading, [cells[at] for at in kept]) for heading, cells in found]
        for role, found in columns.items()
    }


def _table(
    block: Block, records: list[_Record], roles: dict[int, str], shown: dict[int, str], notes: Notes
) -> RawTable:
    require_one_rate(block, roles)
    lines = [record.line for record in records]
    block.require_even_lines(sorted(set(lines)))
    columns: dict[str, list[Column]] = {}
    for index, role in roles.items():
        if role in (*MARKET_ROLES, "strike"):
            columns.setdefault(role, []).append(block.column(index, lines))
    sides = _side_column(block)
    for at, (heading, stated) in enumerate(columns.get("expiry", ())):
        # A line with a single vol, or with one side of them, may stand under a merged cell.
        stated = filled_on(stated) if sides is not None or len(set(lines)) == len(lines) else stated
        columns["expiry"][at] = Column(heading, [_FX_TENORS.get("".join(words_of(c)), c) for c in stated])
    if any(record.label.tenor for record in records):
        columns["expiry"] = [Column("the labels", [record.label.tenor or None for record in records])]
    columns[LABELS] = [Column("delta", [record.label.name for record in records])]
    cells = {
        side: [cell_at(block.lines[n], places[side]) if side in places else None for n, _, places in records]
        for side in _VOL_ROLES
    }
    for at, cell in enumerate(cells[""]):
        if both := _two_way(cell):
            cells[""][at], cells["bid"][at], cells["ask"][at] = None, *both
    columns |= {role: [Column("the vols", cells[side])] for side, role in _VOL_ROLES.items()}
    rows = [block.row(line, min(places.values())) for line, _, places in records]
    if sides is not None:
        rows, columns = _sides_joined(rows, columns, block.column(sides, lines))
    used = {*roles, *shown}
    unused = [n for n in range(len(block.header)) if n not in used and any(map(readings, block.sample(n)))]
    if lost := [n for n in unused if re.search(r"(?i)\d|^$|atm|rr|bf|fly|call|put", block.heading(n))]:
        names = ", ".join(block.heading(n) or "one with no heading" for n in lost)
        notes.cautions.append(
            f"These are not read: {names}. If they hold vols, label them as 25D call, 25D RR or 25D BF are."
        )
    filled = (n for n, line in enumerate(block.lines) if not all(map(is_blank, line)))
    kept = set(lines)
    skipped = [block.row(n, 0) for n in filled if n not in kept] if block.depth else []

    table = RawTable(rows, columns, block.titles, skipped, list(map(block.heading, unused)), notes=notes)
    table.layout = block.layout({n: r for n, r in roles.items() if r in columns} | shown)
    return table


def _require_base_currency(block: Block, labels: Mapping[int, Label]) -> None:
    """A call on the domestic currency is a put on the pair."""
    for pair in pairs_in(block.text)[:1]:
        for heading in (block.heading(n) for n, label in labels.items() if label.kind in ("call", "put")):
            if currencies_in(heading) == [pair[1]] and not pairs_in(heading):
                raise InputError(
                    f"{heading} is an option on {pair[1].upper()}, but the pair is priced per "
                    f"{pair[0].upper()}; label its calls as {pair[0].upper()} puts, and its puts as calls."
                )


def _quoted_lines(block: Block, labels: Mapping[int, Label]) -> list[int]:
    lines: list[int] = []
    for n, line in enumerate(block.lines):
        cells = [cell_at(line, index) for index in labels]
        is_header = sum(bool(label_of(cell)) and not readings(cell) for cell in cells) > 1
        if lines and (is_header or cells == [block.header[index] for index in labels]):
            if cells != [block.header[index] for index in labels] or not block.depth:
                raise InputError(f"Row {block.row(n, 0)} starts a second table; keep one on a sheet.")
        elif any(map(_has_value, cells)) and words_of(cell_at(line, 0))[:1] not in _SUMMARIES:
            lines.append(n)
    return lines


def _grid(block: Block, mapped: Mapping[int, str], settings: Settings) -> RawTable | None:
    if not (labels := _header_labels(block, mapped, settings.strikes_as == "delta")):
        return None
    roles = _with_expiry(block, roles_beside(block, labels, mapped), list(labels))
    is_named = any(label.kind and label.kind not in ATMS for label in labels.values())
    if not block.depth and (is_named or roles.get(0) == "delta"):
        roles[0] = "expiry"
    # A later step judges whether the days under Date are expiries.
    has_expiry = bool({"expiry", "date"} & {*roles.values()}) or any(label.tenor for label in labels.values())
    if not (is_named or has_expiry) or not (lines := _quoted_lines(block, labels)):
        return None
    if block.depth == 2 and not _has_two_rows(block, labels):
        return None
    _require_base_currency(block, labels)
    notes = Notes()
    sided = _with_sides(list(_unmirrored(labels, settings, notes).values()), block.text, settings, notes)
    places: dict[Label, dict[str, int]] = {}
    for index, label in zip(labels, sided, strict=True):
        sides = places.setdefault(label._replace(side="", says_delta=False), {})
        if block.sample(sides.setdefault(label.side, index)) != block.sample(index):
            raise InputError(
                f"{block.heading(sides[label.side])} and {block.heading(index)} both stand for {label.name}; "
                "add bid and ask to their labels, or keep one."
            )
    records = [_Record(line, label, sides) for line in lines for label, sides in places.items()]
    shown = {n: f"{each.name}_{each.side}".rstrip("_") for n, each in zip(labels, sided, strict=True)}
    return _table(block, records, roles, {n: "" if "spread" in r else r for n, r in shown.items()}, notes)


def _has_two_rows(block: Block, labels: Mapping[int, Label]) -> bool:
    """Whether the second row adds to the labels, and the first does too."""
    first, second = block.sheet.rows[block.at : block.at + 2]
    for n in labels:
        over, under = cell_at(first, n), cell_at(second, n)
        has_number = readings(over) or _has_value(under)
        if has_number and (
            labels[n].delta % 5.0 or not labels[n].delta or (_has_value(under) and label_of(over))
        ):
            return False
    return all(any(label_of(cell_at(row, n)) != labels[n] for n in labels) for row in (first, second))


def _by_kind(block: Block, mapped: Mapping[int, str]) -> RawTable | None:
    """Columns such as RR and BF, or Call vol and Put vol, with each line's delta in a column of its own."""
    plain = (n for n in range(len(block.header)) if not re.search(r"(?i)\d|delta|^[rb]?$", block.heading(n)))
    found = {n: label_of(block.heading(n)) or label_of(f"25 {block.heading(n)}") for n in plain}
    labels = {n: label for n, label in found.items() if label and label.kind and n not in mapped}
    kinds = {label.kind for label in labels.values()}
    if not ("rr" in kinds or {"call", "put"} <= kinds):
        return None
    roles, notes = _with_expiry(block, roles_beside(block, labels, mapped), list(labels)), Notes()
    deltas = [n for n, role in roles.items() if role == "delta"]
    if len(deltas) != 1 and (deltas or "rr" not in kinds):
        return None
    if not deltas:
        notes.cautions.append(
            "RR and BF name no delta, and are read as 25-delta ones; head them 25D RR and 25D BF."
        )
    records, seen = list[_Record](), set[object]()
    for line in _quoted_lines(block, labels):
        own = label_of(cell_at(block.lines[line], deltas[0])) if deltas else Label("", 25.0)
        key = str([cell_at(block.lines[line], n) for n, role in roles.items() if role in ("expiry", "date")])
        for kind in sorted(kinds):
            places = {label.side: n for n, label in labels.items() if label.kind == kind}
            level = key, *(cell_at(block.lines[line], n) for n in places.values())
            if kind not in ATMS and own and own.delta:
                records.append(_Record(line, Label(kind, abs(own.delta)), places))
            elif kind in ATMS and level not in seen and any(map(_has_value, level[1:])):
                seen.add(level)  # it is repeated beside each delta
                records.append(_Record(line, Label(kind), places))
    shown = dict.fromkeys(deltas, "delta") | {n: label.kind for n, label in labels.items()}
    return _table(block, records, roles, shown, notes) if records else None


def _label_columns(block: Block, roles: Mapping[int, str]) -> list[int]:
    """The column of deltas with any that says call, put or RR; or else one that has whole labels."""

    def mostly(index: int, suffix: str) -> bool:
        sample = block.sample(index)
        found = (label_of(cell) or label_of(f"{cell} {suffix}") for cell in sample if not readings(cell))
        return 2 * sum(bool(label and label.kind) for label in found) > len(sample)

    free = [n for n in range(len(block.header)) if roles.get(n) not in ("expiry", "date")]
    deltas = [n for n in free if roles.get(n) == "delta"][:1]
    if deltas:
        return (
            deltas + [n for n in free if n not in deltas and (roles.get(n) == "type" or mostly(n, "25d"))][:1]
        )
    return [n for n in free if mostly(n, "")][:1]


def _vol_columns(block: Block, roles: Mapping[int, str], is_pillars: bool) -> dict[str, int]:
    """Beside a chain's own deltas, a bid or a mid is a price."""
    first = {role: n for n, role in reversed([*roles.items()])}
    places = {side: first[role] for side, role in _VOL_ROLES.items() if role in first}
    if places or not is_pillars:
        return places
    values = [n for n in range(len(block.header)) if words_of(block.heading(n)) in (["value"], ["quote"])]
    mids = [n for n, role in roles.items() if role in ("price", "last")] + values
    mids = [n for n in mids if not re.search(r"(?i)price|prem", block.heading(n))]
    numeric = [n for n in mids if any(map(_has_value, block.sample(n)))]
    return {side: first[side] for side in ("bid", "ask") if side in first} | (
        {"": numeric[0]} if numeric else {}
    )


def _long(block: Block, mapped: Mapping[int, str], settings: Settings) -> RawTable | None:
    if any(map(readings, block.header)) or any(map(is_time, block.header)):
        return None
    roles = roles_beside(block, (), mapped)
    if not _vol_columns(block, roles, True) or not (named := _label_columns(block, roles)):
        return None

    def label_in(line: Sequence[object]) -> Label | None:
        cells = [cell for n in named if not is_missing(cell := cell_at(line, n))]
        return label_of(joined(*cells[:1], *(side_of(cell) or cell for cell in cells[1:])))

    labels = {n: label for n, line in enumerate(block.lines) if (label := label_in(line))}
    is_pillars = all(label.delta % 5.0 == 0.0 for label in labels.values())
    if not labels or not (places := _vol_columns(block, roles, is_pillars)):
        return None
    roles = {n: role for n, role in _with_expiry(block, roles, named).items() if n not in named}
    notes = Notes()
    if not is_pillars and "strike" not in roles.values():
        notes.cautions.append(
            "No column of strikes was found, so strikes are worked out from the deltas. If there is one, "
            "name it in columns."
        )
    sided = _with_sides(list(labels.values()), block.text, settings, notes)
    records = [_Record(line, label, places) for line, label in zip(labels, sided, strict=True)]
    shown = dict(zip(named, ("delta", "type"), strict=False)) | {n: _VOL_ROLES[s] for s, n in places.items()}
    table = _table(block, records, roles, shown, notes)
    pairs = [cell for n in named for cell in block.sample(n)[:1] if pairs_in(str(cell))]
    table.titles += [pairs] if pairs else []
    return table


def delta_table(
    sheet: Sheet, starts: Sequence[int], mapped: Mapping[int, str], settings: Settings
) -> RawTable | None:
    """The table by delta whose headings stand in one of the rows `starts`, if there is one."""
    for at in starts:
        for block in upright(sheet, at):
            if table := _grid(block, mapped, settings):
                return table
        if table := _by_kind(block, mapped) or _long(block, mapped, settings):
            return table
        if (across := turned(sheet, at)) and (table := _grid(across, {}, settings)):
            return table
    return None
