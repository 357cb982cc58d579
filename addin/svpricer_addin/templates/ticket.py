"""The Ticket sheet of pricer.xlsx: any contract under several models.

Each distinct term has an input cell of its own, which only the contracts that have that term read. So a
value that was typed for one contract never takes on another meaning under the next.
"""

from typing import Any, NamedTuple

from xlsxwriter.utility import xl_col_to_name

from svpricer.contracts import terms
from svpricer.contracts.registry import PLACES, contract_class
from svpricer.contracts.terms import ContractTerm
from svpricer.engines.pricer import GREEKS
from svpricer_addin.cells import LONGEST_TEXT, Rows
from svpricer_addin.functions.arguments import INTEREST, SPOT, YIELD
from svpricer_addin.functions.contracts import as_cell
from svpricer_addin.functions.failures import NO_ERROR
from svpricer_addin.functions.market_argument import DIVIDENDS, VALUATION_DATE
from svpricer_addin.functions.model_arguments import MODEL
from svpricer_addin.macros.bring_model import BRING_MODEL
from svpricer_addin.templates import charts
from svpricer_addin.templates.book import BLUE, GREY, NAVY, PERCENT, PRICE, RULE, WHOLE, Book, Page

_TIME, _DIVIDEND_ROWS = "[<10000]General;yyyy\\-mm\\-dd", 4
_CONTRACT, _MARKET, _PATHS, _CHARTED, _MODELS = (
    f"sv_in_ticket_{name}" for name in ("contract", "market", "paths", "chart_model", "models")
)
_MARKET_CELLS = (
    (SPOT, 100.0, PRICE),
    (INTEREST, 0.03, PERCENT),
    (YIELD, 0.01, PERCENT),
    (VALUATION_DATE, None, _TIME),
)
_DIFFUSION, _JUMPS = "v0=0.04, kappa=1.5, theta=0.05, sigma=0.6, rho=-0.7", "lam=0.3, mu_j=-0.1, sigma_j=0.15"
_SAMPLE_MODELS = (
    "bs(sigma=0.2)",
    f"merton(sigma=0.2, {_JUMPS})",
    f"heston({_DIFFUSION})",
    f"bates({_DIFFUSION}, {_JUMPS})",
)
_OUTPUTS: Rows = [["price", "error"], ["method", None], *([name, f"{name}_error"] for name in GREEKS)]
_SPOT_SHARES = [step / 100 for step in range(60, 141, 2)]
_FIGURE, _ERROR, _NONE = "#,##0.0000;-#,##0.0000", '[<0.00005]"± "0E+00;"± "0.0000', "n/a"
_DATA, _RED, _FADED = "'Ticket data'!", "#B42318", "#C3C9D2"
# The first rows of the terms, of the figures and of the models' texts; the column of the figures' labels.
TERM_ROW, _FIGURE_ROW, _MODEL_ROW, _LABELS = 20, 6, 23, 5
_LAST = xl_col_to_name(_LABELS + 2 * len(_SAMPLE_MODELS))


class TermRow(NamedTuple):
    term: ContractTerm
    contracts: list[str]


def term_rows() -> list[TermRow]:
    """Contracts share a row if their terms agree in everything but the default."""
    rows: dict[str, TermRow] = {}
    for name in PLACES:
        for term in contract_class(name).terms():
            key = repr((term.name, term.meaning, term.accepts, term.example))
            rows.setdefault(key, TermRow(term, [])).contracts.append(name)
    return list(rows.values())


def ticket_values() -> dict[str, Rows]:
    return {
        _CONTRACT: [["barrier"]],
        _MARKET: [
            *([argument.name, value] for argument, value, _ in _MARKET_CELLS),
            [DIVIDENDS.name, None],
            *[[None, None]] * _DIVIDEND_ROWS,
        ],
        BRING_MODEL.status: [
            ["Bring in model puts the latest fit of an open calibration workbook in Model 4."]
        ],
        _PATHS: [[32_768.0]],
        _CHARTED: [[float(len(_SAMPLE_MODELS))]],
    }


def _merged(page: Page, cells: str, formula: str, cached: Any, style: Any) -> None:
    page.sheet.merge_range(cells, "", style)
    page.formula(cells.partition(":")[0], formula, cached, style)


def _reason(data: Page, cell: str, cells: str, function: str) -> str:
    """Puts why these cells fail in `cell`, and returns a formula for that without the function's name."""
    data.formula(cell, f"=SV_WHY({cells})", NO_ERROR)
    return f'SUBSTITUTE(SUBSTITUTE({_DATA}{cell},"{NO_ERROR}",""),"{function}: ","")'


