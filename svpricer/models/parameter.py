"""What a model says about each of its parameters."""

import math
from dataclasses import MISSING, dataclass, field
from typing import Any

from svpricer.models.variance_curve import VarianceCurve
from svpricer.numerics.arrays import Domain


@dataclass(frozen=True)
class Parameter:
    name: str
    meaning: str
    domain: Domain
    search: tuple[float, float]
    """The range in which calibration looks, unless told otherwise."""
    start: float
    typical: tuple[float, float]
    """Where most fits lie. A global search samples here, evenly in the logarithm if it is positive."""
    percent_from: float = math.inf
    """A worksheet takes a value this large for a percentage typed without its sign, and refuses it."""
    default: float | None = None
    unit: float = 1.0
    """A change that matters, in a parameter that may be negative."""
    follows_level: bool = False
    """Its ranges are per unit of the model's `level_factor`, so that they suit a forward of any size."""
    is_switch: bool = False
    """It chooses between models, so calibration holds it and nothing is differentiated in it."""
    takes_curve: bool = False
    vol_power: float = 0.0
    """When every move of ln S grows by a factor, the parameter grows by this power of it."""

    def checked(self, name: str, value: Any) -> Any:
        return (
            value
            if self.takes_curve and isinstance(value, VarianceCurve)
            else self.domain.number(name, value)
        )

    @property
    def least_size(self) -> float:
        """Below this, steps in the parameter are no longer relative to it."""
        return min(self.typical[0], 0.01) if self.typical[0] > 0.0 and self.unit == 1.0 else 0.01 * self.unit


def parameter(
    meaning: str,
    domain: Domain,
    *,
    search: tuple[float, float],
    start: float,
    typical: tuple[float, float] | None = None,
    percent_from: float = math.inf,
    default: float | None = None,
    unit: float = 1.0,
    follows_level: bool = False,
    is_switch: bool = False,
    takes_curve: bool = False,
    vol_power: float = 0.0,
) -> Any:
    """Declare a field of a model; the field supplies the name.

    `domain` is what the model allows, `search` is where a calibration looks, and `start` is where it begins.
    The other arguments are described in `Parameter`.
    """
    described = Parameter(
        "",
        meaning,
        domain,
        search,
        start,
        typical or search,
        percent_from,
        default,
        unit,
        follows_level,
        is_switch,
        takes_curve,
        vol_power,
    )
    return field(default=MISSING if default is None else default, metadata={"parameter": described})
