"""Whether a fit is good enough for its quotes, and what to try if it is not."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from svpricer.calibration.objective import VOL_POINT
from svpricer.models.base import Model
from svpricer.models.local_vol import LocalVol

_LARGE, _TOO_LARGE = 2.0, 5.0  # vol points; wide spreads excuse the first, but not the second
_NEGLIGIBLE, _ENOUGH_INSIDE = 0.05, 0.5
_OUTLYING = 4.0  # an RMSE this many times the median error comes from a few quotes


def share_inside(residuals: pd.DataFrame) -> float:
    """Of the quotes that have a bid and an ask, or NaN if none has."""
    bid, price, ask = (residuals[name].to_numpy() for name in ("bid", "model_price", "ask"))
    count = np.count_nonzero(~np.isnan(bid))
    return np.count_nonzero((bid <= price) & (price <= ask)) / count if count else np.nan


def _next_step(model: Model, residuals: pd.DataFrame, options: Mapping[str, Any], has_outliers: bool) -> str:
    if isinstance(model, LocalVol):
        return "check the quotes for arbitrage, and their filter"
    structure, expiries = options.get("term_structure"), residuals["expiry"].nunique()
    if has_outliers and options.get("loss", "squared") == "squared":
        return "check the few quotes with the largest errors, or set loss to huber"
    if expiries > 1 and structure is False:
        return "turn on term_structure"
    declared = {each.name: each for each in model.parameters()}
    is_held = any(declared[name].default is None for name in options.get("fixed", ()))
    if is_held or any(options.get(name) for name in ("bounds", "feller", "prior")):
        return "free the parameters from their bounds, fixed values, prior or Feller condition"
    if len(model.params) < 8:
        return "try a richer model, such as bates"
    if expiries > 2 and structure is True and vars(model.family).get("by_period"):
        return "set term_structure to piecewise"
    if options.get("objective") != "spread" and residuals["bid"].notna().any():
        return "set objective to spread"
    return "check the quotes and their filter, or fit localvol"


def verdict(model: Model, residuals: pd.DataFrame, options: Mapping[str, Any]) -> str:
    """A sentence or two on a poor fit, or "" for any other.

    With spreads, a fit is poor if most quotes are missed and its RMSE is over the median spread in vols.
    """
    points = np.abs(residuals["vol_error"].to_numpy()) / VOL_POINT
    spreads = (residuals["ask_vol"].to_numpy() - residuals["bid_vol"].to_numpy()) / VOL_POINT
    if not (points := points[~np.isnan(points)]).size:
        return ""
    rmse, spreads = float(np.sqrt(np.mean(points**2))), spreads[spreads > 0.0]
    spread, inside = float(np.median(spreads)) if spreads.size else 0.0, share_inside(residuals)
    is_outside = spreads.size and inside < _ENOUGH_INSIDE and rmse > max(spread, _NEGLIGIBLE)
    if not (is_outside or rmse > np.clip(2.0 * spread, _LARGE, _TOO_LARGE)):
        return ""
    beside = (
        f", with {inside:.0%} of the quotes inside a spread of about {spread:.2g}" if spreads.size else ""
    )
    step = _next_step(model, residuals, options, rmse > _OUTLYING * float(np.median(points)))
    return f"The fit is poor, at {rmse:.3g} vol points{beside}. Next, {step}."
