"""A history as the filter's observations."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from svpricer.errors import InputError
from svpricer.history.heston.filter import Observations
from svpricer.history.series import History, as_returns
from svpricer.market.carry import forward_and_discount
from svpricer.market.curve import RATE
from svpricer.market.options import Options
from svpricer.numerics.arrays import Integers

_FEWEST_RETURNS, _MOST_RETURNS = 5, 30_000


class Sample(NamedTuple):
    seen: Observations
    labels: "pd.Index | Integers"
    periods_per_year: float
    rate: float
    div_yield: float
    spot: float
    """The last close; NaN if only returns were given."""
    last_option: Options | None
    """Its expiry counts from the last day."""
    cautions: tuple[str, ...]


def sample_of(
    source: object, rate: float, div_yield: float, percent: bool | None, periods_per_year: float | None
) -> Sample:
    rate, div_yield = RATE.number("rate", rate), RATE.number("div_yield", div_yield)
    returns, _, periods, labels, cautions = as_returns(source, _FEWEST_RETURNS, percent, periods_per_year)
    if returns.size > _MOST_RETURNS:
        raise InputError(f"The Heston filter takes at most {_MOST_RETURNS:,} returns; keep the latest.")
    spans, spot, last = np.ones(returns.size), math.nan, None
    days, options, prices = np.empty(0, np.int64), Options(*np.empty((5, 0))), np.empty(0)
    if isinstance(source, History) and (role := next(filter(source._has, ("close", "adjusted")), None)):
        closes, table = source._column(role), source._table
        returns, spans, labels, spot = (
            source._column("return")[1:],
            source._column("span")[1:],
            table.index[1:],
            closes[-1],
        )
        if source._has("option_price"):
            days = np.flatnonzero(table["option_price"].notna() & (closes > 0.0))
            prices, strike, expiry = (
                source._column(name)[days] for name in ("option_price", "strike", "expiry")
            )
            signs = np.where(table["kind"].iloc[days] == "call", 1.0, -1.0)
            options = Options(
                *forward_and_discount(closes[days], rate, div_yield, expiry), strike, expiry, signs
            )
            left = expiry[-1:] - spans[days[-1] :].sum() / periods
            last = options.subset(slice(-1, None))._replace(expiry=left) if left[0] > 0.0 else None
    seen = Observations(returns, spans / periods, days, options, prices)
    return Sample(seen, labels, periods, rate, div_yield, float(spot), last, cautions)
