"""The P&L between two days."""

from dataclasses import replace

import numpy as np
import pytest

import svpricer as sv
from tests.support.surfaces import BATES

BLACK, PARTS = sv.BlackScholes(0.25), ["time", "spot", "vol", "rates", "dividends", "remainder"]
OLD = sv.Market(100, 0.04, 0.01, [("2024-03-19", 1.5), ("2024-05-20", 1.5)], "2024-03-14")
BOOK = sv.Book(
    [
        (10, sv.European(105, "2024-06-21"), {"desk": "a"}),
        (-7, sv.Spread(90, "2024-09-20", "bear", 100), {"desk": "b"}),
        (3, sv.Underlying(), {"desk": "a"}),
        (-2, sv.Future("2024-06-21"), {"desk": "b"}),
    ]
)


def worth(model, market, book=BOOK):
    return np.array([quantity * sv.value(model, market, contract).price for quantity, contract in book.lines])


@pytest.mark.parametrize(
    ("part", "model", "changes"),
    [
        ("time", BATES, {"valuation_date": "2024-03-15"}),
        ("spot", BATES, {"spot": 93}),
        ("vol", BLACK, {}),
        ("rates", BATES, {"rate": sv.Curve([0.1, 1], [0.03, 0.05])}),
        ("dividends", BATES, {"div_yield": 0.02, "dividends": [("2024-05-20", 2.5)]}),
    ],
)
def test_a_change_in_one_input_lands_in_its_own_column(part, model, changes):
    found = BOOK.explain(BATES, OLD, model, market := replace(OLD, **changes)).iloc[:-1]
    np.testing.assert_allclose(found[part], worth(model, market) - worth(BATES, OLD), atol=1e-7)
    assert not found[PARTS].drop(columns=part).to_numpy().any()


def test_small_moves_are_greeks_times_moves():
    new = replace(OLD, spot=100.02, rate=0.0401, valuation_date="2024-03-15")
    found = BOOK.explain(BLACK, OLD, sv.BlackScholes(0.2505), new, by="desk").loc["total"]
    greeks = BOOK.value(BLACK, OLD).loc["total"]
    expected = [greeks.theta / 365, 0.02 * greeks.delta, 5e-4 * greeks.vega, 1e-4 * greeks.rho]
    np.testing.assert_allclose(found[PARTS[:4]], expected, rtol=0.04)
    assert found[PARTS].sum() == pytest.approx(found["pnl"], abs=1e-12)


def test_a_share_receives_its_dividend_and_an_expired_option_pays_out():
    new = replace(OLD, spot=97, valuation_date="2024-03-19")
    book = sv.Book([(3, sv.Underlying()), (2, sv.European(101, "2024-03-15", "put")), *BOOK.lines[::3]])
    found = book.explain(BLACK, OLD, BLACK, new)
    assert found.loc[1, PARTS].tolist() == pytest.approx([0, -9, 0, 0, 4.5, 0])
    assert found.loc[2, "after"] == pytest.approx(8)
    np.testing.assert_allclose(found.loc[[3, 4], "after"], worth(BLACK, new)[::3])
    assert abs(found.loc[3, "time"]) < 3  # the ex-date is no part of the decay


def test_exercise_and_barriers_between_the_days():
    old, new = (
        sv.Market(100, 0.04, valuation_date="2024-03-14"),
        sv.Market(94, 0.04, valuation_date="2024-03-15"),
    )
    contracts = [
        sv.American(100, "2024-06-21", "put"),
        sv.Barrier(100, "2024-06-21", "call", 95, "down_out", 0.5),
        sv.Barrier(100, "2024-06-21", "call", 99, "up_in"),
        sv.American(100, "2024-03-14", "put"),
    ]
    found = sv.Book([(1, each) for each in contracts]).explain(BLACK, old, BLACK, new).iloc[:-1]
    after = [sv.value(BLACK, new, contracts[0]).price, 0.5, sv.price(BLACK, new, 100, "2024-06-21")]
    np.testing.assert_allclose(found["after"][:3], after, atol=2e-3)
    np.testing.assert_allclose(found["remainder"], 0, atol=2e-3)


def test_an_american_option_across_an_ex_date():
    book = sv.Book([(1, sv.American(105, "2024-06-21")), (1, sv.American(100, "2024-06-21", "put"))])
    new = replace(OLD, spot=98, rate=0.045, valuation_date="2024-03-20")
    found = book.explain(BLACK, OLD, later := sv.BlackScholes(0.28), new).iloc[:-1]
    np.testing.assert_allclose(
        found[PARTS[:-1]].sum(axis=1), worth(later, new, book) - worth(BLACK, OLD, book), atol=5e-3
    )


def test_a_fixing_that_passed_is_the_later_spot_unless_it_is_given():
    old, new = sv.Market(100, valuation_date="2024-03-14"), sv.Market(104, valuation_date="2024-03-18")
    terms = (100, "2024-06-21", "call", ["2024-03-15", "2024-06-21"])
    found = sv.Book([(1, sv.Asian(*terms)), (1, sv.Asian(*terms, [102]))]).explain(BLACK, old, BLACK, new)
    expected = [0.5 * sv.price(BLACK, new, 200 - fixing, "2024-06-21") for fixing in (104, 102)]
    np.testing.assert_allclose(found["after"][:2], expected, atol=0.05)
    np.testing.assert_allclose(found["remainder"][:2], [0, expected[1] - expected[0]], atol=0.05)


def test_times_in_years_count_from_the_earlier_day():
    book, market = sv.Book([(1, sv.European(100, 0.5))]), sv.Market(100, 0.04)
    found = book.explain(BLACK, market, BLACK, market, days=73).loc[1, "after"]
    assert found == pytest.approx(sv.price(BLACK, market, 100, 0.3))
    with pytest.raises(sv.InputError, match="swap them"):
        book.explain(BLACK, OLD, BLACK, replace(OLD, valuation_date="2024-03-13"))
