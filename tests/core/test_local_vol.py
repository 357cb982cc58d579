import numpy as np
import pandas as pd
import pytest

import svpricer as sv
from tests.support.shared import SPX_2004, dax_quotes

MARKET, HESTON = sv.Market(100, 0.03, 0.01), sv.Heston(0.04, 1.5, 0.05, 0.6, -0.7)


@pytest.fixture(scope="module")
def spx():
    return sv.calibrate_local_vol(sv.read_quotes(SPX_2004, 1156.86))


def test_the_local_vol_of_models_that_are_local():
    strikes = np.array([70.0, 100.0, 140.0])
    np.testing.assert_allclose(
        sv.local_vol(sv.CEV(2.0, 0.5), MARKET, strikes, 0.5), 2.0 / strikes**0.5, rtol=1e-5
    )
    np.testing.assert_allclose(sv.local_vol(sv.BlackScholes(0.3), MARKET, strikes, 2), 0.3)
    with pytest.warns(sv.AccuracyWarning, match="local vols are NaN"):
        assert np.isnan(sv.local_vol(HESTON, MARKET, 100, 0))


def test_hestons_local_vol_is_dupires_formula_in_prices():
    strikes, still = np.array([80.0, 100.0, 120.0]), sv.Market(100)
    rise = (sv.price(HESTON, still, strikes, 0.501) - sv.price(HESTON, still, strikes, 0.499)) / 0.002
    dupire = np.sqrt(2 * rise / (strikes**2 * sv.density(HESTON, still, strikes, 0.5)))
    np.testing.assert_allclose(sv.local_vol(HESTON, still, strikes, 0.5), dupire, rtol=1e-4)


@pytest.mark.parametrize("model", [HESTON, sv.Bates(*HESTON.params.values(), 0.3, -0.1, 0.15)], ids=str)
def test_a_models_local_vol_reprices_it_between_the_fitted_expiries(model):
    local = sv.calibrate_local_vol(model, MARKET, 1.0).model
    for expiry in (0.03, 0.31, 0.93):
        strikes = 100 * np.exp(np.array([-1.5, -0.7, 0.0, 1.0]) * 0.2 * expiry**0.5)
        found, exact = (sv.implied_vol(each, MARKET, strikes, expiry) for each in (local, model))
        np.testing.assert_allclose(found, exact, atol=5e-4)


def test_the_backward_equation_returns_the_quoted_vols(spx):
    central, market = spx.residuals.query("central").iloc[::3], sv.Market(1156.86)
    prices = sv.price_american(spx.model, market, central["strike"], central["expiry"])  # no rates: European
    vols = sv.implied_vol(prices, market, central["strike"], central["expiry"])
    assert (
        np.abs(vols - central["market_vol"]).max() < 5e-4 and spx.worst_error < 0.05 and spx.arbitrage.empty
    )


def test_arbitrage_is_reported_and_the_surface_has_none():
    rows = [(time, strike, 0.2) for time in (0.5, 0.6, 1.0) for strike in range(70, 140, 10)]
    table = pd.DataFrame(rows, columns=["expiry", "strike", "vol"])
    table.loc[table["expiry"] == 0.6, "vol"], table.loc[17, "vol"] = 0.15, 0.24
    with pytest.warns(sv.QuoteWarning) as caught:
        fit = sv.calibrate_local_vol(sv.read_quotes(table, 100, 0, 0))
    assert "allow arbitrage" in str(caught[-2].message) and "misses the vols" in str(caught[-1].message)
    found = set(fit.arbitrage.round(6)[["expiry", "strike", "kind"]].itertuples(index=False, name=None))
    assert {(0.5, 100, "calendar"), (1.0, 100, "butterfly")} <= found
    strikes, expiries = np.linspace(5, 400, 200), np.array([[0.1], [0.5], [0.55], [0.6], [0.8], [1.0]])
    calls = sv.price(fit.model, sv.Market(100), strikes, expiries)
    assert np.diff(calls, 2).min() > -1e-7 and np.diff(calls, axis=0).min() > -1e-7
    assert fit.model.vol(strikes, expiries).min() > 0


def test_a_local_vol_ends_where_its_quotes_do_unless_extended(spx):
    with pytest.raises(sv.InputError, match="ends at 8 years"):
        sv.price(spx.model, sv.Market(1156.86), 1200, 9)
    longer = sv.calibrate_local_vol(sv.read_quotes(SPX_2004, 1156.86), horizon=10).model
    assert longer.vol(1200, 9) == spx.model.vol(1200, 8)


def test_greeks_under_a_local_vol_that_is_cev():
    cev, still = sv.CEV(2.0, 0.5), sv.Market(100)
    local = sv.calibrate_local_vol(cev, still, 1.0).model
    ours, exact = (sv.greeks(model, still, 105, 0.5) for model in (local, cev))
    for name in ("delta", "gamma", "vega", "theta", "rho"):
        assert getattr(ours, name) == pytest.approx(getattr(exact, name), rel=5e-3)


@pytest.mark.parametrize("factor", [HESTON, sv.ExpOU(0.18, 4.0, 1.5, -0.7, 0.0)], ids=str)
def test_the_leverage_returns_the_vols_on_the_grid_and_by_simulation(spx, factor):
    fit, market, strikes = sv.calibrate_leverage(factor, spx), sv.Market(1156.86), [950.0, 1156.86, 1350.0]
    found, wanted = (sv.implied_vol(each.model, market, strikes, 1.5) for each in (fit, spx))
    assert fit.worst_error < 0.1 and np.abs(found - wanted).max() < 1e-3
    price, error = sv.simulate_asian(fit.model, market, 1050, 1.0, "put", 1, paths=30_000)
    assert sv.price(spx.model, market, 1050, 1.0, "put") == pytest.approx(price, abs=4 * error)


def test_the_leverage_over_the_model_behind_the_surface_is_one():
    model = sv.calibrate_leverage(HESTON, sv.calibrate_local_vol(HESTON, MARKET, 1.0)).model
    np.testing.assert_allclose(model.leverage([80, 100, 115], 0.7), 1.0, atol=0.02)
    terms = (MARKET, 100, 1.0, "put", 80, "down_out")
    assert sv.price_barrier(model, *terms) == pytest.approx(sv.price_barrier(HESTON, *terms), abs=3e-3)
    found, wanted = (sv.greeks(each, MARKET, 92, 0.5, "put").min_variance_delta for each in (model, HESTON))
    assert found == pytest.approx(wanted, abs=1e-3)


@pytest.mark.filterwarnings("ignore::svpricer.QuoteWarning")
def test_the_leverage_over_a_fit_to_noisy_quotes():
    local = sv.calibrate_local_vol(dax_quotes())
    fit = sv.calibrate_leverage(sv.calibrate("heston", dax_quotes()).model, local)
    assert (
        (fit.residuals["model_vol"] - local.residuals["model_vol"]) * local.residuals["central"]
    ).abs().max() < 1e-3
    with pytest.raises(sv.InputError, match="not over bs"):
        sv.calibrate_leverage(sv.BlackScholes(0.2), local)
