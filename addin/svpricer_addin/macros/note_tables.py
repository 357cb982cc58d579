"""The tables of the structured workbook: a figure and its error under each model, and then their spread."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from svpricer.market.calendar import Moment
from svpricer_addin.cells import Rows, finite_or_blank
from svpricer_addin.functions.timed import serial_after
from svpricer_addin.macros.appraisal import MODEL_LABELS, SPOT_SHARES, Appraisal

MISSING = "n/a"
Appraisals = Mapping[str, Appraisal]


class Figure(NamedTuple):
    label: str
    source: str
    """Its name among an appraisal's figures."""
    in_cash: float = 0.0
    """If not 0, it is multiplied by this and by the notional."""
    spot_power: int = 0


PRICES, DESK_GREEKS, PLAIN_GREEKS, FIT_ERRORS = (
    f"sv_out_{name}" for name in ("prices", "desk_greeks", "greeks", "fit_errors")
)
TABLES = {
    PRICES: (
        Figure("Price", "price"),
        Figure("Value of the notional", "price", 1.0),
        Figure("Fair term", "solved"),
        Figure("Probability of a loss", "loss"),
        Figure("Expected life (years)", "life"),
    ),
    DESK_GREEKS: (
        Figure("Delta, per 1% of the spot", "delta", 0.01, 1),
        Figure("Gamma: its change per 1%", "gamma", 1e-4, 2),
        Figure("Vega, per vol point", "vega", 0.01),
        Figure("Theta, per day", "theta", 1 / 365),
        Figure("Rho, per basis point", "rho", 1e-4),
    ),
    PLAIN_GREEKS: tuple(
        Figure(name.capitalize(), name)
        for name in ("delta", "gamma", "vega", "vanna", "volga", "theta", "rho")
    ),
    FIT_ERRORS: (Figure("Root mean square", "rmse"), Figure("Largest", "largest_miss")),
}


def _cells(*numbers: Any) -> list[Any]:
    return [finite_or_blank(float(each)) for each in numbers]


def _spread(found: list[tuple[float, float]]) -> list[Any]:
    """The models' noise is taken as independent."""
    if len(found) < 2:
        return [None, None]
    (low, low_error), (high, high_error) = min(found), max(found)
    return _cells(high - low, math.hypot(low_error, high_error))


def _row(figure: Figure, appraisals: Appraisals, notional: float, spot: float, has_spread: bool) -> list[Any]:
    scale = figure.in_cash * notional * spot**figure.spot_power if figure.in_cash else 1.0
    row, found = list[Any](), []
    for name in MODEL_LABELS:
        if name in appraisals and (pair := appraisals[name].figures.get(figure.source)):
            found.append((scale * pair[0], abs(scale) * pair[1]))
            row += _cells(*found[-1])
        else:
            row += [MISSING, None]
    return row + _spread(found if has_spread else [])


def figure_tables(appraisals: Appraisals, notional: float, spot: float) -> dict[str, Rows]:
    return {
        name: [_row(figure, appraisals, notional, spot, name != FIT_ERRORS) for figure in figures]
        for name, figures in TABLES.items()
    }


def ending_rows(appraisals: Appraisals, now: Moment | None) -> Rows:
    """The date and the years, and then as the other tables."""
    tables = {name: each.endings for name, each in appraisals.items() if each.endings is not None}
    rows = []
    for at, time in enumerate(next(iter(tables.values()))[:, 0].tolist() if tables else ()):
        own = {name: Appraisal({"chance": (table[at, 1], table[at, 2])}) for name, table in tables.items()}
        date = serial_after(now, time) if now else None
        rows.append([date, time, *_row(Figure("", "chance"), own, 1.0, 1.0, True)])
    return rows


def curve_rows(appraisals: Appraisals, spot: float) -> Rows:
    """The share of today's spot, that spot, each model's value, and each one less the mean of them all."""
    curves = [appraisals.get(name, Appraisal()).curve for name in MODEL_LABELS]
    values = np.array([np.full(len(SPOT_SHARES), np.nan) if each is None else each for each in curves])
    drawn = [each for each in curves if each is not None]
    gaps = values - (np.mean(drawn, axis=0) if drawn else np.nan)
    return [_cells(share, share * spot, *values[:, at], *gaps[:, at]) for at, share in enumerate(SPOT_SHARES)]
