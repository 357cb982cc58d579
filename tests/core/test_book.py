import numpy as np
import pandas as pd
import pytest

import svpricer as sv
from tests.support.surfaces import BATES

MARKET = sv.Market(100, 0.03, 0.01)
POSITIONS = [
    ["quantity", "kind", "strike", "expiry", "upper_strike"],
    [10, "call", 105, 0.5, None],
    [-20, "put", 95, 3 / 365, None],
    [50, "digital_put", 92, 0.25, None],
    [30, "digital_call", 89, 5 / 365, None],
    [7, "butterfly", 90, 1.0, 110],
    [-4, "underlying", None, None, None],
]
BOOK = sv.read_book(POSITIONS)


def by_hand(spot=0.0, vol=0.0, time=0.0, rate=0.0, **changes):
    """Line by line through sv.price, with the vol shift through each strike's own Black-Scholes model."""
    model = sv.Bates(**{name: value + changes.get(name, 0) for name, value in BATES.params.items()})
    market = sv.Market(100 * (1 + spot), 0.03 + rate, 0.01)

    def vanilla(strike, expiry, kind="call"):
        if expiry <= time:
            return max((market.spot - strike) * (1 if kind == "call" else -1), 0)
        shifted = sv.BlackScholes(sv.implied_vol(model, market, strike, expiry - time) + vol)
        return sv.price(shifted, market, strike, expiry - time, kind)

    def slope(strike, expiry, kind):
        return (vanilla(strike + 1e-3, expiry, kind) - vanilla(strike - 1e-3, expiry, kind)) / 2e-3

    fly = vanilla(90, 1) - 2 * vanilla(100, 1) + vanilla(110, 1)
    digitals = 50 * slope(92, 0.25, "put") - 30 * slope(89, 5 / 365, "call")
    return 10 * vanilla(105, 0.5) - 20 * vanilla(95, 3 / 365, "put") + digitals + 7 * fly - 4 * market.spot


def test_value_and_greeks_by_line_and_in_total():
    table = BOOK.value(BATES, MARKET)
    assert table.loc["total", "value"] == pytest.approx(by_hand(), abs=1e-5)
    assert table.loc[2, "gamma"] == pytest.approx(10 * sv.greeks(BATES, MARKET, 105, 0.5).gamma)
    assert table.loc["total", "delta"] == pytest.approx(
        (by_hand(spot=1e-4) - by_hand(spot=-1e-4)) / 0.02, abs=1e-3
    )
    assert table.loc["total", "vega"] == pytest.approx(
        (by_hand(vol=1e-4) - by_hand(vol=-1e-4)) / 2e-4, abs=1e-2
    )


def test_scenarios_revalue_in_full_and_settle_what_expires():
    scenarios = {
        "nothing": {},
        "crash": {"spot": -0.1, "vol": 0.05, "time": 7 / 365},
        "through the digital": {"spot": -0.12, "time": 5 / 365},
        "model": {"rho": 0.2, "lam": 0.5, "rate": 0.01, "vol": -0.02},
    }
    table = BOOK.scenarios(BATES, MARKET, scenarios)
    np.testing.assert_allclose(
        table["pnl"], [by_hand(**shifts) - by_hand() for shifts in scenarios.values()], atol=2e-5
    )
    assert not table.loc["nothing"].any()


def test_the_greeks_explain_small_moves():
    moves = {"spot": 2e-4, "vol": 0.002, "days": 0.001, "rate": 1e-4, "v0": 1e-5, "rho": 1e-4}
    table = BOOK.scenarios(
        BATES,
        MARKET,
        {name: {name: size} for name, size in moves.items()} | {"both": {"spot": 0.002, "vol": 0.002}},
    )
    assert (table["unexplained"].abs() < 0.002 * table["pnl"].abs()).all()


def test_each_explained_part_is_its_term_of_taylors_series():
    greeks = BOOK.value(BATES, MARKET).loc["total"]
    found = BOOK.scenarios(BATES, MARKET, {"all": {"spot": -0.03, "vol": 0.02, "days": 2, "rate": 0.004}})
    sizes = {"delta": -3, "gamma": 4.5, "vega": 0.02, "vanna": -0.06, "volga": 2e-4, "rho": 0.004}
    expected = {name: size * greeks[name] for name, size in (sizes | {"theta": 2 / 365}).items()}
    assert found.loc["all", list(expected)].to_dict() == pytest.approx(expected)
    assert found.loc["all", "pnl"] == pytest.approx(
        by_hand(-0.03, 0.02, 2 / 365, 0.004) - by_hand(), abs=2e-5
    )


def test_theta_on_a_curve_is_the_change_in_price_as_the_expiry_nears():
    market = sv.Market(100, sv.Curve([0.25, 2], [0.01, 0.06]), sv.Curve([0.25, 2], [0.03, 0.0]))
    found = sv.read_book([POSITIONS[0], [1, "put", 105, 1.0]]).value(BATES, market).loc["total", "theta"]
    sooner, later = sv.price(BATES, market, 105, [0.9999, 1.0001], "put")
    assert found == pytest.approx((sooner - later) / 2e-4)


def test_a_share_is_hedged_by_itself():
    line = sv.read_book([POSITIONS[0], POSITIONS[-1]]).value(BATES, MARKET).loc["total"].drop("problem")
    assert line[line != 0].to_dict() == {"value": -400, "delta": -4, "min_variance_delta": -4}


