"""Options that may be exercised early."""

from dataclasses import dataclass

from svpricer.contracts.base import Option, kind_term
from svpricer.contracts.kinds import Kind
from svpricer.contracts.offers import Claim


@dataclass(frozen=True)
class American(Option):
    """A call or put that may be exercised at any time up to its expiry."""

    name = "american"
    title = "American call or put"

    kind: Kind = kind_term(Kind.CALL)

    def claim(self) -> Claim:
        return Claim(self.strike, self.expiry, self.kind, is_american=True)
