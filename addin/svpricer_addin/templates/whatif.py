"""whatif.xlsx: a book under scenarios, all in live formulas."""

from collections.abc import Mapping

from xlsxwriter.utility import xl_col_to_name

from svpricer.engines.pricer import MEASURES
from svpricer.models.registry import make_model
from svpricer.risk.contract_rows import KINDS, STYLES
from svpricer_addin.cells import Rows
from svpricer_addin.functions.arguments import INTEREST, SPOT, YIELD
from svpricer_addin.functions.book import DATE as VALUATION_DATE
from svpricer_addin.macros.bring_model import BRING_MODEL
from svpricer_addin.macros.declaration import Ranges
from svpricer_addin.templates import charts
from svpricer_addin.templates.book import (
    ANY_PARAMETER,
    BLUE,
    DATE,
    NAVY,
    ORANGE,
    PERCENT,
    PRICE,
    YEARS_OR_DATE,
    Book,
    Field,
    Page,
)
from svpricer_addin.templates.pricer import SAMPLE_MODEL
from svpricer_addin.templates.whatif_desk import (
    BOOK,
    MONEY,
    MORE,
    blank_values,
    explain_page,
    market_page,
    padded,
    risk_pages,
    with_room,
)
from svpricer_addin.templates.whatif_events import EVENT_HEADINGS, EVENT_ROWS, events_page

_POSITION_FIELDS = (
    Field("quantity", 11, "#,##0.00"),
    Field("kind", 30),
    Field("strike", 10, PRICE),
    Field("expiry", 11, YEARS_OR_DATE),
    Field("upper_strike", 13, PRICE),
    Field("realised_variance", 17, "0.00000"),
    Field("elapsed", 9, "0.000"),
    Field("style", 11),
    Field("barrier", 10, PRICE),
    Field("rebate", 8, PRICE),
)
POSITION_HEADINGS = [field.heading for field in _POSITION_FIELDS]
SHIFT = "+0.00##;-0.00##;0"
_FEWEST_POSITION_ROWS, _SPARE_ROWS, _LONGEST_MODEL = 300, 6, 13
_PAYOFF_SHIFTS = [step / 100 for step in range(-30, 31)]
_SMILE_MONEYNESS = [step / 40 for step in range(28, 53)]
_AFTER_EVERY_EXPIRY = 36500.0
_ANY_CONTRACT = (
    "kind also takes any contract as text, such as asian(kind=call, fixings=12), with its strike and expiry "
    "in their columns. =SV_CONTRACTS() lists the contracts."
)
_SAMPLE_LINES = (
    ("income", -3000.0, "put", 95.0, 0.25),
    ("hedge", 2000.0, "put", 85.0, 0.25),
    ("income", -1500.0, "call", 110.0, 0.5),
    ("view", 1000.0, "bull_spread", 100.0, 1.0, 115.0),
    ("view", 2500.0, "butterfly", 92.0, 0.1, 108.0),
    ("hedge", 5000.0, "digital_put", 90.0, 0.5),
    ("hedge", -200.0, "underlying"),
)


