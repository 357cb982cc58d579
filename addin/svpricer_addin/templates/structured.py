"""structured.xlsx: a term sheet under local vol, Bates and stochastic local vol."""

from collections.abc import Mapping
from typing import Any

from xlsxwriter.utility import xl_col_to_name

from svpricer.contracts.autocallable import Autocallable
from svpricer_addin.cells import Rows
from svpricer_addin.formulas.calculation import Calculation
from svpricer_addin.functions.arguments import Argument
from svpricer_addin.macros import note_tables
from svpricer_addin.macros.appraisal import MODEL_LABELS, SPOT_SHARES
from svpricer_addin.macros.fit_options import FILTER
from svpricer_addin.macros.price_note import PRICE_NOTE, RUN, TRADE, WATCHED, inputs_used
from svpricer_addin.macros.reading import MARKET
from svpricer_addin.macros.term_sheet import DATE_LISTS, OTHER_CONTRACT, TERM_PREFIX, TERM_SHEET
from svpricer_addin.templates import charts
from svpricer_addin.templates.book import (
    BLUE,
    DATE,
    GREY,
    NAVY,
    ORANGE,
    PERCENT,
    PRICE,
    RULE,
    WHOLE,
    YEARS_OR_DATE,
    Book,
    Field,
    Page,
)
from svpricer_addin.templates.calibration import add_import_sheet, add_left_out_sheet, input_cell, quotes_page
from svpricer_addin.templates.calibration_carry import add_carry_sheet
from svpricer_addin.templates.calibration_data import SPX_SOURCE
from svpricer_addin.templates.structured_data import sample_inputs, sample_results
from svpricer_addin.xlsx.workbook import Workbook

_FORMATS = {
    **dict.fromkeys(("coupon", "autocall_level", "coupon_level", "knock_in_level"), PERCENT),
    **dict.fromkeys(("notional", "paths", "greek_paths"), WHOLE),
    "strike_date": DATE,
    "expiry": YEARS_OR_DATE,
    "reference": PRICE,
    "target": "0.0000",
}
_CHOICES = {term.name: term.choices for term in Autocallable.terms()} | {
    "observations": ("1M", "3M", "6M", "1Y")
}
_CASH, _SMALL = "#,##0.00", "0.000E+00"
_SECTIONS = {
    note_tables.PRICES: ("Price", (PERCENT, _CASH, "0.000%", "0.0%", "0.00")),
    note_tables.DESK_GREEKS: ("Greeks in cash, for the notional", (_CASH,) * 5),
    note_tables.PLAIN_GREEKS: (
        "Plain derivatives, for one unit",
        (_SMALL, _SMALL, "0.0000", _SMALL, *["0.0000"] * 3),
    ),
    note_tables.FIT_ERRORS: ("The fit's misses, in vol points", ("0.000",) * 2),
}
_COLUMNS = (*MODEL_LABELS.values(), "Model risk")
_FIRST_COLUMN, _HEADING_ROW, _NOTES_ROW, _SHADE = 4, 6, 34, "#EEF1F5"
_TABLES = {"The Quotes sheet": "Quotes!A:Z", "The Dates sheet": "Dates!A:C", "The Carry sheet": "Carry!A:H"}
_DATA, _CHART_SIZE = "'Note data'!", (465, 265)


def _section(page: Page, row: int, title: str, group: Mapping[str, Argument], prefix: str = "sv_in_") -> int:
    """Returns the row for the next section."""
    page.section(f"A{row}", title)
    for at, (key, argument) in enumerate(group.items(), start=row + 1):
        page.put(f"A{at}", argument.name)
        if key in _FORMATS or key in _CHOICES:
            page.input(f"B{at}", prefix + key, _FORMATS.get(key, ""), argument.help, _CHOICES.get(key, ()))
        else:
            input_cell(page, f"B{at}", prefix + key, key, argument)
    return row + len(group) + 2


def _error_format(number_format: str) -> str:
    if number_format == _CASH:
        return '[<10]"± "0.00;"± "#,##0'
    return '"± "' + number_format.replace("0.000E", "0E")


