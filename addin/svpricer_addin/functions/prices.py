"""Prices and implied vols: <MODEL>_CALL, <MODEL>_PUT, SV_PRICE and SV_IMPVOL."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from svpricer.contracts.european import NEEDS_UPPER_STRIKE
from svpricer.contracts.kinds import SpreadKind
from svpricer.engines.approximations.check import strayed
from svpricer.engines.european.implied import vol_of_model
from svpricer.engines.european.methods import value
from svpricer.engines.european.payoff_greeks import price_legs
from svpricer.engines.european.payoffs import PAYOFF_PLACES, Legs, lacks_upper_strike, named_legs
from svpricer.errors import InputError
from svpricer.market.carry import forward_and_discount
from svpricer.market.options import KIND_SIGNS, Options
from svpricer.market.vols import vol_of_price
from svpricer.models.base import Model
from svpricer.models.registry import MODELS
from svpricer.numerics.arrays import POSITIVE, Flags, flattened
from svpricer.pricing.european import METHOD_WITHOUT_MODEL
from svpricer_addin.functions import short_ways
from svpricer_addin.functions.arguments import (
    EXPIRY_YEARS,
    INTEREST,
    KIND,
    OPTIONAL_YIELD,
    SPOT,
    STRIKE,
    YIELD,
    Kind,
    Number,
    Word,
    parameter_argument,
)
from svpricer_addin.functions.declaration import WorksheetFunction
from svpricer_addin.functions.elementwise import Computed, elementwise
from svpricer_addin.functions.model_arguments import MODEL, PriceOrModel
from svpricer_addin.functions.signed import with_signed_levels

CONTRACT = (SPOT, STRIKE, EXPIRY_YEARS, INTEREST, OPTIONAL_YIELD, KIND)
UPPER_STRIKE = Number("upper_strike", "The highest strike of a spread.", domain=POSITIVE)
_SPREADS = {str(kind): PAYOFF_PLACES[kind] for kind in SpreadKind}
_SIGNS = {float(PAYOFF_PLACES[word]): sign for word, sign in KIND_SIGNS.items()}
_OPTION_KIND = replace(
    KIND,
    help="call (default) or put; or digital_call or digital_put, which pay 1.",
    codes={name: place for name, place in PAYOFF_PLACES.items() if name not in _SPREADS},
)
METHOD = Word("method", "A pricing method from SV_MODELS(). Default: the model's first.", True)
_FEWEST_DIGITS = 1e-11  # time value over price, below which rounding decides the vol
IMPRECISE = "The price could not be computed to its stated accuracy; check the parameters for extreme values."


def options_of(
    count: int, spot: Any, strike: Any, expiry: Any, rate: Any, div_yield: Any, sign: Any
) -> Options:
    forward, discount = forward_and_discount(spot, rate, div_yield, expiry)
    return Options(*[flattened(column, (count,)) for column in (forward, discount, strike, expiry, sign)])


def caution_for(model: Model, options: Options, method: str | None) -> str:
    """An approximation that was asked for by name keeps its number, however far out it is."""
    if method is None:
        return model.caution()
    return f"{strayed(model, options, method)} {model.caution()}".strip()


def _prices(model: Model, options: Options, method: str | None = None) -> Computed:
    valuation = value(model, options, method)
    doubts = (
        () if valuation.error is None else ((valuation.doubtful(options), valuation.reason or IMPRECISE),)
    )
    return Computed(options.price(valuation.time_value), doubts, caution_for(model, options, method))


def _named_price(kind: type[Model], side: str, sign: float) -> WorksheetFunction:
    def compute(count: int, *inputs: Any) -> Computed:
        spot, strike, expiry, rate, div_yield = inputs[:5]
        return _prices(kind(*inputs[5:]), options_of(count, spot, strike, expiry, rate, div_yield, sign))

    arguments = (SPOT, STRIKE, EXPIRY_YEARS, INTEREST, YIELD, *map(parameter_argument, kind.parameters()))
    declared = (
        f"{kind.name}_{side}".upper(),
        f"Price of a European {side}. {kind.title}.",
        arguments,
        compute,
    )
    if kind.is_signed is not Model.is_signed:
        return with_signed_levels(*declared, kind)
    return elementwise(*declared, partial(short_ways.price_of_parameters, kind, sign))


def payoffs_of(count: int, contract: Sequence[Any], upper: Any) -> tuple[Options, Legs | Options, Flags]:
    """As `make_payoffs`. Also flags the spreads that lack an upper strike; they are given a stand-in."""
    options, places = options_of(count, *(*contract[:-1], 1.0)), flattened(contract[-1], (count,))
    is_incomplete = lacks_upper_strike(places, options.strike, upper)
    return (
        options,
        named_legs(options, places, np.where(is_incomplete, options.strike + 1.0, upper)),
        is_incomplete,
    )


def _payoff_prices(
    count: int, model: Model, contract: Sequence[Any], upper: Any, method: str | None
) -> Computed:
    options, payoffs, is_incomplete = payoffs_of(count, contract, upper)
    if isinstance(payoffs, Options):
        return _prices(model, payoffs, method)
    prices, _, doubtful = price_legs(model, payoffs, method)
    return Computed(
        prices,
        ((is_incomplete, NEEDS_UPPER_STRIKE), (doubtful, IMPRECISE)),
        caution_for(model, options, method),
    )


def _any_price(count: int, model: Model, *inputs: Any) -> Computed:
    *contract, method = inputs
    if sign := _SIGNS.get(contract[-1]) if count == 1 and type(contract[-1]) is float else None:
        return _prices(model, options_of(count, *(*contract[:-1], sign)), method)
    return _payoff_prices(count, model, contract, np.nan, method)


def _short_price(model: Model, *inputs: Any) -> float | None:
    *contract, kind, method = inputs
    sign = _SIGNS.get(kind)
    return short_ways.price_of_model(model, *contract, sign) if sign and method is None else None


def _spread_price(count: int, model: Model, *inputs: Any) -> Computed:
    return _payoff_prices(count, model, inputs[:-1], inputs[-1], None)


def _price_error(count: int, model: Model, *inputs: Any) -> Computed:
    options = options_of(count, *(*inputs, 1.0))
    return Computed(value(model, options).discounted_error(options))


def _implied_vols(count: int, price_or_model: Any, *inputs: Any) -> Computed:
    options, method = options_of(count, *inputs[:-1]), inputs[-1]
    undefined = (
        (options.expiry == 0.0) | (options.strike == 0.0),
        "At expiry 0 or strike 0 every vol gives the same price.",
    )
    if isinstance(price_or_model, Model):
        vols = vol_of_model(price_or_model, options, method)
        lost = "The strike is so far out that the model's price is too near or past a bound to give a vol."
        return Computed(
            vols, (undefined, (np.isnan(vols), lost)), caution_for(price_or_model, options, method)
        )
    if method is not None:
        raise InputError(METHOD_WITHOUT_MODEL)
    prices = flattened(price_or_model, (count,))
    vols = vol_of_price(options, prices)
    floor = options.discount * options.intrinsic()
    too_low = np.isnan(vols) & (prices <= floor)
    is_bare = prices - floor <= _FEWEST_DIGITS * prices
    bare = (
        "The price has next to no time value, so it does not determine a vol; use the out-of-the-money "
        "option."
    )
    below = (
        "The price is below the discounted intrinsic value, so no vol gives it; check the kind, spot and "
        "rates."
    )
    above = (
        "The price is at or above the most that the option can be worth; check the kind and the order of "
        "arguments."
    )
    return Computed(vols, (undefined, (too_low, below), (np.isnan(vols), above), (is_bare, bare)))


FUNCTIONS = [
    *(_named_price(kind, *side) for kind in MODELS.values() for side in (("call", 1.0), ("put", -1.0))),
    with_signed_levels(
        "SV_PRICE",
        "Price of a European option under any model.",
        (
            MODEL,
            *CONTRACT[:-1],
            _OPTION_KIND,
            METHOD,
        ),
        _any_price,
        short_way=_short_price,
    ),
    with_signed_levels(
        "SV_SPREAD",
        "Price of a bull spread, a bear spread, or a butterfly centred between the two strikes.",
        (
            MODEL,
            *CONTRACT[:4],
            YIELD,
            Kind("kind", "bull_spread, bear_spread or butterfly.", codes=_SPREADS),
            UPPER_STRIKE,
        ),
        _spread_price,
    ),
    with_signed_levels(
        "SV_PRICEERROR",
        "The default method's own estimate of the error in a price.",
        (MODEL, *CONTRACT[:-1]),
        _price_error,
    ),
    elementwise(
        "SV_IMPVOL",
        "Black-Scholes implied volatility of a price, or of a model's price.",
        (
            PriceOrModel("price_or_model", "A discounted price, or a model as text or a two-column range."),
            *CONTRACT,
            METHOD,
        ),
        _implied_vols,
        short_ways.implied_vol,
    ),
]