def sample_values() -> Ranges:
    return blank_values() | {
        "sv_in_spot": [[100.0]],
        "sv_in_rate": [[0.03]],
        "sv_in_div_yield": [[0.01]],
        "sv_in_valuation_date": [[None]],
        "sv_in_model": [["model", "bates"], *map(list, SAMPLE_MODEL.items())],
        "sv_out_model_status": [
            ["A sample model. Bring in model copies the latest fit of an open calibration workbook."]
        ],
        "sv_in_positions": [
            [*POSITION_HEADINGS, "underlying", "strategy"],
            *(
                [*line, *[None] * (len(POSITION_HEADINGS) + 1 - len(line)), label]
                for label, *line in _SAMPLE_LINES
            ),
        ],
        "sv_in_scenarios": [
            ["name", "spot", "vol", "days", "rate", "v0", "rho", "event@30d"],
            ["Sell-off", -0.1, 0.05, 7.0, None, None, None, None],
            ["Crash", -0.25, 0.2, 1.0, -0.005, None, None, None],
            ["Rally", 0.05, -0.02, 7.0, None, None, None, None],
            ["A quiet month", None, None, 30.0, None, None, None, None],
            ["Rates up", None, None, None, 0.01, None, None, None],
            ["Steeper skew", None, None, None, None, None, -0.1, None],
            ["Earnings priced in", None, None, None, None, None, None, 0.05],
        ],
        "sv_in_events": [list(EVENT_HEADINGS)],
        "sv_in_down_name": [["spot"]],
        "sv_in_down": [[step / 50] for step in range(-10, 11)],
        "sv_in_across_name": [["vol"]],
        "sv_in_across": [[step / 50 for step in range(-3, 8)]],
        "sv_in_payoff_days": [[30.0]],
        "sv_in_smile_expiry": [[0.5]],
    }


def _market_and_model(page: Page) -> None:
    page.section("A5", "Market")
    cells = (
        ("Spot", SPOT, PRICE),
        ("Rate", INTEREST, PERCENT),
        ("Dividend yield", YIELD, PERCENT),
        ("Valuation date", VALUATION_DATE, DATE),
    )
    for row, (label, argument, number_format) in enumerate(cells, start=6):
        page.put(f"A{row}", label)
        page.input(f"B{row}", f"sv_in_{argument.name}", number_format, argument.help)
    # The model comes last, since it has a row for each step of its clock.
    page.section("A18", "Model")
    page.sheet.set_column(1, 1, 12, page.book.style("entry", ANY_PARAMETER))
    styles = [None, page.book.style("input", ANY_PARAMETER)]
    page.put_rows("A19", padded(page.book.values["sv_in_model"], _LONGEST_MODEL), styles)
    page.define("sv_in_model", "A19", len(page.book.values["sv_in_model"]), 2)
    page.show_step_count("A20", "B20")
    page.section("A11", "Ladder and chart")
    moves = ["spot", "vol", "days", "time", "rate", "event@30d"]
    for row, (label, name) in enumerate(
        (("Down", "sv_in_down_name"), ("Across", "sv_in_across_name")), start=12
    ):
        page.put(f"A{row}", label)
        page.input(
            f"B{row}",
            name,
            "",
            "Or type a parameter of the model, or an event on another day. Then change the shifts to suit.",
            moves,
        )
    page.put("A14", "Middle curve (days)")
    page.input("B14", "sv_in_payoff_days", "0", "How far ahead the middle curve of the chart looks.")
    page.layout_version("A16", "B16")


def _ladder(page: Page, row: int, title: str, explained: bool) -> int:
    """Returns the first free row. The second ladder repeats the first one's shifts."""
    style, down, (across,) = page.book.style, page.book.values["sv_in_down"], page.book.values["sv_in_across"]
    page.section(f"D{row}", title, width=1 + len(across))
    if explained:
        for index, (shift,) in enumerate(down, start=1):
            page.formula(f"D{row + 1 + index}", f"=INDEX(sv_in_down,{index})", shift, style("note", SHIFT))
        for index, shift in enumerate(across, start=1):
            page.formula(
                f"{xl_col_to_name(3 + index)}{row + 1}",
                f"=INDEX(sv_in_across,1,{index})",
                shift,
                style("note", SHIFT),
            )
    else:
        page.put_rows(f"E{row + 1}", [across], [style("input", SHIFT)])
        page.put_rows(f"D{row + 2}", down, [style("input", SHIFT)])
        page.define("sv_in_across", f"E{row + 1}", 1, len(across))
        page.define("sv_in_down", f"D{row + 2}", len(down))
    names = (page.book.values[f"sv_in_{side}_name"][0][0] for side in ("down", "across"))
    page.formula(
        f"D{row + 1}",
        '=sv_in_down_name&" \\ "&sv_in_across_name',
        " \\ ".join(names),
        style("note", align="right"),
    )
    axes = "sv_in_down_name,sv_in_down,sv_in_across_name,sv_in_across"
    arguments = f'{BOOK},{axes},"{"yes" if explained else "no"}",sv_in_valuation_date,{MORE}'
    page.call(f"E{row + 2}", "SV_LADDER", arguments, [style("plain", MONEY)])
    shades = {
        "min_color": "#F0968C",
        "mid_color": "#FFFFFF",
        "max_color": "#8FCFA5",
        "mid_type": "num",
        "mid_value": 0,
    }
    page.sheet.conditional_format(
        row + 1, 4, row + len(down), 3 + len(across), {"type": "3_color_scale", **shades}
    )
    return row + len(down) + 3


