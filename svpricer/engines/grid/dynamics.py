"""Each model as the grid sees it: one volatility factor, a leverage on it, and normal jumps."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from svpricer.engines.grid.axes import Axis
from svpricer.engines.known import known_name, shown_name
from svpricer.errors import InputError
from svpricer.models.base import Model, TransformModel
from svpricer.models.bcg import BCG
from svpricer.models.cev import CEV
from svpricer.models.local_vol import LocalVol
from svpricer.models.terms.diffusion import Diffusion
from svpricer.models.terms.gaussian_vol import GaussianVol
from svpricer.models.terms.heston_factor import HestonFactor
from svpricer.models.terms.normal_jumps import NormalJumps
from svpricer.models.terms.term import Term
from svpricer.models.terms.three_halves_factor import ThreeHalvesFactor
from svpricer.models.vol_process import LEAST_VOL, DiffusionModel, VolProcess
from svpricer.numerics.arrays import Floats
from svpricer.numerics.log_call import log_call, log_forward_of_call

FACTOR_MODELS = ("heston", "threehalves", "steinstein", "expou", "hullwhite", "garchdiff")
GRID_MODELS = (
    "bs",
    "merton",
    "bates",
    "fsv",
    *FACTOR_MODELS,
    "linearou",
    "sabr",
    "cev",
    "bcg",
    "localvol",
    "slv",
)
_DEVIATIONS, _HIGHEST_VOL = 5.5, 30.0
_NO_JUMPS = (0.0, 0.0, 0.0)
_OFFSETS = np.r_[0.0, np.geomspace(1e-4, 400.0, 300)]


class Factor(NamedTuple):
    """dy = drift dt + noise dW, where W has the correlation rho with the price."""

    start: float
    coefficients: Callable[[Floats], tuple[Floats, Floats, Floats]]
    """The price's volatility, the noise and the drift, at each y."""
    rho: float = 0.0
    unit: float = 0.0
    """A change in y that matters; 0 if y never moves."""
    lowest: float = -math.inf


class Dynamics(NamedTuple):
    factor: Factor
    leverage: Callable[[Floats, Floats], Floats] | None = None
    """Of times, and a row for each of the log of the forward to the expiry."""
    breaks: tuple[float, ...] = ()
    """Times at which the leverage jumps."""
    jumps: tuple[float, ...] = _NO_JUMPS
    """lam, mu_j and sigma_j."""
    extra_drift: Callable[[Floats], Floats] | None = None
    """Of the price, at each y."""
    correction: Callable[[Floats], Floats] = np.zeros_like
    """What is taken from the log price by each time, so that the extra drift leaves the forward alone."""


def _constant(vol: float) -> Factor:
    return Factor(0.0, lambda y: (0.0 * y + vol, 0.0 * y, 0.0 * y))


def _of_process(process: VolProcess) -> Factor:
    def coefficients(y: Floats) -> tuple[Floats, Floats, Floats]:
        drift = process.drift - process.reversion * y + process.repulsion * np.exp(-2.0 * y)
        return process.vol * np.exp(y), 0.0 * y + process.noise, drift

    return Factor(0.0, coefficients, process.rho, 0.1)


def _of_term(term: Term) -> Factor:
    if type(term) not in (Diffusion, HestonFactor, GaussianVol, ThreeHalvesFactor):
        raise InputError(f"The grid has no equation for the factor {type(term).__name__}.")
    if isinstance(term, Diffusion):
        return _constant(math.sqrt(term.values[0]))
    start, kappa, theta, sigma, rho = term.values[:5]
    unit = max(abs(start), theta, 1e-4)
    if isinstance(term, HestonFactor):
        return Factor(start, lambda v: (np.sqrt(v), sigma * np.sqrt(v), kappa * (theta - v)), rho, unit, 0.0)
    if isinstance(term, GaussianVol):
        return Factor(start, lambda vol: (vol, 0.0 * vol + sigma, kappa * (theta - vol)), rho, unit)

    def of_three_halves(y: Floats) -> tuple[Floats, Floats, Floats]:
        vol = np.exp(y)
        return vol, 0.5 * sigma * vol, 0.5 * kappa * theta - (0.5 * kappa + 0.25 * sigma * sigma) * vol * vol

    return Factor(0.5 * math.log(max(start, LEAST_VOL)), of_three_halves, rho, 0.1)


def _of_transform(model: TransformModel) -> Dynamics:
    first, *jumps = model.terms()
    if [type(term) for term in jumps] not in ([], [NormalJumps]):
        raise InputError(f"The grid takes one factor and normal jumps, but {shown_name(model)} has more.")
    plain = Dynamics(_of_term(first), jumps=tuple(jumps[0].values[:3]) if jumps else _NO_JUMPS)
    if isinstance(first, GaussianVol) and first.values[5]:
        from svpricer.engines.simulation.term_schemes import linear_correction

        theta = first.values[2]
        return plain._replace(
            extra_drift=lambda vol: 0.5 * vol * vol - theta * vol,
            correction=lambda times: linear_correction(times, *first.values[:5]),
        )
    return plain


