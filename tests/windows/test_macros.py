"""Macros in the server process, through xlwings' Windows engine, on a stand-in for Excel served over COM."""

import pytest
from pywintypes import com_error

from tests.support.surfaces import HESTON, vol_table
from tests.windows.object_model import MANUAL, SEMIAUTOMATIC


@pytest.fixture
def book(excel, templates):
    return excel.open(templates["calibration"])


def test_calibrate_recovers_a_known_model_into_moved_cells(server, excel, book, tmp_path):
    excel.Calculation = SEMIAUTOMATIC
    vol_table().to_csv(file := tmp_path / "ceník 波动率.csv", index=False)
    for name, value in {"spot": 4000.0, "rate": 0.03, "div_yield": 0.01}.items():
        book.set(f"sv_in_file_{name}", value)
    assert server.macro(book, "import_quotes", str(file)) == ""
    assert book.get("sv_in_file") == [[str(file)]], book.get("sv_out_file_status")
    book.set("sv_in_term_structure", "no")
    book.Worksheets.Item("Calibration").insert_rows(before=2, count=3)
    assert server.macro(book, "calibrate") == ""
    assert "converged" in book.get("sv_out_status")[0][0]
    assert book.cells("sv_out_model").Address == "$D$9:$E$14"
    assert dict(book.get("sv_out_model")[1:]) == pytest.approx(HESTON.params, rel=1e-4)
    assert {mode for _, _, mode in book.writes} == {MANUAL}
    assert any("%" in str(text) for text in excel.values_of("StatusBar"))
    assert (excel.Calculation, excel.StatusBar) == (SEMIAUTOMATIC, False)


def test_a_closed_workbook_is_an_error_and_the_server_lives_on(server, book):
    pid = server.pid
    book.close()
    with pytest.raises(com_error, match=r"disconnected|80010108|-2147417848"):
        server.macro(book, "calibrate")
    assert server.pid == pid
