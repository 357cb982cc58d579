"""Options that a barrier knocks in or out."""

from dataclasses import dataclass

from svpricer.contracts import terms
from svpricer.contracts.base import Option, kind_term
from svpricer.contracts.kinds import BarrierType, Choice, Kind
from svpricer.contracts.knocked import WATCHED, Knocked, rebate_term, was_hit_term
from svpricer.contracts.offers import Claim, Knock
from svpricer.contracts.terms import Dates, term
from svpricer.errors import InputError
from svpricer.numerics.arrays import POSITIVE


@dataclass(frozen=True)
class Barrier(Option, Knocked):
    """A call or put with one barrier, which a spot at or past it has hit.

    Today's spot is looked at, unless `fixings` is a list or a period that leaves today out.
    A knock-out pays its rebate when it is hit, and a knock-in that is never hit pays it at expiry.
    """

    name = "barrier"
    title = "Call or put that a barrier knocks in or out"

    kind: Kind = kind_term()
    barrier: float = term("The level of the spot that knocks it in or out", POSITIVE, example=85.0)
    barrier_type: BarrierType = term(", ".join(BarrierType), BarrierType, example="down_out")
    rebate: float = rebate_term()
    fixings: Dates | None = term(WATCHED, terms.dates, default=None)
    was_hit: bool = was_hit_term()

    def barriers(self) -> Knock:
        knock = Knock(knocks_in=self.barrier_type.knocks_in, rebate=self.rebate)
        return (
            knock._replace(high=self.barrier) if self.barrier_type.is_up else knock._replace(low=self.barrier)
        )

    def unbarred(self) -> Claim:
        return Claim(self.strike, self.expiry, self.kind)


class KnockType(Choice):
    OUT = "out"
    IN = "in"

    @classmethod
    def aliases(cls) -> dict[str, str]:
        return {
            "knock_out": "out",
            "knockout": "out",
            "ko": "out",
            "knock_in": "in",
            "knockin": "in",
            "ki": "in",
        }


@dataclass(frozen=True)
class DoubleBarrier(Option, Knocked):
    """As `Barrier`, with one barrier below the spot and one above it. The first to be hit decides."""

    name = "double_barrier"
    title = "Call or put that either of two barriers knocks in or out"

    kind: Kind = kind_term()
    lower_barrier: float = term("The level below the spot", POSITIVE, example=80.0)
    upper_barrier: float = term("The level above the spot", POSITIVE, example=130.0)
    knock: KnockType = term("out or in", KnockType, example="out")
    rebate: float = rebate_term()
    fixings: Dates | None = term(WATCHED, terms.dates, default=None)
    was_hit: bool = was_hit_term()

    def check(self) -> None:
        if self.lower_barrier >= self.upper_barrier:
            raise InputError(
                f"lower_barrier is {self.lower_barrier:g}, but must be below upper_barrier, "
                f"{self.upper_barrier:g}."
            )

    def barriers(self) -> Knock:
        return Knock(self.lower_barrier, self.upper_barrier, self.knock is KnockType.IN, self.rebate)

    def unbarred(self) -> Claim:
        return Claim(self.strike, self.expiry, self.kind)
