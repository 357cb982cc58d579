"""A model's diffusion as the grid sees it, and the range of its volatility factor."""

import math
from collections.abc import Sequence
from typing import cast

import numpy as np

from svpricer.caching import follows
from svpricer.contracts.offers import SAME_TIME
from svpricer.engines.grid.axes import Axis
from svpricer.errors import InputError, NoValueError
from svpricer.models.base import Model, no_diffusion
from svpricer.models.clocked import clock_of, plain_of
from svpricer.models.dynamics import Dynamics, Factor
from svpricer.models.offers import HasDiffusion, checked_diffusion
from svpricer.models.piecewise import Piecewise
from svpricer.numerics.arrays import Floats

_OFFSETS = np.r_[0.0, np.geomspace(1e-4, 400.0, 300)]


def why_no_grid(model: Model) -> str:
    """A sentence that says why the grid cannot take this model, or "" if it can."""
    model = plain_of(model)
    if model.is_signed:
        return f"The grid takes a positive price, and under this {model.name} model it may be negative."
    if not follows(type(model), HasDiffusion):
        return str(no_diffusion(model, "offers no diffusion"))
    try:
        cast(HasDiffusion, model).diffusion(1.0, 1e-3)
    except NoValueError as error:
        return str(error)
    return ""


def dynamics_of(model: Model, forward: float, expiry: float, time: float = 0.0) -> Dynamics:
    """The model's equation in business time, for a contract of this forward and expiry.

    It is that of the period which holds this `time`. A model that the grid cannot take is refused.
    """
    if reason := why_no_grid(model):
        raise InputError(reason)
    plain, clock = plain_of(model), clock_of(model)
    piece = plain.piece_at(float(clock(time))) if isinstance(plain, Piecewise) else plain
    return checked_diffusion(piece, forward, float(clock(expiry)))


def period_ends(model: Model, expiry: float) -> Floats:
    """The times before the expiry at which the equation itself changes, and not just the pace of time."""
    ends = clock_of(model).inverse(plain_of(model).breaks())
    return ends[(ends > SAME_TIME) & (ends < expiry - SAME_TIME)]


@np.errstate(all="ignore")
def _reach(
    factor: Factor, side: float, expiry: float, deviations: float, highest_vol: float
) -> tuple[float, float]:
    """How far the drift alone takes y to this side, and how far the noise may take it beyond."""
    nodes = np.maximum(factor.start + side * factor.unit * _OFFSETS, factor.lowest)
    gaps = side * np.diff(nodes) + 1e-300
    vol, noise, drift = factor.coefficients(0.5 * (nodes[1:] + nodes[:-1]))
    travel = np.cumsum(np.where(side * drift > 0.0, gaps / np.abs(drift), np.inf))
    is_beyond = travel > expiry
    distance = np.cumsum(np.where(is_beyond, gaps / noise, 0.0)) / math.sqrt(expiry)
    climb = np.cumsum(np.where(is_beyond & (side * drift < 0.0), 2.0 * gaps * np.abs(drift) / noise**2, 0.0))
    is_out = ~((distance < deviations) & (climb < 0.5 * deviations**2) & (np.abs(vol) < highest_vol))
    end = min(int(np.argmax(is_out)) + 2, gaps.size) if is_out.any() else gaps.size
    return float(nodes[min(np.count_nonzero(~is_beyond), end)]), float(nodes[end])


def factor_axis(
    factor: Factor, expiry: float, deviations: float = 5.5, highest_vol: float = 30.0
) -> Axis | None:
    """None for a constant volatility."""
    if not factor.unit:
        return None
    (fall, low), (rise, high) = (
        _reach(factor, side, expiry, deviations, highest_vol) for side in (-1.0, 1.0)
    )
    end = fall + rise - factor.start
    if low > factor.lowest:
        return Axis(low, high, (factor.start, end), (0.15 * (high - low),) * 2)
    level = min(max(factor.start, end, 0.003 * high), 0.3 * high)
    return Axis(low, high, (low, factor.start), (0.2 * level, max(factor.start, 0.3 * level)))


def widest_axis(factors: Sequence[Factor], expiry: float) -> Axis | None:
    """For a factor that follows each of these in turn."""
    axes = [axis for each in factors if (axis := factor_axis(each, expiry))]
    if len(axes) < 2:
        return axes[0] if axes else None
    return min(axes, key=lambda axis: axis.low)._replace(high=max(axis.high for axis in axes))