def _figure_row(
    page: Page, row: int, label: str, cells: list[object], number_format: str, is_bold: bool
) -> None:
    style, rule = page.book.style, dict[str, Any](bottom=1, bottom_color=RULE)
    styles = [style("plain", bold=is_bold, **rule)]
    for column in _COLUMNS:
        look = rule | ({"bg_color": _SHADE} if column == _COLUMNS[-1] else {})
        styles += [
            style("plain", number_format, bold=is_bold, shrink=True, **look),
            style("note", _error_format(number_format), font_size=9, align="left", indent=1, **look),
        ]
    page.put_rows(f"D{row}", [[label, *cells]], styles)


def _as_numbers_unless_a_note(page: Page, row: int) -> None:
    """A price is a percentage only where it is a share of the notional."""
    test = '=AND(LEFT(sv_out_contract,12)<>"autocallable",LEFT(sv_out_contract,7)<>"cliquet")'
    for at in range(2 * len(_COLUMNS)):
        look = page.book.workbook.add_format({"num_format": '"± "' * (at % 2) + "#,##0.0000"})
        cell = f"{xl_col_to_name(_FIRST_COLUMN + at)}{row}"
        page.sheet.conditional_format(cell, {"type": "formula", "criteria": test, "format": look})


def _results(page: Page) -> None:
    style, values, row = page.book.style, page.book.values, _HEADING_ROW
    page.put(f"D{row}", "± is one standard error", "heading", bold=False, font_size=9)
    for at, label in enumerate(_COLUMNS):
        left = _FIRST_COLUMN + 2 * at
        page.sheet.merge_range(row - 1, left, row - 1, left + 1, label, style("heading", align="center"))
    for name, (title, formats) in _SECTIONS.items():
        if name != note_tables.PRICES:
            page.section(f"D{(row := row + 2)}", title, width=1 + 2 * len(_COLUMNS))
        page.define(name, f"E{row + 1}", len(formats), 2 * len(_COLUMNS))
        for figure, cells, number_format in zip(note_tables.TABLES[name], values[name], formats, strict=True):
            row, label = row + 1, figure.label
            if figure.source == "solved":
                label = values["sv_out_solved_for"][0][0]
                page.define("sv_out_solved_for", f"D{row}")
            is_headline = figure.source in ("price", "solved") and not figure.in_cash
            _figure_row(page, row, label, cells, number_format, is_headline)
            if is_headline:
                _as_numbers_unless_a_note(page, row)


def _front(book: Book) -> Page:
    note = (
        "Fill in the blue cells, put quotes on the Quotes sheet or use Import quotes, then run Price note"
        " from the svpricer menu."
    )
    page = Page(
        book, "Note", "One note, three models", note, (17, 16, 2, 27, *[13, 9] * len(_COLUMNS), 2, 66)
    )
    page.status("A3:N3", PRICE_NOTE.status)
    row = _section(page, _HEADING_ROW, "Term sheet", TERM_SHEET, TERM_PREFIX)
    row = _section(page, _section(page, row, "Trade", TRADE), "Market of the quotes", MARKET)
    page.section(f"A{row}", "Or any other contract, as text")
    page.sheet.merge_range(f"A{row + 1}:B{row + 2}", "", book.style("input"))
    page.input(f"A{row + 1}", "sv_in_contract", "", OTHER_CONTRACT.help)
    page.put(
        f"A{row + 1}", book.values["sv_in_contract"][0][0], "input", text_wrap=True, valign="top", font_size=8
    )
    faded = book.workbook.add_format({"font_color": "#C3C9D2", "bg_color": "#FFFFFF"})
    unused = {"type": "formula", "criteria": f'=$A${row + 1}<>""', "format": faded}
    page.sheet.conditional_format(f"A{_HEADING_ROW + 1}:B{_HEADING_ROW + len(TERM_SHEET)}", unused)
    _results(page)
    page.section(f"A{_NOTES_ROW}", "What was priced, and notes", width=14)
    page.sheet.merge_range(f"A{_NOTES_ROW + 1}:N{_NOTES_ROW + 1}", "", book.style("note"))
    page.output(
        f"A{_NOTES_ROW + 1}", "sv_out_contract", 1, [book.style("note", text_wrap=True, valign="top")]
    )
    page.sheet.set_row(_NOTES_ROW, 30)
    page.output(f"A{_NOTES_ROW + 2}", "sv_out_notes", 1)
    page.colour_by_verdict(f"A{_NOTES_ROW + 2}:N{_NOTES_ROW + 40}", f"A{_NOTES_ROW + 2}")
    return page


