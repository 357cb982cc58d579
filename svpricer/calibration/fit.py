"""The result of a calibration."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from svpricer.calibration.objective import VOL_POINT
from svpricer.engines.european.implied import vol_of_model, vol_of_valuation
from svpricer.engines.european.methods import value
from svpricer.engines.european.valuation import Valuation
from svpricer.market.quotes import Quotes
from svpricer.market.vols import vol_of_price
from svpricer.models.base import Model
from svpricer.models.black_scholes import BlackScholes
from svpricer.numerics.arrays import Floats

ERROR_LABELS = {
    "rmse_vol_points": "RMSE (vol points)",
    "max_vol_points": "Largest error (vol points)",
    "sse_vol_points": "Sum of squared vol points",
    "aae": "AAE: mean price error",
    "mae": "MAE: largest price error",
    "aare": "AARE: mean relative price error",
    "mare": "MARE: largest relative price error",
    "inside_spread": "Inside bid and ask",
}
SHARES = ("aare", "mare", "inside_spread")


@dataclass(frozen=True, eq=False)
class Fit:
    model: Model
    quotes: Quotes
    residuals: pd.DataFrame
    """One row per quote, in the quotes' order, repriced at full accuracy. Errors are model less market."""
    converged: bool
    std_errors: dict[str, float]
    """For each free parameter; NaN on a bound, or where the quotes say nothing of it."""
    at_bound: tuple[str, ...]
    unidentified: tuple[str, ...]
    notes: tuple[str, ...]
    """Reasons for care with this fit. Those that concern the quotes are in `quotes.notes`."""
    _options: dict[str, Any] = field(default_factory=dict)
    """What `calibrate` needs to repeat it, beside the quotes, weights, start and search."""

    @property
    def errors(self) -> dict[str, float]:
        """The unweighted error measures, by the names in ERROR_LABELS."""
        table = self.residuals
        points, misses = table["vol_error"].to_numpy() / VOL_POINT, table["price_error"].abs().to_numpy()
        shares, two_sided = misses / table["market_price"].to_numpy(), table[table["bid"].notna()]
        inside = two_sided["model_price"].between(two_sided["bid"], two_sided["ask"])
        measures = (
            np.sqrt(np.mean(points**2)),
            np.abs(points).max(),
            np.sum(points**2),
            misses.mean(),
            misses.max(),
            shares.mean(),
            shares.max(),
            inside.mean() if len(inside) else np.nan,
        )
        return dict(zip(ERROR_LABELS, map(float, measures), strict=True))

    def remark(self, name: str) -> str:
        """What to know about one parameter's value, in a word or two."""
        if name not in self.std_errors:
            return "fixed"
        return (
            "on a bound" if name in self.at_bound else "not identified" if name in self.unidentified else ""
        )

    def summary(self) -> str:
        state = "converged" if self.converged else "DID NOT CONVERGE"
        lines = [f"{self.model.title}, fitted to {len(self.quotes)} quotes: {state}", ""]
        for name, number in self.model.params.items():
            error = self.std_errors.get(name, np.nan)
            spread = f"+/- {error:.2g}" if np.isfinite(error) else ""
            lines.append(f"  {name:<10}{number:>12.6g}  {spread:<14}{self.remark(name)}".rstrip())
        lines.append("")
        for name, number in self.errors.items():
            if name != "inside_spread" or np.isfinite(number):
                lines.append(f"  {ERROR_LABELS[name]:<36}{number:>10{'.2%' if name in SHARES else '.5g'}}")
        notes = (*self.notes, *self.quotes.notes)
        return "\n".join([*lines, "", *notes]).rstrip()

    def __repr__(self) -> str:
        return self.summary()


class CalibrationInterrupted(KeyboardInterrupt):
    """Ctrl-C during a calibration. `fit` is the best found until then."""

    def __init__(self, fit: Fit) -> None:
        super().__init__(fit)
        self.fit = fit


def residual_table(
    model: Model,
    quotes: Quotes,
    weights: Floats,
    method: str | None = None,
    valuation: Valuation | None = None,
) -> tuple[pd.DataFrame, int]:
    """The table, and how many of its model prices or vols are in doubt."""
    options, market = quotes._options(), quotes._table
    valuation = value(model, options, method) if valuation is None else valuation
    price, vol = (
        options.price(valuation.time_value),
        vol_of_model(model, options) if type(model) is BlackScholes else vol_of_valuation(valuation, options),
    )
    table = market[["expiry", "strike", "kind"]].assign(
        market_vol=market["vol"],
        model_vol=vol,
        vol_error=vol - market["vol"],
        market_price=market["price"],
        model_price=price,
        price_error=price - market["price"],
        bid=market["bid"],
        ask=market["ask"],
        bid_vol=vol_of_price(options, quotes._column("bid")),
        ask_vol=vol_of_price(options, quotes._column("ask")),
        forward=market["forward"],
        discount=market["discount"],
        weight=weights,
        row=market["row"],
    )
    return table, int(np.count_nonzero(valuation.doubtful(options) | np.isnan(vol)))
