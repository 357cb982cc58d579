"""Times of day in the reader: the quotes' own, and each root's settlement."""

import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import svpricer as sv
from tests.support.index_chains import HOUR, SERIES, SPOT, chain


def hours_of(quotes):
    return (np.unique(quotes.to_frame()["expiry"]) / HOUR).tolist()


@pytest.mark.parametrize(
    ("stamp", "date", "expiry_time"),
    [
        ("Date: March 14 2024, 2:00 PM EDT", None, "auto"),
        ("Mar 14 2024 @ 14:00 ET", "2024-03-14", "16:00"),
        ("Date: March 14, 2024 at 1:00 PM CDT", None, "4 PM"),
        ("Date: March 15, 2024 at 2:00 AM GMT+8", None, "09:30"),
        ("2024-03-14T18:00:00Z", None, "15:00 CT"),
        ("2024-03-14", "2024-03-14 13:00", datetime.time(15)),
        ("2024-03-14", 45365 + 14 / 24, 16 / 24),
        ("2024-03-14", datetime.datetime(2024, 3, 14, 19, tzinfo=ZoneInfo("Europe/Berlin")), "Auto"),
        ("2024-03-14 14:00", None, "SPX=09:30; spxw=16:00"),
    ],
)
def test_each_root_has_its_own_hours(stamp, date, expiry_time):
    quotes = sv.read_quotes(chain(stamp), rate=0.0, valuation_date=date, expiry_time=expiry_time)
    assert hours_of(quotes) == pytest.approx(list(SERIES.values()))
    assert quotes.to_frame()["vol"].to_numpy() == pytest.approx(0.2, abs=1e-7)


def test_without_the_setting_days_are_whole_and_a_note_says_so():
    quotes = sv.read_quotes(chain(), rate=0.0, valuation_date="2024-03-14 14:00")
    assert hours_of(quotes) == pytest.approx([24, 36 * 24])
    assert quotes.valuation_date == datetime.date(2024, 3, 14)
    assert "the 18 quotes that expire on the quote date are left out" in " ".join(quotes.notes)


def test_a_morning_root_has_expired_by_the_afternoon():
    rows = chain("2024-03-15 14:00", {"SPX240315": 2.0, "SPXW240315": 2.0})
    quotes = sv.read_quotes(rows, rate=0.0, expiry_time="16:00")
    assert hours_of(quotes) == pytest.approx([2.0]) and quotes.left_out["reason"].tolist() == ["expired"] * 18


def test_the_close_for_a_morning_root_alone_is_used_with_a_warning():
    with pytest.warns(sv.QuoteWarning, match="settle at 09:30"):
        quotes = sv.read_quotes(chain(series={"SPX240315": 26.0}), rate=0.0, expiry_time="16:00")
    assert hours_of(quotes) == pytest.approx([26.0])


@pytest.mark.parametrize(
    "columns",
    [
        {"date": "2024-03-14 14:00", "expiry": "2024-03-15 09:30"},
        {"date": "2024-03-14", "quote time": "14:00", "expiry": "2024-03-15", "ticker": "^SPX"},
        {"timestamp": 1710439200000, "days": 1, "root": "SPX"},
    ],
)
def test_times_may_stand_in_columns(columns):
    table = pd.DataFrame({**columns, "strike": [4950, 5000, 5050], "vol": 0.2})
    assert hours_of(sv.read_quotes(table, SPOT, expiry_time="auto")) == pytest.approx([19.5])


@pytest.mark.parametrize(
    ("rows", "expiry_time", "message"),
    [
        (chain("2024-03-14"), "auto", "set valuation_date with its time"),
        (chain(series={"ACME240315": 26.0}), "auto", "options on ACME expire: set expiry_time"),
        (chain("2024-03-14 14:00 XYZT"), "auto", "time zone XYZT"),
        (chain(), "SPY=16:00", "roots are SPX, SPXW"),
        *((chain(), bad, "expiry_time is") for bad in ("close", 16, "25:00", "16:75", "16:00 Mars", True)),
    ],
)
def test_what_is_open_or_wrong_is_named(rows, expiry_time, message):
    with pytest.raises(sv.InputError, match=message):
        sv.read_quotes(rows, rate=0.0, expiry_time=expiry_time)


def test_same_day_options_are_fitted_and_valued_by_date():
    quotes = sv.read_quotes(chain(spot=SPOT + 2.0), rate=0.0, expiry_time="auto")
    assert "under a day left" in quotes.select(out_of_the_money=False).notes[0]
    quotes = quotes.select(min_expiry=0.0)
    exact = ql.blackFormula(ql.Option.Call, 5005.0, SPOT, 0.2 * np.sqrt(2.0 * HOUR))
    for fit in (sv.calibrate("bs", quotes), sv.calibrate_local_vol(quotes)):
        found = sv.value(fit.model, quotes.market, sv.European(5005.0, "2024-03-14 16:00"))
        assert found.price == pytest.approx(exact, rel=2e-3)
