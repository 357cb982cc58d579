"""QuantLib's prices of our contracts under Black-Scholes, and Greeks as differences of those."""

import numpy as np
import QuantLib as ql
from scipy.signal import fftconvolve

import svpricer as sv
from tests.support.quantlib import TODAY, peer_black_scholes, peer_exotic, peer_price


def days(years):
    assert abs(365 * years - round(365 * years)) < 1e-9, "QuantLib counts whole days"
    return round(365 * years)


def _side(contract):
    return ql.Option.Call if contract.kind == "call" else ql.Option.Put


def _plain(contract, process, passed, payoff=None):
    payoff = payoff or ql.PlainVanillaPayoff(_side(contract), contract.strike)
    option = ql.VanillaOption(payoff, ql.EuropeanExercise(TODAY + days(contract.expiry) - passed))
    return peer_price(option, ql.AnalyticEuropeanEngine(process))


def _digital(contract, process, passed):
    return _plain(contract, process, passed, ql.CashOrNothingPayoff(_side(contract), contract.strike, 1.0))


def _spread(contract, process, passed):
    low, high = contract.strike, contract.upper_strike
    calls = {"bull_spread": {low: 1, high: -1}, "butterfly": {low: 1, (low + high) / 2: -2, high: 1}}
    kind, legs = ("call", calls[contract.kind]) if contract.kind in calls else ("put", {low: -1, high: 1})
    return sum(n * _plain(sv.European(k, contract.expiry, kind), process, passed) for k, n in legs.items())


def _american(contract, process, passed):
    option = peer_exotic(contract.strike, days(contract.expiry) - passed, contract.kind)
    return peer_price(option, ql.QdFpAmericanEngine(process, ql.QdFpAmericanEngine.accurateScheme()))


def _barrier(contract, process, passed):
    terms = (contract.kind, contract.barrier, str(contract.barrier_type), contract.rebate)
    option = peer_exotic(contract.strike, days(contract.expiry) - passed, *terms)
    return peer_price(option, ql.AnalyticBarrierEngine(process))


def _bermudan(contract, process, passed):
    """By quadrature, since QuantLib's grid moves with the vol, and is too noisy for a volga."""
    logs, sign = np.arange(-40_000, 40_001) * 5e-5, 1 if contract.kind == "call" else -1
    vol, rates, yields = (
        process.blackVolatility().blackVol(1.0, 100),
        process.riskFreeRate(),
        process.dividendYield(),
    )
    values = paid = np.maximum(sign * (process.x0() * np.exp(logs) - contract.strike), 0)
    for span in np.diff(np.array(contract.claim().exercise_dates) - passed / 365, prepend=0)[::-1]:
        mean = np.log(yields.discount(span) / rates.discount(span)) - vol**2 * span / 2
        chances = np.exp(-((logs - mean) ** 2) / (2 * vol**2 * span))
        held = rates.discount(span) * fftconvolve(values, chances[::-1] / chances.sum(), "same")
        values = np.maximum(held, paid)
    return held[logs.size // 2]


def _double_barrier(contract, process, passed):
    """The closed form has no rebate, so a knock-in's is a double no-touch."""
    assert contract.lower_barrier <= contract.strike <= contract.upper_barrier, "the closed form needs this"
    assert contract.knock == "in" or not contract.rebate
    levels = (contract.lower_barrier, contract.upper_barrier, 0.0)
    end, side = ql.EuropeanExercise(TODAY + days(contract.expiry) - passed), _side(contract)
    knock = ql.DoubleBarrier.KnockIn if contract.knock == "in" else ql.DoubleBarrier.KnockOut
    option = ql.DoubleBarrierOption(knock, *levels, ql.PlainVanillaPayoff(side, contract.strike), end)
    cash = ql.DoubleBarrierOption(ql.DoubleBarrier.KnockOut, *levels, ql.CashOrNothingPayoff(side, 0, 1), end)
    rebate = contract.rebate * peer_price(cash, ql.AnalyticDoubleBarrierBinaryEngine(process))
    return peer_price(option, ql.AnalyticDoubleBarrierEngine(process, 20)) + rebate


def _touch(contract, process, passed):
    end, side = TODAY + days(contract.expiry) - passed, 1 if contract.touch_type.endswith("up") else -1
    exercise = ql.AmericanExercise(TODAY, end, contract.paid_at == "expiry")
    option = ql.VanillaOption(ql.CashOrNothingPayoff(side, contract.barrier, 1.0), exercise)
    touched = peer_price(option, ql.AnalyticDigitalAmericanEngine(process))
    return (
        touched if contract.touch_type.startswith("one") else process.riskFreeRate().discount(end) - touched
    )


def _asian(contract, process, passed):
    dates = [TODAY + days(time) - passed for time in contract.dates()]
    past, payoff = contract.past_fixings, ql.PlainVanillaPayoff(_side(contract), contract.strike)
    option = ql.DiscreteAveragingAsianOption(
        ql.Average.Arithmetic, sum(past), len(past), dates[:-1], payoff, ql.EuropeanExercise(dates[-1])
    )
    return peer_price(option, ql.ChoiAsianEngine(process, 10.0))


def _forward_start(contract, process, passed):
    start, end = (TODAY + days(time) - passed for time in (contract.start, contract.expiry))
    payoff = ql.PlainVanillaPayoff(_side(contract), 0.0)
    option = ql.ForwardVanillaOption(contract.moneyness, start, payoff, ql.EuropeanExercise(end))
    return peer_price(option, ql.ForwardEuropeanEngine(process))


PEERS = {
    "european": _plain,
    "digital": _digital,
    "spread": _spread,
    "american": _american,
    "barrier": _barrier,
    "bermudan": _bermudan,
    "double_barrier": _double_barrier,
    "touch": _touch,
    "asian": _asian,
    "forward_start": _forward_start,
}


def peer_value(contract, vol, market, passed=0):
    """After so many days."""
    return PEERS[contract.name](contract, peer_black_scholes(vol, market), passed)


def peer_greeks(contract, vol, market):
    ds, dv, dr = 0.002 * market.spot, 0.002, 1e-4

    def at(spot=0, shift=0, rate=0, passed=0):
        moved = sv.Market(market.spot + spot * ds, market.rate + rate * dr, market.div_yield)
        return peer_value(contract, vol + shift * dv, moved, passed)

    found = {
        "delta": (at(1) - at(-1)) / (2 * ds),
        "gamma": (at(1) - 2 * at() + at(-1)) / ds**2,
        "vega": (at(0, 1) - at(0, -1)) / (2 * dv),
        "vanna": (at(1, 1) - at(1, -1) - at(-1, 1) + at(-1, -1)) / (4 * ds * dv),
        "volga": (at(0, 1) - 2 * at() + at(0, -1)) / dv**2,
        "theta": 365 * (at(passed=1) - at(passed=-1)) / 2,
        "rho": (at(rate=1) - at(rate=-1)) / (2 * dr),
    }
    return found | {"min_variance_delta": found["delta"]}


def misses(found, expected, slack=0.0):
    """Each Greek's distance from what is expected, in its own errors. `slack` is a share of the Greek."""
    errors, greeks = found.greek_errors.to_dict(), found.greeks.to_dict()
    return {
        name: abs(greeks[name] - value) / np.hypot(np.nan_to_num(errors[name]), slack * abs(value) + 1e-6)
        for name, value in expected.items()
    }
