"""Text cut into cells at its separator."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice

from svpricer.errors import InputError
from svpricer.market.reading.cells.vocabulary import meanings
from svpricer.market.reading.cells.words import letters_of
from svpricer.market.reading.decoding.sheet import MOST_CELLS, MOST_ROWS, Sheet, limited, too_many_rows

_SEPARATORS = "\t;|,\uff0c"
_FIGURES = re.compile(r"[-+$\d.,/:% ]+")


def _evidence(rows: list[list[str]]) -> tuple[int, int]:
    """The most headings that any row is cut into, and the cells that come out as plain figures."""
    known = meanings("quotes").keys() | meanings("history").keys() | meanings("book").keys()
    wordy = [row for row in rows[:100] if len(row) > 1 and not any(map(_FIGURES.fullmatch, row))]
    headings = max((sum(letters_of(cell) in known for cell in row) for row in wordy), default=0)
    figures = sum(_FIGURES.fullmatch(cell) is not None for row in rows[-20:] for cell in row)
    return headings, figures


def _separator(lines: list[str]) -> str | None:
    """The separator that cuts most lines alike; None for columns set apart by spaces."""
    if all(re.fullmatch(r'"[^"]*"\s*', line) for line in lines):
        return ","
    text, cut, scores = "".join(lines), {}, {}
    for separator in filter(text.__contains__, _SEPARATORS):
        cut[separator] = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
        widths = Counter(map(len, cut[separator]))
        alike = max((count for width, count in widths.items() if width > 1), default=0)
        # Rows may be of uneven length, but then a comma may be a decimal mark.
        filled = widths.total() - widths[1]
        if separator != "," and filled >= 0.7 * len(lines):
            alike = len(lines)
        if alike >= 0.3 * len(lines):
            scores[separator] = alike
    if len(scores) < 2:
        return next(iter(scores), None)

    def merit(separator: str) -> tuple[int, int, int]:
        """Symbols such as XYZ|20240419|180.00C cut lines as evenly as a separator does."""
        headings, figures = _evidence(cut[separator])
        return headings if headings > 1 else 0, figures if "|" in scores else 0, scores[separator]

    return max(scores, key=merit)


def _refuse_swallowed_rows(rows: list[Sequence[object]], separator: str, name: str) -> None:
    """A stray quotation mark makes one cell of every line up to the next."""
    ((width, _),) = Counter(len(row) for row in rows if row).most_common(1)
    for number, row in enumerate(rows, 1):
        lines = (line for cell in row for line in str(cell).split("\n")[1:])
        if any(line.count(separator) >= max(width - 1, 1) and re.search(r"\d", line) for line in lines):
            raise InputError(f"Row {number} of {name} has an unclosed quote, which hides the rows after it.")


def _rows(lines: list[str], text: str, separator: str, name: str) -> list[Sequence[object]]:
    """Lines after the last quotation mark or padded cell are simply split, which takes half the time."""
    last = max(text.rfind(each) for each in ('"', f"{separator} ", "\n "))
    plain = text.count("\n", 0, last + 1) + 1
    is_small = len(lines) <= MOST_ROWS and len(text) < MOST_CELLS
    reader = csv.reader(
        (f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=separator != " "
    )
    rows: list[Sequence[object]] = [] if is_small else limited(reader)
    while reader.line_num < min(plain, len(lines)):
        rows.append(next(reader))
    has_long_cells = reader.line_num > len(rows)
    rows += [line.split(separator) if line else [] for line in lines[reader.line_num :]]
    if has_long_cells:
        _refuse_swallowed_rows(rows, separator, name)
    return rows


def text_sheet(text: str, name: str) -> Sheet:
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if len(lines := text.split("\n", 4 * MOST_ROWS)) > 4 * MOST_ROWS:
        raise too_many_rows()
    lines = lines if lines[-1] else lines[:-1]
    sample = [f"{line}\n" for line in islice(filter(str.strip, lines), 300)]
    if not sample:
        raise InputError(f"{name} is empty.")
    declared = re.fullmatch(r'"?sep=(.)"?\n', sample[0])
    try:
        if separator := declared[1] if declared else _separator(sample):
            return Sheet("", _rows(lines, text, separator, name), separator=separator)
    except csv.Error as error:
        raise InputError(f"{name} is not a readable table ({error}); look for an unclosed quote.") from None
    words = limited(line.split() for line in lines)
    widths = Counter(len(row) for row in words if row)
    ((width, count),) = widths.most_common(1)
    if count == widths.total() or not all(
        "  " in line.strip() for line in sample if len(line.split()) == width
    ):
        return Sheet("", words, separator=" ")
    # Some cells hold spaces.
    return Sheet("", limited(re.split(r"\s{2,}", line.strip()) for line in lines), separator=" ")
