"""Several underlyings, cash Greeks, futures, dates in a book, and brokers' exports."""

import datetime
import warnings

import numpy as np
import pytest

import svpricer as sv
from tests.support.surfaces import BATES

BLACK, TODAY, JUNE = sv.BlackScholes(0.2), "2024-03-15", datetime.date(2024, 6, 21)
MODELS = {"SPX": BATES, "xyz": BLACK}
MARKETS = {"SPX": sv.Market(5000, 0.04, 0.01), "xyz": sv.Market(200, 0.04, dividends=[(0.1, 2)])}
BOOK = sv.read_book(
    [
        ["Underlying", "quantity", "kind", "strike", "expiry", "Desk", "Coupon", "Reference"],
        ["^SPX", -2, "put", 4800, 0.25, "index", "4%", "T-1"],
        ["XYZ", 30, "call", 210, 0.5, "single", None, "T-2"],
        ["SPXW", 1, "call", 5100, 0.02, "single", None, "T-3"],
    ]
)
GREEKS = [
    sv.greeks(BATES, MARKETS["SPX"], 4800, 0.25, "put"),
    sv.greeks(BLACK, MARKETS["xyz"], 210, 0.5),
    sv.greeks(BATES, MARKETS["SPX"], 5100, 0.02),
]


def read(tmp_path, text, *arguments, **settings):
    (tmp_path / "book.csv").write_text(text.replace(" / ", "\n"))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sv.QuoteWarning)
        return sv.read_book(tmp_path / "book.csv", *arguments, **settings)


def test_cash_greeks_add_up_over_underlyings_and_plain_ones_do_not():
    table, call = BOOK.risk(MODELS, MARKETS), GREEKS[1]
    cash = [call.delta * 200, call.gamma * 400, call.vega / 100, call.theta / 365, call.rho / 100]
    np.testing.assert_allclose(table.loc[3, "cash_delta":"cash_rho"].astype(float), 30 * np.array(cash))
    assert table.loc[3, ["underlying", "Desk", "Reference"]].tolist() == ["XYZ", "single", "T-2"]
    index = -2 * GREEKS[0].delta + GREEKS[2].delta
    assert table.loc["total", "cash_delta"] == pytest.approx(5000 * index + 30 * cash[0])
    assert np.isnan([table.loc["total", "delta"], BOOK.value(MODELS, MARKETS).loc["total", "vega"]]).all()
    assert BOOK.totals(MODELS, MARKETS).loc["SPX", "delta"] == pytest.approx(index)
    assert BOOK.totals(MODELS, MARKETS, "desk")["delta"].isna().tolist() == [False, True, True]
    both = BOOK.totals(MODELS, MARKETS, ["desk", "underlying"])
    assert both.loc[("single", "XYZ"), "value"] == pytest.approx(30 * call.price)


def test_vega_by_expiry():
    expected = [GREEKS[2].vega / 100, -2 * GREEKS[0].vega / 100, 30 * GREEKS[1].vega / 100]
    np.testing.assert_allclose(BOOK.vega_by_expiry(MODELS, MARKETS).loc["total", [0.02, 0.25, 0.5]], expected)
    found = BOOK.vega_by_expiry(MODELS, MARKETS, ["1W", "3M"]).loc["total"]
    np.testing.assert_allclose(found, [0, expected[0] + expected[1], expected[2], sum(expected)])


def test_scenarios_move_all_underlyings_or_one():
    single = 30 * (sv.price(BLACK, sv.Market(180, 0.04, dividends=[(0.1, 2)]), 210, 0.5) - GREEKS[1].price)
    index = BOOK.select(underlying="SPX").ladder(BATES, MARKETS["SPX"], spot=[-0.1], vol=[0]).iloc[0, 0]
    moves = {"all": {"spot": -0.1}, "one": {"XYZ spot": -0.1}, "rest": {"spot": -0.1, "xyz spot": 0}}
    np.testing.assert_allclose(BOOK.scenarios(MODELS, MARKETS, moves)["pnl"], [single + index, single, index])
    with pytest.raises(sv.InputError, match="say whose it is"):
        BOOK.scenarios(MODELS, MARKETS, {"which": {"sigma": 0.1}})


@pytest.mark.parametrize(
    ("model", "market", "reason"),
    [
        (BATES, MARKETS["SPX"], "several underlyings"),
        (BATES, MARKETS, "both model and market"),
        ({"SPX": BATES}, MARKETS, "lines on XYZ"),
    ],
)
def test_each_underlying_needs_its_own_model_and_market(model, market, reason):
    with pytest.raises(sv.InputError, match=reason):
        BOOK.value(model, market)


def test_a_future_is_the_forward_and_misses_the_dividends():
    def forward(spot=200.0, rate=0.04, time=0.0):
        return (spot - 2 * np.exp(-(rate - 0.01) * (0.1 - time))) * np.exp((rate - 0.01) * (0.5 - time))

    book, market = sv.Book([(1, sv.Future(0.5, 195))]), sv.Market(200, 0.04, 0.01, [(0.1, 2)])
    expected = {
        "value": forward() - 195,
        "delta": forward(201) - forward(),
        "theta": (forward(time=1e-4) - forward(time=-1e-4)) / 2e-4,
        "rho": (forward(rate=0.0401) - forward(rate=0.0399)) / 2e-4,
    }
    assert book.value(BATES, market).loc[1, list(expected)].to_dict() == pytest.approx(expected)
    found = book.ladder(BATES, market, spot=[0.1], time=[0.05, 1]).iloc[0]
    np.testing.assert_allclose(found, [forward(220, time=0.05) - forward(), 218 - forward()])


