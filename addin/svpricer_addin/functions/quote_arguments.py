"""The arguments by which a function takes a table of quotes and the market beside it."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from svpricer.market.curve import RATE
from svpricer.numerics.arrays import POSITIVE, Domain
from svpricer_addin.cells import NUM, VALUE
from svpricer_addin.functions.arguments import Argument, CellError, Number
from svpricer_addin.functions.book import table_in
from svpricer_addin.functions.conventions import BY_DELTA, CONVENTIONS
from svpricer_addin.functions.market_argument import DIVIDENDS
from svpricer_addin.functions.models import single
from svpricer_addin.functions.setting_text import settings_in
from svpricer_addin.functions.timed import curve_in, pairs_in

if TYPE_CHECKING:
    from svpricer.market.quotes import Quotes

QUOTES = Argument(
    "quotes", "A table with headings: expiry, strike, and vol or price or bid and ask. Or a vol grid."
)
_OR_CURVE = "or two columns of times and zero rates. Default: from the table, or parity, or 0."
_SPOT = Number(
    "spot",
    "Price of the underlying. Default: from the table, or from put-call parity.",
    True,
    domain=POSITIVE,
)
_RATE = Number("rate", f"Continuously compounded rate, {_OR_CURVE}", True, domain=RATE)
YIELD = Number("div_yield", f"Dividend yield, {_OR_CURVE}", True, domain=RATE)
DATE = Argument(
    "valuation_date",
    "The day of the quotes, with its time for expiry_time; needed if expiries are dates.",
    True,
)
EXPIRY_TIME = Argument(
    "expiry_time",
    "Counts the hours to expiry: a time such as 16:00, or auto for SPX, SPXW and expiries with times.",
    True,
)
_MIN_DAYS = Number(
    "min_days",
    "A chain's shorter expiries are left out. Default 7; 0 keeps today's.",
    True,
    domain=Domain(0.0, 3650.0),
)
MARKET_OPTIONS = (_SPOT, _RATE, YIELD, DATE)
LATER_OPTIONS = (DIVIDENDS, EXPIRY_TIME, _MIN_DAYS, CONVENTIONS)
"""These end a function's arguments."""


class QuoteCells(NamedTuple):
    """A table and its market once their cells are read, in a form that can key a cache."""

    table: tuple[tuple[Any, ...], ...]
    spot: float | None
    rate: Any
    div_yield: Any
    valuation_date: Any
    dividends: tuple[tuple[Any, float], ...]
    expiry_time: Any
    conventions: tuple[tuple[str, Any], ...] = ()

    @classmethod
    def of(cls, quotes: Any, cells: Mapping[str, Any]) -> "QuoteCells":
        """`cells` has a cell or a range for any of the other fields."""
        curves = (curve_in(each, cells.get(each.name)) for each in (_RATE, YIELD))
        rate, div_yield = (tuple(each) if isinstance(each, list) else each for each in curves)
        spot, date, time = (single(each, cells.get(each.name)) for each in (_SPOT, DATE, EXPIRY_TIME))
        dividends = tuple(pairs_in(DIVIDENDS.name, cells.get(DIVIDENDS.name)))
        conventions = tuple(settings_in(CONVENTIONS, cells.get(CONVENTIONS.name), BY_DELTA).items())
        table = tuple(map(tuple, table_in(QUOTES, quotes)))
        return cls(table, spot, rate, div_yield, date, dividends, time, conventions)

    def read(self) -> tuple["Quotes", list[str]]:
        """Every usable quote, and what the Calibrate macro would warn of."""
        from svpricer.market.quotes import count_reasons
        from svpricer.market.reading.checking.assemble import NO_VALUE
        from svpricer.market.reading.read import read_with_settings
        from svpricer.market.reading.settings import SettingNeededError, Settings

        rows, settings = (
            list(map(list, self.table)),
            Settings(expiry_time=self.expiry_time, dividends=self.dividends, **dict(self.conventions)),
        )
        try:
            quotes, notes = read_with_settings(
                rows, self.spot, self.rate, self.div_yield, self.valuation_date, settings
            )
        except SettingNeededError as needed:
            if needed.setting in self._fields:
                raise
            if needed.setting in BY_DELTA:
                raise CellError(VALUE, needed.worded(f"{needed.setting}, in conventions,")) from None
            raise CellError(
                VALUE,
                f"{needed.cause}; use the calibration workbook, which has the setting {needed.setting}.",
            ) from None
        # A formula has no place to list what it drops, so a surface must be usable whole.
        if quotes._is_surface and (quotes.left_out["reason"] != NO_VALUE).any():
            raise CellError(VALUE, f"Some quotes cannot be used: {count_reasons(quotes.left_out)}.")
        return quotes, notes.cautions

    def to_fit(self, **rule: Any) -> "Quotes":
        """A chain after `select` with this rule, or a surface whole."""
        from svpricer.market.reading.checking.forwards import STALE_SPOT

        quotes, cautions = self.read()
        if doubts := [note for note in cautions if STALE_SPOT not in note]:
            raise CellError(NUM, f"{doubts[0]} The Calibrate macro fits in spite of this.")
        return quotes if quotes._is_surface else quotes.select(**rule)


def quotes_in(values: Sequence[Any], **rule: Any) -> "Quotes":
    """From values that start with the table and MARKET_OPTIONS, and end with LATER_OPTIONS."""
    names = (each.name for each in (*MARKET_OPTIONS, *LATER_OPTIONS))
    cells = dict(zip(names, (*values[1:5], *values[-len(LATER_OPTIONS) :]), strict=True))
    if (days := single(_MIN_DAYS, cells[_MIN_DAYS.name])) is not None:
        rule["min_expiry"] = days / 365
    return QuoteCells.of(values[0], cells).to_fit(**rule)


def hours_note(quotes: "Quotes") -> list[str]:
    """The reader's note that whole days bias the vols, if a fitted quote is that near its expiry."""
    from svpricer.market.reading.parsing.hours import FEW_DAYS, WHOLE_DAYS

    is_near = 365.0 * quotes._column("expiry").min() < FEW_DAYS + 0.5
    return [note for note in quotes.notes if is_near and note.startswith(WHOLE_DAYS)]
