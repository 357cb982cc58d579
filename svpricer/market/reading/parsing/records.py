"""From cells to numbers: each record's contract, its quote, and the market data beside it."""

import datetime
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from svpricer.errors import InputError, shown
from svpricer.market.reading.cells.dates import minute_of_day
from svpricer.market.reading.cells.numbers import is_missing
from svpricer.market.reading.cells.symbols import Symbol, require_one_underlying
from svpricer.market.reading.checking import behaviour
from svpricer.market.reading.checking.forwards import AMERICAN
from svpricer.market.reading.checking.restated import agreed_kinds, agreed_strikes
from svpricer.market.reading.checking.vendor_vols import stated_vols
from svpricer.market.reading.finding.table import Column, RawTable
from svpricer.market.reading.finding.titles import title_spot
from svpricer.market.reading.naming.headers import side_of
from svpricer.market.reading.parsing import units
from svpricer.market.reading.parsing.expiries import Calendar
from svpricer.market.reading.parsing.given import Given, Told, require_affordable
from svpricer.market.reading.parsing.hours import with_hours
from svpricer.market.reading.parsing.values import with_prices, with_values
from svpricer.market.reading.settings import Notes, SettingNeededError, Settings
from svpricer.numerics.arrays import Flags, Floats

_NOT_OPTIONS = ("xx", "f", "fut", "future", "futures", "stock", "underlying")


class Records(NamedTuple):
    quotes: pd.DataFrame
    given: Given
    today: datetime.date | None
    """It has a time of day if the hours are counted."""
    quoted_as: str
    stand_in_forward: float | None
    """The level that strikes given as shares of the forward were multiplied by, until forwards are known."""


def _refuse_several_underlyings(table: RawTable, symbols: list[Symbol | None]) -> None:
    column = table.first("ticker")
    names = {symbol.root for symbol in symbols if symbol}
    if column and not names:
        names = {str(cell).strip().upper() for cell in set(column.cells) if not is_missing(cell)}
        names = names if 4 * len(names) <= len(column.cells) else set()  # else they name contracts
    require_one_underlying(names)


def _kinds(table: RawTable, symbols: list[Symbol | None], notes: Notes) -> list[str]:
    """'call', 'put', or '' where the record does not say."""
    kinds = [symbol.kind if symbol else "" for symbol in symbols]
    if (column := table.first("type")) is None:
        return kinds
    sides = {cell: side_of(cell) for cell in dict.fromkeys(column.cells)}
    for cell, side in sides.items():
        if not (side or is_missing(cell) or any(kinds) or str(cell).strip().lower() in _NOT_OPTIONS):
            raise InputError(f"{table.where(column, cell)}{shown(cell)} is neither call nor put.")
    stated = [sides[cell] for cell in column.cells]
    return agreed_kinds(table, column, stated, symbols, notes) if any(kinds) else stated


def _market_columns(table: RawTable, expiry: Floats, settings: Settings, notes: Notes) -> dict[str, Floats]:
    """forward, discount, rate, div_yield, weight and spot; NaN where the table has none."""
    found = {role: table.numbers(table.first(role)) for role in ("forward", "discount", "weight")}
    found |= dict.fromkeys(("rate", "div_yield", "spot"), table.numbers(None))
    rates = {role: column for role in ("rate", "div_yield") if (column := table.first(role))}
    found |= zip(rates, units.read_rates(table, list(rates.values()), settings, notes), strict=True)
    for column in reversed(table.columns.get("spot", ())):
        values = table.numbers(column)
        by_expiry = pd.Series(values).groupby(expiry).median().dropna()
        if by_expiry.max() < 1.001 * by_expiry.min():
            found["spot"] = values
        elif len(by_expiry) and np.isnan(found["forward"]).all():
            notes.inferred.append(f"{column.heading} differs by expiry, and is read as the forward.")
            found["forward"] = values
    for role in ("forward", "discount", "spot", "weight"):
        if (wrong := found[role] < 0.0 if role == "weight" else found[role] <= 0.0).any():
            at = int(wrong.argmax())
            raise InputError(f"Row {table.rows[at]}: the {role} is {found[role][at]:g}, but must be above 0.")
    return found


def _stated_spot(table: RawTable, column: Floats, notes: Notes) -> float | None:
    if not np.isnan(column).all():
        return float(np.nanmedian(column))
    if (spot := title_spot(table)) is not None and spot > 0.0:
        notes.inferred.append(f"The spot is {spot:.10g}, from the title rows.")
        return spot
    return None