def _endings(book: Book) -> None:
    note = (
        "Risk-neutral probabilities. The last date counts every note that reaches its expiry, with or "
        "without a loss."
    )
    page = Page(book, "Endings", "When the note ends", note)
    pairs = [(Field(label, 16, "0.0%"), Field("error", 9, _error_format("0.0%"))) for label in _COLUMNS]
    fields = [
        Field("date", 12, DATE),
        Field("years", 8, "0.00"),
        *(field for pair in pairs for field in pair),
    ]
    page.table("A4", "sv_out_endings", fields)
    bars = {"type": "data_bar", "bar_color": "#B9D3EE", "min_type": "num", "min_value": 0}
    for column in "CEG":
        page.sheet.conditional_format(f"{column}5:{column}500", bars | {"max_type": "num", "max_value": 1})


def _dates(book: Book) -> None:
    note = (
        "List the observations only if their cell on the Note sheet is blank. A period's dates roll off "
        "weekends and these holidays."
    )
    page = Page(book, "Dates", "Dates", note, (16, 2, 16))
    page.sheet.fit_to_pages(1, 0)
    for column, name, heading in zip("AC", DATE_LISTS, ("observations", "holidays"), strict=True):
        page.put(f"{column}4", heading, "heading", align="right")
        page.output(f"{column}5", name, 1, [book.style("input", YEARS_OR_DATE)])


def _carry(book: Book) -> None:
    add_carry_sheet(book)
    sheet = book.workbook.get_worksheet_by_name("Carry")
    for cell, note in (
        (
            "A2",
            "The shaded tables are optional. A time is a date, years or a tenor such as 3M. A curve takes"
            " the place of the Rate or Dividend yield cell.",
        ),
        (
            "A3",
            "Price note fills the rest, if the quotes state or imply their forwards. PV is the present "
            "value of the dividends up to an expiry.",
        ),
    ):
        sheet.write_string(cell, note, book.style("note"))


def _settings(book: Book) -> None:
    page = Page(
        book, "Settings", "Settings", "What Price note computes, and which quotes it fits.", (23, 12, 70)
    )
    row = _section(page, 4, "Models and paths", RUN)
    page.layout_version(f"A{(end := _section(page, row, 'Filter', FILTER))}", f"B{end}")
    for first, group in ((5, RUN), (row + 1, FILTER)):
        page.put_rows(
            f"C{first}",
            [[each.help] for each in group.values()],
            [book.style("plain", font_color=GREY, indent=1)],
        )


def _charts(front: Page, data: Page) -> None:
    style, count, labels = data.book.style, len(SPOT_SHARES), list(MODEL_LABELS.values())
    headings = ["share", "spot", *labels, *["less the mean"] * len(labels)]
    data.put_rows("H4", [headings], [style("heading", align="right")])
    looks = [style("plain", each) for each in ("0%", PRICE, "0.0000")]
    data.output("H5", "sv_out_value_by_spot", len(headings), looks)
    for title, columns, number_format, top in (
        ("Value against the spot, reference held", "JKL", "0.00", 0),
        ("Model risk: each value less the mean", "MNO", "0.000", _CHART_SIZE[1] + 6),
    ):
        axes = ("Spot, as a share of today's" if top else "", "0%"), ("", number_format)
        chart = charts.new_chart(data.book, title, *axes, _CHART_SIZE)
        if top:
            chart.set_legend({"none": True})
        chart.x_axis |= {"min": SPOT_SHARES[0], "max": SPOT_SHARES[-1]}
        for column, label, colour in zip(columns, labels, (BLUE, NAVY, ORANGE), strict=True):
            points = {
                "categories": data.reference("H5", count),
                "values": data.reference(f"{column}5", count),
            }
            chart.add_series({"name": label, **points, **charts.line(colour)})
        front.sheet.insert_chart(f"N{_HEADING_ROW}", chart, {"y_offset": top})


