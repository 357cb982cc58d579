"""Tables that are easy to misread. A slash starts a new line."""

import numpy as np
import pandas as pd
import pytest

import svpricer as sv
from tests.support.surfaces import TODAY, chain

pytestmark = pytest.mark.filterwarnings("ignore::svpricer.QuoteWarning")


@pytest.fixture
def read(tmp_path):
    def from_text(text, spot=100, **settings):
        (tmp_path / "quotes.csv").write_text(text.replace(" / ", "\n"))
        return sv.read_quotes(tmp_path / "quotes.csv", spot, **settings)

    return from_text


@pytest.mark.parametrize(
    ("text", "settings", "column", "expected"),
    [
        (
            "Quote date: 2024-03-15 / Expiry: 2024-04-19 / Strike,IV / 90,24 / Expiry: 2025-03-15 / "
            "Strike,IV / 90,22",
            {},
            "expiry",
            [35 / 365, 1],
        ),
        (
            "datetime,expiry,strike,vol / 2024-03-15 16:00,1,100,22 / 2024-03-15 10:00,1,100,20",
            {},
            "vol",
            [0.22],
        ),
        ("Tenor (M),90%,100% / 3,24,20 / 6,22,20", {}, "expiry", [0.25, 0.25, 0.5, 0.5]),
        (
            "Last trading day: 2024-06-20 / Trade date: 2024-03-15 / expiry,strike,vol / 2024-06-21,100,20",
            {},
            "expiry",
            [98 / 365],
        ),
        ("Prev Close: 95.00,Last: 100.00 / expiry,strike,vol / 1,100,20", {"spot": None}, "forward", [100]),
        ("expiry,Moneyness (K/F),vol,forward / 1,.9,22,104", {}, "strike", [93.6]),
        ("K/F,0.9,1.1 / 1Y,22,20", {"rate": 0.05, "div_yield": 0.05 - np.log(1.1)}, "strike", [99, 121]),
        ("expiry,strike,vol,rate,div yield (%) / 1,100,20,0.05,1.4", {}, "forward", [100 * np.exp(0.036)]),
        ("expiry,strike,vol,rd,rf / 1,100,.08,.05,.035", {}, "forward", [100 * np.exp(0.015)]),
        ("Time,Symbol,IV / 2024-03-16 08:00,BTC-15JUN24-100-C,70", {}, "expiry", [91 / 365]),
        ("Time,Strike,Type,Bid,Ask / 15:59 ET,100,Call,7.9,8", {"expiry": "1Y"}, "price", [7.95]),
        (
            "expiry,strike,bid,ask / 1,4500,.215,.225 / 1,5000,.195,.205 / 1,5500,.18,.19",
            {"spot": 5000},
            "vol",
            [0.22, 0.2, 0.185],
        ),
        (
            "expiry,strike,price / .5,90,1.28 / .5,95,2.53 / .5,105,4.58 / .5,110,2.91",
            {"rate": 0.05, "kind": "otm"},
            "vol",
            [0.2] * 4,
        ),
        ("expiry,strike,type,bid,ask,settle / 1,100,C,0,0,7.97 / 1,100,XX,0,0,100", {}, "price", [7.97]),
        ("expiry,strike,cp,bid,ask,Vol / 1,100,-1,7.9,8,1.2K", {}, "price", [7.95]),
        (
            "expirDate,strike,CBid,CAsk,PBid,PAsk / 2025-03-14,100,7.9,8,5.9,6",
            {"valuation_date": TODAY},
            "forward",
            [102, 102],
        ),
        ("Expiry,90%,110% / ,90,110 / 1Y,22,20", {}, "vol", [0.22, 0.2]),
    ],
)
def test_read_rightly(read, text, settings, column, expected):
    np.testing.assert_allclose(read(text, **settings).to_frame()[column], expected, rtol=3e-3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("expiry,strike,bid,ask / 1,95,8.5,8.7 / 1,100,8,8.2 / 1,105,7.8,8", "quoted_as"),
        ("Expiry,95,100,105 / 6M,9.9,6.9,4.6 / 1Y,13.3,10.5,8.0", "quoted_as"),
        ("expiry,Moneyness (S/K),vol / 1,.9,22", "strike over spot"),
        ("expiry,strike,vol,rate,div / 1,100,20,0.05,1.2", "no decimal yield"),
        ("Tenor,90,100,110 / 1M,24,20,19 /  / Tenor,60,100,140 / 2Y,30,21,18", "second grid"),
        ("date,expiry,strike,vol / 24-03-15,24-06-21,100,20", "start with the year"),
        ("ticker,expiry,strike,vol" + " / ^SPX,1,100,20 / ^SPY,1,100,20" * 4, "several underlyings"),
    ],
)
def test_refused(read, text, message):
    with pytest.raises(sv.InputError, match=message):
        read(text)


def test_an_unused_carry_column_is_named(read):
    assert "not used: Borrow" in read("expiry,strike,vol,Borrow / 1,100,20,0.02").notes[0]


def test_aligned_text_and_columns_of_arrays(read):
    expected = len(sv.read_quotes(chain(), valuation_date=TODAY))
    assert len(read(chain().to_string(index=False), 4000, valuation_date=TODAY)) == expected
    assert (
        len(
            sv.read_quotes(
                pd.DataFrame({"expiry": [1], "strike": 100, "vol": 0.2, "greeks": [np.zeros(2)]}), 100
            )
        )
        == 1
    )


def test_american_options_near_the_money_are_reported():
    strikes, rows = np.arange(70.0, 131, 5), []
    for expiry in (0.25, 0.5, 1.0):
        step = expiry / 200
        up, discount = np.exp(0.3 * np.sqrt(step)), np.exp(-0.05 * step)
        chance, puts = (1 / discount - 1 / up) / (up - 1 / up), np.zeros((202, strikes.size))
        for level in range(200, -1, -1):
            spots = 100 * up ** np.arange(-level, level + 1, 2.0)[:, None]
            puts = np.maximum(discount * (chance * puts[1:] + (1 - chance) * puts[:-1]), strikes - spots)
        calls = sv.price(sv.BlackScholes(0.3), sv.Market(100, 0.05), strikes, expiry)
        for kind, prices in (("call", calls), ("put", puts[0])):
            rows += [(expiry, k, kind, p - 0.03, p + 0.03) for k, p in zip(strikes, prices, strict=True)]
    quotes = sv.read_quotes(pd.DataFrame(rows, columns=["expiry", "strike", "type", "bid", "ask"]))
    assert any("look American" in note for note in quotes.notes)
