"""The coordinates in which a search moves: free parameters only, and logarithms of positive ones."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from inspect import getattr_static
from typing import Any

import numpy as np
from scipy.stats import qmc

from svpricer.errors import InputError, shown
from svpricer.market.quotes import Quotes
from svpricer.models.base import Model
from svpricer.models.parameter import Parameter
from svpricer.models.registry import check_parameter_names
from svpricer.models.steps import mean_value
from svpricer.numerics.arrays import Flags, Floats

Values = Mapping[str, float]
Bounds = Mapping[str, tuple[float | None, float | None]]


@dataclass(frozen=True)
class Space:
    model: type[Model]
    free: tuple[Parameter, ...]
    """Each with the search range and start of this calibration."""
    fixed: dict[str, float]
    longest_expiry: float = 0.0
    level: float = 1.0
    """A typical forward."""
    tied: Mapping[str, str] = field(default_factory=dict)
    """Parameters that equal another."""
    notes: tuple[str, ...] = ()

    @cached_property
    def names(self) -> list[str]:
        return [parameter.name for parameter in self.free]

    @cached_property
    def _shifts(self) -> Floats:
        """Added before the logarithm, so that a range may reach 0; NaN for a linear coordinate."""
        return np.array(
            [
                p.typical[0] / 10
                if p.typical[0] > 0.0 <= max(p.domain.low, min(p.search[0], 0.0)) and p.unit == 1.0
                else np.nan
                for p in self.free
            ]
        )

    @cached_property
    def _is_log(self) -> Flags:
        return ~np.isnan(self._shifts)

    @cached_property
    def _units(self) -> Floats:
        return np.array([parameter.unit for parameter in self.free])

    @cached_property
    def _ranges(self) -> Floats:
        return np.array([parameter.search for parameter in self.free]).reshape(-1, 2).T

    @cached_property
    def low(self) -> Floats:
        return self._coordinates(self._ranges[0])

    @cached_property
    def high(self) -> Floats:
        return self._coordinates(self._ranges[1])

    @property
    def start(self) -> Floats:
        return self._clipped({})

    @property
    def typical(self) -> tuple[Floats, Floats]:
        """The box in which most fits lie; the whole range of a parameter whose bounds mostly exclude that."""
        low, high = (self._clipped({p.name: p.typical[end] for p in self.free}) for end in (0, 1))
        is_narrow = high - low < 0.1 * np.minimum(self.high - self.low, 3.0)
        return np.where(is_narrow, self.low, low), np.where(is_narrow, self.high, high)

    def _coordinates(self, values: Floats) -> Floats:
        return np.log(values + self._shifts, out=values / self._units, where=self._is_log)

    @cached_property
    def _following_level(self) -> list[str]:
        return [parameter.name for parameter in self.free if parameter.follows_level]

    def _rescaled(self, values: Values, power: int) -> dict[str, float]:
        """Between a model's own values and those per unit of level, in which ranges are given."""
        names = [name for name in self._following_level if name in values]
        if not names:
            return dict(values)
        factor = self.model.level_factor(
            {p.name: p.start for p in self.free} | self.fixed | dict(values), self.level
        )
        return dict(values) | {name: values[name] * factor**power for name in names}

    def point(self, values: Values) -> Floats:
        """The nearest point within bounds; the start stands in for a missing value."""
        return self._clipped(self._rescaled(values, -1))

    def _clipped(self, values: Values) -> Floats:
        return self._coordinates(np.clip([values.get(p.name, p.start) for p in self.free], *self._ranges))

    @cached_property
    def axes(self) -> list[tuple[float, ...]]:
        """For each coordinate: its ends, the values there, its shift and its unit."""
        return list(
            map(tuple, np.c_[self.low, self.high, self._ranges.T, self._shifts, self._units].tolist())
        )

    def _values(self, point: Sequence[float]) -> list[float]:
        """Python's floats are faster than NumPy's arrays at this size."""
        found = []
        for x, (low, high, least, most, shift, unit) in zip(point, self.axes, strict=True):
            value = x * unit if shift != shift else math.exp(min(x, high)) - shift
            found.append(least if x <= low or value < least else most if x >= high or value > most else value)
        return found

    @cached_property
    def is_direct(self) -> bool:
        """Whether the coordinates' values are the model's own, and its class makes nothing else of them."""
        hooks = ("folded", "__post_init__", "horizon")
        is_plain = all(getattr_static(self.model, name) is getattr_static(Model, name) for name in hooks)
        return is_plain and not (self.tied or self._following_level) and type(self) is Space

    def _model_of(self, free: Values) -> Model:
        if self.is_direct:
            return self.model(**free, **self.fixed)
        values = self._rescaled(free, 1) | self.fixed
        values |= {name: values[other] for name, other in self.tied.items()}
        folded = self.model.folded(values)
        if folded is not values:
            ranges = {p.name: p.search for p in self.free} | {name: (x, x) for name, x in self.fixed.items()}
            values = (
                folded if all(low <= folded[name] <= high for name, (low, high) in ranges.items()) else values
            )
        model = self.model(**values)
        if model.horizon():
            model.check_expiries(np.array([self.longest_expiry]))
        return model

    def _named(self, point: Floats) -> dict[str, float]:
        return dict(zip(self.names, self._values(point.tolist()), strict=True))

    def values_at(self, point: Floats) -> dict[str, float]:
        """Of the free parameters."""
        return self._rescaled(self._named(point), 1)

    def model_at(self, point: Floats) -> Model:
        """Raises `InputError` where values within their bounds are not allowed together."""
        return self._model_of(self._named(point))

    def has_model(self, point: Floats) -> bool:
        try:
            self.model_at(point)
        except InputError:
            return False
        return True

    def unfolded(self, point: Floats) -> Floats:
        """The point whose coordinates are its model's own values."""
        values = self.model_at(point).params
        return (
            point
            if all(values[name] == x for name, x in self.values_at(point).items())
            else self.point(values)
        )

    @cached_property
    def first_model(self) -> Model:
        return self.model_at(self.start)

    @cached_property
    def _widest_steps(self) -> Floats:
        return 0.25 * (self.high - self.low)

    def _like(self, state: dict[str, Any], name: str, value: float) -> Model:
        """A model with one other value. That is within its range, so only the values together are checked."""
        model = object.__new__(self.model)
        (own := vars(model)).update(state)
        own[name] = value
        model.check()
        return model

    def neighbours(self, point: Floats, step: float) -> tuple[list[Model], Floats]:
        """A model one step along each coordinate, inwards at an edge, and the signed steps."""
        step_sizes = np.minimum(step, self._widest_steps)
        steps = np.copysign(step_sizes, self.high - point - step_sizes)
        here, found = self._named(point), []
        state = vars(self._model_of(here)) if self.is_direct else None
        for index, (name, moved) in enumerate(self._named(point + steps).items()):
            try:
                found.append(
                    self._model_of(here | {name: moved}) if state is None else self._like(state, name, moved)
                )
            except InputError:
                steps[index] *= -1.0
                back = np.where(np.arange(point.size) == index, point + steps, point)
                found.append(self.model_at(back if self.has_model(back) else point))
        return found, steps

    def slopes(self, point: Floats) -> Floats:
        """[coordinate, parameter]: derivatives of the free parameters."""
        sizes = np.minimum(1e-7, 0.25 * (self.high - self.low))
        steps = np.where(point + sizes < self.high, sizes, -sizes)
        here, *moved = (list(self.values_at(each).values()) for each in (point, *(point + np.diag(steps))))
        return np.subtract(moved, here) / steps[:, None]

    def starting_at(self, point: Floats) -> "Space":
        values = self._named(point)
        return replace(self, free=tuple(replace(p, start=values[p.name]) for p in self.free))

    def scattered(self, count: int, seed: int) -> Floats:
        """Sobol points in the typical box."""
        low, high = self.typical
        return low + (high - low) * qmc.Sobol(low.size, rng=seed).random(count)


