"""Any contract in a book, a user's own included, with one meaning of a shift in vol."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest
from scipy.stats import norm

import svpricer as sv
from svpricer.contracts.registry import PLACES, example_of
from svpricer.engines.lines import Lines
from svpricer.engines.simulation.sampling import checked_sampling
from svpricer.risk import revaluation
from tests.support.peer_contracts import misses, peer_value

MARKET, BLACK = sv.Market(100, 0.05, 0.02), sv.BlackScholes(0.27)
HESTON = sv.Heston(0.03, 3.1, 0.05, 0.9, -0.75)
BATES = sv.Bates(0.01, 3.1, 0.02, 0.5, -0.75, 0.8, -0.12, 0.16)
KOU = sv.Kou(0.15, 1.0, 0.3, 20, 10)
MOVES = {
    "crash": {"spot": -0.2, "vol": 0.05},
    "calm": {"spot": 0.1, "vol": -0.06, "days": 30, "rate": 0.01},
}


@pytest.mark.parametrize("model", [HESTON, BATES, sv.SABR(2.2, 0.5, 1.1, -0.6)], ids=lambda each: each.name)
def test_lines_that_pay_the_same_have_the_same_greeks_and_profits(model):
    market, terms = sv.Market(100, 0.05), (104, 0.5, "call")
    european, *twins = (
        sv.Book([(1, each) for each in contracts])
        for contracts in (
            [sv.European(*terms)],
            [sv.American(*terms)],
            [sv.Barrier(*terms, 88, "down_in"), sv.Barrier(*terms, 88, "down_out")],
        )
    )
    greeks = ["vega", "vanna", "volga"]
    for twin in twins:
        np.testing.assert_allclose(
            twin.scenarios(model, market, MOVES)["pnl"],
            european.scenarios(model, market, MOVES)["pnl"],
            atol=0.01,
        )
        lines, expected = (
            twin.value(model, market)[greeks],
            european.value(model, market).loc["total", greeks],
        )
        allowed = 0.01 * np.maximum(lines.iloc[:-1].abs(), [1, 0.1, 7]).sum()
        assert ((lines.loc["total"] - expected).abs() < allowed).all(), (lines, expected)


def test_a_ladder_of_a_simulated_line_is_that_of_its_european_twin():
    axes = {"spot": np.linspace(-0.2, 0.2, 5), "vol": [-0.05, 0, 0.03, 0.1]}
    european, asian = (
        sv.Book([(1, each)]) for each in (sv.European(95, 0.5, "put"), sv.Asian(95, 0.5, "put", 1))
    )
    found = asian.ladder(KOU, MARKET, **axes)
    np.testing.assert_allclose(found, european.ladder(KOU, MARKET, **axes), atol=0.08)
    assert found.loc[0.0, 0.0] == 0.0


def test_a_ladder_on_the_grid_is_that_of_its_european_twin():
    axes, market = {"spot": np.linspace(-0.3, 0.3, 13), "vol": [-0.08, 0.02, 0.3]}, sv.Market(100, 0.05)
    european, american = (
        sv.Book([(1, kind(100, 1))]).ladder(HESTON, market, **axes) for kind in (sv.European, sv.American)
    )
    np.testing.assert_allclose(american, european, atol=0.01)


def test_fixings_that_pass_in_a_scenario_are_made_at_its_spot():
    book = sv.Book([(1, sv.Asian(100, 0.8, "call", 4))])
    moves = {"later": {"spot": 0.08, "days": 146, "vol": 0.03}, "over": {"spot": 0.08, "time": 2}}
    today, moved = peer_value(book.lines[0][1], 0.27, MARKET), sv.Market(108, 0.05, 0.02)
    later = peer_value(sv.Asian(100, 0.4, "call", 2, [108, 108]), 0.30, moved)
    np.testing.assert_allclose(
        book.scenarios(BLACK, MARKET, moves)["pnl"], [later - today, 8 - today], atol=0.06
    )


def test_what_has_expired_in_a_scenario_is_worth_exactly_its_payoff():
    note = sv.Autocallable(0.2, 2, 0.02, knock_in_level=0.9)
    found = sv.Book([(1, note)]).ladder(BLACK, MARKET, spot=[-0.2, -0.05, 0.1], time=[1])[1]
    assert (found + sv.value(BLACK, MARKET, note).price).tolist() == pytest.approx([0.8, 1, 1.02], abs=1e-12)


def test_a_strike_that_is_set_today_stays_when_the_spot_moves():
    found = sv.value(BLACK, MARKET, sv.ForwardStart(1.1, 0.5, "call", 0), greeks=True, paths=16_384)
    assert max(misses(found, sv.greeks(BLACK, MARKET, 110, 0.5).to_dict()).values()) < 3.5


@pytest.mark.parametrize("name", PLACES)
def test_every_contract_has_a_line_whose_greeks_explain_a_small_move(name, monkeypatch):
    paths = 32_768 if name == "autocallable" else 8192
    monkeypatch.setattr(revaluation, "Lines", partial(Lines, sampling=checked_sampling(paths, 0, None)))
    book = sv.read_book([["quantity", "contract"], [-3, str(contract := example_of(name))]])
    assert book.lines == sv.read_book(book.to_frame().drop(columns="problem")).lines == [(-3, contract)]
    model = sv.Heston(0.04, 1.0, 0.04, 0.3, -0.5)
    today = sv.value(model, MARKET, contract, paths=paths)
    assert book.value(model, MARKET).loc["total", "value"] == -3 * today.price
    moves = {"spot": {"spot": 0.01}, "vol": {"vol": 0.005}, "rate": {"rate": 0.002}, "sigma": {"sigma": 0.01}}
    table = book.scenarios(model, MARKET, moves)
    # A note's payoff jumps, and its P&L varies between seeds by a third of its price's error.
    noise = 3 * today.error * (name == "autocallable")
    allowed = 0.1 * table["pnl"].abs() + 0.01 * table["pnl"].abs().max() + noise
    assert (table["unexplained"].abs() <= allowed).all(), table
    assert table["pnl"].abs().max() > 0


def test_a_table_names_any_contract_and_its_terms():
    book = sv.read_book(
        [
            ["quantity", "kind", "style", "strike", "expiry", "fixings", "start", "barrier"],
            [1, "Asian call", "", 100, 1, 12],
            [1, "put", "asian", 100, "6M", "3M; 6M"],
            [1, "forward start put", "", 0.9, 1, None, "3M"],
            [1, "asian(kind=call, fixings=2, past_fixings=[99, 98])", "", 100, 1],
            [1, "call", "up-and-out", 100, 1, 52, None, 130],
            [1, "VIX future", "", None, 0.25],
            [1, "call", "", 100, 1, 12],
            [1, "asian", "", 100, 1, 12],
            [1, "asian call", "", 100, 1],
            [1, "asian(kind=call, fixings=2)", "", 100, 1, 3],
            [1, "asian call", "american", 100, 1, 3],
        ]
    )
    assert [contract for _, contract in book.lines[:6]] == [
        sv.Asian(100, 1, "call", 12),
        sv.Asian(100, 0.5, "put", [0.25, 0.5]),
        sv.ForwardStart(0.9, 1, "put", 0.25),
        sv.Asian(100, 1, "call", 2, [99, 98]),
        sv.Barrier(100, 1, "call", 130, "up_out", fixings=52),
        sv.VixFuture(0.25),
    ]
    reasons = [
        "It has fixings",
        "kind is",
        "fixings is blank",
        "fixings is given twice",
        "Only a call or a put",
    ]
    assert all(
        each.startswith(reason) for each, reason in zip(book.to_frame()["problem"][6:], reasons, strict=True)
    )


def test_a_refused_line_spoils_only_itself_and_the_total():
    found = sv.Book([(1, sv.VixFuture(1)), (2, "european(strike=100, expiry=1)")]).value(
        sv.CEV(2, 0.5), MARKET
    )
    assert (
        found["value"].isna().tolist() == [True, False, True]
        and "not priced under cev" in found["problem"][1]
    )


@dataclass(frozen=True)
class Gap(sv.Contract):
    """At expiry it pays the spot of an earlier date, if that passed a level. Its step is a plain one."""

    level: float
    seen: float
    expiry: float

    def dates(self):
        return [self.seen, self.expiry]

    def pay(self, path):
        return path.discounts[-1] * path.spots[0] * (path.spots[0] > self.level)


def test_a_users_payoff_has_a_price_greeks_and_a_book_line():
    def exact(spot):
        forward, deviation = spot * np.exp(0.03 * 0.5), 0.27 * 0.5**0.5
        return np.exp(-0.05) * forward * norm.cdf(np.log(forward / 105) / deviation + deviation / 2)

    found = sv.value(BLACK, MARKET, contract := Gap(105, 0.5, "1Y"), greeks=True)
    expected = {"price": exact(100), "delta": (exact(100.1) - exact(99.9)) / 0.2}
    assert max(misses(found, expected).values()) < 3 and found.greek_errors.delta < 0.02 * expected["delta"]
    profit = sv.Book([(2, contract)]).scenarios(BLACK, MARKET, {"up": {"spot": 0.1}})["pnl"].item()
    assert profit == pytest.approx(2 * (exact(110) - exact(100)), rel=0.02)


def test_a_users_payoff_is_never_remembered():
    levels = [105]

    @dataclass(frozen=True)
    class Changing(Gap):
        def pay(self, path):
            return path.above(0, levels[0])

    first = sv.value(BLACK, MARKET, Changing(0, 1, 1), paths=1000).price
    levels[0] = 80
    assert sv.value(BLACK, MARKET, Changing(0, 1, 1), paths=1000).price > first + 0.3


def test_a_users_sum_of_legs_goes_to_each_legs_engine():
    @dataclass(frozen=True)
    class Collar(sv.Contract):
        expiry: float
        put: type

        def legs(self):
            return [(1, self.put(95, self.expiry, "put")), (-2, sv.European(100, self.expiry))]

    call = sv.greeks(HESTON, MARKET, 100, 1)
    for put, method in ((sv.European, "fourier"), (sv.American, "grid + fourier")):
        found, leg = (
            sv.value(HESTON, MARKET, each, greeks=True) for each in (Collar(1, put), put(95, 1, "put"))
        )
        assert found.method == method and found.price == pytest.approx(leg.price - 2 * call.price)
        assert found.price < 0 and found.greeks.vega == pytest.approx(leg.greeks.vega - 2 * call.vega)


@pytest.mark.parametrize(
    ("methods", "reason"),
    [
        ({"dates": lambda self: [1, 0.5]}, "must be 1 to 5,000 times that rise"),
        ({"dates": lambda self: [2]}, "from 0 to the expiry, 1"),
        ({"pay": lambda self, path: path.spots}, "must have an element for each path"),
        ({"pay": None}, "offers nothing"),
    ],
)
def test_a_users_mistake_is_named(methods, reason):
    with pytest.raises(sv.InputError, match=reason):
        sv.value(BLACK, MARKET, type("Wrong", (Gap,), methods)(100, 0.5, 1), paths=1000)


def test_a_payoff_that_is_not_a_number_warns():
    wrong = type("Wrong", (Gap,), {"pay": lambda self, path: np.log(path.spots[0] - 100)})(100, 0.5, 1)
    with pytest.warns(sv.AccuracyWarning, match="not a number"):
        assert np.isnan(sv.value(BLACK, MARKET, wrong, paths=1000).price)


def test_a_swap_that_starts_today_ignores_its_realised_variance():
    head = ["quantity", "kind", "strike", "expiry", "realised_variance", "elapsed"]
    book = sv.read_book([head, [1, "variance_swap", 0.2, 1.0, 0.09, 0]])
    assert book.lines == [(1, sv.VarianceSwap(0.2, 1.0))]


def test_a_one_touch_is_read_by_its_type():
    book = sv.read_book([["quantity", "kind", "expiry", "barrier"], [1, "One touch up", 1.0, 120]])
    assert book.lines == [(1, sv.Touch(1.0, 120, "one_touch_up"))]
