"""A vendor's vols, compared with those that the prices beside them imply.

Vendors have their own clocks, rates and forwards, so only a gap that none of those explains is reported.
"""

import datetime

import numpy as np
import pandas as pd

from svpricer.errors import InputError
from svpricer.market.grouping import median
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
    """The quotes within two deviations of the money, with `gap`, the log of the stated vol over ours.

    They are in the order of their expiries, kinds and strikes.
    """
    names = ("stated_vol", "vol", "strike", "forward", "expiry", "bid", "ask", "price")
    stated, vol, strike, forward, expiry, bid, ask, price = (quotes[name].to_numpy(float) for name in names)
    is_twice = ~quotes["by_vol"].to_numpy() & (stated > 0.0) & (vol > 0.0)
    stated = stated / (100.0 if median((stated / vol)[is_twice]) > 10.0 else 1.0)
    sign = np.where(quotes["kind"] == "call", 1.0, -1.0)
    out = sign * np.log(strike / forward) / np.sqrt(expiry) / np.maximum(stated, vol)
    kept = np.flatnonzero(is_twice & (stated > _PLACEHOLDER) & (out >= -0.5) & (out <= 2.0))
    kept = kept[np.lexsort((strike[kept], -sign[kept], expiry[kept]))]
    columns = {
        "row": quotes["row"].to_numpy(),
        "expiry": expiry,
        "sign": sign,
        "vol": vol,
        "stated_vol": stated,
        "gap": np.log(stated / vol),
        "out": out,
        "spread": np.nan_to_num((ask - bid) / price),
    }
    return pd.DataFrame({name: values[kept] for name, values in columns.items()}, quotes.index[kept])


def _check_expiries(near: pd.DataFrame, names: dict[float, str], notes: Notes) -> None:
    # Near the money a vol is as uncertain as the price.
    sides = near.groupby(["expiry", "sign"])[["gap", "spread"]].median()
    slack = _WIDEST_GAP + 0.5 * (sides["spread"] + np.log1p(_CLOCK / sides.index.get_level_values("expiry")))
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
    logs = np.log(both[["vol", "stated_vol"]].to_numpy())
    smile = both[["expiry", "sign"]].to_numpy()
    has_neighbours = (smile[:-2] == smile[2:]).all(axis=1)
    bump = np.abs(logs[1:-1] - 0.5 * (logs[:-2] + logs[2:]))
    gap = both["gap"].to_numpy()
    spread = both["spread"].to_numpy()[1:-1]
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
            f"first, in row {first['row']:.0f}, gives {first['vol']:.1%} against {first['stated_vol']:.1%}."
        )
    return quotes.index.isin(odd) if len(odd) else is_odd
