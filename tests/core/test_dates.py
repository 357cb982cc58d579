"""Times as dates, and schedules."""

import datetime
import pickle
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import svpricer as sv
from svpricer.market.market import carry_of

HESTON = sv.Heston(0.036, 7.6, 0.0326, 1.37, -0.8)
PLAIN, DATED = sv.Market(100, 0.05, 0.01), sv.Market(100, 0.05, 0.01, valuation_date="2024-03-15")


def in_years(contract, market=DATED):
    return contract.in_years(carry_of(market).calendar)


@pytest.mark.parametrize(
    "expiry",
    [
        "2024-09-20",
        "20 Sep 2024",
        "09/20/2024",
        datetime.date(2024, 9, 20),
        pd.Timestamp("2024-09-20"),
        np.datetime64("2024-09-20"),
    ],
    ids=repr,
)
def test_a_date_is_its_days_over_365(expiry):
    years = 189 / 365
    assert sv.value(HESTON, DATED, contract := sv.European(95, expiry, "put")).price == sv.price(
        HESTON, PLAIN, 95, years, "put"
    )
    assert sv.make_contract(str(contract)) == contract == sv.European(95, "2024-09-20", "put")
    for function in (sv.price, sv.implied_vol, sv.density, sv.price_american, sv.local_vol):
        assert function(HESTON, DATED, 95, expiry) == function(HESTON, PLAIN, 95, years)
    assert sv.variance_swap(HESTON, DATED, 0.2, expiry) == sv.variance_swap(HESTON, PLAIN, 0.2, years)
    assert sv.fair_variance(HESTON, expiry, DATED) == sv.fair_variance(HESTON, years)
    assert DATED.forward(expiry) == PLAIN.forward(years)


def test_arrays_mix_years_tenors_and_dates():
    np.testing.assert_array_equal(DATED.years([[0.5, "3M"], ["2024-03-16", 1]]), [[0.5, 0.25], [1 / 365, 1]])
    dates = pd.to_datetime(pd.Series(["2024-03-22", "2025-03-15"]))
    for each in (dates, dates.to_numpy(), pd.DatetimeIndex(dates)):
        np.testing.assert_array_equal(DATED.years(each), [7 / 365, 1])
        assert in_years(sv.Asian(100, 1, "call", each)).fixings == (7 / 365, 1)


def test_an_option_expires_this_afternoon():
    market = sv.Market(100, valuation_date="2024-03-15 10:00")
    assert market.years(["2024-03-15 16:00", "2024-03-18T09:30", "2024-03-18"]) * 365 * 24 == pytest.approx(
        [6, 71.5, 72]
    )
    found = sv.value(sv.BlackScholes(0.2), market, sv.European(100, "2024-03-15 16:00"))
    assert found.price == pytest.approx(20 * (6 / 24 / 365 / (2 * np.pi)) ** 0.5, rel=1e-5)


def test_times_with_zones_count_the_hours_that_pass():
    york = ZoneInfo("America/New_York")
    market = sv.Market(100, valuation_date=datetime.datetime(2024, 3, 9, 16, tzinfo=york))
    assert market.years(datetime.datetime(2024, 3, 10, 16, tzinfo=york)) * 365 * 24 == pytest.approx(23)


def test_curves_take_dates():
    expected = sv.Curve([0.25, 1.0], [0.03, 0.04])
    for rate in (
        sv.Curve(["3M", "2025-03-15"], [0.03, 0.04]),
        [("2025-03-15", 0.04), (0.25, 0.03)],
        {"3M": 0.03, 1: 0.04},
    ):
        market = sv.Market(100, rate, valuation_date="2024-03-15")
        assert (
            market.discount([0.1, 0.6, 2]).tolist()
            == sv.Market(100, expected).discount([0.1, 0.6, 2]).tolist()
        )
    dated = sv.Market(100, [("2024-06-15", 0.03), ("2025-03-15", 0.04)], valuation_date="2024-03-15")
    assert replace(dated, valuation_date="2024-05-27").discount(0.8) == pytest.approx(np.exp(-0.032))


