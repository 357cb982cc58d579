"""`greeks` and `sensitivities`."""

from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from svpricer.engines.approximations.check import warn_if_strayed
from svpricer.engines.european.payoff_greeks import GREEKS, NEARLY_NO_SPOT, PayoffGreeks, payoff_greeks
from svpricer.engines.european.payoffs import make_payoffs
from svpricer.market.curve import forward_rate
from svpricer.market.market import Market
from svpricer.market.options import checked_market
from svpricer.models.base import Model
from svpricer.models.registry import checked_model
from svpricer.pricing.european import shaped, warn_of_doubts


def _greek(name: str, meaning: str) -> Any:
    return property(lambda self: self._get(name), doc=meaning)


class Greeks:
    """Plain derivatives of the discounted price. Each is computed when it is first read."""

    def __init__(self, found: PayoffGreeks, shape: tuple[int, ...]) -> None:
        self._found, self._shape = found, shape

    def _get(self, name: str) -> Any:
        values = self._found.greek(name).copy()
        warn_of_doubts(self._found.doubtful, f"values of {name}", self._found.model, self._found.options, 4)
        return shaped(values, self._shape)

    price = _greek("price", "The discounted price.")
    delta = _greek("delta", "Per unit of spot, with the model's parameters held.")
    gamma = _greek("gamma", "Delta's derivative in the spot.")
    vega = _greek("vega", "Per unit (100 points) of a parallel shift of the model's implied vols.")
    vanna = _greek("vanna", "Vega's derivative in the spot.")
    volga = _greek("volga", "Vega's derivative in the same shift.")
    theta = _greek("theta", "Per year of passing time.")
    rho = _greek("rho", "Per unit of a parallel shift of the rate.")
    min_variance_delta = _greek(
        "min_variance_delta", "The hedge in the underlying that leaves least variance."
    )

    def to_dict(self) -> dict[str, Any]:
        return {name: self._get(name) for name in ("price", *GREEKS)}

    def __repr__(self) -> str:
        return f"Greeks({', '.join(f'{name}={value}' for name, value in self.to_dict().items())})"


def _prepared(
    model: Model,
    market: Market,
    strike: ArrayLike,
    expiry: ArrayLike,
    kind: ArrayLike,
    upper_strike: ArrayLike | None,
    method: str | None,
) -> tuple[PayoffGreeks, tuple[int, ...]]:
    checked_model(model)
    if model.is_signed and checked_market(market, signed=True).spot == 0.0:
        market = replace(market, spot=NEARLY_NO_SPOT)
    contracts, upper, shape = make_payoffs(market, strike, expiry, kind, upper_strike, model.is_signed)
    warn_if_strayed(model, contracts, method, 4)
    rate, div_yield = (forward_rate(curve, contracts.expiry) for curve in (market.rate, market.div_yield))
    return payoff_greeks(model, contracts, upper, market.spot, rate, div_yield, method), shape


def greeks(
    model: Model,
    market: Market,
    strike: ArrayLike,
    expiry: ArrayLike,
    kind: ArrayLike = "call",
    *,
    upper_strike: ArrayLike | None = None,
    method: str | None = None,
) -> Greeks:
    """The Greeks of the options that `price` takes: floats, or arrays if any argument is one.

    Under method="mc" they are differences on common random numbers.
    """
    return Greeks(*_prepared(model, market, strike, expiry, kind, upper_strike, method))


def sensitivities(
    model: Model,
    market: Market,
    strike: ArrayLike,
    expiry: ArrayLike,
    kind: ArrayLike = "call",
    *,
    upper_strike: ArrayLike | None = None,
    method: str | None = None,
) -> dict[str, Any]:
    """The price's derivative in each of the model's parameters, by name."""
    found, shape = _prepared(model, market, strike, expiry, kind, upper_strike, method)
    values = {name: shaped(found.sensitivity(name), shape) for name in model.params}
    warn_of_doubts(found.doubtful, "sensitivities", model, found.options)
    return values
