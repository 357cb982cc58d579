"""Workbooks as users leave them: with sheets of their own, and saved by other programs."""

import io
import re
import zipfile

from openpyxl.chart import LineChart, Reference
from openpyxl.styles import Font, PatternFill
from openpyxl.utils.cell import range_boundaries

from svpricer_addin.files import zipped
from svpricer_addin.functions.registry import FUNCTIONS
from tests.support.calc_books import _plain
from tests.support.loading import load_workbook

_RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def parts_of(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def saved_values(path):
    """As openpyxl reads them: each cell that is not blank, by its sheet, row and column."""
    return {
        (sheet.title, cell.row, cell.column): _plain(cell.value)
        for sheet in load_workbook(path, data_only=True)
        for row in sheet.iter_rows()
        for cell in row
        if cell.value not in (None, "")
    }


def cells_of(workbook, where):
    """By a name or as Sheet!A1."""
    sheet, cells = next(workbook.defined_names[where].destinations) if "!" not in where else where.split("!")
    left, top, right, bottom = range_boundaries(cells)
    return [list(row) for row in workbook[sheet].iter_rows(top, bottom, left, right)]


def value_at(path, where):
    rows = [[cell.value for cell in row] for row in cells_of(load_workbook(path, data_only=True), where)]
    return rows[0][0] if len(rows) == 1 == len(rows[0]) else rows


def edit(source, path, inputs=None, mine=()):
    """Through openpyxl, which saves no value of any formula. `mine` goes down a styled sheet with a chart."""
    workbook = load_workbook(source)
    for where, value in (inputs or {}).items():
        for row in cells_of(workbook, where):
            row[0].value = value
    if mine:
        sheet = workbook.create_sheet("My desk")
        for value in mine:
            sheet.append([value])
        sheet["A1"].font, sheet["A1"].fill = Font(italic=True), PatternFill("solid", fgColor="FFCC00")
        chart = LineChart()
        chart.add_data(Reference(sheet, 1, 1, 1, len(mine)))
        sheet.add_chart(chart, "D2")
    workbook.save(path)
    return path


def patch(source, path, part, old, new):
    """Change the file's XML, and leave every saved value as it was."""
    parts = parts_of(source)
    assert old.encode() in parts[part]
    path.write_bytes(zipped(parts | {part: parts[part].replace(old.encode(), new.encode())}))
    return path


def as_excel_saves(data):
    """Our calls behind a link to the add-in, and a calculation chain, in the form of ECMA-376."""
    parts = {name: content.decode() for name, content in parts_of(io.BytesIO(data)).items()}
    calls = re.compile(rf"(?<=[>(,])({'|'.join(FUNCTIONS)})\(")
    parts |= {name: calls.sub(r"[1]!\1(", text) for name, text in parts.items() if "worksheets/" in name}
    main = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    added = {
        "externalLink": (
            "externalLinks/externalLink1.xml",
            f'<externalLink {main}><externalBook xmlns:r="{_RELATIONS}" r:id="rId1"/></externalLink>',
        ),
        "calcChain": ("calcChain.xml", f'<calcChain {main}><c r="E5" i="1"/></calcChain>'),
    }
    parts["xl/externalLinks/_rels/externalLink1.xml.rels"] = (
        '<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">'
        f'<Relationship Id="rId1" Type="{_RELATIONS}/externalLinkPath" TargetMode="External" '
        'Target="file:///C:/Users/ann/AppData/Roaming/Microsoft/Excel/XLSTART/svpricer.xlam"/></Relationships>'
    )

    def insert(part, before, text):
        parts[part] = parts[part].replace(before, text + before)

    for kind, (name, content) in added.items():
        parts[f"xl/{name}"] = content
        content_type = f"application/vnd.openxmlformats-officedocument.spreadsheetml.{kind}+xml"
        insert(
            "[Content_Types].xml",
            "</Types>",
            f'<Override PartName="/xl/{name}" ContentType="{content_type}"/>',
        )
        relation = f'<Relationship Id="{kind}" Type="{_RELATIONS}/{kind}" Target="{name}"/>'
        insert("xl/_rels/workbook.xml.rels", "</Relationships>", relation)
    links = '<externalReferences><externalReference r:id="externalLink"/></externalReferences>'
    insert("xl/workbook.xml", "<definedNames>", links)
    parts["xl/workbook.xml"] = parts["xl/workbook.xml"].replace(' fullCalcOnLoad="1"', "")
    return zipped({name: text.encode() for name, text in parts.items()})
