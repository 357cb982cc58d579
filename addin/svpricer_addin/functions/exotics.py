"""American options, barriers, Asians and forward starts."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from svpricer.contracts.american import American
from svpricer.contracts.asian import Asian
from svpricer.contracts.barrier import Barrier
from svpricer.contracts.base import Contract
from svpricer.contracts.forward_start import MONEYNESS, ForwardStart
from svpricer.contracts.kinds import BarrierType, Kind
from svpricer.contracts.terms import DATE_COUNT
from svpricer.engines.lines import Lines
from svpricer.engines.pricer import Figures
from svpricer.engines.simulation.sampling import checked_sampling
from svpricer.engines.trees.implied import TREE_STEPS
from svpricer.errors import choice
from svpricer.market.carry import Carry
from svpricer.market.market import carry_of
from svpricer.market.options import Options
from svpricer.models.base import Model
from svpricer.numerics.arrays import NON_NEGATIVE, POSITIVE, Floats, Integers, flattened
from svpricer_addin.functions.arguments import (
    EXPIRY_YEARS,
    KIND,
    YIELD,
    Argument,
    Number,
    OneOf,
    Setting,
    YesOrNo,
)
from svpricer_addin.functions.declaration import WorksheetFunction
from svpricer_addin.functions.elementwise import Computed, elementwise
from svpricer_addin.functions.local_vol import taking_quotes
from svpricer_addin.functions.model_arguments import MODEL
from svpricer_addin.functions.prices import CONTRACT
from svpricer_addin.functions.selected import with_selector
from svpricer_addin.functions.simulation import RESULT, RESULTS, SAMPLING, TOO_FEW_PATHS
from svpricer_addin.functions.surface_cells import has_own_market

_TERMS = (*CONTRACT[:4], YIELD, replace(KIND, help="call or put.", optional=False, default=None))
_BARRIER = (
    Number("barrier", "The level of the spot that knocks the option in or out.", domain=POSITIVE),
    OneOf("barrier_type", f"One of {', '.join(BarrierType)}.", words=BarrierType),
    Number(
        "rebate",
        "Paid when knocked out, or at expiry if never knocked in. Default 0.",
        True,
        0.0,
        domain=NON_NEGATIVE,
    ),
)
_AVERAGED = Setting(
    "fixings", "How many evenly spaced dates are averaged; the last is the expiry.", domain=DATE_COUNT
)
_WATCHED = replace(
    _AVERAGED, help="How many evenly spaced dates the barrier is watched on. Default: always.", optional=True
)
Priced = Callable[[Carry, list[Contract]], Figures]


def _by_market(
    count: int, model: Model, inputs: Sequence[Any]
) -> Iterator[tuple[Carry, Integers, list[list[Any]]]]:
    """The elements that share a market, with their terms. `inputs` start as `_TERMS` do."""
    spot, strike, expiry, rate, div_yield, sign, *others = (
        np.broadcast_to(np.array(each, object), count) for each in inputs
    )
    kinds = np.array([Kind.CALL if each > 0.0 else Kind.PUT for each in sign], object)
    markets, which = np.unique(
        np.transpose([spot, rate, div_yield]).astype(float), axis=0, return_inverse=True
    )
    for index, market in enumerate(markets.tolist()):
        rows = np.flatnonzero(which.ravel() == index)
        carry = carry_of(model.market) if has_own_market(model) else Carry(*market)
        yield carry, rows, np.transpose([strike, expiry, kinds, *others])[rows].tolist()


def _figures(priced: Priced, kind: type[Contract], count: int, model: Model, inputs: Sequence[Any]) -> Floats:
    found = np.empty((3, count))
    for carry, rows, terms in _by_market(count, model, inputs):
        found[:, rows] = priced(carry, [kind(*each) for each in terms])
    return found


def _on_grids(kind: type[Contract], count: int, model: Model, *inputs: Any) -> Computed:
    from svpricer.engines.grid.pricer import GridPricer, require_few
    from svpricer.pricing.exotics import on_grids

    require_few(count)
    prices, _, doubtful = _figures(partial(on_grids, model), kind, count, model, inputs)
    return Computed(prices, ((doubtful > 0.0, GridPricer.doubt),), model.caution())


def _on_trees(count: int, model: Model, *inputs: Any) -> Computed:
    from svpricer.engines.grid.pricer import require_few
    from svpricer.engines.trees.prices import tree_prices, tree_verdict

    require_few(count)
    (american, steps), found = inputs[6:], np.empty((2, count))
    strike, expiry, sign = (flattened(inputs[at], (count,)) for at in (1, 2, 5))
    for carry, rows, _ in _by_market(count, model, inputs[:6]):
        options = Options(*carry.at(expiry), strike, expiry, sign)
        for group in options.groups(rows, by_forward=False):
            found[:, group] = tree_prices(model, carry, options.subset(group), american, steps)
    missed, reason, is_textbook = tree_verdict(model, found[1], steps)
    if is_textbook and missed.any():
        return Computed(found[0], caution=reason)
    return Computed(found[0], ((missed, reason),), model.caution())


def _on_paths(kind: type[Contract], count: int, model: Model, *inputs: Any) -> Computed:
    from svpricer.engines.simulation.pricer import require_few_paths

    require_few_paths(count)
    *terms, wanted, paths, seed, steps = inputs
    index, sampling = (
        RESULTS.index(choice(RESULT.name, wanted, RESULTS)),
        checked_sampling(paths, seed, steps),
    )
    found = _figures(
        lambda carry, contracts: Lines(model, carry, contracts, "mc", sampling).whole().prices(),
        kind,
        count,
        model,
        terms,
    )
    return Computed(found[index], ((found[2] > 0.0, TOO_FEW_PATHS),), model.caution())


def _simulated(
    name: str, help_text: str, kind: type[Contract], terms: Sequence[Argument]
) -> WorksheetFunction:
    arguments = (MODEL, *terms, RESULT, *SAMPLING)
    return with_selector(name, help_text, arguments, RESULT, lambda values: RESULTS, partial(_on_paths, kind))


FUNCTIONS = [
    taking_quotes(function)
    for function in (
        elementwise(
            "SV_AMERICAN",
            "Price of an American call or put, by finite differences.",
            (MODEL, *CONTRACT),
            partial(_on_grids, American),
        ),
        elementwise(
            "SV_BARRIER",
            "Price of a continuously watched barrier option, by finite differences.",
            (MODEL, *_TERMS, *_BARRIER),
            partial(_on_grids, Barrier),
        ),
        elementwise(
            "SV_TREE",
            "Price on the Cox-Ross-Rubinstein tree under bs, or else on Derman and Kani's implied tree.",
            (
                MODEL,
                *CONTRACT,
                YesOrNo("american", "TRUE for early exercise. Default FALSE.", True, False),
                Setting(
                    "steps",
                    "Default: 500 under bs, and otherwise 50; or more, if those miss the true price.",
                    True,
                    domain=TREE_STEPS,
                ),
            ),
            _on_trees,
        ),
        _simulated(
            "SV_MC_BARRIER",
            "Price of a barrier option by simulation, and its standard error.",
            Barrier,
            (*_TERMS, *_BARRIER, _WATCHED),
        ),
        _simulated(
            "SV_MC_ASIAN",
            "Price of an option on the mean spot by simulation, and its standard error.",
            Asian,
            (*_TERMS, _AVERAGED),
        ),
        _simulated(
            "SV_MC_FWDSTART",
            "Price of a forward-starting option by simulation, and its standard error.",
            ForwardStart,
            (
                _TERMS[0],
                Number(
                    "moneyness", "The strike over the spot at the start; 1 is at the money.", domain=MONEYNESS
                ),
                *_TERMS[2:],
                replace(EXPIRY_YEARS, name="start", help="Years until the strike is set."),
            ),
        ),
    )
]
