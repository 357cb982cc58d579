"""Each record's quote: bid and ask if it has them, or else a price, or else a vol."""

import re
from typing import NamedTuple, NoReturn

import numpy as np
import pandas as pd

from svpricer.errors import InputError
from svpricer.market.carry import Carry
from svpricer.market.reading.cells.columnwise import of_each
from svpricer.market.reading.cells.numbers import is_blank, is_missing, readings
from svpricer.market.reading.checking import behaviour
from svpricer.market.reading.checking.vendor_vols import stated_vols
from svpricer.market.reading.finding.table import Column, RawTable
from svpricer.market.reading.naming.headers import is_qualified
from svpricer.market.reading.parsing import units
from svpricer.market.reading.parsing.given import Given
from svpricer.market.reading.parsing.price_units import is_in_coins, numbers_or_none
from svpricer.market.reading.settings import GIVEN, Notes, SettingNeededError, Settings
from svpricer.numerics.arrays import Flags


class _Sources(NamedTuple):
    """The columns that hold one kind of quote, prices or vols."""

    bid: Column | None = None
    ask: Column | None = None
    single: Column | None = None

    def present(self) -> list[Column]:
        return [column for column in self if column]


def _has_values(table: RawTable, column: Column | None) -> bool:
    return bool((table.numbers(column) > 0.0).any())


def _is_all_zeros(column: Column) -> bool:
    return not any(
        any(readings(cell).values()) or not (readings(cell) or is_missing(cell)) for cell in column.cells
    )


def _sources(table: RawTable, prefix: str, *single: str) -> _Sources:
    bid, ask = table.first(f"bid{prefix}"), table.first(f"ask{prefix}")
    alone = _Sources(single=table.first(*single))
    if bid and ask and (not alone.single or (_has_values(table, bid) and _has_values(table, ask))):
        return alone._replace(bid=bid, ask=ask)
    # After the close a vendor may put zeros for every bid and ask, or for every mid.
    singles = (column for role in single for column in table.columns.get(role, ()))
    return _Sources(single=next((each for each in singles if not _is_all_zeros(each)), alone.single))


def _refuse_one_side(table: RawTable) -> NoReturn:
    sides = {side: table.first(side) for side in ("ask", "bid")}
    for (side, column), other in zip(sides.items(), ("bid", "ask"), strict=True):
        if column and _has_values(table, column):
            raise SettingNeededError(
                f"The table has {side}s but no {other}s, and no price or vol",
                "columns",
                f"to price={column.heading} to use the {side}s alone, which biases the vols",
            )
    raise InputError("The table has no bids, and no price or vol.")


def _prices_and_vols(table: RawTable) -> tuple[_Sources, _Sources]:
    prices, vols = _sources(table, "", "price", "last"), _sources(table, "_vol", "vol")
    has_value = [_has_values(table, column) for column in prices.present()[:2]]
    if prices.present() and not all(has_value) and np.nanmax(stated_vols(table), initial=0.0) > 0.0:
        prices = _Sources()
    is_one_sided = prices.bid and any(has_value) and not all(has_value) and not prices.single
    if is_one_sided or not (prices.present() or vols.present()):
        _refuse_one_side(table)
    if prices.present() and table.first("last"):
        # A last trade is stale, and so may be a vendor's vol of it: neither stands in for a missing quote.
        return prices._replace(single=None) if prices.bid else prices, vols._replace(single=None)
    counts = (
        max(readings(cell).values(), default=0.0) for cell in (vols.single.cells if vols.single else ())
    )
    if prices.present() and all(count % 1.0 == 0.0 for count in counts):
        return prices, vols._replace(single=None)  # beside prices, whole numbers under Vol are volume
    return prices, vols


def _is_filled(table: RawTable, *columns: Column | None) -> Flags:
    """Whether any of the columns has something in the record's cell, if only a dash."""
    is_filled = np.zeros(len(table.rows), bool)
    for column in filter(None, columns):
        is_filled |= ~np.isnan(table.numbers(column))
        gaps = np.flatnonzero(~is_filled)
        is_filled[gaps] = ~of_each(is_blank, [column.cells[at] for at in gaps.tolist()], bool)
    return is_filled


