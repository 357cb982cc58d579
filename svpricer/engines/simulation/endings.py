"""The chances that a contract ends on each of its dates."""

from typing import Any

import numpy as np

from svpricer.engines.simulation.means import Means, Payoffs, extrapolated_means, moment_sums, summed_blocks
from svpricer.engines.simulation.plan import planned
from svpricer.engines.simulation.sampling import Sampling
from svpricer.engines.simulation.variants import Variant, Variants
from svpricer.market.carry import Carry
from svpricer.models.base import Model
from svpricer.numerics.arrays import Floats


def ending_chances(model: Model, carry: Carry, contract: Any, sampling: Sampling) -> Means:
    """The last element is the chance that it ends with a loss."""
    today = Variants(
        contract, carry, planned(model, carry, contract, sampling).plan, [Variant(model, carry.spot)]
    )

    def run(random: np.random.Generator, size: int) -> Floats:
        levels = [np.vstack(contract.endings(path)) for path in next(today.paths(random, size)[0])]
        return np.array(
            [moment_sums([Payoffs(row, 0.0 * row) for row in rows]) for rows in zip(*levels, strict=True)]
        )

    found = extrapolated_means(
        summed_blocks(run, sampling, today.block), today.clock.ratio, today.order, 1.0, 1.0, False
    )
    return found._replace(price=found.price.clip(0.0, 1.0))
