"""pricer.xlsx: the formulas at work."""

from svpricer_addin.functions.registry import FUNCTIONS
from svpricer_addin.macros.declaration import Inputs, Ranges
from svpricer_addin.macros.fill_values import CONTRACT_HEADINGS, FILL_VALUES
from svpricer_addin.templates import charts
from svpricer_addin.templates.book import BLUE, NAVY, ORANGE, PARAMETER, PERCENT, PRICE, Book, Field, Page
from svpricer_addin.templates.ticket import add_ticket, ticket_values

SAMPLE_MODEL = {
    "v0": 0.04,
    "kappa": 1.5,
    "theta": 0.05,
    "sigma": 0.6,
    "rho": -0.7,
    "lam": 0.3,
    "mu_j": -0.1,
    "sigma_j": 0.15,
}
_RFSV = {"sigma0": 0.2, "xi": 0.5, "hurst": 0.1, "alpha": 1.0}
_STRIKES, _EXPIRIES = range(70, 135, 5), (1 / 12, 0.25, 0.5, 1.0, 2.0, 5.0)
_CONTRACT, _MODEL = "B5,B8,B9,B6,B7", "A12:B20"
_HELP = {
    argument.name: argument.help
    for name in ("BATES_CALL", "RFSV_FAIRVAR")
    for argument in FUNCTIONS[name].arguments
}


def _inputs(page: Page) -> None:
    page.section("A4", "Market and contract")
    page.put_rows("A5", [["Spot"], ["Rate"], ["Dividend yield"], ["Strike"], ["Expiry (years)"]], [None])
    for cell, name, number_format in (
        ("B5", "spot", PRICE),
        ("B6", "rate", PERCENT),
        ("B7", "div_yield", PERCENT),
    ):
        page.input(cell, f"sv_in_{name}", number_format, _HELP[name])
    page.put("B8", 100.0, "input", PRICE)
    page.put("B9", 0.5, "input", "0.000")
    entry = page.book.style("input", PARAMETER)
    page.section("A11", "Bates model")
    page.put_rows("A12", page.book.values["sv_in_model"], [None, entry])
    page.put("B12", "bates", "plain", "General")
    page.define("sv_in_model", "A12", 1 + len(SAMPLE_MODEL), 2)
    page.section("A22", "Rough volatility (rfsv)")
    page.put_rows("A23", list(map(list, _RFSV.items())), [None, entry])
    for row, name in (*enumerate(SAMPLE_MODEL, start=13), *enumerate(_RFSV, start=23)):
        page.sheet.data_validation(f"B{row}", {"validate": "any", "input_message": _HELP[name]})
    page.layout_version("A28", "B28")


def _results(page: Page) -> None:
    heston = f"{_CONTRACT},B13,B14,B15,B16,B17"
    lines = [
        ("Bates call", "BATES_CALL", f"{heston},B18,B19,B20", PARAMETER),
        ("Bates put", "BATES_PUT", f"{heston},B18,B19,B20", PARAMETER),
        ("Call's implied vol", "SV_IMPVOL", f"E5,{_CONTRACT}", PERCENT),
        ("Call without jumps", "HESTON_CALL", heston, PARAMETER),
        ("Bates fair variance", "SV_FAIRVAR", f"{_MODEL},B9", "0.000000"),
        ("Rough fair variance", "RFSV_FAIRVAR", "B9,B23,B24,B25,B26", "0.000000"),
    ]
    page.section("D4", "Prices", width=7)
    for row, (label, function, arguments, number_format) in enumerate(lines, start=5):
        page.put(f"D{row}", label)
        text = page.call(f"E{row}", function, arguments, [page.book.style("result", number_format)])
        page.put(f"F{row}", text, "note", indent=1)
    page.put("D11", "Why an error?")
    page.call("E11", "SV_WHY", "E5", [page.book.style("note")])


def _surface(page: Page) -> None:
    style = page.book.style
    page.section(
        "D13", "Implied vol surface: one SV_IMPVOL formula, strikes down and expiries across", width=7
    )
    page.put("D14", "strike \\ years", "note", align="right")
    page.put_rows("E14", [list(_EXPIRIES)], [style("input", '0.00"y"')])
    page.put_rows("D15", [[float(strike)] for strike in _STRIKES], [style("input", PRICE)])
    last = 14 + len(_STRIKES)
    page.call("E15", "SV_IMPVOL", f"{_MODEL},B5,D15:D{last},E14:J14,B6,B7", [style("plain", PERCENT)])
    shades = {"type": "2_color_scale", "min_color": "#FFFFFF", "max_color": "#8DB8E0"}
    page.sheet.conditional_format(f"E15:J{last}", shades)
    chart = charts.new_chart(
        page.book, "Smiles by expiry", ("Strike", "0"), ("Implied vol", "0%"), (520, 490), "line"
    )
    for column, colour in zip("EFHJ", (ORANGE, BLUE, NAVY, "#7FA650"), strict=True):
        series = {
            "categories": page.reference("D15", len(_STRIKES)),
            "values": page.reference(f"{column}15", len(_STRIKES)),
        }
        chart.add_series({"name": page.reference(f"{column}14"), **series, **charts.line(colour)})
    page.sheet.insert_chart("L4", chart)


def _contracts(book: Book) -> None:
    note = "Fill values and Recalculate price this table with the Pricer sheet's model and market."
    page = Page(book, "Contracts", "Contracts", note)
    fields = [Field("strike", 11, PRICE), Field("expiry", 11, "0.000"), Field("kind", 9)]
    page.headings("A5", fields, "entry")
    page.put_rows("A6", book.values["sv_in_contracts"][1:], [None])
    page.define("sv_in_contracts", "A5", len(book.values["sv_in_contracts"]), len(fields))
    page.sheet.set_column("D:D", 2)
    page.table(
        "E5",
        "sv_out_values",
        [Field("price", 12, PARAMETER), Field("implied vol", 12, PERCENT), Field("remark", 80)],
    )
    page.status("A3:G3", FILL_VALUES.status)


def build_pricer() -> bytes:
    contracts = [
        [float(k), t, "call" if k >= 100 else "put"] for t in (0.25, 1.0) for k in (80, 90, 100, 110, 120)
    ]
    values: Ranges = {
        "sv_in_spot": [[100.0]],
        "sv_in_rate": [[0.03]],
        "sv_in_div_yield": [[0.01]],
        "sv_in_model": [["model", "bates"], *map(list, SAMPLE_MODEL.items())],
        "sv_in_contracts": [list(CONTRACT_HEADINGS), *contracts],
    }
    book = Book("svpricer: pricer", values | FILL_VALUES.run(Inputs(values)) | ticket_values())
    note = (
        "Change a blue cell and everything follows. Rates, yields and vols are decimals, and time is in "
        "years."
    )
    page = Page(book, "Pricer", "Pricer", note, (16, 11, 2, 19, *[11] * 6, 2))
    _inputs(page)
    _results(page)
    _surface(page)
    _contracts(book)
    add_ticket(book)
    return book.finished()
