"""SV_VALUE, its companions, and the ticket."""

import math
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest
from scipy.stats import norm

import svpricer as sv
from svpricer.contracts.registry import PLACES, example_of
from svpricer.engines.lines import Lines
from svpricer.engines.pricer import GREEKS
from svpricer_addin import udfs
from svpricer_addin.cells import LONGEST_TEXT, flat
from svpricer_addin.formulas.calculation import Calculation
from svpricer_addin.functions.registry import FUNCTIONS
from svpricer_addin.macros.document import Area
from svpricer_addin.templates.contract_table import contract_page
from svpricer_addin.templates.ticket import TERM_ROW, term_rows
from svpricer_addin.xlsx.workbook import Workbook
from tests.support.calc import shared_calc
from tests.support.shared import ROOT
from tests.support.sound_calls import BS, QUOTES

MARKET, CALL = "market(spot=100, rate=3%)", "european(strike=100, expiry=1)"
WILD = "heston(v0=0.5, kappa=0.5, theta=0.5, sigma=3, rho=-0.9)"
approx = pytest.approx


def black_call(spot=100.0, strike=100.0, vol=0.2, div_yield=0.0):
    d1 = (math.log(spot / strike) + 0.03 - div_yield) / vol + vol / 2
    return spot * math.exp(-div_yield) * norm.cdf(d1) - strike * math.exp(-0.03) * norm.cdf(d1 - vol)


def value(contract, *more, model=BS, market=MARKET):
    return FUNCTIONS["SV_VALUE"].evaluate([model, market, contract, *more])


@pytest.mark.parametrize(
    ("market", "contract"),
    [
        (MARKET, CALL),
        ([["spot", 100], ["Rate", 0.03], ["div_yield", None]], [["contract", "kind"], [CALL, None]]),
        ([["market", None], ["spot", 100], ["rate", 0.03]], [["strike", "expiry"], [100, "1Y"]]),
        (
            MARKET,
            [["contract", "European"], ["strike", 100], ["expiry", "12M"], ["barrier", ""], [None, None]],
        ),
        (
            "market(spot=100, rate=0.03, valuation_date=2025-01-02)",
            [["strike", "expiry"], [100, "2026-01-02"]],
        ),
    ],
)
def test_every_form_gives_the_black_scholes_price(market, contract):
    assert value(contract, market=market).rows == [[approx(black_call())]]


def test_outputs_spill_in_their_own_shape():
    price, delta = approx(black_call()), approx(norm.cdf(0.25))
    assert value(CALL, "Price, delta").rows == [[price, delta]]
    assert value(CALL, [["price"], [None], ["delta"], ["delta_error"]]).rows == [[price], [""], [delta], [""]]
    assert len(value(CALL, [["method"], ["greeks"]]).rows) == 1 + len(GREEKS)
    models, other = [BS, "bs(sigma=0.3)"], approx(black_call(vol=0.3))
    assert value(CALL, "price, price", model=[[each] for each in models]).rows == [[price] * 2, [other] * 2]
    assert value(CALL, [["price"], ["price"]], model=[models]).rows == [[price, other]] * 2


def test_greeks_are_not_computed_unless_named(monkeypatch):
    monkeypatch.delattr(Lines, "measures")
    assert value(CALL, "price, error, method").reason_at is None


def test_a_list_runs_across_or_is_text():
    block = [["contract", "asian", None], ["strike", 100, None], ["expiry", 1, None], ["kind", "call", None]]
    asian = sv.Asian(100, 1, "call", (0.5, 1.0))
    for fixings in (["6M", 1], ["[6M, 1Y]", None], ["0.5; 1", None]):
        assert udfs.SV_CONTRACT("asian", [*block, ["fixings", *fixings]]) == str(asian)
    found = sv.value(sv.make_model("bs", sigma=0.2), sv.Market(100, 0.03), asian, paths=8192, seed=3)
    simulated = value([*block, ["fixings", 0.5, 1]], "price, error, method", None, 8192, 3)
    assert simulated.rows == [[found.price, found.error, "mc"]]


def test_a_bad_row_spoils_only_itself():
    table = [
        ["trade", "contract", "kind", "strike", "expiry", "start"],
        ["=A1", "european", "call", 90, 1, None],
        ["b", "asain", "call", 100, 1, None],
        ["c", "european", "call", "#REF!", 1, None],
        ["d", "european", "call", 100, 1, 0.5],
        ["e", "european", None, 100, 1, None],
        [None] * 6,
    ]
    found = value(table)
    assert flat(found.rows) == [approx(black_call(strike=90)), "#VALUE!", "#REF!", "#VALUE!", "#VALUE!", ""]
    for row, word in enumerate(("asain", "strike", "start", "kind"), start=1):
        assert word in found.reason_at(row, 0)


