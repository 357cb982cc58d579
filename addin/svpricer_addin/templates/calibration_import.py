"""The part of the Import sheet that shows what was understood of the last file."""

from svpricer_addin.macros.understood import COLUMNS, FACT_ROWS, FACTS, FIRST_ROWS, ROLE_CHOICES, SHOWN_LINES
from svpricer_addin.templates.book import INPUT_INK, INPUT_PAPER, Page

_MOST_COLUMNS = 200


def _columns(page: Page) -> None:
    book, sheet = page.book, page.sheet
    left = book.style("plain", align="left")
    for letter, width in zip("EFGHIJ", (2, 8, 22, 12, 13, 44), strict=True):
        sheet.set_column(f"{letter}:{letter}", width, left)
    page.put("F5", "To correct a role, choose one under 'Read it as' and import again.", "note")
    page.section("F7", "Column", "Heading", "Read as", "Read it as", "First cells", width=5)
    page.output("F8", COLUMNS, 5, [left])
    corrections = f"I8:I{7 + _MOST_COLUMNS}"
    sheet.data_validation(
        corrections, {"validate": "list", "source": book.list_source(ROLE_CHOICES), "error_type": "warning"}
    )
    marked = book.workbook.add_format({"font_color": INPUT_INK, "bg_color": INPUT_PAPER})
    sheet.conditional_format(corrections, {"type": "formula", "criteria": '=$F8<>""', "format": marked})


def add_understood(page: Page, row: int) -> None:
    """The columns stand beside the settings, and the rest under them from this row on."""
    _columns(page)
    page.section(f"A{row}", "What was settled", "Value", "Setting to change it", "From", width=4)
    page.output(f"A{row + 1}", FACTS, 4, [page.book.style("plain", align="left")])
    row += FACT_ROWS + 1
    page.section(f"A{row}", "The first quotes as read, with the expiry in years", width=4)
    page.output(f"A{row + 1}", FIRST_ROWS, 1, [page.book.style("plain", font_name="Courier New")])
    row += SHOWN_LINES + 2
    page.section(f"A{row}", "Notes on the last import", width=4)
    page.output(f"A{row + 1}", "sv_out_file_notes", 1)
    page.colour_by_verdict(f"A{row + 1}:D{row + 20}", f"A{row + 1}")
