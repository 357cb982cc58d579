"""The coordinates of a fit with a term structure: the model's own, and then one for each quoted expiry."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from svpricer.calibration.space import Space, Values
from svpricer.models.base import Model
from svpricer.models.clocked import PACE, PACES, Clock, Clocked
from svpricer.models.parameter import Parameter
from svpricer.models.registry import make_model
from svpricer.models.steps import Steps, split_label, time_label
from svpricer.models.variance_curve import VarianceCurve
from svpricer.numerics.arrays import Floats

_PACE = Parameter(PACE, "Business time in a unit of time", PACES, (2e-3, 5e2), 1.0, (1e-5, 3.0))


def _by_step(declared: Parameter, ends: Sequence[float]) -> tuple[Parameter, ...]:
    return tuple(replace(declared, name=f"{declared.name}@{time_label(end)}") for end in ends)


@dataclass(frozen=True)
class PeriodSpace(Space):
    """Some parameters have a coordinate for each period, under names such as sigma@30d."""

    @classmethod
    def of(cls, plain: Space, varying: Sequence[str], ends: Sequence[float]) -> "PeriodSpace":
        free = [_by_step(each, ends) if each.name in varying else (each,) for each in plain.free]
        return cls(plain.model, sum(free, ()), plain.fixed, plain.longest_expiry, notes=plain.notes)

    def _model_of(self, free: Values) -> Model:
        return make_model(self.model, **free, **self.fixed)


@dataclass(frozen=True, kw_only=True)
class TermSpace(Space):
    """Each knot's coordinate is the logarithm of a rate since the knot before, so what accrues must rise.

    That rate is the forward variance of a model that takes a curve, and otherwise the pace of a clock. The
    clock's scale trades against the parameters, so it is pinned: over the knots, the geometric mean of
    tau(T) / T is 1. Past the last knot, the rate is its mean over the later half of the time up to there.
    """

    inner: Space
    knots: Floats
    curve: str
    """The parameter that takes the curve, or "" for a clock."""

    @classmethod
    def of(cls, inner: Space, knots: Floats) -> "TermSpace":
        rate = next((each for each in inner.free if each.takes_curve), _PACE)
        if rate.takes_curve:
            others = tuple(each for each in inner.free if each is not rate)
            inner = replace(inner, free=others, fixed=inner.fixed | {rate.name: rate.start})
            rate = replace(rate, typical=(1e-7, rate.typical[1]))
        inner = replace(inner, longest_expiry=0.0)  # it is the clock that decides what the horizon allows
        return cls(
            inner.model,
            inner.free + _by_step(rate, knots.tolist()),
            inner.fixed,
            float(knots[-1]),
            inner.level,
            notes=inner.notes,
            inner=inner,
            knots=knots,
            curve=rate.name if rate.takes_curve else "",
        )

    @property
    def split(self) -> int:
        """The place of the first knot's coordinate."""
        return len(self.inner.free)

    @cached_property
    def _spans(self) -> Floats:
        return np.diff(self.knots, prepend=0.0)

    def _rates(self, point: Floats) -> Floats:
        return np.array(self._values(point.tolist())[self.split :])

    def _structure(self, rates: Floats) -> Steps:
        knots, accrued, half = self.knots, np.cumsum(rates * self._spans), 0.5 * self.knots[-1]
        beyond = (accrued[-1] - np.interp(half, np.r_[0.0, knots], np.r_[0.0, accrued])) / half
        times, rates = np.r_[knots, 4.0 * half], np.r_[rates, beyond]
        if self.curve:
            return VarianceCurve(times, rates, dated=True)
        return Clock(times, rates / np.exp(np.log(accrued / knots).mean()))

    def _joined(self, plain: Model, structure: Steps) -> Model:
        if isinstance(structure, Clock):
            (model := Clocked(plain, structure)).check_expiries(self.knots)
            return model
        return plain.with_params(**{self.curve: structure})

    def _model_of(self, free: Values) -> Model:
        rates = np.array([free[name] for name in self.names[self.split :]])
        plain = self.inner._model_of({name: free[name] for name in self.inner.names})
        return self._joined(plain, self._structure(rates))

    def neighbours(self, point: Floats, step: float) -> tuple[list[Model], Floats]:
        """Along the model's own coordinates alone."""
        found, steps = self.inner.neighbours(point[: self.split], step)
        structure = self._structure(self._rates(point))
        return [self._joined(each, structure) for each in found], steps

    def accrual_slopes(self, point: Floats, expiries: Floats) -> Floats:
        """[expiry, knot]: the derivative of the logarithm of what has accrued, in each knot's coordinate."""
        times = np.r_[self.knots, expiries][:, None]
        parts = (times - self.knots + self._spans).clip(0.0, self._spans) * self._rates(point)
        at_knots, slopes = np.split(parts / parts.sum(axis=1, keepdims=True), [self.knots.size])
        return slopes if self.curve else slopes - at_knots.mean(axis=0)

    def unfolded(self, point: Floats) -> Floats:
        return point

    def values_from(self, params: Values, clock: Steps | None = None) -> dict[str, float]:
        """For the coordinates that these parameters and this clock say something of. Steps are averaged."""
        given: dict[str, Any] = {**params, **({PACE: clock} if clock and not self.curve else {})}
        found, starts = {}, dict[str, float]()
        for label in self.names:
            name, end = split_label(label)
            if isinstance(value := given.get(name), Steps):
                start, starts[name] = starts.get(name, 0.0), (end := end or self.longest_expiry)
                found[label] = float(value.integral(end) - value.integral(start)) / (end - start)
            elif value is not None:
                found[label] = value
        return found

    @cached_property
    def roughness(self) -> Floats:
        """[row, coordinate]: each pace's distance from 1, and each other step's from the one before it."""
        names, rows = [split_label(label)[0] for label in self.names], list[Floats]()
        for at, (name, unit) in enumerate(zip(names, np.eye(len(names)), strict=True)):
            if at >= self.split and not self.curve:
                # Without short expiries the first pace trades freely against today's variance.
                rows.append(unit * np.clip(15.0 * self.knots[0], 1.0, 15.0))
            elif at and name == names[at - 1]:
                rows.append(unit - np.roll(unit, -1))
        return np.reshape(rows, (-1, len(names)))
