"""`greeks` and `sensitivities`."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from svpricer.engines.approximations.check import warn_if_strayed
from svpricer.engines.european.direct import packed_if_plain
from svpricer.engines.european.payoff_greeks import NEARLY_NO_SPOT, PayoffGreeks, payoff_greeks
from svpricer.engines.fourier.direct import one_with_slopes
from svpricer.engines.pricer import GREEKS
from svpricer.market.curve import EXPIRY
from svpricer.market.market import Market, carry_of, checked_market
from svpricer.market.options import KIND_SIGNS, Options
from svpricer.models.base import Model
from svpricer.models.registry import checked_model
from svpricer.numerics.arrays import NON_NEGATIVE
from svpricer.pricing.european import make_payoffs, shaped, warn_of_doubts


def _greek(name: str, meaning: str) -> Any:
    return property(lambda self: self._get(name), doc=meaning)


class Greeks:
    """Plain derivatives of the discounted price."""

    def __init__(self, get: Callable[[str], Any]) -> None:
        self._get = get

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
    model: Model, market: Market, *terms: Any, method: str | None
) -> tuple[PayoffGreeks, Options, tuple[int, ...]]:
    """`terms` are as `make_payoffs` takes them."""
    if checked_model(model).is_signed and checked_market(market, signed=True).spot == 0.0:
        market = replace(market, spot=NEARLY_NO_SPOT)
    options, payoffs, shape = make_payoffs(model, market, *terms)
    warn_if_strayed(model, options, method, 4)
    return payoff_greeks(model, payoffs, carry_of(market, signed=True), method), options, shape


def _directly(model: Model, market: Market, strike: Any, expiry: Any, sign: float) -> dict[str, float]:
    """One option's price, delta and gamma by the short way, or nothing if that does not serve."""
    if not (isinstance(strike, float | int) and isinstance(expiry, float | int)):
        return {}
    if (packed := packed_if_plain(model)) is None or model.depends_on_level:
        return {}
    carry = carry_of(market)
    strike, expiry = NON_NEGATIVE.number("strike", strike), EXPIRY.number("expiry", expiry)
    forward, discount = map(float, carry.at(expiry))
    if not (strike and expiry and 1e-100 < forward < 1e100):
        return {}
    if (found := one_with_slopes(packed, forward, strike, expiry)) is None:
        return {}
    (time_value, slope, curvature), growth = found, forward / float(carry.escrowed(expiry))
    return {
        "price": discount * (time_value + max(sign * (forward - strike), 0.0)),
        "delta": discount * (slope / forward + (0.5 * sign + 0.5 - (strike >= forward))) * growth,
        "gamma": discount * (max(curvature, 0.0) / (forward * forward)) * (growth * growth),
    }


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

    Each is computed when it is first read. Under method="mc" they are differences on common random numbers.
    """
    sign = method is None and upper_strike is None and type(kind) is str and KIND_SIGNS.get(kind)
    known = _directly(model, market, strike, expiry, sign) if sign else {}
    terms = strike, expiry, kind, upper_strike
    general = [] if known else [_prepared(model, market, *terms, method=method)]

    def get(name: str) -> Any:
        if name in known:
            return known[name]
        if not general:
            general.append(_prepared(model, market, *terms, method=method))
        found, options, shape = general[0]
        values = found.greek(name).copy()
        warn_of_doubts(found.doubtful, f"values of {name}", model, options, 4)
        return shaped(values, shape)

    return Greeks(get)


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
    found, options, shape = _prepared(model, market, strike, expiry, kind, upper_strike, method=method)
    values = {name: shaped(found.sensitivity(name), shape) for name in model.params}
    warn_of_doubts(found.doubtful, "sensitivities", model, options)
    return values