def _inputs(page: Page) -> None:
    page.section("A4", "Contract", width=4)
    page.put("A5", "contract", "result")
    page.input("B5", _CONTRACT, "", "Choose one, and its terms light up below.", list(PLACES))
    page.section("A7", "Market", width=4)
    for row, (argument, value, number_format) in enumerate(_MARKET_CELLS, start=8):
        page.put_rows(f"A{row}", [[argument.name, value]], [None, page.book.style("input", number_format)])
        page.sheet.data_validation(f"B{row}", {"validate": "any", "input_message": argument.help})
    page.put("C11", "With it, any time may be a date", "note", indent=1)
    page.put("A12", DIVIDENDS.name)
    pair = [page.book.style("input", _TIME), page.book.style("input", "General")]
    page.put_rows("A13", [[None, None]] * _DIVIDEND_ROWS, pair)
    page.put("C13", "An ex-date or years on the left, and the cash amount beside it", "note", indent=1)
    page.put("C14", "For more, insert rows between these", "note", indent=1)
    page.define(_MARKET, "A8", len(page.book.values[_MARKET]), 2)
    row = _MODEL_ROW + len(_SAMPLE_MODELS) + 1
    page.put(f"F{row}", "Paths, if simulated")
    page.input(f"G{row}", _PATHS, WHOLE, "Four times as many halve the error of a simulation.")


def _terms(page: Page, data: Page) -> str:
    """Returns the block, on the data sheet, that holds just the chosen contract's terms."""
    style, chosen, rows = page.book.style, page.book.values[_CONTRACT][0][0], term_rows()
    page.section(f"A{TERM_ROW - 2}", "Terms: those in grey are for other contracts, and are ignored", width=4)
    headings = [
        style("note"),
        style("note", align="right"),
        style("note", indent=1),
        style("note", align="right"),
    ]
    page.put_rows(f"A{TERM_ROW - 1}", [["term", "value", "meaning", "example"]], headings)
    data.put_rows("A4", [["The contract", None, "used by"]], [style("heading")])
    data.put("A5", "contract")
    data.formula("B5", f"={_CONTRACT}", chosen, style("plain", "General"))
    faded = page.book.workbook.add_format({"font_color": _FADED, "bg_color": "#FFFFFF"})
    notes = [style("note", indent=1, shrink=True), style("note", "General", shrink=True)]
    for at, (term, users) in enumerate(rows):
        row, example, listed = TERM_ROW + at, as_cell(term.example), f" {' '.join(users)} "
        value = None if example == "" else example
        entry = style("input", _TIME if term.accepts in (terms.time, terms.dates) else "General", shrink=True)
        cells = [term.name, value, term.meaning, "optional" if value is None else value]
        page.put_rows(f"A{row}", [cells], [None, entry, *notes])
        rule = {"validate": "list", "source": page.book.list_source(term.choices)} if term.choices else {}
        page.sheet.data_validation(
            f"B{row}", {"validate": "any", "input_message": term.meaning[:LONGEST_TEXT]} | rule
        )
        # The flag stands on the ticket, since an older Excel cannot format a cell by another sheet.
        is_used = f'=ISNUMBER(SEARCH(" "&TRIM({_CONTRACT})&" ",{_DATA}C{6 + at}))*1'
        page.formula(f"E{row}", is_used, float(chosen in users), style("plain", ";;;"))
        unused = {"type": "formula", "criteria": f"=$E${row}=0", "format": faded}
        page.sheet.conditional_format(f"A{row}:D{row}", unused)
        data.put_rows(f"A{6 + at}", [[term.name, None, listed]], [None, None, style("note", shrink=True)])
        taken = f'=IF(Ticket!E{row}=0,"",IF(ISBLANK(Ticket!B{row}),"",Ticket!B{row}))'
        data.formula(f"B{6 + at}", taken, example if chosen in users else "", style("plain", "General"))
    _signpost(page, [TERM_ROW + at for at, row in enumerate(rows) if chosen in row.contracts])
    return f"A5:B{5 + len(rows)}"


