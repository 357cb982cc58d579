"""The structured workbook, its macro and its command."""

import math
from datetime import date
from pathlib import Path

import pytest
from scipy.stats import norm

from svpricer.errors import InputError, NoValueError
from svpricer.market.calendar import Calendar
from svpricer_addin.cells import serial_of
from svpricer_addin.formulas.calculation import Calculation
from svpricer_addin.macros import appraisal
from svpricer_addin.macros.declaration import Inputs
from svpricer_addin.macros.document import Area
from svpricer_addin.macros.price_note import PRICE_NOTE
from svpricer_addin.macros.runner import run_macro
from svpricer_addin.macros.term_sheet import TERM_PREFIX, contract_in
from svpricer_addin.templates.structured_data import sample_inputs, sample_results
from svpricer_addin.xlsx.workbook import Workbook
from tests.support.shared import ROOT, SPX_2004

approx = pytest.approx
FLAT = [["expiry", "strike", "vol"], *([t, k, 0.2] for t in (0.5, 1.0) for k in range(70, 140, 10))]
TODAY = date(2004, 3, 9)


def inputs_with(**cells):
    own = sample_inputs()
    names = {key: TERM_PREFIX + key if TERM_PREFIX + key in own else f"sv_in_{key}" for key in cells}
    return Inputs(own | {names[key]: x if isinstance(x, list) else [[x]] for key, x in cells.items()})


def on_flat_vols(**cells):
    return PRICE_NOTE.run(inputs_with(**{"quotes": FLAT, "spot": 100.0, "paths": 4096.0} | cells))


def test_flat_vols_give_black_scholes_under_every_model():
    """With one date, it is 1 and a digital coupon, less a put at the knock-in with its digital gap."""
    found = on_flat_vols(expiry="1Y", observations=1.0, coupon=0.05, with_greeks="no")
    d1, d2 = (math.log(1 / 0.7) / 0.2 + half for half in (0.1, -0.1))
    paid, loss = norm.cdf(math.log(1 / 0.8) / 0.2 - 0.1), norm.cdf(-d2) - norm.cdf(-d1)
    price, cash, coupon, chance, life = found["sv_out_prices"]
    for at in (0, 2, 4):
        assert price[at] == approx(1.0 + 0.05 * paid - loss, abs=4 * price[at + 1]) and price[at + 1] < 2e-3
        assert coupon[at] == approx(loss / paid, abs=4 * coupon[at + 1])
        assert chance[at] == approx(norm.cdf(-d2), abs=0.014) and life[at] == approx(1.0)
        assert cash[at] == approx(1e6 * price[at])
    assert price[6] == max(price[:6:2]) - min(price[:6:2])
    assert found["sv_out_endings"][0][:3] == [serial_of(date(2005, 3, 9)), 1.0, approx(1.0)]


def test_desk_greeks_and_the_curve_of_a_call_that_outlives_the_quotes(monkeypatch):
    def refuse(*arguments):
        raise NoValueError("It does not fit.")

    monkeypatch.setattr(appraisal, "fit_local_vol", refuse)
    found = on_flat_vols(contract="european(strike=100, expiry=4)", solve_for=None, notional=-10.0)
    density = norm.pdf(0.2)
    expected = [norm.cdf(0.2), density / 40, 2 * density, -5 * density / 365, 0.04 * norm.cdf(-0.2)]
    assert [row[2] for row in found["sv_out_desk_greeks"]] == approx(
        [-10 * each for each in expected], rel=0.02
    )
    assert found["sv_out_prices"][0][::2] == ["n/a", approx(200 * norm.cdf(0.2) - 100, rel=0.02), "n/a", None]
    d1 = math.log(1.2) / 0.4 + 0.2
    call = approx(120 * norm.cdf(d1) - 100 * norm.cdf(d1 - 0.4), rel=0.02)
    assert found["sv_out_value_by_spot"][-1][:5] == [1.2, 120.0, None, call, None]
    assert "Check: Local vol: No price: It does not fit." in [note for (note,) in found["sv_out_notes"]]
    status = found[PRICE_NOTE.status][0][0]
    assert status.startswith("Check:") and "outlives the quotes by 1,095 days" in status


