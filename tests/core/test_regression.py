"""Early exercise by regression, against the grid and a convolution."""

from dataclasses import dataclass

import numpy as np
import pytest

import svpricer as sv
from svpricer.engines.grid.pricer import GridPricer
from svpricer.engines.pricer import GREEKS, Moves
from svpricer.engines.regression import pricer
from svpricer.engines.simulation.sampling import Sampling
from svpricer.market.carry import Carry
from svpricer.market.market import carry_of
from tests.support.early_exercise import levy_american, levy_bermudan
from tests.support.peer_contracts import misses
from tests.support.simulated import AFFINE, LEVY, TWINS

MARKET, PUT, KOU = sv.Market(100, 0.05, 0.01), sv.American(103, 0.5, "put"), LEVY[1]
PAYING = sv.Market(100, 0.05, dividends=[(0.2, 3.0), (0.4, 2.5)])
FEW = {"paths": 16_384, "steps": 32}


def assert_near(found, exact, largest_error=0.04):
    assert found.method == "regression"
    assert abs(found.price - exact) < 3 * found.error < 3 * largest_error


@pytest.mark.parametrize(("model", "twin"), TWINS[::2], ids=["doubleheston", "rbergomi"])
def test_a_twin_has_the_price_of_the_grid(model, twin):
    assert_near(sv.value(model, MARKET, PUT, **FEW), sv.value(twin, MARKET, PUT).price)


def test_a_call_with_a_yield_has_the_price_of_a_convolution():
    market, terms = sv.Market(100, 0.01, 0.06), (95, 0.5, "call")
    assert_near(sv.value(KOU, market, sv.American(*terms), **FEW), levy_american(KOU, market, *terms))


def test_exercise_may_be_kept_to_some_dates():
    found = sv.value(KOU, MARKET, sv.Bermudan(120, 1, "put", 4), **FEW)
    assert_near(found, levy_bermudan(KOU, MARKET, 120, 1, "put", 4))


@pytest.mark.parametrize(
    ("model", "twin", "contract"),
    [
        (AFFINE[2], AFFINE[2], sv.American(92, 0.5)),
        (*TWINS[2], sv.American(92, 0.4)),
        (sv.BlackScholes(0.3), sv.BlackScholes(0.3), PUT),
        (sv.BlackScholes(0.3), sv.BlackScholes(0.3), sv.Bermudan(92, 0.5, "call", 5)),
    ],
    ids=["call", "rough call with a dividend at expiry", "put", "bermudan"],
)
def test_cash_dividends_give_the_price_of_the_grid(model, twin, contract):
    assert_near(
        sv.value(model, PAYING, contract, "regression", **FEW), sv.value(twin, PAYING, contract).price
    )


def test_cash_dividends_give_the_greeks_and_scenarios_of_the_grid():
    model, call, one = sv.BlackScholes(0.3), sv.American(92, 0.5), np.ones(1)
    found, exact = (
        sv.value(model, PAYING, call, each, True, paths=8192, steps=16) for each in ("regression", "grid")
    )
    assert max(misses(found, exact.greeks.to_dict()).values()) < 3
    moves, carry = (
        Moves(*np.transpose([(0.3, 0.3, 0, 0), (-0.05, 0.3, 0.01, 0), (0.1, 1, 0, 0)])),
        carry_of(PAYING),
    )
    engine = pricer.RegressionPricer(model, carry, [call], sampling=Sampling(32_768, 0, 32))
    on_grid = GridPricer(model, carry, [call]).values(model, moves, one)
    assert engine.values(model, moves, one) == pytest.approx(on_grid, abs=0.03)


def test_a_daily_model_is_exercised_at_each_close():
    daily, terms = 0.2**2 / 252, (103, 21 / 252, "put")
    found = sv.value(sv.HestonNandi(daily, daily, 0, 0, 0), MARKET, sv.American(*terms), paths=16_384)
    assert_near(found, levy_bermudan(sv.BlackScholes(0.2), MARKET, *terms, 21), 0.01)


