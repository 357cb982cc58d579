"""Fits with a term structure: on quotes from a known model, and on a full chain."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import svpricer as sv
from svpricer.calibration.objective import Problem, make_targets
from svpricer.calibration.space import make_space
from svpricer.calibration.term_structure import posed
from tests.support.shared import shared

MARKET, DAYS = sv.Market(100, 0.03, 0.01), np.array([7, 10, 14, 21, 35, 63, 182, 365])
HESTON = sv.Heston(0.0354, 2.65, 0.0712, 0.99, -0.615)
EARNINGS = sv.add_event(sv.Clocked(HESTON, sv.Clock([7 / 365, 10 / 365, 1], [1, 0.35, 1])), 18 / 365, 0.07)


def quotes_of(model, days=DAYS, half_spread=None, noise=0.0):
    expiry = np.repeat(days / 365, 7)
    strike = MARKET.forward(expiry) * np.exp(
        0.2 * np.sqrt(expiry) * np.tile(np.linspace(-1.5, 1, 7), days.size)
    )
    vol = sv.implied_vol(model, MARKET, strike, expiry) + noise * np.random.default_rng(1).uniform(
        -1, 1, expiry.size
    )
    kind = np.where(strike < MARKET.forward(expiry), "put", "call")
    table = pd.DataFrame({"expiry": expiry, "strike": strike, "type": kind})
    if half_spread is None:
        table["vol"] = vol
    else:
        for side, shift in (("bid", -half_spread), ("ask", half_spread)):
            rows = zip(vol + shift, strike, expiry, kind, strict=True)
            table[side] = [sv.price(sv.BlackScholes(each), MARKET, *terms) for each, *terms in rows]
    return sv.read_quotes(table, spot=100, rate=0.03, div_yield=0.01)


@cache
def earnings_fit():
    return sv.calibrate("heston", quotes_of(EARNINGS), term_structure=True)


def test_a_clock_is_recovered_up_to_its_scale():
    fit = earnings_fit()
    assert fit.converged
    assert fit.errors["rmse_vol_points"] < 1e-3
    scales = fit.model.clock(DAYS / 365) / EARNINGS.clock(DAYS / 365)
    assert scales == pytest.approx(HESTON.kappa / fit.model.kappa, rel=2e-3)
    assert fit.model.rho == pytest.approx(HESTON.rho, abs=1e-3)
    assert np.log(fit.model.clock(DAYS / 365) / (DAYS / 365)).mean() == pytest.approx(0.0, abs=1e-12)
    assert fit.parameter_count == 5 + 7


def test_past_the_last_quote_the_clock_keeps_the_pace_of_the_later_half():
    clock = earnings_fit().model.clock
    assert clock(9.0) - clock(8.0) == pytest.approx(2 * (clock(1.0) - clock(0.5)))


def test_the_forward_vols_show_the_weekend_and_the_earnings_date():
    table = earnings_fit().forward_vols().set_index(DAYS)
    assert (table["model_vol"].idxmin(), table["model_vol"].idxmax()) == (10, 21)
    assert table["market_vol"].to_numpy() == pytest.approx(table["model_vol"], abs=1e-3)


@pytest.mark.parametrize("by_period", [False, True])
def test_the_jacobian_is_that_of_differences(by_period):
    quotes = quotes_of(EARNINGS)
    plain = Problem(
        make_space(sv.Heston, None, None, None, quotes),
        "vol",
        make_targets(quotes, "vol", np.ones(len(quotes))),
    )
    problem, point = posed(plain, EARNINGS, by_period)
    differences = [
        (problem.residuals(point + step) - problem.residuals(point - step)) / 2e-4
        for step in 1e-4 * np.eye(point.size)
    ]
    assert problem.jacobian(point) == pytest.approx(np.transpose(differences), abs=2e-4)


def test_quotes_with_a_calendar_arbitrage_still_give_a_clock_that_rises():
    table = quotes_of(HESTON).to_frame()[["expiry", "strike", "vol"]]
    table.loc[table["expiry"] == 21 / 365, "vol"] *= 0.7
    with pytest.warns(sv.QuoteWarning, match="Total variance falls"):
        quotes = sv.read_quotes(table, spot=100, rate=0.03, div_yield=0.01)
    fit = sv.calibrate("heston", quotes, term_structure=True)
    assert min(fit.model.clock.paces) > 0.0
    assert fit.forward_vols()["market_vol"].isna().sum() == 1


def test_periods_are_fitted_where_a_clock_is_not_enough():
    truth = sv.make_model("heston", **HESTON.params | {"rho": sv.Steps([14 / 365, 1], [-0.2, -0.85])})
    clock, periods = (
        sv.calibrate("heston", quotes_of(truth), term_structure=each) for each in (True, "piecewise")
    )
    assert periods.errors["rmse_vol_points"] < 0.2 * clock.errors["rmse_vol_points"]
    assert periods.model.rho.values[0] == pytest.approx(-0.2, abs=0.03)
    assert "rho@" in periods.summary()
    assert list(sv.bootstrap(periods, 2).intervals().index) == list(periods.std_errors)


@pytest.mark.parametrize("term_structure", [False, True])
def test_the_spread_objective_puts_more_quotes_inside(term_structure):
    quotes = quotes_of(HESTON, half_spread=0.001, noise=0.002)
    vol, spread = (
        sv.calibrate("heston", quotes, each, term_structure=term_structure) for each in ("vol", "spread")
    )
    assert spread.errors["inside_spread"] > vol.errors["inside_spread"]
    with pytest.raises(sv.InputError, match="bid and an ask"):
        sv.calibrate("heston", quotes_of(HESTON), "spread")


def test_rough_bergomi_gets_its_curve_of_forward_variance():
    days = np.array([20, 50, 120])
    truth = sv.RoughBergomi(sv.VarianceCurve(days / 365, [0.03, 0.09, 0.04]), 1.2, 0.2, -0.7)
    held = {"hurst": 0.2, "rho": -0.7}
    fit = sv.calibrate("rbergomi", quotes_of(truth, days), search="local", fixed=held, term_structure=True)
    assert fit.model.xi0.variances[:3] == pytest.approx([0.03, 0.09, 0.04], rel=0.01)
    assert fit.model.eta == pytest.approx(1.2, rel=0.02)
    assert sv.fair_variance(fit.model.aged(20 / 365), 30 / 365) == pytest.approx(0.09, rel=0.01)


def test_a_fit_with_a_clock_serves_the_bootstrap_a_comparison_a_batch_and_a_prior(tmp_path):
    quotes = quotes_of(EARNINGS, noise=0.001)
    fit = sv.calibrate("heston", quotes, term_structure=True, prior=earnings_fit().model, prior_weight=100)
    assert fit.model.params == pytest.approx(earnings_fit().model.params, rel=1e-3)
    band = sv.bootstrap(fit, 6).price_interval(100, 21 / 365)
    assert (band.low, band.high) == pytest.approx([sv.price(EARNINGS, MARKET, 100, 21 / 365)] * 2, abs=0.02)
    assert sv.compare_models(["heston"], quotes, folds=3, term_structure=True).table["held_out"].iloc[0] < 0.1
    for resumed in (0, 1):
        batch = sv.calibrate_batch("heston", [quotes], journal=tmp_path / "journal", term_structure=True)
        assert batch.resumed == resumed
        assert sv.price(batch.models[0], MARKET, 100, 21 / 365) == pytest.approx(band.fitted, abs=0.02)


def test_an_expiry_that_is_held_out_shows_what_a_clock_cannot_foresee():
    found = sv.compare_models(
        ["heston"], quotes_of(EARNINGS), folds=2, hold_out="expiries", term_structure=True
    )
    errors = found.held_out_errors.groupby("expiry")["heston"].mean().set_axis(DAYS)
    assert errors[14] > 5  # the event, between 14 and 21 days, has been spread over the days from 10 to 21
    assert found.table["in_sample"].iloc[0] < 1e-3


def test_an_interrupted_fit_keeps_its_clock():
    def stop(stage, share):
        if stage == "Fitting the term structure" and share >= 0.5:
            raise KeyboardInterrupt

    with pytest.raises(sv.CalibrationInterrupted) as caught:
        sv.calibrate("heston", quotes_of(EARNINGS), term_structure=True, progress=stop)
    assert caught.value.fit.errors["rmse_vol_points"] < 0.1


def test_a_poor_fit_says_so_and_its_remedy_works():
    quotes = quotes_of(EARNINGS, half_spread=0.002)
    poor = sv.calibrate("heston", quotes)
    assert f"{poor.errors['inside_spread']:.0%} of the quotes inside" in poor.verdict
    assert poor.verdict.endswith("turn on term_structure.")
    assert poor.verdict in poor.notes
    assert "CHECK" in poor.summary()
    assert not sv.calibrate("heston", quotes, term_structure=True).verdict
    assert not sv.calibrate(
        "bs", quotes_of(HESTON, DAYS[:4], half_spread=0.05)
    ).verdict  # wide spreads excuse it
    assert "poor" in sv.calibrate("heston", quotes_of(EARNINGS)).verdict


@pytest.mark.parametrize(
    ("model", "truth", "options", "simpler"),
    [
        ("bates", HESTON, {}, ["heston"]),
        ("bates", EARNINGS, {"term_structure": True}, ["heston"]),
        ("heston", sv.BlackScholes(0.3), {}, ["bs"]),
        ("roughheston", HESTON, {"search": "local", "fixed": HESTON.params}, ["heston"]),
        ("heston", HESTON, {}, []),
        ("bates", HESTON, {"fixed": {"lam": 0}}, []),
    ],
)
def test_a_model_that_collapses_says_so(model, truth, options, simpler):
    notes = [
        note
        for note in sv.calibrate(model, quotes_of(truth, DAYS[2:6]), **options).notes
        if "collapsed" in note
    ]
    assert [note.split("only ")[1].split()[0] for note in notes] == simpler


def test_too_few_quotes_for_a_term_structure_are_noted_and_periods_need_a_model_that_has_them():
    few = sv.read_quotes(
        quotes_of(HESTON).to_frame().iloc[::7][["expiry", "strike", "vol"]], spot=100, rate=0.03
    )
    assert any(
        "a small error says little" in note for note in sv.calibrate("heston", few, term_structure=True).notes
    )
    with pytest.raises(sv.InputError, match="heston, bates, doubleheston, and not for vg"):
        sv.calibrate("vg", few, term_structure="piecewise")


def test_a_full_chain_is_fitted_inside_its_spreads():
    quotes = sv.read_quotes(shared("chains/cboe_new_spx_2022-02-05.csv")).select()
    clock = sv.calibrate("bates", quotes, term_structure=True)
    assert clock.errors["rmse_vol_points"] <= 0.15
    periods = sv.calibrate(
        "bates", quotes, "spread", search="local", start=clock.model, term_structure="piecewise"
    )
    assert periods.errors["inside_spread"] >= 0.8
