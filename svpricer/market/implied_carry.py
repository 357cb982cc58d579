"""What forwards say of dividends and of the cost of borrowing the stock.

With g(t) the growth at the rate less the yield, and dividends D_i at t_i, an escrowed forward is
F(T) = g(T) (S - sum of D_i / g(t_i) over t_i <= T), as in `carry.py`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from svpricer.numerics.arrays import Floats

Dividends = Sequence[tuple[float, float]]
"""Ex-dates in years, with their amounts."""
NOT_BORNE_OUT = "The forwards do not bear out the dividends"
"""Starts the caution of `dividend_doubts`."""
_SAME_TIME, _ROUNDS = 1e-11, 500
_NOISE, _SHARE = 0.003, 0.05  # of the spot, and of the dividend


def _through(times: Floats, logs: Floats, at: Floats) -> Floats:
    """Linear from 0 today through the points, as a `Curve` is in rate x time."""
    return np.asarray(np.interp(at, np.r_[0.0, times], np.r_[0.0, logs]))


def paid_by(times: Floats, log_growth: Floats, dividends: Dividends) -> Floats:
    """The dividends up to each of the rising `times`, grown to it: what they take from its forward."""
    ex, amounts = np.array(dividends, float).reshape(-1, 2).T
    is_paid = ex <= times[:, None] + _SAME_TIME
    return np.asarray(np.exp(log_growth) * (is_paid @ (amounts / np.exp(_through(times, log_growth, ex)))))


class Forwards(NamedTuple):
    """A forward and a discount factor for each of the rising `times`."""

    spot: float
    times: Floats
    forwards: Floats
    discounts: Floats

    @classmethod
    def of(cls, spot: float, table: pd.DataFrame) -> "Forwards":
        by_expiry = table.groupby("expiry")[["forward", "discount"]].median()
        return cls(spot, by_expiry.index.to_numpy(float), *by_expiry.to_numpy(float).T)

    @property
    def rates(self) -> Floats:
        return -np.log(self.discounts) / self.times

    def log_growth(self, dividends: Dividends) -> Floats:
        """ln g at each time, such that these dividends leave the forwards."""
        logs = np.log(self.forwards / self.spot)
        for _ in range(_ROUNDS * bool(dividends)):
            last, logs = logs, np.log((self.forwards + paid_by(self.times, logs, dividends)) / self.spot)
            if np.abs(logs - last).max() < 1e-15:
                break
        return logs

    def yields(self, dividends: Dividends = ()) -> Floats:
        """The zero rates of the yield that is left beside these dividends."""
        return self.rates - self.log_growth(dividends) / self.times

    def by_expiry(self, dividends: Dividends) -> pd.DataFrame:
        worth = self.spot - self.forwards * self.discounts
        return pd.DataFrame(
            {
                "expiry": self.times,
                "forward": self.forwards,
                "rate": self.rates + 0.0,
                "div_yield": self.yields(),
                "implied_pv": worth,
                "given_pv": paid_by(self.times, -np.log(self.discounts), dividends) * self.discounts,
                "borrow": self.yields(dividends),
            }
        )

    def amounts(self, ex_times: Floats, held: Dividends, borrow: float) -> Floats:
        """The dividends at the rising `ex_times`, beside those `held`; NaN after the last expiry.

        F / g falls by D / g at each, which is measured between the two expiries around it; the spot stands
        before the first. Ex-dates with no expiry between them get the same amount.
        """
        logs = -np.log(self.discounts) - borrow * self.times
        falls = -np.diff((self.forwards + paid_by(self.times, logs, held)) / np.exp(logs), prepend=self.spot)
        next_expiry = np.searchsorted(self.times + _SAME_TIME, ex_times)
        shrink = np.bincount(next_expiry, np.exp(-_through(self.times, logs, ex_times)))
        return np.asarray(np.r_[falls, np.nan][next_expiry] / shrink[next_expiry])


def dividend_doubts(forwards: Forwards, dividends: Dividends) -> list[str]:
    """A caution if the forwards fall by much more or less than a dividend, beyond a steady borrow rate."""
    if not forwards.times.size:
        return []
    spans = np.diff(forwards.times, prepend=0.0)
    steps = np.diff(forwards.yields(dividends) * forwards.times, prepend=0.0)
    given = np.diff(paid_by(forwards.times, 0.0 * spans, dividends), prepend=0.0)
    # The borrow rate shows where no dividend falls. Without such a span, a few percent are allowed.
    calm = spans[given == 0.0].sum()
    borrow, doubt = (
        (steps[given == 0.0].sum() / calm, min(_NOISE / calm, 0.03)) if calm > 0.05 else (0.0, 0.03)
    )
    misses = (steps - borrow * spans) * forwards.spot
    allowed = (_NOISE + doubt * spans) * forwards.spot + _SHARE * given
    if not (is_off := (given > 0.0) & (np.abs(misses) > allowed)).any():
        return []
    at = int(is_off.argmax())
    return [
        f"{NOT_BORNE_OUT}: by {forwards.times[at]:.4g} years they fall by about {given[at] + misses[at]:.3g}, "
        f"where {given[at]:.3g} is given. The forwards are used; check the ex-dates, the amounts and the "
        "spot, and convert the quotes if they are American."
    ]
