"""Means over batches of quasi-random paths, extrapolated in the time step, with their errors.

Every expiry and every model takes the same paths, scaled to its length, so prices are smooth in all inputs.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from svpricer.engines.european.differenced import by_differences
from svpricer.engines.european.valuation import FULL_ACCURACY, ROUGH, Request, Valuation
from svpricer.engines.volterra.normals import BATCH, CHUNK, coarser, increments
from svpricer.engines.volterra.scheme import Scheme, mixed_paths, schemes_of
from svpricer.market.options import Options
from svpricer.market.vols import vega_of_vol, vol_of_time_value
from svpricer.models.volterra import VolterraModel
from svpricer.numerics.arrays import Floats
from svpricer.numerics.black import black_time_value
from svpricer.numerics.threads import threaded_map

VOL_TOLERANCE, STRIKE_SHARE = 5e-4, 0.1
_TEN_DELTA_VEGA = 0.1755  # per unit of forward and root of time
_DEVIATIONS, _LOOSEST_VOL, _HOPELESS = 2.0, 5e-3, 30.0
_TIMER_STRIKES = np.array([-1.5, 0.0, 0.9])  # in deviations
_BATCHES_AT_ONCE = 32


class Effort(NamedTuple):
    batches: int
    steps: int
    seed: int = 0
    paths: int = BATCH
    """Of each batch."""


_ROUGH, _EFFORTS = Effort(1, 32, paths=2048), (Effort(8, 64), Effort(64, 128), Effort(160, 256))
_TOO_NOISY = "The simulation's error is above 0.05 vol points here; SV_MC or sv.simulate can take more paths."


def _prices(forwards: Floats, strike: float, deviation: Floats, sign: float) -> Floats:
    intrinsic = np.maximum(sign * (forwards - strike), 0.0)
    return black_time_value(forwards, np.full(forwards.size, strike), deviation) + intrinsic


def _path_weights(
    shift: Floats, forwards: Floats, used: Floats, total: Floats, mean: float, is_martingale: bool
) -> Floats:
    """Weights under which the control variates have their known means.

    These are the integrated variance, the forward and its logarithm, and puts on the forward that run until
    the most variance that any path has `used` (McCrickerd and Pakkanen's timer options).
    """
    controls = [total - mean, shift + 0.5 * used]
    if is_martingale:
        budget, left = used.max(keepdims=True), np.sqrt(used.max() - used)
        controls.append(forwards - 1.0)
        for strike in np.exp(np.sqrt(min(mean, 1.0)) * _TIMER_STRIKES):
            controls.append(
                _prices(forwards, strike, left, -1.0) - _prices(np.ones(1), strike, np.sqrt(budget), -1.0)
            )
    misses = np.mean(controls, axis=1)
    centred = np.array(controls) - misses[:, None]
    spreads = centred @ centred.T
    ridge = np.diag(1e-7 * np.diag(spreads) + 1e-18 * mean + 1e-100)
    if not np.isfinite(spreads).all():
        return np.full(shift.size, np.nan)
    return 1.0 / shift.size - np.linalg.solve(spreads + ridge, misses) @ centred


def _batch_values(scheme: Scheme, shocks: Floats, strikes: Floats, is_martingale: bool) -> Floats:
    """On a forward of 1. A strict local martingale is priced by its puts."""
    shift, own, total = mixed_paths(scheme, shocks)
    forwards, deviation = np.exp(shift.clip(-300.0, 100.0)), np.sqrt(np.maximum(own, 0.0))
    weights = _path_weights(
        shift, forwards, np.maximum(total - own, 0.0), total, scheme.variance.sum(), is_martingale
    )
    signs = np.where((strikes >= 1.0) & is_martingale, 1.0, -1.0)
    found = [
        weights @ _prices(forwards, strike, deviation, sign)
        for strike, sign in zip(strikes, signs, strict=True)
    ]
    return found - np.maximum(signs * (1.0 - strikes), 0.0)


def value_with(
    effort: Effort, model: VolterraModel, options: Options, deviations: float = _DEVIATIONS
) -> Valuation:
    """The error is so many standard errors, plus the bias that a third, coarser grid reveals."""
    groups, is_martingale = options.groups(options.live(False), by_forward=False), not model.caution()
    levels, noises, smiles = range(3 if effort.batches > 1 else 2), len(model.correlations()), []
    for rows in groups:
        smiles.append(schemes_of(model, float(options.expiry[rows[0]]), [effort.steps >> n for n in levels]))
    moneyness = options.strike / options.forward

    @np.errstate(all="ignore")
    def on_batch(batch: int) -> Floats:
        shocks = increments(noises, effort.steps, effort.seed, batch)[: effort.paths // CHUNK]
        found = np.zeros((len(levels), moneyness.size))
        for level in levels:
            for rows, schemes in zip(groups, smiles, strict=True):
                found[level, rows] = _batch_values(schemes[level], shocks, moneyness[rows], is_martingale)
            shocks = coarser(shocks)
        extrapolated = 2.0 * found[:-1] - found[1:]
        return np.array([extrapolated[0], extrapolated[0] - extrapolated[-1]])

    sums = np.zeros((2, 2, moneyness.size))
    for batches in np.array_split(np.arange(effort.batches), 1 + effort.batches // _BATCHES_AT_ONCE):
        values = np.array(threaded_map(on_batch, batches.tolist()))
        sums += values.sum(axis=0), (values * values).sum(axis=0)
    (found, change), squares = means = sums / effort.batches
    noise, change_noise = np.sqrt(np.maximum(squares - means[0] ** 2, 0.0) / max(effort.batches - 1, 1))
    errors = (deviations * noise + 0.5 * np.maximum(np.abs(change) - change_noise, 0.0)) * options.forward
    time_value = (found * options.forward).clip(0.0, np.minimum(options.forward, options.strike))
    least_vega = _TEN_DELTA_VEGA * options.forward * np.sqrt(options.expiry)
    vega = np.fmax(vega_of_vol(options, vol_of_time_value(options, time_value)), least_vega)
    return Valuation(
        time_value, errors, reason=_TOO_NOISY, allowed=VOL_TOLERANCE * vega, vol_tolerance=_LOOSEST_VOL
    )


def value_volterra(model: VolterraModel, options: Options, request: Request) -> Valuation:
    """An expiry at which one effort falls short is done again with the next, except within a calibration."""

    def valued(effort: Effort, options: Options) -> Valuation:
        return by_differences(partial(value_with, effort), model, options, request, STRIKE_SHARE)

    found = valued(_ROUGH if request.tolerance == ROUGH else _EFFORTS[0], options)
    for effort in _EFFORTS[1:] if request.tolerance == FULL_ACCURACY else ():
        is_near = np.asarray(found.error) < _HOPELESS * np.asarray(found.allowed)
        if (rows := np.isin(options.expiry, options.expiry[found.doubtful(options) & is_near])).any():
            for old, new in zip(found, valued(effort, options.subset(rows)), strict=True):
                if isinstance(old, np.ndarray):
                    old[..., rows] = new
    return found
