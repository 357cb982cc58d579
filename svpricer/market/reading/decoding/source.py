"""Files, DataFrames and ranges as plain rows of cells."""

import os
from pathlib import Path
from typing import Any

import pandas as pd
from pandas.api.types import is_scalar

from svpricer.errors import InputError, shown
from svpricer.market.reading.decoding.characters import decoded
from svpricer.market.reading.decoding.delimited import text_sheet
from svpricer.market.reading.decoding.markup import is_markup, markup_sheets
from svpricer.market.reading.decoding.sheet import (
    MOST_BYTES,
    MOST_CELLS,
    MOST_ROWS,
    MOST_UNPACKED_BYTES,
    Sheet,
    limited,
    too_many_rows,
)
from svpricer.market.reading.decoding.workbooks import is_workbook, is_zip, workbook_sheets

__all__ = [
    "MOST_BYTES",
    "MOST_CELLS",
    "MOST_ROWS",
    "MOST_UNPACKED_BYTES",
    "SUFFIXES",
    "Sheet",
    "file_bytes",
    "is_zip",
    "load_sheets",
]

SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
"""By which tables are picked out of a folder. A file is read by its contents, whatever its name."""


def file_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', None) or error}.") from None
    if len(data) > MOST_BYTES:
        raise InputError(f"{path.name} is past the limit of {MOST_BYTES // 10**6} MB.")
    return data


def _frame_rows(frame: pd.DataFrame) -> Sheet:
    if len(frame) > MOST_ROWS or frame.size > MOST_CELLS:
        raise too_many_rows()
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
        return [source._replace(rows=limited(source.rows))]
    if isinstance(source, pd.DataFrame):
        return [_frame_rows(source)]
    if isinstance(source, list | tuple) and all(isinstance(row, list | tuple) for row in source):
        return [Sheet("", limited(source))]
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"The table is {shown(source)}, but must be a path, a DataFrame or a list of rows.")
    path = Path(source).expanduser()
    data = file_bytes(path)
    if is_workbook(data):
        return workbook_sheets(data, path.name)
    text, encoding = decoded(data, path.name)
    sheets = markup_sheets(text, path.name) if is_markup(text) else [text_sheet(text, path.name)]
    return [sheet._replace(encoding=encoding) for sheet in sheets]