def test_the_samples_results_are_current():
    """Bates stands for the three, since it alone is quick."""
    found, kept = (
        PRICE_NOTE.run(inputs_with(with_localvol="no", with_slv="no")),
        sample_results(),
    )
    remedy = "stale: run python -m svpricer_addin.templates.structured_data"
    assert found.keys() - {"sv_out_inputs_used"} == kept.keys(), remedy
    assert found["sv_out_contract"] == kept["sv_out_contract"], remedy
    for name in ("sv_out_prices", "sv_out_desk_greeks"):
        for new, old in zip(found[name], kept[name], strict=True):
            assert new[2] == approx(old[2], abs=5 * (new[3] or 0.01)), remedy


def test_a_note_with_a_past_keeps_its_dates_to_come():
    cells = {"strike_date": "2003-06-09", "expiry": "2004-12-09", "reference": 1000.0, "missed_coupons": 2.0}
    left = contract_in(inputs_with(**cells), calendar := Calendar(TODAY)).in_years(calendar)
    assert left.observations == approx([0.0, 92 / 365, 184 / 365, 275 / 365])
    assert (left.reference, left.missed_coupons) == (1000.0, 2)


@pytest.mark.parametrize("reference", [None, 1100.0])
@pytest.mark.parametrize("expiry", ["2007-03-12", "3Y", 3.008])
def test_a_rolled_expiry_adds_no_observation_just_after_the_strike(expiry, reference):
    inputs, calendar = inputs_with(expiry=expiry, reference=reference), Calendar(TODAY)
    times = contract_in(inputs, calendar).in_years(calendar).observations
    assert len(times) == 12 and times[0] == approx(0.25, abs=0.02)


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ({"strike_date": "2003-03-10"}, "Reference spot must give"),
        ({"strike_date": "2004-03-10"}, "must not come after"),
        ({"strike_date": "2003-11-10", "reference": 1000.0, "missed_coupons": 2.0}, "only 1 observations"),
        ({"observation_dates": [[38500.0]]}, "clear one of them"),
        ({"observations": None}, "needs a value for observations"),
        ({"coupon": 2.0}, "coupon is 2"),
        ({"expiry": "2004-01-09"}, "has passed"),
        ({"solve_for": "cupon"}, "Solve for"),
        ({"spot": None}, "Note sheet"),
        ({"with_localvol": "no", "with_bates": "no", "with_slv": "no"}, "switched off"),
    ],
)
def test_a_bad_cell_is_named(cells, words):
    with pytest.raises(InputError, match=words):
        PRICE_NOTE.run(inputs_with(**cells))


def warning_of(book):
    assert not Calculation(book).run().missing
    return book.read(book.areas()["sv_changed"])[0][0] or ""


def test_the_saved_copy_warns_of_changes_until_its_macro_runs():
    book = Workbook.open(ROOT / "tests" / "saved" / "format-1" / "structured.xlsx")
    areas = book.areas()
    assert warning_of(book) == ""
    book.write(Area("Quotes", 9, 6), [[0.1552]])
    assert "since: The Quotes sheet." in warning_of(book)
    for name, value in {
        "with_localvol": "no",
        "with_slv": "no",
        "with_greeks": "no",
        "note_knocked_in": "no",
    }.items():
        book.write(areas[f"sv_in_{name}"], [[value]])
    assert "and 4 more" in warning_of(book)
    price, error = book.read(areas["sv_out_prices"])[0][2:4]
    assert run_macro(PRICE_NOTE, book) == "" and warning_of(book) == ""
    assert book.read(areas["sv_out_prices"])[0][:3] == ["n/a", None, approx(price, abs=5 * error)]


def test_the_command_from_quotes_and_then_from_its_workbook(svpricer):
    note = "autocallable(expiry=2025-12-02, observations=6M, coupon=2%)"
    said = svpricer(
        "structured --spot 1156.86 --rate 0 --div-yield 0 --valuation-date 2025-01-02 --models bates "
        "--no-greeks --paths 2000 --out note.xlsx --contract",
        note,
        SPX_2004,
    )
    assert "Fair coupon" in said and "Ends on 2025-06-02" in said
    assert warning_of(Workbook.open(Path("note.xlsx"))) == ""
    said = svpricer("structured note.xlsx --out long.xlsx --contract", "european(strike=1000, expiry=2)")
    assert "european(strike=1000" in said and "Ends on" not in said
    assert warning_of(Workbook.open(Path("long.xlsx"))) == ""
