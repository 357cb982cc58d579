"""Cash dividends in the reader, and in the conversion of American quotes."""

import datetime
import math
import warnings

import numpy as np
import pandas as pd
import pytest

import svpricer as sv
from tests.support.stock_chains import (
    CASH,
    DAYS,
    DIVIDENDS,
    RATE,
    SPOT,
    TODAY,
    american_chain,
    european_chain,
    forward,
    smile,
)


def read(table, dividends=DIVIDENDS, spot=SPOT, **more):
    return sv.read_quotes(table, spot, RATE, valuation_date=TODAY, dividends=dividends, **more)


def forwards_of(quotes):
    return quotes.to_frame().groupby("expiry")["forward"].median().to_numpy()


@pytest.mark.parametrize(("calls_only", "borrow"), [(DAYS, 0.0), ((28, 116), 0.0), ((), 0.04)])
def test_dividends_reach_the_forwards_and_the_market(calls_only, borrow):
    quotes = read(european_chain(borrow, calls_only))
    expected = [forward(days, borrow) for days in DAYS]
    assert forwards_of(quotes) == pytest.approx(expected, rel=1e-9)
    market = quotes.market
    assert market.dividends == tuple(DIVIDENDS) and market.spot == SPOT
    assert market.div_yield.zero_rates == pytest.approx([borrow] * len(DAYS), abs=1e-8)
    assert market.forward(TODAY + datetime.timedelta(200)) == pytest.approx(forward(200, borrow), rel=1e-9)


def test_the_forwards_and_dividends_give_the_spot():
    assert read(european_chain(), spot=None).spot == pytest.approx(SPOT, rel=1e-9)


def test_the_borrow_rate_is_what_known_dividends_leave():
    table = read(european_chain(0.04)).implied_carry()
    assert table["borrow"].tolist() == pytest.approx([0.04] * len(DAYS), abs=1e-8)
    assert table["given_pv"][1] == pytest.approx(4.0 * math.exp(-RATE * 25 / 365))
    assert table["implied_pv"][1] == pytest.approx(SPOT - forward(28, 0.04) * math.exp(-RATE * 28 / 365))


def test_ex_dates_get_their_amounts():
    days = [day for day, _ in DIVIDENDS]
    found = read(european_chain(0.04), None).implied_dividends([*days, "2030-01-01"], borrow=0.04)
    assert found["amount"].tolist() == pytest.approx([*CASH.values(), np.nan], nan_ok=True)
    with pytest.raises(sv.InputError, match="imply nothing"):
        read(european_chain(calls_only=DAYS)).implied_carry()


def test_a_dividend_that_the_forwards_deny_is_reported():
    with pytest.warns(sv.QuoteWarning, match=r"fall by about 4(\.0\d)?, where 1 is given"):
        read(european_chain(), [(DIVIDENDS[0][0], 1.0), *DIVIDENDS[1:]])


@pytest.mark.parametrize(
    ("dividends", "message"),
    [([(0.1, 120.0)], "dividends are worth"), ([(0.1, -1.0)], "amount in dividends"), (2.0, "pairs")],
)
def test_bad_dividends_are_named(dividends, message):
    with pytest.raises(sv.InputError, match=message):
        read(european_chain(), dividends)


@pytest.mark.parametrize(
    "text",
    [
        "Pay date;Ex-Date;Amount\n30.04.2024;09.04.2024;4,00\n30.07.2024;09.07.2024;1,50\n;08.10.2024;1,50\n",
        "2024-04-09,4\n2024-07-09,1.5\n2024-10-08,1.5\n",
    ],
)
def test_dividends_come_from_a_file(tmp_path, text):
    (path := tmp_path / "dividends.csv").write_text(text)
    assert read(european_chain(), path).market.dividends == tuple(DIVIDENDS)


def test_a_curve_may_be_pairs_with_dates():
    table = pd.DataFrame({"expiry": "2025-03-15", "strike": [90, 100], "vol": 0.2})
    quotes = sv.read_quotes(table, SPOT, [("2024-06-15", 0.01), ("2025-03-15", 0.03)], {"1Y": 0.02}, TODAY)
    assert forwards_of(quotes) == pytest.approx([SPOT * math.exp(0.01)])


def worst_vol_miss(quotes):
    found = quotes.select().to_frame()
    return (found["vol"] - smile(found["strike"])).abs().max()


def read_american(table, dividends=DIVIDENDS):
    with warnings.catch_warnings(action="ignore", category=sv.QuoteWarning):
        return read(table, dividends)


def test_american_quotes_with_a_large_dividend_give_back_their_smile():
    quotes = sv.european_quotes(read_american(american_chain()))
    assert worst_vol_miss(quotes) < 5e-4
    assert worst_vol_miss(sv.european_quotes(read_american(american_chain(), None))) > 0.01
    assert quotes.implied_dividends()["amount"][0] == pytest.approx(4.0, abs=0.01)


def test_american_quotes_imply_the_amounts_that_are_left_open():
    quotes = sv.european_quotes(read_american(american_chain(), [(day, 0.0) for day, _ in DIVIDENDS]))
    assert quotes.implied_dividends()["amount"].tolist() == pytest.approx(list(CASH.values()), abs=0.01)
    with pytest.warns(sv.QuoteWarning, match="converted without these ex-dates"):
        quotes.implied_dividends(["2024-04-10"])


@pytest.mark.parametrize("amount", [3.0, 5.0])
def test_converting_reports_a_wrong_dividend(amount):
    with pytest.warns(sv.QuoteWarning, match="do not bear out"):
        sv.european_quotes(read_american(american_chain(), [(DIVIDENDS[0][0], amount), *DIVIDENDS[1:]]))


@pytest.mark.parametrize("unpaired", ["expiry == expiry", "days == 28"])
def test_american_calls_without_puts_are_converted_too(unpaired):
    table = american_chain().assign(days=[(day - TODAY).days for day in american_chain()["expiry"]])
    table = table.query(f"type == 'call' or not ({unpaired})").drop(columns="days")
    assert worst_vol_miss(sv.european_quotes(read_american(table))) < 5e-4
