"""Files, DataFrames and ranges as plain rows of cells."""

import codecs
import csv
import io
import os
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from pandas.api.types import is_scalar

from svpricer.errors import InputError, shown

MOST_BYTES = 50_000_000
MOST_UNPACKED_BYTES = 200_000_000
MOST_ROWS = 300_000
MOST_CELLS = 10_000_000
_SEPARATORS = "\t;|,"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file; save it as a plain .xlsx or as CSV",
    b"\x1f\x8b": "compressed; unpack it first",
    b"%PDF": "a PDF; the table must be in CSV, text or .xlsx",
}


class Sheet(NamedTuple):
    name: str
    rows: list[Sequence[object]]
    first_row: int = 1
    """The number by which the user knows rows[0]."""
    separator: str = ""
    """Of a text file."""


def _limited(rows: Iterable[Sequence[object]]) -> list[Sequence[object]]:
    kept: list[Sequence[object]] = []
    cells = filled = 0
    for row in rows:
        kept.append(row)
        cells += len(row)
        filled += any(cell is not None and cell != "" for cell in row)
        if filled > MOST_ROWS or cells > MOST_CELLS or len(kept) > 4 * MOST_ROWS:
            raise _too_many_rows()
    return kept


def _too_many_rows() -> InputError:
    return InputError(
        f"The table is past the limit of {MOST_ROWS:,} rows and {MOST_CELLS:,} cells; "
        "keep only what is needed, of one underlying."
    )


def file_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', None) or error}.") from None
    if len(data) > MOST_BYTES:
        raise InputError(f"{path.name} is past the limit of {MOST_BYTES // 10**6} MB.")
    return data


def is_zip(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


@contextmanager
def opened_workbook(data: bytes, name: str, *, formulas: bool = False) -> Iterator[Any]:
    """An openpyxl workbook, read as a stream; cells hold cached values unless `formulas` is set."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            # zipfile never yields more than the declared size, so this bounds a zip bomb too.
            if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED_BYTES:
                raise InputError(f"{name} unpacks past the limit of {MOST_UNPACKED_BYTES // 10**6} MB.")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            yield openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=not formulas, keep_links=False
            )
    except InputError:
        raise
    except Exception as error:  # a damaged file can fail anywhere in the zip, XML or cell readers
        raise InputError(
            f"{name} is not a readable .xlsx workbook; save it as .xlsx or CSV again."
        ) from error


def worksheet_rows(worksheet: Any) -> list[Sequence[object]]:
    worksheet.reset_dimensions()  # some programs declare a wrong size
    return _limited(worksheet.iter_rows(values_only=True))


def _decoded(data: bytes, name: str) -> str:
    for start, description in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise InputError(f"{name} is {description}.")
    encoding = next((encoding for mark, encoding in _MARKS.items() if data.startswith(mark)), "utf-8-sig")
    head = data[:2000]
    if encoding == "utf-8-sig" and head.count(0) > len(head) // 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        # Digits and separators are the same in every legacy code page.
        text = data.decode("cp1252", errors="replace")
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{name} is not text; the table must be in CSV, text or .xlsx.")
    return text


def _separator(lines: list[str]) -> str | None:
    """The separator that cuts most lines alike; None for columns set apart by spaces."""
    scores = {}
    for separator in _SEPARATORS:
        widths = Counter(len(row) for row in csv.reader(lines, delimiter=separator, skipinitialspace=True))
        alike = max((count for width, count in widths.items() if width > 1), default=0)
        if separator != "," and sum(widths.values()) - widths[1] >= 0.7 * len(lines):
            alike = len(lines)  # rows of uneven length; a comma here is a decimal mark
        scores[separator] = alike
    if all(re.fullmatch(r'"[^"]*"\s*', line) for line in lines):
        return ","
    best = max(scores, key=lambda separator: scores[separator])
    return best if scores[best] >= 0.3 * len(lines) else None


def _refuse_swallowed_rows(rows: list[Sequence[object]], separator: str, name: str) -> None:
    """A stray quotation mark makes one cell of every line up to the next."""
    ((width, _),) = Counter(len(row) for row in rows if row).most_common(1)
    for number, row in enumerate(rows, 1):
        lines = (line for cell in row for line in str(cell).split("\n")[1:])
        if any(line.count(separator) >= max(width - 1, 1) and re.search(r"\d", line) for line in lines):
            raise InputError(f"Row {number} of {name} has an unclosed quote, which hides the rows after it.")


def _text_sheet(text: str, name: str) -> Sheet:
    if max(text.count("\n"), text.count("\r")) > 4 * MOST_ROWS:
        raise _too_many_rows()
    stream = io.StringIO(re.sub(r"\r*\n|\r", "\n", text))
    sample = list(islice(filter(str.strip, stream), 300))
    if not sample:
        raise InputError(f"{name} is empty.")
    stream.seek(0)
    declared = re.fullmatch(r'"?sep=(.)"?\n', sample[0])
    try:
        if separator := declared[1] if declared else _separator(sample):
            reader = csv.reader(stream, delimiter=separator, skipinitialspace=separator != " ")
            rows = _limited(reader)
            if reader.line_num > len(rows):
                _refuse_swallowed_rows(rows, separator, name)
            return Sheet("", rows, separator=separator)
    except csv.Error as error:
        raise InputError(f"{name} is not a readable table ({error}); look for an unclosed quote.") from None
    lines = stream.getvalue().split("\n")
    words = _limited(line.split() for line in lines)
    widths = Counter(len(row) for row in words if row)
    ((width, count),) = widths.most_common(1)
    if count == widths.total() or not all(
        "  " in line.strip() for line in sample if len(line.split()) == width
    ):
        return Sheet("", words, separator=" ")
    # Some cells hold spaces.
    return Sheet("", _limited(re.split(r"\s{2,}", line.strip()) for line in lines), separator=" ")


def _frame_rows(frame: pd.DataFrame) -> Sheet:
    if len(frame) > MOST_ROWS or frame.size > MOST_CELLS:
        raise _too_many_rows()
    names: list[Any] = [
        " ".join(map(str, name)) if isinstance(name, tuple) else name for name in frame.columns
    ]
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    rows = [[cell if is_scalar(cell) else str(cell) for cell in row] for row in cells]
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        labels = frame.index.to_frame().astype(object).to_numpy().tolist()
        rows = [[*label, *row] for label, row in zip(labels, rows, strict=True)]
        names = [*frame.index.names, *names]
    return Sheet("", [names, *rows], first_row=-1)  # rows are counted as iloc counts them


def load_sheets(source: object) -> list[Sheet]:
    if isinstance(source, Sheet):
        return [source._replace(rows=_limited(source.rows))]
    if isinstance(source, pd.DataFrame):
        return [_frame_rows(source)]
    if isinstance(source, list | tuple) and all(isinstance(row, list | tuple) for row in source):
        return [Sheet("", _limited(source))]
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"The table is {shown(source)}, but must be a path, a DataFrame or a list of rows.")
    path = Path(source).expanduser()
    data = file_bytes(path)
    if not is_zip(data):
        return [_text_sheet(_decoded(data, path.name), path.name)]
    with opened_workbook(data, path.name) as workbook:
        visible = [sheet for sheet in workbook.worksheets if sheet.sheet_state == "visible"]
        return [Sheet(sheet.title, worksheet_rows(sheet)) for sheet in visible]
