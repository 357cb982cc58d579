"""The Carry sheet of calibration.xlsx."""

from xlsxwriter.utility import xl_rowcol_to_cell

from svpricer_addin.macros.carry import CARRY_TABLES
from svpricer_addin.templates.book import PARAMETER, PERCENT, PRICE, YEARS_OR_DATE, Book, Field, Page

_TOP, _SHADED_ROWS = 5, 24  # the headings' row, counted from 0
_AMOUNT = "#,##0.000"
_INPUTS = {
    "dividends": ("Cash dividends", _AMOUNT),
    "rate": ("Rate curve", "0.000%"),
    "div_yield": ("Yield curve", "0.000%"),
}
_CARRY = (
    Field("years", 9, PARAMETER),
    Field("forward", 11, PRICE),
    Field("zero rate", 10, PERCENT),
    Field("as a yield", 10, PERCENT),
    Field("implied PV", 11, _AMOUNT),
    Field("given PV", 10, _AMOUNT),
    Field("borrow", 10, PERCENT),
)
_DIVIDENDS = (Field("ex-date", 12, YEARS_OR_DATE), Field("given", 9, _AMOUNT), Field("implied", 9, _AMOUNT))


def add_carry_sheet(book: Book) -> None:
    note = (
        "The shaded tables are optional, and serve both Import quotes and Calibrate. A time is a date, years "
        "or a tenor such as 3M. A curve takes the place of the Rate or Dividend yield cell."
    )
    page = Page(book, "Carry", "Dividends, curves and borrowing", note, (12, 10, 2) * len(_INPUTS))
    page.put(
        "A3",
        "Calibrate fills the rest from the forwards. PV is the present value of the dividends up to an expiry, "
        "and borrow is the yield that the given ones leave. Give an amount of 0 to have it implied.",
        "note",
    )
    for at, (setting, (title, number_format)) in enumerate(_INPUTS.items()):
        name, left = CARRY_TABLES[setting], 3 * at
        headings, *rows = book.values[name]
        rows += [[None, None]] * (_SHADED_ROWS - len(rows))
        page.section(xl_rowcol_to_cell(_TOP - 1, left), title)
        page.put_rows(xl_rowcol_to_cell(_TOP, left), [headings], [book.style("heading", align="right")])
        styles = [book.style("input", each) for each in (YEARS_OR_DATE, number_format)]
        page.put_rows(xl_rowcol_to_cell(_TOP + 1, left), rows, styles)
        page.define(name, xl_rowcol_to_cell(_TOP, left), len(rows) + 1, 2)
    page.section("J5", "What the forwards imply", width=len(_CARRY))
    page.table("J6", "sv_out_carry", _CARRY)
    page.sheet.set_column("Q:Q", 2)
    page.section("R5", "Dividends, with no borrow", width=len(_DIVIDENDS))
    page.table("R6", "sv_out_implied_dividends", _DIVIDENDS)
