"""The calibration workbook's sheets for the bootstrap and the comparison of models."""

from collections.abc import Mapping
from typing import Any

from xlsxwriter.utility import xl_rowcol_to_cell

from svpricer_addin.functions.arguments import Argument
from svpricer_addin.macros import bootstrap, compare, plots
from svpricer_addin.macros.declaration import Ranges
from svpricer_addin.templates import charts
from svpricer_addin.templates.book import (
    ANY_PARAMETER,
    BLUE,
    DATE,
    GREY,
    NAVY,
    ORANGE,
    PARAMETER,
    PERCENT,
    PRICE,
    Book,
    Field,
    Page,
)

_FORMATS = {"level": "0%", "next_spot": PRICE, "next_valuation_date": DATE}
_FORMATS |= dict.fromkeys(("next_rate", "next_div_yield"), PERCENT)
_PLANE = 2 * plots.SIZES
_PLOTTED = {
    "sv_out_matrix_dots": 2,
    "sv_out_matrix_outlines": 2,
    "sv_out_matrix_labels": 3,
    "sv_out_ranking_bars": 4,
    "sv_out_error_plane": _PLANE,
    "sv_out_variance_plane": _PLANE,
    "sv_out_held_out_plane": _PLANE,
    "sv_out_histograms": 1 + 2 * plots.BINS,
}
"""The ranges on the Plot data sheet, from left to right, and their widths."""
_DATA_ROW, _FIRST_COLUMN = 4, 3
_FORMATTED_ROWS = 60
_DOTS = (("#B9CFE6", 3), ("#6FA0D0", 6), (BLUE, 9), (ORANGE, 13))


def unrun_results() -> Ranges:
    """The outputs of a workbook in which neither command has run."""
    lists = ("intervals", "contract_prices", "refits", "quote_errors", "ranking", "compared_models")
    return {
        **{name: [] for name in (*_PLOTTED, *(f"sv_out_{each}" for each in lists))},
        "sv_out_correlations": [[None]],
        "sv_out_bootstrapped": [[None]],
        bootstrap.BOOTSTRAP.status: [["Run Bootstrap to fill this sheet."]],
        compare.COMPARE.status: [["Run Compare models to fill this sheet."]],
    }


def _plotted(name: str, column: int, height: int, first: int = 0) -> str:
    """A column of one of the ranges on the Plot data sheet."""
    before = list(_PLOTTED.values())[: list(_PLOTTED).index(name)]
    left, top = _FIRST_COLUMN + sum(before) + len(before) + column, _DATA_ROW + first
    cells = dict.fromkeys(xl_rowcol_to_cell(row, left, True, True) for row in (top, top + height - 1))
    return f"='Plot data'!{':'.join(cells)}"


def _points(name: str, height: int, column: int = 0, first: int = 0) -> dict[str, str]:
    return {key: _plotted(name, column + j, height, first) for j, key in enumerate(("categories", "values"))}


def _plane_chart(book: Book, title: str, name: str, pixels: tuple[int, int] = (520, 360)) -> Any:
    chart = charts.new_chart(book, title, ("Strike", "#,##0"), ("Years", "0.0##"), pixels)
    chart.y_axis |= {"log_base": 2, "crossing": "min"}
    chart.x_axis |= {"crossing": "min"}
    for size, look in enumerate(_DOTS):
        points = _points(name, plots.PLANE_POINTS, 2 * size, 1)
        chart.add_series({"name": _plotted(name, 2 * size, 1), **points, **charts.dots(*look)})
    return chart


def _settings(page: Page, top: int, title: str, group: Mapping[str, Argument]) -> None:
    page.section(f"A{top}", title)
    for row, (key, argument) in enumerate(group.items(), start=top + 1):
        page.put(f"A{row}", argument.name)
        page.input(f"B{row}", f"sv_in_{key}", _FORMATS.get(key, ""), argument.help)


def _headed(page: Page, cell: str, headings: str) -> None:
    style = page.book.style
    page.put_rows(cell, [headings.split("|")], [style("heading"), style("heading", align="right")])


