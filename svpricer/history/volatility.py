"""Close-to-close and Parkinson volatility (Javaheri, 1.4)."""

import math
from typing import Any

import numpy as np
import pandas as pd

from svpricer.errors import InputError, choice
from svpricer.history.reading import read_history
from svpricer.history.series import History, one_column
from svpricer.market.periods import WINDOW

METHODS = ("close", "parkinson")


def _samples(history: History, method: str) -> "pd.Series[float]":
    if method == "close":
        return history.returns
    if not history._has("high"):
        raise InputError("Parkinson's estimator needs the columns high and low.")
    ranges = (history._table["high"] / history._table["low"]).dropna()
    return ranges.apply(np.log) ** 2 / (4.0 * math.log(2.0))


def historical_vol(history: object, window: int | None = None, method: str = "close") -> Any:
    """Volatility per year: of the whole sample, or a Series over the last `window` observations of each day.

    `history` comes from `read_history`, or is a list of closes. "close" is the sample standard deviation of
    log returns. "parkinson" is from ln(high / low), which misses the moves between one day and the next.
    """
    if not isinstance(history, History):
        if not isinstance(history, pd.Series | pd.DataFrame):
            history = pd.Series(one_column("history", history)[0], name="close")
        history = read_history(history)
    samples = _samples(history, method := choice("method", method, METHODS))
    if len(samples) < (needed := 2 if window is None else WINDOW.whole("window", window)):
        raise InputError(f"There are {len(samples)} observations, but this estimate needs at least {needed}.")
    taken: Any = samples if window is None else samples.rolling(needed)
    vol = np.sqrt(history.periods_per_year * (taken.var() if method == "close" else taken.mean()))
    return float(vol) if window is None else vol.reindex(history._table.index).rename(method)
