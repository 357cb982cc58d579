"""Hours, dividends and curves beside quotes: in formulas, in the calibration workbook and in the command."""

import csv
import datetime
import math
from pathlib import Path

import pytest
import QuantLib as ql

from svpricer_addin.cells import serial_of
from svpricer_addin.excel import actions
from svpricer_addin.functions.registry import FUNCTIONS, call
from tests.support import index_chains
from tests.support.memory_book import MemoryBook
from tests.support.shared import ROOT
from tests.support.stock_chains import (
    CASH,
    DAYS,
    DIVIDENDS,
    RATE,
    SPOT,
    TODAY,
    american_chain,
    european_chain,
    forward,
    smile,
)

DAY = serial_of(TODAY)
PAID = [[serial_of(day), amount] for day, amount in DIVIDENDS]
PAID_TEXT = ", ".join(f"{day}: {amount}" for day, amount in DIVIDENDS)
CURVE = [["time", "rate"], ["1M", RATE], [DAY + 400, RATE]]


def cells(table):
    return [list(table.columns), *([serial_of(day), *rest] for day, *rest in table.to_numpy().tolist())]


def named_call(name, /, **given):
    return call(name, [given.get(argument.name) for argument in FUNCTIONS[name].arguments])


def run(book, macro, file=""):
    with book.calling():
        assert actions.macro(macro, str(file)) == ""
    return book.get("sv_out_file_status" if file else "sv_out_status")[0][0]


def fill(book, name, rows):
    for i, row in enumerate(rows, 1):
        for j, cell in enumerate(row):
            book.set(name, cell, i, j)


def test_a_formula_fits_by_the_hour():
    fit = named_call(
        "SV_CALIBRATE", name="bs", quotes=index_chains.chain(), rate=0.0, expiry_time=16 / 24, min_days=0.0
    )
    assert fit[1] == ["sigma", pytest.approx(0.2, abs=1e-6)]


def test_a_formula_gives_the_borrow_rate_or_the_dividends():
    market = {"spot": SPOT, "rate": CURVE, "valuation_date": DAY}
    headings, *rows = named_call("SV_CARRY", quotes=cells(european_chain(0.04)), dividends=PAID, **market)
    assert [row[headings.index("borrow")] for row in rows] == pytest.approx([0.04] * len(DAYS))
    days = [row[:1] for row in PAID]
    _, *rows = named_call("SV_CARRY", quotes=cells(american_chain()), ex_dates=days, american="yes", **market)
    assert [[row[0], row[-1]] for row in rows] == [pytest.approx(row, abs=0.01) for row in PAID]


@pytest.mark.parametrize("date", [DAY, DAY + 0.6])
def test_a_local_vol_takes_the_markets_curves_and_dividends(date):
    market = call("SV_MARKET", [SPOT, CURVE, None, PAID, date])
    quotes, contract = cells(european_chain(calls_only=DAYS)), "european(strike=105, expiry=2024-06-14)"
    ((price,),) = named_call("SV_VALUE", model="localvol", market=market, contract=contract, quotes=quotes)
    deviation, discount = smile(105) * math.sqrt(91 / 365), math.exp(-RATE * 91 / 365)
    assert price == pytest.approx(
        ql.blackFormula(ql.Option.Call, 105, forward(91), deviation, discount), rel=1e-3
    )


def test_a_local_vol_counts_the_hours_of_a_timed_market():
    market = "market(spot=5002, rate=0, valuation_date=2024-03-14 14:00)"
    contract, quotes = "european(strike=5005, expiry=2024-03-14 16:00)", index_chains.chain("")
    ((price,),) = named_call("SV_VALUE", model="localvol", market=market, contract=contract, quotes=quotes)
    exact = ql.blackFormula(ql.Option.Call, 5005, 5000, 0.2 * math.sqrt(2.0 * index_chains.HOUR))
    assert price == pytest.approx(exact, rel=2e-3)


