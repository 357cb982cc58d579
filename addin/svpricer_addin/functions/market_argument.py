"""A market as an argument: a block of names and values, or text such as `market(spot=100, rate=0.03)`."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from svpricer.contracts.text import split_text
from svpricer.errors import choice, shown
from svpricer.market.carry import Carry
from svpricer.market.market import Market, carry_of
from svpricer.models.base import Model
from svpricer.models.local_vol import LocalVol
from svpricer.numerics.arrays import FINITE
from svpricer_addin.cells import VALUE, as_rows, is_blank, without_blank_end
from svpricer_addin.functions.arguments import INTEREST, OPTIONAL_YIELD, SPOT, Argument, CellError

_EXAMPLE = "market(spot=100, rate=0.03)"
_NAMES = ("spot", "rate", "div_yield", "valuation_date")
_SIGNED_SPOT = replace(SPOT, domain=FINITE)
_DATE = Argument("valuation_date", "", True)
MARKET = Argument(
    "market",
    f"A two-column range of names and values ({', '.join(_NAMES)}), or text such as {_EXAMPLE}.",
)


def _pairs(value: Any) -> Iterable[tuple[Any, Any]]:
    rows = without_blank_end(as_rows(value))
    if len(rows) == 1 == len(rows[0]):
        name, values = split_text(MARKET.name, str(MARKET.read(rows[0][0])), _EXAMPLE)
        if name.lower() != MARKET.name:
            raise CellError(VALUE, f"market is {shown(rows[0][0])}, but must be a range, or {_EXAMPLE}.")
        return values.items()
    if any(len(row) != 2 for row in rows):
        raise CellError(VALUE, "A market's range must be two columns wide: names, then values.")
    has_title = bool(rows) and str(rows[0][0]).strip().lower() == MARKET.name
    return [(name, cell) for name, cell in rows[has_title:] if not (is_blank(name) and is_blank(cell))]


class MarketCells:
    """The cells by name. What they must hold depends on the model, so they are checked when they are used."""

    def __init__(self, value: Any) -> None:
        self.cells: dict[str, Any] = {}
        for label, cell in _pairs(value):
            if (name := choice("A name in the market", label, _NAMES)) in self.cells:
                raise CellError(VALUE, f"{name} is given twice, but may appear once.")
            self.cells[name] = cell

    @property
    def valuation_date(self) -> Any:
        return _DATE.read(self.cells.get(_DATE.name))

    def carry(self, model: Model) -> Carry:
        """A rate that is not named is 0, but one that is named and blank is an error."""
        if isinstance(model, LocalVol):
            return carry_of(model.market)
        market = Market(
            (_SIGNED_SPOT if model.is_signed else SPOT).read(self.cells.get("spot")),
            INTEREST.read(self.cells.get("rate", 0.0)),
            OPTIONAL_YIELD.read(self.cells.get("div_yield")),
        )
        return carry_of(market, model.is_signed)
