"""Prices as means over blocks of paths. A block's random numbers depend only on the seed and its place."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from svpricer.engines.simulation.limits import DEFAULT_PATHS
from svpricer.engines.simulation.paths import Paths
from svpricer.engines.simulation.schemes import simulate_paths
from svpricer.engines.valuation import Valuation
from svpricer.errors import InputError
from svpricer.market.contracts import Contracts
from svpricer.models.base import Model
from svpricer.models.volterra import VolterraModel
from svpricer.numerics.arrays import Floats
from svpricer.numerics.bachelier import bachelier_time_value
from svpricer.numerics.black import black_time_value
from svpricer.numerics.threads import threaded_map

_BLOCK, _BLOCKS_AT_ONCE = 8192, 64
_MEMORY_STEPS, _MOST_MEMORY_STEPS = 128, 512
_LOOSEST_VOL, _LOOSEST_PRICE = 0.02, 0.05
_SURPRISE, _BIAS = 5.0, 1e-3
TOO_NOISY = "The paths are too few for this model: their error is over 5% of the forward."


class Sampling(NamedTuple):
    paths: int = DEFAULT_PATHS
    seed: int = 0
    steps: int | None = None
    """To each expiry. None lets each process choose."""


def moment_sums(control: Floats, prices: Floats) -> Floats:
    """Over antithetic pairs: of 1, x, x^2, y, y^2 and x y, for a control x of mean 0 and a price y."""
    x, y = (values.reshape(2, -1).mean(axis=0) for values in (control, prices))
    return np.array([x.size, x.sum(), (x * x).sum(), y.sum(), (y * y).sum(), (x * y).sum()])


def summed_blocks(run: Callable[[np.random.Generator, int], Floats], sampling: Sampling) -> Floats:
    """`run` takes a block's random numbers and its even count of paths."""

    def block(first: int) -> Floats:
        size = min(_BLOCK, sampling.paths - first)
        return run(np.random.Generator(np.random.SFC64([sampling.seed, first])), size + size % 2)

    starts = range(0, sampling.paths, _BLOCK)
    batches = (starts[first : first + _BLOCKS_AT_ONCE] for first in range(0, len(starts), _BLOCKS_AT_ONCE))
    return np.asarray(sum(np.sum(threaded_map(block, batch), axis=0) for batch in batches))


def controlled_means(sums: Floats, forward: float, is_controlled: bool) -> tuple[Floats, Floats]:
    """And their standard errors, from a column of `moment_sums` for each price."""
    _, x, xx, y, yy, xy = sums / sums[0]
    spread, together = xx - x * x, xy - x * y
    slope = np.where(
        is_controlled & (spread > 1e-24 * (forward * forward + yy)),
        together / np.maximum(spread, 1e-300),
        0.0,
    )
    error = np.sqrt(np.maximum(yy - y * y - slope * together, 0.0) / (sums[0] - 2.0))
    # Paths that miss the forward have missed the rare events that carry it, and their scatter means nothing.
    error += np.abs(x) * (is_controlled & (x * x > _SURPRISE**2 * spread / sums[0] + (_BIAS * forward) ** 2))
    return y - slope * x, error


def _block_sums(model: Model, paths: Paths, strikes: Floats, signs: Floats) -> Floats:
    with np.errstate(over="ignore", under="ignore"):
        simulate_paths(paths, model)
    deviation = np.sqrt(np.maximum(paths.variance, 0.0))
    if model._is_signed:
        forwards, formula = paths.forward + paths.shift, bachelier_time_value
    else:
        forwards, formula = paths.forward * np.exp(paths.shift.clip(-300.0, 100.0)), black_time_value
    prices = (
        formula(forwards, np.full(paths.size, strike), deviation)
        + np.maximum(sign * (forwards - strike), 0.0)
        for strike, sign in zip(strikes, signs, strict=True)
    )
    control = forwards - paths.forward
    return np.transpose([moment_sums(control, each) for each in prices])


def _estimate(
    model: Model, forward: float, expiry: float, strikes: Floats, sampling: Sampling
) -> tuple[Floats, Floats]:
    """The forward is a control variate. A strict local martingale has none, and is priced by its puts."""
    is_controlled = not model._caution()
    signs = np.where((strikes >= forward) & is_controlled, 1.0, -1.0)

    def run(random: np.random.Generator, size: int) -> Floats:
        return _block_sums(model, Paths(random, size, forward, expiry, sampling.steps), strikes, signs)

    prices, errors = controlled_means(summed_blocks(run, sampling), forward, is_controlled)
    return prices - np.maximum(signs * (forward - strikes), 0.0), errors


@np.errstate(all="ignore")
def _with_memory(model: VolterraModel, contracts: Contracts, sampling: Sampling) -> Valuation:
    """On other quasi-random paths than the default method's, in whole batches and with finer steps."""
    from svpricer.engines.volterra.engine import Effort, value_with
    from svpricer.engines.volterra.normals import BATCH

    if (steps := sampling.steps or _MEMORY_STEPS) > _MOST_MEMORY_STEPS:
        raise InputError(f"steps is {steps}, but must be at most {_MOST_MEMORY_STEPS} under {model.name}.")
    effort = Effort(max(round(sampling.paths / BATCH), 4), max(steps // 4, 2) * 4, sampling.seed + 1)
    return value_with(effort, model, contracts, 1.0)._replace(
        reason=TOO_NOISY, allowed=_LOOSEST_PRICE * contracts.forward, vol_tolerance=_LOOSEST_VOL
    )


def value_by_simulation(model: Model, contracts: Contracts, sampling: Sampling = Sampling()) -> Valuation:  # noqa: B008
    """`error` is the standard error, without the bias of the steps unless the model has memory."""
    if isinstance(model, VolterraModel):
        return _with_memory(model, contracts, sampling)
    found, errors = np.zeros((2, contracts.strike.size))
    is_scalable = not (model._is_signed or model._depends_on_level)
    for rows in contracts.groups(contracts.live(model._is_signed), by_forward=not is_scalable):
        scale = contracts.forward[rows] if is_scalable else np.ones(rows.size)
        forward, expiry = float(contracts.forward[rows[0]] / scale[0]), float(contracts.expiry[rows[0]])
        strikes, at = np.unique(contracts.strike[rows] / scale, return_inverse=True)
        found[rows], errors[rows] = (
            scale * np.array(_estimate(model, forward, expiry, strikes, sampling))[:, at]
        )
    size = np.maximum(
        np.abs(contracts.forward),
        model._rough_deviation(contracts.forward, contracts.expiry) * model._is_signed,
    )
    return Valuation(
        np.maximum(found, 0.0),
        errors,
        reason=TOO_NOISY,
        allowed=_LOOSEST_PRICE * size,
        vol_tolerance=_LOOSEST_VOL,
    )