def test_dividends_without_quotes_are_refused_and_not_ignored():
    terms = {"model": "bs(sigma=0.2)", "spot": SPOT, "strike": SPOT, "expiry": 1.0, "rate": RATE}
    assert named_call("SV_LOCALVOL", **terms, dividends=[[0.5, 2.0]]) == [["#VALUE!"]]


def test_the_workbook_keeps_the_hours_from_import_to_fit(templates, tmp_path):
    with (path := tmp_path / "spx.csv").open("w", newline="") as file:
        csv.writer(file).writerows(index_chains.chain())
    book = MemoryBook(templates["calibration"])
    for name, value in {"model": "bs", "min_days": 0.0, "file_rate": 0.0, "file_expiry_time": "auto"}.items():
        book.set(f"sv_in_{name}", value)
    book.set("sv_in_term_structure", "no")
    assert run(book, "import_quotes", path).startswith("OK") and run(book, "calibrate").startswith("OK")
    assert book.get("sv_out_model")[1][1] == pytest.approx(0.2, abs=1e-6)
    assert [row[1] for row in book.get("sv_out_expiries")] == [
        "2 hours",
        "19.5 hours",
        "1.1 days",
        "35.8 days",
    ]


def test_the_carry_sheet_serves_import_and_fit(templates, tmp_path):
    european_chain(0.04, DAYS).to_csv(path := tmp_path / "calls.csv", index=False)
    book = MemoryBook(templates["calibration"])
    fill(book, "sv_in_dividends", PAID)
    fill(book, "sv_in_rate_curve", CURVE[1:])
    fill(book, "sv_in_yield_curve", [[1.0, 0.04]])
    assert "'Rate' is filled on the Calibration sheet, and has a curve" in run(book, "calibrate")
    for name, value in {"model": "bs", "file_spot": SPOT, "file_valuation_date": DAY}.items():
        book.set(f"sv_in_{name}", value)
    assert run(book, "import_quotes", path).startswith("OK") and run(book, "calibrate").startswith("OK")
    assert [row[4] for row in book.get("sv_out_expiries")] == pytest.approx([forward(d, 0.04) for d in DAYS])


def test_the_command_converts_with_dividends_and_reports_them(svpricer):
    american_chain().to_csv("stock.csv", index=False)
    flags = f"--model bs --american --carry --spot 100 --valuation-date {TODAY} --out fit.xlsx"
    said = svpricer(f"calibrate stock.csv {flags}", "--dividends", PAID_TEXT, "--rate", "1M: 5%, 2Y: 0.05")
    assert "What the forwards imply" in said and "bear out" not in said
    book = MemoryBook(Path("fit.xlsx").read_bytes())
    assert [row[2] for row in book.get("sv_out_implied_dividends")] == pytest.approx(
        [*CASH.values()], abs=0.01
    )
    Path("paid.csv").write_text(f"ex-date,amount\n{TODAY + datetime.timedelta(25)},2\n")
    assert "bear out" in svpricer("calibrate fit.xlsx --dividends paid.csv --out again.xlsx")
    assert "must be a file, or text" in svpricer("calibrate fit.xlsx --dividends 2", code=1)


def test_an_older_workbook_gains_the_carry_sheet(svpricer):
    old = ROOT / "tests" / "saved" / "format-1" / "calibration.xlsx"
    svpricer("calibrate --model bs --out new.xlsx", old, "--dividends", "0.1: 5", "--rate", "1Y: 0.01")
    book = MemoryBook(Path("new.xlsx").read_bytes())
    assert book.get("sv_in_dividends")[:2] == [["ex-date", "amount"], [0.1, 5.0]]
    _, _, years, _, found, *_ = book.get("sv_out_expiries")[-1]
    assert found == pytest.approx((1156.86 - 5.0 * math.exp(-0.001)) * math.exp(0.01 * years))