def _positions(book: Book) -> None:
    note = (
        "Expiry is in years, or a date. The underlying needs only a quantity. A variance_swap has a vega "
        "notional and a vol as strike. A call or put may have a style: american, or a type of barrier. "
        "Any further column is a label to total by."
    )
    page, rows = Page(book, "Positions", "Positions", note), book.values["sv_in_positions"]
    known, headings = (
        {field.heading: field for field in _POSITION_FIELDS},
        [str(cell or "") for cell in rows[0]],
    )
    page.put("A3", _ANY_CONTRACT, "note")
    page.headings(
        "A4", [known.get(heading, Field(heading, max(12, len(heading) + 3))) for heading in headings], "entry"
    )
    page.put_rows("A5", rows[1:], [None])
    page.define("sv_in_positions", "A4", len(rows), width := len(headings))
    for at, heading in enumerate(headings):
        if choices := {"kind": KINDS, "style": STYLES}.get(heading):
            rule = {"validate": "list", "source": book.list_source(choices)}
            any_text = {"show_error": False, "input_message": _ANY_CONTRACT} if heading == "kind" else {}
            page.sheet.data_validation(4, at, len(rows) + 2, at, rule | any_text)
    page.put(f"A{len(rows) + 4}", "End of the table. Insert rows above this line for more.", "note")
    page.define("sv_in_after_positions", f"A{len(rows) + 5}", 2000, width)
    for at, size in enumerate((2, *[12] * (len(MEASURES) - 1), 19, 70), start=width):
        page.sheet.set_column(at, at, size)
    styles = [
        *[book.style("plain", PRICE)] * len(MEASURES),
        book.style("plain", font_color="#B42318", indent=1),
    ]
    arguments, heading_style = f"{BOOK},sv_in_valuation_date,{MORE}", book.style("heading", align="right")
    page.call(f"{xl_col_to_name(width + 1)}4", "SV_BOOK", arguments, styles, heading_style)
    page.sheet.print_area(0, 0, sum(any(row) for row in rows) + 10, width + len(MEASURES) + 1)


