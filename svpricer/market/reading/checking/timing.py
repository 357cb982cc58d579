"""The expiry dates and the quote date that a table's several statements of them bear out."""

import datetime
from dataclasses import dataclass

import numpy as np

from svpricer.market.reading.checking.days_left import Match, TimeLeft, best_match, swapped_ordinals
from svpricer.market.reading.checking.restated import date_of, rows_named
from svpricer.market.reading.checking.swaps import SWAP_CAUSE, possible_quote_dates, swapped
from svpricer.market.reading.settings import Notes
from svpricer.numerics.arrays import Flags, Floats

_SETTLEMENT_LAG = 4  # days by which a last trading day and a settlement day may differ


@dataclass
class Timing:
    """Each check mends `dates` or `today`, or marks records as `disputed`, and says what it did."""

    rows: list[int]
    notes: Notes
    dates: Floats
    """Ordinals; NaN where a record has no expiry."""
    today: datetime.date | None
    today_is: str
    """'given' by the user, 'stated' by the table, or 'vague' if it may be the day of a last trade."""
    is_current: Flags
    """False for the records of other days."""
    has_symbol: Flags
    disputed: Flags

    def _take(self, today: datetime.date, source: str, note: str = "") -> None:
        self.today = today
        self.notes.settle("quote date", today, source, "valuation_date", note)

    def check_second_dates(self, heading: str, others: Floats) -> None:
        differs = self.is_current & (np.abs(others - self.dates) > _SETTLEMENT_LAG)
        if differs.any():
            at = differs.argmax()
            self.notes.cautions.append(
                f"{heading} gives another expiry in {rows_named(self.rows, differs)}: {date_of(others[at])} "
                f"against {date_of(self.dates[at])}, which is used. Set columns if that is the wrong one."
            )

    def check_swapped_quote_date(self, *, is_likely: bool) -> None:
        """For a quote date that has been through a spreadsheet which misreads the table's dates."""
        if self.today is None or self.today_is == "given" or swapped(self.today) == self.today:
            return
        days = possible_quote_dates(self.today, float(np.nanmin(self.dates, initial=np.inf)))
        if days and days != [self.today]:
            day = swapped(self.today) if is_likely and swapped(self.today) in days else days[0]
            self._take(day, "the table's date, whose day and month a spreadsheet may have swapped")
            self.notes.cautions.append(
                f"The quote date is taken as {day} and not {swapped(day)}, since {SWAP_CAUSE} "
                "in this table; set valuation_date if that is wrong."
            )

    def check_time_left(self, left: TimeLeft) -> bool:
        """Whether the column bears out a quote date."""
        dates = np.where(self.is_current, self.dates, np.nan)
        match = best_match(left, dates, self.today.toordinal() if self.today else None)
        if match is None:
            return False
        if self.today and match.disputed.any():
            other = best_match(left, dates, None)
            if other and not other.disputed.any() and abs(other.start - match.start) > 1:
                self._settle_quote_date(left, date_of(other.start), self.today)
                match = other
        self._settle_expiries(left, match)
        if self.today is None:
            self._find_quote_date(left, match)
        elif match.agrees.all() and match.unit == "days" and not match.by_trading_days:
            self._check_to_the_day(left, dates, self.today)
        return not match.disputed.any()

    def _check_to_the_day(self, left: TimeLeft, dates: Floats, today: datetime.date) -> None:
        starts = np.unique((dates - left.counts)[np.isfinite(dates) & (left.counts > 0.0)])
        if starts.size != 1 or abs(starts[0] - today.toordinal()) != 1.0:
            return
        if self.today_is == "vague" and starts[0] > today.toordinal():
            self._settle_quote_date(left, date_of(starts[0]), today)
        else:  # many vendors count both ends
            self.notes.inferred.append(
                f"{left.heading} counts from {date_of(starts[0])}, a day off; the dates are used."
            )

    def _settle_quote_date(self, left: TimeLeft, start: datetime.date, today: datetime.date) -> None:
        turned = swapped(today)
        told = f"{left.heading} counts from {start}, but the quote date is {self.today_is} as {today}"
        if self.today_is == "given":
            self.notes.cautions.append(f"{told}, which is used.")
        elif turned != today and abs((start - turned).days) <= 2:
            self._take(turned, f"the table's date, swapped to match {left.heading}")
            self.notes.cautions.append(f"{told}; {SWAP_CAUSE}. The quotes are valued on {turned}.")
        elif self.today_is == "vague" and start > today:
            self._take(start, f"the expiries less {left.heading}")
            self.notes.cautions.append(
                f"{left.heading} counts from {start}, which is taken as the quote date; the table's {today} "
                "is probably the day of a last trade."
            )
        else:
            self.notes.cautions.append(f"{told}, which is used; set valuation_date if that is wrong.")

    def _settle_expiries(self, left: TimeLeft, match: Match) -> None:
        def told(differs: Flags) -> str:
            at = differs.argmax()
            count = f"{left.counts[at]:.4g}{' years' * (left.unit == 'tenor')}"
            return (
                f"{left.heading} disagrees with the expiry dates in {rows_named(self.rows, differs)}: "
                f"{count} against {date_of(self.dates[at])}, {self.dates[at] - match.start:.0f} days away"
            )

        if (outvoted := ~match.agrees & self.has_symbol).any():
            self.notes.cautions.append(f"{told(outvoted)}. The symbols' expiries are used.")
        if (turned := match.if_swapped & ~self.has_symbol).any():
            self.notes.cautions.append(f"{told(turned)}; {SWAP_CAUSE}. They are swapped back.")
            self.dates = np.where(turned, swapped_ordinals(self.dates), self.dates)
        if not (disputed := match.disputed & ~self.has_symbol).any():
            return
        if 2 * disputed.sum() > self.is_current.sum():  # then the column may count something else
            used = "The dates are used" if self.today else f"{left.heading} is used"
            self.notes.cautions.append(f"{told(disputed)}. {used}; check both.")
        else:
            self.notes.cautions.append(
                f"{told(disputed)}. Either may be wrong, so those quotes are left out."
            )
            self.disputed = self.disputed | disputed

    def _find_quote_date(self, left: TimeLeft, match: Match) -> None:
        if match.unit != "days":
            return
        if match.by_trading_days:
            self.notes.cautions.append(
                f"{left.heading} seems to count trading days, but is read as calendar days, which overstates "
                "the vols of prices; set valuation_date to use the expiry dates."
            )
            return
        sound = ~match.disputed & np.isfinite(self.dates + left.counts)
        starts = np.unique((self.dates - left.counts)[sound])
        if starts.size == 1 and starts[0] % 1.0 == 0.0 and 2 * match.disputed.sum() <= sound.size:
            self.dates = np.where(np.isnan(self.dates), starts[0] + left.counts, self.dates)
            source = f"the expiries less {left.heading}"
            self._take(date_of(starts[0]), source, f"The quote date is {date_of(starts[0])}: {source}.")
