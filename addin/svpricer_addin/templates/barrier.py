"""barrier.xlsx: one barrier under local, stochastic and stochastic local volatility, in live formulas."""

from svpricer.contracts.kinds import BarrierType
from svpricer_addin.cells import padded
from svpricer_addin.macros.reading import MARKET
from svpricer_addin.templates import charts
from svpricer_addin.templates.book import ANY_PARAMETER, BLUE, DATE, NAVY, ORANGE, PERCENT, PRICE, Book, Page
from svpricer_addin.templates.calibration import quotes_page
from svpricer_addin.templates.calibration_data import SPX_SOURCE, spx_inputs

_TERMS = {
    "strike": ("Strike", 1150.0, PRICE, "Strike price.", ()),
    "expiry": ("Expiry (years)", 1.0, "0.000", "No later than the last quote.", ()),
    "kind": ("Kind", "put", "", "call or put.", ("call", "put")),
    "barrier": ("Barrier", 925.0, PRICE, "Watched all the time.", ()),
    "barrier_type": (
        "Barrier type",
        "down_out",
        "",
        "Which side, and what hitting it does.",
        tuple(map(str, BarrierType)),
    ),
    "rebate": ("Rebate", 0.0, PRICE, "Paid when knocked out, or at expiry if never knocked in.", ()),
}
_MARKET_FORMATS = {"spot": PRICE, "rate": PERCENT, "div_yield": PERCENT, "valuation_date": DATE}
_BARRIERS = (700.0, 775.0, 850.0, 925.0, 1000.0, 1075.0)
_QUOTE_ROWS = 2000
_HESTON = "A20:B25"
_QUOTES = "sv_in_quotes,sv_in_valuation_date"
_MODELS = (
    ("Local", '"localvol"', f",{_QUOTES}", BLUE),
    ("Stochastic", _HESTON, "", NAVY),
    ("Stochastic local", _HESTON, f",{_QUOTES}", ORANGE),
)
_OPTION = "sv_in_spot,sv_in_strike,sv_in_expiry,sv_in_rate,sv_in_div_yield,sv_in_kind"
_SHARES, _TIMES = (0.7, 0.8, 0.9, 0.95, 1.0, 1.05, 1.1, 1.2, 1.3), (1.0, 2.0, 3.0, 4.0, 5.0)


def _inputs(page: Page) -> None:
    page.section("A4", "Market")
    for row, (key, number_format) in enumerate(_MARKET_FORMATS.items(), start=5):
        page.put(f"A{row}", MARKET[key].name)
        tip = "Of the quotes: changing it fits the models again." if key == "spot" else MARKET[key].help
        page.input(f"B{row}", f"sv_in_{key}", number_format, tip)
    page.section("A10", "Option")
    for row, (key, (label, _, number_format, tip, choices)) in enumerate(_TERMS.items(), start=11):
        page.put(f"A{row}", label)
        page.input(f"B{row}", f"sv_in_{key}", number_format, tip, choices)
    page.section("A19", "Fitted to the quotes")
    market = ",".join(f"sv_in_{key}" for key in MARKET)
    page.call(
        "A20",
        "SV_CALIBRATE",
        f'"heston",sv_in_quotes,{market}',
        [None, page.book.style("plain", ANY_PARAMETER)],
    )
    page.layout_version("A27", "B27")


def _prices(page: Page) -> None:
    style, count = page.book.style, len(_BARRIERS)
    for row, title in ((4, "Volatility"), (9, "Other barriers")):
        page.section(f"D{row}", title)
        page.put_rows(f"E{row}", [[label for label, *_ in _MODELS]], [style("section", align="right")])
    page.put_rows("D5", [["Barrier option"], ["Without the barrier"]], [None])
    page.put_rows("D10", [[level] for level in _BARRIERS], [style("input", PRICE)])
    chart = charts.new_chart(
        page.book, "The same smile, three prices", ("Barrier", "#,##0"), ("Price", "0"), (500, 330)
    )
    for column, (label, model, quotes, colour) in zip("EFG", _MODELS, strict=True):
        for row, terms, look in (
            (5, "sv_in_barrier,sv_in_barrier_type,sv_in_rebate", "result"),
            (6, 'sv_in_spot,"down_in",sv_in_rebate', "plain"),  # knocked in already
            (10, f"D10:D{9 + count},sv_in_barrier_type,sv_in_rebate", "plain"),
        ):
            page.call(
                f"{column}{row}", "SV_BARRIER", f"{model},{_OPTION},{terms}{quotes}", [style(look, PRICE)]
            )
        cells = {"categories": page.reference("D10", count), "values": page.reference(f"{column}10", count)}
        chart.add_series({"name": label, **cells, **charts.line(colour)})
    is_hit = 'IF(LEFT(sv_in_barrier_type,2)="up",1,-1)*(sv_in_spot-sv_in_barrier)>=0'
    check = (
        f'=IF(ISNUMBER(G5),IF({is_hit},"The spot is past the barrier, so it counts as hit.",""),SV_WHY(G5))'
    )
    page.formula("D7", check, "", style("plain", font_color="#B42318", bold=True))
    page.sheet.insert_chart("D17", chart)


def _local_vols(page: Page) -> None:
    style, spot = page.book.style, page.book.values["sv_in_spot"][0][0]
    page.section("I4", "Local vol by level and years", width=1 + len(_TIMES))
    page.put_rows("J5", [list(_TIMES)], [style("input", "0.00")])
    for row, share in enumerate(_SHARES, start=6):
        page.formula(f"I{row}", f"={share}*sv_in_spot", share * spot, style("note", PRICE))
    levels = f"I6:I{5 + len(_SHARES)}"
    page.call(
        "J6",
        "SV_LOCALVOL",
        f'"localvol",sv_in_spot,{levels},J5:N5,sv_in_rate,sv_in_div_yield,{_QUOTES}',
        [style("plain", "0.0%")],
    )
    chart = charts.new_chart(page.book, "Local volatility", ("Level", "#,##0"), ("", "0%"), (430, 330))
    for column, label, colour in (("J", "Shortest", ORANGE), ("L", "Middle", BLUE), ("N", "Longest", NAVY)):
        cells = {
            "categories": page.reference("I6", len(_SHARES)),
            "values": page.reference(f"{column}6", len(_SHARES)),
        }
        chart.add_series({"name": label, **cells, **charts.line(colour)})
    page.sheet.insert_chart("I17", chart)


def build_barrier() -> bytes:
    spx = spx_inputs()
    values = {f"sv_in_{key}": spx[f"sv_in_{key}"] for key in MARKET}
    values |= {f"sv_in_{key}": [[value]] for key, (_, value, *_) in _TERMS.items()}
    quotes = [row[:-2] for row in spx["sv_in_quotes"]]
    book = Book(
        "svpricer: barrier", values | {"sv_in_quotes": padded(quotes, _QUOTE_ROWS + 1, len(quotes[0]))}
    )
    note = (
        f"Three models fitted to the Quotes sheet. Change a blue cell, and everything follows. {SPX_SOURCE}"
    )
    page = Page(
        book, "Barrier", "One barrier, three models", note, (19, 12, 2, 20, 16, 16, 16, 2, *[9.5] * 6)
    )
    _inputs(page)
    _prices(page)
    _local_vols(page)
    quotes_page(
        book, f"The formulas read {_QUOTE_ROWS:,} rows; insert rows above the last of those for more."
    )
    return book.finished()
