"""Normal vols, and swaption and cap smiles."""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import svpricer as sv
from tests.support.fx import AWKWARD, rows_of

CUBE = AWKWARD / "swaption_cube.csv"


@pytest.mark.parametrize("forward", [-0.004, 0.0, 0.039, 100.0])
@pytest.mark.parametrize(("kind", "peer"), [("call", ql.Option.Call), ("put", ql.Option.Put)])
def test_bachelier_matches_quantlib(forward, kind, peer):
    vol, market = 0.009 + 0.2 * abs(forward), sv.Market(forward, 0.03, 0.03)
    strikes = forward + 1.5 * vol * np.array([-4, -1, -1e-9, 0, 0.3, 4])
    prices = [ql.bachelierBlackFormula(peer, k, forward, 1.5 * vol, np.exp(-0.03 * 2.25)) for k in strikes]
    np.testing.assert_allclose(sv.normal_price(vol, market, strikes, 2.25, kind), prices, rtol=1e-9)
    np.testing.assert_allclose(sv.normal_vol(prices, market, strikes, 2.25, kind), vol, rtol=1e-9)


def test_the_normal_vol_of_a_model_and_of_prices_with_none():
    price = ql.blackFormula(ql.Option.Call, 110.0, 100.0, 0.2)
    wanted = ql.bachelierBlackFormulaImpliedVol(ql.Option.Call, 110.0, 100.0, 1.0, price)
    assert sv.normal_vol(sv.BlackScholes(0.2), sv.Market(100), 110, 1) == pytest.approx(wanted, rel=1e-9)
    flat = sv.SABR(0.006, 0.0, 0.0, 0.0)
    assert sv.normal_vol(flat, sv.Market(-0.002), [-0.01, 0.005], 2) == pytest.approx(0.006, rel=1e-4)
    np.testing.assert_equal(sv.normal_vol([9.0, 10.0], sv.Market(100), 90, 1), [np.nan, 0.0])


def test_the_cube_is_read_and_fitted():
    with pytest.raises(sv.InputError, match=r"sv\.calibrate_smiles\(FILE\)"):
        sv.read_quotes(CUBE, 0.039)
    fits, table = sv.calibrate_smiles(CUBE), pd.read_csv(CUBE)
    forwards = table["Forward"].str.rstrip("%").astype(float).to_numpy() / 100
    strikes = forwards[:, None] + [-0.01, -0.005, 0, 0.005, 0.01]
    np.testing.assert_allclose(fits.residuals["strike"], strikes.ravel())
    np.testing.assert_allclose(fits.residuals["market_vol"], table.iloc[:, 3:].to_numpy().ravel() / 1e4)
    assert list(fits.models) == ["1Y x 5Y", "1Y x 10Y", "5Y x 5Y", "5Y x 10Y"]
    assert fits.params["max_error"].max() < 0.1e-4
    assert fits.vol("5Y x 10Y", 0.038) == pytest.approx(88.5e-4, abs=0.1e-4)
    assert sv.calibrate_smiles(CUBE, beta=0.5, shift=0.02).rmse < 0.1e-4


@pytest.mark.parametrize(("expiry", "nu", "rho"), [(0.25, 1.1, -0.3), (5, 0.35, 0.4), (30, 0.2, -0.6)])
def test_shifted_lognormal_parameters_come_back_from_quantlibs_vols(expiry, nu, rho):
    strikes = [-0.01, -0.005, -0.0025, 0.0, 0.005, 0.01, 0.02, 0.05]
    vols = [ql.shiftedSabrVolatility(k, -0.003, expiry, 0.03, 0.5, nu, rho, 0.03) for k in strikes]
    rows = [["Shifted Black vols, shift 3%"], ["expiry", "forward", *strikes], [f"{expiry}Y", -0.003, *vols]]
    (model,) = sv.calibrate_smiles(rows).models.values()
    assert list(model.params.values()) == pytest.approx([0.03, 0.5, nu, rho], rel=1e-6)


def test_normal_parameters_come_back_from_hagans_formula():
    alpha, nu, rho, offsets = 0.005, 0.45, 0.3, np.array([-150, -75, -25, 25, 75, 150])
    z = -nu / alpha * offsets / 1e4
    x = np.log((np.sqrt(1 - 2 * rho * z + z * z) + z - rho) / (1 - rho))
    vols = alpha * z / x * (1 + (2 - 3 * rho**2) * nu**2 * 10 / 24)
    rows = [["expiry", "tenor", "forward", *offsets], ["10Y", "2Y", "-0.25%", *vols]]
    (model,) = sv.calibrate_smiles(rows).models.values()
    assert list(model.params.values()) == pytest.approx([alpha, 0, nu, rho], rel=1e-6)
    with pytest.raises(sv.InputError, match=r"set shift to more than 0\.0175"):
        sv.calibrate_smiles(rows, beta=0.5)


