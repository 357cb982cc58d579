"""A whole book in cells, in the what-if workbook, and from the command."""

from pathlib import Path

import openpyxl
import pytest

import svpricer as sv
from svpricer_addin.functions.registry import FUNCTIONS
from tests.support.shared import ROOT

BLACK, WILD = sv.BlackScholes(0.2), sv.BlackScholes(0.4)
CURVE, DIVIDENDS = [["3M", 0.03], ["1Y", 0.05]], [("2024-05-20", 2.0)]
CELLS = {
    "model": str(BLACK),
    "spot": 200.0,
    "positions": [
        ["underlying", "quantity", "kind", "strike", "expiry", "desk"],
        ["XYZ", 10.0, "call", 210.0, 45464.0, "a"],
        ["ABC", -5.0, "put", 50.0, 45464.0, "a"],
    ],
    "rate": CURVE,
    "div_yield": 0.0,
    "valuation_date": 45366.0,
    "dividends": [["underlying", "ex-date", "amount"], ["ABC", 45432.0, 2.0]],
    "underlyings": [["underlying", "model", "spot"], ["XYZ", None, None], ["ABC", str(WILD), 48.0]],
}


def prices(first=200, second=48, day="2024-03-15"):
    return (
        10 * sv.price(BLACK, sv.Market(first, CURVE, valuation_date=day), 210, "2024-06-21"),
        -5 * sv.price(WILD, sv.Market(second, CURVE, 0, DIVIDENDS, day), 50, "2024-06-21", "put"),
    )


def called(name, **more):
    return FUNCTIONS[name].evaluate([(CELLS | more).get(each.name) for each in FUNCTIONS[name].arguments])


def test_each_underlying_has_its_own_model_and_market():
    assert [row[0] for row in called("SV_BOOK").rows[1:]] == pytest.approx(prices())
    assert called("SV_BOOK_TOTAL").rows[1][:2] == [pytest.approx(sum(prices())), "n/a"]
    _, total, first, _ = called("SV_BOOK_RISK").rows
    assert (total[0], total[-1], first[:2]) == ("total", "n/a", ["XYZ", pytest.approx(prices()[0])])
    assert [row[0] for row in called("SV_BOOK_VEGA", by="desk").rows] == ["desk", "total", "a", ""]
    moved = called("SV_SCENARIOS", scenarios=[["name", "ABC spot"], ["up", 0.25]]).rows[1][0]
    assert moved == pytest.approx(prices(second=60)[1] - prices()[1])


def test_lines_without_a_name_take_the_formulas_own_market():
    headings, first, second = CELLS["positions"]
    more = {"positions": [headings, [None, *first[1:]], second], "underlyings": CELLS["underlyings"][::2]}
    assert [row[0] for row in called("SV_BOOK", **more).rows[1:]] == pytest.approx(prices())


@pytest.mark.parametrize(
    ("more", "reason"),
    [
        ({"underlyings": None}, "several underlyings"),
        ({"dividends": [["ABD", 45432.0, 2.0]]}, "ABD, which is no underlying"),
        ({"dividends": [["ABC", 45432.0, 60.0]]}, "For ABC: dividends are worth"),
        ({"by": "trader"}, "one of: underlying, desk"),
    ],
)
def test_slips_are_named(more, reason):
    assert reason in called("SV_BOOK_RISK", **more).reason_at(0, 0)


def test_the_earlier_day_needs_every_underlying():
    assert "list them for both" in called("SV_EXPLAIN", old_spot=199.0, old_date=1.0).reason_at(0, 0)


def test_what_is_assumed_stands_beside_its_line():
    found = called("SV_BOOK", positions=[["Symbol", "Qty"], ["XYZ240621C00210000", 0.1]]).rows[1]
    assert found[0] == pytest.approx(prices()[0]) and found[-1].startswith("Check: An option's symbol")


def test_the_command_explains_the_change_since_an_earlier_workbook(svpricer):
    files = {
        "book": "Ticker,Qty,Type,Strike,Expiry,Desk\nXYZ,10,C,210,2024-06-21,a\nABC,-5,P,50,2024-06-21,b",
        "old": f"underlying,model,spot\nXYZ,{BLACK},195\nABC,{WILD},51",
        "new": f"underlying,model,spot\nXYZ,{BLACK},200\nABC,{WILD},48",
        "cash": "name;ex-date;amount\nABC;20.05.2024;2,0",
        "curve": "tenor,rate\n3M,3%\n1Y,5%",
    }
    for name, text in files.items():
        Path(f"{name}.csv").write_text(text)
    common = "whatif book.csv --dividends cash.csv --rate-curve curve.csv --down spot=0 --across vol=0"
    svpricer(f"{common} --underlyings old.csv --valuation-date 2024-03-14 --out old.xlsx")
    today = "--underlyings new.csv --valuation-date 2024-03-15"
    said = svpricer(f"{common} {today} --earlier old.xlsx --by desk --out new.xlsx")
    before, after = sum(prices(195, 51, "2024-03-14")), sum(prices())
    assert f"{after - before:,.2f}" in said and said.startswith(svpricer("whatif new.xlsx").rstrip())
    svpricer("recalc new.xlsx --out again.xlsx")
    sheet = openpyxl.load_workbook("again.xlsx", data_only=True)["Explain"]
    assert [cell.value for cell in sheet["D6:F6"][0]] == [
        "total",
        pytest.approx(before),
        pytest.approx(after),
    ]


def test_a_workbook_in_the_first_format_takes_the_new_flags(svpricer):
    Path("cash.csv").write_text("0.05,1")
    Path("old.xlsx").write_bytes((ROOT / "tests/saved/format-1/whatif.xlsx").read_bytes())
    said = svpricer("whatif old.xlsx --dividends cash.csv --out new.xlsx")
    assert "no cell for dividends" in said and not said.startswith(svpricer("whatif old.xlsx")[:900])
