"""Web pages and Excel 2003 XML, which many sites hand out under the name .xls."""

import datetime
import email
import email.policy
import re
from collections.abc import Iterable, Iterator
from typing import Any

from svpricer.errors import InputError
from svpricer.market.reading.decoding.sheet import MOST_CELLS, MOST_ROWS, Sheet, limited, too_many_rows

_START = re.compile(
    r"\s*(?:<(?:\?xml|!doctype|!--|(?:html|head|body|meta|style|table|div|workbook)[\s>])|MIME-Version:)",
    re.I,
)
_SS = "{urn:schemas-microsoft-com:office:spreadsheet}"
_MOST_COLUMNS = 16_384
_LINES = ("caption", "h1", "h2", "h3", "h4", "h5", "h6", "p", "div")


def is_markup(text: str) -> bool:
    return _START.match(text, 0, 2000) is not None


def _count(text: str | None, default: int, most: int) -> int:
    return min(int(text), most) if text and text.isdecimal() and len(text) < 10 else default


def _text_of(element: Any) -> str:
    return " ".join("".join(element.itertext()).split())


def _html_rows(root: Any) -> Iterator[list[object]]:
    """All tables in turn, with the lines of text between them. A merged cell has its text at its top left."""
    covered: dict[int, int] = {}  # by column, the rows that a cell above still reaches over
    for element in root.iter("table", "tr", *_LINES):
        if element.tag == "table":
            covered = {}
        elif element.find(".//tr") is not None:
            continue  # it only frames a table
        elif element.tag == "tr":
            row: list[object] = []
            above, covered = covered, {at: left - 1 for at, left in covered.items() if left > 1}
            for cell in element.iterchildren("td", "th"):
                while len(row) in above:
                    row.append(None)
                width = max(_count(cell.get("colspan"), 1, 1000), 1)
                if (height := _count(cell.get("rowspan"), 1, MOST_ROWS)) > 1:
                    covered |= dict.fromkeys(range(len(row), len(row) + width), height - 1)
                if len(row) > _MOST_COLUMNS:
                    raise too_many_rows()
                # Excel keeps the unrounded number beside the one that it shows.
                exact = cell.get("x:num") or ""
                is_exact = re.fullmatch(r"-?\d+\.\d+(?:E-?\d+)?", exact) and "%" not in _text_of(cell)
                row += [float(exact) if is_exact else _text_of(cell), *[None] * (width - 1)]
            yield row
        elif not element.xpath("ancestor::tr[not(.//tr)]|.//p|.//div") and (line := _text_of(element)):
            yield [line]


def _xml_value(data: Any) -> object:
    text, kind = ("".join(data.itertext()), data.get(f"{_SS}Type")) if data is not None else (None, "")
    try:
        if text and kind == "DateTime":
            moment = datetime.datetime.fromisoformat(text)
            return moment.time() if moment.year < 1900 else moment
        return float(text) if text and kind == "Number" else text == "1" if kind == "Boolean" else text
    except ValueError:
        return text


def _xml_rows(rows: Iterable[Any]) -> Iterator[list[object]]:
    """An Index, which counts from 1, skips empty rows or cells."""
    count = 0
    for element in rows:
        number = max(_count(element.get(f"{_SS}Index"), 0, MOST_CELLS), count + 1)
        yield from ([] for _ in range(number - count - 1))
        row: list[object] = []
        for cell in element.iterchildren(f"{_SS}Cell"):
            row += [None] * (_count(cell.get(f"{_SS}Index"), 0, _MOST_COLUMNS) - 1 - len(row))
            row += [_xml_value(cell.find(f"{_SS}Data"))]
            row += [None] * _count(cell.get(f"{_SS}MergeAcross"), 0, max(_MOST_COLUMNS - len(row), 0))
        count = number
        yield row


def _pages_of_archive(text: str) -> str:
    """Excel's "single file web page" is a mail message with a page for each sheet."""
    parts = email.message_from_bytes(text.lstrip().encode(), policy=email.policy.default).walk()
    pages = (part.get_content() for part in parts if part.get_content_type() == "text/html")
    return "".join(re.sub(r"(?i)</(?:html|body)>", "", page) for page in pages)


def markup_sheets(text: str, name: str) -> list[Sheet]:
    from lxml import etree

    # Each cell costs far more as an element than as text, so they are counted first.
    if text.count("<") > MOST_CELLS // 2:
        raise too_many_rows()
    try:
        if _SS[1:-1] in text[:5000] and re.search(r"<(?:\w+:)?Worksheet\b", text):
            parser = etree.XMLParser(encoding="utf-8", resolve_entities=False, no_network=True)
            return [
                Sheet(sheet.get(f"{_SS}Name", ""), limited(_xml_rows(sheet.iter(f"{_SS}Row"))))
                for sheet in etree.fromstring(text.lstrip().encode(), parser).iter(f"{_SS}Worksheet")
                if not sheet.findtext(".//{*}Visible", "").endswith("Hidden")
            ]
        page = text if text.lstrip().startswith("<") else _pages_of_archive(text)
        page = re.sub(r"(?i)<br\b[^<>]*>", " ", page)
        root = etree.fromstring(page.encode(), etree.HTMLParser(encoding="utf-8", remove_comments=True))
    except (etree.LxmlError, LookupError) as error:
        raise InputError(f"{name} is damaged XML ({error}); export it again.") from None
    if root is None or root.find(".//tr") is None:
        raise InputError(f"{name} is a web page or XML with no table in it; save the table as .xlsx or CSV.")
    etree.strip_elements(root, "script", "style", with_tail=False)
    return [Sheet("", limited(_html_rows(root)))]
