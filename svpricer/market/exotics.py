"""The terms of American and barrier options."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from svpricer.market.options import Options, kind_codes
from svpricer.numerics.arrays import NON_NEGATIVE, POSITIVE, Domain, Flags, Floats, flattened

EUROPEAN, AMERICAN, OUT, IN = 0.0, 3.0, 1.0, 2.0
BARRIER_CODES = {
    f"{side}{joint}{effect}": sign * code
    for joint in ("_", "_and_")
    for side, sign in (("up", 1.0), ("down", -1.0))
    for effect, code in (("out", OUT), ("in", IN))
}
BARRIER_TYPES = tuple(BARRIER_CODES)[:4]
MONEYNESS = Domain(0.0, 10.0, hint="give a share of the spot: at the money is 1")
FIXINGS, TREE_STEPS = Domain(1.0, 2520.0), Domain(1.0, 10_000.0)


class Exotic(NamedTuple):
    """`sign` is 1 for a call and -1 for a put."""

    strike: float
    expiry: float
    sign: float
    style: float = EUROPEAN
    """Or AMERICAN, or one of BARRIER_CODES."""
    barrier: float = np.nan
    rebate: float = 0.0

    @property
    def has_barrier(self) -> bool:
        return abs(self.style) in (OUT, IN)

    def payoff(self, spots: Floats) -> Floats:
        return np.maximum(self.sign * (spots - self.strike), 0.0)

    def is_hit(self, spots: Floats) -> Flags:
        """To rounding, since 100 x 1.1 is not quite 110."""
        return np.sign(self.style) * (spots / self.barrier - 1.0) > -1e-13

    def settlement(self, spots: Floats) -> Floats:
        """At expiry, if the barrier has not been hit before."""
        if not self.has_barrier:
            return self.payoff(spots)
        return np.where(self.is_hit(spots) == (abs(self.style) == IN), self.payoff(spots), self.rebate)


def barrier_terms(barrier_type: ArrayLike, barrier: ArrayLike, rebate: ArrayLike) -> dict[str, Floats]:
    """Checked, in the order of the fields of `Exotic`."""
    return {
        "barrier_type": kind_codes(barrier_type, BARRIER_CODES, "barrier_type"),
        "barrier": POSITIVE.array("barrier", barrier),
        "rebate": NON_NEGATIVE.array("rebate", rebate),
    }


def exotics_of(options: Options, shape: tuple[int, ...], *terms: ArrayLike) -> list[Exotic]:
    columns = [options.strike, options.expiry, options.sign, *(flattened(term, shape) for term in terms)]
    return [Exotic(*row) for row in np.transpose(columns).tolist()]