def _scaled_strikes(
    quotes: pd.DataFrame, table: RawTable, level: float | None, settings: Settings, notes: Notes
) -> "pd.Series[float]":
    """In the units of the price."""
    scale = settings.strike_scale or behaviour.strike_scale(with_prices(quotes, table), level, notes)
    strikes = quotes["strike"] / (1.0 / scale)  # exact for thousandths
    if level is not None and strikes.notna().any() and not strikes.min() / 4.0 < level < strikes.max() * 4.0:
        raise SettingNeededError(
            f"Strikes run from {strikes.min():g} to {strikes.max():g}, but the underlying is at {level:g}; "
            "check the spot, head the column moneyness if it is that, or",
            "strike_scale",
        )
    return strikes


def _superseded(quotes: pd.DataFrame, table: RawTable, stamps: Column | None, notes: Notes) -> Flags:
    """In a table with several snapshots of the day, every quote but the last of its contract."""
    symbols = table.first("symbol", "ticker")
    if stamps is None or len(set(stamps.cells)) < 2:
        return np.zeros(len(quotes), bool)
    minutes = {cell: minute_of_day(cell) for cell in set(stamps.cells)}
    minute = pd.Series([minutes[cell] for cell in stamps.cells]).mask(quotes["other_day"])
    contract = [
        quotes["expiry"],
        quotes["strike"],
        quotes["kind"],
        pd.Series(symbols.cells if symbols else "", quotes.index, str),
    ]
    is_earlier = (minute.groupby(contract).transform("max") - minute >= 1.0).to_numpy()
    if is_earlier.any():
        notes.cautions.append(
            "The table holds several snapshots of the day; each contract's last quote is used."
        )
    return is_earlier


def read_records(calendar: Calendar, told: Told, valuation_date: object) -> Records:
    table, settings, notes, symbols = calendar.table, calendar.settings, calendar.notes, calendar.symbols
    _refuse_several_underlyings(table, symbols)
    today, other_day = calendar.valuation_date(valuation_date)
    expiry, today = with_hours(calendar, *calendar.years(today), valuation_date)
    given = told.on(today)
    usual_kind = settings.kind if settings.kind in ("call", "put") else ""
    kinds = [kind or usual_kind for kind in _kinds(table, symbols, notes)]
    strikes = agreed_strikes(table, symbols, settings.strike_scale is not None, notes)
    contract = {"row": table.rows, "expiry": expiry, "strike": strikes, "kind": kinds}
    quotes = pd.DataFrame(contract | {"other_day": other_day, "disputed": calendar.disputed})
    quotes["superseded"] = _superseded(quotes, table, calendar.stamps, notes)
    is_stale = other_day | quotes["superseded"].to_numpy()
    market = _market_columns(table, np.where(is_stale, np.nan, expiry), settings, notes)
    spots = np.where(is_stale, np.nan, market.pop("spot"))
    given, quotes = (
        given._replace(spot=given.spot or _stated_spot(table, spots, notes)),
        quotes.assign(**market),
    )

    require_affordable(given)
    level = given.spot or (float(quotes["forward"].median()) if quotes["forward"].notna().any() else None)
    basis, par = units.strike_basis(table, quotes["strike"].to_numpy(), level, settings)
    if basis == "strike":
        quotes["strike"] = _scaled_strikes(quotes, table, level, settings, notes)
    elif level is None or (basis == "spot_moneyness" and given.spot is None):
        raise SettingNeededError("Strikes are given as moneyness, but the table has no spot", "spot")
    else:
        notes.inferred.append(f"Strikes are read as shares of the {basis.partition('_')[0]}.")
        quotes["strike"] = quotes["strike"] / par * level

    quotes, quoted_as = with_values(quotes, table, level, given, settings, notes)
    quotes["stated_vol"] = stated_vols(table) if quotes["price"].notna().any() else np.nan
    if not any(kinds) and settings.kind is None and quotes["price"].notna().any():
        notes.inferred.append("There is no type column, so the prices are read as calls'.")
        quotes["kind"] = "call"
    if (styles := table.first("style")) and any(
        str(cell).strip()[:1] in ("A", "a") for cell in set(styles.cells)
    ):
        notes.cautions.append(AMERICAN)
    unread = [
        text for text in table.unused if re.search(r"(?i)fwd|forw|div|yld|yield|rate|repo|borrow", text)
    ]
    if unread and quotes[["price", "forward"]].isna().all(axis=None) and given.div_yield is None:
        notes.cautions.append(
            f"These columns are not used: {', '.join(unread)}. Map any that gives the forward."
        )
    return Records(quotes, given, today, quoted_as, level if basis == "forward_moneyness" else None)