def _signpost(page: Page, used: list[int]) -> None:
    """The list is longer than a screen, so the choice, this line and the prices stay in view."""
    flags = f"E{TERM_ROW}:E{TERM_ROW + len(term_rows()) - 1}"
    first, last = f"ROW(E{TERM_ROW})-1+MATCH(1,{flags},0)", f"SUMPRODUCT(MAX({flags}*ROW({flags})))"
    text = (
        f'=IFERROR("Its "&SUM({flags})&" terms are lit in rows "&({first})&" to "&{last},"It has no terms")'
    )
    cached = f"Its {len(used)} terms are lit in rows {used[0]} to {used[-1]}"
    page.formula("C6", text, cached, page.book.style("note", indent=1))
    page.sheet.freeze_panes(_FIGURE_ROW, 0)


def _summary(page: Page, data: Page, block: str) -> None:
    """What is being priced, in words and as text to copy; or what is wrong with it."""
    style, top = page.book.style, 8 + len(term_rows())
    titles = [[name, contract_class(name).title] for name in PLACES]
    data.put_rows(f"A{top + 3}", titles, [None])
    lookup = f'=IFERROR(VLOOKUP({_CONTRACT},{_DATA}A{top + 3}:B{top + 2 + len(titles)},2,0),"")'
    page.formula("C5", lookup, dict(titles)[page.book.values[_CONTRACT][0][0]], style("result", indent=1))
    data.call(f"A{top}", "SV_CONTRACT", f"B5,{block}", [None])
    why = _reason(data, f"A{top + 1}", f"A{top}", "SV_CONTRACT")
    text = f'=IFERROR({_DATA}A{top},"Failed: "&{why})'
    _merged(page, f"A3:{_LAST}3", text, data.values_at(f"A{top}")[0][0], style("status"))
    page.sheet.set_row(2, 24)
    page.colour_by_verdict(f"A3:{_LAST}3", "A3")


def _model(page: Page, data: Page, block: str, index: int) -> None:
    """One model's text, its formula on the data sheet, and its two columns of the ticket."""
    style, text, row = page.book.style, _SAMPLE_MODELS[index], _MODEL_ROW + index
    page.put(f"F{row}", f"Model {index + 1}")
    page.sheet.merge_range(f"G{row}:{_LAST}{row}", "", style("input"))
    page.put(f"G{row}", text, "input", shrink=True)
    page.sheet.data_validation(f"G{row}", {"validate": "any", "input_message": MODEL.help.partition(",")[0]})
    left, right = (xl_col_to_name(_LABELS + 1 + 2 * index + side) for side in (0, 1))
    data.formula(f"{left}4", f'=Ticket!G{row}&""', text, style("heading"))
    data.put(f"{right}4", " ", "heading")
    last = 4 + len(_OUTPUTS)
    arguments = f'{left}4,{_MARKET},{block},E5:F{last},"",{_PATHS}'
    data.call(f"{left}5", "SV_VALUE", arguments, [style("plain", _FIGURE)])
    name = f'=LEFT(G{row},FIND("(",G{row}&"(")-1)'
    page.formula(f"{left}{_FIGURE_ROW - 1}", name, text.partition("(")[0], style("heading", align="right"))
    page.put(f"{right}{_FIGURE_ROW - 1}", "error", "heading", bold=False, indent=1, font_size=9)
    for at, (figure, error) in enumerate(data.values_at(f"{left}5:{right}{last}")):
        own, spread = (f"{_DATA}{column}{5 + at}" for column in (left, right))
        look, test = _row_look(at), "ISTEXT" if isinstance(figure, str) else "ISNUMBER"
        shown = f'=IF({test}({own}),{own},"{_NONE}")'
        page.formula(f"{left}{_FIGURE_ROW + at}", shown, figure, style("plain", _FIGURE, shrink=True, **look))
        look |= {"bold": False, "font_size": 9, "font_color": GREY, "align": "left", "indent": 1}
        shown = f'=IF(ISNUMBER({spread}),{spread},"")'
        page.formula(f"{right}{_FIGURE_ROW + at}", shown, error, style("plain", _ERROR, **look))
    why = _reason(data, f"{left}{last + 2}", f"{left}5:{right}{last}", "SV_VALUE")
    row = _FIGURE_ROW + len(_OUTPUTS)
    remark = style("plain", font_color=_RED, font_size=8, text_wrap=True, valign="top")
    _merged(
        page, f"{left}{row}:{right}{row + 5}", f'=IF(Ticket!G{_MODEL_ROW + index}="","",{why})', "", remark
    )


def _row_look(at: int) -> dict[str, Any]:
    rule = {"bottom": 1, "bottom_color": RULE}
    return rule if at else rule | {"bold": True, "bg_color": "#EEF1F5"}


