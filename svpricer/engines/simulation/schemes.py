"""How each model is simulated."""

import numpy as np

from svpricer.engines.simulation.paths import Paths
from svpricer.engines.simulation.steps import log_vol_step
from svpricer.engines.simulation.term_schemes import daily_recursion, simulate_terms
from svpricer.errors import InputError
from svpricer.models.base import Model, TransformModel
from svpricer.models.bcg import BCG
from svpricer.models.cev import CEV
from svpricer.models.local_vol import LocalVol
from svpricer.models.ngarch import NGARCH
from svpricer.models.vol_process import DiffusionModel, VolProcess
from svpricer.models.volterra import VolterraModel
from svpricer.numerics.arrays import Floats

_ABSORBED = -600.0
_LEAST_ELASTICITY = 1e-6


def _elastic_move(paths: Paths, elasticity: float, variance: Floats) -> Floats:
    """The exact change in ln F under CEV, for this variance at the starting local vol (Makarov and Glew)."""
    z = 1.0 / np.maximum(elasticity * elasticity * variance, 1e-30)
    used = 2.0 * paths.draws.random.standard_gamma(0.5 / abs(elasticity), paths.size)
    first, second = paths.draws.normals(), paths.draws.normals()
    if elasticity < 0.0:
        return np.log1p((first * (first + 2.0 * np.sqrt(z)) + second * second + used) / z) / (
            2.0 * elasticity
        )
    gain = first * (first + 2.0 * np.sqrt(np.maximum(z - used, 0.0))) + second * second - used
    return np.where(used < z, np.log1p(np.maximum(gain / z, -1.0 + 1e-16)) / (2.0 * elasticity), _ABSORBED)


def _absorbing(paths: Paths, process: VolProcess) -> None:
    """Each step moves F by the volatility's own noise at a frozen elasticity, then by CEV (Choi and Kwok)."""
    steps, time = paths.steps(8.0 * max(process.noise, process.elasticity * process.vol) ** 2 + 16.0)
    state, rho = paths.state(0.0), process.rho
    for _ in steps:
        variance, noise = np.zeros((2, paths.size))
        log_vol_step(process._replace(elasticity=0.0), time, paths.draws.normals(), state, variance, noise)
        boost = np.exp(np.minimum(-process.elasticity * paths.shift, 100.0))
        paths.shift = np.maximum(
            paths.shift + rho * boost * (noise - 0.5 * rho * boost * variance), _ABSORBED
        )
        boost = np.exp(np.minimum(-process.elasticity * paths.shift, 100.0))
        moved = paths.shift + _elastic_move(
            paths, process.elasticity, (1.0 - rho * rho) * variance * boost * boost
        )
        local = variance * boost * boost
        paths.wander(local, 2.0 * (rho * process.noise * np.sqrt(local * time) - process.elasticity * local))
        paths.shift = np.where(paths.shift > _ABSORBED, np.maximum(moved, _ABSORBED), _ABSORBED)


def _diffusion(paths: Paths, model: DiffusionModel) -> None:
    for process in model.processes(paths.forward):
        if process.elasticity > _LEAST_ELASTICITY:
            return _absorbing(paths, process)
        steps, time = paths.steps(2.0 * (process.reversion + abs(process.drift) + process.noise**2))
        state, (variance, noise) = paths.state(0.0), np.zeros((2, paths.size))
        for _ in steps:
            log_vol_step(process, time, paths.draws.normals(), state, variance, noise)
        eta = 2.0 * process.noise * np.sqrt(variance / paths.span)
        paths.mix(process.rho, noise, variance, eta, model.is_signed)


def _constant_elasticity(paths: Paths, vol: float, elasticity: float) -> None:
    variance = vol * vol * paths.span * np.exp(np.minimum(-2.0 * elasticity * paths.shift, 200.0))
    if abs(elasticity) > _LEAST_ELASTICITY:
        moved = np.maximum(paths.shift + _elastic_move(paths, elasticity, variance), _ABSORBED)
        midway = variance * np.exp(np.clip(elasticity * (paths.shift - moved), -1.0, 1.0))
        paths.wander(midway, -2.0 * elasticity * midway)
        paths.shift = np.where(paths.shift > _ABSORBED, moved, _ABSORBED)
    else:
        paths.mix(0.0, np.zeros(1), variance, 0.0)


def _levered_firm(paths: Paths, model: BCG) -> None:
    """The assets are lognormal, and the equity is a known function of them."""
    noise, forward, time = paths.state(0.0), np.array(paths.forward), np.array(paths.end)
    move = np.sqrt(paths.span) * paths.draws.normals()
    noise += move
    found, back = (model.log_equity(forward, time, each / np.sqrt(time)) for each in (noise, noise - move))
    paths.shift = np.maximum(found - np.log(paths.forward), _ABSORBED)
    # The volatility is that of the chord, which holds at the middle of the move.
    paths.wander(np.square((found - back) / np.where(move == 0.0, 1.0, move)) * paths.span)


def why_no_paths(model: Model) -> str:
    """A sentence that says why this model's paths cannot be simulated, or "" if they can."""
    if isinstance(model, TransformModel | DiffusionModel | VolterraModel | LocalVol | NGARCH | CEV | BCG):
        return ""
    return f"{model.name} offers no scheme by which to simulate its paths."


def simulate_paths(paths: Paths, model: Model) -> None:
    match model:
        case TransformModel():
            simulate_terms(paths, model.terms())
        case DiffusionModel():
            _diffusion(paths, model)
        case NGARCH(h0, omega, alpha, beta, c):
            daily_recursion(paths, h0, lambda h, shock: omega + h * (beta + alpha * (shock - c) ** 2))
        case CEV(sigma, beta):
            _constant_elasticity(paths, sigma * paths.forward ** (beta - 1.0), 1.0 - beta)
        case BCG():
            _levered_firm(paths, model)
        case _:
            raise InputError(f"There is no scheme by which to simulate {model.name}.")