def _watch(front: Page, data: Page) -> None:
    """Compares each input with what the macro read, and each table by a sum of its cells."""
    style, values, last = data.book.style, data.book.values, 4 + len(WATCHED) + len(_TABLES)
    data.put_rows("A4", [["input", "changed", "checksum", "at the last run"]], [style("heading")])
    for row, (label, cells) in enumerate(_TABLES.items(), start=5):
        checksum = f"SUM({cells})+COUNTA({cells})"
        if cells.startswith("Quotes"):  # sorting one column, or a call for a put, leaves the plain sum
            table = "sv_in_quotes"
            checksum += f"+SUMPRODUCT(ROW({table})*COLUMN({table})/1000,{table})"
            checksum += f'+SUMPRODUCT(ISTEXT({table})*CODE(RIGHT(" "&{table})))'
        data.put(f"A{row}", label)
        data.formula(f"B{row}", f"=IFERROR(IF(ABS(C{row}-D{row})>1E-13*ABS(C{row}),1,0),1)", 0.0)
        data.formula(f"C{row}", f"=IFERROR({checksum},0)", values["sv_in_checksums"][row - 5][0])
    data.define("sv_in_checksums", "C5", len(_TABLES))
    data.output("D5", "sv_out_checksums", 1)
    for row, (name, label) in enumerate(WATCHED.items(), start=5 + len(_TABLES)):
        held = f'INDEX(sv_out_inputs_used,MATCH("{name}",INDEX(sv_out_inputs_used,0,1),0),2)'
        data.put(f"A{row}", label)
        data.formula(f"B{row}", f'=IFERROR(IF(TRIM({name}&"")=TRIM({held}&""),0,1),1)', 0.0)
    data.output(f"C{5 + len(_TABLES)}", "sv_out_inputs_used", 2, [style("note"), None])
    data.put("H17", "Import quotes leaves a message here for the calibration workbook.", "note")
    data.output("H18", "sv_out_status", 1, [style("note")])
    flags = f"{_DATA}B5:B{last}"
    first, others = (
        f"INDEX({_DATA}A5:A{last},MATCH(1,{flags},0))",
        f'IF(SUM({flags})>1," and "&(SUM({flags})-1)&" more","")',
    )
    text = f'"Check: these results are out of date. Changed since: "&{first}&{others}&". Run Price note."'
    warning = f'=IF(SUM({flags})=0,"",{text})'
    front.sheet.merge_range("A4:N4", "", style("result"))
    front.formula("A4", warning, "", style("result", indent=1, valign="vcenter"))
    front.define("sv_changed", "A4")
    front.sheet.set_row(3, 20)
    front.sheet.set_row(4, 6)
    front.colour_by_verdict("A4:N4", "A4")


def _laid_out(values: Mapping[str, Rows], checksums: Rows) -> bytes:
    unused: dict[str, Rows] = {"sv_out_status": [[None]]}
    watched = dict.fromkeys(("sv_in_checksums", "sv_out_checksums"), checksums)
    book = Book(
        "svpricer: structured", unused | dict(values) | watched | {"sv_out_inputs_used": inputs_used(values)}
    )
    front = _front(book)
    _endings(book)
    _dates(book)
    quotes_page(book)
    _carry(book)
    _settings(book)
    add_left_out_sheet(book)
    add_import_sheet(book)
    note = "The chart reads these values, and the Note sheet's warning reads these formulas."
    data = Page(book, "Note data", "Note data", note, (24, 9, 26, 16, 2, 2, 2, 8, 12, *[16] * 6))
    _charts(front, data)
    _watch(front, data)
    return book.finished()


def build_priced(values: Mapping[str, Rows]) -> bytes:
    """The workbook with these inputs and results. A first draft of it gives the checksums."""
    draft = Workbook(_laid_out(values, [[0.0]] * len(_TABLES)), "structured.xlsx")
    area = draft.areas()["sv_in_checksums"]
    Calculation(draft).run(each for each in draft.formulas() if each.area.overlaps(area))
    return _laid_out(values, draft.read(area))


def build_structured() -> bytes:
    results = sample_results()
    return build_priced(
        sample_inputs()
        | results
        | {"sv_out_notes": [*results["sv_out_notes"], [f"{SPX_SOURCE} It gives no rates, so they are 0."]]}
    )
