"""SV_CARRY: the dividends or the borrow rate that a chain's forwards imply."""

import datetime
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from svpricer_addin.cells import VALUE, Rows, finite_or_blank, serial_of
from svpricer_addin.functions.arguments import Argument, CellError, YesOrNo
from svpricer_addin.functions.declaration import Result, WorksheetFunction
from svpricer_addin.functions.models import single
from svpricer_addin.functions.quote_arguments import LATER_OPTIONS, MARKET_OPTIONS, QUOTES, YIELD, QuoteCells
from svpricer_addin.functions.timed import dates_in

if TYPE_CHECKING:
    import pandas as pd

_BORROW = replace(
    YIELD, help="With ex_dates, the borrow rate or other yield beside the dividends. Default 0."
)
_EX_DATES = Argument(
    "ex_dates", "Dates or years. With them, the table gives the amount implied at each.", True
)
_AMERICAN = YesOrNo("american", "Take the premium of early exercise out first. Give the rate.", True, False)
_ARGUMENTS = (
    QUOTES,
    *(_BORROW if each is YIELD else each for each in MARKET_OPTIONS),
    *LATER_OPTIONS[:2],
    _EX_DATES,
    _AMERICAN,
)


def carry_rows(table: "pd.DataFrame") -> Rows:
    """A table of `implied_carry` or `implied_dividends` as cells, without its headings."""
    return [
        [serial_of(cell) if isinstance(cell, datetime.date) else finite_or_blank(cell) for cell in row]
        for row in table.astype(object).to_numpy().tolist()
    ]


def _carry(values: Sequence[Any]) -> Result:
    from svpricer.calibration.american import converted, is_answered
    from svpricer.market.implied_carry import NOT_BORNE_OUT
    from svpricer.market.reading.checking.forwards import AMERICAN

    cells = dict(zip((each.name for each in _ARGUMENTS), values, strict=True))
    borrow, ex_dates = single(_BORROW, cells.pop(_BORROW.name)), dates_in("ex_dates", cells["ex_dates"])
    if borrow and not ex_dates:
        raise CellError(VALUE, "div_yield is what the table implies, so give it only beside ex_dates.")
    told = QuoteCells.of(values[0], cells)
    quotes, cautions = told._replace(dividends=(*told.dividends, *((day, 0.0) for day in ex_dates))).read()
    if single(_AMERICAN, cells["american"]):
        quotes, cautions = converted(quotes), [note for note in cautions if not is_answered(note)]
        cautions += [note for note in quotes.notes if note.startswith(NOT_BORNE_OUT)]
    elif AMERICAN in cautions:
        raise CellError(VALUE, "The options look American, which biases their forwards; set american to yes.")
    table = quotes.implied_dividends(ex_dates, borrow or 0.0) if ex_dates else quotes.implied_carry()
    rows = [["" if cell is None else cell for cell in row] for row in carry_rows(table)]
    return Result([list(table.columns), *rows], caution=" ".join(cautions))


FUNCTIONS = [
    WorksheetFunction(
        "SV_CARRY",
        "What a chain's forwards imply at each expiry: the yield, the dividends' present value, and the "
        "borrow rate that known dividends leave. With ex_dates, the amount of each dividend.",
        _ARGUMENTS,
        _carry,
        is_slow=True,
    )
]
