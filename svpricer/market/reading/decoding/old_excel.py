"""The visible sheets of an .xls file by xlrd, which keeps error cells apart from blanks."""

import datetime
import io
import re
from typing import Any

from svpricer.market.reading.decoding.sheet import Sheet, limited

_LAST_SERIAL = 2_900_000  # short of the year 10000


def _moment(book: Any, cell: Any) -> object:
    import xlrd

    spelling = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
    if not 0.0 <= cell.value < _LAST_SERIAL:
        return cell.value
    if re.search(r"(?i)\[(?:h+|m+|s+)\]", spelling):
        return datetime.timedelta(days=cell.value)
    moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
    return moment.time() if cell.value < 1.0 else moment


def _value(book: Any, cell: Any) -> object:
    """As openpyxl gives it, so that a table reads alike in every format."""
    import xlrd

    match cell.ctype:
        case xlrd.XL_CELL_NUMBER:
            return int(cell.value) if cell.value % 1.0 == 0.0 and abs(cell.value) < 1e15 else cell.value
        case xlrd.XL_CELL_DATE:
            return _moment(book, cell)
        case xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        case xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#N/A")
    return cell.value or None


def xls_sheets(data: bytes) -> list[Sheet]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, logfile=io.StringIO(), formatting_info=True, ragged_rows=True
    )
    return [
        Sheet(sheet.name, limited([_value(book, cell) for cell in row] for row in sheet.get_rows()))
        for sheet in book.sheets()
        if not sheet.visibility
    ]
