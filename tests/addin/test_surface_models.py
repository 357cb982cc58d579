"""localvol and slv as choices: fitted, saved in cells, read back, and brought into the what-if workbook."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import svpricer as sv
from svpricer.calibration.surface.stored import VOL_OF_VOL, rebuilt
from svpricer.models.registry import MODELS
from svpricer_addin import udfs
from svpricer_addin.excel import actions
from svpricer_addin.functions.calibration import model_block
from svpricer_addin.functions.model_arguments import model_from_block
from svpricer_addin.functions.registry import FUNCTIONS
from svpricer_addin.macros.bring_model import BRING_MODEL
from svpricer_addin.macros.declaration import Inputs
from tests.support.memory_book import MemoryBook
from tests.support.shared import ROOT
from tests.support.surfaces import HESTON, MARKET, vol_quotes, vol_table
from tests.support.user_books import value_at

TABLE = vol_table(days=(99, 190))
OPTION = (4000.0, 4200.0, 190 / 365, 0.03, 0.01)
TRUE_PRICE = sv.price(HESTON, MARKET, *OPTION[1:3])


@pytest.fixture(scope="module")
def fits():
    quotes = vol_quotes(TABLE)
    return {
        "localvol": sv.calibrate("localvol", quotes),
        "slv": sv.calibrate("slv", quotes, factor=HESTON, mixing=0.5),
    }


def reason(name, *arguments):
    function = FUNCTIONS[name]
    return function.evaluate([*arguments, *[None] * (len(function.arguments) - len(arguments))]).reason_at(
        0, 0
    )


def edited(block, **cells):
    return [[name, cells.get(name, cell)] for name, cell in block]


@pytest.mark.parametrize("name", ["localvol", "slv"])
def test_a_surface_gives_back_its_quotes_and_is_read_back_exactly(fits, name):
    fit = fits[name]
    assert isinstance(fit, sv.Fit) and fit.converged and not fit.notes
    assert fit.errors["rmse_vol_points"] < 0.05 and "at 2 expiries" in fit.summary()
    price = sv.price(fit.model, MARKET, *OPTION[1:3])
    assert price == pytest.approx(TRUE_PRICE, rel=1e-3)
    assert fit.residuals["model_price"][14] == pytest.approx(price, rel=1e-3)
    # Calc saves 15 digits of a number.
    block = [[a, float(f"{b:.15g}") if isinstance(b, float) else b] for a, b in model_block(fit.model)]
    for saved in (block, model_block(fit.model, 100), str(fit.model)):
        rebuilt.cache_clear()
        assert udfs.SV_PRICE(saved, *OPTION) == price
    assert sv.price(pickle.loads(pickle.dumps(fit.model)), MARKET, *OPTION[1:3]) == price


def test_a_saved_surface_takes_the_market_that_it_is_given(fits):
    model, moved = fits["localvol"].model, sv.Market(3900.0, 0.05)
    found = udfs.SV_VALUE(str(model), "market(spot=3900, rate=0.05)", "european(strike=4000, expiry=0.5)")
    assert found == pytest.approx(sv.price(model, moved, 4000, 0.5))
    # Without dividends, a call is never exercised early.
    assert udfs.SV_AMERICAN(str(model), 3900, 4000, 0.5, 0.05, 0, "call") == pytest.approx(found, rel=2e-3)
    assert "was fitted at 4000" in reason("SV_PRICE", str(model), 100.0, 100.0, 0.5, 0.0)


def test_cash_dividends_are_saved_with_the_surface():
    market = sv.Market(4000.0, 0.03, 0.01, dividends=[(0.1, 30.0), (0.4, 30.0)])
    quotes = sv.read_quotes(
        vol_table(HESTON, market, (99, 190)), 4000.0, 0.03, 0.01, dividends=market.dividends
    )
    model = model_from_block(model_block(sv.calibrate("localvol", quotes).model))
    np.testing.assert_allclose(model.market.forward([0.05, 0.2, 0.5]), market.forward([0.05, 0.2, 0.5]))


def test_the_mixing_and_the_horizon_may_be_changed_in_the_block(fits):
    block = model_block(fits["slv"].model)
    assert fits["slv"].model.base == replace(HESTON, sigma=0.3)
    assert model_from_block(edited(block, mixing=1)).base == HESTON
    block = model_block(fits["localvol"].model)
    assert "in its block" in reason("SV_PRICE", block, 4000.0, 4000.0, 1.0, 0.0)
    assert 0.15 < udfs.SV_IMPVOL(edited(block, horizon=1), 4000, 4000, 1.0, 0.03, 0.01) < 0.22
    assert str(fits["localvol"].model.scaled(1.1)) != str(fits["localvol"].model)


def test_mixing_scales_the_vol_of_vol_of_every_factor():
    for name, mixed in VOL_OF_VOL.items():
        meanings = {each.name: each.meaning.lower() for each in MODELS[name].parameters()}
        assert "volatility of" in meanings[mixed]


def test_a_ladder_under_slv_agrees_with_prices_at_each_spot(fits):
    model, moves = str(fits["slv"].model), [-0.1, 0.0, 0.03, 0.1]
    book = [["quantity", "kind", "strike", "expiry"], [1, "call", *OPTION[1:3]]]
    ladder = udfs.SV_LADDER(model, 4000, book, 0.03, 0.01, "spot", [[x] for x in moves], "vol", 0)
    prices = np.array([udfs.SV_PRICE(model, 4000 * (1 + x), *OPTION[1:]) for x in moves])
    np.testing.assert_allclose(np.ravel(ladder), prices - prices[1], atol=1e-4 * 4000)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"vols": "[0.2 0.2]"}, "2 expiries, but vols for 1"),
        ({"vols": "[0.2 0.2] [0.2 0.2]"}, "each with a vol"),
        ({"knots": "[0,1]"}, "numbers in brackets"),
        ({"expiries": "[0.5 0.25]"}, "rising"),
        ({"horizon": 0.1}, "at least the last expiry"),
        ({"spot": None}, "needs a name and a value"),
        ({"mixing": 50}, "mixing is 50"),
        ({"factor": "bs(sigma=0.2)"}, "factor is 'bs'"),
    ],
)
def test_a_damaged_block_is_refused(fits, cells, message):
    with pytest.raises(sv.InputError, match=message):
        model_from_block(edited(model_block(fits["slv"].model), **cells))


def test_what_makes_no_sense_is_refused(fits):
    quotes = fits["slv"].quotes
    for message, attempt in {
        "bounds cannot apply": lambda: sv.calibrate("localvol", quotes, bounds={"v0": (0, 1)}),
        "leave it at equal": lambda: sv.calibrate("localvol", quotes, weights=np.ones(len(quotes))),
        "no stochastic factor": lambda: sv.calibrate("localvol", quotes, mixing=0.5),
        "is not fitted": lambda: sv.calibrate("slv", quotes, factor=HESTON, fixed={"kappa": 2}),
        "factor is 'bates'": lambda: sv.calibrate("slv", quotes, factor="bates"),
        "not for heston": lambda: sv.calibrate("heston", quotes, mixing=0.5),
        "follows every expiry": lambda: sv.calibrate_by_expiry("slv", quotes),
        "no parameters to bootstrap": lambda: sv.bootstrap(fits["localvol"]),
        "fitted surface": lambda: sv.calibrate_batch("localvol", [quotes]),
        "lacks vols": lambda: model_from_block(model_block(fits["localvol"].model)[:-1]),
    }.items():
        with pytest.raises(sv.InputError, match=message):
            attempt()


def test_surfaces_are_compared_with_other_models(fits):
    later = vol_quotes(vol_table(days=(98, 400)).iloc[3::3])
    with ThreadPoolExecutor(1) as here:
        table = sv.compare_models(
            ["bs", "localvol", "slv"], fits["slv"].quotes, later, 2, executor=here, factor=HESTON
        ).table
    assert table.index[-1] == "bs" and (table["held_out"] > table["in_sample"])[:2].all()
    assert table["prediction"][:2].max() < 0.2 and "2 of the 5 quotes" in table["remark"]["slv"]


def test_a_workbook_of_the_first_release_fits_a_surface_and_hands_it_on():
    book = MemoryBook((ROOT / "tests/saved/format-1/calibration.xlsx").read_bytes())
    book.set("sv_in_model", "localvol")
    with book.calling():
        assert actions.macro("calibrate", "") == ""
    assert "localvol fitted" in book.get("sv_out_status")[0][0] and book.get("sv_out_errors")[1][0] < 0.1
    fit = {name: book.get(name) for name in BRING_MODEL.seeks}
    brought = BRING_MODEL.run(Inputs({"sv_in_spot": [[100.0]]}, elsewhere=[("fit", fit)]))
    assert brought["sv_in_model"] == fit["sv_out_model"]
    assert "The spot is 100, but" in brought["sv_out_model_status"][0][0]


def test_the_command_fits_a_surface_for_whatif(svpricer, tmp_path):
    TABLE.to_csv("vols.csv", index=False)
    start = "calibrate vols.csv --spot 4000 --rate 0.03 --div-yield 0.01 --model"
    said = svpricer(f"{start} slv --mixing 0.5 --fixed kappa=1.5 --out slv.xlsx")
    assert "kappa=1.5, theta=0.05, sigma=0.6, rho=-0.7), with mixing 0.5" in said
    assert udfs.SV_PRICE(value_at("slv.xlsx", "sv_out_model"), *OPTION) == pytest.approx(TRUE_PRICE, rel=1e-3)
    svpricer(f"{start} localvol --out fit.xlsx")
    (tmp_path / "book.csv").write_text(f"quantity,kind,strike,expiry\n1,call,4200,{OPTION[2]}\n")
    said = svpricer("whatif book.csv --model fit.xlsx --down spot=0,0.1")
    total = next(line for line in said.splitlines() if line.startswith("total"))
    assert float(total.split()[1]) == pytest.approx(TRUE_PRICE, rel=1e-3)
    for flags, message in {
        "localvol --upper rho=0": "--upper cannot apply",
        "slv --bootstrap 10": "no parameters to bootstrap",
        "slv --by-expiry": "follows every expiry",
        "heston --mixing 0.5": "without the model slv",
    }.items():
        assert message in svpricer(f"{start} {flags}", code=1)