def _scenarios(book: Book) -> Page:
    note = (
        "spot is a relative move; the others are added. A heading may be any parameter of the model, "
        "or name one underlying, as in SPX spot. event@30d adds an event in 30 days, with that move."
    )
    rows, style = book.values["sv_in_scenarios"], book.style
    widths = (max(8, len(str(heading or "")) + 3) for heading in rows[0][1:])
    page = Page(book, "Scenarios", "Scenarios", note, (18, *widths, 2, *[11] * 11))
    page.put_rows("A4", rows[:1], [style("heading"), style("heading", align="right")])
    formats = {"spot": "0.0%", "vol": "0.0%", "rate": PERCENT}
    formats |= {str(heading): "0.0%" for heading in rows[0] if "@" in str(heading)}
    page.put_rows(
        "A5",
        rows[1:],
        [style("input"), *(style("input", formats.get(str(h), "General")) for h in rows[0][1:])],
    )
    page.define("sv_in_scenarios", "A4", len(rows), len(rows[0]))
    styles = [style("result", MONEY), style("plain", MONEY), style("plain", MONEY), style("note", MONEY)]
    arguments = f"{BOOK},sv_in_scenarios,sv_in_valuation_date,{MORE}"
    page.call(
        f"{xl_col_to_name(len(rows[0]) + 1)}4",
        "SV_SCENARIOS",
        arguments,
        styles,
        style("heading", align="right"),
    )
    row = len(rows) + 5
    page.section(f"A{row}", "The smile before and after", width=3)
    page.put_rows(f"A{row + 1}", [["Scenario"], ["Expiry (years)"]], [None])
    page.sheet.merge_range(row, 1, row, 2, "", style("input"))
    page.put(f"B{row + 1}", book.values["sv_in_smile_scenario"][0][0], "input")
    page.define("sv_in_smile_scenario", f"B{row + 1}")
    page.sheet.data_validation(f"B{row + 1}", {"validate": "list", "source": f"=$A$5:$A${len(rows) + 3}"})
    page.input(f"B{row + 2}", "sv_in_smile_expiry", "0.00", "Counted from today.")
    return page


def _charts(book: Book, front: Page, scenarios: Page) -> None:
    data, style = (
        Page(book, "Chart data", "Chart data", "The charts read these formulas.", [12] * 9),
        book.style,
    )
    spot, days = book.values["sv_in_spot"][0][0], book.values["sv_in_payoff_days"][0][0]
    data.put_rows(
        "A4",
        [["spot shift", "Today", None, "At expiry", None, "moneyness", "strike", "Before", "After"]],
        [style("heading", align="right")],
    )
    data.formula(
        "C4", '="In "&sv_in_payoff_days&" days"', f"In {days:g} days", style("heading", align="right")
    )
    data.put_rows("A5", [["days", 0.0, None, _AFTER_EVERY_EXPIRY]], [style("note", align="right")])
    data.formula("C5", "=sv_in_payoff_days", days, style("note"))
    data.put_rows("A6", [[shift] for shift in _PAYOFF_SHIFTS], [style("plain", "0%")])
    axes = f'"spot",A6:A{5 + len(_PAYOFF_SHIFTS)},"days",B5:D5,"no"'
    data.call("B6", "SV_LADDER", f"{BOOK},{axes},sv_in_valuation_date,{MORE}", [style("plain", MONEY)])
    for row, moneyness in enumerate(_SMILE_MONEYNESS, start=6):
        data.put(f"F{row}", moneyness, "plain", "0.0%")
        data.formula(f"G{row}", f"=F{row}*sv_in_spot", moneyness * spot, style("plain", PRICE))
    strikes = f"G6:G{5 + len(_SMILE_MONEYNESS)}"
    option = f"sv_in_model,sv_in_spot,{strikes},sv_in_smile_expiry,sv_in_rate,sv_in_div_yield"
    data.call("H6", "SV_IMPVOL", option, [style("plain", PERCENT)])
    data.call(
        "I6", "SV_SCENARIO_VOL", f"{option},sv_in_scenarios,sv_in_smile_scenario", [style("plain", PERCENT)]
    )

    payoff = charts.new_chart(
        book, "P&L against the spot", ("Move in the spot", "0%"), ("P&L", "#,##0"), (520, 440)
    )
    smile = charts.new_chart(
        book,
        "The smile before and after, at the flat rate and yield",
        ("Strike", "0"),
        ("Implied vol", "0%"),
        (620, 360),
        "line",
    )
    for chart, x, count, columns in (
        (payoff, "A", len(_PAYOFF_SHIFTS), "BCD"),
        (smile, "G", len(_SMILE_MONEYNESS), "HI"),
    ):
        for column, colour in zip(columns, (BLUE, ORANGE, NAVY), strict=False):
            points = {
                "categories": data.reference(f"{x}6", count),
                "values": data.reference(f"{column}6", count),
            }
            chart.add_series({"name": data.reference(f"{column}4"), **points, **charts.line(colour)})
    front.sheet.insert_chart(9, 5 + max(len(book.values["sv_in_across"][0]), len(MEASURES)), payoff)
    scenarios.sheet.insert_chart(len(book.values["sv_in_scenarios"]) + 4, 4, smile)


