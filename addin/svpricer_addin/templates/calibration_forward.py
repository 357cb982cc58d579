"""The calibration workbook's table and chart of forward vols."""

from typing import Any

from svpricer_addin.macros.forward_vols import STEP_POINTS
from svpricer_addin.templates import charts
from svpricer_addin.templates.book import BLUE, DATE, ORANGE, PERCENT, Book, Field, Page

FORWARD_VOL_SHEET = "Forward vol"
_DAYS = "#,##0.0"


def _chart(page: Page, size: tuple[int, int]) -> Any:
    axes = ("Days from the quotes", "General"), ("Forward vol", "0.0%")
    chart = charts.new_chart(page.book, "Forward vol: an event shows as a peak", *axes, size)
    chart.x_axis |= {"log_base": 2}
    chart.y_axis |= {"crossing": "min"}
    chart.x_axis |= {"crossing": "min"}
    for name, days, vols, look in (
        ("Model", "S5", "T5", charts.line(ORANGE)),
        ("Market", "U5", "V5", charts.dots(BLUE, 5)),
    ):
        points = {
            "categories": page.reference(days, STEP_POINTS),
            "values": page.reference(vols, STEP_POINTS),
        }
        chart.add_series({"name": name, **points, **look})
    return chart


def add_forward_vol_sheet(book: Book, front: Page, front_cell: str) -> None:
    note = (
        "The vol at the money from each expiry to the next. Where the market's is blank, its total variance "
        "falls, which is a calendar arbitrage."
    )
    page = Page(book, FORWARD_VOL_SHEET, FORWARD_VOL_SHEET, note)
    fields = [Field("from day", 10, _DAYS), Field("to day", 10, _DAYS), Field("expiry", 12, DATE)]
    page.table(
        "A4", "sv_out_forward_vols", [*fields, Field("market", 10, PERCENT), Field("model", 10, PERCENT)]
    )
    page.put("S3", "The charts read these points.", "note")
    fields = [
        Field("day", 9, _DAYS),
        Field("model", 9, PERCENT),
        Field("day", 9, _DAYS),
        Field("market", 9, PERCENT),
    ]
    page.table("S4", "sv_out_forward_steps", fields)
    page.sheet.insert_chart("G5", _chart(page, (720, 400)))
    page.sheet.print_area(0, 0, max(len(book.values["sv_out_forward_vols"]) + 4, 26), 17)
    front.sheet.insert_chart(front_cell, _chart(page, (460, 292)))
