"""Cash dividends, which are escrowed."""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import svpricer as sv
from tests.support.peer_contracts import misses
from tests.support.quantlib import TODAY, peer_black_scholes, peer_price

BATES, BLACK = sv.Bates(0.0291, 3.13, 0.0554, 0.955, -0.574, 0.234, -0.194, 0.202), sv.BlackScholes(0.3)
DIVIDENDS = [(0.2, 3.0), (0.6, 2.5), (1.2, 4.0)]
MARKET = sv.Market(100, 0.06, 0.02, dividends=DIVIDENDS)


def later(spot=100.0, time=0.0, rate=0.0):
    return sv.Market(
        spot, 0.06 + rate, 0.02, [(when - time, paid) for when, paid in DIVIDENDS if when > time]
    )


@pytest.mark.parametrize("days", [72, 73, 365, 730])
def test_europeans_match_quantlib(days):
    schedule = ql.DividendVector(
        [TODAY + round(365 * time) for time, _ in DIVIDENDS], [paid for _, paid in DIVIDENDS]
    )
    option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, 95), ql.EuropeanExercise(TODAY + days))
    peer = peer_price(option, ql.AnalyticDividendEuropeanEngine(peer_black_scholes(0.3, MARKET), schedule))
    assert sv.price(BLACK, MARKET, 95, days / 365, "put") == pytest.approx(peer, abs=1e-11)


def test_dividends_are_read_in_their_usual_forms():
    rows = [("2024-03-01", 9.0), ("2024-03-15", 9.0), ("2024-05-27", 2.0), ("2024-05-27", 1.0)]
    table = pd.DataFrame(rows).assign(day=lambda each: pd.to_datetime(each[0]))[["day", 1]]
    for dividends in (rows, table, table.set_index("day")[1], {"2024-05-27": 3}, np.array([[0.2, 3.0]])):
        market = sv.Market(100, 0.06, 0.02, dividends, "2024-03-15")
        assert market.forward([0.19, 0.5]) == pytest.approx(MARKET.forward([0.19, 0.5]), rel=1e-14)
    morning = sv.Market(100, dividends=rows, valuation_date="2024-05-26 15:00")
    assert morning.forward("2024-05-27 09:30") == 97


@pytest.mark.parametrize(
    ("dividends", "reason"),
    [
        ([(0.5, 60), (1, 50)], "dividends are worth 110 today, but must be worth less than the spot"),
        ([(0.5, -1)], "An amount in dividends is -1"),
        ([(2.0, "2025-01-01")], "An amount in dividends"),
        ([("2025-01-01", 1)], "A time in dividends is the date.*valuation_date"),
        ([0.5, 1.0], "must be pairs"),
        (2.0, "must be pairs"),
    ],
)
def test_bad_dividends_are_named(dividends, reason):
    with pytest.raises(sv.InputError, match=reason):
        sv.Market(100, dividends=dividends)


@pytest.mark.parametrize("model", [BATES, sv.CEV(3.0, 0.5)], ids=lambda each: each.name)
@pytest.mark.parametrize("kind", ["call", "digital_put"])
def test_greeks_are_the_slopes_of_the_price(model, kind):
    def worth(spot=100.0, time=0.0, rate=0.0):
        return sv.price(model, later(spot, time, rate), 95, 1 - time, kind)

    def vega(spot):
        return sv.greeks(model, later(spot), 95, 1, kind).vega

    expected = {
        "delta": (worth(100.1) - worth(99.9)) / 0.2,
        "gamma": (worth(100.1) - 2 * worth() + worth(99.9)) / 0.01,
        "vanna": (vega(100.1) - vega(99.9)) / 0.2,
        "theta": (worth(time=1e-3) - worth(time=-1e-3)) / 2e-3,
        "rho": (worth(rate=1e-4) - worth(rate=-1e-4)) / 2e-4,
    }
    found = sv.greeks(model, MARKET, 95, 1, kind)
    assert {name: getattr(found, name) for name in expected} == pytest.approx(expected, rel=1e-3)


