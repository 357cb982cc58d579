"""Simulating each expiry until its prices meet the tolerance.

Every expiry and every model takes the same paths, scaled to its length, so prices are smooth in all inputs.
"""

from functools import partial

import numpy as np

from svpricer.engines.european.differenced import by_differences
from svpricer.engines.european.valuation import FEW_PATHS, FULL_ACCURACY, ROUGH, Request, Valuation
from svpricer.engines.volterra.batches import Batches, Effort
from svpricer.engines.volterra.crowded import by_interpolation
from svpricer.market.options import Options
from svpricer.market.vols import vega_of_vol, vol_of_time_value
from svpricer.models.volterra import VolterraModel
from svpricer.numerics.arrays import Flags

VOL_TOLERANCE, STRIKE_SHARE = 5e-4, 0.1
_TEN_DELTA_VEGA = 0.1755  # per unit of forward and root of time
_DEVIATIONS, _LOOSEST_VOL = 2.0, 5e-3
_HOPELESS, _WITHIN_REACH, _INTERPOLATION_SHARE = 30.0, 1.2, 0.05  # of the tolerance
_SEARCHING = {FEW_PATHS: Effort(1, 32, paths=1024, grids=2), ROUGH: Effort(1, 32, paths=2048, grids=2)}
_FIRST = Effort(8, 64)
_FURTHER = {128: (16, 24, 32, 40, 48, 64, 80, 96), 256: (48, 64, 96, 128, 160)}  # steps, and batches
_CROWD, _ROUGH_CROWD = 20, 60  # strikes at an expiry, past which interpolating is the cheaper way
_TOO_NOISY = "The simulation's error is above 0.05 vol points here; SV_MC or sv.simulate can take more paths."


def _value(
    batches: Batches, effort: Effort, interpolates: bool, model: VolterraModel, options: Options
) -> Valuation:
    least_vega = _TEN_DELTA_VEGA * options.forward * np.sqrt(options.expiry)
    crowd_size = _CROWD if effort.batches > 1 else _ROUGH_CROWD
    simulate = partial(batches.time_values, effort, model)
    time_value, errors = (
        by_interpolation(simulate, options, _INTERPOLATION_SHARE * VOL_TOLERANCE * least_vega, crowd_size)
        if interpolates
        else simulate(options)
    )
    vega = np.fmax(vega_of_vol(options, vol_of_time_value(options, time_value)), least_vega)
    return Valuation(
        time_value, errors, reason=_TOO_NOISY, allowed=VOL_TOLERANCE * vega, vol_tolerance=_LOOSEST_VOL
    )


def value_with(effort: Effort, model: VolterraModel, options: Options, deviations: float) -> Valuation:
    """The error is so many standard errors, plus the bias that a third, coarser grid reveals."""
    return _value(Batches(deviations), effort, False, model, options)


def value_volterra(model: VolterraModel, options: Options, request: Request) -> Valuation:
    """An expiry that falls short gets more batches, and then more steps, except within a calibration."""
    batches, is_differenced = Batches(_DEVIATIONS), bool(request.nearby or request.slopes)

    def valued(effort: Effort, options: Options) -> Valuation:
        prices = partial(_value, batches, effort, not request.slopes)
        return by_differences(prices, model, options, request, STRIKE_SHARE)

    if request.tolerance != FULL_ACCURACY:
        fitting = _FIRST._replace(grids=2, is_single=not is_differenced)
        return valued(_SEARCHING.get(request.tolerance, fitting), options)
    found = valued(_FIRST, options)

    def expiries_with(low: float, high: float) -> Flags:
        """Those at which an error lies between these multiples of what is allowed."""
        error, allowed = np.asarray(found.error), np.asarray(found.allowed)
        return np.isin(options.expiry, options.expiry[(error > low * allowed) & (error < high * allowed)])

    for steps, counts in _FURTHER.items():
        rows = expiries_with(1.0, _HOPELESS)
        for count in counts:
            if not rows.any():
                break
            better = valued(Effort(count, steps, is_single=not is_differenced), options.subset(rows))
            for old, new in zip(found, better, strict=True):
                if isinstance(old, np.ndarray):
                    old[..., rows] = new
            rows &= expiries_with(1.0, np.inf)
            if steps < max(_FURTHER):  # more steps come sooner where all these batches would not do
                rows &= ~expiries_with(_WITHIN_REACH * np.sqrt(counts[-1] / count), _HOPELESS)
    return found
