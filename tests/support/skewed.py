"""The chain behind the awkward files, priced by QuantLib, to be written again in other people's ways."""

import datetime
import math

import numpy as np
import pandas as pd
import QuantLib as ql

TODAY, SPOT, RATE, YIELD = datetime.date(2024, 3, 15), 200.0, 0.04, 0.01
DAYS = (35, 98, 189)


def true_vol(strike, forward):
    return 0.2 - 0.25 * np.log(strike / forward)


def skewed_chain(days=DAYS, forwards=None, strikes=range(180, 221, 5), scale=1.0):
    """The columns expiry, strike, type, price and forward. `scale` multiplies every amount."""
    rows = []
    for at, left in enumerate(days):
        years = left / 365
        forward = forwards[at] if forwards else SPOT * math.exp((RATE - YIELD) * years)
        for kind in ("Call", "Put"):
            for strike in strikes:
                deviation = true_vol(strike, forward) * math.sqrt(years)
                price = ql.blackFormula(
                    getattr(ql.Option, kind), strike, forward, deviation, math.exp(-RATE * years)
                )
                rows.append(
                    (TODAY + datetime.timedelta(left), scale * strike, kind, scale * price, scale * forward)
                )
    return pd.DataFrame(rows, columns=["expiry", "strike", "type", "price", "forward"])


def assert_true(quotes, days=DAYS, count=None, tolerance=1e-6):
    """That the quotes have these days left, and the vols that made their prices."""
    frame = quotes.to_frame()
    assert len(frame) == (count or 18 * len(days))
    np.testing.assert_allclose(365 * np.unique(frame["expiry"]), days)
    np.testing.assert_allclose(frame["vol"], true_vol(frame["strike"], frame["forward"]), atol=tolerance)
