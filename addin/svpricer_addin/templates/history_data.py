"""The simulated series that history.xlsx ships with."""

import numpy as np
import pandas as pd

from svpricer.history.heston.filter import risk_neutral
from svpricer.history.heston.paths import advance
from svpricer.market.market import Market
from svpricer.pricing.european import price
from svpricer_addin.cells import Rows, serial_of
from svpricer_addin.macros.declaration import Ranges
from svpricer_addin.macros.estimate import SETTINGS
from svpricer_addin.macros.import_history import HISTORY_FILE, HISTORY_READING, PRICE_HEADINGS
from svpricer_addin.macros.import_quotes import table_rows
from svpricer_addin.templates.calibration_data import as_cell

_TRUTH = {
    "mu": 0.06,
    "kappa": 4.0,
    "theta": 0.04,
    "sigma": 0.5,
    "rho": -0.7,
    "v0": 0.04,
    "risk_premium": -1.0,
}
_NOISE, _DAYS, _STEPS_A_DAY, _OPTION_YEARS = 0.1, 1000, 50, 0.25
SIMULATED = (
    "SIMULATED, not market data: Heston with "
    f"{', '.join(f'{name}={value:g}' for name, value in _TRUTH.items())}, noise={_NOISE:g}."
)


def blank_inputs() -> Ranges:
    arguments = {"file": HISTORY_FILE} | SETTINGS | HISTORY_READING
    return {f"sv_in_{name}": [[as_cell(argument.default)]] for name, argument in arguments.items()}


def _simulated_rows() -> Rows:
    rng, variance = np.random.default_rng(2), np.array([_TRUTH["v0"]])
    moves, variances = np.empty((2, _DAYS, _STEPS_A_DAY))
    for at in np.ndindex(moves.shape):
        move, variance = advance(_TRUTH, variance, 1.0 / (252 * _STEPS_A_DAY), rng)
        moves[at], variances[at] = move[0], variance[0]
    path = (100.0 * np.exp(moves.cumsum())).reshape(moves.shape).round(2)
    table = pd.DataFrame(
        {
            "date": map(serial_of, pd.bdate_range("2021-01-04", periods=_DAYS)),
            "close": path[:, -1],
            "high": path.max(axis=1),
            "low": path.min(axis=1),
            "realised_variance": np.square(moves).sum(axis=1).round(9),
        }
    )
    options = {}
    for day in range(4, _DAYS, 5):
        spot, model = path[day, -1], risk_neutral(_TRUTH, variances[day, -1])
        quote = price(model, Market(spot), round(spot), _OPTION_YEARS) + _NOISE * rng.standard_normal()
        options[day] = [round(quote, 2), float(round(spot)), _OPTION_YEARS, "call"]
    table = table.join(pd.DataFrame.from_dict(options, "index", columns=list(PRICE_HEADINGS)[-4:]))
    return table_rows(table.reindex(columns=list(PRICE_HEADINGS)))


def simulated_inputs() -> Ranges:
    return blank_inputs() | {
        "sv_in_prices": [list(PRICE_HEADINGS.values()), *_simulated_rows()],
        "sv_in_garch": [["hestonnandi"]],
        "sv_out_source": [[SIMULATED]],
    }
