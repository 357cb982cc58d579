"""SV_DENSITY, SV_SKEW, SV_MOMENTS and SV_TAILRISK."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from svpricer.engines.european.cumulants import forward_cumulants
from svpricer.errors import choice
from svpricer.market.curve import RATE
from svpricer.models.base import Model, needed_forward
from svpricer.numerics.arrays import flattened
from svpricer.risk import distribution
from svpricer_addin.cells import Rows, as_rows, is_blank
from svpricer_addin.functions.arguments import (
    EXPIRY_YEARS,
    INTEREST,
    OPTIONAL_YIELD,
    SPOT,
    STRIKE,
    Number,
    Word,
    YesOrNo,
)
from svpricer_addin.functions.elementwise import Computed, elementwise
from svpricer_addin.functions.model_arguments import MODEL
from svpricer_addin.functions.prices import IMPRECISE, METHOD, caution_for, options_of
from svpricer_addin.functions.selected import with_selector
from svpricer_addin.functions.signed import with_signed_levels
from svpricer_addin.functions.variance import FORWARD

_MOMENTS = ("mean", "variance", "skewness", "excess_kurtosis", "cumulant_3", "cumulant_4")
_TAIL_MEASURES = ("value_at_risk", "expected_shortfall")
_HORIZON = replace(EXPIRY_YEARS, domain=distribution.HORIZON)
_MOMENT = Word("moment", f"{', '.join(_MOMENTS)}. Default: all.", True)
_MEASURE = Word("statistic", f"{' or '.join(_TAIL_MEASURES)}. Default: both.", True)
_TAIL_ARGUMENTS = (
    MODEL,
    SPOT,
    _HORIZON,
    INTEREST,
    OPTIONAL_YIELD,
    Number("confidence", "As a decimal. Default 0.99.", True, 0.99, domain=distribution.CONFIDENCE),
    Number(
        "drift",
        "The price's expected growth rate. Default: risk-neutral, rate less yield.",
        True,
        np.nan,
        domain=RATE,
    ),
    _MEASURE,
)


def _density(count: int, model: Model, *inputs: Any) -> Computed:
    *contract, is_cumulative, method = inputs
    puts = options_of(count, *(*contract, -1.0))
    *found, doubtful = distribution.density_and_distribution(model, puts, method)
    return Computed(found[is_cumulative], ((doubtful, IMPRECISE),), caution_for(model, puts, method))


def _skew(count: int, model: Model, expiry: Any, forward: Any) -> Computed:
    if model.depends_on_level or model.is_signed:
        needed_forward(model, np.asarray(forward), "skew")
    found, doubtful = distribution.skews(
        model, flattened(np.where(np.isnan(forward), 1.0, forward), (count,)), flattened(expiry, (count,))
    )
    return Computed(found, ((doubtful, IMPRECISE),), model.caution())


def _moment(
    count: int, model: Model, spot: Any, expiry: Any, rate: Any, div_yield: Any, wanted: str
) -> Computed:
    first, second, third, fourth = forward_cumulants(model, flattened(expiry, (count,)))
    with np.errstate(divide="ignore", invalid="ignore"):
        found = (
            first + (rate - div_yield) * expiry,
            second,
            third / second**1.5,
            fourth / second**2,
            third,
            fourth,
        )
    return Computed(found[_MOMENTS.index(choice(_MOMENT.name, wanted, _MOMENTS))])


def _tail(
    count: int,
    model: Model,
    spot: Any,
    expiry: Any,
    rate: Any,
    div_yield: Any,
    confidence: Any,
    drift: Any,
    wanted: str,
) -> Computed:
    *levels, doubtful = distribution.tail_levels(
        model,
        options_of(count, spot, 0.0, expiry, rate, div_yield, 1.0).forward,
        flattened(expiry, (count,)),
        flattened(confidence, (count,)),
    )
    growth = np.exp(np.where(np.isnan(drift), rate - div_yield, drift) * expiry)
    level = levels[_TAIL_MEASURES.index(choice(_MEASURE.name, wanted, _TAIL_MEASURES))]
    return Computed(1.0 - growth * level, ((doubtful, IMPRECISE),))


def _measure_row(values: Sequence[Any]) -> Rows:
    drift = as_rows(values[-2])[0][0]
    return [["measure", distribution.measure_label(None if is_blank(drift) else drift)]]


FUNCTIONS = [
    with_signed_levels(
        "SV_DENSITY",
        "Risk-neutral density of the underlying at the level strike, or the probability of ending below it.",
        (
            MODEL,
            SPOT,
            STRIKE,
            _HORIZON,
            INTEREST,
            OPTIONAL_YIELD,
            YesOrNo("cumulative", "TRUE for the probability. Default FALSE.", True, False),
            METHOD,
        ),
        _density,
    ),
    elementwise(
        "SV_SKEW",
        "At-the-money skew: minus the slope of implied vol in the log strike.",
        (MODEL, _HORIZON, FORWARD),
        _skew,
    ),
    with_selector(
        "SV_MOMENTS",
        "Risk-neutral moments and cumulants of the log return to expiry.",
        (MODEL, SPOT, _HORIZON, INTEREST, OPTIONAL_YIELD, _MOMENT),
        _MOMENT,
        lambda values: _MOMENTS,
        _moment,
        lambda values: [["measure", distribution.measure_label(None)]],
    ),
    with_selector(
        "SV_TAILRISK",
        "Value at risk and expected shortfall of the underlying's return, as losses. Risk-neutral "
        "unless a drift is given.",
        _TAIL_ARGUMENTS,
        _MEASURE,
        lambda values: _TAIL_MEASURES,
        _tail,
        _measure_row,
    ),
]