def _elastic(factor: Factor, elasticity: float, forward: float) -> Dynamics:
    def leverage(times: Floats, levels: Floats) -> Floats:
        return np.exp(np.minimum(elasticity * (math.log(forward) - levels), 9.0))

    return Dynamics(factor, leverage if elasticity else None)


def _levered_firm(model: BCG) -> Dynamics:
    def leverage(times: Floats, levels: Floats) -> Floats:
        left = model.sigma_v * np.sqrt(model.debt_expiry - times)[:, None] + 0.0 * levels
        return log_call(log_forward_of_call(np.exp(levels) / model.debt, left), left)[1]

    return Dynamics(_constant(model.sigma_v), leverage if model.debt else None)


def why_no_grid(model: Model) -> str:
    """A sentence that says why the grid cannot take this model, or "" if it can."""
    if model.is_signed:
        return f"The grid takes a positive price, and under this {model.name} model it may be negative."
    if isinstance(model, TransformModel):
        try:
            _of_transform(model)
        except InputError as error:
            return str(error)
    elif not isinstance(model, LocalVol | CEV | BCG) and not (
        isinstance(model, DiffusionModel) and len(model.processes(1.0)) == 1
    ):
        return f"The grid takes a diffusion with one volatility factor, and {model.name} offers none."
    return ""


def has_grid(model: Model) -> bool:
    return known_name(type(model)) in GRID_MODELS and not model.is_signed


def require_grid(model: Model, contract: str, otherwise: str = "") -> None:
    if not has_grid(model):
        raise InputError(
            f"{contract} are not priced under {'normal ' * model.is_signed}{shown_name(model)}, "
            f"but under {', '.join(GRID_MODELS)}.{otherwise}"
        )


def dynamics_of(model: Model, forward: float, expiry: float) -> Dynamics:
    """The model's equation, for a contract of this forward and expiry. Any other model is refused."""
    if reason := why_no_grid(model):
        raise InputError(reason)
    match model:
        case LocalVol():
            shift = model.shift(expiry)
            return Dynamics(
                dynamics_of(model.base, forward, expiry).factor,
                lambda times, levels: model.leverages(times, levels - shift),
                tuple(model.expiries[:-1].tolist()),
            )
        case TransformModel():
            return _of_transform(model)
        case DiffusionModel():
            (process,) = model.processes(forward)
            return _elastic(_of_process(process), process.elasticity, forward)
        case CEV(sigma, beta):
            return _elastic(_constant(sigma * forward ** (beta - 1.0)), 1.0 - beta, forward)
        case BCG():
            return _levered_firm(model)
    raise InputError(f"The grid has no equation for {shown_name(model)}.")


@np.errstate(all="ignore")
def _reach(factor: Factor, side: float, expiry: float) -> tuple[float, float]:
    """How far the drift alone takes y to this side, and how far the noise may take it beyond."""
    nodes = np.maximum(factor.start + side * factor.unit * _OFFSETS, factor.lowest)
    gaps = side * np.diff(nodes) + 1e-300
    vol, noise, drift = factor.coefficients(0.5 * (nodes[1:] + nodes[:-1]))
    travel = np.cumsum(np.where(side * drift > 0.0, gaps / np.abs(drift), np.inf))
    is_beyond = travel > expiry
    distance = np.cumsum(np.where(is_beyond, gaps / noise, 0.0)) / math.sqrt(expiry)
    climb = np.cumsum(np.where(is_beyond & (side * drift < 0.0), 2.0 * gaps * np.abs(drift) / noise**2, 0.0))
    is_out = ~((distance < _DEVIATIONS) & (climb < 0.5 * _DEVIATIONS**2) & (np.abs(vol) < _HIGHEST_VOL))
    end = min(int(np.argmax(is_out)) + 2, gaps.size) if is_out.any() else gaps.size
    return float(nodes[min(np.count_nonzero(~is_beyond), end)]), float(nodes[end])


def factor_axis(factor: Factor, expiry: float) -> Axis | None:
    """None for a constant volatility."""
    if not factor.unit:
        return None
    (fall, low), (rise, high) = (_reach(factor, side, expiry) for side in (-1.0, 1.0))
    end = fall + rise - factor.start
    if low > factor.lowest:
        return Axis(low, high, (factor.start, end), (0.15 * (high - low),) * 2)
    level = min(max(factor.start, end, 0.003 * high), 0.3 * high)
    return Axis(low, high, (low, factor.start), (0.2 * level, max(factor.start, 0.3 * level)))