@pytest.mark.parametrize(
    ("changes", "error", "words"),
    [
        ({"market": [["spot", 100], ["rate", None]]}, "#VALUE!", "rate is blank"),
        ({"market": "market(spot=100, rate=3)"}, "#NUM!", "rate is 3"),
        ({"market": "market(spot=100, yield=0.1)"}, "#VALUE!", "div_yield"),
        ({"contract": [["strike", 100], ["expiry", 1]]}, "#VALUE!", "must start with"),
        ({"contract": [["contract", "barier"], ["strike", 1]]}, "#VALUE!", "barrier"),
        ({"contract": [["contract", "strike", "expiry"], ["asain", 100, 1]]}, "#VALUE!", "asain"),
        ({"contract": [["strike", "expiry", "fixngs"], [100, 1, 4]]}, "#VALUE!", "did you mean fixings"),
        ({"contract": [["strike", "expiry", "spot"], [100, 1, 90]]}, "#VALUE!", "belongs in the market"),
        ({"contract": "european(strike=-1, expiry=1)"}, "#NUM!", "strike is -1"),
        ({"contract": None}, "#VALUE!", "contract is blank"),
        ({"model": "localvol"}, "#VALUE!", "needs the argument quotes"),
    ],
)
def test_bad_input_is_named(changes, error, words):
    found = value(**{"contract": CALL} | changes)
    assert found.rows == [[error]] and words in found.reason_at(0, 0)


def test_a_figure_that_missed_its_tolerance_is_an_error():
    found = value("european(strike=100, expiry=4)", "price, method", "mc", 200, 0, 1, model=WILD)
    assert found.rows == [["#NUM!", "mc"]] and "paths" in found.reason_at(0, 0)


def test_local_vol_reprices_its_quotes():
    found = value(CALL, None, None, None, None, None, QUOTES, model="localvol")
    assert found.rows == [[approx(black_call(), abs=0.01)]]


def test_the_payoff_curves():
    rows = udfs.SV_PAYOFF(BS, MARKET, CALL, [[80], [-1], [125], [None]])
    assert rows == [approx([black_call(80), 0]), ["#NUM!"] * 2, approx([black_call(125), 25]), ["", ""]]


def test_the_listings_read_back():
    for name, _, _, example in udfs.SV_CONTRACTS()[1:]:
        terms = FUNCTIONS["SV_TERMS"].evaluate([name]).rows[1:]
        assert udfs.SV_CONTRACT(name, [[row[3]] for row in terms]) == example == str(example_of(name))
    long = [[100, 1, "call", 12, str([100.5] * count)] for count in (2, LONGEST_TEXT)]
    assert [text[:5] for (text,) in udfs.SV_CONTRACT("asian", long)] == ["asian", "#VALU"]


def test_the_contract_table_is_current():
    page = (ROOT / "docs" / "contract-table.md").read_text("utf-8")
    assert page == contract_page(), "stale: run python -m svpricer_addin.templates"


def cell_of(contract, term):
    rows = ((row.term.name, contract in row.contracts) for row in term_rows())
    return TERM_ROW - 1 + list(rows).index((term, True)), 1


def test_the_ticket_switches_without_stale_terms(templates):
    book = Workbook(templates["pricer"], "pricer.xlsx")
    book.write(Area("Ticket", *cell_of("asian", "fixings")), [[4.0]])
    for name in PLACES.keys() - {"asian"}:
        book.write(book.areas()["sv_in_ticket_contract"], [[name]])
        Calculation(book).run(each for each in book.formulas() if each.area[:3] == ("Ticket", 2, 0))
        assert book.read(Area("Ticket", 2, 0)) == [[str(example_of(name))]]


def test_the_ticket_recalculates_and_gives_a_reason(templates):
    book = Workbook(templates["pricer"], "pricer.xlsx")
    book.write(book.areas()["sv_in_ticket_contract"], [["european"]])
    book.write(book.areas()["sv_in_ticket_models"], [[BS], ["bs(sigma=20)"], [None], [BS]])
    assert not Calculation(book).run().missing
    assert book.read(Area("Ticket", 5, 6, 1, 6))[0][::2] == [approx(black_call(div_yield=0.01)), "n/a", "n/a"]
    fine, refused, blank = book.read(Area("Ticket", 15, 6, 1, 6))[0][::2]
    assert not fine and not blank and refused.startswith("sigma is 20")


