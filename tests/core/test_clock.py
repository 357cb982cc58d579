"""Models on a business clock, against the same dynamics written without one, and against QuantLib."""

import pickle

import numpy as np
import pytest
import QuantLib as ql

import svpricer as sv
from svpricer.contracts.registry import PLACES, example_of
from svpricer.engines.pricer import GREEKS
from svpricer.models.registry import MODELS
from svpricer.models.text import split_model_text
from tests.support.domain import at_start
from tests.support.quantlib import TODAY, flat_curve, peer_exotic, peer_price

MARKET = sv.Market(100, 0.05, 0.02)
BATES = sv.Bates(0.0291, 3.13, 0.0554, 0.955, -0.574, 0.234, -0.194, 0.202)
DAYS, PACES = np.array([4, 6, 20, 21, 90, 400]), np.array([1.5, 0.1, 1.2, 25.0, 0.7, 1.3])
CLOCK = sv.Clock(DAYS / 365, PACES)
FEW = {"paths": 8192}


def business(days):
    return np.interp(days, np.r_[0, DAYS], np.r_[0, np.cumsum(np.diff(DAYS, prepend=0) * PACES)]) / 365


def faster(model, pace):
    rates = ("v0", "kappa", "theta", "sigma", "lam")
    return model.with_params(**{name: pace * model.params[name] for name in rates})


@pytest.mark.parametrize("name", MODELS)
def test_a_price_is_the_plain_models_at_the_business_time_with_the_true_forward(name):
    plain, strikes, expiry = at_start(MODELS[name]), np.array([92.0, 104.0]), 30 / 365
    clocked = sv.Clocked(plain, CLOCK)
    on_forward = sv.price(plain, sv.Market(MARKET.forward(expiry)), strikes, business(30))
    assert sv.price(clocked, MARKET, strikes, expiry) == pytest.approx(MARKET.discount(expiry) * on_forward)
    name, numbers = split_model_text(str(clocked))
    assert sv.make_model(name, **numbers) == clocked == pickle.loads(pickle.dumps(clocked))


@pytest.mark.parametrize("name", PLACES)
def test_an_even_pace_is_the_same_as_faster_parameters_for_every_contract(name):
    contract = example_of(name)
    clocked, same = sv.Clocked(BATES, sv.Clock([5.0], [1.7])), faster(BATES, 1.7)
    has_greeks = sv.value(same, MARKET, contract, paths=512).method != "grid"
    found, wanted = (
        sv.value(each, MARKET, contract, greeks=has_greeks, paths=2048) for each in (clocked, same)
    )
    assert found.method == wanted.method
    assert found.price == pytest.approx(wanted.price, abs=3 * np.hypot(found.error, wanted.error) + 1e-9)
    for greek in GREEKS if has_greeks else ():
        noise = np.hypot(*(getattr(each.greek_errors, greek) for each in (found, wanted)))
        assert getattr(found.greeks, greek) == pytest.approx(
            getattr(wanted.greeks, greek), rel=1e-4, abs=4 * np.nan_to_num(noise) + 1e-8
        ), greek


def peer_with_clock(vol, days_passed=0):
    days = np.arange(1, 300)
    vols = vol * np.sqrt((business(days + days_passed) - business(days_passed)) * 365 / days)
    curve = ql.BlackVarianceCurve(TODAY, [TODAY + int(n) for n in days], vols.tolist(), ql.Actual365Fixed())
    spot = ql.QuoteHandle(ql.SimpleQuote(100))
    process = ql.BlackScholesMertonProcess(
        spot, flat_curve(0.02), flat_curve(0.05), ql.BlackVolTermStructureHandle(curve)
    )
    return lambda days: peer_price(
        peer_exotic(105, days, "put"), ql.FdBlackScholesVanillaEngine(process, 20 * days, 600)
    )


def test_an_american_and_its_theta_agree_with_quantlib_on_a_variance_curve():
    model, put = sv.Clocked(sv.BlackScholes(0.25), CLOCK), sv.American(105, 60 / 365, "put")
    found = sv.value(model, MARKET, put, greeks=True)
    today, tomorrow, later = (peer_with_clock(0.25, n)(60 - n) for n in (0, 1, 25))
    assert found.price == pytest.approx(today, abs=2e-3)
    assert found.greeks.theta == pytest.approx(365 * (tomorrow - today), rel=0.015)
    profit = sv.Book([(1, put)]).scenarios(model, MARKET, dict(enumerate([{"days": 25}])))["pnl"].iloc[0]
    assert profit == pytest.approx(later - today, abs=4e-3)


