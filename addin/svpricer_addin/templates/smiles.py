"""smiles.xlsx: SABR fitted to each smile of a swaption cube or a cap grid."""

from svpricer.market.reading.desks.smile_units import SMILE_CHOICES
from svpricer.market.reading.settings import CHOICES
from svpricer_addin.cells import Rows
from svpricer_addin.functions.smile_settings import FIT, READING, smiles_as_told
from svpricer_addin.macros.declaration import Inputs, Ranges
from svpricer_addin.macros.smiles import (
    FILE_NOTES,
    FIT_SMILES,
    PARAMETERS,
    RESIDUALS,
    SMILES_FILE,
    STATUS,
    TABLE,
    imported_smiles,
)
from svpricer_addin.templates import charts
from svpricer_addin.templates.book import BLUE, DATE, ORANGE, PARAMETER, PERCENT, Book, Field, Page
from svpricer_addin.templates.calibration import TABLE_ROW, input_table

_LISTS = CHOICES | SMILE_CHOICES | {"day_first": ("yes", "no")}
_FORMATS = {"shift": PERCENT, "forward": PERCENT, "valuation_date": DATE}
_RATE, _VOL, _YEARS, _ERROR = "0.000%", "0.000%", "0.00", "0.00"
_SMILE = [
    Field("smile", 14),
    Field("expiry", 8, _YEARS),
    Field("tenor", 8, _YEARS),
    Field("forward", 10, _RATE),
]
_CHARTED_QUOTES, _SHOWN = 25, "sv_in_shown_smile"
_INVENTED: Rows = [
    ["Expiry", "Tenor", "Forward", -200, -100, -50, -25, "ATM", 25, 50, 100, 200],
    ["3M", "2Y", "4.10%", 139.6, 120.4, 114.2, 112.9, 113.1, 115.0, 118.3, 127.9, 151.5],
    ["3M", "10Y", "3.85%", 120.3, 102.2, 97.2, 96.9, 98.3, 101.4, 105.7, 116.4, 140.6],
    ["1Y", "2Y", "3.80%", 121.0, 112.2, 110.3, 110.2, 110.9, 112.2, 114.2, 119.6, 133.8],
    ["1Y", "10Y", "3.85%", 105.3, 96.4, 95.2, 95.8, 97.2, 99.4, 102.1, 109.0, 125.5],
    ["5Y", "2Y", "3.65%", 95.7, 94.5, 96.1, 97.5, 99.2, 101.3, 103.6, 108.9, 121.0],
    ["5Y", "10Y", "3.80%", 85.5, 83.7, 85.6, 87.2, 89.3, 91.7, 94.3, 100.3, 113.4],
    ["10Y", "2Y", "3.90%", 79.5, 80.4, 82.6, 84.1, 85.9, 87.9, 90.1, 94.9, 105.4],
    ["10Y", "10Y", "3.85%", 70.6, 71.4, 73.9, 75.6, 77.6, 79.8, 82.2, 87.3, 98.3],
]


