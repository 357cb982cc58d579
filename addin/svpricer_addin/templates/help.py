"""The Help command's workbook: every function, argument and command."""

from collections import defaultdict

from svpricer_addin.cells import Rows
from svpricer_addin.commands import COMMANDS
from svpricer_addin.functions.registry import FUNCTIONS
from svpricer_addin.templates.book import RULE, Book, Page


def _listing(book: Book, name: str, note: str, rows: Rows, widths: tuple[int, ...]) -> None:
    page = Page(book, name, name, note, widths)
    page.put_rows("A4", rows[:1], [book.style("heading")])
    page.put_rows(
        "A5", rows[1:], [book.style("plain", text_wrap=True, valign="top", bottom=1, bottom_color=RULE)]
    )
    for index, row in enumerate(rows[1:], start=4):
        page.sheet.set_row(
            index, 18 + 15 * max(len(text) // width for text, width in zip(row, widths, strict=True))
        )


def build_help() -> bytes:
    book = Book("svpricer: help", {})
    functions = [[function.signature, function.help] for function in FUNCTIONS.values()]
    note = "Every numeric argument takes a cell or a range. If a cell shows an error, =SV_WHY(cell) says why."
    _listing(book, "Functions", note, [["formula", "what it gives"], *functions], (76, 80))
    users = defaultdict(list)
    for function in FUNCTIONS.values():
        for argument in function.arguments:
            users[argument.name, argument.help].append(function.name)
    arguments = [
        [*key, ", ".join(names[:4]) + f" and {len(names) - 4} more" * (len(names) > 4)]
        for key, names in sorted(users.items())
    ]
    note = (
        "Rates, yields and vols are decimals, and time is in years. SV_PARAMS(name) lists one model's "
        "parameters."
    )
    _listing(book, "Arguments", note, [["argument", "meaning", "in"], *arguments], (18, 90, 60))
    commands = [[command.label, command.help] for command in COMMANDS]
    note = "If nothing calculates, run 'svpricer doctor' in a terminal."
    _listing(book, "Commands", note, [["command", "what it does"], *commands], (18, 120))
    return book.finished()