def _bootstrap(book: Book) -> None:
    note = "Bootstrap calibrates as set on the first sheet, then refits on quotes drawn with replacement."
    page = Page(book, "Bootstrap", "Bootstrap", note, (16, 10, 2, *[12] * 8, 2, 13, 9, 13, *[11] * 4))
    style = book.style
    page.status("A3:S3", bootstrap.BOOTSTRAP.status)
    stale = "Check: the Calibration sheet now shows another fit. Run Bootstrap again."
    test = "ISNUMBER(sv_out_bootstrapped),ABS(N(INDEX(sv_out_errors,2,1))-N(sv_out_bootstrapped))>0.000001"
    page.formula("A4", f'=IF(AND({test}),"{stale}","")', "", style("result", font_color="#B54708"))
    _settings(page, 5, "Settings", bootstrap.SETTINGS)
    page.put("A9", "Histogram (no.)")
    page.input("B9", "sv_in_shown_parameter", "0", "1 is the first parameter in the table.")
    page.put("A11", "RMSE of the fit", "note")
    page.output("B11", "sv_out_bootstrapped", 1, [style("note", "0.000")])
    # A piecewise fit has many parameters, so nothing stands under their table.
    _headed(page, "D22", "parameter|fitted|mean|std|low|high|p-value|matters")
    styles = [style("plain"), style("result", ANY_PARAMETER), *[style("plain", ANY_PARAMETER)] * 4]
    styles += [style("plain", "0.000"), style("plain", align="right")]
    page.put_rows("D23", [[None] * 8] * _FORMATTED_ROWS, styles)
    page.output("D23", "sv_out_intervals", 8, styles)
    page.put_rows(
        "M22",
        [["strike / spot", "years", "kind", "strike", "price", "low", "high"]],
        [style("heading", align="right")],
    )
    page.output("M23", "sv_in_contracts", 3, [style("input", each) for each in ("0%", "0.00", "General")])
    prices = [
        style("plain", PRICE, align="general"),
        style("result", "#,##0.000"),
        style("plain", "#,##0.000"),
    ]
    page.put_rows("P23", [[None] * 4] * bootstrap.CONTRACT_ROWS, prices)
    page.output("P23", "sv_out_contract_prices", 4, prices)
    histogram = charts.new_chart(
        book, "='Plot data'!$A$4", ("", "0.0###"), ("Refits", "0"), (380, 320), "column"
    )
    bins = {
        key: f"='Plot data'!${c}$5:${c}${4 + plots.BINS}" for key, c in (("categories", "A"), ("values", "B"))
    }
    histogram.add_series({"name": "Refits", **bins, "fill": {"color": BLUE}, "gap": 10})
    histogram.set_legend({"none": True})
    page.sheet.insert_chart("D5", histogram)
    planes = (("Relative error of the mean price", "error"), ("Variance of the relative error", "variance"))
    for index, (title, name) in enumerate(planes):
        chart = _plane_chart(book, title, f"sv_out_{name}_plane", (460, 320))
        page.sheet.insert_chart("D5", chart, {"x_offset": 388 + 468 * index})


def _scatter(book: Book) -> None:
    note = (
        "Each dot is a refit. A panel has its column's parameter across and its row's up, each over its "
        "range."
    )
    page = Page(book, "Scatter", "Scatter matrix", note, (110, 13))
    chart = charts.new_chart(book, "Refitted parameters", ("", ""), ("", ""), (760, 720))
    for set_axis in (chart.set_x_axis, chart.set_y_axis):
        set_axis({"min": 0, "max": 1, "visible": False, "major_gridlines": {"visible": False}})
    chart.add_series(
        {"name": "Refits", **_points("sv_out_matrix_dots", plots.MATRIX_POINTS), **charts.dots(BLUE, 2)}
    )
    outlines = _points("sv_out_matrix_outlines", plots.OUTLINE_POINTS)
    chart.add_series({"name": "Histograms", **outlines, **charts.line(ORANGE, 1.25)})
    label = {"series_name": True, "position": "center", "font": {"bold": True, "size": 9, "color": NAVY}}
    for row in range(plots.MOST_PARAMETERS):
        place = {
            "name": _plotted("sv_out_matrix_labels", 0, 1, row),
            **_points("sv_out_matrix_labels", 1, 1, row),
        }
        chart.add_series({**place, **charts.line(GREY), "data_labels": label})
    chart.set_legend({"none": True})
    page.sheet.insert_chart("A4", chart)
    page.section("B4", "Correlations", width=6)
    size = _FORMATTED_ROWS
    styles = [book.style("plain"), book.style("plain", "0.00")]
    page.sheet.set_column(2, size, 11, styles[1])
    page.sheet.print_area(0, 0, 40, 1 + plots.MOST_PARAMETERS)
    page.output("B5", "sv_out_correlations", len(book.values["sv_out_correlations"][0]), styles)
    colours = {"min_color": "#F2B98A", "mid_color": "#FFFFFF", "max_color": "#9DC0E3"}
    ends = {"min_value": -1, "mid_value": 0, "max_value": 1} | {
        f"{end}_type": "num" for end in ("min", "mid", "max")
    }
    page.sheet.conditional_format(5, 2, 3 + size, size, {"type": "3_color_scale", **colours, **ends})