@pytest.mark.parametrize(
    "text",
    [
        "Option Tenor,Swap Tenor,ATM Rate,-50bp,ATM,+50bp / 1Y,5Y,3.9,103,104,108",
        "Tenor,Expiry,Fwd,ATM-50,ATM,ATM+50 / 5,1,0.039,0.0103,0.0104,0.0108",
        "Swaption,Fwd (%),-0.5%,0,0.5% / 1Yx5Y,3.9,1.03%,1.04%,1.08%",
        "Expiry,Tail,Forward,ATM vol,-50,50 / 1Y,5Y,3.9%,104,-1,4",
        "Normal vols / Expiry,Tenor,ATM,ATM Vol,3.4%,4.4% / 1Y,5Y,3.9%,104,103,108",
        "Expiry,Tenor,ATM,-50,0,50 / 1Y,5Y,3.9,103,104,108",
        "Expiry,Tenor,Forward,-50,0,50,ATM / 1Y,5Y,3.9%,-1,0,4,104",
        ",,,-50,0,50 / Tenor,Expiry,Fwd,,, / 5,1,0.039,103,104,108",
        "Offset,1y5y / Forward,3.9% / -50,103 / ATM,104 / 50,108",
        "Expiry,1Y / Tenor,5Y / Forward,3.9% / -50,103 / 0,104 / 50,108",
        "expiry,tenor,forward,strike,vol / 1Y,5Y,.039,.034,.0103 / 1Y,5Y,.039,.039,.0104 / "
        "1Y,5Y,.039,.044,.0108",
        "expiry,swap,fwd,spread (bp),normal vol (bp) / 1Y,5Y,3.9,-50,103 / ,,,ATM,104 / ,,,50,108",
    ],
)
def test_spellings_and_layouts(text):
    smiles = sv.read_smiles(rows_of(text))
    table = smiles.to_frame()
    wanted = [
        [1, 5, 0.039, 0, strike, vol] for strike, vol in ((0.034, 0.0103), (0.039, 0.0104), (0.044, 0.0108))
    ]
    np.testing.assert_allclose(table.drop(columns="smile"), wanted)
    assert (smiles.vol_type, set(table["smile"])) == ("normal", {"1Y x 5Y"})
    with pytest.raises(sv.InputError, match="svpricer smiles"):
        sv.read_quotes(rows_of(text), 0.039)


@pytest.mark.parametrize(
    ("text", "setting", "value", "vol"),
    [
        ("Expiry,Tenor,Fwd,-50,ATM,50 / 1Y,5Y,1.5%,62,60,61", "vol_type", "lognormal", 0.62),
        ("Black vols / Expiry,Tenor,Fwd,-50,ATM,50 / 1Y,5Y,-0.2%,22,20,21", "shift", 0.03, 0.22),
        ("Normal vol / Expiry,Fwd,-1,0,2 / 1Y,1%,62,60,61", "strikes_as", "offset", 0.0062),
        ("Black vols / Expiry,Tenor,-50,ATM,50 / 1Y,5Y,22,20,21", "forward", 0.04, 0.22),
        ("Normal vol / Expiry,Fwd,-50,0,50 / 1Y,0.15,62,60,61", "rate_unit", "percent", 0.0062),
        ("Expiry,Fwd,K,Mark / 1Y,4%,3%,95 / 1Y,4%,5%,99", "columns", {"vol": "Mark"}, 0.0095),
    ],
)
def test_what_is_open_is_asked_for_and_the_remedy_works(text, setting, value, vol):
    with pytest.raises(sv.InputError, match=f"set {setting}"):
        sv.read_smiles(rows_of(text))
    assert sv.read_smiles(rows_of(text), **{setting: value}).to_frame()["vol"][0] == pytest.approx(vol)


def test_lognormal_vols_are_told_by_their_size_and_caps_are_warned_of():
    with pytest.warns(sv.QuoteWarning, match="flat vols"):
        smiles = sv.read_smiles(rows_of("USD caps / Maturity,STK,ATM,2%,4%,6% / 5Y,3.9%,25,33,24.8,24"))
    assert smiles.vol_type == "lognormal"
    np.testing.assert_allclose(
        smiles.to_frame()[["strike", "vol"]].T, [[0.02, 0.039, 0.04, 0.06], [0.33, 0.25, 0.248, 0.24]]
    )


def test_normal_smiles_need_no_forward_at_beta_0():
    table = pd.read_csv(CUBE).drop(columns="Forward")
    smiles = sv.read_smiles(table, vol_type="normal")
    np.testing.assert_allclose(
        sv.calibrate_smiles(smiles).params["nu"], sv.calibrate_smiles(CUBE).params["nu"], 1e-6
    )
    with pytest.raises(sv.InputError, match="no forwards"):
        sv.calibrate_smiles(smiles, beta=0.5)


def test_short_and_poor_smiles_are_remarked_on():
    text = "Expiry,Tenor,Fwd,-100,-50,ATM,50,100 / 1Y,5Y,4%,,,104,108, / 2Y,5Y,4%,100,120,95,120,100"
    with pytest.warns(sv.AccuracyWarning, match="2 of the smiles"):
        remarks = sv.calibrate_smiles(rows_of(text)).params["remark"]
    assert "Not fitted" in remarks[0] and "poor" in remarks[1]


def test_two_rows_for_one_smile_are_refused():
    with pytest.raises(sv.InputError, match="Row 3 gives the smile 1Y a second"):
        sv.read_smiles(rows_of("Expiry,Fwd,-50,ATM,50 / 1Y,4%,103,104,108 / 1Y,4.1%,93,94,98"))


def test_a_column_that_has_lost_its_label_is_warned_of():
    rows = rows_of("Expiry,Tenor,Fwd,#REF!,-50,ATM,50 / 1Y,5Y,4%,104,103,104,108")
    with pytest.warns(sv.QuoteWarning, match="not read"):
        sv.read_smiles(rows)
    assert len(sv.read_smiles(rows, columns={"ignore": "D"}).to_frame()) == 3


def test_a_chains_sizes_are_not_taken_for_swaps():
    assert len(sv.read_quotes(rows_of("Expiry,Strike,Size,Vol / 1Y,90,10x25,22 / 1Y,100,1x5,20"), 100)) == 2
