"""Contracts that look at the spot only on their expiry."""

from dataclasses import dataclass

import numpy as np

from svpricer.contracts.base import Option, kind_term
from svpricer.contracts.kinds import Kind, SpreadKind
from svpricer.contracts.offers import Claim, Vanilla
from svpricer.contracts.path import Path
from svpricer.contracts.terms import term
from svpricer.errors import InputError
from svpricer.numerics.arrays import POSITIVE, Floats

NEEDS_UPPER_STRIKE = "A spread needs an upper_strike above its strike."
# The kind of the legs, then each leg's quantity and its place between the two strikes.
_SPREAD_LEGS = {
    SpreadKind.BULL: (Kind.CALL, ((1.0, 0.0), (-1.0, 1.0))),
    SpreadKind.BEAR: (Kind.PUT, ((-1.0, 0.0), (1.0, 1.0))),
    SpreadKind.BUTTERFLY: (Kind.CALL, ((1.0, 0.0), (-2.0, 0.5), (1.0, 1.0))),
}


@dataclass(frozen=True)
class European(Option):
    """A call or put that is exercised at its expiry."""

    name = "european"
    title = "European call or put"

    kind: Kind = kind_term(Kind.CALL)

    def vanilla(self) -> Vanilla:
        return Vanilla(self.strike, self.expiry, self.kind)

    def claim(self) -> Claim:
        return Claim(self.strike, self.expiry, self.kind)

    def dates(self) -> list[float]:
        return [self.expiry]

    def pay(self, path: Path) -> Floats:
        return path.discounts[-1] * self.gain(self.kind, path.spots[-1])


@dataclass(frozen=True)
class Digital(Option):
    """It pays 1 if the spot ends above the strike (a call) or below it (a put), and a half exactly at it."""

    name = "digital"
    title = "Digital call or put that pays 1"

    kind: Kind = kind_term(Kind.CALL)

    def vanilla(self) -> Vanilla:
        return Vanilla(self.strike, self.expiry, self.kind, is_digital=True)

    def dates(self) -> list[float]:
        return [self.expiry]

    def pay(self, path: Path) -> Floats:
        lead = path.above(-1, self.strike) - path.below(-1, self.strike)
        return path.discounts[-1] * 0.5 * (1.0 + self.kind.sign * lead)

    def notional(self, spot: float) -> float:
        return 1.0

    def largest_step(self) -> float:
        return 1.0


@dataclass(frozen=True)
class Spread(Option):
    """A bull spread of calls, a bear spread of puts, or a butterfly centred between the two strikes."""

    name = "spread"
    title = "Bull spread, bear spread or butterfly"

    kind: SpreadKind = term(", ".join(SpreadKind), SpreadKind, example="bull_spread")
    upper_strike: float = term("The highest strike", POSITIVE, example=120.0)

    def check(self) -> None:
        if not self.upper_strike > self.strike:
            raise InputError(NEEDS_UPPER_STRIKE)

    def legs(self) -> list[tuple[float, European]]:
        (kind, legs), width = _SPREAD_LEGS[self.kind], self.upper_strike - self.strike
        return [(quantity, European(self.strike + at * width, self.expiry, kind)) for quantity, at in legs]

    def dates(self) -> list[float]:
        return [self.expiry]

    def pay(self, path: Path) -> Floats:
        return np.sum([quantity * leg.pay(path) for quantity, leg in self.legs()], axis=0)
