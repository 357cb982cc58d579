"""Where the search for a table of quotes turns to the layouts of FX and rates desks."""

from collections.abc import Sequence

from svpricer.market.reading.decoding.source import Sheet
from svpricer.market.reading.desks.blocks import HEADER_WITHIN
from svpricer.market.reading.desks.delta_tables import delta_table
from svpricer.market.reading.desks.smile_tables import refuse_rate_smiles
from svpricer.market.reading.finding.table import RawTable
from svpricer.market.reading.naming.columns import Headings
from svpricer.market.reading.settings import Settings


def desk_table(
    sheet: Sheet, starts: Sequence[int], header: int | None, mapped: Headings, settings: Settings
) -> RawTable | None:
    """A table by delta; smiles of rates are refused. `header` is the row of any headings with strikes."""
    roles, starts = {at: heading.role for at, heading in mapped.items()}, starts[:HEADER_WITHIN]
    is_told = settings.strikes_as == "delta"
    may_be_by_delta = is_told or (header is None and settings.strikes_as is None)
    if may_be_by_delta and (table := delta_table(sheet, starts, roles, settings)):
        return table
    if settings.strikes_as is None:
        refuse_rate_smiles(sheet, starts if header is None else [header], roles)
    return None
