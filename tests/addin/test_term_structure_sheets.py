"""Clocks, periods and events in formulas, workbooks and the command."""

import datetime
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import svpricer as sv
from svpricer_addin import udfs
from svpricer_addin.cells import flat, serial_of
from svpricer_addin.excel import actions
from svpricer_addin.functions.calibration import model_block
from svpricer_addin.functions.model_arguments import MODEL, model_from_block
from svpricer_addin.functions.models import single
from svpricer_addin.functions.registry import FUNCTIONS
from svpricer_addin.functions.remedies import IN_CELLS
from svpricer_addin.macros.bootstrap import BOOTSTRAP
from svpricer_addin.macros.bring_model import BRING_MODEL
from svpricer_addin.macros.calibrate import CALIBRATE
from svpricer_addin.macros.compare import COMPARE
from svpricer_addin.macros.declaration import Inputs
from svpricer_addin.macros.gathering import read_inputs
from svpricer_addin.macros.storing import store
from svpricer_addin.templates.calibration_data import spx_inputs
from svpricer_addin.xlsx.workbook import Workbook
from tests.support.memory_book import MemoryBook
from tests.support.shared import ROOT
from tests.support.sound_calls import sound_values
from tests.support.surfaces import HESTON

SAVED = ROOT / "tests" / "saved" / "format-1"
DAYS = np.arange(1, 61) * 7
CLOCK = sv.Clock(DAYS / 365, 1.0 + np.sin(DAYS) / 3)
STEPPED = sv.make_model("heston", **HESTON.params | {"sigma": sv.Steps([0.25, 1.0], [0.9, 0.5])}, clock=CLOCK)
# A flat vol of 20%, and a move of 8% between the second expiry and the third.
EXPIRIES = (20 / 365, 40 / 365, 50 / 365, 100 / 365)
VOLS = [math.sqrt(0.04 + 0.08**2 * (t > 0.12) / t) for t in EXPIRIES]
FORWARD_VOLS = [0.2, 0.2, math.sqrt(0.04 + 0.08**2 * 36.5), 0.2]
EARNINGS = [
    ["expiry", "strike", "vol"],
    *([t, k, vol] for t, vol in zip(EXPIRIES, VOLS, strict=True) for k in (95.0, 100.0, 105.0)),
]


def reason(name, *arguments):
    return FUNCTIONS[name].evaluate(arguments).reason_at(0, 0)


def inputs(**cells):
    return Inputs(spx_inputs() | {f"sv_in_{name}": [[cell]] for name, cell in cells.items()})


def with_earnings(**cells):
    given = inputs(**{"model": "bs", "spot": 100.0} | cells)
    return replace(given, ranges={**given.ranges, "sv_in_quotes": EARNINGS})


def read(path, name):
    book = Workbook(path.read_bytes(), path.name)
    return book.read(book.areas()[name])


@pytest.mark.parametrize(
    "model",
    [STEPPED, sv.make_model("rbergomi", **{"xi0@30d": 0.09, "xi0@0.3": 0.04}, eta=2, hurst=0.1, rho=-0.7)],
    ids=["clock and periods", "curve"],
)
def test_every_form_in_cells_keeps_every_step(model):
    block = model_block(model)
    listed = model_block(model, has_room=False)
    assert len(listed) <= 2 + len(model.params)
    texts = [udfs.SV_MODEL(model.name, rows) for rows in (block, listed, block[2:])]
    assert [single(MODEL, each) for each in (block, listed, *texts)] == [model] * 5


def test_a_range_that_stops_short_of_the_block_is_refused():
    for height in (7, 9, 40):
        assert "says 62, but its range holds" in reason(
            "SV_PRICE", model_block(STEPPED)[:height], 100, 100, 1, 0
        )


def test_each_function_follows_a_clock_or_refuses_it():
    """At twice the pace a model is the one with twice the rates. Paths and trees are left out."""
    clock, refusals = sv.Clock([0.25, 1.0], [2.0, 2.0]), set()
    for name, function in FUNCTIONS.items():
        if not function.arguments or not function.arguments[0].name.endswith("model"):
            continue
        text, *rest = sound_values(function)
        if (
            name in ("SV_EVENT", "SV_SENS", "SV_BOOK_ERROR", "SV_LOCALVOL", "SV_ENDINGS", "SV_TREE")
            or "SV_MC" in name
        ):
            continue
        rest = [None if a.name == "steps" else x for a, x in zip(function.arguments[1:], rest, strict=True)]
        found = function.evaluate([model_block(sv.Clocked(plain := single(MODEL, text), clock)), *rest])
        if found.reason_at:
            refusals.add((name, "has a clock or steps" in found.reason_at(0, 0)))
            continue
        factor = {"bs": 2**0.5, "heston": 2.0}[plain.name]
        faster = plain.with_params(**{key: factor * x for key, x in plain.params.items() if key != "rho"})
        expected = flat(function.evaluate([str(faster), *rest]).rows)
        near = [pytest.approx(x, rel=5e-3, abs=1e-4) if isinstance(x, float) else x for x in expected]
        assert flat(found.rows) == near, name
    assert refusals == {("SV_CONDVAR", True), ("SV_RISKAVERSION", True)}


