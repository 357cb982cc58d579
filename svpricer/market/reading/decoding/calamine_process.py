"""A script that reads a workbook from its input with calamine, and pickles the sheets to its output.

Calamine fills in the whole rectangle around a sheet's cells, and ends the process if it cannot have the
memory, as with one far cell or a damaged file. So it runs apart, with a limit. This imports nothing of
svpricer, which keeps its start short.
"""

import contextlib
import datetime
import io
import pickle
import re
import sys
import zipfile
from typing import Any

_MOST_MEMORY = 1_500_000_000  # bytes, of which calamine takes 32 or more for each cell
_ODS_ERROR = re.compile(rb'office:string-value="" calcext:value-type="error"')
# Record types of an .xlsb sheet, from Microsoft's [MS-XLSB]: BrtCellError, BrtFmlaError and BrtCellSt.
_XLSB_ERRORS, _XLSB_TEXT = (3, 11), 6
_ERROR = "#ERROR!"


def _limit_memory() -> Any:
    """On Windows the limit is that of the job which is returned."""
    if sys.platform == "win32":
        import win32api
        import win32job

        job, kind = win32job.CreateJobObject(None, ""), win32job.JobObjectExtendedLimitInformation
        limits = win32job.QueryInformationJobObject(job, kind)
        limits["BasicLimitInformation"]["LimitFlags"] |= win32job.JOB_OBJECT_LIMIT_PROCESS_MEMORY
        limits["ProcessMemoryLimit"] = _MOST_MEMORY
        win32job.SetInformationJobObject(job, kind, limits)
        win32job.AssignProcessToJobObject(job, win32api.GetCurrentProcess())
        return job
    else:
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (_MOST_MEMORY, _MOST_MEMORY))
        return None


def _xlsb_with_errors_as_text(part: bytes) -> bytes:
    """A record is its type, its size and its data. The first two take seven bits from each byte."""

    def number(at: int) -> tuple[int, int]:
        value = shift = 0
        while part[at] > 127:
            value, shift, at = value | (part[at] & 127) << shift, shift + 7, at + 1
        return value | part[at] << shift, at + 1

    pieces, copied, start = [], 0, 0
    while start < len(part):
        kind, at = number(start)
        size, at = number(at)
        if kind in _XLSB_ERRORS:  # its first eight bytes are the column and the style
            data = part[at : at + 8] + len(_ERROR).to_bytes(4, "little") + _ERROR.encode("utf-16-le")
            pieces += [part[copied:start], bytes([_XLSB_TEXT, len(data)]), data]
            copied = at + size
        start = at + size
    return b"".join([*pieces, part[copied:]])


def _with_errors_as_text(data: bytes) -> bytes:
    """Calamine gives an error cell as a blank, which in a book would stand for a term's default."""
    if not data.startswith(b"PK"):
        return data
    with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(copy := io.BytesIO(), "w") as mended:
        for name in archive.namelist():
            part = archive.read(name)
            if name == "content.xml":
                part = _ODS_ERROR.sub(f'office:string-value="{_ERROR}"'.encode(), part)
            elif re.fullmatch(r"xl/worksheets/sheet\d+\.bin", name):
                part = _xlsb_with_errors_as_text(part)
            mended.writestr(name, part)
    return copy.getvalue()


def _cell(value: object) -> object:
    """As openpyxl gives it, so that a table reads alike in every format."""
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 1e15 else value
    if type(value) is datetime.date:
        return datetime.datetime(value.year, value.month, value.day)
    return None if value == "" else value


def _rows(sheet: Any, most_cells: int) -> list[list[object]]:
    """From A1, without the blanks at the end of each row."""
    rows: list[list[object]] = []
    for row in sheet.iter_rows() if sheet.end else ():
        if row.count("") == len(row):
            rows.append([])
            continue
        margin = [None] * (sheet.end[1] + 1 - len(row))
        while row[-1] == "":
            row.pop()
        rows.append([*margin, *map(_cell, row)])
        if (most_cells := most_cells - len(rows[-1])) < 0:
            raise MemoryError
    return rows


def _sheets(data: bytes, most_cells: int) -> list[tuple[str, list[list[object]]]] | str:
    """The visible sheets, or a word for what is wrong."""
    import python_calamine as calamine

    try:
        workbook = calamine.CalamineWorkbook.from_filelike(io.BytesIO(_with_errors_as_text(data)))
        return [
            (each.name, _rows(workbook.get_sheet_by_name(each.name), most_cells))
            for each in workbook.sheets_metadata
            if each.visible == calamine.SheetVisibleEnum.Visible
            and each.typ == calamine.SheetTypeEnum.WorkSheet
        ]
    except calamine.PasswordError:
        return "password"
    except MemoryError:
        return "large"
    except BaseException as error:  # a panic in Rust is no Exception
        return "sparse" if "limit exceeded" in str(error) else "damaged"


if __name__ == "__main__":
    with contextlib.suppress(Exception):  # not every system allows a limit
        _job = _limit_memory()
    pickle.dump(_sheets(sys.stdin.buffer.read(), int(sys.argv[1])), sys.stdout.buffer)