def named_values(model: type[Model], name: str, given: object) -> dict[str, Any]:
    """The argument `name` as a dict by parameter."""
    if isinstance(given, Model):
        known = {parameter.name for parameter in model.parameters()}
        return {key: value for key, value in given.params.items() if key in known}
    if not isinstance(given, Mapping | None):
        raise InputError(f"{name} is {shown(given)}, but must be a dict by parameter name.")
    check_parameter_names(model, given or (), f"In {name}: ")
    return dict(given or {})


def _search_range(parameter: Parameter, given: Any) -> tuple[float, float]:
    name, domain = parameter.name, parameter.domain
    if isinstance(given, str) or not hasattr(given, "__len__") or len(given) != 2:
        raise InputError(f"The bounds of {name} are {shown(given)}, but must be a pair (lower, upper).")
    low, high = (
        default
        if end is None or end in (-np.inf, np.inf)
        else domain.number(f"The {side} bound of {name}", end)
        for side, end, default in zip(("lower", "upper"), given, parameter.search, strict=True)
    )
    if low > high:
        raise InputError(f"The lower bound of {name}, {low:g}, is above its upper bound, {high:g}.")
    return low, high


def _confounded(model: type[Model], held: Values) -> tuple[list[str], list[str]]:
    """The parameters that stay free, and those that prices then cannot determine."""
    free = [group for group in map(str.split, model.confounded) if not held.keys() & group]
    return (free[0], [name for group in free[1:] for name in group]) if free else ([], [])


