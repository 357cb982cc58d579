"""SV_VIXFUTURE, SV_VIXOPTION and SV_CBOEVIX."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from svpricer.market.curve import VOL_STRIKE
from svpricer.market.variance.cboe import cboe_vix
from svpricer.models.base import Model
from svpricer.numerics.arrays import NON_NEGATIVE
from svpricer_addin.functions.arguments import EXPIRY_YEARS, INTEREST, KIND, Argument, Number
from svpricer_addin.functions.book import table_in
from svpricer_addin.functions.declaration import Result, WorksheetFunction
from svpricer_addin.functions.elementwise import Computed, elementwise
from svpricer_addin.functions.model_arguments import MODEL
from svpricer_addin.functions.models import single
from svpricer_addin.functions.prices import IMPRECISE, options_of

_COLUMNS = "five columns of strike, call bid, call ask, put bid and put ask."
_TERMS = tuple(
    argument
    for term in ("near", "far")
    for argument in (
        Argument(term, f"The {term} term's quotes: {_COLUMNS}"),
        replace(EXPIRY_YEARS, name=f"{term}_expiry", help="Its time to expiry in years: minutes / 525600."),
        replace(INTEREST, name=f"{term}_rate"),
    )
)


def _vix(
    count: int, model: Model, expiry: Any, strike: Any = None, rate: Any = 0.0, sign: Any = 1.0
) -> Computed:
    from svpricer.engines.vix.values import vix_values

    options = options_of(count, 1.0, 0.0 if strike is None else strike, expiry, rate, 0.0, sign)
    futures, (prices, _, doubtful) = vix_values(model, options)
    return Computed(futures if strike is None else prices, ((doubtful, IMPRECISE),))


def _cboe(values: Sequence[Any]) -> Result:
    given: list[Any] = []
    for argument, value in zip(_TERMS, values, strict=True):
        if isinstance(argument, Number):
            given.append(single(argument, value))
            continue
        rows, reader = (
            table_in(argument, value),
            Number(f"A cell of {argument.name}", "", domain=NON_NEGATIVE),
        )
        has_headings = all(isinstance(cell, str) and cell[:1].isalpha() for cell in rows[0])
        given.append([[reader.read(cell) for cell in row] for row in rows[has_headings:]])
    return Result([[cboe_vix(*given)]])


FUNCTIONS = [
    elementwise(
        "SV_VIXFUTURE",
        "The VIX future as a decimal: 0.2 is 20.",
        (MODEL, EXPIRY_YEARS),
        _vix,
    ),
    elementwise(
        "SV_VIXOPTION",
        "Price of a call or put on the VIX, as a decimal.",
        (
            MODEL,
            Number("strike", "On the VIX, as a decimal: 20 is 0.2.", domain=VOL_STRIKE),
            EXPIRY_YEARS,
            INTEREST,
            KIND,
        ),
        lambda count, model, strike, expiry, rate, sign: _vix(count, model, expiry, strike, rate, sign),
    ),
    WorksheetFunction(
        "SV_CBOEVIX", "The VIX as a decimal, from two terms of quotes by Cboe's recipe.", _TERMS, _cboe
    ),
]
