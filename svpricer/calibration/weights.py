"""How much each quote counts: the factor on its squared error."""

import numpy as np
from numpy.typing import ArrayLike

from svpricer.errors import InputError, choice
from svpricer.market.quotes import Quotes
from svpricer.market.vols import vega_of_vol
from svpricer.numerics.arrays import NON_NEGATIVE, Floats

_SPREAD_POWERS = {"1/spread": -1.0, "1/spread^2": -2.0, "1/sqrt(spread)": -0.5}
_VEGA_POWERS = {"vega^2": 2.0, "1/vega^2": -2.0}
WEIGHTS = ("equal", *_SPREAD_POWERS, *_VEGA_POWERS, "expiry", "column")
_ALIASES = {"equalperexpiry": "expiry", "perexpiry": "expiry", "weight": "column"}


def _spreads(quotes: Quotes, objective: str, scheme: str) -> Floats:
    """In the units of the objective, so that 1/spread^2 counts errors in spreads."""
    spread = quotes._column("ask") - quotes._column("bid")
    if np.isnan(spread).any() or not (spread > 0.0).any():
        raise InputError(f"weights is '{scheme}', which needs a bid and a higher ask for every quote.")
    spread = np.maximum(spread, spread[spread > 0.0].min())  # a locked quote counts as the tightest
    if objective in ("vol", "spread"):
        return spread / discounted_vegas(quotes)
    return spread / quotes._column("price") if objective == "relative_price" else spread


def discounted_vegas(quotes: Quotes) -> Floats:
    options = quotes._options()
    return np.maximum(options.discount * vega_of_vol(options, quotes._column("vol")), 1e-12 * options.forward)


def _of_scheme(quotes: Quotes, objective: str, name: str) -> Floats:
    spelled = name.lower().replace(" ", "").replace("_", "").replace("**", "^")
    scheme = spelled if spelled in WEIGHTS else _ALIASES.get(spelled) or choice("weights", name, WEIGHTS)
    if scheme in _SPREAD_POWERS:
        return _spreads(quotes, objective, scheme) ** _SPREAD_POWERS[scheme]
    if scheme in _VEGA_POWERS:
        return discounted_vegas(quotes) ** _VEGA_POWERS[scheme]
    if scheme == "expiry":
        _, group, counts = np.unique(quotes._column("expiry"), return_inverse=True, return_counts=True)
        return 1.0 / counts[group]
    if scheme == "column":
        if (missing := np.isnan(given := quotes._column("weight"))).any():
            row = quotes._column("row")[missing][0]
            raise InputError(f"weights is 'column', but row {row:.0f} has no value under the heading weight.")
        return given
    return np.ones(len(quotes))


def quote_weights(quotes: Quotes, objective: str, weights: str | ArrayLike) -> Floats:
    """Scaled to a mean of 1."""
    found = (
        _of_scheme(quotes, objective, weights)
        if isinstance(weights, str)
        else NON_NEGATIVE.array("weights", weights)
    )
    if found.shape != (len(quotes),) or not found.any():
        raise InputError(f"weights must be {len(quotes)} numbers, one for each quote, and not all 0.")
    return found / found.mean()
