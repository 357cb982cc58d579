"""American quotes as the European ones of the same Black-Scholes vol."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize.elementwise import find_root

from svpricer.errors import InputError
from svpricer.market.options import Options
from svpricer.market.parity import find_pairs, implied_forward
from svpricer.market.quotes import LEFT_OUT_COLUMNS, Quotes, checked_quotes, options_of
from svpricer.market.reading.forwards import AMERICAN
from svpricer.market.vols import time_value_of_vol, vol_of_price
from svpricer.numerics.arrays import Floats
from svpricer.numerics.jit import helper, kernel

CONVERTED = "The premium of early exercise is taken out of the prices, with dividends as an even yield."
_STEPS, _ROUNDS, _NEAREST = 48, 8, 12
_LEAST_VOL, _LEAST_TIME_VALUE = 1e-3, 1e-5


@helper
def _premium(
    spot: float, forward: float, discount: float, strike: float, deviation: float, sign: float, steps: int
) -> float:
    """On a binomial tree about the forward, whose last step is by Black's formula."""
    move, growth, shrink = (
        deviation / math.sqrt(steps),
        (forward / spot) ** (1.0 / steps),
        discount ** (1.0 / steps),
    )
    rise, fall = growth * math.exp(move) / math.cosh(move), growth * math.exp(-move) / math.cosh(move)
    spots = spot * fall ** (steps - 1) * np.exp(2.0 * move * np.arange(steps))
    held, free = np.empty(steps), np.empty(steps)
    for i in range(steps):
        d1 = math.log(spots[i] * growth / strike) / move + 0.5 * move
        terms = spots[i] * growth * math.erfc(-sign * d1 / math.sqrt(2.0)) - strike * math.erfc(
            sign * (move - d1) / math.sqrt(2.0)
        )
        held[i] = 0.5 * shrink * sign * terms
        free[i] = max(held[i], sign * (spots[i] - strike))
    for count in range(steps - 1, 0, -1):
        for i in range(count):
            spots[i] = spots[i + 1] / rise
            held[i] = 0.5 * shrink * (held[i] + held[i + 1])
            free[i] = max(0.5 * shrink * (free[i] + free[i + 1]), sign * (spots[i] - strike))
    return free[0] - held[0]


@kernel
def _premiums(spot: float, options: Options, vols: Floats) -> Floats:
    found = np.empty(vols.size)
    for i in range(vols.size):
        terms = (
            spot,
            options.forward[i],
            options.discount[i],
            options.strike[i],
            min(vols[i] * math.sqrt(options.expiry[i]), 20.0),
            options.sign[i],
        )
        found[i] = max(2.0 * _premium(*terms, 2 * _STEPS) - _premium(*terms, _STEPS), 0.0)
    return found


def _european_prices(spot: float, table: pd.DataFrame) -> Floats:
    """NaN for a quote at its exercise value, which says nothing of the vol."""
    options, prices = options_of(table), table["price"].to_numpy()

    def excess(vols: Floats, rows: Floats) -> Floats:
        some, vols = options.subset(rows.astype(np.int64)), np.array(vols)
        return (
            some.price(time_value_of_vol(some, vols))
            + _premiums(spot, some, vols)
            - prices[rows.astype(np.int64)]
        )

    highest = 1.01 * np.nan_to_num(vol_of_price(options, prices)) + 2.0 * _LEAST_VOL
    found = find_root(
        excess,
        (np.full(prices.size, _LEAST_VOL), highest),
        args=(np.arange(prices.size, dtype=float),),
        tolerances={"xatol": 1e-7},
    )
    exercise = options.sign * (spot - options.strike)
    is_telling = found.success & ((exercise <= 0.0) | (prices - exercise > _LEAST_TIME_VALUE * spot))
    return np.where(is_telling, options.price(time_value_of_vol(options, np.nan_to_num(found.x))), np.nan)


def _forwards(spot: float, table: pd.DataFrame) -> dict[Any, float]:
    """By expiry: those at which the converted prices near the money obey put-call parity."""
    nearest = [
        (time, strike) for time, pairs in find_pairs(table).items() for strike in pairs.strike[:_NEAREST]
    ]
    near = table[pd.MultiIndex.from_frame(table[["expiry", "strike"]]).isin(nearest)]
    forwards, discounts = (
        table.groupby("expiry")[name].median().to_dict() for name in ("forward", "discount")
    )
    for _ in range(_ROUNDS * bool(nearest)):
        near = near.assign(forward=near["expiry"].map(forwards))
        for time, pairs in find_pairs(near.assign(price=_european_prices(spot, near))).items():
            forwards[time] = implied_forward(pairs, discounts[time])
    return forwards


def european_quotes(quotes: Quotes) -> Quotes:
    """Take the premium of early exercise out of American prices. Do this before `select`.

    Where calls stand beside puts, the forward is implied again from the converted prices. Rates are kept, so
    read the quotes with the true rate. Quotes that were given as vols are unchanged.
    """
    if CONVERTED in checked_quotes(quotes).notes:
        raise InputError("These quotes have been converted already.")
    table, is_priced = quotes._table.copy(), ~quotes._table["by_vol"]
    if not is_priced.any():
        raise InputError("The quotes are vols, so they hold no premium of early exercise to take out.")
    table.loc[is_priced, "forward"] = table["expiry"].map(_forwards(quotes.spot, table[is_priced]))
    premium = table["price"][is_priced] - _european_prices(quotes.spot, table[is_priced])
    for name in ("bid", "ask", "price"):
        table.loc[is_priced, name] = (table[name] - premium).clip(lower=0.0)
    table.loc[is_priced, "vol"] = vol_of_price(
        options_of(table[is_priced]), table["price"][is_priced].to_numpy()
    )
    if not (is_kept := table["vol"] > 0.0).any():
        raise InputError("Every quote is at its exercise value, so none gives a vol.")
    dropped = table.assign(reason="at the exercise value").loc[~is_kept, LEFT_OUT_COLUMNS]
    return replace(
        quotes,
        _table=table[is_kept].reset_index(drop=True),
        left_out=quotes._left_out_with(dropped),
        notes=(*(note for note in quotes.notes if note != AMERICAN), CONVERTED),
    )
