"""QuantLib's deltas, and tables written on one line."""

import numpy as np
import QuantLib as ql

from tests.support.shared import ROOT

AWKWARD = ROOT / "tests" / "data" / "awkward"
_QUOTE = ql.DeltaVolQuote
_DELTAS = {
    ("spot", False): _QUOTE.Spot,
    ("forward", False): _QUOTE.Fwd,
    ("spot", True): _QUOTE.PaSpot,
    ("forward", True): _QUOTE.PaFwd,
}
ATMS = {"delta_neutral": _QUOTE.AtmDeltaNeutral, "forward": _QUOTE.AtmFwd, "spot": _QUOTE.AtmSpot}


def calculator(sign, vol, expiry, market, delta_type="spot", adjusted=False):
    """`market` is the spot, the domestic rate and the foreign rate."""
    spot, rate, foreign = market
    kind = ql.Option.Put if sign < 0 else ql.Option.Call
    discounts = np.exp(-rate * expiry), np.exp(-foreign * expiry)
    return ql.BlackDeltaCalculator(kind, _DELTAS[delta_type, adjusted], spot, *discounts, vol * expiry**0.5)


def peer_strike(delta, vol, expiry, market, delta_type="spot", adjusted=False, atm_type="delta_neutral"):
    """A delta of 0 stands for at the money."""
    found = calculator(delta, vol, expiry, market, delta_type, adjusted)
    return found.strikeFromDelta(delta) if delta else found.atmStrike(ATMS[atm_type])


def rows_of(text):
    return [line.split(",") for line in text.split(" / ")]