@pytest.mark.parametrize(
    ("contract", "method"),
    [(sv.Barrier(100, 0.2, "call", 90, "down_out", 1), "mc"), (sv.American(105, 0.2, "put"), "regression")],
)
def test_the_grid_and_the_paths_agree(contract, method):
    model = sv.Clocked(BATES, CLOCK)
    grid, paths = sv.value(model, MARKET, contract), sv.value(model, MARKET, contract, method, paths=16_384)
    assert grid.method == "grid"
    assert paths.price == pytest.approx(grid.price, abs=3.5 * paths.error + 2e-3)


ROUGH = sv.RoughBergomi(0.04, 1.5, 0.15, -0.7)


@pytest.mark.parametrize("plain", [BATES, ROUGH, sv.HestonNandi(0.000266, 0.0, 1.9e-6, 0.396, 561)])
def test_paths_keep_the_clock(plain):
    model, far = sv.Clocked(plain, CLOCK), sv.Barrier(102, 0.1, "call", 1.0, "down_out")
    found = sv.value(model, MARKET, far, "mc", **FEW)
    assert found.price == pytest.approx(sv.price(model, MARKET, 102, 0.1), abs=4 * found.error)


@pytest.mark.parametrize(
    "model",
    [
        sv.Clocked(BATES, CLOCK),
        sv.Clocked(sv.BCG(0.1, 200, 8), CLOCK),
        sv.Clocked(sv.make_model("bates", **BATES.params | {"sigma": sv.Steps([0.05, 1], [2, 0.5])}), CLOCK),
        sv.make_model("bates", **BATES.params | {"lam": sv.Steps([0.05, 0.25, 1], [2, 0.5, 9])}),
    ],
)
def test_theta_is_the_change_in_price_as_the_model_ages(model):
    lapse, strikes = 1e-6, np.array([90.0, 100.0, 110.0])
    later, now = (
        sv.price(model.aged(lapse), MARKET, strikes, 0.25 - lapse),
        sv.price(model, MARKET, strikes, 0.25),
    )
    assert sv.greeks(model, MARKET, strikes, 0.25).theta == pytest.approx((later - now) / lapse, rel=2e-4)


def test_a_simulated_theta_agrees_with_the_transform():
    model = sv.Clocked(
        sv.make_model("bates", **BATES.params | {"sigma": sv.Steps([0.05, 1], [1.5, 0.5])}), CLOCK
    )
    found = sv.value(model, MARKET, sv.Barrier(100, 0.1, "call", 1.0, "down_out"), "mc", greeks=True, **FEW)
    exact = sv.value(model, MARKET, sv.European(100, 0.1), greeks=True).greeks
    for name in GREEKS:
        allowed = 4 * getattr(found.greek_errors, name)
        assert getattr(found.greeks, name) == pytest.approx(getattr(exact, name), abs=allowed), name


def test_an_event_leaves_the_options_once_it_has_passed():
    model = sv.add_event(sv.BlackScholes(0.2), 10 / 365, 0.08)
    book = sv.Book([(1, sv.European(100, 30 / 365))])
    profit = book.scenarios(
        model, MARKET, dict(enumerate([{"days": 9}, {"days": 10}, {"days": 10, "vol": 0.01}]))
    )["pnl"]

    def black(vol, days):
        return sv.price(sv.BlackScholes(vol), MARKET, 100, days / 365)

    today, before = (black(np.sqrt(0.04 + 0.0064 * 365 / days), days) for days in (30, 21))
    assert list(profit) == pytest.approx([before - today, black(0.2, 20) - today, black(0.21, 20) - today])


@pytest.mark.parametrize(
    "model",
    [
        sv.add_event(sv.BlackScholes(0.2), 0.02, 0.08),
        ROUGH.with_params(xi0=sv.VarianceCurve([0.02, 1], [0.5, 0.04], True)),
    ],
)
def test_a_variance_swap_realises_an_event_that_passes(model):
    profit = sv.Book([(1, sv.VarianceSwap(0.2, 0.5))]).scenarios(
        model, sv.Market(100), dict(enumerate([{"days": 20}]))
    )["pnl"]
    assert profit.iloc[0] == pytest.approx(0.0, abs=1e-9)


def test_the_vix_holds_an_event_only_while_that_is_within_its_window():
    model = sv.add_event(sv.BlackScholes(0.2), 50 / 365, 0.05)
    found = [sv.value(model, MARKET, sv.VixFuture(days / 365)).price for days in (10, 30, 55)]
    assert found == pytest.approx([0.2, np.sqrt(0.04 + 0.0025 * 365 / 30), 0.2])


