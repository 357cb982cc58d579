"""QuantLib's prices of our contracts under Black-Scholes, and Greeks as differences of those."""

import numpy as np
import QuantLib as ql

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
