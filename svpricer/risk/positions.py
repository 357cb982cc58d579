"""A table of positions as arrays. A line that cannot be read keeps its place, with the reason."""

import datetime
import re
from typing import NamedTuple

import numpy as np

from svpricer.engines.european.payoffs import BULL, NEEDS_UPPER_STRIKE, PAYOFF_CODES
from svpricer.errors import InputError, choice, shown
from svpricer.market.curve import EXPIRY
from svpricer.market.exotics import AMERICAN, BARRIER_CODES, BARRIER_TYPES, EUROPEAN
from svpricer.market.reading import dates
from svpricer.market.reading.expiries import unit_in_heading
from svpricer.market.reading.headers import side_of, words_of
from svpricer.market.reading.numbers import is_blank, is_percent, marks_shown, number_of
from svpricer.market.reading.settings import SettingNeededError, Settings
from svpricer.market.reading.source import Sheet
from svpricer.numerics.arrays import FINITE, NON_NEGATIVE, POSITIVE, Domain, Flags, Floats
from svpricer.pricing.variance import REALISED, SWAP_STRIKE
from svpricer.risk.position_columns import SIDES, PositionTable, Row, find_positions

UNDERLYING, VARIANCE_SWAP = 6.0, 7.0
KINDS = {name: code for name, code in PAYOFF_CODES.items() if len(name) > 1} | {
    "underlying": UNDERLYING,
    "variance_swap": VARIANCE_SWAP,
}
_KIND_ALIASES = dict.fromkeys(("stock", "stk", "share", "shares", "spot"), "underlying") | {
    **dict.fromkeys(("varswap", "var_swap"), "variance_swap"),
    "bull": "bull_spread",
    "bear": "bear_spread",
    "butterfly_spread": "butterfly",
}
STYLES = {"european": EUROPEAN, "american": AMERICAN} | {name: BARRIER_CODES[name] for name in BARRIER_TYPES}
_ANSWERS = dict.fromkeys(("true", "yes", "y", "1"), 1) | dict.fromkeys(("false", "no", "n", "0"), 0)
_STYLE_CODES = BARRIER_CODES | dict.fromkeys(("a", "am"), AMERICAN)
_STYLE_WORD = re.compile("|".join(["american", *BARRIER_CODES]))
_SAYS_NO_MORE = ("", "option", "options", "opt", "index_option", "equity_option", "vanilla", "european")


class Positions(NamedTuple):
    """A line with a problem has NaN in every array."""

    rows: list[int]
    problems: list[str]
    quantity: Floats
    code: Floats
    strike: Floats
    upper_strike: Floats
    expiry: Floats
    expiry_date: Floats
    """As an ordinal, where the expiry was given as a date."""
    realised_variance: Floats
    elapsed: Floats
    """Of a variance swap, whose quantity is its vega notional."""
    style: Floats
    """As `Exotic` has it, for a call or a put."""
    barrier: Floats
    rebate: Floats

    @property
    def is_gridded(self) -> Flags:
        """American and barrier lines."""
        return np.abs(self.style) > 0.0

    def refused(self, lines: Flags, reason: str) -> "Positions":
        problems = [
            reason if is_refused else own for own, is_refused in zip(self.problems, lines, strict=True)
        ]
        return Positions(self.rows, problems, *(np.where(lines, np.nan, column) for column in self[2:]))

    def subset(self, kept: Flags) -> "Positions":
        return Positions([], [], *(column[kept] for column in self[2:]))


