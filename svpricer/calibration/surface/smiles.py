"""What a local vol is fitted to: a smile for each expiry, from quotes or from a model."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from svpricer.engines.european.implied import vol_of_model
from svpricer.errors import InputError
from svpricer.market.market import Market
from svpricer.market.options import make_options
from svpricer.market.quotes import Quotes
from svpricer.market.vols import vega_of_vol
from svpricer.models.base import Model, brief
from svpricer.numerics.arrays import Flags, Floats
from svpricer.numerics.black import black_time_value

ARBITRAGE_COLUMNS = ["expiry", "strike", "kind", "size"]
_FURTHEST = 3.5  # deviations
_TEN_DELTA = 1.2816
_FIRST_EXPIRY, _EXPIRY_RATIO = 2 / 365, 1.15
_PLACES = np.linspace(-3.0, 3.0, 25)
_ROUNDING = 1e-7  # of the forward


class Smile(NamedTuple):
    expiry: float
    forward: float
    k: Floats
    """ln(K / F), rising."""
    vols: Floats
    noise: Floats
    """Half the spread, in vol; 0 if there is none."""

    @property
    def d1(self) -> Floats:
        deviations = self.vols * math.sqrt(self.expiry)
        return 0.5 * deviations - self.k / deviations

    @property
    def is_central(self) -> Flags:
        """Between the 10-delta strikes."""
        return np.abs(self.d1) <= _TEN_DELTA

    @property
    def atm_vol(self) -> float:
        return float(np.interp(0.0, self.k, self.vols))

    def calls(self) -> Floats:
        """Undiscounted, on a forward of 1."""
        strikes = np.exp(self.k)
        time_value = black_time_value(np.ones(strikes.size), strikes, self.vols * math.sqrt(self.expiry))
        return time_value + np.maximum(1.0 - strikes, 0.0)

    def usable(self) -> "Smile":
        kept = np.abs(self.k) < _FURTHEST * self.vols * math.sqrt(self.expiry)
        return self._replace(k=self.k[kept], vols=self.vols[kept], noise=self.noise[kept])


def smiles_of_quotes(quotes: Quotes) -> list[Smile]:
    """Of a call and a put at one strike, the one that is out of the money counts."""
    options, table = quotes._options(), quotes._table
    half_spread = 0.5 * (table["ask"] - table["bid"]).fillna(0.0) / table["discount"]
    table = table.assign(
        noise=half_spread / np.maximum(vega_of_vol(options, quotes._column("vol")), 1e-300),
        in_the_money=options.intrinsic() > 0.0,
    )
    table = table[table["weight"] != 0.0].sort_values(["expiry", "strike", "in_the_money", "noise"])
    smiles = []
    for _, part in table.drop_duplicates(["expiry", "strike"]).groupby("expiry"):
        forward = float(part["forward"].median())
        columns = (
            np.log(part["strike"].to_numpy() / forward),
            part["vol"].to_numpy(),
            part["noise"].to_numpy(),
        )
        smiles.append(Smile(float(part["expiry"].iloc[0]), forward, *columns).usable())
    return [smile for smile in smiles if smile.k.size]


def smiles_of_model(model: Model, market: Market, horizon: float) -> list[Smile]:
    """At expiries 15% apart, and at strikes that spread with the smile's own vol."""
    count, smiles = max(math.ceil(math.log(horizon / _FIRST_EXPIRY) / math.log(_EXPIRY_RATIO)), 4), []
    for expiry in (horizon / _EXPIRY_RATIO ** np.arange(count, -1.0, -1.0)).tolist():
        forward, k = float(market.forward(expiry)), 0.0 * _PLACES
        for is_last in (False, False, True):
            vols = vol_of_model(model, make_options(market, forward * np.exp(k), expiry, "call")[0])
            if not (known := vols > 0.0).any():
                raise InputError(f"{brief(model)} has no implied vol at the money at expiry {expiry:.4g}.")
            if not is_last:
                k = np.sort(_PLACES * np.interp(k, k[known], vols[known]) * math.sqrt(expiry))
        smiles.append(Smile(expiry, forward, k[known], vols[known], 0.0 * k[known]).usable())
    return smiles


def arbitrage_in(smiles: list[Smile]) -> pd.DataFrame:
    """What a trade at these prices would surely gain, as a share of the forward."""
    rows: list[tuple[float, float, str, float]] = []
    curves = [(np.r_[0.0, np.exp(smile.k)], np.r_[1.0, smile.calls()]) for smile in smiles]
    for index, smile in enumerate(smiles):
        strikes, calls = curves[index]
        share = np.diff(strikes)[:-1] / (strikes[2:] - strikes[:-2])
        # A later call is worth at most the chord between its quoted neighbours.
        ceilings = [np.interp(strikes[1:], *later) for later in curves[index + 1 :]]
        gains = {
            "spread": np.diff(calls),
            "butterfly": np.r_[calls[1:-1] - (1.0 - share) * calls[:-2] - share * calls[2:], 0.0],
            "calendar": calls[1:] - np.min([calls[1:], *ceilings], axis=0),
        }
        for kind, gain in gains.items():
            rows += [
                (smile.expiry, smile.forward * strikes[at + 1], kind, gain[at])
                for at in np.flatnonzero(gain > _ROUNDING)
            ]
    return pd.DataFrame(rows, columns=ARBITRAGE_COLUMNS)