def _chart_data(book: Book) -> Page:
    """A smile with fewer quotes repeats its last, since a chart draws a blank formula as 0."""
    page = Page(book, "Chart data", "Chart data", "The quotes of the smile that is charted.", (12, 12, 12))
    name, *_, count, _ = book.values[PARAMETERS][0]
    row = f"MAX(1,MIN({_SHOWN},ROWS({PARAMETERS})))"
    page.formula("A3", f"=INDEX({PARAMETERS},{row},1)", name, book.style("result"))
    page.formula("B3", f"=MATCH(A3,INDEX({RESIDUALS},0,1),0)", 1, book.style("note"))
    page.formula("C3", f"=INDEX({PARAMETERS},{row},12)", count, book.style("note"))
    page.put_rows("A4", [["strike", "market", "SABR"]], [book.style("heading", align="right")])
    for at in range(_CHARTED_QUOTES):
        for letter, column in zip("ABC", (5, 6, 7), strict=True):
            text = f"=INDEX({RESIDUALS},$B$3+INT({at}*($C$3-1)/{_CHARTED_QUOTES - 1}),{column})"
            cached = book.values[RESIDUALS][at * (count - 1) // (_CHARTED_QUOTES - 1)][column - 1]
            page.formula(f"{letter}{5 + at}", text, cached, book.style("plain", _VOL))
    return page


def _front(book: Book) -> Page:
    note = "Run Import smiles, or edit the Quotes sheet; then run Fit smiles from the svpricer menu."
    page = Page(book, "Smiles", "SABR for swaptions and caps", note, (18, 16, 2, *[12] * 8))
    page.status("A3:K3", STATUS)
    for top, title, group in ((5, "Fit", FIT), (10, "Import", {"file": SMILES_FILE} | READING)):
        page.section(f"A{top}", title)
        for row, (key, argument) in enumerate(group.items(), start=top + 1):
            page.put(f"A{row}", argument.name)
            page.input(f"B{row}", f"sv_in_{key}", _FORMATS.get(key, ""), argument.help, _LISTS.get(key, ()))
    page.put("A8", "Smile in the chart")
    page.input("B8", _SHOWN, "0", "Its place on the Parameters sheet, from 1.")
    page.layout_version("A26", "B26")
    page.section("A28", "Notes on the last import", width=11)
    page.output("A29", FILE_NOTES, 1)
    page.colour_by_verdict("A29:K40", "A29")
    return page


def build_fitted(values: Ranges) -> bytes:
    book = Book("svpricer: smiles", values)
    front = _front(book)
    note = "SV_SABRVOL gives a smile's vol at any strike from its row. Errors are in basis points of vol."
    fields = [Field("shift", 8, PERCENT), Field("alpha", 11, "0.000000"), Field("beta", 7, "0.00")]
    fields += [Field(name, 9, PARAMETER) for name in ("nu", "rho")]
    fields += [Field("RMSE (bp)", 11, _ERROR), Field("largest (bp)", 12, _ERROR), Field("quotes", 8, "0")]
    Page(book, "Parameters", "Parameters", note).table(
        "A4", PARAMETERS, [*_SMILE, *fields, Field("remark", 50)]
    )
    fields = [Field("strike", 10, _RATE), Field("market vol", 12, _VOL), Field("model vol", 12, _VOL)]
    Page(book, "Residuals", "Residuals", "Errors are model less market.").table(
        "A4", RESIDUALS, [*_SMILE, *fields, Field("error (bp)", 11, _ERROR)]
    )
    note = "One vol a row, under normal vol or lognormal vol. A normal vol of 95 basis points is 0.95%."
    formats = ("General", "General", _RATE, PERCENT, _RATE, _VOL)
    fields = [Field(name, 15, each) for name, each in zip(values[TABLE][0], formats, strict=True)]
    input_table(Page(book, "Quotes", "Quotes", note), TABLE, fields)
    data = _chart_data(book)
    chart = charts.new_chart(book, "Market and SABR", ("Strike", "0.0%"), ("Vol", PERCENT), (710, 430))
    # Calc does not keep a title in step with a cell, so the legend names the smile.
    for name, column, look in (
        (data.reference("A3"), "B", charts.dots(BLUE, 7)),
        ("SABR", "C", charts.line(ORANGE)),
    ):
        cells = {
            key: data.reference(f"{at}5", _CHARTED_QUOTES)
            for key, at in (("categories", "A"), ("values", column))
        }
        chart.add_series({"name": name, **cells, **look})
    front.sheet.insert_chart("D5", chart)
    return book.finished()


def blank_inputs() -> Ranges:
    return {f"sv_in_{name}": [[None]] for name in ("file", *FIT, *READING)} | {_SHOWN: [[1]]}


def build_smiles() -> bytes:
    values = blank_inputs() | imported_smiles(smiles_as_told(_INVENTED, {}), "")
    values[FILE_NOTES] = [["INVENTED, not market data: a small swaption cube in normal vols."]]
    return build_fitted(values | FIT_SMILES.run(Inputs(values, {TABLE: TABLE_ROW})))
