"""The first pass over a table's values, after which each column holds plainly what its role says."""

from svpricer.market.reading.finding.table import RawTable
from svpricer.market.reading.parsing.marked import without_marks
from svpricer.market.reading.parsing.placeholders import without_placeholders
from svpricer.market.reading.parsing.price_units import in_one_unit
from svpricer.market.reading.parsing.roles import with_true_roles
from svpricer.market.reading.parsing.symbol_terms import with_symbols_apart
from svpricer.market.reading.settings import GIVEN, Notes, Settings


def as_meant(table: RawTable, settings: Settings, notes: Notes, date: object, file_name: str) -> RawTable:
    """`date` is the user's valuation date."""
    table = without_marks(with_symbols_apart(table, settings, notes), notes)
    notes.inferred += [note for note in table.remarks().inferred if note not in notes.inferred]
    if len(table.marks) == 1:
        notes.settle(
            "decimal mark", min(table.marks), GIVEN if settings.decimal else "the numbers", "decimal"
        )
    table = without_placeholders(table, notes)
    return in_one_unit(with_true_roles(table, settings, notes, date, file_name), settings, notes)
