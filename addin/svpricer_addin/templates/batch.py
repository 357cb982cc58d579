"""The workbook that a batch writes: parameters through time, and their stability."""

from svpricer.calibration.robustness.batch import Batch
from svpricer_addin.cells import serial_of
from svpricer_addin.macros.import_quotes import table_rows
from svpricer_addin.templates import charts
from svpricer_addin.templates.book import ANY_PARAMETER, BLUE, DATE, PERCENT, WHOLE, Book, Field, Page

_ACROSS, _PANEL = 3, (400, 260)


def build_batch(batch: Batch) -> bytes:
    table = batch.table.assign(
        date=batch.table["date"].map(serial_of, na_action="ignore").astype(float),
        quotes=batch.table["quotes"].astype(float),
    )
    stability = table_rows(batch.stability.reset_index())
    book = Book("svpricer: batch", {"sv_out_days": table_rows(table), "sv_out_stability": stability})
    days = Page(book, "Days", "Parameters through time", "One fit for each day. RMSE is in vol points.")
    fields = [Field("source", min(max(table["source"].str.len().max(), 10) + 4, 60)), Field("date", 12, DATE)]
    fields += [Field("status", 15), Field("quotes", 9, WHOLE), Field("RMSE", 9, "0.000")]
    end = list(table).index("remark")
    fields += [Field(name, 11, ANY_PARAMETER) for name in table.columns[5:end]]
    days.table("A4", "sv_out_days", [*fields, *(Field(name, 120) for name in table.columns[end:])])
    note = "Over the days that converged. A change is from one such day to the next."
    page = Page(book, "Stability", "Stability", note)
    fields = [Field(name, 14, ANY_PARAMETER) for name in ("mean", "std", "min", "max", "mean change")]
    more = [Field("relative change", 16, PERCENT), Field("autocorrelation", 16, "0.00")]
    page.table("A4", "sv_out_stability", [Field("parameter", 13), *fields, *more])
    is_dated = table["date"][table["status"] != "failed"].notna().all()
    for index, name in enumerate(["rmse_vol_points", *batch.stability.index] if stability else ()):
        axis = ("", "mmm d, yy") if is_dated else ("Day", "0")
        chart = charts.new_chart(book, name if index else "RMSE (vol points)", axis, ("", "General"), _PANEL)
        column = list(table.columns).index(name)
        series = {"values": ["Days", 4, column, 3 + len(table), column], **charts.dots(BLUE)}
        across = ["Days", 4, int(is_dated), 3 + len(table), int(is_dated)]
        chart.add_series(series | {"categories": across, "line": {"color": BLUE, "width": 1.25}})
        chart.set_legend({"none": True})
        offset = {
            "x_offset": index % _ACROSS * (_PANEL[0] + 8),
            "y_offset": index // _ACROSS * (_PANEL[1] + 8),
        }
        page.sheet.insert_chart(len(stability) + 5, 0, chart, offset)
    return book.finished()
