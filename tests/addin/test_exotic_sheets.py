"""The functions of American options, barriers and local volatility, and their flags."""

import math

import pandas as pd
import pytest

import svpricer as sv
from svpricer_addin import udfs

HESTON, MARKET = sv.Heston(0.04, 2.0, 0.05, 0.4, -0.6), sv.Market(100, 0.03, 0.01)
OPTION = (100, 105, 0.5, 0.03, 0.01, "put")
TERMS = (MARKET, 105, 0.5, "put")


def quote_rows():
    points = [(time, float(strike)) for time in (0.25, 0.5, 1.0) for strike in range(80, 125, 5)]
    return [
        ["expiry", "strike", "vol"],
        *([*point, sv.implied_vol(HESTON, MARKET, *point[::-1])] for point in points),
    ]


def test_each_function_gives_what_python_does():
    text = str(HESTON)
    assert udfs.SV_AMERICAN(text, *OPTION) == sv.price_american(HESTON, *TERMS)
    ladder = udfs.SV_BARRIER(text, *OPTION, [[85], [90]], [["down_out"], ["sideways"]], 1)
    assert ladder == [[sv.price_barrier(HESTON, *TERMS, 85, "down_out", 1)], ["#VALUE!"]]
    assert udfs.SV_TREE(text, *OPTION, True, 20) == sv.price_on_tree(HESTON, *TERMS, american=True, steps=20)
    assert udfs.SV_LOCALVOL(text, *OPTION[:-1]) == sv.local_vol(HESTON, *TERMS[:-1])
    for rows, estimate in (
        (udfs.SV_MC_ASIAN(text, *OPTION, 6, None, 2000), sv.simulate_asian(HESTON, *TERMS, 6, paths=2000)),
        (
            udfs.SV_MC_BARRIER(text, *OPTION, 85, "down_in", None, None, None, 2000),
            sv.simulate_barrier(HESTON, *TERMS, 85, "down_in", paths=2000),
        ),
        (
            udfs.SV_MC_FWDSTART(text, 100, 1.0, *OPTION[2:], 0.2, None, 2000),
            sv.simulate_forward_start(HESTON, MARKET, 1.0, 0.5, "put", 0.2, paths=2000),
        ),
    ):
        assert dict(rows) == estimate._asdict()
    assert udfs.SV_AMERICAN("vg(sigma=0.2, nu=0.2, theta=-0.1)", *OPTION) == "#VALUE!"
    assert "SV_VALUE" in udfs.SV_WHY("#VALUE!")


def test_quotes_make_a_local_or_a_stochastic_local_vol():
    rows, barrier = quote_rows(), (85, "down_out", 0)
    local = sv.calibrate_local_vol(sv.read_quotes(rows, 100, 0.03, 0.01))
    assert udfs.SV_LOCALVOL("localvol", *OPTION[:-1], rows) == pytest.approx(local.model.vol(105, 0.5))
    stochastic = sv.price_barrier(HESTON, *TERMS, *barrier)
    assert udfs.SV_BARRIER(str(HESTON), *OPTION, *barrier, rows) == pytest.approx(stochastic, abs=0.03)
    in_python = sv.price_barrier(local.model, *TERMS, *barrier)
    assert udfs.SV_BARRIER("LocalVol", *OPTION, *barrier, rows) == pytest.approx(in_python)
    assert (
        udfs.SV_AMERICAN("localvol", *OPTION) == "#VALUE!" and udfs.SV_ARBITRAGE(rows, 100) == "No arbitrage."
    )
    rows[14][2] += 0.03
    assert [row[2] for row in udfs.SV_ARBITRAGE(rows, 100, 0.03, 0.01)[1:]] == ["butterfly"]


def test_american_quotes_and_positions_on_the_command_line(svpricer, tmp_path):
    grid = pd.MultiIndex.from_product([[0.5, 1.0], range(70, 135, 5), ["call", "put"]])
    table, setting = (
        grid.to_frame(index=False, name=["expiry", "strike", "kind"]),
        (sv.BlackScholes(0.3), sv.Market(100, 0.06)),
    )
    table["price"] = sv.price_american(*setting, table["strike"], table["expiry"], table["kind"])
    table.to_csv(tmp_path / "stock.csv", index=False)
    assert "look American" in svpricer("calibrate stock.csv --model bs --spot 100 --rate 0.06")
    said = svpricer("calibrate stock.csv --model bs --spot 100 --rate 0.06 --american")
    assert "look American" not in said and float(said.split("sigma")[1].split()[0]) == pytest.approx(
        0.3, abs=2e-4
    )
    (tmp_path / "book.csv").write_text("quantity,kind,strike,expiry\n1000,American put,100,1")
    said = svpricer("whatif book.csv --model bs(sigma=0.3) --spot 100 --rate 0.06 --out book.xlsx")
    assert f"{1000 * sv.price_american(*setting, 100, 1, 'put'):,.0f}"[:4] in said


def test_prices_take_the_quotes_own_forwards():
    rows = [["expiry", "strike", "vol", "forward"], *([0.25, strike, 0.2, 99.8] for strike in (90, 100, 110))]
    market = sv.Market(100, 0.03, 0.03 - 4 * math.log(0.998))
    exact = sv.price_american(sv.BlackScholes(0.2), market, 100, 0.25)
    assert udfs.SV_AMERICAN("localvol", 100, 100, 0.25, 0.03, None, "call", rows) == pytest.approx(
        exact, abs=2e-3
    )
