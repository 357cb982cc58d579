"""Workbooks other than .xlsx, and what web sites call .xls."""

import datetime
import struct
import sys
import zipfile

import pytest

import svpricer as sv
from svpricer.market.reading.decoding.source import load_sheets
from tests.support.awkward import EXPIRIES, FILES, MARKET, as_text, check, long_rows, straddles

HEADER = ["Expiry", "Strike", "Type", "Bid", "Ask"]
# Written by LibreOffice. They count dates from 1904, and have a hidden sheet of other quotes, a table that
# starts in B3, a duration, a time of day and a last row of error cells.
KINDS = FILES / "cells_of_every_kind"
_RELATIONS = (
    '<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships"><Relationship '
    'Id="rId1" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/{}" Target="{}"/>'
    "</Relationships>"
)


def _zipped(path, parts):
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return path


def _xlsb(path, rows):
    """The least that [MS-XLSB] asks for, since no library writes the format. `rows` are by index."""

    def record(kind, data=b""):
        return bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7]) + bytes([len(data)]) + data

    def text(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    def cell(column, value):
        place = struct.pack("<II", column, 0)
        if isinstance(value, str):
            return record(3, place + b"\x2a") if value == "#N/A" else record(6, place + text(value))
        return record(5, place + struct.pack("<d", value))

    cells = b"".join(
        record(0, struct.pack("<I", at) + bytes(13))
        + b"".join(cell(n, v) for n, v in enumerate(row) if v is not None)
        for at, row in rows.items()
    )
    sheet = record(129) + record(148, bytes(16)) + record(145) + cells + record(146) + record(130)
    bundle = record(156, struct.pack("<II", 0, 1) + text("rId1") + text("Quotes"))
    parts = {
        "[Content_Types].xml": "<Types/>",
        "_rels/.rels": _RELATIONS.format("officeDocument", "xl/workbook.bin"),
        "xl/workbook.bin": record(131) + record(143) + bundle + record(144) + record(157) + record(132),
        "xl/_rels/workbook.bin.rels": _RELATIONS.format("worksheet", "worksheets/sheet1.bin"),
        "xl/worksheets/sheet1.bin": sheet,
    }
    return _zipped(path, parts)


def test_old_format():
    check(sv.read_quotes(FILES / "old_format.xls", **MARKET), 54)


@pytest.mark.parametrize("suffix", [".xls", ".ods"])
def test_cells_of_every_kind(suffix):
    (sheet,) = load_sheets(KINDS.with_suffix(suffix))
    assert sheet.rows[3][:3] == [None, datetime.datetime(2024, 4, 19), 185]
    assert sheet.rows[3][7] == datetime.time(9, 30)
    assert [cell[0] for cell in sheet.rows[45][4:6]] == ["#", "#"]
    quotes = sv.read_quotes(sheet, **MARKET)
    check(quotes)
    assert quotes.left_out[["row", "reason"]].to_numpy().tolist() == [[46, "with no bid"]]


def test_xlsb(tmp_path):
    rows = [
        HEADER,
        *long_rows(lambda day: (day - datetime.date(1899, 12, 30)).days),
        [45401, 220, "call", "#N/A", 1],
    ]
    (sheet,) = load_sheets(_xlsb(tmp_path / "quotes.xlsb", dict(enumerate(rows))))
    check(sv.read_quotes(sheet, **MARKET))
    assert sheet.rows[-1][3:] == ["#ERROR!", 1]


@pytest.mark.skipif(sys.platform == "darwin", reason="macOS does not limit a process's memory")
def test_a_far_cell_is_refused_and_takes_nothing_down(tmp_path):
    path = _xlsb(tmp_path / "far.xlsb", {0: HEADER, 1_048_575: [*[None] * 16_383, 1]})
    with pytest.raises(sv.InputError, match="a cell far outside its table"):
        sv.read_quotes(path)


def test_damaged_protected_and_packed_files(tmp_path):
    old = (FILES / "old_format.xls").read_bytes()
    (tmp_path / "cut.xls").write_bytes(old[:3000])
    # The record after the first becomes FILEPASS, which is how a protected workbook starts.
    second = old.index(b"\x09\x08\x10\x00") + 20
    (tmp_path / "locked.xls").write_bytes(old[:second] + b"\x2f\x00\x02\x00\x01\x00" + old[second + 6 :])
    _zipped(tmp_path / "packed.zip", {"quotes.csv": "expiry,strike,vol"})
    _zipped(tmp_path / "cut.ods", {"content.xml": "<office:document"})
    causes = {
        "cut.xls": "not a readable|damaged",
        "cut.ods": "not a readable",
        "locked.xls": "password",
        "packed.zip": "unpack it",
    }
    for name, cause in causes.items():
        with pytest.raises(sv.InputError, match=cause):
            sv.read_quotes(tmp_path / name)


def test_a_web_page_named_xls(saved):
    header = (
        "<tr><th colspan=2>认购<th rowspan=2>行权价<th colspan=2>认沽"
        "<tr><th>买价<th>卖价<th><b>买</b>价<th>卖价"
    )
    body = "".join("<tr>" + "".join(f"<td>&nbsp;{c}</td>" for c in row) for row in straddles(EXPIRIES[0]))
    page = f"<html><style>td {{}}</style><h2>到期日 2024-04-19</h2><table>{header}{body}</table></html>"
    check(sv.read_quotes(saved(page, "gbk", "quotes.xls"), **MARKET), 14, [35])
    archive = f'MIME-Version: 1.0\nContent-Type: text/html; charset="utf-8"\n\n{page}'
    check(sv.read_quotes(saved(archive, name="quotes.xls"), **MARKET), 14, [35])
    with pytest.raises(sv.InputError, match="web page or XML with no table"):
        sv.read_quotes(saved("<!DOCTYPE html><p>Please sign in</p>"))


def test_excel_2003_xml_and_text_named_xls(saved):
    def row(cells, kinds):
        data = [
            f'<Data ss:Type="{kind}">{cell}</Data></Cell>' for cell, kind in zip(cells, kinds, strict=True)
        ]
        return '<Row><Cell ss:Index="2">' + "<Cell>".join(data) + "</Row>"

    kinds = ["DateTime", "Number", "String", "Number", "Number"]
    rows = row(HEADER, ["String"] * 5) + "".join(
        row(each, kinds) for each in long_rows("{}T00:00:00.000".format)
    )
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    text = (
        f'<?xml version="1.0"?><Workbook xmlns="{space}" xmlns:ss="{space}">'
        f'<Worksheet ss:Name="Quotes"><Table>{rows}</Table></Worksheet></Workbook>'
    )
    check(sv.read_quotes(saved(text, name="quotes.xls"), **MARKET))
    check(sv.read_quotes(saved(as_text([HEADER, *long_rows()], "\t"), "utf-16", "quotes.xls"), **MARKET))


def test_books_histories_curves_and_dividends(tmp_path):
    def path(rows):
        return _xlsb(tmp_path / f"{rows[0][0]}.xlsb", dict(enumerate(rows)))

    history = sv.read_history(path([["Datum", "Schluss"], [45362, 100], [45363, 110], [45364, 99]]))
    assert list(history.returns) == pytest.approx([0.0953102, -0.1053605])
    quotes = sv.read_quotes(
        [["expiry", "strike", "vol"], [1, 100, 0.2]],
        spot=100,
        rate=path([["Laufzeit", "Zins"], ["1Y", 0.05]]),
        dividends=path([["除息日", "每股股息"], [0.5, 2]]),
    )
    assert quotes.to_frame()["forward"][0] == pytest.approx(103.07648, abs=1e-5)  # (100 - 2 e^-0.025) e^0.05
    terms = ["quantity", "kind", "strike", "expiry", "barrier", "barrier type", "rebate"]
    book = sv.read_book(path([terms, [1, "call", 100, 1, 90, "down_out", "#N/A"]]))
    assert (
        book.value(sv.BlackScholes(0.2), sv.Market(100)).loc[2, "problem"].startswith("rebate is '#ERROR!'")
    )
