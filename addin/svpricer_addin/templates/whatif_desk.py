"""The sheets of whatif.xlsx for a whole book: its risk, its P&L since an earlier day, and their markets."""

from xlsxwriter.utility import xl_col_to_name

from svpricer.risk.explain import EXPLAIN_COLUMNS
from svpricer.risk.position_columns import columns_in
from svpricer.risk.totals import BUCKETS, CASH_GREEKS
from svpricer_addin.cells import Rows, without_blank_end
from svpricer_addin.functions.book_markets import MORE_OF_THE_MARKET, UNDERLYING_HEADINGS
from svpricer_addin.macros.declaration import Ranges
from svpricer_addin.templates.book import BLUE, GREY, PERCENT, PRICE, RULE, Book, Page

BOOK = "sv_in_model,sv_in_spot,sv_in_positions,sv_in_rate,sv_in_div_yield"
MARKET_TABLES = tuple(each.name for each in MORE_OF_THE_MARKET)
OLD_CELLS = ("old_spot", "old_date", "old_model", "old_rate", "old_div_yield")
OLD_TABLES = tuple(f"old_{name}" for name in MARKET_TABLES[:4])
MORE = ",".join(f"sv_in_{name}" for name in MARKET_TABLES)
MONEY = "#,##0;-#,##0"
_MOMENT = "[<10000]General;yyyy\\-mm\\-dd"
_FEWEST_ROWS = 40
# Each table's title, then each column's heading, width and format.
_TABLES = {
    "underlyings": (
        "Several underlyings",
        tuple(zip(UNDERLYING_HEADINGS, (12, 48, 10, 8, 9), ("", "", PRICE, PERCENT, PERCENT), strict=True)),
    ),
    "dividends": (
        "Cash dividends",
        (("underlying", 11, ""), ("ex-date", 11, _MOMENT), ("amount", 9, "0.00##")),
    ),
    "rate_curve": ("Rate curve", (("underlying", 11, ""), ("time", 11, _MOMENT), ("zero rate", 9, PERCENT))),
    "yield_curve": ("Yield curve", (("underlying", 11, ""), ("time", 11, _MOMENT), ("yield", 9, PERCENT))),
    "holidays": ("Holidays", (("date", 11, _MOMENT),)),
}
_CASH_UNITS = ("in money", "per 1%", "per vol point", "per day", "per 1%")


def padded(rows: Rows, height: int) -> Rows:
    """Each row is as wide as the first."""
    return [[*row, *[None] * (len(rows[0]) - len(row))] for row in (*rows, *[[]] * (height - len(rows)))]


def blank_values() -> Ranges:
    """With these, a book has one underlying, a flat market, and no earlier day."""
    tables = {
        f"sv_in_{name}": [[column[0] for column in _TABLES[name.removeprefix("old_")][1]]]
        for name in (*MARKET_TABLES, *OLD_TABLES)
    }
    choices = {"sv_in_by": "underlying", "sv_in_explain_by": "line", "sv_in_old_date": 1.0}
    cells = dict.fromkeys(f"sv_in_{name}" for name in OLD_CELLS) | choices
    return tables | {name: [[cell]] for name, cell in cells.items()}


def with_room(values: Ranges) -> Ranges:
    names = (f"sv_in_{name}" for name in (*MARKET_TABLES, *OLD_TABLES))
    filled = {name: [list(row) for row in without_blank_end(values[name])] for name in names}
    return {name: padded(rows, max(_FEWEST_ROWS, len(rows) + 10)) for name, rows in filled.items()}


def market_page(book: Book, is_earlier: bool) -> None:
    title, note = (
        "Market",
        "All of these are optional. A curve replaces the flat rate or yield of the What-if sheet.",
    )
    more = (
        "Name the underlying of the What-if sheet here too, without a model and a spot. "
        "A model is text, as from SV_MODEL. A row of dividends or yields without a name is for that "
        "underlying, and a rate without one is for all."
    )
    if is_earlier:
        title, note = (
            "Earlier market",
            "The Market sheet as it stood on the earlier day, for the Explain sheet.",
        )
        more = (
            "Several underlyings must be listed again. Dividends and curves that are left empty are today's."
        )
    page, column = Page(book, title, title, note, (12,)), 0
    page.put("A3", more, "note")
    for name, (heading, columns) in _TABLES.items():
        if rows := book.values.get(defined := f"sv_in_{'old_' * is_earlier}{name}"):
            letter = xl_col_to_name(column)
            page.section(f"{letter}5", heading, width=len(columns))
            aligned = [book.style("heading", align="right" if form else "left") for *_, form in columns]
            page.put_rows(f"{letter}6", rows[:1], aligned)
            page.put_rows(f"{letter}7", rows[1:], [book.style("input", form) for *_, form in columns])
            page.define(defined, f"{letter}6", len(rows), len(columns))
            for width in (*(each[1] for each in columns), 2):
                page.sheet.set_column(column, column, width)
                column += 1
    page.sheet.freeze_panes(6, 0)


def _results(page: Page, cell: str, function: str, arguments: str, formats: list[str]) -> None:
    """A table of groups, whose first row is the total."""
    style, column, row = page.book.style, ord(cell[0]) - ord("A"), int(cell[1:])
    styles = [style("plain"), *(style("plain", each) for each in formats)]
    page.call(cell, function, f"{BOOK},sv_in_valuation_date,{arguments}", styles, style("heading"))
    first, last = (f"{xl_col_to_name(column + at)}{row}" for at in (1, len(formats)))
    page.put_rows(first, page.values_at(f"{first}:{last}"), [style("heading", align="right")])
    total = page.book.workbook.add_format({"bold": True, "bg_color": "#EEF1F5"})
    page.sheet.conditional_format(
        row, column, row, column + len(formats), {"type": "formula", "criteria": "=TRUE", "format": total}
    )
    check = f'=IF(ISERROR({cell}),SV_WHY({cell}),"")'
    page.formula(f"{cell[0]}3", check, "", style("plain", font_color="#B42318", bold=True))