class _Reader:
    def __init__(self, table: PositionTable, today: datetime.date | None, settings: Settings) -> None:
        self._table, self._today = table, today
        self._unit = unit_in_heading(str(table.cell(table.header, "expiry"))) or "years"
        self._marks = (
            {settings.decimal}
            if settings.decimal
            else marks_shown(
                self._texts(
                    "quantity",
                    "strike",
                    "upper_strike",
                    "expiry",
                    "realised_variance",
                    "elapsed",
                    "barrier",
                    "rebate",
                )
            )
        )
        if not self._marks and table.sheet.separator == ";":  # where a point may well group thousands
            self._marks = {"point", "comma"}
        self._day_first = settings.day_first
        if self._day_first is None:
            self._day_first = dates.order_shown(map(dates.date_readings, self._texts("expiry")))

    def _texts(self, *roles: str) -> set[str]:
        cells = (self._table.cell(row, role) for row in self._table.body.values() for role in roles)
        return {cell for cell in cells if isinstance(cell, str)}

    def _number(self, row: Row, role: str, domain: Domain, may_be_percent: bool = False) -> float:
        cell = self._table.cell(row, role)
        number = cell if type(cell) is float else number_of(cell, self._marks, f"{role} ")
        if number is None or is_blank(cell) or (is_percent(cell) and not may_be_percent):
            raise InputError(f"{role} is {'blank' if is_blank(cell) else shown(cell)}, but must be a number.")
        return domain.number(role, number)

    def _expiry(self, row: Row) -> tuple[float, float]:
        cell = self._table.cell(row, "expiry")
        if found := dates.date_readings(cell):
            if self._today is None:
                raise SettingNeededError(
                    "expiry is a date, but the day of valuation is not given", "valuation_date"
                )
            date = dates.settled_date(found, self._day_first, f"expiry {shown(cell)}")
            if date < self._today:
                raise InputError(f"It expired on {date}; remove it.")
            return EXPIRY.number("expiry", (date - self._today).days / 365), date.toordinal()
        years = dates.tenor_years(cell)
        if years is None:
            years = dates.in_years(self._number(row, "expiry", FINITE), self._unit)
        return EXPIRY.number("expiry", years), np.nan

    def _past(self, row: Row) -> tuple[float, float]:
        if all(is_blank(self._table.cell(row, role)) for role in ("realised_variance", "elapsed")):
            return 0.0, 0.0
        return self._number(row, "realised_variance", REALISED), self._number(row, "elapsed", EXPIRY)

    def _quantity(self, row: Row, is_option: bool) -> float:
        quantity, columns = self._number(row, "quantity", FINITE), self._table.columns
        if "multiplier" in columns and (is_option or not is_blank(self._table.cell(row, "multiplier"))):
            quantity *= self._number(row, "multiplier", POSITIVE)
        if "side" in columns:
            side = SIDES[choice("side", self._table.cell(row, "side"), SIDES)]
            if quantity < 0.0 < side:
                raise InputError("The side is long, but the quantity is negative.")
            quantity = side * abs(quantity)
        return quantity

    def _code(self, row: Row) -> float:
        """From every column that names a kind, such as Type beside Put/Call."""
        words = ["_".join(words_of(cell or "")) for cell in self._table.cells(row, "type")]
        words = [_STYLE_WORD.sub("", word).strip("_") for word in words]
        telling = [word for word in words if word not in _SAYS_NO_MORE] or words[:1]
        kinds = {
            w if w in KINDS else choice("kind", side_of(w) or _KIND_ALIASES.get(w, w), KINDS) for w in telling
        }
        if len(kinds) > 1:
            raise InputError(f"Its columns give it two kinds, {' and '.join(sorted(kinds))}.")
        return KINDS[kinds.pop()]

    def _style(self, row: Row, code: float) -> tuple[float, float, float]:
        """The style, the barrier and the rebate."""
        cells = self._table.cells
        words = ["_".join(words_of(cell)) or str(cell) for cell in cells(row, "style") if not is_blank(cell)]
        words += [
            word
            for cell in cells(row, "type")
            for word in _STYLE_WORD.findall("_".join(words_of(cell or "")))
        ]
        if not is_blank(answer := self._table.cell(row, "american")):
            words += ["american"] * _ANSWERS[choice("american", str(answer).removesuffix(".0"), _ANSWERS)]
        styles = {
            _STYLE_CODES.get(word) or STYLES[choice("style", word, STYLES)]
            for word in words
            if not word.startswith("e")
        }
        if len(styles) > 1 or (styles and abs(code) != 1.0):
            raise InputError("Only a call or a put may be American or have a barrier, and not both.")
        has_barrier, has_rebate = (
            not is_blank(self._table.cell(row, role)) for role in ("barrier", "rebate")
        )
        if (style := next(iter(styles), EUROPEAN)) in (EUROPEAN, AMERICAN):
            if has_barrier or (has_rebate and self._number(row, "rebate", FINITE)):
                raise InputError(
                    f"It has a barrier or a rebate, so its style must be one of: {', '.join(BARRIER_TYPES)}."
                )
            return style, np.nan, 0.0
        return (
            style,
            self._number(row, "barrier", POSITIVE),
            self._number(row, "rebate", NON_NEGATIVE) if has_rebate else 0.0,
        )

    def line(self, row: Row) -> tuple[float, ...]:
        """In the order of the arrays of `Positions`."""
        if self._table.sheet.separator and not all(map(is_blank, row[len(self._table.header) :])):
            raise InputError("It has more cells than the heading row; look for a stray separator.")
        code = self._code(row)
        return *self._terms(row, code), *self._style(row, code)

    def _terms(self, row: Row, code: float) -> tuple[float, ...]:
        quantity = self._quantity(row, code < UNDERLYING)
        if code == UNDERLYING:
            return quantity, code, *[np.nan] * 6
        if code == VARIANCE_SWAP:
            return (
                quantity,
                code,
                self._number(row, "strike", SWAP_STRIKE, True),
                np.nan,
                *self._expiry(row),
                *self._past(row),
            )
        strike, has_upper = (
            self._number(row, "strike", POSITIVE),
            not is_blank(self._table.cell(row, "upper_strike")),
        )
        upper = self._number(row, "upper_strike", POSITIVE) if has_upper else np.nan
        if code >= BULL and not upper > strike:
            raise InputError(NEEDS_UPPER_STRIKE)
        if code < BULL and has_upper:
            raise InputError("It has an upper strike, but is not a spread.")
        return quantity, code, strike, upper, *self._expiry(row), np.nan, np.nan


def read_positions(sheets: list[Sheet], valuation_date: object, settings: Settings) -> Positions:
    table = find_positions(sheets)
    today = (
        None
        if valuation_date is None
        else dates.date_argument("valuation_date", valuation_date, settings.day_first)
    )
    reader, problems = _Reader(table, today, settings), []
    arrays = np.full((len(Positions._fields) - 2, len(table.body)), np.nan)
    for index, row in enumerate(table.body.values()):
        try:
            arrays[:, index] = reader.line(row)
            problems.append("")
        except InputError as problem:
            problems.append(str(problem))
    return Positions(list(table.body), problems, *arrays)
