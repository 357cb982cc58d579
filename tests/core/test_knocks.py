"""Bermudans, double barriers, touches, and barriers that are watched on dates."""

from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql
from scipy.stats import multivariate_normal

import svpricer as sv
from tests.support.peer_contracts import misses, peer_value
from tests.support.quantlib import TODAY, peer_black_scholes, peer_price
from tests.support.simulated import AFFINE

MARKET, BLACK, HESTON = sv.Market(100, 0.05, 0.02), sv.BlackScholes(0.27), AFFINE[2]


def price(contract, market=MARKET, method=None):
    return sv.value(BLACK, market, contract, method).price


def after(contract, **move):
    return price(contract) + sv.Book([(1, contract)]).scenarios(BLACK, MARKET, {"move": move})["pnl"].iloc[0]


@pytest.mark.parametrize(
    "contract",
    [
        sv.DoubleBarrier(100, 0.4, "call", 80, 130, "out"),
        sv.DoubleBarrier(100, 5 / 365, "put", 97, 102, "out"),
        sv.DoubleBarrier(105, 2, "call", 60, 150, "in", 3),
        sv.Touch(1, 115, "one_touch_up", "hit"),
        sv.Touch(1, 115, "one_touch_up"),
        sv.Touch(0.2, 99, "one_touch_down"),
        sv.Touch(0.4, 110, "no_touch_up"),
        sv.Touch(2, 70, "no_touch_down"),
    ],
    ids=str,
)
def test_the_grid_matches_quantlibs_closed_forms(contract):
    assert price(contract) == pytest.approx(
        peer_value(contract, 0.27, MARKET), abs=2e-5 * contract.notional(100)
    )


def test_a_bermudan_matches_quantlib():
    dates = ql.BermudanExercise([TODAY + each for each in (10, 146, 365)])
    option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, 115), dates)
    peer = peer_price(option, ql.FdBlackScholesVanillaEngine(peer_black_scholes(0.27, MARKET), 1460, 1000))
    assert price(sv.Bermudan(115, 1, "put", [10 / 365, 0.4])) == pytest.approx(peer, abs=2e-3)


def test_a_no_touch_on_two_dates_is_a_bivariate_normal():
    times = np.array([0.1, 0.4])
    law = multivariate_normal((0.03 - 0.27**2 / 2) * times, 0.27**2 * np.minimum.outer(times, times))
    found = sv.value(BLACK, MARKET, sv.Touch(0.5, 105, "no_touch_up", fixings=times))
    assert found.method == "grid"
    assert found.price == pytest.approx(np.exp(-0.025) * law.cdf([np.log(1.05)] * 2), abs=1e-4)


@pytest.mark.parametrize(
    "contract",
    [
        sv.DoubleBarrier(95, 0.5, "call", 85, 115, "out", 1),
        sv.DoubleBarrier(90, 0.02, "call", 98, 102, "out"),
        sv.DoubleBarrier(90, 1, "call", 97, 103, "out", 10),
        sv.Barrier(100, 0.5, "put", 90, "down_in", 1, 12),
        sv.Touch(0.5, 90, "one_touch_down", "hit"),
        sv.Touch(0.5, 108, "no_touch_up", fixings=6),
    ],
    ids=str,
)
def test_the_grid_matches_the_paths_under_heston(contract):
    found, simulated = (sv.value(HESTON, MARKET, contract, each, paths=32_768) for each in (None, "mc"))
    assert found.method == "grid" and abs(found.price - simulated.price) < 3 * simulated.error


def test_a_barrier_on_dates_has_the_greeks_of_the_paths():
    contract = sv.DoubleBarrier(95, 0.5, "call", 85, 120, "out", 1, 6)
    expected = sv.value(BLACK, MARKET, contract, greeks=True).greeks.to_dict()
    assert max(misses(sv.value(BLACK, MARKET, contract, "mc", True, paths=32_768), expected).values()) < 3.5


