"""Fair variance: RFSV_FAIRVAR and SV_FAIRVAR."""

from typing import Any

import numpy as np

from svpricer.models.base import Model
from svpricer.models.rfsv import RFSV
from svpricer.numerics.arrays import POSITIVE, flattened
from svpricer_addin.functions.arguments import EXPIRY_YEARS, Number, parameter_argument
from svpricer_addin.functions.elementwise import Computed, elementwise
from svpricer_addin.functions.model_arguments import MODEL

_RFSV_PARAMETERS = [parameter for parameter in RFSV.parameters() if parameter.name != "rho"]
_FORWARD = Number(
    "forward", "The forward, for a model whose variance depends on it.", True, np.nan, domain=POSITIVE
)


def _fair_variance(count: int, model: Model, expiry: Any, forward: Any = np.nan) -> Computed:
    model._check_expiries(expiries := flattened(expiry, (count,)))
    with np.errstate(over="ignore", invalid="ignore"):
        return Computed(model._fair_variance(expiries, flattened(forward, (count,))))


def _rfsv_fair_variance(count: int, expiry: Any, *values: float) -> Computed:
    named = {parameter.name: value for parameter, value in zip(_RFSV_PARAMETERS, values, strict=True)}
    return _fair_variance(count, RFSV(rho=0.0, **named), expiry)  # rho has no effect on variance


FUNCTIONS = [
    elementwise(
        "RFSV_FAIRVAR",
        "Fair strike of a variance swap under alpha-RFSV, as a variance: its square root is the vol.",
        (EXPIRY_YEARS, *map(parameter_argument, _RFSV_PARAMETERS)),
        _rfsv_fair_variance,
    ),
    elementwise(
        "SV_FAIRVAR",
        "Fair strike of a variance swap under any model, as a variance, jumps included.",
        (MODEL, EXPIRY_YEARS, _FORWARD),
        _fair_variance,
    ),
]
