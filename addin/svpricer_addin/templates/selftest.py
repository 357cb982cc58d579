"""The Self-test command's workbook. The spreadsheet itself judges each check, against its own functions."""

from svpricer_addin.templates.book import Book, Page
from svpricer_addin.templates.calibration import lay_out, sample_values

_NOT_RUN = "not run"
_BLACK = "(100*NORMSDIST(LN(100/{0})/0.2+0.1)-{0}*NORMSDIST(LN(100/{0})/0.2-0.1))"
_CHECKS = [
    ("Formula: a call equals Black's formula", f"ABS(A15-{_BLACK.format(100)})<1E-9"),
    ("Formula: Bates without jumps or vol of vol equals it too", f"ABS(B15-{_BLACK.format(100)})<1E-8"),
    (
        "Array: a column of strikes gives a column of prices",
        f"ABS(B18-{_BLACK.format('A18')})+ABS(B20-{_BLACK.format('A20')})<1E-9",
    ),
    ("Error: a bad strike gives #NUM! in its own element", "AND(ERROR.TYPE(B19)=6,ISNUMBER(B18))"),
    ("Error: a blank input gives #VALUE!", "ERROR.TYPE(C15)=3"),
    ("Error: SV_WHY names the cause", 'ISNUMBER(SEARCH("strike is -1",C19))'),
    (
        "Macro: Calibrate fits Black-Scholes to the mean vol",
        'AND(INDEX(sv_out_model,1,2)="bs",ABS(INDEX(sv_out_model,2,2)-AVERAGE(INDEX(sv_in_quotes,0,7)))<1E-6)',
    ),
]


def build_selftest() -> bytes:
    book = Book(
        "svpricer: self-test", sample_values() | {"sv_in_model": [["bs"]], "sv_in_term_structure": [["no"]]}
    )
    page = Page(
        book, "Self-test", "Self-test", "If a check fails, run 'svpricer doctor' in a terminal.", (52, 14, 60)
    )
    page.section("A4", "Check", "Result")
    for row, (label, test) in enumerate(_CHECKS, start=5):
        page.put(f"A{row}", label)
        page.formula(f"B{row}", f'=IF(IFERROR({test},FALSE),"pass","fail")', _NOT_RUN, book.style("result"))
    for word, colour in (("pass", "#14532D"), ("fail", "#B42318")):
        ink = book.workbook.add_format({"font_color": colour})
        page.sheet.conditional_format(
            "B5:B12", {"type": "cell", "criteria": "==", "value": f'"{word}"', "format": ink}
        )
    page.section("A14", "Workings (two errors here are intended)", width=3)
    page.formula("A15", "=BS_CALL(100,100,1,0,0,0.2)", _NOT_RUN)
    page.formula("B15", "=BATES_CALL(100,100,1,0,0,0.04,1,0.04,0,0,0,0,0)", _NOT_RUN)
    page.formula("C15", "=BS_CALL(100,105,1,A16,0,0.2)", _NOT_RUN)
    page.put_rows("A18", [[90.0], [-1.0], [110.0]], [None])
    page.sheet.write_dynamic_array_formula("B18:B20", "=BS_CALL(100,A18:A20,1,0,0,0.2)", None, _NOT_RUN)
    page.formula("C19", "=SV_WHY(B19)", _NOT_RUN)
    lay_out(book)
    return book.finished()