def test_a_call_without_a_yield_is_european():
    american, european = (
        sv.value(KOU, sv.Market(100, 0.05), kind(100, 1), greeks=True) for kind in (sv.American, sv.European)
    )
    for name in ("price", *GREEKS):
        assert getattr(american.greeks, name) == pytest.approx(getattr(european.greeks, name), rel=1e-7)


def test_a_put_that_is_exercised_is_its_payoff():
    found = sv.value(KOU, MARKET, sv.American(150, 0.5, "put"), greeks=True, **FEW)
    assert (found.price, found.greeks.delta, found.greeks.gamma, found.greeks.vega) == (50, -1, 0, 0)


def test_an_expired_option_is_its_payoff():
    assert sv.value(KOU, MARKET, sv.American(103, 0, "put")).price == pytest.approx(3)


def test_the_greeks_are_those_of_the_grid():
    put = sv.American(100, 1, "put")
    found = sv.value(AFFINE[2], MARKET, put, method="regression", greeks=True, **FEW)
    exact = sv.value(AFFINE[2], MARKET, put, greeks=True)
    for name in GREEKS:
        error = np.hypot(getattr(found.greek_errors, name), getattr(exact.greek_errors, name))
        assert abs(getattr(found.greeks, name) - getattr(exact.greeks, name)) < 3 * error, name


def test_scenarios_and_sensitivities_are_those_of_the_grid():
    model, one = sv.BlackScholes(0.2), np.ones(1)
    rows = [(0, 0, 0, 0), (-0.3, 0, 0, 0), (0.1, 0, 0, 0), (-0.05, 0.2, 0.03, 0.1), (-0.1, 1, 0, 0)]
    engine = pricer.RegressionPricer(model, Carry(100.0, 0.05, 0.01), [PUT], sampling=Sampling(32_768, 0, 32))

    def on_grid(spot, time, rate, vol):
        market, left = sv.Market(100 * (1 + spot), 0.05 + rate, 0.01), max(PUT.expiry - time, 0)
        return sv.value(sv.BlackScholes(0.2 + vol), market, sv.American(103, left, "put")).price

    found = engine.values(model, Moves(*np.transpose(rows)), one)
    assert found == pytest.approx([on_grid(*row) for row in rows], abs=0.03)
    assert found[0] == engine.prices().value[0]
    vega = sv.value(model, MARKET, PUT, greeks=True).greeks.vega
    assert engine.sensitivity("sigma", 0.05, one) == pytest.approx(vega, rel=0.02)


def test_the_price_is_the_same_on_any_number_of_threads(monkeypatch):
    class Uncached(sv.Kou):
        """Only the results under the package's own models are remembered."""

    model, prices = Uncached(*KOU.params.values()), set()
    for threads in "13":
        monkeypatch.setenv("SVPRICER_THREADS", threads)
        prices.add(sv.value(model, MARKET, PUT, paths=20_000, steps=8).price)
    assert len(prices) == 1


def test_too_many_dates_are_refused():
    with pytest.raises(sv.InputError, match="steps is 1000, but must be at most 512"):
        sv.value(KOU, MARKET, PUT, steps=1000)


def test_a_barrier_sees_the_jumps_of_a_users_scheme_as_jumps():
    @dataclass(frozen=True)
    class OwnMerton(sv.Model):
        name = "ownmerton"

        def forward_variance(self, time):
            return np.full_like(time, 0.08)

        def advance(self, paths):
            counts = paths.draws.counts(2.0 * paths.span)
            paths.mix(0.0, np.zeros(1), np.array([0.04 * paths.span]), 0.0)
            paths.shift += counts * (-0.1 + 0.005)
            paths.spread(counts * 0.01)
            paths.drift(-2.0 * paths.span * np.expm1(-0.1 + 0.005))

    barrier, sampling = sv.Barrier(100, 0.5, "call", 97, "down_out"), {"method": "mc", "paths": 4096}
    own, exact = (
        sv.value(each, MARKET, barrier, **sampling) for each in (OwnMerton(), sv.Merton(0.2, 2, -0.1, 0.1))
    )
    assert own.price == pytest.approx(exact.price, rel=1e-9)
