"""Deltas, and tables by delta, against QuantLib."""

import itertools

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from scipy.special import ndtr

import svpricer as sv
from tests.support.fx import ATMS, AWKWARD, calculator, peer_strike, rows_of

EURUSD, YEN = (1.09, 0.05, 0.035), (150.0, 0.001, 0.053)
CONVENTIONS = list(itertools.product(("spot", "forward"), (False, True)))
FIVE = (-0.1, -0.25, 0.0, 0.25, 0.1)
# The smiles that most tables below spell: 25-delta put, ATM and 25-delta call.
THREE = [(1 / 12, -0.25, 0.065), (1 / 12, 0, 0.062), (1 / 12, 0.25, 0.061)]
THREE += [(1.0, -0.25, 0.076), (1.0, 0, 0.07), (1.0, 0.25, 0.07)]


def check(quotes, points, market=EURUSD, *convention):
    table = quotes.to_frame().sort_values(["expiry", "strike"])
    wanted = [(t, peer_strike(delta, vol, t, market, *convention), vol) for t, delta, vol in points]
    np.testing.assert_allclose(table[["expiry", "strike", "vol"]], wanted, rtol=2e-8)


@pytest.mark.parametrize("convention", CONVENTIONS)
def test_deltas_and_strikes_match_quantlib(convention):
    for market, expiry, vol in itertools.product((EURUSD, YEN), (1 / 365, 0.25, 5.0), (0.05, 0.2)):
        ours = sv.Market(*market)
        for delta in (-0.45, -0.25, -0.05, 0.05, 0.25, 0.35):
            strike = sv.strike_of_delta(vol, ours, delta, expiry, *convention)
            assert strike == pytest.approx(peer_strike(delta, vol, expiry, market, *convention), rel=2e-8)
            peer = calculator(delta, vol, expiry, market, *convention).deltaFromStrike(strike)
            back = sv.delta_of_strike(vol, ours, strike, expiry, "call" if delta > 0 else "put", *convention)
            assert [peer, back] == pytest.approx([delta, delta], abs=1e-12)
        for atm in ATMS:
            wanted = peer_strike(0, vol, expiry, market, *convention, atm)
            assert sv.atm_strike(vol, ours, expiry, atm, convention[1]) == pytest.approx(wanted, rel=1e-13)


def test_deltas_that_no_strike_has():
    for delta, adjusted in ((0.0, False), (0.9, False), (0.6, True)):
        with pytest.raises(sv.InputError, match="No strike"):
            sv.strike_of_delta(0.3, sv.Market(*YEN), delta, 5.0, "spot", adjusted)
    with pytest.raises(sv.InputError, match="a 25-delta put is"):
        sv.strike_of_delta(0.1, sv.Market(1.0), 25, 1.0)


def test_the_plain_grid_has_forward_deltas():
    quotes = sv.read_quotes(AWKWARD / "delta_grid.csv", 200, 0.04, 0.01)
    vols = pd.read_csv(AWKWARD / "delta_grid.csv", index_col=0).to_numpy() / 100
    points = [
        (t, d, v)
        for t, row in zip((1 / 12, 0.25, 1), vols, strict=True)
        for d, v in zip(FIVE, row, strict=True)
    ]
    check(quotes, points, (200, 0.04, 0.01), "forward")
    assert "forward deltas" in " ".join(quotes.notes)


def fx_smiles():
    table = pd.read_csv(AWKWARD / "fx_atm_rr_bf.csv", index_col=0).to_numpy() / 100
    return zip((1 / 12, 0.25, 1.0), table, strict=True)


@pytest.mark.parametrize(
    ("convention", "atm"), [*zip(CONVENTIONS, [*ATMS, "delta_neutral"], strict=True), ((), None)]
)
def test_risk_reversals_and_butterflies(convention, atm):
    told = dict(zip(("delta_type", "premium_adjusted"), convention, strict=False))
    quotes = sv.read_quotes(AWKWARD / "fx_atm_rr_bf.csv", *EURUSD, atm_type=atm, **told)
    points = []
    for t, (level, rr25, bf25, rr10, bf10) in fx_smiles():
        vols = level + np.array([bf10 - rr10 / 2, bf25 - rr25 / 2, 0, bf25 + rr25 / 2, bf10 + rr10 / 2])
        points += zip([t] * 5, FIVE, vols, strict=True)
    check(quotes, points, EURUSD, *convention, *filter(None, [atm]))
    assert ("(delta_type)" in " ".join(quotes.notes)) == (not convention)