def build_filled(values: Mapping[str, Rows]) -> bytes:
    positions, scenarios = values["sv_in_positions"], values["sv_in_scenarios"]
    tables = {
        "sv_in_positions": padded(positions, max(_FEWEST_POSITION_ROWS, len(positions) + 100)),
        "sv_in_scenarios": padded(scenarios, len(scenarios) + _SPARE_ROWS),
        "sv_in_events": padded(values.get("sv_in_events") or [list(EVENT_HEADINGS)], 1 + EVENT_ROWS),
    }
    values = blank_values() | dict(values)
    tables |= with_room(values)
    book = Book("svpricer: what-if", {"sv_in_smile_scenario": [[scenarios[1][0]]], **values, **tables})
    width = max(len(values["sv_in_across"][0]), len(MEASURES))
    note = (
        "Positions, scenarios, dividends, curves and further underlyings have their own sheets. "
        "Change any blue cell, and everything follows."
    )
    page = Page(book, "What-if", "What-if", note, (18, 12, 2, 11, *[10] * width, 2))
    page.status(f"A3:{xl_col_to_name(3 + width)}3", BRING_MODEL.status)
    _market_and_model(page)
    page.section("D5", "The whole book", width=1 + width)
    page.call(
        "D6",
        "SV_BOOK_TOTAL",
        f"{BOOK},sv_in_valuation_date,{MORE}",
        [book.style("result", MONEY)],
        book.style("note", align="right"),
    )
    page.put("L6", MEASURES[-1], "note", indent=1)  # too long to align right
    warning = book.style("plain", font_color="#B42318", bold=True)
    beyond = "Some positions lie under the end of the table, and are NOT counted."
    missed = "A Greek missed its tolerance; the problem column of Positions says which."
    several = "Plain Greeks of several underlyings are not added; the Risk sheet has those of each."
    greeks = f'IF(COUNT(D7:{xl_col_to_name(2 + len(MEASURES))}7)<{len(MEASURES)},"{missed}","")'
    greeks = f'IF(ISTEXT(E7),"{several}",{greeks})'
    check = f'=IF(COUNTA(sv_in_after_positions)>0,"{beyond}",IF(ISNUMBER(D7),{greeks},SV_WHY(D7)))'
    page.formula("D8", check, "", warning)
    column = xl_col_to_name(len(positions[0]) + len(MEASURES) + 1)
    remarks = f"Positions!${column}$5:${column}${len(tables['sv_in_positions']) + 3}"
    assumed = "Something had to be assumed; the problem column of Positions says what."
    page.formula("D9", f'=IF(COUNTIF({remarks},"Check:*")>0,"{assumed}","")', "", warning)
    _ladder(
        page, _ladder(page, 10, "P&L by full revaluation", False), "The part that the Greeks explain", True
    )
    _positions(book)
    market_page(book, is_earlier=False)
    risk_pages(book, page, 5 + width)
    scenario_page = _scenarios(book)
    events_page(book)
    explain_page(book)
    market_page(book, is_earlier=True)
    _charts(book, page, scenario_page)
    return book.finished()


def build_whatif() -> bytes:
    earlier = str(make_model("bates", **SAMPLE_MODEL | {"v0": round(0.9 * SAMPLE_MODEL["v0"], 4)}))
    shown: Ranges = {"sv_in_old_spot": [[101.5]], "sv_in_old_model": [[earlier]], "sv_in_by": [["line"]]}
    shown["sv_in_events"] = [list(EVENT_HEADINGS), ["30D", 0.05, None]]
    return build_filled(sample_values() | shown)
