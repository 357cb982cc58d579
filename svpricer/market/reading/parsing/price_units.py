"""Columns of prices in different units: in coins beside dollars, or per contract beside per unit."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from svpricer.errors import InputError
from svpricer.market.grouping import median
from svpricer.market.reading.finding.table import Column, RawTable
from svpricer.market.reading.naming.currencies import currency_in
from svpricer.market.reading.settings import GIVEN, Notes, Settings
from svpricer.numerics.arrays import Floats

PRICE_ROLES = ("bid", "ask", "price", "last")
_OTHER_UNIT = 4.0  # times: the smallest contracts are for five units
_STEADY = 1.5  # times: how far a spread or an old trade moves most ratios of two columns
_NEAR_THE_STRIKES = 2.0  # times: how far the level of the underlying may lie from the middle strike
_FEWEST_ROWS = 3
_ROUND = 0.002  # what rounding two prices leaves of their ratio


def is_in_coins(heading: str) -> bool:
    return currency_in(heading) == "coin"


def numbers_or_none(table: RawTable, column: Column | None) -> Floats:
    """All NaN for a column that cannot be read, which is refused only if it is needed."""
    try:
        return table.numbers(column)
    except InputError:
        return table.numbers(None)


def roles_in_use(table: RawTable, roles: Iterable[str]) -> list[str]:
    """Those that the table has. Beside bids and asks a last trade is never used, so it need not be parsed."""
    is_two_sided = all((numbers_or_none(table, table.first(side)) > 0.0).any() for side in ("bid", "ask"))
    return [role for role in roles if role in table.columns and not (role == "last" and is_two_sided)]


def _factor(values: Floats, reference: Floats) -> float:
    """The steady multiple of the reference that the values are, if that shows another unit; or else 1."""
    ratios = (values / reference)[(values > 0.0) & (reference > 0.0)]
    typical = median(ratios)
    if ratios.size < _FEWEST_ROWS or 1.0 / _OTHER_UNIT < typical < _OTHER_UNIT:
        return 1.0
    return typical if median(np.abs(np.log(ratios / typical))) < np.log(_STEADY) else 1.0


def in_one_unit(table: RawTable, settings: Settings, notes: Notes) -> RawTable:
    """The table without the prices that are in another unit than those which will be read."""
    found = [(role, column) for role in roles_in_use(table, PRICE_ROLES) for column in table.columns[role]]
    if len(found) < 2 or [role for role, _ in found] == ["bid", "ask"]:
        return table
    values = [numbers_or_none(table, column) for _, column in found]
    reference = max(values, key=lambda each: np.count_nonzero(each > 0.0))
    factors = np.array([_factor(each, reference) for each in values])
    if (factors == 1.0).all():
        return table
    # A column with too few values to compare is in no known unit.
    is_known = np.array([np.count_nonzero(each > 0.0) >= _FEWEST_ROWS for each in values])
    is_large = factors > np.sqrt(factors.min() * factors.max())
    small, large = ([found[at] for at in np.flatnonzero(is_known & side)] for side in (~is_large, is_large))
    strikes = numbers_or_none(table, table.first("strike"))
    per_strike = factors.max() / factors.min() / median(strikes[strikes > 0.0])
    are_coins = any(is_in_coins(column.heading) for _, column in small) or (
        1.0 / _NEAR_THE_STRIKES < per_strike < _NEAR_THE_STRIKES
        and not _is_round(factors.max() / factors.min())
    )
    # Dollars need no conversion, but a price per contract is no price per unit.
    choices = [large, small] if are_coins and settings.quoted_as != "underlying" else [small, large]
    if settings.quoted_as is None or not are_coins:
        choices.sort(key=lambda side: not {"bid", "ask"} <= dict(side).keys())
    kept, other = choices
    headings = ", ".join(column.heading for _, column in kept)
    notes.settle(
        "unit of the prices",
        f"that of {headings}",
        GIVEN if settings.quoted_as and are_coins else "the ratio of the columns",
        "columns",
        f"Prices are read from {headings}. In another unit, and not used: "
        f"{', '.join(column.heading for _, column in other)}.",
    )
    columns = {role: each for role, each in table.columns.items() if role not in dict(found)}
    for role, column in kept:
        columns.setdefault(role, []).append(column)
    return replace(table, columns=columns)


def _is_round(factor: float) -> bool:
    """As a contract's size is, such as 50, 100 or 1,000."""
    leading = factor / 10.0 ** np.floor(np.log10(factor))
    return any(abs(leading / size - 1.0) < _ROUND for size in (1.0, 2.0, 2.5, 5.0, 10.0))
