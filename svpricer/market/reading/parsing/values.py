"""Each record's quote: bid and ask if it has them, or else a price, or else a vol."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from svpricer.errors import InputError
from svpricer.market.carry import Carry
from svpricer.market.reading.cells.numbers import is_blank, readings
from svpricer.market.reading.checking import behaviour
from svpricer.market.reading.finding.table import Column, RawTable
from svpricer.market.reading.parsing import units
from svpricer.market.reading.parsing.given import Given
from svpricer.market.reading.settings import Notes, SettingNeededError, Settings
from svpricer.numerics.arrays import Flags


class _Sources(NamedTuple):
    """The columns that hold one kind of quote, prices or vols."""

    bid: Column | None = None
    ask: Column | None = None
    single: Column | None = None

    def present(self) -> list[Column]:
        return [column for column in self if column]


def _sources(table: RawTable, prefix: str, *single: str) -> _Sources:
    bid, ask = table.first(f"bid{prefix}"), table.first(f"ask{prefix}")
    alone = _Sources(single=table.first(*single))
    if not (bid and ask) or (alone.single and not (table.numbers(bid) > 0.0).any()):  # as after the close
        return alone
    return alone._replace(bid=bid, ask=ask)


def _prices_and_vols(table: RawTable) -> tuple[_Sources, _Sources]:
    prices, vols = _sources(table, "", "price", "last"), _sources(table, "_vol", "vol")
    if not prices.present() and not vols.present():
        has = (
            "bids but no asks"
            if table.first("bid")
            else "asks but no bids"
            if table.first("ask")
            else "no bids"
        )
        raise InputError(f"The table has {has}, and no price or vol.")
    if prices.present() and table.first("last"):
        # A last trade is stale, and so may be a vendor's vol of it: neither stands in for a missing quote.
        return prices._replace(single=None) if prices.bid else prices, vols._replace(single=None)
    counts = (
        max(readings(cell).values(), default=0.0) for cell in set(vols.single.cells if vols.single else ())
    )
    if prices.present() and all(count % 1.0 == 0.0 for count in counts):
        return prices, vols._replace(single=None)  # beside prices, whole numbers under Vol are volume
    return prices, vols


def _is_filled(count: int, *columns: Column | None) -> Flags:
    filled = [[not is_blank(cell) for cell in column.cells] for column in columns if column]
    return np.array(filled, bool).reshape(-1, count).sum(axis=0) > 0


def with_prices(quotes: pd.DataFrame, table: RawTable, prices: _Sources | None = None) -> pd.DataFrame:
    """Add bid, ask, price and two_sided."""
    prices = prices or _prices_and_vols(table)[0]
    bid, ask, single = map(table.numbers, prices)
    two_sided = _is_filled(len(quotes), prices.bid, prices.ask)
    return quotes.assign(
        bid=bid, ask=ask, price=np.where(two_sided, 0.5 * (bid + ask), single), two_sided=two_sided
    )


def _with_vols(
    quotes: pd.DataFrame, table: RawTable, vols: _Sources, rows: Flags, settings: Settings, notes: Notes
) -> pd.DataFrame:
    """Add bid_vol, ask_vol and vol in `rows`, which have no price."""
    if not rows.any() or not vols.present():
        return quotes.assign(bid_vol=np.nan, ask_vol=np.nan, vol=np.nan)
    read = iter(units.read_vols(table, vols.present(), settings, notes))
    bid, ask, single = (np.where(rows, next(read) if column else np.nan, np.nan) for column in vols)
    two_sided = rows & _is_filled(len(quotes), vols.bid, vols.ask)
    vol = np.where(two_sided, 0.5 * (bid + ask), single)
    quotes = quotes.assign(bid_vol=bid, ask_vol=ask, vol=vol, two_sided=quotes["two_sided"] | two_sided)
    if settings.vol_unit is None:
        units.refuse_mixed_vols(quotes)
    return quotes


def _undiscounted(quotes: pd.DataFrame, given: Given) -> pd.DataFrame:
    """With the forwards and discounting that the settings already imply, to judge long expiries fairly."""
    if given.spot is None or given.rate is None:
        return quotes
    expiry = quotes["expiry"].to_numpy()
    forward, discount = Carry(given.spot, given.rate, given.div_yield or 0.0, 0.0, given.dividends).at(expiry)
    return quotes.assign(
        forward=quotes["forward"].mask(quotes["forward"].isna(), forward), price=quotes["price"] / discount
    )


def with_values(
    quotes: pd.DataFrame, table: RawTable, level: float | None, given: Given, settings: Settings, notes: Notes
) -> tuple[pd.DataFrame, str]:
    """Also says what the prices are quoted as, in the words of that setting."""
    (prices, vols), quoted_as = _prices_and_vols(table), settings.quoted_as
    if table.is_grid and quoted_as not in (None, "vol"):
        prices, vols = vols, _Sources()
    elif table.is_grid and not quoted_as:
        titled = (
            re.search(r"\b(?:call|put|option) prices|premium", table.title_text)
            and "vol" not in table.title_text
        )
        if titled or behaviour.looks_like_prices(with_prices(quotes, table, vols), level):
            raise SettingNeededError("The grid's values look like prices, not like vols", "quoted_as")
    elif prices.present() and not quoted_as:
        judged = _undiscounted(with_prices(quotes, table, prices), given)
        if settings.kind == "otm" and level:
            judged["kind"] = np.where(judged["strike"] < level, "put", "call")
        quoted_as = behaviour.what_is_quoted(judged, level, notes)
    if quoted_as == "vol":
        prices, vols = _Sources(), prices if prices.bid or not vols.present() else vols
    unpriced = ~_is_filled(len(quotes), *prices)
    return _with_vols(
        with_prices(quotes, table, prices), table, vols, unpriced, settings, notes
    ), quoted_as or "price"
