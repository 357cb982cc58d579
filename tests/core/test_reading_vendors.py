"""The ways of exchanges and vendors, each with invented values: their headings, symbols and codes."""

import datetime

import numpy as np
import pandas as pd
import pytest

import svpricer as sv
from tests.support.skewed import RATE, SPOT, TODAY, YIELD, assert_true, skewed_chain

pytestmark = pytest.mark.filterwarnings("error::svpricer.QuoteWarning")

DAYS = (35, 98)
CHAIN = skewed_chain(DAYS).drop(columns="forward")
TERMS, PRICE = CHAIN.drop(columns="price"), CHAIN["price"]


def read(table, **settings):
    return sv.read_quotes(table, **{"valuation_date": TODAY} | settings)


def by_symbol(spelling, chain=CHAIN):
    names = [
        spelling.format(day=row.expiry, kind=row.type[0], strike=row.strike, thousandths=1000 * row.strike)
        for row in chain.itertuples()
    ]
    return pd.DataFrame({"name": names, "price": chain["price"]})


@pytest.mark.parametrize(("bid", "ask"), [("bid_1545", "ask_1545"), ("bid_px_00", "ask_px_00")])
def test_bids_with_a_time_or_a_level_outrank_an_old_trade(bid, ask):
    quotes = {"close": 1.2 * PRICE, bid: 0.99 * PRICE, ask: 1.01 * PRICE, "bid_size_1545": 7}
    assert_true(read(TERMS.assign(**quotes, active_underlying_price_1545=0.0)), DAYS)


def test_bids_under_unknown_headings_are_pointed_out():
    table = TERMS.assign(close=1.2 * PRICE, nbbo_bid=0.99 * PRICE, nbbo_ask=1.01 * PRICE)
    with pytest.warns(sv.QuoteWarning, match="set columns to bid=nbbo_bid; ask=nbbo_ask"):
        read(table)
    assert_true(read(table, columns={"bid": "nbbo_bid", "ask": "nbbo_ask"}), DAYS)


def test_a_chain_saved_while_the_market_is_shut_points_to_its_last_trades():
    stale = PRICE.where(PRICE.index == 4, 0.0)
    table = TERMS.assign(last=PRICE, bid=0.99 * stale, ask=1.01 * stale)
    with pytest.warns(sv.QuoteWarning, match="set columns to price=last"):
        read(table, spot=SPOT, rate=RATE, div_yield=YIELD)
    assert_true(read(table, columns={"price": "last"}), DAYS)


@pytest.mark.parametrize(
    ("spelling", "days"),
    [
        ("IO{day:%y%m}-{kind}-{strike:.0f}", DAYS),
        ("510050{kind}{day:%y%m}M{thousandths:.0f}", (40, 103)),  # 24 April and 26 June
        ("코스피200 {kind} {day:%Y%m} {strike:.1f} (정규)", (27, 90)),  # 11 April and 13 June
    ],
)
def test_symbols_with_only_a_month_expire_by_their_exchanges_rule(spelling, days):
    assert_true(read(by_symbol(spelling, skewed_chain(days))), days)


def test_a_commoditys_month_needs_its_day():
    table = by_symbol("cu{day:%y%m}{kind}{strike:.0f}")
    with pytest.raises(sv.InputError, match="set expiry_dates to each month's date, as in 202404="):
        read(table)
    assert_true(read(table, expiry_dates="202404=2024-04-19; 202406=2024-06-21"), DAYS)
    assert_true(read(table, expiry_dates="third Friday"), DAYS)
    assert_true(read(table.assign(expiry=CHAIN["expiry"])), DAYS)


def test_an_adjusted_contract_does_not_take_the_strike_in_its_symbol():
    table = by_symbol("510050{kind}{day:%y%m}M{thousandths:.0f}", chain := skewed_chain((40,)))
    table.loc[0, "name"] = "510050C2404A185000"
    assert read(table).left_out["reason"].tolist() == ["with no strike"]
    assert_true(read(table.assign(strike=chain["strike"])), (40,))


