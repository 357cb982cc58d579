"""Chains on a stock with cash dividends, priced by QuantLib."""

import datetime
import functools
import math

import numpy as np
import pandas as pd
import QuantLib as ql

TODAY, SPOT, RATE = datetime.date(2024, 3, 15), 100.0, 0.05
CASH = {25: 4.0, 116: 1.5, 207: 1.5}  # by days to the ex-date
DIVIDENDS = [(TODAY + datetime.timedelta(days), amount) for days, amount in CASH.items()]
DAYS = (14, 28, 91, 116, 280)


def forward(days, borrow=0.0):
    drift = (RATE - borrow) / 365
    return SPOT * math.exp(drift * days) - sum(
        amount * math.exp(drift * (days - ex)) for ex, amount in CASH.items() if ex <= days
    )


def smile(strike):
    return 0.3 - 0.2 * np.log(strike / SPOT)


def european_chain(borrow=0.0, calls_only=()):
    rows = []
    for days in DAYS:
        for strike in range(85, 120, 5):
            for kind in ("call", "put")[: 1 if days in calls_only else 2]:
                terms = (strike, forward(days, borrow), smile(strike) * math.sqrt(days / 365))
                price = ql.blackFormula(
                    getattr(ql.Option, kind.title()), *terms, math.exp(-RATE * days / 365)
                )
                rows.append((TODAY + datetime.timedelta(days), strike, kind, price))
    return pd.DataFrame(rows, columns=["expiry", "strike", "type", "price"])


@functools.cache
def american_chain():
    """From QuantLib's escrowed engine, each strike at its own vol."""
    today = ql.Settings.instance().evaluationDate

    def flat(rate):
        return ql.YieldTermStructureHandle(ql.FlatForward(today, rate, ql.Actual365Fixed()))

    rows = []
    for strike in range(85, 120, 5):
        vol = ql.BlackConstantVol(today, ql.NullCalendar(), smile(strike), ql.Actual365Fixed())
        process = ql.BlackScholesMertonProcess(
            ql.QuoteHandle(ql.SimpleQuote(SPOT)), flat(0.0), flat(RATE), ql.BlackVolTermStructureHandle(vol)
        )
        for days in (14, 28, 91, 280):
            paid = {today + ex: amount for ex, amount in CASH.items() if ex <= days}
            engine = ql.FdBlackScholesVanillaEngine(
                process,
                ql.DividendVector(list(paid), list(paid.values())),
                *(600, 200, 0, ql.FdmSchemeDesc.Douglas(), False, -ql.nullDouble()),
                ql.FdBlackScholesVanillaEngine.Escrowed,
            )
            for kind in ("call", "put"):
                payoff = ql.PlainVanillaPayoff(getattr(ql.Option, kind.title()), strike)
                option = ql.VanillaOption(payoff, ql.AmericanExercise(today, today + days))
                option.setPricingEngine(engine)
                rows.append((TODAY + datetime.timedelta(days), strike, kind, option.NPV()))
    return pd.DataFrame(rows, columns=["expiry", "strike", "type", "price"])