def test_an_fx_table_calibrates():
    fit = sv.calibrate("heston", sv.read_quotes(AWKWARD / "fx_atm_rr_bf.csv", *EURUSD), search="local")
    assert fit.errors["rmse_vol_points"] < 0.15


@pytest.mark.parametrize("convention", CONVENTIONS)
def test_a_brokers_strangle_is_repriced(convention):
    rows = rows_of("tenor,ATM,25RR,25BF / 1Y,21,-5.3,0.184")
    told = {"delta_type": convention[0], "premium_adjusted": convention[1], "butterfly": "broker"}
    quotes = sv.read_quotes(rows, *YEN, **told)
    table = quotes.to_frame()
    check(quotes, zip([1.0] * 3, FIVE[1:4], table["vol"], strict=True), YEN, *convention)
    assert [table["vol"][1], table["vol"][2] - table["vol"][0]] == pytest.approx([0.21, -0.053])
    forward, flat = table["forward"][0], 0.21184
    smile = np.polyfit(ndtr(np.log(table["strike"] / forward) / 0.21), np.log(table["vol"]), 2)
    prices = np.zeros(2)
    for delta, kind in ((0.25, ql.Option.Call), (-0.25, ql.Option.Put)):
        strike = peer_strike(delta, flat, 1.0, YEN, *convention)
        vol = np.exp(np.polyval(smile, ndtr(np.log(strike / forward) / 0.21)))
        prices += [ql.blackFormula(kind, strike, forward, each) for each in (flat, vol)]
    assert prices[1] == pytest.approx(prices[0], rel=1e-8)
    assert abs(table["vol"][[0, 2]].mean() - flat) > 0.001


@pytest.mark.parametrize(
    "text",
    [
        "Tenor,25 Delta Put,ATM,25 Delta Call / 1M,6.5,6.2,6.1 / 1Y,7.6,7,7",
        ",P25,DN,C25 / 1M,0.065,0.062,0.061 / 12M,0.076,0.07,0.07",
        "Term,ATM,25D Call EUR,25D Put EUR / 1M,6.2%,6.1%,6.5% / 1Y,7%,7%,7.6%",
        "Expiry,-0.25,0.5,0.25,Delta / 1M,6.5,6.2,6.1, / 1Y,7.6,7,7,",
        "Expiry,-25\u0394,ATM,+25\u0394 / 1M,6.5,6.2,6.1 / 1Y,7.6,7,7",
        "tenor,atm_vol,rr_25,bf_25 / 1M,6.2,-0.4,0.1 / 1Y,7,-0.6,0.3",
        "Maturity,ATM,25d fly,25d Risk Reversal / 1M,6.2%,0.1,-0.4 / 1Y,7%,0.3,-0.6",
        "T,ATMVol,RR25,STR25 / 1M,6.2,-0.4,6.3 / 1Y,7,-0.6,7.3",
        "Delta,1M,1Y / 25P,6.5,7.6 / ATM,6.2,7 / 25C,6.1,7",
        "EURUSD vols / ,1M,1Y / ATM,6.2,7 / 25RR,-0.4,-0.6 / 25BF,0.1,0.3",
        "Side,Delta,1M,1Y / Put,25,6.5,7.6 / ATM,,6.2,7 / Call,25,6.1,7",
        ",ATM,,25D RR,,25D BF, / Exp,Bid,Ask,Bid,Ask,Bid,Ask / "
        "1M,6.1,6.3,-.5,-.3,0,.2 / 1Y,6.9,7.1,-.7,-.5,.2,.4",
        ",,25 Delta, / Tenor,ATM,RR,Fly / 1M,6.2,-0.4,0.1 / 1Y,7,-0.6,0.3",
        ",Put,,Call / Tenor,25D,ATM,25D / 1M,6.5,6.2,6.1 / 1Y,7.6,7,7",
        "Tenor,25P,ATM,25C / 1M,6.4/6.6,6.1/6.3,6/6.2 / 1Y,7.5/7.7,6.9/7.1,6.9/7.1",
        "Tenor,ATM Bid,ATM Ask,25RR,25BF / 1M,6.1,6.3,-0.4,0.1 / 1Y,6.9,7.1,-0.6,0.3",
        "tenor,pillar,vol / 1M,25P,6.5 / ,ATM,6.2 / ,25C,6.1 / 1Y,25P,7.6 / ,ATM,7 / ,25C,7",
        "tenor,type,delta,value / 1M,ATM,,6.2 / 1M,RR,25,-.4 / 1M,BF,25,.1 / "
        "1Y,ATM,,7 / 1Y,RR,25,-.6 / 1Y,BF,25,.3",
        "Ticker,PX_LAST / EURUSDV1M Curncy,6.2 / EURUSD25R1M Curncy,-.4 / EURUSD25B1M Curncy,.1 / "
        "EURUSDV1Y Curncy,7 / EURUSD25R1Y Curncy,-.6 / EURUSD25B1Y Curncy,.3",
        "Tenor,Delta,RR,BF,ATM / 1M,25,-.4,.1,6.2 / 1Y,25,-.6,.3,7",
        "Tenor,Side,ATM,25RR,25BF / 1M,Bid,6.1,-.5,0 / ,Ask,6.3,-.3,.2 / 1Y,Bid,6.9,-.7,.2 / ,Ask,7.1,-.5,.4",
        "Exp,ATM,,25P,,25C, / ,Mid,Spread,Mid,Spread,Mid,Spread / 1M,6.2,1,6.5,1,6.1,1 / 1Y,7,1,7.6,1,7,1",
        "Date,ATM_1M,25RR_1M,25BF_1M,ATM_1Y,25RR_1Y,25BF_1Y / 2024-03-15,6.2,-.4,.1,7,-.6,.3",
    ],
)
def test_spellings_and_layouts(text):
    check(sv.read_quotes(rows_of(text), *EURUSD, delta_type="spot"), THREE)