def test_dates_stay_dates_so_that_a_book_has_a_value_on_any_day():
    rows = [
        ["quantity", "kind", "strike", "expiry", "fixings"],
        [1, "call", 200, "21.06.2024 4:00 PM"],
        [1, "asian(kind=put, fixings=[45413, 2024-06-21])", 200, 45464],
        [1, "asian put", 200, JUNE, "01.05.2024; 21.06.2024"],
    ]
    close, asian = datetime.datetime(2024, 6, 21, 16), sv.Asian(200, JUNE, "put", ["2024-05-01", JUNE])
    book = sv.read_book(rows)
    assert [contract for _, contract in book.lines] == [sv.European(200, close), asian, asian]
    assert sv.read_book(book.to_frame()).lines == book.lines
    dated, market = sv.read_book(rows[:2], TODAY), sv.Market(200, 0.04)
    assert dated.to_frame()["expiry"].tolist() == [98 / 365]
    assert dated.value(BLACK, market).loc[2, "value"] == pytest.approx(sv.price(BLACK, market, 200, 98 / 365))
    found = dated.value(BLACK, sv.Market(200, 0.04, valuation_date="2024-06-21 10:00")).loc[2, "value"]
    assert found == pytest.approx(sv.price(BLACK, market, 200, 0.25 / 365))


def test_names_that_hold_other_names():
    book = sv.read_book(
        [
            ["quantity", "kind", "strike", "expiry", "observations", "coupon", "knock_in_level"],
            [1, "Vol swap", 0.2, 1],
            [1, "variance option put", 0.2, 1],
            [1, "VIX future", None, 1],
            [1, "Futures", None, 1],
            [1, "autocallable", None, 2, 8, "2%", 0.6],
        ]
    )
    assert [contract for _, contract in book.lines] == [
        sv.VolSwap(0.2, 1),
        sv.VarianceOption(0.2, 1, "put"),
        sv.VixFuture(1),
        sv.Future(1),
        sv.Autocallable(2, 8, 0.02, knock_in_level=0.6),
    ]


@pytest.mark.parametrize(
    "text",
    [
        "Symbol,Security Type,Position,Right,Strike,Expiry,Multiplier / XYZ,STK,300,,0,, / "
        "XYZ,OPT,-3,C,210,20240621,100 / XYZ,OPT,2,P,190,20240920,100 / Total,,299,,,, / ,,-,,-,-,- / "
        "Total,,299,,400,40481541,200",
        "Symbol,Qty,Last / ,(contracts),USD / XYZ,300,200 / XYZ   240621C00210000,-3,4.9 / "
        "XYZ240920P00190000,2,5.8 / Grand Total,,",
        "Positions on 15 March / Symbol,Description,Qty (Quantity),Security Type / "
        "XYZ,XYZ TOTAL INC,300,Equity / "
        "XYZ 06/21/2024 210.00 C,CALL XYZ,-3,Option / XYZ 09/20/2024 190.00 P,PUT XYZ,2,Option / "
        "Cash & Cash Investments,--,--,Cash and Money Market / Account Total,--,--,--",
        "Account,Symbol,Quantity,Type / 1,XYZ,300,Cash / 1,-XYZ240621C210,-3,Margin / "
        "1,XYZ Sep 20 2024 190 Put,2,Margin / The data are for information only",
        "Ticker,Class,Net Qty,Put/Call,Strike,Maturity,Mult / ,,lots,,USD,days,x / XYZ,Stock,300,-,-,-,- / "
        "XYZ,Option,-3,Call,210,98,100 / XYZ,Option,2,Put,190,189,100 / Subtotal XYZ,,299",
    ],
)
def test_a_brokers_export_reads_as_it_is(tmp_path, text):
    book = read(tmp_path, text, TODAY)
    assert book.value(BLACK, sv.Market(200, 0.04, 0.01)).loc["total", "value"] == pytest.approx(
        59_683.60, abs=0.005
    )
    assert book.underlyings == ["XYZ"] and any("mostly American" in note for note in book.notes)


def test_what_an_export_leaves_open_is_said_or_refused(tmp_path):
    with pytest.warns(sv.QuoteWarning, match="taken as 100 units"):
        assert sv.read_book([["Symbol", "Qty"], ["SPXW240621P04800000", 2]]).lines[0][0] == 200
    book = read(tmp_path, "Symbol,Qty / XYZ240621C00210000,2", exercise="american", multiplier=10)
    assert book.lines == [(20, sv.American(210, JUNE))] and not book.notes
    book = read(tmp_path, "Symbol,Qty,Multiplier / /ESM4,2,50", TODAY)
    assert (book.lines, book.underlyings) == ([(100, sv.Future(JUNE))], ["ES"])
    refused = {
        "Symbol,Qty / ESM24,2": "needs its multiplier",
        "Symbol,Qty / XYZ1240621C00210000,2": "adjusted option",
        "Symbol,Qty / BTC-28JUN24-60000-C,2": "how large a contract is",
        "Symbol,Qty,Strike / XYZ240621C00210000,2,200": "its symbol says 210",
        "Symbol,Qty,Sec Type / XYZ,2,BOND": "must be a share",
    }
    assert [
        text for text, why in refused.items() if why not in read(tmp_path, text).to_frame()["problem"].item()
    ] == []
