"""Futures and options on the VIX, which is a decimal: 0.2 is a VIX of 20."""

from dataclasses import dataclass

from svpricer.contracts.base import Contract, expiry_term, kind_term
from svpricer.contracts.kinds import Kind
from svpricer.contracts.terms import term
from svpricer.market.curve import VOL_STRIKE


@dataclass(frozen=True)
class VixFuture(Contract):
    """Its price is the expected VIX at its expiry, which is not discounted."""

    name = "vix_future"
    title = "Future on the VIX"
    least_value = 0.0

    expiry: float = expiry_term(0.25)

    def vix_option(self) -> None:
        return None

    def notional(self, spot: float) -> float:
        return 1.0


@dataclass(frozen=True)
class VixOption(Contract):
    """A European call or put on the VIX."""

    name = "vix_option"
    title = "Call or put on the VIX"
    least_value = 0.0

    strike: float = term("On the VIX, as a decimal: 20 is 0.2", VOL_STRIKE, example=0.2)
    expiry: float = expiry_term(0.25)
    kind: Kind = kind_term(Kind.CALL)

    def vix_option(self) -> tuple[float, Kind]:
        return self.strike, self.kind

    def notional(self, spot: float) -> float:
        return 1.0
