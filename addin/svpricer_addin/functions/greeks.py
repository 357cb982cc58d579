"""SV_GREEKS and SV_SENS."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from svpricer.contracts.european import NEEDS_UPPER_STRIKE
from svpricer.engines.european.payoff_greeks import NEARLY_NO_SPOT, payoff_greeks
from svpricer.engines.european.payoffs import PAYOFF_PLACES
from svpricer.engines.pricer import GREEKS
from svpricer.errors import choice
from svpricer.market.carry import Carry
from svpricer.models.base import Model
from svpricer_addin.cells import as_rows
from svpricer_addin.functions.arguments import KIND, Word
from svpricer_addin.functions.elementwise import Computed
from svpricer_addin.functions.model_arguments import MODEL
from svpricer_addin.functions.prices import CONTRACT, IMPRECISE, METHOD, UPPER_STRIKE, caution_for, payoffs_of
from svpricer_addin.functions.selected import EVERY_ONE, with_selector
from svpricer_addin.functions.signed import with_signed_levels

_PAYOFF = replace(
    KIND,
    help="call (default), put, digital_call, digital_put, bull_spread, bear_spread or butterfly.",
    codes=PAYOFF_PLACES,
)
_UNDEFINED = (
    "It is not defined here: the price has no Black vol, or the parameter only chooses between models."
)
_UPPER = replace(UPPER_STRIKE, optional=True, default=np.nan)
_GREEK = Word("greek", f"price, {', '.join(GREEKS)}. {EVERY_ONE}", True)
_PARAMETER = Word("parameter", f"One of the model's parameters. {EVERY_ONE}", True)


def _derivatives(count: int, model: Model, *inputs: Any, of_parameter: bool = False) -> Computed:
    *contract, wanted, upper, method = inputs
    if model.is_signed:
        contract[0] = np.where(contract[0] == 0.0, NEARLY_NO_SPOT, contract[0])
    spot, _, _, rate, div_yield, _ = contract
    options, payoffs, is_incomplete = payoffs_of(count, contract, upper)
    found = payoff_greeks(model, payoffs, Carry(spot, rate, div_yield), method)
    if of_parameter:
        values = found.sensitivity(choice(_PARAMETER.name, wanted, model.params))
    else:
        values = found.greek(choice(_GREEK.name, wanted, ("price", *GREEKS)))
    return Computed(
        values,
        ((is_incomplete, NEEDS_UPPER_STRIKE), (found.doubtful, IMPRECISE), (np.isnan(values), _UNDEFINED)),
        caution_for(model, options, method),
    )


def _sensitivities(count: int, model: Model, *inputs: Any) -> Computed:
    return _derivatives(count, model, *inputs, of_parameter=True)


def _parameter_names(values: Sequence[Any]) -> list[str]:
    argument, rows = MODEL.for_range(as_rows(values[0]))
    return list(argument.read(rows[0][0]).params)


FUNCTIONS = [
    with_selector(
        "SV_GREEKS",
        "Greeks as plain derivatives: vega per unit of implied vol, theta per year, rho per unit of rate.",
        (MODEL, *CONTRACT[:-1], _PAYOFF, _GREEK, _UPPER, METHOD),
        _GREEK,
        lambda values: GREEKS,
        _derivatives,
        declare=with_signed_levels,
    ),
    with_selector(
        "SV_SENS",
        "The price's derivative in each of the model's parameters.",
        (MODEL, *CONTRACT[:-1], _PAYOFF, _PARAMETER, _UPPER, METHOD),
        _PARAMETER,
        _parameter_names,
        _sensitivities,
        declare=with_signed_levels,
    ),
]