def _refits(book: Book) -> None:
    note = (
        "Left: each quote's errors over the refits. Right: each refit, as text for SV_PRICE or any other "
        "function."
    )
    page = Page(book, "Refits", "Refits", note)
    fields = [Field("years", 9, PARAMETER), Field("strike", 11, PRICE), Field("kind", 8)]
    fields += [Field(name, 13, "#,##0.0000") for name in ("market price", "mean price")]
    page.table(
        "A4",
        "sv_out_quote_errors",
        [*fields, Field("relative error", 14, PERCENT), Field("variance", 11, "0.00E+00")],
    )
    page.sheet.set_column("H:H", 3)
    page.table(
        "I4", "sv_out_refits", [Field("sample", 8, "0"), Field("AARE", 9, PERCENT), Field("model", 190)]
    )


def _comparison(book: Book) -> None:
    note = (
        "Each model is fitted as set on the first sheet and the Parameters sheet. Errors are RMSE in vol "
        "points."
    )
    page = Page(book, "Comparison", "Comparison of models", note, (16, 26, 2, 14, *[12] * 7, 70))
    style = book.style
    page.status("A3:L3", compare.COMPARE.status)
    _settings(page, 5, "Settings", compare.SETTINGS)
    _settings(page, 9, "Next day's market", compare.NEXT_DAY)
    bars = charts.new_chart(
        book, "Error by model", ("", "General"), ("RMSE (vol points)", "0.0"), (520, 360), "column"
    )
    for column, (name, colour) in enumerate(
        (("In sample", "#B9CFE6"), ("Held out", BLUE), ("Next day", ORANGE)), 1
    ):
        values = {
            key: _plotted("sv_out_ranking_bars", at, compare.CHARTED_MODELS)
            for key, at in (("categories", 0), ("values", column))
        }
        bars.add_series({"name": name, **values, "fill": {"color": colour}, "gap": 60})
    page.sheet.insert_chart("D5", bars)
    plane = _plane_chart(book, "The best model's held-out errors (vol points)", "sv_out_held_out_plane")
    page.sheet.insert_chart("D5", plane, {"x_offset": 528})
    _headed(page, "D24", "model|parameters|in sample|held out|next day|rank: in|rank: out|rank: next|")
    page.put("L24", "remark", "heading", indent=1)
    styles = [
        style("result"),
        style("plain", "0"),
        *[style("plain", "0.000")] * 3,
        *[style("plain", "0")] * 3,
    ]
    styles.append(style("note", indent=1))
    page.put_rows("D25", [[None] * 9] * 40, styles)
    page.output("D25", "sv_out_ranking", 9, styles)
    note = "The compared fits, as text for SV_PRICE."
    Page(book, "Fits", "Fits", note).table(
        "A4", "sv_out_compared_models", [Field("model", 14), Field("parameters", 190)]
    )


def add_sheets(book: Book) -> None:
    _bootstrap(book)
    _scatter(book)
    _refits(book)
    _comparison(book)


def add_plot_data(book: Book) -> None:
    page = Page(
        book, "Plot data", "Plot data", "Bootstrap and Compare models fill this sheet for their charts."
    )
    column = _FIRST_COLUMN
    for name, width in _PLOTTED.items():
        page.put(
            xl_rowcol_to_cell(_DATA_ROW - 1, column), name.removeprefix("sv_out_").replace("_", " "), "note"
        )
        page.output(xl_rowcol_to_cell(_DATA_ROW, column), name, width)
        column += width + 1
    rows = book.values["sv_out_histograms"] or [[None] * (1 + 2 * plots.BINS)]
    shown = rows[max(1, min(int(book.values["sv_in_shown_parameter"][0][0] or 1), len(rows))) - 1]
    row = "sv_out_histograms,MAX(1,MIN(INT(N(sv_in_shown_parameter)),ROWS(sv_out_histograms)))"
    page.formula("A4", f'="Histogram of "&INDEX({row},1)', f"Histogram of {shown[0] or ''}")
    for at in range(1, plots.BINS + 1):
        middle, count = shown[at] or 0.0, shown[at + plots.BINS] or 0.0
        page.formula(f"A{4 + at}", f"=N(INDEX({row},{at + 1}))", middle, book.style("plain", PARAMETER))
        page.formula(f"B{4 + at}", f"=N(INDEX({row},{at + 1 + plots.BINS}))", count)
