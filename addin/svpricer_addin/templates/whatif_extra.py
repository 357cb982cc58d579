"""A sheet with a further ladder or further scenarios, to add to a what-if workbook."""

from collections.abc import Mapping

from xlsxwriter.utility import xl_col_to_name, xl_range

from svpricer_addin.cells import Rows
from svpricer_addin.templates.book import Book, Page
from svpricer_addin.templates.whatif import SHIFT
from svpricer_addin.templates.whatif_desk import BOOK, MONEY, MORE


def _ladder(page: Page, row: int, more: str) -> int:
    """Returns the first free row."""
    values, style = page.book.values, page.book.style
    down, (across,) = values["sv_in_down"], values["sv_in_across"]
    page.section(f"A{row}", "P&L by full revaluation", width=1 + len(across))
    page.put_rows(f"A{row + 1}", [["Down"], ["Across"]], [None])
    page.put_rows(f"B{row + 1}", [*values["sv_in_down_name"], *values["sv_in_across_name"]], [style("input")])
    page.put_rows(f"B{row + 4}", [across], [style("input", SHIFT)])
    page.put_rows(f"A{row + 5}", down, [style("input", SHIFT)])
    sizes = xl_range(row + 4, 0, row + 3 + len(down), 0), xl_range(row + 3, 1, row + 3, len(across))
    arguments = f'{BOOK},B{row + 1},{sizes[0]},B{row + 2},{sizes[1]},"no",sv_in_valuation_date,{more}'
    page.call(f"B{row + 5}", "SV_LADDER", arguments, [style("plain", MONEY)])
    return row + len(down) + 6


def _scenarios(page: Page, row: int, more: str) -> None:
    rows, style = page.book.values["sv_in_scenarios"], page.book.style
    heading, width = style("heading", align="right"), len(rows[0])
    page.section(f"A{row}", "P&L by scenario", width=width)
    page.put_rows(f"A{row + 1}", rows[:1], [style("heading"), heading])
    page.put_rows(f"A{row + 2}", rows[1:], [style("input")])
    arguments = f"{BOOK},{xl_range(row, 0, row + len(rows) - 1, width - 1)},sv_in_valuation_date,{more}"
    cell = f"{xl_col_to_name(width + 1)}{row + 1}"
    page.call(cell, "SV_SCENARIOS", arguments, [style("plain", MONEY)], heading)


def build_extra(
    title: str, values: Mapping[str, Rows], has_ladder: bool, has_scenarios: bool, has_market: bool
) -> bytes:
    """`has_market` says whether the workbook has the sheet Market, which older ones lack."""
    book = Book("svpricer: what-if", values)
    page = Page(
        book, title, title, "The book, the model and the market are those of the other sheets.", (18,)
    )
    page.sheet.set_column(1, 400, 11)
    row = _ladder(page, 4, MORE * has_market) if has_ladder else 4
    if has_scenarios:
        _scenarios(page, row, MORE * has_market)
    return book.finished()