def test_months_of_two_underlyings_are_refused():
    table = pd.concat([by_symbol(root + "{day:%y%m}-{kind}-{strike:.0f}") for root in ("IO", "MO")])
    with pytest.raises(sv.InputError, match=r"several underlyings \(IO, MO\)"):
        read(table)


def test_bare_opra_codes_side_by_side():
    rows = [["Symbol", "Last", "Symbol", "Last"]]
    for (day, strike), pair in CHAIN.groupby(["expiry", "strike"]):
        call, put = (f"XYZ{day:%y%d}{chr(ord(first) + day.month - 1)}{strike:.0f}" for first in "AM")
        rows.append([call, pair["price"].iloc[0], put, pair["price"].iloc[1]])
    assert_true(read(rows), DAYS)


def test_a_time_of_day_run_together_with_its_date():
    quotes = sv.read_quotes(CHAIN.assign(date=20240315143000), expiry_time="15:00")
    assert quotes.valuation_date == datetime.datetime(2024, 3, 15, 14, 30)


@pytest.mark.parametrize("heading", ["window_start", "ts_recv"])
def test_the_quote_date_from_a_feeds_time_stamp(heading):
    assert_true(sv.read_quotes(CHAIN.assign(**{heading: 1_710_531_000 * 10**9})), DAYS)


def test_a_monitor_whose_tickers_are_cut_short():
    rows = [["Calls", "", "", "Puts", "", ""], ["Ticker", "Strike", "Last"] * 2]
    for day, block in CHAIN.groupby("expiry"):
        rows.append([f"{day:%d-%b-%y} ({(day - TODAY).days}d); CSize 100; R 4.00"])
        for strike, pair in block.groupby("strike"):
            start, digits = f"XYZ {day.month}/{day.day}/24", f"{strike:.0f}"[: 2 if day.month == 6 else 3]
            call, put = pair["price"]
            rows.append([f"{start} C{digits}", strike, call, f"{start} P{digits}", strike, put])
    assert_true(sv.read_quotes(rows), DAYS)


@pytest.mark.parametrize(
    ("spelling", "days"), [("{0.day} {0:%b} (Monthly)", DAYS), ("{0:%b} {0.day}", (21, 49))]
)
def test_titles_with_no_year(spelling, days):
    rows = [["strike", "type", "price"]]
    for day, block in skewed_chain(days).groupby("expiry"):
        rows += [[spelling.format(day)], *block[rows[0]].to_numpy().tolist()]
    assert_true(read(rows), days)


def test_types_under_an_unknown_heading_and_in_fix_codes():
    assert_true(read(CHAIN.rename(columns={"type": "RGHT_TP_NM"})), DAYS)
    assert_true(read(CHAIN.drop(columns="type").assign(PutCall=1 * (CHAIN["type"] == "Call"))), DAYS)


def test_a_column_of_instrument_types_is_not_the_underlying():
    table = CHAIN.assign(INSTRUMENT=["FUTIDX"] + 35 * ["OPTIDX"], SYMBOL="ABC")
    assert_true(read(table), DAYS)
    with pytest.raises(sv.InputError, match=r"several underlyings \(ABC, XYZ\)"):
        read(table.assign(SYMBOL=18 * ["ABC", "XYZ"]))


def test_a_cell_that_says_empty_is_a_missing_quote():
    table = TERMS.assign(bid=["<empty>", *(0.99 * PRICE[1:])], ask=1.01 * PRICE)
    assert read(table).left_out["reason"].tolist() == ["with no bid"]


def test_plain_deltas_with_expiries_under_date_and_a_missing_vol():
    rows = [
        ["Date", 10, 25, 50, 75, 90],
        ["2024-04-19", 18, 19, 20, 21, 23],
        ["2024-06-21", 18, None, 20, 21, 23],
    ]
    quotes = read(rows, spot=SPOT, rate=RATE, div_yield=YIELD, delta_side="call")
    np.testing.assert_allclose(365 * quotes.to_frame()["expiry"], np.repeat(DAYS, (5, 4)))
    ((row, _, strike, _, reason),) = quotes.left_out.to_numpy()
    assert (row, reason) == (3, "with no price or vol above 0")
    assert np.isnan(strike)
