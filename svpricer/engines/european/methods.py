"""Which pricing methods serve which models."""

from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from typing import NamedTuple

from svpricer.caching import once_per_class
from svpricer.engines.european.differenced import by_differences
from svpricer.engines.european.stepped import Engine, value_between_steps
from svpricer.engines.european.valuation import PRICES, Request, Valuation
from svpricer.engines.fourier.engine import value_options
from svpricer.engines.fourier.transform import Variant
from svpricer.engines.known import known_name
from svpricer.errors import choice
from svpricer.market.options import Options
from svpricer.models.base import Model, TransformModel
from svpricer.models.vol_process import DiffusionModel
from svpricer.models.volterra import VolterraModel

_SMOOTH, _SAMPLED = 0.02, 0.15


class _Method(NamedTuple):
    serves: Callable[[type[Model]], bool]
    place: str
    """The engine's module and function, imported on first use."""
    step: float = 0.0
    """For an engine that gives prices alone: the share of a deviation over which to difference them."""


def _named(*names: str) -> Callable[[type[Model]], bool]:
    return lambda model: known_name(model) in names


def value_by_transform(model: TransformModel, options: Options, request: Request) -> Valuation:
    variants = [Variant(other.terms(), stretch) for other, stretch, _ in request.nearby]  # type: ignore[attr-defined]
    columns = (options.forward, options.strike, options.expiry)
    return value_options(
        model.terms(), *columns, variants, request.tolerance, request.slopes, not request.strictly_linear
    )


_HESTON_TYPE = ("heston", "bates", "yanhanson", "hestonkou", "fsv", "doubleheston")
# A model's default is the first method that serves it, so approximations go last.
_METHODS = {
    "analytic": _Method(_named("bs"), "european.closed_form.value_black"),
    "fourier": _Method(
        lambda model: issubclass(model, TransformModel), "european.methods.value_by_transform"
    ),
    "pde": _Method(lambda model: issubclass(model, DiffusionModel), "solved.engine.value_diffusion"),
    "recursion": _Method(_named("ngarch"), "solved.engine.value_garch"),
    "riccati": _Method(_named("roughheston"), "solved.engine.value_rough_heston"),
    "hybrid": _Method(lambda model: issubclass(model, VolterraModel), "volterra.engine.value_volterra"),
    "chi_square": _Method(_named("cev"), "european.levered.value_cev", _SMOOTH),
    "compound": _Method(_named("bcg"), "european.levered.value_bcg", _SMOOTH),
    "grid": _Method(_named("localvol", "slv"), "grid.european.value_local", _SAMPLED),
    "mc": _Method(
        lambda model: model.name not in ("roughheston", "localvol", "slv"),
        "simulation.engine.value_by_simulation",
        _SAMPLED,
    ),
    "decomposition": _Method(
        _named(*_HESTON_TYPE, "rfsv", "rbergomi"), "approximations.expansions.decomposition", _SMOOTH
    ),
    "decomposition_vol": _Method(
        _named(*_HESTON_TYPE), "approximations.expansions.decomposition_in_vol", _SMOOTH
    ),
    "lewis_series": _Method(_named("heston"), "approximations.expansions.lewis_series", _SMOOTH),
    "lewis_long": _Method(_named("heston"), "approximations.long_maturity.lewis_long", _SMOOTH),
    "hagan": _Method(_named("sabr"), "approximations.hagan.lognormal", _SMOOTH),
    "hagan_normal": _Method(_named("sabr"), "approximations.hagan.normal", _SMOOTH),
    "hermite": _Method(_named("expou"), "approximations.hermite.hermite", _SMOOTH),
}


@cache
def _engine(method: str) -> Engine:
    module, function = _METHODS[method].place.rsplit(".", 1)
    found, step = getattr(import_module(f"svpricer.engines.{module}"), function), _METHODS[method].step
    return partial(by_differences, found, share=step) if step else found


@once_per_class
def methods_for(model: type[Model]) -> tuple[str, ...]:
    return tuple(name for name, method in _METHODS.items() if method.serves(model))


def chosen_method(model: Model, method: str | None) -> str:
    methods = methods_for(type(model))
    return methods[0] if method is None else choice("method", method, methods)


def is_approximation(model: Model, method: str | None) -> bool:
    return _METHODS[chosen_method(model, method)].place.startswith("approximations.")


def difference_share(model: Model, method: str | None) -> float:
    """The share of a standard deviation over which this method's prices are best differenced."""
    return _METHODS[chosen_method(model, method)].step or _SMOOTH


def value(model: Model, options: Options, method: str | None = None, request: Request = PRICES) -> Valuation:
    method = chosen_method(model, method)
    model.check_expiries(options.expiry)
    if model.steps_per_year:
        return value_between_steps(_engine(method), model, options, request)
    return _engine(method)(model, options, request)