def test_the_ticket_takes_dates_and_dividends(templates):
    book = Workbook(templates["pricer"], "pricer.xlsx")
    book.write(book.areas()["sv_in_ticket_contract"], [["european"]])
    book.write(book.areas()["sv_in_ticket_models"], [[BS], [None], [None], [BS]])
    book.write(Area("Ticket", *cell_of("european", "expiry")), [[46024.0]])
    book.write(Area("Ticket", 9, 1, 2, 1), [[0.0], [45659.0]])
    book.write(Area("Ticket", 12, 0, 1, 2), [[45732.0, 2.0]])
    assert not Calculation(book).run().missing
    assert book.read(Area("Ticket", 5, 6)) == [[approx(black_call(100.0 - 2.0 * math.exp(-0.03 * 0.2)))]]
    assert book.read(Area("Ticket", 5, 2)) == [[f"Its 3 terms are lit in rows {TERM_ROW} to {TERM_ROW + 2}"]]


@pytest.mark.xdist_group("calc")
def test_the_ticket_in_calc(pytestconfig):
    calc = shared_calc(pytestconfig).open_repaired(ROOT / "workbooks" / "pricer.xlsx")
    calc.write("sv_in_ticket_contract", [["european"]])
    assert calc.cell("Ticket!G6") == approx(black_call(div_yield=0.01))
    calc.write(f"Ticket!B{TERM_ROW}", [[""]])
    assert (calc.cell("Ticket!G6"), calc.cell("Ticket!G16")) == ("n/a", "european needs a value for strike.")


def test_whatif_carries_any_contract_into_the_workbook(svpricer):
    Path("book.csv").write_text(
        "quantity,contract,strike,expiry,barrier\n"
        '10,"asian(kind=call, fixings=2)",100,0.5,\n'
        '5,"barrier(kind=put, barrier_type=up_out, fixings=[3M, 6M])",100,0.5,95\n'
    )
    Path("moves.csv").write_text("name,spot\nup,0.01\n")
    said = svpricer(
        "whatif book.csv --spot 90 --rate 0 --scenarios moves.csv --down spot=0",
        *("--across", "vol=0", "--out", "out.xlsx"),
        "--model",
        BS,
    )
    assert "10 asian call 100 0.5 fixings=2 " in said and "5 barrier put 100 0.5 up_out 95 fix" in said
    assert "(hit)" not in said
    sheet = openpyxl.load_workbook("out.xlsx")["Positions"]
    assert sheet["B5"].value == "asian(kind=call, fixings=2)"
    assert not next(rule for rule in sheet.data_validations.dataValidation if "B5" in rule).showErrorMessage


_NEW_CONTRACT = """
from dataclasses import dataclass
from svpricer.contracts.base import Contract, expiry_term
from svpricer.contracts.terms import term
from svpricer.numerics.arrays import POSITIVE

@dataclass(frozen=True)
class Power(Contract):
    name, title = "power", "A power of the return"
    expiry: float = expiry_term()
    exponent: float = term("The power", POSITIVE, example=2.0)

    def dates(self):
        return [self.expiry]

    def pay(self, path):
        return path.discounts[-1] * (path.spots[-1] / path.start) ** self.exponent
"""
_ITS_USES = f"""
import sys, types
package = sys.modules["svpricer.contracts"] = types.ModuleType("svpricer.contracts")
package.__path__ = sys.argv[1:]
from svpricer_addin import udfs
from svpricer_addin.templates.contract_table import contract_page
from svpricer_addin.templates.ticket import term_rows

print(udfs.SV_VALUE("{BS}", "market(spot=100)", [["contract", "power"], ["expiry", 1], ["exponent", 2]]))
print(udfs.SV_BOOK("{BS}", 100, [["quantity", "kind", "expiry", "exponent"], [1, "power", 1, 2]], 0)[1][0])
print([row.term.name for row in term_rows() if "power" in row.contracts], ascii(contract_page(False)))
"""


def test_a_new_contract_is_one_file_and_one_line(tmp_path):
    own = ROOT / "svpricer" / "contracts"
    registry = (own / "registry.py").read_text("utf-8")
    (tmp_path / "registry.py").write_text(registry.replace("PLACES = {", 'PLACES = {"power": "power.Power",'))
    (tmp_path / "power.py").write_text(_NEW_CONTRACT)
    command = [sys.executable, "-c", _ITS_USES, tmp_path, own]
    formula, line, pages = subprocess.check_output(command, text=True).splitlines()
    assert [float(formula), float(line)] == approx([math.exp(0.04)] * 2, abs=2e-3)
    assert all(part in pages for part in ("['expiry', 'exponent']", "| Models | power |", "| `exponent` |"))