def _bars(page: Page, title: str, first: str, count: int, place: str) -> None:
    """Of the total row, under headings that start at `first`."""
    chart = page.book.workbook.add_chart({"type": "column"})
    series = {
        "categories": page.reference(first, 1, count),
        "values": page.reference(f"{first[0]}{int(first[1:]) + 1}", 1, count),
    }
    chart.add_series(series | {"fill": {"color": BLUE}, "gap": 60})
    chart.set_title({"name": title, "name_font": {"size": 11}})
    chart.set_legend({"none": True})
    chart.set_x_axis({"label_position": "low", "line": {"color": GREY}})
    lines = {"visible": True, "line": {"color": RULE}}
    chart.set_y_axis({"num_format": "#,##0", "major_gridlines": lines, "line": {"none": True}})
    chart.set_size({"width": 440, "height": 300})
    page.sheet.insert_chart(place, chart)


def _choose_groups(page: Page, row: int, name: str) -> None:
    headings = page.book.values["sv_in_positions"][0]
    labels = [str(each) for each in headings if each and not columns_in([each])]
    page.put(f"A{row}", "Total by")
    tip = "Any label column of Positions, or several with commas between."
    page.input(f"B{row}", name, "", tip, ["underlying", "line", *labels])


def risk_pages(book: Book, front: Page, corner: int) -> None:
    """The cash Greeks of the whole book also go on the front page, from the column `corner` on."""
    note = "Cash Greeks add up over underlyings. Plain Greeks do not, and then show n/a."
    page = Page(book, "Risk", "Risk", note, (34, *[12] * 13, 19))
    _choose_groups(page, 4, "sv_in_by")
    page.put_rows("C5", [list(_CASH_UNITS)], [book.style("note", align="right")])
    _results(page, "A6", "SV_BOOK_RISK", f"sv_in_by,{MORE}", [MONEY] * 6 + [PRICE] * 8)
    page.sheet.freeze_panes(7, 1)
    front.section(f"{xl_col_to_name(corner)}5", "Cash Greeks", width=len(CASH_GREEKS))
    for at, (name, unit) in enumerate(zip(CASH_GREEKS, _CASH_UNITS, strict=True)):
        own, source = xl_col_to_name(corner + at), f"{xl_col_to_name(2 + at)}7"
        front.sheet.set_column(corner + at, corner + at, 14)
        front.put(f"{own}6", name.removeprefix("cash_"), "note", align="right")
        front.formula(f"{own}7", f"=Risk!{source}", page.values_at(source)[0][0], book.style("result", MONEY))
        front.put(f"{own}8", unit, "note", align="right")
    note = "For one vol point. A line counts under the first tenor that its expiry does not pass."
    vega = Page(book, "Vega", "Vega by expiry", note, (34, *[10] * (len(BUCKETS) + 2), 2))
    vega.put("A4", "The rows follow the choice on the Risk sheet.", "note")
    _results(vega, "A6", "SV_BOOK_VEGA", f"sv_in_by,{MORE}", [MONEY] * (len(BUCKETS) + 2))
    _bars(vega, "Vega of the whole book", "B6", len(BUCKETS) + 1, "L6")
    for each, width in ((page, 14), (vega, 18)):
        each.sheet.print_area(0, 0, _printed_rows(book), width)


def _printed_rows(book: Book) -> int:
    return max(len(without_blank_end(book.values["sv_in_positions"])) + 8, 33)


def explain_page(book: Book) -> None:
    note = (
        "The P&L since an earlier day, as one input after another takes today's value. Positions are those "
        "of the earlier day, and times in years count from it."
    )
    page = Page(book, "Explain", "P&L explain", note, (18, 44, 2, 34, *[11] * len(EXPLAIN_COLUMNS)))
    page.section("A5", "The earlier day")
    cells = (
        ("Spot", PRICE, "Clear it to switch this sheet off."),
        ("Date, or days ago", _MOMENT, "A date needs a valuation date on the What-if sheet."),
        ("Model", "", "Text, such as =SV_MODEL(...) gives. Blank is today's."),
        ("Rate", PERCENT, "Blank is today's rate or curve."),
        ("Dividend yield", PERCENT, "Blank is today's yield or curve."),
    )
    for row, name, (label, number_format, tip) in zip((6, 7, 10, 8, 9), OLD_CELLS, cells, strict=True):
        page.put(f"A{row}", label)
        page.input(f"B{row}", f"sv_in_{name}", number_format, tip)
    wrapped = book.style("input", text_wrap=True, valign="top")
    page.sheet.merge_range("B10:B12", "", wrapped)
    page.put_rows("B10", book.values["sv_in_old_model"], [wrapped])
    page.put("A13", "A blank rate, yield or model is today's.", "note")
    _choose_groups(page, 15, "sv_in_explain_by")
    names = (*OLD_CELLS, "explain_by", *MARKET_TABLES, *OLD_TABLES)
    _results(
        page, "D5", "SV_EXPLAIN", ",".join(f"sv_in_{each}" for each in names), [MONEY] * len(EXPLAIN_COLUMNS)
    )
    _bars(page, "Where the P&L came from", "H5", len(EXPLAIN_COLUMNS) - 3, "A17")
    page.sheet.print_area(0, 0, _printed_rows(book), 3 + len(EXPLAIN_COLUMNS))