def test_a_market_of_the_first_release_is_as_it_was():
    assert (
        repr(PLAIN) == "Market(spot=100.0, rate=0.05, div_yield=0.01)" and sv.Market(**vars(DATED)) == DATED
    )
    (old := object.__new__(sv.Market)).__setstate__({"spot": 100.0, "rate": 0.05, "div_yield": 0.01})
    assert old.forward(1) == pickle.loads(pickle.dumps(DATED)).forward("2025-03-15") == PLAIN.forward(1)


@pytest.mark.parametrize("roll", ["ModifiedFollowing", "Following", "Preceding"])
@pytest.mark.parametrize(("end", "every"), [("2027-03-29", "3M"), ("2026-08-31", "1M"), ("2024-12-25", "1W")])
def test_schedules_roll_as_quantlibs_do(end, every, roll):
    start, calendar = ql.Date(15, 3, 2024), ql.UnitedStates(ql.UnitedStates.NYSE)
    holidays = [day.to_date() for day in calendar.holidayList(start, start + 1200)]
    rule = getattr(ql, roll)
    peer = ql.Schedule(
        start,
        ql.DateParser.parseISO(end),
        ql.Period(every),
        calendar,
        rule,
        rule,
        ql.DateGeneration.Backward,
        False,
    )
    ours = sv.schedule("2024-03-15", end, every, holidays, roll.replace("dF", "d F"))
    assert ours == [day.to_date() for day in peer][1:]


def test_a_period_gives_a_contract_its_dates():
    market = sv.Market(100, valuation_date="2024-03-15", holidays=["2024-06-17"])
    assert np.array(
        in_years(sv.Asian(100, "2024-12-15", "call", "3M"), market).fixings
    ) * 365 == pytest.approx([95, 185, 275])
    assert len(in_years(sv.Asian(100, "2024-04-12", "call", "daily"), market).fixings) == 20
    assert sv.Asian(100, 1, "call", "quarterly").fixings == (0.25, 0.5, 0.75, 1)


def test_a_few_days_over_make_no_period_of_their_own():
    assert len(in_years(sv.Autocallable("2026-03-16", "3M", 0.02)).observations) == 8
    assert (
        len(in_years(sv.Cliquet("2025-03-17", "1M")).periods)
        == 12
        == len(sv.Asian(100, 1.01, "put", "1M").fixings)
    )
    assert len(in_years(sv.Lookback("2025-03-18", "put", fixings="1M")).fixings) == 13


@pytest.mark.parametrize(
    ("today", "first", "count"), [("2024-03-16", 93, 8), ("2024-06-16", 1, 8), ("2024-09-16", 0, 7)]
)
def test_a_running_note_keeps_the_dates_that_it_started_with(today, first, count):
    note = sv.Autocallable("2026-03-16", "Quarterly from 15 Mar 2024", 0.02, reference=100)
    times = in_years(sv.make_contract(str(note)), sv.Market(80, valuation_date=today)).observations
    assert (round(365 * times[0]), len(times)) == (first, count)


def test_fixings_on_the_first_and_last_days():
    dates = ["2024-03-15", "2024-04-15", "2024-05-27"]
    assert len(in_years(sv.Asian(100, dates[-1], "call", dates, [100])).fixings) == 2
    late = in_years(
        sv.Asian(100, "2024-05-27 16:00", "call", dates[1:]),
        sv.Market(100, valuation_date="2024-03-15 17:00"),
    )
    assert late.fixings[-1] == late.expiry
    zoned = sv.Market(100, valuation_date="2024-03-15 19:00-04:00")
    assert zoned.years("2024-03-16 00:00Z") * 365 * 24 == pytest.approx(1)
    daily = sv.Asian(100, "2024-04-12", "call", "daily")
    assert sv.value(sv.NGARCH(2e-4, 1e-5, 0.1, 0.7, 1), DATED, daily, paths=1000).price > 1


