"""The market behind the files in tests/data/awkward, for making more tables of the same quotes."""

import datetime
import math
from statistics import NormalDist

import numpy as np

from tests.support.shared import ROOT

FILES = ROOT / "tests" / "data" / "awkward"
TODAY = datetime.date(2024, 3, 15)
EXPIRIES = [TODAY + datetime.timedelta(days) for days in (35, 98, 189)]
STRIKES = range(185, 220, 5)
MARKET = {"spot": 200, "rate": 0.04, "div_yield": 0.01, "valuation_date": TODAY}


def forward(expiry):
    return 200 * math.exp(0.03 * (expiry - TODAY).days / 365)


def spread(expiry, strike, kind):
    """A bid and an ask around Black's price."""
    years, level, sign = (expiry - TODAY).days / 365, forward(expiry), 1 if kind == "call" else -1
    width = (0.2 - 0.25 * math.log(strike / level)) * math.sqrt(years)
    d1, cdf = math.log(level / strike) / width + width / 2, NormalDist().cdf
    price = sign * math.exp(-0.04 * years) * (level * cdf(sign * d1) - strike * cdf(sign * (d1 - width)))
    return [round(price - 0.02, 2), round(price + 0.02, 2)]


def long_rows(date=str, call="call", put="put", expiries=EXPIRIES):
    """Expiry, strike, type, bid and ask."""
    return [
        [date(expiry), strike, word, *spread(expiry, strike, kind)]
        for expiry in expiries
        for kind, word in (("call", call), ("put", put))
        for strike in STRIKES
    ]


def straddles(expiry):
    """The call's bid and ask, the strike, and the put's bid and ask."""
    return [[*spread(expiry, k, "call"), k, *spread(expiry, k, "put")] for k in STRIKES]


def as_text(rows, separator=","):
    return "".join(separator.join("" if c is None else str(c) for c in row) + "\n" for row in rows)


def check(quotes, count=42, days=(35, 98, 189)):
    """That every quote is there, with its own expiry, strike and type."""
    table = quotes.to_frame()
    assert len(table) == len(table.drop_duplicates(["expiry", "strike", "kind"])) == count
    assert sorted(set((365 * table["expiry"]).round(6))) == list(days)
    smile = 0.2 - 0.25 * np.log(table["strike"] / (200 * np.exp(0.03 * table["expiry"])))
    np.testing.assert_allclose(table["vol"], smile, atol=0.002)