@pytest.mark.parametrize("method", ["grid", "mc"])
def test_a_hit_settles_it(method):
    touch, double = sv.Touch(1, 95, "one_touch_up"), sv.DoubleBarrier(100, 1, "call", 80, 99, "out", 2, 4)
    assert price(touch, method=method) == pytest.approx(np.exp(-0.05))
    assert price(replace(touch, barrier=120, was_hit=True), method=method) == pytest.approx(np.exp(-0.05))
    assert price(replace(touch, paid_at="hit"), method=method) == 1
    assert price(replace(touch, paid_at="hit", was_hit=True), method=method) == 0
    assert price(replace(touch, touch_type="no_touch_up"), method=method) == 0
    assert (price(double, method=method), price(replace(double, was_hit=True), method=method)) == (2, 0)


def test_a_barrier_on_dates_is_hit_in_a_scenario_only_if_one_passes():
    contract = sv.Touch(1, 110, "no_touch_up", fixings=[0.5])
    below = sv.price(BLACK, sv.Market(115, 0.05, 0.02), 110, 0.4, "digital_put")
    assert after(contract, spot=0.15, time=0.1) == pytest.approx(np.exp(-0.025) * below, abs=5e-4)
    assert after(contract, spot=0.15, time=0.6) == pytest.approx(0, abs=1e-12)
    assert after(contract, spot=0.05, time=0.6) == pytest.approx(np.exp(-0.02), abs=5e-4)


def test_a_bermudan_is_exercised_only_today_or_on_a_date_that_passes():
    put, european = sv.Bermudan(150, 1, "put", [0.5]), sv.price(BLACK, MARKET, 150, 1, "put")
    assert european < price(put) < 50 and after(put, time=0.4) < 50
    assert after(put, time=0.6) == after(put, time=2) == pytest.approx(50)
    found = sv.value(BLACK, MARKET, replace(put, exercise_dates=[0, 0.5]), greeks=True)
    assert (found.price, found.greeks.delta, found.greeks.theta) == (50, -1, 0)


def test_exercise_dates_that_have_passed_are_dropped():
    market = sv.Market(100, 0.05, 0.02, valuation_date="2024-03-15")
    put = sv.Bermudan(110, "2025-01-01", "put", ["2024-01-02", "2024-05-27"])
    assert price(put, market) == pytest.approx(
        peer_value(sv.Bermudan(110, 0.8, "put", [0.2]), 0.27, MARKET), abs=2e-3
    )
    european = sv.price(BLACK, MARKET, 110, 0.8, "put")
    assert price(replace(put, exercise_dates=["2024-01-02"]), market) == pytest.approx(european, abs=2e-3)


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: sv.DoubleBarrier(100, 1, "call", 120, 80, "out"), "lower_barrier is 120.*upper_barrier, 80"),
        (lambda: sv.DoubleBarrier(100, 1, "call", 80, 120, "down_out"), "knock is 'down_out'"),
        (lambda: sv.Touch(1, 0, "one_touch_up"), "barrier is 0"),
        (lambda: sv.Touch(1, 110, "one_touch"), "touch_type is 'one_touch'"),
        (lambda: sv.Touch(1, 110, "no_touch_up", "hit"), "paid_at is hit"),
        (lambda: sv.Bermudan(100, 1, "put", [0.5, 2]), "exercise_dates ends at 2"),
        (lambda: sv.Bermudan(100, 1, "put", 0), "exercise_dates is 0"),
    ],
)
def test_bad_terms_are_named(make, reason):
    with pytest.raises(sv.InputError, match=reason):
        make()


@pytest.mark.parametrize("method", ["grid", "mc"])
def test_a_spot_past_the_barrier_knocks_only_if_today_is_watched(method):
    model, market = sv.BlackScholes(0.3), sv.Market(100, 0.03)

    def value(fixings):
        contract = sv.Barrier(90, 1.0, "call", 105, "down_and_out", fixings=fixings)
        return sv.value(model, market, contract, method, greeks=True)

    parts = sv.Book([(1, sv.European(105, 1.0)), (15, sv.Digital(105, 1.0))]).value(model, market)
    found = value([1.0])
    assert found.price == pytest.approx(parts.loc["total", "value"], abs=0.002 + 4 * found.error)
    assert found.greeks.delta == pytest.approx(parts.loc["total", "delta"], rel=0.02)
    assert value([0.0, 1.0]).price == value(1).price == 0.0