@pytest.mark.parametrize(
    "axes",
    [
        {"spot": [-0.2, 0, 0.1], "vol": [-0.03, 0.1]},
        {"time": [0, 0.3, 2], "kappa": [-1, 2]},
        {"rate": [0.02], "spot": [0.05]},
    ],
)
def test_a_ladder_over_any_two(axes):
    (down, rows), (across, columns) = axes.items()
    expected = [[by_hand(**{down: row, across: column}) - by_hand() for column in columns] for row in rows]
    np.testing.assert_allclose(BOOK.ladder(BATES, MARKET, **axes), expected, atol=2e-5)


@pytest.mark.parametrize(
    ("line", "problem"),
    [
        ([None, "call", 100, 1], "quantity is blank"),
        ([1, "swaption", 100, 1], "kind is 'swaption'"),
        ([1, "American digital put", 100, 1], "Only a call or a put"),
        ([1, "call", "95%", 1], "strike is '95%'"),
        ([1, "call", "#N/A", 1], "strike is '#N/A'"),
        ([1, "call", 100, -1], "expiry is -1"),
        ([1, "call", 100, "2027-03-19"], "valuation_date"),
        ([1, "bull spread", 100, 1], "upper_strike"),
        ([1, "call", 100, 1, 110], "not a spread"),
    ],
)
def test_a_bad_position_marks_its_line_and_the_totals(line, problem):
    book = sv.read_book([*POSITIONS, line])
    table = book.value(BATES, MARKET)
    assert table["value"].isna().tolist() == [False] * 6 + [True, True] and problem in table.loc[8, "problem"]
    with pytest.raises(sv.InputError, match="row 8"):
        book.ladder(BATES, MARKET, spot=[0], vol=[0])


def test_a_brokers_file(tmp_path):
    text = (
        "Positions\n\nSide;Qty;Multiplier;Type;Strike;Expiration "
        "Date\nSell;2;100;C;1.050,5;19.03.2027\nBuy;30;;Stock;;\n"
    )
    (tmp_path / "book.csv").write_text(text, "utf-16")
    table = sv.read_book(tmp_path / "book.csv", "2026-03-19").to_frame()
    assert table[["quantity", "kind"]].to_numpy().tolist() == [[-200, "call"], [30, "underlying"]]
    assert (table.loc[4, "strike"], table.loc[4, "expiry"]) == (1050.5, 1.0)
    pd.testing.assert_frame_equal(
        sv.read_book(table).to_frame().reset_index(drop=True), table.reset_index(drop=True)
    )


@pytest.mark.parametrize(
    ("shifts", "message"),
    [
        ({"spot": -10}, "-10% is -0.1"),
        ({"vol": 5}, "5 points is 0.05"),
        ({"rho": -0.5}, "rho after its shift"),
        ({"skew": 1}, "one of: spot"),
    ],
)
def test_slips_in_a_scenario_are_refused(shifts, message):
    with pytest.raises(sv.InputError, match=message):
        BOOK.scenarios(BATES, MARKET, {"typo": shifts})


@pytest.mark.parametrize(
    ("text", "quantity"),
    [
        ("Qty,Action,Type,Strike,Expiry / 10,Sell,P,5000,0.25", -10),
        ("Qty,Position,Type,Strike,Expiry / 10,Short,P,5000,0.25", -10),
        ("Symbol,Position,Put/Call,Strike,Expiry,Mult / SPX,-10,P,5000,3M,100", -1000),
        ("Amount,Quantity,Type,Call/Put,Strike,Expiry / 12500,10,OPTION,Put,5000,0.25", 10),
        ("Qty,Type,Kind,Strike,Expiry / 1,put,call,5000,0.25", np.nan),
        ("quantity;kind;strike;expiry / 1.000;put;5.000;3M", np.nan),
    ],
)
def test_columns_that_are_easy_to_misread(tmp_path, text, quantity):
    (tmp_path / "book.csv").write_text(text.replace(" / ", "\n"))
    np.testing.assert_array_equal(sv.read_book(tmp_path / "book.csv").to_frame()["quantity"], [quantity])


def test_positions_are_never_merged_or_dropped_in_silence(tmp_path):
    with pytest.raises(sv.InputError, match="several underlyings"):
        sv.read_book([["Underlying", *POSITIONS[0]], ["SPX", *POSITIONS[1]], ["AAPL", *POSITIONS[1]]]).value(
            BATES, MARKET
        )
    with pytest.raises(sv.InputError, match="another table"):
        sv.read_book([["Symbol", "Shares"], ["XYZ", 500], *POSITIONS])
    with pd.ExcelWriter(tmp_path / "two.xlsx") as book:
        for name in "ab":
            BOOK.to_frame().to_excel(book, sheet_name=name)
    with pytest.raises(sv.InputError, match="Several sheets"):
        sv.read_book(tmp_path / "two.xlsx")


def test_digitals_at_their_strike():
    book = sv.read_book([POSITIONS[0], [1, "digital_call", 110, "1W"]])
    today = sv.price(BATES, MARKET, 110, 7 / 365, "digital_call")
    assert book.ladder(BATES, MARKET, spot=[0.1], days=[7]).iloc[0, 0] == pytest.approx(0.5 - today)
    with pytest.warns(sv.AccuracyWarning):
        flat = book.ladder(sv.BlackScholes(0.05), sv.Market(109.998), vol=[-0.05, 0.01], rate=[0])
    assert flat[0].isna().tolist() == [True, False]


def test_books_without_options():
    assert sv.read_book(POSITIONS[:1]).value(BATES, MARKET).loc["total", "value"] == 0
    assert sv.read_book([POSITIONS[0], POSITIONS[-1]]).ladder(BATES, MARKET, spot=[0.1], vol=[0.1]).iloc[
        0, 0
    ] == pytest.approx(-40, abs=1e-12)
