"""Putting the flags of `svpricer whatif` into a user's own what-if workbook."""

import re
from collections.abc import Mapping
from itertools import count

from svpricer_addin.cells import Rows
from svpricer_addin.cli.saved_workbook import SavedWorkbook
from svpricer_addin.macros.bring_model import BRING_MODEL
from svpricer_addin.macros.document import Area
from svpricer_addin.templates.whatif import build_filled
from svpricer_addin.templates.whatif_extra import build_extra
from svpricer_addin.xlsx.grafting import graft
from svpricer_addin.xlsx.package import Package

_AXES = ("sv_in_down_name", "sv_in_down", "sv_in_across_name", "sv_in_across")
_SAVED_VALUE = re.compile(rb"<((?:c:)?v)>[^<]*</\1>")


def _is_as_built(package: Package, values: Mapping[str, Rows]) -> bool:
    """Whether the file holds nothing but what we would write from its inputs."""
    built = Package(build_filled(values), package.name).parts
    return built.keys() == package.parts.keys() and all(
        _SAVED_VALUE.sub(b"", data) == _SAVED_VALUE.sub(b"", package.parts[part])
        for part, data in built.items()
    )


def _under_headings(rows: Rows, headings: list[object], area: Area) -> Rows | None:
    """Scenarios in the columns of the workbook's table, which have their formats; None if they do not fit."""
    own, given = ([str(cell).strip().lower() for cell in row] for row in (headings, rows[0]))
    if len(rows) > area.height or len(set(given)) < len(given) or not set(given) <= set(own):
        return None
    placed = [[dict(zip(given, row, strict=True)).get(heading) for heading in own] for row in rows[1:]]
    return [headings, *placed, *[[None] * area.width] * (area.height - len(rows))]


def filled(saved: SavedWorkbook, before: Mapping[str, Rows], values: Mapping[str, Rows]) -> bytes:
    """A ladder or scenarios of another shape go on a new sheet, so that none of the user's cells move."""
    saved.require_formulas()
    book, areas = saved.book, saved.book.areas()
    changed = {name: rows for name, rows in values.items() if rows != before.get(name) and name in areas}
    if lost := [name for name, rows in values.items() if rows != before.get(name) and name not in areas]:
        saved.changes.append(
            f"Check: this workbook has no cell for {', '.join(lost).replace('sv_in_', '')}, "
            "so only this run used it."
        )
    has_new_ladder = any(
        (len(values[name]), len(values[name][0])) != areas[name][3:] for name in changed.keys() & _AXES
    )
    has_new_scenarios = False
    if scenarios := changed.pop("sv_in_scenarios", None):
        placed = _under_headings(scenarios, before["sv_in_scenarios"][0], areas["sv_in_scenarios"])
        changed |= {"sv_in_scenarios": placed, "sv_in_smile_scenario": [placed[1][:1]]} if placed else {}
        has_new_scenarios = placed is None
    if not (has_new_ladder or has_new_scenarios):
        saved.set_inputs(changed, BRING_MODEL, areas)
        return saved.finished()
    if _is_as_built(book.package, before):
        return build_filled(values)
    kept = {name: rows for name, rows in changed.items() if not (has_new_ladder and name in _AXES)}
    saved.set_inputs(kept, BRING_MODEL, areas)
    titles = (f"What-if {number}" for number in count(2))
    title = next(each for each in titles if each.casefold() not in map(str.casefold, book.titles))
    graft(
        book,
        build_extra(title, values, has_new_ladder, has_new_scenarios, "sv_in_dividends" in areas),
        [title],
    )
    data = saved.finished()
    saved.notes.append(
        f"What did not fit the workbook's own ladder or scenarios is on the new sheet {title}."
    )
    return data
