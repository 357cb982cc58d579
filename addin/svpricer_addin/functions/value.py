"""SV_VALUE and SV_PAYOFF: any contract under any model."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from svpricer.contracts.base import Contract
from svpricer.engines.pricer import Moves
from svpricer.errors import InputError, NoValueError
from svpricer.models.base import Model
from svpricer_addin.cells import VALUE, as_rows, flat
from svpricer_addin.functions.arguments import SPOT, CellError
from svpricer_addin.functions.contract_arguments import read_each, tried
from svpricer_addin.functions.declaration import Result, WorksheetFunction
from svpricer_addin.functions.local_vol import FITTED_TO
from svpricer_addin.functions.outputs import OUTPUTS, Output, outputs_in, outputs_of
from svpricer_addin.functions.request import METHOD, SUBJECT, Request
from svpricer_addin.functions.simulation import SAMPLING

_CHART_PATHS, _MOST_SPOTS = 16_384, 1000
_SPOTS = replace(SPOT, name="spots", help="A column of levels of the spot.")
_CHART_SAMPLING = (
    replace(SAMPLING[0], help=f"Number of paths. Default {_CHART_PATHS:,}.", default=_CHART_PATHS),
    *SAMPLING[1:],
)
_MISSED = "The value at this spot missed its tolerance; raise paths, or check for extreme values."


def _under_one_model(
    request: Request, model: Model, contracts: Sequence[Contract], names: set[str]
) -> list[dict[str, Output]]:
    """They are valued together, and one by one if one of them turns out to have no value."""
    try:
        found = outputs_of(lines := request.lines(model, contracts), names)
        request.cautions.append(lines.strayed())
    except InputError as problem:
        if len(contracts) > 1 and isinstance(problem, NoValueError):
            return [_under_one_model(request, model, [each], names)[0] for each in contracts]
        return [dict.fromkeys(names, problem)] * len(contracts)
    return found


def _valued(request: Request, names: set[str]) -> list[dict[str, Output]]:
    """For each pair of a model and a contract. The pairs of a blank end have no outputs."""
    pairs = list(zip(request.models.flat, request.contracts.flat, strict=True))
    found: list[dict[str, Output]] = [{} for _ in pairs]
    by_model: dict[Model, list[int]] = {}
    for at, (model, contract) in enumerate(pairs):
        if model is None or contract is None:
            continue
        if problems := [each for each in (model, contract) if isinstance(each, InputError)]:
            found[at] = dict.fromkeys(names, problems[0])
        else:
            by_model.setdefault(model, []).append(at)
    for model, places in by_model.items():
        contracts = [pairs[at][1] for at in places]
        for at, outputs in zip(places, _under_one_model(request, model, contracts, names), strict=True):
            found[at] = outputs
    return found


def _value(values: Sequence[Any]) -> Result:
    layout, request = outputs_in(values[3]), Request([*values[:3], *values[4:]])
    names, (height, width) = flat(layout), request.models.shape
    if min(height, width, len(names)) > 1:
        raise CellError(VALUE, "The models and contracts fill a grid, so outputs must name one figure.")
    found = _valued(request, set(names) - {""})
    if len(found) == 1:
        return request.result([[found[0].get(name, "") for name in row] for row in layout])
    cells = np.array([[each.get(name, "") for name in names] for each in found], object)
    return request.result((cells.T if height == 1 else cells.reshape(height, -1)).tolist())


def _curves(request: Request, spots: list[float]) -> list[Any]:
    """A row of two values for each spot."""
    model, contract = request.only_pair("SV_PAYOFF")
    if (lines := request.lines(model, [contract]).whole()).carry.spot <= 0.0:
        raise NoValueError("SV_PAYOFF moves the spot relatively, so it needs a spot above 0.")
    scenarios = np.zeros((2 * len(spots), len(Moves._fields)))
    scenarios[:, 0] = np.repeat(spots, 2) / lines.carry.spot - 1.0
    scenarios[1::2, 1] = lines.longest
    lines.require_affordable(scenarios)
    found = lines.values(model, Moves(*scenarios.T.copy()), np.ones(1)).reshape(-1, 2).tolist()
    return [[each if np.isfinite(each) else NoValueError(_MISSED) for each in row] for row in found]


def _payoff(values: Sequence[Any]) -> Result:
    if len(rows := as_rows(values[3])) * len(rows[0]) > _MOST_SPOTS:
        raise CellError(VALUE, f"spots has more than the limit of {_MOST_SPOTS:,} cells.")
    request, spots = Request([*values[:3], *values[4:]], _CHART_SAMPLING), flat(read_each(rows, _SPOTS.read))
    sound = [spot for spot in spots if isinstance(spot, float)]
    curves = tried(partial(_curves, request), sound) if sound else []
    found = iter([[curves] * 2] * len(sound) if isinstance(curves, InputError) else curves)
    return request.result([next(found) if isinstance(spot, float) else [spot or ""] * 2 for spot in spots])


FUNCTIONS = [
    WorksheetFunction(
        "SV_VALUE",
        "The price of any contract under any model, or its error, method and Greeks.",
        (*SUBJECT, OUTPUTS, METHOD, *SAMPLING, FITTED_TO[0]),
        _value,
        is_slow=True,
    ),
    WorksheetFunction(
        "SV_PAYOFF",
        "Two columns for a chart: a contract's value today and at its expiry, if the spot moves at once to "
        "each level and stays there.",
        (*SUBJECT, _SPOTS, METHOD, *_CHART_SAMPLING, FITTED_TO[0]),
        _payoff,
        is_slow=True,
    ),
]
