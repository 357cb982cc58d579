"""`value`: any contract under any model."""

import warnings
from dataclasses import dataclass

from svpricer.contracts.base import Contract
from svpricer.contracts.registry import checked_contract
from svpricer.engines.lines import Lines
from svpricer.engines.pricer import Figures
from svpricer.engines.simulation.sampling import DEFAULT_PATHS, checked_sampling
from svpricer.errors import AccuracyWarning, ApproximationWarning, ModelWarning, flag
from svpricer.market.market import Market, carry_of
from svpricer.models.base import Model, brief
from svpricer.models.registry import checked_model
from svpricer.pricing.greeks import Greeks


@dataclass(frozen=True)
class Value:
    """What `value` returns."""

    price: float
    error: float
    """One standard error if the price is simulated, and otherwise its estimated error."""
    method: str
    greeks: Greeks | None = None
    """They are None unless they were asked for."""
    greek_errors: Greeks | None = None
    """The error of each Greek, in the same sense. It is NaN where the method makes no estimate."""


def _greeks(measures: dict[str, Figures], column: int) -> Greeks:
    return Greeks(
        {"price" if name == "value" else name: float(each[column][0]) for name, each in measures.items()}.get
    )


def value(
    model: Model,
    market: Market,
    contract: Contract | str,
    method: str | None = None,
    greeks: bool = False,
    *,
    paths: int = DEFAULT_PATHS,
    steps: int | None = None,
    seed: int = 0,
) -> Value:
    """The discounted price of a contract, or of its text form, with its error and perhaps its Greeks.

    Without a `method`, it uses the most accurate one that suits both the model and the contract. A pair that
    none suits is refused with the reason. `paths`, `steps` and `seed` are for a simulation, as `simulate`
    takes them. An `AccuracyWarning` says when the price or a Greek missed its method's tolerance.
    """
    carry, contract = carry_of(market, checked_model(model).is_signed), checked_contract(contract)
    lines = Lines(model, carry, [contract], method, checked_sampling(paths, seed, steps)).whole()
    measures = lines.measures if flag("greeks", greeks) else {"value": lines.prices()}
    if caution := model.caution():
        warnings.warn(caution, ModelWarning, stacklevel=2)
    if strayed := lines.strayed():
        warnings.warn(strayed, ApproximationWarning, stacklevel=2)
    if any(each.doubtful[0] for each in measures.values()):
        reason = lines.doubt(0) if greeks else lines.price_doubt(0)
        warnings.warn(
            f"{contract} under {brief(model)} missed the tolerance. {reason}", AccuracyWarning, stacklevel=2
        )
    price, error, _ = measures["value"]
    found = (_greeks(measures, column) for column in (0, 1) if greeks)
    return Value(float(price[0]), float(error[0]), lines.method(0), *found)