def test_the_formulas_fit_and_show_an_earnings_date():
    market = (EARNINGS, 100.0, 0.0, 0.0)
    plain = FUNCTIONS["SV_CALIBRATE"].evaluate(["bs", *market])
    assert len(plain.rows) == 2 and 'the argument term_structure as "yes"' in plain.caution
    block = udfs.SV_CALIBRATE("bs", *market, *[None] * 8, "yes")
    assert udfs.SV_IMPVOL(block, 100, 100, [list(EXPIRIES)], 0) == [pytest.approx(VOLS, abs=1e-5)]
    table = np.array(udfs.SV_FORWARDVOL(block, *market)[1:])
    np.testing.assert_allclose(table[:, 2:].T, [FORWARD_VOLS] * 2, atol=1e-4)
    assert "no, yes or piecewise" in reason("SV_CALIBRATE", "bs", *market, *[None] * 8, "clock")


def test_a_poor_fit_says_check_and_its_remedy_works():
    status = CALIBRATE.run(with_earnings(term_structure="no"))["sv_out_status"][0][0]
    assert status.startswith("Check:") and "poor" in status and "set 'Term structure' to yes." in status
    assert "lacks that cell" in CALIBRATE.run(with_earnings(term_structure=None))["sv_out_status"][0][0]
    results = CALIBRATE.run(with_earnings(term_structure="yes"))
    assert results["sv_out_status"][0][0].startswith("OK")
    np.testing.assert_allclose(
        [row[3:] for row in results["sv_out_forward_vols"]], np.c_[FORWARD_VOLS, FORWARD_VOLS], atol=1e-4
    )


def test_every_reworded_remedy_is_still_given():
    source = "".join(
        (ROOT / "svpricer" / "calibration" / name).read_text() for name in ("verdict.py", "report.py")
    )
    assert [phrase for phrase in IN_CELLS if phrase not in source] == []


def test_a_new_workbook_has_it_on_and_a_saved_one_off(templates):
    new, old = MemoryBook(templates["calibration"]), MemoryBook((SAVED / "calibration.xlsx").read_bytes())
    assert new.get("sv_in_term_structure") == [["yes"]] and new.get("sv_out_status")[0][0].startswith("OK")
    with old.calling():
        assert actions.macro("calibrate") == ""
    assert [model_from_block(book.get("sv_out_model")).ages for book in (new, old)] == [True, False]


def test_what_does_not_apply_is_left_out():
    results = CALIBRATE.run(with_earnings(term_structure="piecewise", by_expiry="yes"))
    assert "bs has no parameters by period" in results["sv_out_status"][0][0]
    assert [row[2] for row in results["sv_out_expiry_fits"][1:]] == pytest.approx(VOLS)
    given = with_earnings()
    one = CALIBRATE.run(replace(given, ranges={**given.ranges, "sv_in_quotes": EARNINGS[:4]}))
    assert one["sv_out_model"] == [["model", "bs"], ["sigma", pytest.approx(0.2)]]


def test_periods_are_bootstrapped_and_compared():
    with ThreadPoolExecutor(1) as here:
        given = inputs(term_structure="piecewise", samples=3.0, models="bs, heston", folds=2.0)
        results = BOOTSTRAP.run(given := replace(given, executor=here)) | COMPARE.run(given)
    assert any(row[0].startswith("rho@") for row in results["sv_out_intervals"])
    assert all(
        "pace@" in row[-1] for name in ("refits", "compared_models") for row in results[f"sv_out_{name}"]
    )
    assert len(results["sv_out_model"]) == len(results["sv_out_parameter_notes"])