def with_prices(quotes: pd.DataFrame, table: RawTable, prices: _Sources | None = None) -> pd.DataFrame:
    """Add bid, ask, price and two_sided."""
    prices = prices or _prices_and_vols(table)[0]
    bid, ask, single = map(table.numbers, prices)
    two_sided = _is_filled(table, prices.bid, prices.ask)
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
    two_sided = rows & _is_filled(table, vols.bid, vols.ask)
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


def _check_choice(table: RawTable, prices: _Sources, notes: Notes) -> None:
    """Warns where the table seems to hold better quotes than those that are read."""
    if prices.single and not prices.bid:
        unread = [
            next((text for text in table.unused if re.search(side, text) and not is_qualified(text)), None)
            for side in (r"(?i)^(?!.*(?:und|iv|vol)).*bid", r"(?i)^(?!.*(?:und|iv|vol)).*(?:ask|offer)")
        ]
        if all(unread):
            notes.cautions.append(
                f"{prices.single.heading} is read, and not {unread[0]} and {unread[1]}. If those are the "
                f"options' quotes, set columns to bid={unread[0]}; ask={unread[1]}."
            )
    elif prices.bid and (last := table.first("last")):
        is_shut = (table.numbers(prices.bid) == 0.0) & (table.numbers(prices.ask) == 0.0)
        if is_shut.mean() > 0.5 and (is_shut & (numbers_or_none(table, last) > 0.0)).mean() > 0.5:
            notes.cautions.append(
                "Most options have a last trade but a bid and an ask of 0, as when the market is shut, so "
                "the few quotes that are left may be stale. To use the last trades, set columns to "
                f"price={last.heading}."
            )


def with_values(
    quotes: pd.DataFrame, table: RawTable, level: float | None, given: Given, settings: Settings, notes: Notes
) -> tuple[pd.DataFrame, str]:
    """Also says what the prices are quoted as, in the words of that setting."""
    (prices, vols), quoted_as = _prices_and_vols(table), settings.quoted_as
    if not prices.present() and (table.first("price", "last") or (table.first("bid") and table.first("ask"))):
        notes.cautions.append(
            "The table's bids or prices are all 0, so its vols are used, which may be stale."
        )
    if table.is_grid and quoted_as not in (None, "vol"):
        prices, vols = vols, _Sources()
    elif table.is_grid and not quoted_as:
        titled = (
            re.search(r"\b(?:call|put|option) prices|premium", table.title_text)
            and "vol" not in table.title_text
        )
        if titled or behaviour.looks_like_prices(with_prices(quotes, table, vols), level):
            raise SettingNeededError("The grid's values look like prices, not like vols", "quoted_as")
    elif prices.present() and not quoted_as and all(is_in_coins(each.heading) for each in prices.present()):
        quoted_as = "underlying"
        notes.settle("quoted as", quoted_as, "the headings", "quoted_as", behaviour.IN_UNDERLYING)
    elif prices.present() and not quoted_as:
        judged = _undiscounted(with_prices(quotes, table, prices), given)
        if settings.kind == "otm" and level:
            judged["kind"] = np.where(judged["strike"] < level, "put", "call")
        quoted_as = behaviour.what_is_quoted(judged, level, notes)
    if quoted_as == "vol":
        prices, vols = _Sources(), prices if prices.bid or not vols.present() else vols
    if settings.quoted_as or not quoted_as:
        what = quoted_as or ("price" if prices.present() else "vol")
        notes.settle("quoted as", what, GIVEN if quoted_as else "the headings", "quoted_as")
    _check_choice(table, prices, notes)
    used = ", ".join(column.heading for column in prices.present() or vols.present())
    notes.settle("quotes", used, "the headings", "columns")
    unpriced = ~_is_filled(table, *prices)
    return _with_vols(
        with_prices(quotes, table, prices), table, vols, unpriced, settings, notes
    ), quoted_as or "price"