def test_a_contract_is_part_way_through_its_life():
    dates = ["2024-01-15", "2024-02-15", "2024-03-15", "2024-05-27"]
    assert in_years(sv.Asian(100, dates[-1], "put", dates, [98, 97])) == sv.Asian(
        100, 0.2, "put", [0, 0.2], [98, 97]
    )
    assert in_years(sv.Asian(100, dates[-1], "put", dates, [98, 97, 99])).fixings == (0.2,)
    fixed = sv.value(HESTON, DATED, sv.Asian(100, dates[-1], "put", dates[:2], [98, 96]), paths=1000)
    assert fixed.price == pytest.approx(3 * np.exp(-0.01))
    put = sv.price(HESTON, PLAIN, 99, 0.2, "put")
    started = sv.value(HESTON, DATED, sv.ForwardStart(0.9, dates[-1], "put", dates[0], 110), paths=16_384)
    assert abs(started.price - put) < 3 * started.error
    for fixings in (None, dates):
        hit = [
            sv.Barrier(99, dates[-1], "put", 80, kind, 5, fixings, was_hit=True)
            for kind in ("down_in", "down_out")
        ]
        assert [sv.value(HESTON, DATED, each).price for each in hit] == pytest.approx([put, 0], abs=2e-3)
        assert sv.value(HESTON, DATED, hit[1], "mc").price == 0 and sv.make_contract(str(hit[0])) == hit[0]


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (
            lambda: sv.value(HESTON, PLAIN, sv.European(100, "2025-01-01")),
            "expiry is the date 2025-01-01.*valuation_date",
        ),
        (
            lambda: sv.value(HESTON, DATED, sv.European(100, "2024-01-01")),
            "expiry is 2024-01-01, which has passed",
        ),
        (lambda: sv.price(HESTON, DATED, 100, ["2024-06-01", "2024-01-01"]), "has passed"),
        (lambda: sv.Autocallable("2026-03-16", "3M", 0.02, reference=100), "must say when they started"),
        (lambda: sv.Autocallable(1, [], 0.02), "observations is an empty list"),
        (lambda: sv.Market(100, pd.Series([0.03, 0.04])), "must be pairs"),
        (lambda: sv.European(100, "03/04/2025"), "either of two dates"),
        (lambda: sv.European(100, "2025-02-30"), "expiry is '2025-02-30'"),
        (lambda: sv.European(100, "45366"), "expiry is '45366'"),
        (lambda: sv.Market(100, valuation_date=3), "valuation_date is 3"),
        (lambda: sv.Market(100, holidays=["soon"]), "A holiday is 'soon'"),
        (lambda: sv.Market(100, sv.Curve(["2025-01-01"], [0.03])), "A time in rate.*valuation_date"),
        (
            lambda: sv.Market(100, valuation_date="2024-03-15 10:00").years("2024-03-15"),
            "needs a time of day",
        ),
        (lambda: sv.Market(100, valuation_date="2024-03-15 10:00Z").years("2024-03-15 16:00"), "time zone"),
        (
            lambda: in_years(sv.Asian(100, 1, "call", ["2024-01-15", "2024-02-15", 1], [98])),
            "past_fixings has 1 levels, but needs 2",
        ),
        (lambda: in_years(sv.Asian(100, "2024-06-01", "call", ["2024-07-01"])), "fixings ends at"),
        (lambda: in_years(sv.ForwardStart(1, 1, "call", "2024-01-15")), "reference must give"),
        (lambda: sv.schedule("2024-03-15", "2025-03-15", "often"), "every is 'often'"),
        (lambda: sv.schedule("2024-03-15", "2095-03-15", "1D"), "limit"),
    ],
)
def test_a_bad_time_is_named(make, reason):
    with pytest.raises(sv.InputError, match=reason):
        make()
