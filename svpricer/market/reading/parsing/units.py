"""Percent or decimal, and strike or moneyness."""

import re

import numpy as np
import pandas as pd

from svpricer.errors import InputError
from svpricer.market.reading.cells.columnwise import is_plain, of_each
from svpricer.market.reading.cells.numbers import is_percent
from svpricer.market.reading.finding.table import Column, RawTable
from svpricer.market.reading.naming.headers import says_percent
from svpricer.market.reading.settings import GIVEN, Notes, SettingNeededError, Settings
from svpricer.numerics.arrays import Floats

_DOUBTFUL_VOLS = (2.5, 5.0)
_DOUBTFUL_RATES = (0.25, 0.6)


def _as_decimals(table: RawTable, column: Column, unit: str) -> Floats:
    """Cells with a percent sign are decimals already."""
    has_sign = of_each(is_percent, column.cells, bool)
    return table.numbers(column) / np.where(has_sign | (unit == "decimal"), 1.0, 100.0)


def _unsigned(table: RawTable, columns: list[Column]) -> Floats:
    """The sizes of the values that have no percent sign."""
    sizes = np.abs(np.concatenate([table.numbers(column) for column in columns]))
    has_sign = np.concatenate([of_each(is_percent, column.cells, bool) for column in columns])
    unsigned: Floats = sizes[~has_sign & (sizes > 0.0)]
    return unsigned


def read_vols(table: RawTable, columns: list[Column], settings: Settings, notes: Notes) -> list[Floats]:
    unit, sizes = settings.vol_unit, _unsigned(table, columns)
    if unit is None:
        typical = float(np.median(sizes)) if sizes.size else 0.0
        labelled = says_percent(columns[0].heading)
        if _DOUBTFUL_VOLS[0] < typical < _DOUBTFUL_VOLS[1] and not labelled:
            cause = f"Vols near {typical:.3g} could be {typical:.3g}% or {100 * typical:.0f}%"
            raise SettingNeededError(cause, "vol_unit")
        # A spreadsheet's percent format keeps decimals under a heading that says %.
        unit = "percent" if typical > (1.5 if labelled else _DOUBTFUL_VOLS[0]) else "decimal"
    source = GIVEN if settings.vol_unit else "the size of the vols"
    if sizes.size:
        note = "Vols are read as percentages." * (unit == "percent" and source != GIVEN)
        notes.settle("vol unit", unit, source, "vol_unit", note)
    else:
        notes.settle("vol unit", "percent", "the percent signs")
    return [_as_decimals(table, column, unit) for column in columns]


def refuse_mixed_vols(quotes: pd.DataFrame) -> None:
    """A vol about 100 times its neighbours, or a hundredth of them, was typed in the other unit."""
    ordered = quotes[quotes["vol"] > 0.0].sort_values(["expiry", "strike"])
    ratio = ordered["vol"] / ordered["vol"].rolling(7, center=True, min_periods=1).median()
    slipped = ordered[np.log10(ratio).abs().between(1.5, 2.5)]
    if len(slipped):
        row, vol = slipped["row"].iloc[0], slipped["vol"].iloc[0]
        cause = (
            f"Row {row}: the vol reads as {100 * vol:.4g}%, unlike its neighbours; write all in one unit, or"
        )
        raise SettingNeededError(f"{cause} to keep it", "vol_unit")


def _rate_unit(table: RawTable, column: Column) -> str:
    sizes, labelled = _unsigned(table, [column]), says_percent(column.heading)
    largest = float(sizes.max(initial=0.0))
    if (0.0 if labelled else _DOUBTFUL_RATES[0]) < largest < _DOUBTFUL_RATES[1]:
        raise SettingNeededError(
            f"A rate of {largest:.3g} could be {largest:.3g}% or {100 * largest:.3g}%", "rate_unit"
        )
    if largest >= _DOUBTFUL_RATES[1] and largest > 30.0 * np.median(sizes):
        raise SettingNeededError(f"One rate is {largest:g}, far above the others; mend it, or", "rate_unit")
    return "percent" if largest >= _DOUBTFUL_RATES[1] else "decimal"


def read_rates(table: RawTable, columns: list[Column], settings: Settings, notes: Notes) -> list[Floats]:
    """Rates, then any yields, which are in percent if the rates are."""
    found: list[str] = []
    for column in columns:
        unit = settings.rate_unit or ("percent" if "percent" in found else _rate_unit(table, column))
        is_guess = not settings.rate_unit
        follows_decimals = found == ["decimal"] and _unsigned(table, columns[:1]).size
        if unit == "percent" and is_guess and follows_decimals and not says_percent(column.heading):
            raise InputError(
                f"{column.heading} is no decimal yield, though rates are; if in percent, add % to it."
            )
        note = f"{column.heading} is read in percent." * (unit == "percent" and is_guess)
        if _unsigned(table, [column]).size or note:
            source = "the size of the rates" if is_guess else GIVEN
            notes.settle(f"unit of {column.heading}", unit, source, "rate_unit", note)
        found.append(unit)
    return [_as_decimals(table, column, unit) for column, unit in zip(columns, found, strict=True)]


def strike_basis(
    table: RawTable, strikes: Floats, level: float | None, settings: Settings
) -> tuple[str, float]:
    """What the strike column holds, as in the setting `strikes_as`, and the value of at the money."""
    column = table.first("strike", "moneyness")
    if column is None or not (strikes > 0.0).any():
        return "strike", 1.0
    low, high = strikes[strikes > 0.0].min(), np.nanmax(strikes)
    par = 100.0 if np.nanmedian(strikes) > 10.0 else 1.0
    if settings.strikes_as:
        return settings.strikes_as, par
    said = f"{column.heading.lower()} {table.title_text if table.is_grid else ''}"
    if re.search(r"\b[sf] ?/ ?k\b", said):
        raise InputError("Moneyness is given as spot over strike; give strike over spot, or the strikes.")
    to_forward = re.search(r"k ?/ ?f\b|(?:of|/) ?(?:the )?(?:forward|fwd)|(?:forward|fwd)[ _]?money", said)
    has_signs = not is_plain(column.cells) and any(map(is_percent, set(column.cells)))
    moneyness = "forward_moneyness" if to_forward else "spot_moneyness"
    if table.first("strike") is None or has_signs or says_percent(column.heading):
        if np.nanmin(strikes) <= 0.0:
            raise SettingNeededError(
                "Moneyness must be strike / spot, above 0", "columns", "to a strike column"
            )
        return moneyness, par
    if column.heading or not (0.2 * par <= low <= par <= high <= 4.0 * par) or level == par:
        return "strike", 1.0
    if level is None or 0.5 * low < level < 2.0 * high:
        raise SettingNeededError(
            f"The labels {low:g} to {high:g} could be strikes or moneyness", "strikes_as"
        )
    return moneyness, par
