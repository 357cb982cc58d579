"""Cash dividends on the grid, against QuantLib's escrowed engine, the paths and the European engines."""

from dataclasses import replace

import pytest
import QuantLib as ql

import svpricer as sv
from tests.support.peer_contracts import days, misses
from tests.support.quantlib import TODAY, peer_black_scholes, peer_exotic, peer_price
from tests.support.simulated import AFFINE, LEVY

BLACK, HESTON, MERTON = sv.BlackScholes(0.3), AFFINE[2], LEVY[0]
DIVIDENDS = [(0.2, 3.0), (0.6, 2.5), (1.2, 4.0)]
MARKET, TOLERANCE = sv.Market(100, 0.06, 0.02, DIVIDENDS), 2e-3


def later(spot=100.0, time=0.0, rate=0.0):
    return sv.Market(
        spot, 0.06 + rate, 0.02, [(when - time, paid) for when, paid in DIVIDENDS if when > time]
    )


def peer(contract, market, vol=0.3):
    """Its error is of the first order in the time step, and is extrapolated away."""
    times, amounts = zip(*market.dividends, strict=True)
    schedule, engine = (
        ql.DividendVector([TODAY + days(time) for time in times], amounts),
        ql.FdBlackScholesVanillaEngine,
    )
    settings = (600, 0, ql.FdmSchemeDesc.Douglas(), False, -ql.nullDouble(), engine.Escrowed)
    option = peer_exotic(contract.strike, count := days(contract.expiry), contract.kind)
    few, many = (
        peer_price(option, engine(peer_black_scholes(vol, market), schedule, steps * count, *settings))
        for steps in (2, 4)
    )
    return 2 * many - few


@pytest.mark.parametrize(
    "market", [MARKET, sv.Market(100, 0.05, 0, [(2 / 365, 2), (1, 2)])], ids=["usual", "soon and at expiry"]
)
@pytest.mark.parametrize(("strike", "kind"), [(92, "call"), (4, "call"), (130, "put")])
def test_americans_match_quantlib(market, strike, kind):
    contract = sv.American(strike, 1, kind)
    assert sv.value(BLACK, market, contract).price == pytest.approx(peer(contract, market), abs=TOLERANCE)


def test_a_dated_call_matches_quantlib_and_the_tree():
    market = sv.Market(100, 0.05, dividends=[("2024-05-27", 2.0)], valuation_date="2024-03-15")
    found = sv.value(BLACK, market, sv.American(92, "2025-01-01", "call")).price
    assert found == pytest.approx(
        peer(sv.American(92, 0.8), sv.Market(100, 0.05, 0, [(0.2, 2)])), abs=TOLERANCE
    )
    assert found == pytest.approx(sv.price_on_tree(BLACK, market, 92, 0.8, american=True), abs=0.01)


@pytest.mark.parametrize("model", [MERTON, HESTON, sv.CEV(3, 0.5)], ids=lambda each: each.name)
def test_a_european_has_the_price_and_greeks_of_its_own_engine(model):
    found, exact = (sv.value(model, MARKET, sv.European(95, 1, "put"), each, True) for each in ("grid", None))
    assert found.price == pytest.approx(exact.price, abs=TOLERANCE)
    assert max(misses(found, exact.greeks.to_dict(), 0.002).values()) < 3.5


@pytest.mark.parametrize(
    "contract",
    [sv.American(92, 1), sv.American(105, 1, "put"), sv.DoubleBarrier(95, 1, "call", 75, 135, "out", 1)],
    ids=str,
)
def test_greeks_are_the_slopes_of_the_price(contract):
    def worth(spot=100.0, time=0.0, rate=0.0):
        return sv.value(BLACK, later(spot, time, rate), replace(contract, expiry=1 - time)).price

    expected = {
        "delta": (worth(101) - worth(99)) / 2,
        "gamma": (worth(102) - 2 * worth() + worth(98)) / 4,
        "theta": (worth(time=0.01) - worth(time=-0.01)) / 0.02,
        "rho": (worth(rate=0.003) - worth(rate=-0.003)) / 0.006,
    }
    found = sv.value(BLACK, MARKET, contract, greeks=True).greeks
    assert {name: getattr(found, name) for name in expected} == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    ("model", "contract"),
    [
        (HESTON, sv.Barrier(90, 0.8, "call", 88, "down_out", 1)),
        (HESTON, sv.Barrier(100, 0.6, "put", 85, "down_out")),
        (MERTON, sv.Barrier(100, 0.8, "call", 115, "up_in", 2)),
        (MERTON, sv.DoubleBarrier(95, 0.8, "call", 80, 120, "out", 1)),
        (sv.CEV(3, 0.5), sv.DoubleBarrier(95, 0.8, "put", 80, 120, "in", fixings=8)),
        (sv.BlackScholes(1.5), sv.Barrier(100, 0.8, "put", 4, "down_out")),
    ],
    ids=str,
)
def test_barriers_match_the_paths(model, contract):
    found, simulated = (sv.value(model, MARKET, contract, each, paths=32_768) for each in ("grid", "mc"))
    assert abs(found.price - simulated.price) < 3 * simulated.error


def test_a_local_vol_drives_the_spot_less_the_escrow():
    local = sv.calibrate_local_vol(AFFINE[1], MARKET, horizon=0.3).model
    found = sv.value(local, MARKET, sv.Barrier(95, 0.3, "put", 300, "up_out"))
    assert found.price == pytest.approx(sv.price(local, MARKET, 95, 0.3, "put"), abs=TOLERANCE)


def after(contract, **move):
    pnl = sv.Book([(1, contract)]).scenarios(BLACK, MARKET, {"move": move})["pnl"].iloc[0]
    return pnl + sv.value(BLACK, MARKET, contract).price


def test_a_call_is_exercised_before_an_ex_date_that_passes_in_a_scenario():
    call = sv.American(92, 0.4)
    assert after(call, spot=0.3, time=0.3) == after(call, spot=0.3, time=2) == pytest.approx(130 - 92)
    held = sv.value(BLACK, later(90 - 3, 0.3), sv.American(92, 0.1)).price
    assert after(call, spot=-0.1, time=0.3) == pytest.approx(held, abs=5 * TOLERANCE)
    assert after(sv.American(105, 0.4, "put"), time=2) == pytest.approx(105 - 97)


def test_a_barrier_is_hit_on_either_side_of_an_ex_date_in_a_scenario():
    assert after(sv.Barrier(90, 1, "call", 98, "down_out", 2), time=0.3) == pytest.approx(2)
    knocked_in = after(sv.Barrier(90, 1, "call", 109, "up_in"), spot=0.1, time=0.3)
    assert knocked_in == pytest.approx(sv.price(BLACK, later(107, 0.3), 90, 0.7), abs=5 * TOLERANCE)
