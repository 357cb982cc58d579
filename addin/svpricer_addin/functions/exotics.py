"""American options, barriers, Asians and forward starts."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from svpricer.errors import choice
from svpricer.market.exotics import (
    AMERICAN,
    BARRIER_CODES,
    BARRIER_TYPES,
    FIXINGS,
    MONEYNESS,
    TREE_STEPS,
    Exotic,
)
from svpricer.market.market import Market
from svpricer.market.options import Options
from svpricer.models.base import Model
from svpricer.models.local_vol import LocalVol
from svpricer.numerics.arrays import NON_NEGATIVE, POSITIVE, Floats, flattened
from svpricer_addin.functions.arguments import (
    EXPIRY_YEARS,
    KIND,
    YIELD,
    Argument,
    Kind,
    Number,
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

if TYPE_CHECKING:
    from svpricer.engines.simulation.path_engine import Terms

_TERMS = (*CONTRACT[:4], YIELD, replace(KIND, help="call or put.", optional=False, default=None))
_BARRIER = (
    Number("barrier", "The level of the spot that knocks the option in or out.", domain=POSITIVE),
    Kind("barrier_type", f"One of {', '.join(BARRIER_TYPES)}.", codes=BARRIER_CODES),
    Number(
        "rebate",
        "Paid when knocked out, or at expiry if never knocked in. Default 0.",
        True,
        0.0,
        domain=NON_NEGATIVE,
    ),
)
_AVERAGED = Setting(
    "fixings", "How many evenly spaced dates are averaged; the last is the expiry.", domain=FIXINGS
)
_WATCHED = replace(
    _AVERAGED, help="How many evenly spaced dates the barrier is watched on. Default: always.", optional=True
)
Row = tuple[float, ...]


def _rows(count: int, inputs: Sequence[Any]) -> tuple[Row, ...]:
    return tuple(map(tuple, np.transpose([flattened(each, (count,)) for each in inputs]).tolist()))


def _market(model: Model, row: Row) -> Market:
    return model.market if isinstance(model, LocalVol) else Market(row[0], row[3], row[4])


def _exotic(row: Row, *terms: float) -> Exotic:
    return Exotic(row[1], row[2], row[5], *terms)


def _barrier(row: Row) -> Exotic:
    return _exotic(row, row[7], row[6], row[8])


def _on_grids(contract_of: Callable[[Row], Exotic], count: int, model: Model, *inputs: Any) -> Computed:
    from svpricer.pricing.exotics import NOT_RESOLVED, grid_prices, require_few

    require_few(count)
    rows = _rows(count, inputs)
    prices, doubtful = grid_prices(model, [_market(model, row) for row in rows], list(map(contract_of, rows)))
    return Computed(prices, ((doubtful, NOT_RESOLVED),), model.caution())


def _on_trees(count: int, model: Model, *inputs: Any) -> Computed:
    from svpricer.engines.trees.prices import tree_prices, tree_verdict
    from svpricer.pricing.exotics import require_few

    require_few(count)
    table, found = np.array(_rows(count, inputs[:6])), np.empty((2, count))
    american, steps = inputs[6:]
    which = np.unique(table[:, [0, 2, 3, 4]], axis=0, return_inverse=True)[1].ravel()
    for rows in (which == index for index in range(which.max() + 1)):
        _, strike, expiry, _, _, sign = table[rows].T.copy()
        market = _market(model, tuple(table[rows][0]))
        options = Options(market.forward(expiry), market.discount(expiry), strike, expiry, sign)
        found[:, rows] = tree_prices(model, market, options, american, steps)
    missed, reason, is_textbook = tree_verdict(model, found[1], steps)
    if is_textbook and missed.any():
        return Computed(found[0], caution=reason)
    return Computed(found[0], ((missed, reason),), model.caution())


def _terms(payoff: str, model: Model, row: Row) -> "Terms":
    from svpricer.engines.simulation.path_engine import Terms
    from svpricer.engines.simulation.path_payoffs import Asian, Barrier, ForwardStart
    from svpricer.engines.simulation.path_prices import even_dates, start_and_end

    if payoff == "forward_start":
        return Terms(ForwardStart, _market(model, row), _exotic(row), start_and_end(row[6], row[2]))
    kind, contract = (Barrier, _barrier(row)) if payoff == "barrier" else (Asian, _exotic(row))
    return Terms(kind, _market(model, row), contract, even_dates(row[-1] or None))


@lru_cache(maxsize=4)
def _estimated(payoff: str, model: Model, rows: tuple[Row, ...], *sampling: Any) -> Floats:
    """Remembered, since the price and its error are asked for in turn."""
    from svpricer.engines.simulation.estimate import checked_sampling
    from svpricer.engines.simulation.path_engine import path_prices

    return path_prices(model, [_terms(payoff, model, row) for row in rows], checked_sampling(*sampling))


def _on_paths(payoff: str, count: int, model: Model, *inputs: Any) -> Computed:
    from svpricer.engines.simulation.path_engine import require_few_paths

    require_few_paths(count)
    *terms, wanted, paths, seed, steps = inputs
    if terms[-1] is None:  # a barrier without fixings
        terms[-1] = 0.0
    index = RESULTS.index(choice(RESULT.name, wanted, RESULTS))
    found = _estimated(payoff, model, _rows(count, terms), paths, seed, steps)
    return Computed(found[index], ((found[2] > 0.0, TOO_FEW_PATHS),), model.caution())


def _simulated(name: str, help_text: str, payoff: str, terms: Sequence[Argument]) -> WorksheetFunction:
    arguments = (MODEL, *terms, RESULT, *SAMPLING)
    return with_selector(
        name, help_text, arguments, RESULT, lambda values: RESULTS, partial(_on_paths, payoff)
    )


FUNCTIONS = [
    taking_quotes(function)
    for function in (
        elementwise(
            "SV_AMERICAN",
            "Price of an American call or put, by finite differences.",
            (MODEL, *CONTRACT),
            partial(_on_grids, lambda row: _exotic(row, AMERICAN)),
        ),
        elementwise(
            "SV_BARRIER",
            "Price of a continuously watched barrier option, by finite differences.",
            (MODEL, *_TERMS, *_BARRIER),
            partial(_on_grids, _barrier),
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
            "barrier",
            (*_TERMS, *_BARRIER, _WATCHED),
        ),
        _simulated(
            "SV_MC_ASIAN",
            "Price of an option on the mean spot by simulation, and its standard error.",
            "asian",
            (*_TERMS, _AVERAGED),
        ),
        _simulated(
            "SV_MC_FWDSTART",
            "Price of a forward-starting option by simulation, and its standard error.",
            "forward_start",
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
