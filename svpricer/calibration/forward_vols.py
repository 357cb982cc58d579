"""The vol at the money from one expiry to the next, in which an event stands out."""

import numpy as np
import pandas as pd

from svpricer.engines.european.implied import vol_of_model
from svpricer.market.options import Options
from svpricer.models.base import Model


def forward_vol_table(model: Model, residuals: pd.DataFrame, method: str | None) -> pd.DataFrame:
    """The market's vol at the money is the model's less the fit's error, interpolated to the forward."""
    rows = []
    for expiry, smile in residuals.sort_values(["expiry", "strike"]).groupby("expiry"):
        forward, known = float(smile["forward"].median()), smile[smile["vol_error"].notna()]
        error = np.interp(forward, known["strike"], known["vol_error"]) if len(known) else np.nan
        rows.append((expiry, forward, error))
    expiries, forwards, errors = np.array(rows, float).T.copy()
    vols = vol_of_model(
        model, Options(forwards, 1.0 + 0.0 * forwards, forwards, expiries, 1.0 + 0.0 * forwards), method
    )
    added = np.diff(np.square([vols - errors, vols]) * expiries, prepend=0.0) / np.diff(expiries, prepend=0.0)
    market_vol, model_vol = np.sqrt(np.where(added >= 0.0, added, np.nan))
    return pd.DataFrame(
        {
            "start": np.r_[0.0, expiries[:-1]],
            "expiry": expiries,
            "market_vol": market_vol,
            "model_vol": model_vol,
        }
    )
