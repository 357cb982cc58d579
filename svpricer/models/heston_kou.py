"""Heston's variance with Kou's jumps."""

from dataclasses import dataclass

from svpricer.models.base import nests
from svpricer.models.heston import Heston, with_constant_variance
from svpricer.models.kou import WithExponentialJumps


@dataclass(frozen=True)
class HestonKou(WithExponentialJumps, Heston):
    """Heston with jumps whose log size is exponential, up with probability p_up and otherwise down."""

    name = "hestonkou"
    title = "Heston with double-exponential jumps"
    formulas = ("decomposition", "decomposition_vol")
    contains = (Heston, {"lam": 0.0})
    also_contains = nests(kou=with_constant_variance)
