"""Repeating a fit on some of its quotes, and measuring a model on any quotes."""

from dataclasses import replace

import numpy as np

from svpricer.calibration.calibrate import calibrate
from svpricer.calibration.fit import Fit
from svpricer.calibration.objective import VOL_POINT
from svpricer.calibration.surface.choice import SurfaceFit, valued
from svpricer.engines.european.methods import value
from svpricer.errors import InputError
from svpricer.market.quotes import Quotes
from svpricer.market.vols import vol_of_time_value
from svpricer.models.base import Model
from svpricer.models.local_vol import LocalVol
from svpricer.numerics.arrays import Floats, Integers


def travelling(quotes: Quotes) -> Quotes:
    """Without what was left out, which is most of a chain and of no use to a worker."""
    return replace(quotes, left_out=quotes.left_out.iloc[:0])


def refit(fit: Fit, rows: Integers, search: str = "local") -> Model:
    """With the fit's own options and weights, and from its parameters. Rows may repeat."""
    if (distinct := np.unique(rows).size) < len(fit.std_errors):
        raise InputError(f"{distinct} different quotes cannot determine {len(fit.std_errors)} parameters.")
    quotes = replace(fit.quotes, _table=fit.quotes._table.iloc[rows].reset_index(drop=True))
    if isinstance(fit, SurfaceFit):
        return fit.refitted(quotes)
    again = calibrate(
        fit.model.family,
        quotes,
        weights=fit.residuals["weight"].to_numpy()[rows],
        search=search,
        start=fit.model,
        **fit._options,
    )
    if not again.converged:
        raise InputError("It did not converge.")
    return again.model


def prices_and_misses(model: Model, quotes: Quotes, method: str | None) -> tuple[Floats, Floats]:
    """Model prices, and errors in vol points. A price that has underflowed counts as a large error."""
    options = quotes._options()
    valuation = valued(model, options) if isinstance(model, LocalVol) else value(model, options, method)
    time_value = valuation.time_value
    ceiling = np.minimum(options.forward, options.strike)
    vols = vol_of_time_value(options, time_value.clip(1e-280 * ceiling, (1.0 - 1e-9) * ceiling))
    return options.price(time_value), (vols - quotes._column("vol")) / VOL_POINT


def root_mean_square(misses: Floats) -> float:
    return float(np.sqrt(np.mean(misses**2)))
