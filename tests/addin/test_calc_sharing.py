"""`svpricer recalc` against LibreOffice's own calculation, and Recalculate and Freeze on its menu."""

import re
from pathlib import Path

import openpyxl
import pytest

import svpricer as sv
from tests.support.calc import shared_calc
from tests.support.calc_books import differences, shown_values
from tests.support.shared import ROOT
from tests.support.surfaces import BATES
from tests.support.user_books import edit, parts_of, saved_values, value_at

pytestmark = pytest.mark.xdist_group("calc")
MINE = [
    "=BS_CALL(sv_in_spot,100,1,sv_in_rate,0,0.2)",
    "=ROUND(A1*1000,-1)+-2^2+50%",
    '=SUMIF(Positions!B:B,"put",Positions!A:A)',
    "=SUMPRODUCT((Positions!A5:A11>0)*Positions!O5:O11)",
    '=VLOOKUP("Crash",Scenarios!A5:I10,9,FALSE)',
    '=IFERROR(1/0,"none")&" of "&TEXT(A1,"0.00")',
    '=SV_PRICE(sv_in_model,sv_in_spot,100,(DATE(2025,3,1)-DATE(2024,3,1))/365,0.03,,"put")',
    "=STDEV('What-if'!E12:E32)/NORMSINV(0.99)",
]


@pytest.fixture
def calc(pytestconfig):
    return shared_calc(pytestconfig)


def test_recalc_agrees_with_calc_after_rows_were_inserted_and_inputs_changed(calc, svpricer, tmp_path):
    calc.open_repaired(edit(ROOT / "workbooks" / "whatif.xlsx", tmp_path / "mine.xlsx", mine=MINE))
    calc.insert_rows("What-if", 3, 2)
    calc.insert_rows("Positions", 1, 1)
    book = edit(calc.save_xlsx(tmp_path / "calc.xlsx"), tmp_path / "book.xlsx", {"sv_in_spot": 93.0})
    svpricer("recalc book.xlsx")
    calc.write("sv_in_spot", [[93.0]])
    assert differences(shown_values(calc, openpyxl.load_workbook(book)), saved_values(book)) == {}


def test_recalculate_and_freeze_on_the_menu(calc, tmp_path):
    book = edit(ROOT / "workbooks" / "pricer.xlsx", tmp_path / "book.xlsx", {"sv_in_spot": 104.0}, ["=1+1"])
    original, market = book.read_bytes(), sv.Market(104, 0.03, 0.01)
    calc.open(book.as_uri())
    calc.click("Recalculate")
    assert calc.cell("E5") == pytest.approx(sv.price(BATES, market, 100, 0.5))
    assert calc.cell("sv_out_values") == pytest.approx(sv.price(BATES, market, 80, 0.25, "put"))
    calc.write("B8", [[90.0]])
    calc.click("Freeze")
    frozen = Path(tmp_path, "book-values.xlsx")
    assert value_at(frozen, "Pricer!E5") == pytest.approx(sv.price(BATES, market, 90, 0.5))
    parts = parts_of(frozen)
    assert not re.search(b"<f[ >]", b"".join(parts.values())) and value_at(frozen, "My desk!A1") == 2
    assert sum(bool(re.fullmatch(r"xl/charts/chart\d+\.xml", name)) for name in parts) == 3
    assert book.read_bytes() == original and "BATES_CALL" in calc.formula("E5")
