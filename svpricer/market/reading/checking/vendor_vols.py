"""A vendor's vols, compared with those that the prices beside them imply.

Vendors have their own clocks, rates and forwards, so only a gap that none of those explains is reported.
"""

import datetime

import numpy as np
import pandas as pd

from svpricer.errors import InputError
from svpricer.market.reading.checking.surface import expiry_names
from svpricer.market.reading.finding.table import RawTable
from svpricer.market.reading.naming.headers import words_of
from svpricer.market.reading.settings import Notes
from svpricer.numerics.arrays import Flags, Floats

ODD_PRICE = "priced unlike its stated vol and its neighbours"
_WIDEST_GAP = np.log(1.15)  # of an expiry's typical vol, beyond the spread and the clock
_CLOCK = 3 / 365  # a weekend, which a vendor may or may not count
_ODD, _IN_LINE = np.log(1.3), np.log(1.1)  # of one quote's vol against its neighbours'
_PLACEHOLDER = 0.03  # vendors put a vol below this where their solver fails
_FLAT = 1.05  # the highest vol over the lowest, in a smile that is flat but for rounding


def stated_vols(table: RawTable) -> Floats:
    """In the table's own unit; NaN if it has none. They are only a check, so nothing in them is refused."""
    for column in () if table.is_grid else table.columns.get("vol", ()):  # a grid states each quote once
        try:
            values = table.numbers(column)
        except InputError:
            continue
        is_volume = words_of(column.heading) == ["vol"] and not (values % 1.0 > 0.0).any()
        if (values > 0.0).any() and not is_volume:
            return values
    return table.numbers(None)


def _compared(quotes: pd.DataFrame) -> pd.DataFrame:
    """The quotes within two deviations of the money, with `gap`, the log of the stated vol over ours."""
    is_twice = ~quotes["by_vol"] & (quotes["stated_vol"] > 0.0) & (quotes["vol"] > 0.0)
    both = quotes[["row", "expiry", "kind", "strike", "forward", "bid", "ask", "price", "vol", "stated_vol"]][
        is_twice
    ]
    stated = both["stated_vol"] / (100.0 if (both["stated_vol"] / both["vol"]).median() > 10.0 else 1.0)
    distance = np.log(both["strike"] / both["forward"]) / np.sqrt(both["expiry"])
    both = both.assign(
        stated_vol=stated,
        gap=np.log(stated / both["vol"]),
        out=np.where(both["kind"] == "call", distance, -distance) / np.maximum(stated, both["vol"]),
    )
    return both[(stated > _PLACEHOLDER) & both["out"].between(-0.5, 2.0)]


def _check_expiries(near: pd.DataFrame, names: dict[float, str], notes: Notes) -> None:
    # Near the money a vol is as uncertain as the price.
    spread = (0.5 * (near["ask"] - near["bid"]) / near["price"]).fillna(0.0)
    sides = near.assign(spread=spread).groupby(["expiry", "kind"], observed=True)[["gap", "spread"]].median()
    slack = _WIDEST_GAP + sides["spread"] + 0.5 * np.log1p(_CLOCK / sides.index.get_level_values("expiry"))
    # Another forward moves calls and puts opposite ways, so both must miss on the same side.
    signs = (np.sign(sides["gap"]) * (sides["gap"].abs() > slack)).groupby("expiry").mean()
    if not len(apart := signs.index[signs.abs() == 1.0]):
        return
    first = near[near["expiry"] == apart[0]]
    cause = (
        "Check that expiry's date, whose day and month a spreadsheet may have swapped"
        if 2 * len(apart) <= len(signs)
        else "Check the quote date, the expiries and their unit, and the unit of the prices"
    )
    notes.cautions.append(
        f"The table's vols disagree with its prices at {len(apart)} of {len(signs)} expiries: at "
        f"{names[apart[0]]} it states about {first['stated_vol'].median():.1%}, but the prices, which are "
        f"used, give {first['vol'].median():.1%}. {cause}."
    )


def _odd_prices(both: pd.DataFrame) -> pd.Index:
    """Where the price breaks its smile and the stated vol does not, the price is the slip."""
    both = both.sort_values(["expiry", "kind", "strike"])
    logs = np.log(both[["vol", "stated_vol"]].to_numpy())
    smile = both.groupby(["expiry", "kind"], observed=True).ngroup().to_numpy()
    has_neighbours = smile[:-2] == smile[2:]
    bump = np.abs(logs[1:-1] - 0.5 * (logs[:-2] + logs[2:]))
    gap = both["gap"].to_numpy()
    spread = ((both["ask"] - both["bid"]) / both["price"]).fillna(0.0).to_numpy()[1:-1]
    is_alone = np.abs(gap[:-2] - gap[2:]) < _IN_LINE
    is_odd = (bump[:, 0] > _ODD + spread) & (bump[:, 1] < _IN_LINE) & (np.abs(gap[1:-1]) > _ODD + spread)
    return both.index[1:-1][has_neighbours & is_alone & is_odd]


def check_stated_vols(quotes: pd.DataFrame, today: datetime.date | None, notes: Notes) -> Flags:
    """Warn of expiries whose vols and prices disagree, and mark the single prices that are slips."""
    is_odd = np.zeros(len(quotes), bool)
    if quotes["stated_vol"].isna().all() or not len(both := _compared(quotes)):
        return is_odd
    smiles = both.groupby("expiry")["vol"]
    if both["stated_vol"].nunique() == 1 and (smiles.max() / smiles.min()).median() > _FLAT:
        note = "The table states one vol for every quote, so only its prices are used."
        notes.settle("stated vols", "not compared", "their being all alike", note=note)
        return is_odd
    _check_expiries(both[both["out"] < 1.0], expiry_names(both["expiry"], today), notes)
    if len(odd := _odd_prices(both)):
        first = both.loc[odd].sort_values("row").iloc[0]
        notes.cautions.append(
            f"Prices that fit neither their stated vol nor their neighbours are left out: {len(odd)}. The "
            f"first, in row {first['row']}, gives {first['vol']:.1%} against {first['stated_vol']:.1%}."
        )
    return quotes.index.isin(odd) if len(odd) else is_odd
