"""A day's option quotes on one underlying."""

import datetime
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from svpricer.errors import InputError
from svpricer.market.curve import Curve
from svpricer.market.market import Market
from svpricer.market.options import Options
from svpricer.market.selection import Filter, reasons_to_drop, workable
from svpricer.numerics.arrays import Flags, Floats

COLUMNS = ["expiry", "strike", "kind", "bid", "ask", "price", "vol", "forward", "discount"]
LEFT_OUT_COLUMNS = ["row", "expiry", "strike", "kind", "reason"]


@dataclass(frozen=True, eq=False)
class Quotes:
    """What `read_quotes` returns. Every quote has both a price and a vol, and a forward and discount."""

    _table: pd.DataFrame
    """COLUMNS, with `row` in the source, the user's `weight`, and `by_vol` if it was quoted so."""
    spot: float
    valuation_date: datetime.date | None
    left_out: pd.DataFrame
    """Each quote that was dropped, with its row in the source and the reason."""
    notes: tuple[str, ...]
    """What was inferred in reading, and what may bias a fit."""

    def __len__(self) -> int:
        return len(self._table)

    def __repr__(self) -> str:
        date = f" on {self.valuation_date}" if self.valuation_date else ""
        head = (
            f"{len(self)} quotes at {self._table['expiry'].nunique()} expiries{date}, "
            f"spot {self.spot:g}; {len(self.left_out)} left out"
        )
        return "\n".join([head, *self.notes])

    def to_frame(self) -> pd.DataFrame:
        """One row per quote: expiry (years), strike, kind, bid, ask, price, vol, forward and discount."""
        has_weights = self._table["weight"].notna().any()
        return self._table[[*COLUMNS, "weight"] if has_weights else COLUMNS].copy()

    @property
    def market(self) -> Market:
        """The spot and curves that give these quotes' forwards and discount factors."""
        by_expiry = self._table.groupby("expiry")[["forward", "discount"]].median()
        times = by_expiry.index.to_numpy(float)
        rates = -np.log(by_expiry["discount"].to_numpy()) / times
        yields = rates - np.log(by_expiry["forward"].to_numpy() / self.spot) / times
        if np.abs(yields).max() >= 1.0:
            raise InputError(f"No yield curve joins spot {self.spot:g} to these forwards; check the spot.")
        return Market(self.spot, Curve(times, rates), Curve(times, yields))

    def select(
        self,
        *,
        min_expiry: float = Filter.min_expiry,
        max_expiry: float = Filter.max_expiry,
        min_delta: float = Filter.min_delta,
        max_spread: float = Filter.max_spread,
        out_of_the_money: bool = Filter.out_of_the_money,
    ) -> "Quotes":
        """The liquid subset; the rest joins `left_out`.

        Expiries are in years. `min_delta` is the Black delta of the out-of-the-money option at the strike,
        and `max_spread` is (ask - bid) / mid. Of two quotes for one contract, the tighter stays.
        A default `min_expiry` or `max_spread` that would leave under ten quotes is waived, with a note.
        """
        asked = Filter(min_expiry, max_expiry, min_delta, max_spread, out_of_the_money)
        rule, waived = workable(self._table, asked)
        reasons = reasons_to_drop(self._table, rule)
        dropped = self._table.assign(reason=reasons).loc[reasons != "", LEFT_OUT_COLUMNS]
        if len(dropped) == len(self):
            raise InputError(f"The filter leaves no quotes ({count_reasons(dropped)}); loosen it.")
        return replace(
            self._subset(reasons == ""), left_out=self._left_out_with(dropped), notes=(*waived, *self.notes)
        )

    @property
    def _is_surface(self) -> bool:
        return is_surface(self._table)

    def _left_out_with(self, dropped: pd.DataFrame) -> pd.DataFrame:
        left_out = pd.concat([self.left_out, dropped]) if len(self.left_out) else dropped
        return left_out.sort_values("row", kind="stable", ignore_index=True)

    def _subset(self, keep: Flags) -> "Quotes":
        return replace(self, _table=self._table[keep].reset_index(drop=True))

    def _column(self, name: str) -> Floats:
        return self._table[name].to_numpy(float, copy=True)

    def _options(self) -> Options:
        return options_of(self._table)


def checked_quotes(quotes: object) -> Quotes:
    if not isinstance(quotes, Quotes):
        raise InputError(f"quotes is a {type(quotes).__name__}, but must come from sv.read_quotes(...).")
    return quotes


def is_surface(table: pd.DataFrame) -> bool:
    """Plain vols, which someone has already chosen, as against a chain of everything listed."""
    return bool(table["by_vol"].all() and table["bid"].isna().all())


def options_of(table: pd.DataFrame) -> Options:
    columns = [table[name].to_numpy(float, copy=True) for name in ("forward", "discount", "strike", "expiry")]
    return Options._make([*columns, np.where(table["kind"] == "call", 1.0, -1.0)])


def count_reasons(left_out: pd.DataFrame) -> str:
    """Such as '12 no bid, 3 expired'."""
    return ", ".join(f"{count} {reason}" for reason, count in left_out["reason"].value_counts().items())
