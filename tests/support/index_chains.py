"""A chain of SPX and SPXW options that are hours from expiry, at a vol of 20%."""

import numpy as np
import QuantLib as ql

HOUR, SPOT = 1 / (365 * 24), 5000.0
# Quoted on Thursday 14 March 2024 at 14:00 in New York; the next day is the third Friday.
SERIES = {"SPXW240314": 2.0, "SPX240315": 19.5, "SPXW240315": 26.0, "SPX240419": 36 * 24 - 4.5}


def chain(stamp="Date: March 14 2024, 2:00 PM EDT", series=SERIES, spot=SPOT):
    rows = [[f"Last: {spot}"], [stamp], ["symbol", "price"]]
    for name, hours in series.items():
        deviation = 0.2 * np.sqrt(hours * HOUR)
        for strike in np.round(SPOT * (1.0 + deviation * np.linspace(-1.5, 1.5, 9))):
            for letter, kind in (("C", ql.Option.Call), ("P", ql.Option.Put)):
                symbol = f"{name}{letter}{1000 * strike:08.0f}"
                rows.append([symbol, ql.blackFormula(kind, strike, SPOT, deviation)])
    return rows
