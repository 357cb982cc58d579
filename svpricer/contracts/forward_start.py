"""Options whose strike is set later."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from svpricer.contracts import terms
from svpricer.contracts.base import Contract, expiry_term, kind_term
from svpricer.contracts.kinds import Kind
from svpricer.contracts.path import Path
from svpricer.contracts.terms import term
from svpricer.errors import InputError
from svpricer.numerics.arrays import POSITIVE, Domain, Floats

MONEYNESS = Domain(0.0, 10.0, hint="give a share of the spot: at the money is 1")


@dataclass(frozen=True)
class ForwardStart(Contract):
    """A call or put whose strike is set at `start`, to `moneyness` times the spot then."""

    name = "forward_start"
    title = "Call or put whose strike is set later"
    least_value = 0.0

    moneyness: float = term("The strike over the spot at the start", MONEYNESS, example=1.0)
    expiry: float = expiry_term()
    kind: Kind = kind_term()
    start: float = term("When the strike is set", terms.time, example=0.5)
    reference: float | None = term("The spot at the start, once that has come", POSITIVE, default=None)

    def after_passing(self, values: dict[str, Any], passed: dict[str, int]) -> dict[str, Any]:
        if passed and self.reference is None:
            raise InputError(
                f"start is {self.start}, which has passed, so reference must give the spot then."
            )
        return values

    def vol_strike(self) -> float | None:
        return None if self.reference is None else self.moneyness * self.reference

    def check_times(self) -> None:
        if not self.start < self.expiry and self.reference is None:
            raise InputError(f"start is {self.start:g}, but must come before the expiry, {self.expiry:g}.")
        if self.start and self.reference is not None:
            raise InputError(
                "reference is given, but the start is still to come; leave it out, or set start to 0."
            )

    def dates(self) -> list[float]:
        return [self.start, self.expiry]

    def pay(self, path: Path) -> Floats:
        first, last = self.reference or path.spots[0], path.spots[1]
        return path.discounts[-1] * np.maximum(self.kind.sign * (last - self.moneyness * first), 0.0)

    def control(self, path: Path) -> Floats:
        first, last = path.surprises
        return last - self.moneyness * first