_FORWARDS = 1.09 * np.exp(0.015 * np.array([1 / 12, 1.0]))


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("rd,rf", ["5,3.5"] * 2),
        ("EUR rate,USD rate", ["3.5%,5%"] * 2),
        ("USD Depo,EUR Depo", ["5,3.5"] * 2),
        ("Foreign Rate,Domestic Rate", ["0.035,0.05"] * 2),
        ("r_for,r_dom", ["0.035,0.05"] * 2),
        ("Fwd,USD rate", [f"{each},5" for each in _FORWARDS]),
        ("ATM Fwd,foreign rate", [f"{each},3.5" for each in _FORWARDS]),
        ("Fwd Points,rate", [f"{1e4 * (each - 1.09)},5" for each in _FORWARDS]),
        ("DF EUR,DF USD", [f"{np.exp(-0.035 * t)},{np.exp(-0.05 * t)}" for t in (1 / 12, 1)]),
    ],
)
def test_the_market_beside_the_vols(headings, cells):
    text = (
        f"Tenor,Spot,{headings},ATM,25RR,25BF / 1M,1.09,{cells[0]},6.2,-.4,.1 / 1Y,1.09,{cells[1]},7,-.6,.3"
    )
    check(sv.read_quotes(rows_of(text)), THREE)


def test_a_named_pair_and_a_long_expiry_have_their_usual_conventions():
    rows = rows_of("USD/JPY / Tenor,25P,ATMF,25C / ON,11,10,9.5 / 2Y,11,10,9.5")
    strikes = sv.read_quotes(rows, *YEN).to_frame()["strike"]
    wanted = [
        peer_strike(delta, vol, expiry, YEN, delta_type, True, "forward")
        for expiry, delta_type in ((1 / 365, "spot"), (2.0, "forward"))
        for delta, vol in zip(FIVE[1:4], (0.11, 0.1, 0.095), strict=True)
    ]
    np.testing.assert_allclose(strikes, wanted, rtol=2e-8)


def test_optionmetrics_surface_by_day():
    rows = [["secid", "date", "days", "delta", "impl_volatility", "cp_flag"]]
    rows += [
        [108105, day, 365, delta, vol + more, "P" if delta < 0 else "C"]
        for day, more in (("2024-03-14", 0.01), ("2024-03-15", 0.0))
        for delta, vol in ((-25, 0.22), (50, 0.19), (25, 0.17))
    ]
    quotes = sv.read_quotes(rows, *EURUSD, "2024-03-15")
    check(quotes, [(1.0, -0.25, 0.22), (1.0, 0.5, 0.19), (1.0, 0.25, 0.17)])
    stated = [[*row, strike] for row, strike in zip(rows, ["impl_strike", *[1.0, 1.1, 1.2] * 2], strict=True)]
    assert list(sv.read_quotes(stated, *EURUSD, "2024-03-15").to_frame()["strike"]) == [1.0, 1.1, 1.2]


