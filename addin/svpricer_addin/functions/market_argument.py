"""A market as an argument: a block of names and values, or text such as `market(spot=100, rate=0.03)`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from svpricer.contracts.text import split_text
from svpricer.errors import choice, shown
from svpricer.market.carry import Carry
from svpricer.market.curve import Curve
from svpricer.market.market import Market, carry_of
from svpricer.models.base import Model
from svpricer.numerics.arrays import FINITE
from svpricer_addin.cells import VALUE, as_rows, is_blank, without_blank_end
from svpricer_addin.functions.arguments import INTEREST, OPTIONAL_YIELD, SPOT, Argument, CellError
from svpricer_addin.functions.declaration import Result, WorksheetFunction
from svpricer_addin.functions.models import single
from svpricer_addin.functions.surface_cells import has_own_market, require_near_spot
from svpricer_addin.functions.timed import curve_in, dates_in, pairs_in, time_in

_EXAMPLE = "market(spot=100, rate=0.03)"
_SIGNED_SPOT = replace(SPOT, domain=FINITE)
_CURVE = "Or a curve: two columns of times and zero rates."
DIVIDENDS = Argument("dividends", "Cash dividends: two columns of ex-dates, or years, and amounts.", True)
VALUATION_DATE = Argument(
    "valuation_date", "Today, with or without a time of day; needed if any time is a date.", True
)
HOLIDAYS = Argument("holidays", "Dates that schedules roll off, beside weekends.", True)
_PARTS = (
    SPOT,
    replace(INTEREST, help=f"{INTEREST.help} {_CURVE}"),
    replace(OPTIONAL_YIELD, help=f"{OPTIONAL_YIELD.help} {_CURVE}"),
    DIVIDENDS,
    VALUATION_DATE,
    HOLIDAYS,
)
_NAMES = tuple(each.name for each in _PARTS)
_LISTS = ("rate", "div_yield", "dividends", "holidays")
MARKET = Argument(
    "market", f"A two-column range of names and values ({', '.join(_NAMES)}), or text from SV_MARKET."
)


def _name_in(cell: object) -> str | None:
    """None for a time, which continues the list above it."""
    if not isinstance(cell, str) or any(map(str.isdigit, cell)) or cell.strip().lower() in ("", "on", "o/n"):
        return None
    Argument("A name or a time in the market", "").read(cell)  # passes on an error value
    word = "_".join(cell.lower().split())
    return choice("A name in the market", f"{word}s" if f"{word}s" in _NAMES else word, _NAMES)


def _trimmed(cells: Sequence[Any]) -> list[Any]:
    return [row[0] for row in without_blank_end([[cell] for cell in cells])]


def _entries(value: Any) -> Iterator[tuple[str, list[Any]]]:
    """Each row's cells, under the name that it has or follows."""
    rows = without_blank_end(as_rows(value))
    if len(rows) == 1 == len(rows[0]):
        title, values = split_text(MARKET.name, str(MARKET.read(rows[0][0])), _EXAMPLE)
        if title.lower() != MARKET.name:
            raise CellError(VALUE, f"market is {shown(rows[0][0])}, but must be a range, or {_EXAMPLE}.")
        rows = [
            [label, f"[{'; '.join(map(str, each))}]" if isinstance(each, list) else each]
            for label, each in values.items()
        ]
    if any(len(row) < 2 for row in rows):
        raise CellError(VALUE, "A market's range must be two columns wide: names, then values.")
    name = None
    for row in rows[bool(rows) and str(rows[0][0]).strip().lower() == MARKET.name :]:
        if own := _name_in(row[0]):
            yield (name := own), _trimmed(row[1:])
        elif cells := _trimmed(row[1:] if is_blank(row[0]) else row):
            if name not in _LISTS:
                raise CellError(VALUE, f"{shown(cells[0])} in the market needs a name: {', '.join(_NAMES)}.")
            yield str(name), cells


def market_from(cells: Mapping[str, Any], is_signed: bool = False) -> Market:
    """From a cell or a range for each name. A rate that is not named is 0, but a blank one is an error."""
    date = single(VALUATION_DATE, cells.get("valuation_date"))
    return Market(
        single(_SIGNED_SPOT if is_signed else SPOT, cells.get("spot")),
        curve_in(INTEREST, cells.get("rate", 0.0)),
        curve_in(OPTIONAL_YIELD, cells.get("div_yield")),
        pairs_in("dividends", cells.get("dividends")),
        time_in(date),
        dates_in("holidays", cells.get("holidays")),
    )


class MarketCells:
    """The cells by name. What they must hold depends on the model, so they are checked when they are used.

    A list of dividends, rates or holidays stands in the rows under its name, or beside the name in each row.
    """

    def __init__(self, value: Any) -> None:
        rows: dict[str, list[list[Any]]] = {}
        for name, cells in _entries(value):
            own = rows.setdefault(name, [])
            own += [[cell] for cell in cells] if name == "holidays" else [cells] * bool(cells)
            if name != "holidays" and len(own) > 1 and (name not in _LISTS or min(map(len, own)) < 2):
                if name in _LISTS and max(map(len, own)) > 1:
                    raise CellError(VALUE, f"Each row of {name} needs a time and a number.")
                raise CellError(VALUE, f"{name} is given twice, but may appear once.")
        self.cells = {
            name: own[0][0] if len(own) == 1 == len(own[0]) else own or None for name, own in rows.items()
        }

    @property
    def valuation_date(self) -> Any:
        return time_in(single(VALUATION_DATE, self.cells.get(VALUATION_DATE.name)))

    @cached_property
    def _calendar(self) -> Any:
        dates = {name: self.cells.get(name) for name in ("valuation_date", "holidays")}
        return carry_of(market_from({"spot": 1.0, **dates})).calendar

    def carry(self, model: Model) -> Carry:
        if has_own_market(model):
            return carry_of(model.market)._replace(calendar=self._calendar)
        carry = carry_of(market_from(self.cells, model.is_signed), model.is_signed)
        require_near_spot(model, carry.spot)
        return carry


def _written(value: Any) -> str:
    if isinstance(value, Curve):
        value = tuple(zip(value.times, value.zero_rates, strict=True))
    if isinstance(value, tuple):
        parts = (": ".join(map(_written, each)) if isinstance(each, tuple) else str(each) for each in value)
        return f"[{', '.join(parts)}]"
    return str(value).removesuffix(".0")


def _market_text(values: Sequence[Any]) -> Result:
    market = market_from(dict(zip(_NAMES, values, strict=True)), is_signed=True)
    given = (
        f"{name}={_written(value)}" for name in _NAMES if (value := getattr(market, name)) or name == "spot"
    )
    return Result([[f"market({', '.join(given)})"]])


FUNCTIONS = [
    WorksheetFunction(
        "SV_MARKET",
        "A market as text for SV_VALUE, from cells and from ranges of curves, dividends and holidays.",
        _PARTS,
        _market_text,
    )
]
