"""SV_MC."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from svpricer.engines.simulation.sampling import DEFAULT_PATHS, PATHS, SEED, STEPS, checked_sampling
from svpricer.errors import choice
from svpricer.market.options import Options
from svpricer.models.base import Model
from svpricer.numerics.arrays import Flags, Floats
from svpricer_addin.functions.arguments import Setting, Word
from svpricer_addin.functions.elementwise import Computed
from svpricer_addin.functions.model_arguments import MODEL
from svpricer_addin.functions.prices import CONTRACT, options_of
from svpricer_addin.functions.selected import EVERY_ONE, with_selector
from svpricer_addin.functions.signed import with_signed_levels

TOO_FEW_PATHS = "The paths are too few for this model, or the steps too long; raise paths or steps."
RESULTS = ("price", "std_error")
RESULT = Word("result", f"{' or '.join(RESULTS)}. {EVERY_ONE}", True)


@lru_cache(maxsize=4)
def _estimated(model: Model, columns: bytes, *sampling: Any) -> tuple[Floats, Floats, Flags]:
    """Remembered, since the price and its error are asked for in turn."""
    from svpricer.engines.simulation.estimate import estimate

    return estimate(
        model,
        Options(*np.frombuffer(columns).reshape(len(Options._fields), -1).copy()),
        checked_sampling(*sampling),
    )


def _simulated(count: int, model: Model, *inputs: Any) -> Computed:
    *contract, wanted, paths, seed, steps = inputs
    index = RESULTS.index(choice(RESULT.name, wanted, RESULTS))
    found = _estimated(model, np.array(options_of(count, *contract)).tobytes(), paths, seed, steps)
    return Computed(
        found[1] if index else found[0],
        ((found[2], TOO_FEW_PATHS),),
        model.caution(),
    )


SAMPLING = (
    Setting("paths", f"Number of paths. Default {DEFAULT_PATHS:,}.", True, DEFAULT_PATHS, domain=PATHS),
    Setting("seed", "The same seed gives the same answer. Default 0.", True, 0, domain=SEED),
    Setting(
        "steps", "Time steps to each expiry. Default: as many as keep their bias small.", True, domain=STEPS
    ),
)
_HELP = "Price of a call or put by Monte Carlo, and its standard error: a check on SV_PRICE."
FUNCTIONS = [
    replace(
        with_selector(
            "SV_MC",
            _HELP,
            (MODEL, *CONTRACT, RESULT, *SAMPLING),
            RESULT,
            lambda values: RESULTS,
            _simulated,
            declare=with_signed_levels,
        ),
        is_slow=True,
    )
]