@pytest.mark.parametrize(
    "text",
    [
        "Delta,25%,75% / 1Y,19,22",
        "Delta,1Y / 0.25,19 / 0.75,22",
        "T,25D,75D / 1,19,22",
        "T,.25,.75 / 1,19,22",
    ],
)
def test_deltas_with_no_side_are_warned_of(text):
    with pytest.warns(sv.QuoteWarning, match="delta_side"):
        check(sv.read_quotes(rows_of(text), *EURUSD), [(1, 0.75, 0.22), (1, 0.25, 0.19)], EURUSD, "forward")
    puts = sv.read_quotes(rows_of(text), *EURUSD, delta_side="put")
    check(puts, [(1, -0.25, 0.19), (1, -0.75, 0.22)], EURUSD, "forward")


@pytest.mark.parametrize(
    ("text", "words", "remedy"),
    [
        (
            "Tenor,Level,Skew,Wings / 1M,6.2,-.4,.1 / 1Y,7,-.6,.3",
            "columns",
            {"columns": {"atm": "B", "25d_rr": "Skew", "25d_bf": 4}},
        ),
        ("Tenor,ATM,25RR,25BF / 1M,6.2,-.4,.1 / 1Y,7,-.6,.3", "no spot", {"spot": 1.09}),
        ("Tenor,ATM,25RR / 1M,6.2,-.4", "no 25D BF", None),
        ("Tenor,25RR,25BF / 1M,-.4,.1", "no ATM", None),
        ("Tenor,ATM,25RR,25BF / 1M,0.062,-.4,.1", "in one unit", None),
        ("Tenor,ATM,25RR,25BF / 1M,6.2,-.4,.1 / 1M,9,-1,.2", "second time", None),
        ("Tenor,25P,25C / 1M,6,7 / Tenor,25C,25P / 1Y,6,7", "second table", None),
        ("Tenor,25P,25C / 1M,6,7 / GBPUSD / Tenor,25P,25C / 1M,8,9", "second time", None),
        ("EURUSD / Tenor,25D Put USD,25D Call USD / 1M,6,7", "option on USD", None),
        ("Tenor,Spot,Fwd,25P,25C / 1M,1.09,13.6,6,7", "as points", None),
        ("Pair,Tenor,25P,25C / EURUSD,1M,6,7 / GBPUSD,3M,6,7", "several underlyings", None),
    ],
)
def test_refusals(text, words, remedy):
    market = {"spot": None if words == "no spot" else 1.09, "rate": 0.05, "div_yield": 0.035}
    with pytest.raises(sv.InputError, match=words):
        sv.read_quotes(rows_of(text), **market)
    if remedy:
        check(sv.read_quotes(rows_of(text), **market | remedy), THREE)


def test_missing_rates_and_unread_columns_are_warned_of():
    with pytest.warns(sv.QuoteWarning, match="depend on rate and div_yield"):
        sv.read_quotes(AWKWARD / "fx_atm_rr_bf.csv", 1.09)
    with pytest.warns(sv.QuoteWarning, match="Row 3 lacks an ATM"):
        sv.read_quotes(rows_of("Tenor,ATM,25RR,25BF / 1M,6,-.4,.1 / 3M,,-.4,.1"), *EURUSD)
    with pytest.warns(sv.QuoteWarning, match="not read: 10 wing"):
        sv.read_quotes(rows_of("Tenor,25P,25C,10 wing / 1M,6,7,8"), *EURUSD)


def test_days_are_not_taken_for_deltas():
    quotes = sv.read_quotes(rows_of("Strike,10D,30D,60D / 40,21,22,23 / 45,20,21,22"), 42)
    assert set(quotes.to_frame()["strike"]) == {40, 45}


def test_inspecting_shows_roles_and_conventions():
    found = sv.inspect_quotes(AWKWARD / "fx_atm_rr_bf.csv", spot=1.09, butterfly="broker")
    assert list(found.columns["role"]) == ["expiry", "atm", "25d_rr", "25d_bf", "10d_rr", "10d_bf"]
    sources = found.facts.set_index("setting")["source"]
    assert (sources["butterfly"], sources["delta_type"]) == ("given", "assumed")
