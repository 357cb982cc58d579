"""Dates, dividends and curves in SV_VALUE's blocks, and SV_MARKET, SV_SOLVE, SV_ENDINGS and SV_SCHEDULE."""

import math
from datetime import datetime

import pytest
from scipy.stats import norm

from svpricer_addin import udfs
from svpricer_addin.cells import flat, serial_of
from svpricer_addin.functions.registry import FUNCTIONS
from tests.support.sound_calls import BS, QUOTES

approx = pytest.approx
TODAY, EX_DATE, EXPIRY = datetime(2025, 1, 2), datetime(2025, 3, 16), datetime(2026, 1, 2)
AS_EACH_HOST_GIVES_IT = pytest.mark.parametrize(
    "cell", [serial_of, lambda day: day, str], ids=["calc", "excel", "text"]
)
CALL = "european(strike=100, expiry=1)"


def black(forward, years, discount=1.0, strike=100.0):
    d1 = math.log(forward / strike) / (deviation := 0.2 * math.sqrt(years)) + deviation / 2
    return discount * (forward * norm.cdf(d1) - strike * norm.cdf(d1 - deviation))


def result(name, *values):
    return FUNCTIONS[name].evaluate(values)


def contract_forms(expiry):
    block = [["contract", "european"], ["strike", 100.0], ["expiry", expiry]]
    texts = [udfs.SV_CONTRACT("european", values) for values in (block, [[100.0, expiry]])]
    return [block, *texts, [["strike", "expiry"], [100.0, expiry]]]


@AS_EACH_HOST_GIVES_IT
def test_dates_dividends_and_curves_in_every_form(cell):
    curve, dividends = [["6M", 0.02], [cell(EXPIRY), 0.03]], [[cell(TODAY), 9.0], [cell(EX_DATE), 2.0]]
    top = [["spot", 100.0], ["valuation date", cell(TODAY)]]
    markets = [
        [*top, ["rate", None], *curve, ["dividends", None], *dividends, [None, None]],
        [
            *([*row, None] for row in top),
            *(["rate", *row] for row in curve),
            ["dividends", *dividends[0]],
            [None, *dividends[1]],
        ],
        udfs.SV_MARKET(100.0, curve, None, [["ex-date", "amount"], *dividends, [None, None]], cell(TODAY)),
    ]
    expected = black((100.0 - 2.0 * math.exp(-0.02 * 0.2)) * math.exp(0.03), 1.0, math.exp(-0.03))
    for market in markets:
        for contract in contract_forms(cell(EXPIRY)):
            found = result("SV_VALUE", BS, market, contract)
            assert found.rows == [[approx(expected)]], (
                market,
                contract,
                found.reason_at and found.reason_at(0, 0),
            )


@AS_EACH_HOST_GIVES_IT
def test_an_option_that_expires_this_afternoon(cell):
    now, close = cell(TODAY.replace(hour=10, minute=30)), cell(TODAY.replace(hour=16))
    for market in ([["spot", 100.0], ["valuation_date", now]], udfs.SV_MARKET(100.0, 0.0, None, None, now)):
        for contract in contract_forms(close):
            found = result("SV_VALUE", BS, market, contract)
            assert found.rows == [[approx(black(100.0, 5.5 / 24 / 365))]], (
                contract,
                found.reason_at and found.reason_at(0, 0),
            )


@AS_EACH_HOST_GIVES_IT
def test_a_schedule_rolls_off_the_markets_holidays(cell):
    """2 July 2025 is a Wednesday."""
    days = [cell(datetime(2025, 7, day)) for day in (2, 3)]
    note = [["contract", "autocallable"], ["expiry", cell(EXPIRY)], ["observations", "6M"], ["coupon", 0.02]]
    top, expected = (
        [["spot", 100.0], ["valuation_date", cell(TODAY)]],
        [serial_of(datetime(2025, 7, 4)), serial_of(EXPIRY)],
    )
    for market in (
        [*top, ["holidays", days[0]], [None, days[1]]],
        [*top, ["holidays", None], [days[0], None], [days[1], None]],
        udfs.SV_MARKET(100.0, 0.0, None, None, cell(TODAY), [[day] for day in days]),
    ):
        assert [row[0] for row in udfs.SV_ENDINGS(BS, market, note, 1000)[1:]] == expected
    assert flat(udfs.SV_SCHEDULE(cell(TODAY), cell(EXPIRY), "6M", [days])) == expected


