"""Reading a macro's inputs from their named ranges."""

import datetime
from collections.abc import Mapping
from itertools import takewhile

from svpricer.errors import InputError
from svpricer.market.reading.cells.numbers import readings
from svpricer.market.reading.decoding.source import MOST_CELLS
from svpricer.market.reading.naming.headers import heading_of
from svpricer_addin.cells import Rows, is_blank, number_in, without_blank_end
from svpricer_addin.macros.declaration import ADDED_LATER, FORMAT, Inputs, Macro
from svpricer_addin.macros.document import Area, Source

_LARGEST_GAP = 3  # blank rows that do not yet end a table
_ROWS_LOOKED_AHEAD = 2000  # formats alone can stretch a sheet to its last row


def named_area(areas: Mapping[str, Area], name: str, macro: Macro) -> Area:
    if name not in areas:
        raise InputError(
            f"{macro.label} needs the range {name}, which this workbook does not have; "
            f"start from a new {macro.template} workbook."
        )
    return areas[name]


def _reach(source: Source, area: Area, others: list[Area]) -> Area:
    """Down to the sheet's end or the next named range, and across to the last known heading that adjoins."""
    height, width = source.used_size(area.sheet)
    top = source.read(area._replace(height=1, width=max(width - area.column, area.width)))[0]
    adjoining = enumerate(takewhile(lambda cell: not is_blank(cell), top[area.width :]), start=area.width + 1)
    known = [count for count, cell in adjoining if heading_of(cell)]
    reach = area._replace(height=max(height - area.row, 1), width=max(known, default=area.width))
    for other in others:
        if reach.overlaps(other) and other.row >= area.bottom:
            reach = reach._replace(height=other.row - area.row)
        elif reach.overlaps(other) and other.column >= area.right:
            reach = reach._replace(width=other.column - area.column)
    return reach


def _whole_table(source: Source, area: Area, others: list[Area]) -> tuple[Area, Rows]:
    """The named cells, and the rows of numbers that have been typed under them."""
    reach, end = _reach(source, area, others), area.height
    rows: Rows = []
    while len(rows) < min(reach.height, end + _ROWS_LOOKED_AHEAD):
        if min(end, reach.height) * reach.width > MOST_CELLS:
            raise InputError(f"The table at {area} is past the limit of {MOST_CELLS:,} cells.")
        first = len(rows)
        rows += source.read(
            reach._replace(
                row=area.row + first, height=min(reach.height, 2 * end + _ROWS_LOOKED_AHEAD) - first
            )
        )
        for index in range(max(first, end), len(rows)):
            numbers = sum(bool(readings(cell)) for cell in rows[index] if cell is not None)
            if numbers and index - end <= _LARGEST_GAP:
                end = index + 1
            elif numbers > 1:
                raise InputError(
                    f"Row {area.row + index + 1} of {area.sheet} holds numbers, but blank rows cut it "
                    "off from the table above; close the gap, or move it aside."
                )
    return reach._replace(height=end), [list(row) for row in without_blank_end(rows[:end])] or rows[:1]


def require_known_format(source: Source, area: Area) -> None:
    version = number_in(source.read(area._replace(height=1, width=1))[0][0])
    if version is None:
        raise InputError(f"The layout version at {area} has been cleared; type {FORMAT} there.")
    if version > FORMAT:
        raise InputError(f"This workbook's layout is version {version:g}, which needs a newer svpricer.")


def read_inputs(macro: Macro, source: Source, layout: Mapping[str, Area]) -> tuple[Inputs, dict[str, Area]]:
    """Also gives the named areas of `layout`, with each table at its present size."""
    areas = dict(layout)
    require_known_format(source, named_area(areas, "sv_format", macro))
    ranges = {}
    for name in macro.inputs:
        if name in ADDED_LATER and name not in areas:
            ranges[name] = [[None]]
            continue
        area = named_area(areas, name, macro)
        if name in macro.tables:
            others = [other for key, other in areas.items() if key != name]
            areas[name], ranges[name] = _whole_table(source, area, others)
        elif area.height * area.width > MOST_CELLS:
            raise InputError(f"{name} is past the limit of {MOST_CELLS:,} cells.")
        else:
            ranges[name] = source.read(area)
    first_rows = {name: areas[name].row + 1 for name in ranges.keys() & areas}
    absent = frozenset(ranges.keys() - areas.keys())
    return Inputs(ranges, first_rows, datetime.datetime.now(), absent=absent), areas
