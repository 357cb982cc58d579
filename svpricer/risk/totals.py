"""Cash Greeks, and sums over the lines that share an underlying or a label."""

from collections.abc import Iterable, Sequence

import numpy as np

from svpricer.contracts import terms
from svpricer.engines.pricer import GREEKS
from svpricer.errors import InputError, choice, shown
from svpricer.numerics.arrays import Flags, Floats
from svpricer.risk.positions import Position

CASH_GREEKS = ("cash_delta", "cash_gamma", "cash_vega", "cash_theta", "cash_rho")
RISK_COLUMNS = ("value", *CASH_GREEKS, *GREEKS)
BUCKETS = ("1W", "1M", "3M", "6M", "1Y", "2Y", "5Y")
_A_DAY_OR_TWO = 1.5 / 365  # by which a calendar month or quarter can outlast its share of a year


def with_cash_greeks(figures: Floats, spots: Floats) -> Floats:
    """[line, column] in the order of RISK_COLUMNS, from figures in the order of MEASURES."""
    plain = dict(zip(GREEKS, figures.T[1:], strict=True))
    cash = (
        plain["delta"] * spots,
        plain["gamma"] * spots**2 / 100.0,
        plain["vega"] / 100.0,
        plain["theta"] / 365.0,
        plain["rho"] / 100.0,
    )
    return np.column_stack((figures[:, 0], *cash, figures[:, 1:]))


def label_names(positions: Sequence[Position]) -> list[str]:
    return list(dict.fromkeys(name for each in positions for name in each.labels))


class Groups:
    """The lines by their labels, in the order in which these first appear."""

    def __init__(
        self, positions: Sequence[Position], underlyings: Iterable[str], by: str | Sequence[str]
    ) -> None:
        known = {name.lower(): name for name in ("underlying", *label_names(positions))}
        self.names = [known[choice("by", name, known)] for name in ([by] if isinstance(by, str) else by)]
        self._underlyings, self.places = (
            np.array(list(underlyings), object),
            dict[tuple[str, ...], list[int]](),
        )
        for place, each in enumerate(positions if self.names else ()):
            labels = {"underlying": self._underlyings[place], **each.labels}
            self.places.setdefault(tuple(labels.get(name, "") for name in self.names), []).append(place)

    def sums(self, figures: Floats) -> Floats:
        """A row for each group, and then the total."""
        return np.array([*(figures[own].sum(axis=0) for own in self.places.values()), figures.sum(axis=0)])

    def are_mixed(self) -> Flags:
        """Which rows of `sums` cover several underlyings."""
        parts = [*(self._underlyings[own] for own in self.places.values()), self._underlyings]
        return np.array([len(set(part)) > 1 for part in parts])

    def risk(self, figures: Floats) -> Floats:
        """The `sums` of RISK_COLUMNS, with NaN for the plain Greeks of several underlyings."""
        sums = self.sums(figures)
        sums[self.are_mixed(), -len(GREEKS) :] = np.nan
        return sums


def vega_buckets(
    figures: Floats, expiries: Floats, buckets: Sequence[float | str] | None
) -> tuple[list[object], Floats]:
    """The columns' names, and [line, column]: each line's cash vega under its expiry and under "total"."""
    vegas, names = figures[:, 1 + GREEKS.index("vega")] / 100.0, list[object]()
    if buckets is None:
        edges = np.unique(expiries[vegas != 0.0])
        names += edges.tolist()
    else:
        years = [
            terms.time("A bucket", each) for each in ([buckets] if isinstance(buckets, str) else buckets)
        ]
        if not all(isinstance(each, float) for each in years) or (np.diff(years) <= 0.0).any():
            raise InputError(f"buckets is {shown(buckets)}, but must be tenors or years that rise.")
        names += [*([buckets] if isinstance(buckets, str) else buckets), "longer"]
        slack = [_A_DAY_OR_TWO if str(each).upper().endswith(("M", "Y")) else 1e-9 for each in names[:-1]]
        edges = np.r_[np.add(years, slack), np.inf]
    is_in = np.searchsorted(edges, expiries)[:, None] == np.arange(edges.size)
    return [*names, "total"], np.column_stack((np.where(is_in, vegas[:, None], 0.0), vegas))