@AS_EACH_HOST_GIVES_IT
def test_a_list_of_dates_in_a_contract(cell):
    market = [["spot", 100.0], ["valuation_date", cell(TODAY)]]
    expected = udfs.SV_VALUE(
        BS, market, "asian(strike=100, expiry=1, kind=call, fixings=[0.2, 1])", None, None, 1000
    )
    terms = [["strike", 100.0, None], ["expiry", cell(EXPIRY), None], ["kind", "call", None]]
    block = [["contract", "asian", None], *terms, ["fixings", cell(EX_DATE), cell(EXPIRY)]]
    listed = f"[{cell(EX_DATE)}, {cell(EXPIRY)}]"
    text = f"asian(strike=100, expiry={cell(EXPIRY)}, kind=call, fixings={listed})"
    for contract in (block, udfs.SV_CONTRACT("asian", block), text):
        found = result("SV_VALUE", BS, market, contract, None, None, 1000)
        assert found.rows == [[approx(expected)]], (contract, found.reason_at and found.reason_at(0, 0))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([["dividends", None], [serial_of(EX_DATE), 2.0]], "needs a valuation_date"),
        ([["dividends", None], [0.5, 200.0]], "less than the spot"),
        ([["dividends", None], [0.25, 1.0], [0.5, None]], "a time and a number"),
        ([["dividends", None], [0.25, 1.0], [None, 1.0]], "a time and a number"),
        ([["dividends", None], [0.5, None]], "two columns"),
        ([["dividends", 2.0]], "two columns"),
        ([["dividends", None], [0.5, "#REF!"]], "holds the error"),
        ([["dividends", None], ["#REF!", 1.0]], "holds the error"),
        ([["rate", None], ["1Y", 3.0]], "rate is 3"),
        ([["rate", 0.01], ["rate", 0.02]], "given twice"),
        ([["valuation_date", 45.0]], "must be a date"),
        ([["valuation_date", "01/02/2025"]], "either of two dates"),
        ([["holidays", "[soon]"]], "must be a date"),
    ],
)
def test_a_bad_market_is_named(rows, words):
    assert words in result("SV_VALUE", BS, [["spot", 100.0], *rows], CALL).reason_at(0, 0)


def test_solving_for_a_strike_with_and_without_quotes():
    market = "market(spot=100, rate=0, div_yield=0)"
    assert udfs.SV_SOLVE(BS, market, CALL, "Strike", black(100.0, 1.0, strike=110.0))[0][0] == approx(110.0)
    start = "european(strike=90, expiry=1)"
    found = udfs.SV_SOLVE("localvol", market, start, "strike", black(100.0, 1.0), *[None] * 4, QUOTES)
    assert found[0][0] == approx(100.0, abs=0.03)
    assert "No strike was found" in result("SV_SOLVE", BS, market, CALL, "strike", 101.0).reason_at(0, 0)


def test_the_chance_of_ending_on_the_first_date():
    note = "autocallable(expiry=1, observations=2, coupon=0.02)"
    headings, first, last = udfs.SV_ENDINGS(BS, "market(spot=100)", note, 8192)
    assert headings == ["date", "time", "probability", "error", "loss_probability"]
    assert first[:3] == ["", 0.5, approx(norm.cdf(-0.1 * math.sqrt(0.5)), abs=4 * first[3])]
    assert first[2] + last[2] == approx(1.0)
    assert "cannot end early" in result("SV_ENDINGS", BS, "market(spot=100)", CALL).reason_at(0, 0)
