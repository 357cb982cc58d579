"""Every engine, with what it needs of a contract. The first that also suits the model is the one to use."""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

from svpricer.caching import follows
from svpricer.contracts import offers
from svpricer.contracts.base import Contract
from svpricer.engines.pricer import Pricer
from svpricer.errors import InputError, choice
from svpricer.models.base import Model


class Engine(NamedTuple):
    place: str
    """The module and class of its `Pricer`, which is imported on first use."""
    takes: Callable[[Any], bool]


def _offering(protocol: type) -> Callable[[Contract], bool]:
    return lambda contract: follows(type(contract), protocol)


def _is_european(contract: Any) -> bool:
    if follows(type(contract), offers.IsVanilla):
        return True
    return follows(type(contract), offers.HasLegs) and all(_is_european(leg) for _, leg in contract.legs())


def _is_linear_in_variance(contract: Any) -> bool:
    return follows(type(contract), offers.PaysOnVariance) and contract.is_linear()


def _has_claim(contract: Any) -> bool:
    return follows(type(contract), offers.HasClaim) and contract.claim() is not None


def _is_exercised_early(contract: Any) -> bool:
    return _has_claim(contract) and contract.claim().is_american and not contract.claim().knock


ENGINES = (
    Engine("holdings.HoldingPricer", _offering(offers.IsHolding)),
    Engine("european.pricer.EuropeanPricer", _is_european),
    Engine("variance.pricer.VariancePricer", _is_linear_in_variance),
    Engine("variance.law_pricer.LawPricer", _offering(offers.PaysOnVariance)),
    Engine("vix.pricer.VixPricer", _offering(offers.PaysOnVix)),
    Engine("grid.pricer.GridPricer", _has_claim),
    Engine("regression.pricer.RegressionPricer", _is_exercised_early),
    Engine("simulation.pricer.PathPricer", _offering(offers.PaysOnPath)),
)


@cache
def _pricer(place: str) -> type[Pricer]:
    module, name = place.rsplit(".", 1)
    return getattr(import_module(f"svpricer.engines.{module}"), name)


def first_engine(contract: Contract) -> int:
    """Its place in ENGINES, or -1."""
    return next((at for at, engine in enumerate(ENGINES) if engine.takes(contract)), -1)


class Chooser:
    """Picks engines for contracts under one model."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._offered = cache(self._ask)

    def _ask(self, place: str) -> tuple[tuple[str, ...], str]:
        """The engine's methods for this model, or why it has none."""
        reason = _pricer(place).why_not(self._model)
        return () if reason else _pricer(place).methods(self._model), reason

    def for_all(self, engine: int) -> tuple[type[Pricer], str] | None:
        """This engine and its default method, if it suits the model and need not look at each contract."""
        if engine < 0 or not (names := self._offered(place := ENGINES[engine].place)[0]):
            return None
        return None if _pricer(place).checks_terms() else (_pricer(place), names[0])

    def methods(self, contract: Contract) -> dict[str, type[Pricer]]:
        """Every method that can value the contract, the default first."""
        found: dict[str, type[Pricer]] = {}
        for place, takes in ENGINES:
            for name in self._offered(place)[0] if takes(contract) else ():
                found.setdefault(name, _pricer(place))
        return found

    def choose(self, contract: Contract, method: str | None = None) -> tuple[type[Pricer], str]:
        """The engine and its method. A pair that has none is refused with every engine's reason."""
        wanted, reasons = method.strip().lower() if isinstance(method, str) else method, []
        for place, takes in ENGINES:
            if takes(contract):
                names, reason = self._offered(place)
                if names and (wanted is None or wanted in names):
                    return _pricer(place), wanted or names[0]
                reasons += [reason] if reason else []
        name = contract.name or type(contract).__name__
        if not (methods := self.methods(contract)):
            silent = f"It offers nothing by which to price it; give {name} the methods dates and pay."
            raise InputError(
                f"{name} is not priced under {self._model.name}. {' '.join(dict.fromkeys(reasons)) or silent}"
            )
        try:
            return methods[
                found := choice(f"For {name} under {self._model.name}, method", method, methods)
            ], found
        except InputError as problem:
            raise InputError(" ".join([str(problem), *reasons])) from None