@pytest.mark.parametrize("path", ["workbooks/whatif", "tests/saved/format-1/whatif", "workbooks/pricer"])
def test_bring_in_model_finds_room_for_every_step(path):
    book = Workbook((ROOT / f"{path}.xlsx").read_bytes(), "book")
    fit = {"sv_out_model": model_block(STEPPED), "sv_out_history": [], "sv_out_status": [["OK"]]}
    given, areas = read_inputs(BRING_MODEL, book, book.areas())
    given = replace(given, elsewhere=[("fit", fit | {"sv_in_spot": [[100.0]]})])
    store(BRING_MODEL, book, areas, BRING_MODEL.run(given))
    name = "sv_in_ticket_last_model" if "pricer" in path else "sv_in_model"
    assert single(MODEL, book.read(book.areas()[name])) == STEPPED


def test_events_add_their_variance_from_their_day_on():
    today = serial_of(datetime.date(2025, 1, 2))
    when, moves = [[today + 30], ["2M"], [None]], [[0.05], [0.03], [None]]
    model = udfs.SV_EVENT("bs(sigma=0.2)", when, moves, None, today)
    expected = [0.04, 0.04 + 0.05**2 / 0.1, 0.04 + 0.05**2 + 0.03**2]
    assert udfs.SV_FAIRVAR(model, [[0.05, 0.1, 1.0]]) == [pytest.approx(expected)]
    resized = udfs.SV_EVENT(model, 30 / 365, 0.02, 0.05)
    assert udfs.SV_FAIRVAR(resized, 0.1) == pytest.approx(0.04 + 0.02**2 / 0.1)
    assert udfs.SV_EVENT("bs(sigma=0.2)", [[None], [None]], [[None], [None]]) == "bs(sigma=0.2)"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("bs(sigma=0.2)", 0.1, 5.0), "0.03"),
        (("bs(sigma=0.2)", 45700.0, 0.05), "valuation"),
        (("bs(sigma=0.2)", [[0.1], [0.2]], [[0.05], [None]]), "In event 2: move is blank"),
        (("bs(sigma=0.2)", [[0.1], [0.2]], [[0.05]] * 3), "as long as it is"),
        (("bs(sigma=0.2)", 0.1, 0.0, 0.5), "cannot be taken out"),
        (("sabr(alpha=2, beta=0.5, nu=0.5, rho=0)", 0.1, 0.05), "give the spot"),
    ],
)
def test_a_bad_event_says_why(arguments, cause):
    assert cause in reason("SV_EVENT", *arguments)


def test_the_smile_after_a_scenario_has_its_event_until_that_has_passed():
    table = [["name", "event@30d", "days"], ["ahead", 0.05, 10.0], ["past", 0.05, 40.0]]
    ahead, past = (
        udfs.SV_SCENARIO_VOL("bs(sigma=0.2)", 100, 100, 0.5, 0, 0, table, row[0]) for row in table[1:]
    )
    assert [ahead, past] == pytest.approx([math.sqrt(0.04 + 0.05**2 / (0.5 - 10 / 365)), 0.2])


def test_the_command_from_a_poor_fit_to_an_event_in_a_book(svpricer, tmp_path):
    pd.DataFrame(EARNINGS[1:], columns=EARNINGS[0]).to_csv("day.csv", index=False)
    (tmp_path / "book.csv").write_text("quantity,kind,strike,expiry\n1000,call,100,0.2\n")
    fit = "calibrate day.csv --model bs --spot 100 --rate 0 --div-yield 0"
    assert "Next, add --term-structure." in svpricer(fit)
    assert "poor" not in svpricer(f"{fit} --term-structure --out fit.xlsx")
    model = model_from_block(read(tmp_path / "fit.xlsx", "sv_out_model"))
    assert "converged" in svpricer(f"{fit} --term-structure --prior", model)
    assert "only constant parameters" in svpricer(f"{fit} --fixed", model, code=1)

    def call(*moves):
        return 1e5 * math.erf(math.sqrt((0.04 * 0.2 + sum(x * x for x in moves)) / 8))

    said = svpricer("whatif book.csv --model fit.xlsx --down event@30d=0,0.05 --across spot=0")
    assert f"{call(0.08):,.2f}"[:-1] in said and f"{call(0.08, 0.05) - call(0.08):,.2f}"[:-1] in said
    svpricer("whatif", SAVED / "whatif.xlsx", "--model", STEPPED, "--out", "old.xlsx")
    assert model_from_block(read(tmp_path / "old.xlsx", "sv_in_model")) == STEPPED
    svpricer(f"{fit} --term-structure --from-last --out days.csv")
    text = pd.read_csv("days.csv")["model"][0]
    assert udfs.SV_IMPVOL(text, 100, 100, EXPIRIES[2], 0) == pytest.approx(VOLS[2], abs=1e-5)
