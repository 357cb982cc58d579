"""The sheet of whatif.xlsx on which events, such as earnings dates, are added or resized."""

from xlsxwriter.utility import xl_col_to_name

from svpricer.engines.pricer import MEASURES
from svpricer_addin.templates import charts
from svpricer_addin.templates.book import BLUE, ORANGE, PERCENT, YEARS_OR_DATE, Book, Page
from svpricer_addin.templates.whatif_desk import BOOK, MONEY, MORE

EVENT_HEADINGS = ("when", "move", "move now")
EVENT_ROWS = 12
_TIPS = (
    "The end of the event's day: years, a tenor such as 30D, or a date if there is a valuation date.",
    "The standard deviation of the event's return, such as 5%. 0 takes an event out.",
    "The move that the model already has on that day. Leave it blank for a new event.",
)
_CHARTED_DAYS = (2, 5, 7, 10, 14, 21, 28, 35, 45, 60, 75, 91, 120, 150, 182, 240, 300, 365)
_FIRST = 6  # the row of the first event


def _inputs(page: Page) -> int:
    """Returns the last row of the table."""
    style, (headings, *rows) = page.book.style, page.book.values["sv_in_events"]
    last = _FIRST + len(rows) - 1
    page.put_rows(f"A{_FIRST - 1}", [headings], [style("heading", align="right")])
    page.put_rows(f"A{_FIRST}", rows, [style("input", YEARS_OR_DATE), style("input", "0.0%")])
    page.define("sv_in_events", f"A{_FIRST - 1}", 1 + len(rows), len(headings))
    for column, tip in zip("ABC", _TIPS, strict=True):
        page.sheet.data_validation(
            f"{column}{_FIRST}:{column}{last}", {"validate": "any", "input_message": tip}
        )
    return last


def _totals(page: Page, changed: str) -> None:
    """`changed` is the cell that holds the model with the events."""
    style, rest = page.book.style, f"sv_in_valuation_date,{MORE}"
    page.section("E5", "The whole book", width=1 + len(MEASURES))
    page.put_rows("E7", [["Now"], [None], ["With the events"]], [None])
    page.put("E11", "Change", "result")
    for cell, model in (("F6", "sv_in_model"), ("F8", changed)):
        arguments = f"{BOOK.replace('sv_in_model', model)},{rest}"
        page.call(cell, "SV_BOOK_TOTAL", arguments, [style("plain", MONEY)], style("note", align="right"))
    for column in map(xl_col_to_name, range(5, 5 + len(MEASURES))):
        now, then = (page.values_at(f"{column}{row}")[0][0] for row in (7, 9))
        change = then - now if isinstance(now, float) and isinstance(then, float) else "n/a"
        text = f'=IF(COUNT({column}7,{column}9)=2,{column}9-{column}7,"n/a")'
        page.formula(f"{column}11", text, change, style("result", MONEY, top=1))
    page.put("E3", "P&L of the events", "result")
    page.formula("F3", "=F11", page.values_at("F11")[0][0], style("result", MONEY, bg_color="#EEF1F5"))
    page.define("sv_out_event_pnl", "F3")
    check = f'=IF(ISERROR({changed}),SV_WHY({changed}),IF(ISERROR(F9),SV_WHY(F9),""))'
    page.formula("A4", check, "", style("plain", font_color="#B42318", bold=True))


def _vols(page: Page, top: int, changed: str) -> None:
    style, count = page.book.style, len(_CHARTED_DAYS)
    page.put_rows(f"A{top}", [["years", "Now", "With them"]], [style("heading", align="right")])
    page.put_rows(f"A{top + 1}", [[days / 365] for days in _CHARTED_DAYS], [style("input", "0.000")])
    option = f"sv_in_spot,sv_in_spot,A{top + 1}:A{top + count},sv_in_rate,sv_in_div_yield"
    axes = ("Years to expiry", "0.0#"), ("Implied vol", "0%")
    chart = charts.new_chart(page.book, "The vol struck at the spot", *axes, (700, 380))
    for column, model, colour in (("B", "sv_in_model", BLUE), ("C", changed, ORANGE)):
        page.call(f"{column}{top + 1}", "SV_IMPVOL", f"{model},{option}", [style("plain", PERCENT)])
        points = {
            "categories": page.reference(f"A{top + 1}", count),
            "values": page.reference(f"{column}{top + 1}", count),
        }
        chart.add_series({"name": page.reference(f"{column}{top}"), **points, **charts.line(colour)})
    page.sheet.insert_chart("E13", chart)


def events_page(book: Book) -> None:
    note = (
        "Type an event's day and its move, to see the P&L if the market priced it in now. Events change the "
        "model of the What-if sheet, and only on this sheet."
    )
    page = Page(book, "Events", "Events", note, (12, 11, 11, 2, 17, *[11] * (len(MEASURES) - 1), 19))
    last = _inputs(page)
    page.put(f"A{last + 2}", "The model with them, as text", "note")
    columns = ",".join(f"{column}{_FIRST}:{column}{last}" for column in "ABC")
    market = "sv_in_valuation_date,sv_in_spot,sv_in_rate,sv_in_div_yield"
    changed = f"A{last + 3}"
    page.call(changed, "SV_EVENT", f"sv_in_model,{columns},{market}", [book.style("note")])
    page.put(f"B{last + 3}", " ")  # keeps the long text in its cell
    page.define("sv_out_event_model", changed)
    _totals(page, changed)
    _vols(page, last + 5, changed)
