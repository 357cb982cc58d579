"""The charts of the calibration workbook, and the sheet of data behind them."""

from typing import Any

from xlsxwriter.utility import xl_rowcol_to_cell

from svpricer_addin.macros.fit_tables import OVERVIEW_POINTS, RESIDUAL_COLUMNS, SMILE_POINTS, SMILE_SERIES
from svpricer_addin.templates import charts
from svpricer_addin.templates.book import BLUE, PERCENT, Book, Page

_MONEYNESS, _VOL = ("Strike / forward - 1", "0%"), ("Implied vol", "0%")
_FIRST_ROW, _PICKED_COLUMN, _SMILES_COLUMN = 11, 3, 10  # of the data sheet, from 0
_ACROSS, _PANEL = 4, (345, 280)


def _add_smile(chart: Any, data: Page, column: int) -> None:
    def points(offset: int) -> str:
        return data.reference(xl_rowcol_to_cell(_FIRST_ROW, column + offset), SMILE_POINTS)

    for name in ("Bid", "Ask", "Market", "Model"):
        series = {"name": "Bid and ask" if name == "Bid" else name, "categories": points(0)}
        chart.add_series(series | {"values": points(SMILE_SERIES.index(name))} | charts.SMILE_LOOKS[name])
    chart.legend["delete_series"] = [1]


def _picked_smile(data: Page, pick: int) -> None:
    """Formulas that follow the expiry chosen on the first sheet. Spare points repeat one, to avoid #N/A."""
    values = data.book.values
    residuals, expiries = values["sv_out_residuals"], values["sv_out_expiries"]
    first, count = 1 + int(sum(row[3] for row in expiries[: pick - 1])), int(expiries[pick - 1][3])
    data.put_rows("A5", [["Expiry shown"], ["Its first row"], ["Its quotes"], ["Title"]], [None])
    data.formula("B5", "=MAX(1,MIN(INT(N(sv_in_shown_expiry)),ROWS(sv_out_expiries)))", pick)
    data.formula("B6", '=1+SUMIF(INDEX(sv_out_expiries,0,1),"<"&B5,INDEX(sv_out_expiries,0,4))', first)
    data.formula("B7", "=INDEX(sv_out_expiries,B5,4)", count)
    data.formula(
        "B8",
        '="Market and model at "&INDEX(sv_out_expiries,B5,2)',
        f"Market and model at {expiries[pick - 1][1]}",
    )
    percent = data.book.style("plain", PERCENT)
    for point in range(SMILE_POINTS):
        cells = [xl_rowcol_to_cell(_FIRST_ROW + point, _PICKED_COLUMN + j) for j in range(6)]
        at = first + int(point * (count - 1) / (SMILE_POINTS - 1) + 0.5)
        quote = dict(zip(RESIDUAL_COLUMNS, residuals[at - 1], strict=True))
        text = {
            name: f"INDEX(sv_out_residuals,{cells[5]},{j})"
            for j, name in enumerate(RESIDUAL_COLUMNS, start=1)
        }
        data.formula(cells[5], f"=$B$6+INT({point}*($B$7-1)/{SMILE_POINTS - 1}+0.5)", at)
        data.formula(
            cells[0],
            f"={text['strike']}/{text['forward']}-1",
            quote["strike"] / quote["forward"] - 1,
            percent,
        )
        data.formula(cells[1], f"={text['market_vol']}", quote["market_vol"], percent)
        for cell, name, spare in zip(
            cells[2:5],
            ("model_vol", "bid_vol", "ask_vol"),
            ("market_vol", "model_vol", "model_vol"),
            strict=True,
        ):
            # A missing bid or ask hides behind the model's line.
            stand_in = cells[1] if name == "model_vol" else cells[2]
            cached = quote[name] or quote[spare] or quote["market_vol"]
            data.formula(cell, f"=IF(N({text[name]})>0,{text[name]},{stand_in})", cached, percent)


def add_charts(book: Book, front: Page, smiles: Page, front_cells: tuple[str, str]) -> None:
    data = Page(book, "Chart data", "Chart data", "Calibrate fills this sheet, and the charts read it.")
    count = int(book.values["sv_in_smile_charts"][0][0])
    data.sheet.set_column(0, _SMILES_COLUMN + count * len(SMILE_SERIES), 13, book.style("plain", PERCENT))
    data.sheet.set_column(0, 1, 16, book.style("plain", "General"))
    data.sheet.set_column(_PICKED_COLUMN + 5, _PICKED_COLUMN + 5, 9)
    data.put("A4", "Smile charts")
    data.output("B4", "sv_in_smile_charts", 1)
    names = SMILE_SERIES
    heading = [book.style("heading", align="right")]
    data.put_rows(
        "A10", [["moneyness", "error (vol points)", None, *names, "row", None, *names * count]], heading
    )
    data.output("A12", "sv_out_overview", 2)
    data.output(xl_rowcol_to_cell(_FIRST_ROW - 1, _SMILES_COLUMN), "sv_out_smiles", count * len(SMILE_SERIES))
    expiries = len(book.values["sv_out_expiries"])
    _picked_smile(data, max(1, min(int(book.values["sv_in_shown_expiry"][0][0]), expiries)))

    picked = charts.new_chart(book, data.reference("B8"), _MONEYNESS, _VOL, (420, 372))
    _add_smile(picked, data, _PICKED_COLUMN)
    front.sheet.insert_chart(front_cells[0], picked)
    errors = charts.new_chart(
        book, "Residuals, all expiries", _MONEYNESS, ("Model - market (vol points)", "0.0"), (460, 292)
    )
    points = {
        key: data.reference(cell, OVERVIEW_POINTS) for key, cell in (("categories", "A12"), ("values", "B12"))
    }
    errors.add_series({"name": "Residual", **points, **charts.dots(BLUE, 3)})
    errors.set_legend({"none": True})
    front.sheet.insert_chart(front_cells[1], errors)

    for index in range(count):
        column = _SMILES_COLUMN + index * len(SMILE_SERIES)
        panel = charts.new_chart(
            book, data.reference(xl_rowcol_to_cell(_FIRST_ROW - 1, column)), _MONEYNESS, _VOL, _PANEL
        )
        _add_smile(panel, data, column)
        offset = {
            "x_offset": index % _ACROSS * (_PANEL[0] + 8),
            "y_offset": index // _ACROSS * (_PANEL[1] + 8),
        }
        smiles.sheet.insert_chart("A4", panel, offset)
