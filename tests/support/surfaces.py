"""Made-up quotes whose true model, forwards and discount factors are known."""

import datetime

import numpy as np
import pandas as pd

import svpricer as sv

HESTON = sv.Heston(v0=0.04, kappa=1.5, theta=0.05, sigma=0.6, rho=-0.7)
BATES = sv.Bates(**HESTON.params, lam=0.3, mu_j=-0.1, sigma_j=0.15)
MARKET = sv.Market(4000.0, 0.03, 0.01)
TODAY = datetime.date(2024, 3, 14)
DAYS = (36, 99, 190, 372)


def vol_table(model=HESTON, market=MARKET, days=DAYS):
    expiry, moneyness = (
        axis.ravel() for axis in np.meshgrid(np.array(days) / 365, np.linspace(0.8, 1.2, 9), indexing="ij")
    )
    strike = np.round(market.spot * moneyness, 6)
    return pd.DataFrame(
        {"expiry": expiry, "strike": strike, "vol": sv.implied_vol(model, market, strike, expiry)}
    )


def vol_quotes(table=None):
    return sv.read_quotes(vol_table() if table is None else table, MARKET.spot, MARKET.rate, MARKET.div_yield)


def chain(model=HESTON):
    """Calls and puts with dates, and a spread of 2% and a tick around the true price."""
    table = pd.DataFrame(
        [(day, float(k), kind) for day in DAYS for k in range(3400, 4601, 50) for kind in ("call", "put")],
        columns=["days", "strike", "type"],
    )
    price = sv.price(model, MARKET, table["strike"], table["days"] / 365, table["type"])
    half = np.minimum(0.01 * price + 0.05, 0.5 * price)
    table.insert(0, "expiry", [TODAY + datetime.timedelta(day) for day in table.pop("days")])
    return table.assign(bid=(price - half).round(4), ask=(price + half).round(4))


def dated_table(model, days_later):
    """A day's vols that state their own date, spot and curves."""
    date = TODAY + datetime.timedelta(days_later)
    table = vol_table(model).assign(date=date, spot=MARKET.spot, rate=MARKET.rate, div_yield=MARKET.div_yield)
    return table.assign(expiry=[date + datetime.timedelta(round(365 * years)) for years in table["expiry"]])
