"""The underlying itself, and futures on it."""

from dataclasses import dataclass

from svpricer.contracts.base import Contract, expiry_term
from svpricer.contracts.terms import term
from svpricer.numerics.arrays import FINITE


@dataclass(frozen=True)
class Underlying(Contract):
    """One unit of the underlying, which is worth the spot."""

    name = "underlying"
    title = "One unit of the underlying"
    expiry = 0.0

    def units(self) -> float:
        return 1.0


@dataclass(frozen=True)
class Future(Contract):
    """A future on one unit of the underlying. It is worth the forward less `traded_at`.

    Gains are settled daily, so nothing is discounted, and its holder receives no dividends.
    """

    name = "future"
    title = "Future on one unit of the underlying"

    expiry: float = expiry_term(0.25)
    traded_at: float | None = term(
        "The price from which gains count; left out, the value is the futures price", FINITE, default=None
    )

    def units(self) -> float:
        return 1.0

    def delivery(self) -> tuple[float, float]:
        return self.expiry, self.traded_at or 0.0