def _with_possible_start(space: Space) -> Space:
    try:
        space.model_at(space.start)
    except InputError:
        anywhere = np.random.default_rng(0).uniform(space.low, space.high, (256, len(space.free)))
        possible = list(filter(space.has_model, (*space.scattered(256, 0), *anywhere))) if space.free else []
        if not possible:
            raise
        return space.starting_at(min(possible, key=lambda point: float(np.linalg.norm(point - space.start))))
    return space


def make_space(
    model: type[Model],
    start: object,
    fixed: object,
    bounds: object,
    quotes: Quotes | None = None,
    tied: Mapping[str, str] | None = None,
) -> Space:
    starts, held, ranges = (
        named_values(model, *pair) for pair in (("start", start), ("fixed", fixed), ("bounds", bounds))
    )
    declared = {p.name: p for p in model.parameters() if p.name not in (tied or ())}
    for name, parameter in declared.items():
        if name not in held and (
            parameter.is_switch or (name not in ranges and parameter.default is not None)
        ):
            held[name] = starts.get(name, parameter.start if parameter.default is None else parameter.default)
        low, high = _search_range(parameter, ranges.get(name, parameter.search))
        if name in held or low == high:
            held[name] = parameter.checked(name, held.get(name, low))

    longest, level = (
        (quotes._column("expiry").max(), np.median(quotes._column("forward"))) if quotes else (0.0, 1.0)
    )
    given = {
        name: declared[name].domain.number(f"The start of {name}", mean_value(x, float(longest)))
        for name, x in starts.items()
        if name in declared and name not in held
    }
    factor = model.level_factor({name: p.start for name, p in declared.items()} | given | held, float(level))

    def searched(parameter: Parameter) -> Parameter:
        if parameter.follows_level and parameter.name in ranges:  # a user's bounds are the model's own values
            ends = [
                model.level_factor({n: p.search[end] for n, p in declared.items()} | held, float(level))
                for end in (0, 1)
            ]
            search = (parameter.search[0] * min(ends), parameter.search[1] * max(ends))
            typical = (parameter.typical[0] * factor, parameter.typical[1] * factor)
            parameter = replace(
                parameter, search=search, typical=typical, start=parameter.start * factor, follows_level=False
            )
        name, (low, high) = (
            parameter.name,
            _search_range(parameter, ranges.get(parameter.name, parameter.search)),
        )
        first = (
            given[name] / (factor if parameter.follows_level else 1.0)
            if name in given
            else min(max(parameter.start, low), high)
        )
        if name in ranges and not low <= first <= high:
            raise InputError(f"The start of {name}, {first:g}, is outside its bounds, {low:g} to {high:g}.")
        return replace(parameter, search=(min(low, first), max(high, first)), start=first)

    (kept, surplus), notes = _confounded(model, held), []
    for name in surplus:
        held[name] = searched(declared[name]).start
        notes.append(
            f"{name} is fixed at {held[name]:g}: option prices cannot identify it together with "
            f"{', '.join(kept)}."
        )
    free = tuple(searched(model.searched(p, held)) for name, p in declared.items() if name not in held)
    return _with_possible_start(
        Space(model, free, held, float(longest), float(level), tied or {}, tuple(notes))
    )
