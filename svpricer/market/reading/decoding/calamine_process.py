"""A script that reads a workbook from its input with calamine, and pickles the sheets to its output.

Calamine fills in the whole rectangle around a sheet's cells, and ends the process if it cannot have the
memory, as with one far cell or a damaged file. So it runs apart, with a limit. This imports nothing of
svpricer, which keeps its start short.
"""

import contextlib
import datetime
import io
import pickle
import sys
from typing import Any

_MOST_MEMORY = 1_500_000_000  # a full .xls sheet takes a third of it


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
        workbook = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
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
    except BaseException:  # a panic in Rust is no Exception
        return "damaged"


if __name__ == "__main__":
    with contextlib.suppress(Exception):  # not every system allows a limit
        _job = _limit_memory()
    pickle.dump(_sheets(sys.stdin.buffer.read(), int(sys.argv[1])), sys.stdout.buffer)
