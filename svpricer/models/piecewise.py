"""Heston and Bates with parameters that change from one period to the next (Mikhailov and Nogel, 2003)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from svpricer.errors import InputError
from svpricer.models.base import Model, TransformModel
from svpricer.models.clocked import plain_of
from svpricer.models.dynamics import Dynamics
from svpricer.models.parameter import Parameter
from svpricer.models.steps import Steps
from svpricer.models.terms.heston_factor import HestonFactor
from svpricer.models.terms.periods import JumpsInPeriod, PiecewiseHestonFactor
from svpricer.models.terms.term import Term
from svpricer.numerics.arrays import Floats

MOST_PERIODS = 60


@dataclass(frozen=True, repr=False)
class Piecewise(TransformModel):
    """Within each period the dynamics are those of the class `kind`, and the variance carries over.

    `make_model` builds it when a parameter is given as `Steps`.
    """

    kind: type[TransformModel]
    values: tuple[float | Steps, ...]
    """In the order of that class's parameters."""

    def __post_init__(self) -> None:
        kind, allowed = self.kind, vars(self.kind).get("by_period", ())
        vars(self).update(name=kind.name, title=f"{kind.title}, by period")
        for name, value in self.params.items():
            if isinstance(value, Steps) and name not in allowed:
                others = f"only {', '.join(allowed)} can" if allowed else "those of heston and bates can"
                raise InputError(f"{name} of {kind.name} cannot change with time; {others}.")
        if (count := len(self._ends)) >= MOST_PERIODS:
            raise InputError(f"The parameters change {count} times, but the limit is {MOST_PERIODS - 1}.")
        vars(self)["_pieces"] = self._checked_pieces()

    def _checked_pieces(self) -> tuple[TransformModel, ...]:
        ends = np.r_[self._ends, np.inf]
        columns = [x.at(ends).tolist() if isinstance(x, Steps) else [x] * ends.size for x in self.values]
        return tuple(self.kind(*row) for row in zip(*columns, strict=True))

    def __getattr__(self, name: str) -> Any:
        if "values" in vars(self) and name in (params := self.params):
            return params[name]
        raise AttributeError(f"The model has no attribute {name!r}.")

    def __repr__(self) -> str:
        return f"Piecewise({self})"

    def parameters(self) -> tuple[Parameter, ...]:  # type: ignore[override]
        return self.kind.parameters()

    @property
    def family(self) -> type[Model]:
        return self.kind

    @property
    def params(self) -> dict[str, Any]:
        return {each.name: value for each, value in zip(self.parameters(), self.values, strict=True)}

    def with_params(self, **changes: Any) -> "Piecewise":
        return Piecewise(self.kind, tuple((self.params | changes).values()))

    @cached_property
    def _ends(self) -> tuple[float, ...]:
        return tuple(sorted({time for x in self.values if isinstance(x, Steps) for time in x.times[:-1]}))

    def breaks(self) -> Floats:
        return np.array(self._ends)

    @property
    def pieces(self) -> tuple[TransformModel, ...]:
        """The model of each period. They all have today's variance."""
        return vars(self)["_pieces"]

    def piece_at(self, time: float) -> TransformModel:
        return self.pieces[int(np.searchsorted(self._ends, time))]

    def terms(self) -> tuple[Term, ...]:
        starts, found = (0.0, *self._ends), list[Term]()
        for by_period in zip(*(piece.terms() for piece in self.pieces), strict=True):
            if isinstance(by_period[0], HestonFactor):
                found.append(PiecewiseHestonFactor.of(starts, by_period))
            else:
                periods = zip(by_period, starts, (*self._ends, np.inf), strict=True)
                found += [JumpsInPeriod(*term.values, start, end) for term, start, end in periods]
        return tuple(found)

    def diffusion(self, forward: float, expiry: float) -> Dynamics:
        """That of the first period. The grid asks for each of the others in turn."""
        return self.pieces[0].diffusion(forward, expiry)

    def feller_ratios(self) -> tuple[float, ...]:
        return tuple(ratio for piece in self.pieces for ratio in piece.feller_ratios())


def is_piecewise(model: Model) -> bool:
    return isinstance(plain_of(model), Piecewise)
