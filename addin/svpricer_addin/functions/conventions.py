"""The settings of a table by delta, as cells and as a formula's argument."""

from svpricer.numerics.arrays import POSITIVE
from svpricer_addin.functions.arguments import Argument, Number, Word, YesOrNo

BY_DELTA: dict[str, Argument] = {
    "delta_type": Word(
        "Delta type", "For vols by delta: spot, forward, or spot_to_1y and forward beyond.", True
    ),
    "premium_adjusted": YesOrNo(
        "Premium-adjusted", "Whether deltas are net of the premium, as in USDJPY.", True
    ),
    "atm_type": Word("ATM type", "For vols by delta: delta_neutral, forward or spot.", True),
    "butterfly": Word("Butterfly", "smile, or broker for the market strangle, which has one vol.", True),
    "delta_side": Word("Delta side", "Whether deltas that name no side are those of calls or of puts.", True),
    "point_size": Number(
        "Point size", "The worth of one forward point, such as 0.0001.", True, domain=POSITIVE
    ),
}
CONVENTIONS = Word(
    "conventions",
    "For vols by delta, as in delta_type=forward; premium_adjusted=yes; butterfly=broker.",
    True,
)
