"""Heston's variance with log-uniform jumps."""

from dataclasses import dataclass

from svpricer.errors import NoValueError
from svpricer.models.common import jump_rate
from svpricer.models.heston import Heston
from svpricer.models.parameter import parameter
from svpricer.models.terms.term import Term
from svpricer.models.terms.uniform_jumps import UniformJumps
from svpricer.numerics.arrays import FINITE


@dataclass(frozen=True)
class YanHanson(Heston):
    """Heston, and at the rate lam the log price jumps uniformly between jump_lo and jump_hi."""

    name = "yanhanson"
    title = "Yan-Hanson: Heston with log-uniform jumps"
    formulas = ("decomposition", "decomposition_vol")
    contains = (Heston, {"lam": 0.0})

    lam: float = jump_rate()
    jump_lo: float = parameter(
        "Lowest log jump",
        FINITE,
        search=(-4.0, 1.0),
        start=-0.3,
        typical=(-1.2, -0.02),
        percent_from=5.0,
        vol_power=1,
    )
    jump_hi: float = parameter(
        "Highest log jump",
        FINITE,
        search=(-4.0, 1.0),
        start=0.1,
        typical=(-0.02, 0.3),
        percent_from=5.0,
        vol_power=1,
    )

    def check(self) -> None:
        if self.jump_lo > self.jump_hi:
            raise NoValueError(f"jump_lo is {self.jump_lo:g}, but must be at most jump_hi, {self.jump_hi:g}.")

    @classmethod
    def folded(cls, values: dict[str, float]) -> dict[str, float]:
        low, high = sorted((values["jump_lo"], values["jump_hi"]))
        return values | {"jump_lo": low, "jump_hi": high}

    def terms(self) -> tuple[Term, ...]:
        return (*super().terms(), UniformJumps(self.lam, self.jump_lo, self.jump_hi, 0.0))