@pytest.mark.parametrize(
    "plain", [sv.Heston(0.0222, 2.31, 0.0782, 1.08, -0.711), sv.ExpOU(0.2, 4, 1.2, -0.6, 0), ROUGH]
)
def test_the_squared_vix_is_on_average_the_forward_variance(plain):
    model, strikes = sv.Clocked(plain, CLOCK), np.linspace(0.0, 2.5, 251)
    calls = sv.vix_option(model, sv.Market(100), strikes + 1e-12, 10 / 365)
    assert 2 * np.trapezoid(calls, strikes) == pytest.approx(
        sv.forward_variance(model, 10 / 365, 40 / 365), rel=1e-3
    )


def test_local_vol_and_cumulants_follow_the_clock():
    model = sv.Clocked(sv.BlackScholes(0.2), CLOCK)
    assert sv.local_vol(model, MARKET, 100, np.array([5, 20.5, 21]) / 365) == pytest.approx(
        0.2 * np.sqrt([0.1, 25, 25])
    )
    assert sv.cumulants(model, MARKET, 30 / 365)[1] == pytest.approx(0.04 * business(30))


@pytest.mark.parametrize(
    "model",
    [
        BATES,
        sv.Clocked(BATES, CLOCK),
        sv.SABR(1.0, 0.7, 0.9, -0.7),
        ROUGH.with_params(xi0=sv.VarianceCurve([0.1, 1], [0.03, 0.05], True)),
    ],
)
def test_an_event_adds_its_variance_at_the_money_and_can_be_taken_out_again(model):
    market, when = sv.Market(100, 0.05, valuation_date="2024-03-01"), 40 / 365

    def total(model, expiry):
        return sv.implied_vol(model, market, market.forward(expiry), expiry) ** 2 * expiry

    # The simulated model's vols are good to 0.05 points.
    allowed = 2 * 0.25 * 5e-4 * when if model.name == "rbergomi" else 1e-7
    added = sv.add_event(model, "2024-04-10", 0.06, market=market)
    assert total(added, when) - total(model, when) == pytest.approx(0.0036, abs=allowed)
    assert total(added, 39 / 365) == pytest.approx(total(model, 39 / 365))
    removed = sv.add_event(added, when, 0.0, from_move=0.06, market=market)
    assert total(removed, 0.3) == pytest.approx(total(model, 0.3), abs=allowed)


def test_a_scenario_adds_an_event():
    book, model = sv.Book([(2, sv.European(100, 0.1)), (1, sv.European(100, 0.01))]), sv.BlackScholes(0.2)
    found = book.scenarios(
        model, MARKET, dict(enumerate([{"event@10d": 0.01}, {"Event @ 10d": 0.05, "days": 10}, {"days": 10}]))
    )
    raised = sv.BlackScholes(np.sqrt(0.04 + 0.0001 / 0.1))
    wanted = 2 * (sv.price(raised, MARKET, 100, 0.1) - sv.price(model, MARKET, 100, 0.1))
    assert found["pnl"].iloc[0] == pytest.approx(wanted)
    assert found["explained"].iloc[0] == pytest.approx(wanted, rel=0.01)
    assert found["pnl"].iloc[1] == pytest.approx(found["pnl"].iloc[2])


def test_explain_takes_a_passed_event_as_time():
    model, book = (
        sv.add_event(sv.BlackScholes(0.2), 1 / 365, 0.08),
        sv.Book([(1, sv.Asian(100, 0.1, "call", 4)), (1, sv.European(100, 0.1))]),
    )
    table = book.explain(model, MARKET, sv.BlackScholes(0.2), MARKET, days=1)
    assert (table["time"] < -1).all()
    assert np.abs(table["vol"]).max() < 0.03


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sv.Clock([0.5, 0.2], [1, 1]), "rising"),
        (lambda: sv.Clock([0.5], [0.0]), "paces"),
        (lambda: sv.Clocked(sv.Clocked(BATES, CLOCK), CLOCK), "no clock yet"),
        (lambda: sv.make_model("bs", sigma=0.2, **{"pace@soon": 1}), "time after @"),
        (lambda: sv.make_model("bs", sigma=0.2, **{"pace@1": 1, "pace@365d": 2}), "another value"),
        (lambda: sv.make_model("bs", **{"sigma@1": 0.2}), "cannot change with time"),
        (lambda: sv.add_event(BATES, 0.1, 5), "move"),
        (lambda: sv.add_event(BATES, 0.1, 0, from_move=0.1), "cannot be taken out"),
        (lambda: sv.add_event(sv.CEV(2, 0.5), 0.1, 0.1), "give the market"),
        (lambda: sv.price(sv.Clocked(sv.BCG(0.1, 200, 8), sv.Clock([1], [2])), MARKET, 100, 5), "ends at 4"),
    ],
)
def test_bad_input_is_refused_with_its_cause(make, message):
    with pytest.raises(sv.InputError, match=message):
        make()