def test_simulated_greeks_see_the_dividends():
    found = sv.value(BATES, MARKET, sv.Asian(95, 1, "put", 1), greeks=True, paths=32_768)
    assert max(misses(found, sv.greeks(BATES, MARKET, 95, 1, "put").to_dict(), 0.002).values()) < 3.5


def test_fixings_and_barriers_see_the_whole_spot():
    """Beside plain paths, whose barrier is moved for their steps as Broadie, Glasserman and Kou do."""
    times, random = np.arange(1, 401) / 400, np.random.default_rng(1)
    owed = sum(paid * np.exp(0.04 * (times - when)) * (times < when - 1e-9) for when, paid in DIVIDENDS[:2])
    start = 100 - sum(paid * np.exp(-0.04 * when) for when, paid in DIVIDENDS[:2])
    shocks = random.standard_normal((20_000, 400)).cumsum(axis=1) * 0.3 / 20
    spots = start * np.exp(np.r_[shocks, -shocks] + (0.04 - 0.045) * times) + owed
    clear = spots.min(axis=1) > 88 * np.exp(0.5826 * 0.3 / 20)
    for contract, paid in (
        (sv.Asian(96, 1, "call", 4), np.maximum(spots[:, 99::100].mean(axis=1) - 96, 0)),
        (sv.Barrier(90, 1, "call", 88, "down_out"), clear * np.maximum(spots[:, -1] - 90, 0)),
    ):
        found, paid = sv.value(BLACK, MARKET, contract, "mc", paths=32_768), np.exp(-0.06) * paid
        assert abs(found.price - paid.mean()) < 3 * np.hypot(found.error, paid.std() / 200)


@pytest.mark.parametrize("contract", [sv.European(95, 1, "put"), sv.Asian(95, 1, "put", 1)], ids=str)
def test_the_spot_goes_ex_within_a_scenario_and_a_holder_is_paid(contract):
    moves = {"ex": {"spot": -0.05, "time": 0.3}, "over": {"time": 1.5}}
    found = sv.Book([(1, contract), (2, sv.Underlying())]).scenarios(BATES, MARKET, moves)["pnl"]
    after = [sv.price(BATES, later(95 - 3, 0.3), 95, 0.7, "put") - 10, 95 - (100 - 5.5)]
    allowed = 1e-9 if contract.name == "european" else 0.12
    np.testing.assert_allclose(found, np.array(after) - sv.price(BATES, MARKET, 95, 1, "put"), atol=allowed)


def test_a_fixing_that_passes_before_an_ex_date_is_made_with_the_dividend():
    found = sv.Book([(1, asian := sv.Asian(90, 0.5, "call", [0.1, 0.25]))]).ladder(
        BLACK, MARKET, spot=[0], time=[0.3]
    )
    assert found.iloc[0, 0] + sv.value(BLACK, MARKET, asian).price == pytest.approx(
        8.5 * np.exp(-0.012), abs=0.06
    )


def test_a_spot_below_its_dividends_has_no_value():
    with pytest.warns(sv.AccuracyWarning):
        found = sv.Book([(1, sv.European(95, 1, "put"))]).ladder(BATES, MARKET, spot=[-0.96, -0.5], vol=[0])
    assert found[0].isna().tolist() == [True, False]


def test_a_tree_escrows_them_too():
    assert sv.price_on_tree(BLACK, MARKET, 95, 1) == pytest.approx(sv.price(BLACK, MARKET, 95, 1), abs=0.01)
    tree = sv.implied_tree(BATES, MARKET, 1, 20)
    means = [
        spots @ prices / prices.sum() for spots, prices in zip(tree.spots, tree.state_prices, strict=True)
    ]
    assert means == pytest.approx(MARKET.forward(tree.times))