def _chart(page: Page, data: Page, block: str) -> None:
    style, count, values = page.book.style, len(_SPOT_SHARES), page.book.values
    row = _MODEL_ROW + len(_SAMPLE_MODELS)
    page.put(f"F{row}", "The chart's model")
    numbers = [str(index + 1) for index in range(len(_SAMPLE_MODELS))]
    page.input(f"G{row}", _CHARTED, "0", "The number of the model that the chart shows.", numbers)
    text = _SAMPLE_MODELS[int(values[_CHARTED][0][0]) - 1]
    data.formula("E18", f'=INDEX({_MODELS},{_CHARTED},1)&""', text)
    title = "Value against the spot, under "
    data.formula("E19", f'="{title}"&LEFT(E18,FIND("(",E18&"(")-1)', title + text.partition("(")[0])
    headings = ["share", "spot", "SV_PAYOFF", None, "Today", "At expiry"]
    data.put_rows("E20", [headings], [style("heading", align="right")])
    for at, share in enumerate(_SPOT_SHARES, start=21):
        data.put(f"E{at}", share, "plain", "0%")
        data.formula(f"F{at}", f"=E{at}*Ticket!$B$8", share * values[_MARKET][0][1], style("plain", PRICE))
    data.call("G21", "SV_PAYOFF", f"E18,{_MARKET},{block},F21:F{20 + count}", [style("plain", _FIGURE)])
    # Excel draws any error but #N/A as 0.
    for at, curves in enumerate(data.values_at(f"G21:H{20 + count}"), start=21):
        for found, drawn, cached in zip("GH", "IJ", curves, strict=True):
            gapped = f"=IF(ISNUMBER({found}{at}),{found}{at},NA())"
            data.formula(f"{drawn}{at}", gapped, cached, style("plain", _FIGURE))
    why = _reason(data, f"G{22 + count}", f"G21:H{20 + count}", "SV_PAYOFF")
    page.formula(f"H{row}", f"={why}", "", style("plain", font_color=_RED, font_size=8, indent=1))
    axes = ("Spot, if it moves there at once and stays", "[>=20]#,##0;0.00"), ("Value", "General")
    chart = charts.new_chart(page.book, data.reference("E19"), *axes, (745, 330), "line")
    chart.x_axis |= {"interval_unit": 5, "interval_tick": 5}
    for column, look in (("I", charts.line(BLUE, 2.25)), ("J", charts.line(NAVY, 1.25))):
        points = {"categories": data.reference("F21", count), "values": data.reference(f"{column}21", count)}
        chart.add_series({"name": data.reference(f"{column}20"), **points, **look})
    page.sheet.insert_chart(f"F{row + 3}", chart)


def add_ticket(book: Book) -> None:
    note = (
        "Choose a contract and fill in its blue cells. A time is years, a tenor or a date, and a list is "
        "typed as [3M, 6M, 1Y]."
    )
    page = Page(book, "Ticket", "Ticket", note, (17, 14, 56, 11, 2, 19, *[11, 9] * len(_SAMPLE_MODELS)))
    page.sheet.fit_to_pages(1, 1)
    note = "The ticket reads these formulas."
    data = Page(book, "Ticket data", "Ticket data", note, (18, 14, 44, 2, 19, 24, *[11] * 8))
    _inputs(page)
    _summary(page, data, block := _terms(page, data))
    page.section("F4", "Price and Greeks, for one unit", width=1 + 2 * len(_SAMPLE_MODELS))
    page.put(f"F{_FIGURE_ROW - 1}", None, "heading")
    for at, (name, _) in enumerate(_OUTPUTS):
        page.put(f"F{_FIGURE_ROW + at}", name, **_row_look(at))
    data.put_rows("E4", [["outputs", None]], [book.style("heading")])
    data.put_rows("E5", _OUTPUTS, [None])
    page.section(f"F{_MODEL_ROW - 1}", "Models: type any model's text", width=1 + 2 * len(_SAMPLE_MODELS))
    page.define(_MODELS, f"G{_MODEL_ROW}", len(_SAMPLE_MODELS))
    page.define("sv_in_ticket_last_model", f"G{_MODEL_ROW + len(_SAMPLE_MODELS) - 1}")
    page.output(f"F{_MODEL_ROW + len(_SAMPLE_MODELS) + 2}", BRING_MODEL.status, 1, [book.style("note")])
    for index in range(len(_SAMPLE_MODELS)):
        _model(page, data, block, index)
    _chart(page, data, block)
