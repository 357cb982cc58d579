"""How each term of a transform model is simulated, from its dynamics and not from its transform."""

import math
from collections.abc import Callable

import numpy as np

from svpricer.engines.simulation.paths import Paths
from svpricer.engines.simulation.steps import gaussian_vol_step, square_root_step, three_halves_step
from svpricer.errors import InputError
from svpricer.models.daily import daily_recursion
from svpricer.models.terms.corrections import linear_correction, log_mean
from svpricer.models.terms.diffusion import Diffusion
from svpricer.models.terms.exponential_jumps import ExponentialJumps
from svpricer.models.terms.garch_factor import GarchFactor
from svpricer.models.terms.gaussian_vol import GaussianVol
from svpricer.models.terms.heston_factor import HestonFactor
from svpricer.models.terms.normal_jumps import NormalJumps
from svpricer.models.terms.term import Term
from svpricer.models.terms.three_halves_factor import ThreeHalvesFactor
from svpricer.models.terms.uniform_jumps import UniformJumps
from svpricer.models.terms.variance_gamma import GammaClockJumps, SquareRootClockJumps, clock_growth
from svpricer.models.terms.variance_jumps import VarianceJumps
from svpricer.numerics.arrays import Floats
from svpricer.numerics.decay import mean_decay


def _diffusion(paths: Paths, variance: float) -> None:
    paths.mix(0.0, np.zeros(1), np.array([variance * paths.span]), 0.0)


def _normal_jumps(paths: Paths, lam: float, mean: float, deviation: float) -> None:
    counts, growth = paths.draws.counts(lam * paths.span), mean + 0.5 * deviation * deviation
    paths.shift += counts * growth
    paths.spread(counts * (deviation * deviation))
    paths.drift(-lam * paths.span * math.expm1(growth))


def _exponential_jumps(paths: Paths, lam: float, pole: float) -> None:
    paths.shift += paths.draws.gammas(paths.draws.counts(lam * paths.span)) / pole
    paths.drift(-lam * paths.span / (pole - 1.0))


def _uniform_jumps(paths: Paths, lam: float, low: float, high: float, tilt: float) -> None:
    counts = paths.draws.counts(lam * paths.span)
    paths.shift += low * counts + (high - low) * paths.draws.uniform_sums(counts)
    paths.drift(-lam * paths.span * (math.exp(high) * mean_decay(high - low) - 1.0))


def _joint_jumps(
    paths: Paths, span: float, lam: float, mean: float, deviation: float, mu_v: float, rho_j: float
) -> Floats:
    """Move the price by the jumps that fall within `span`, and give the rises in the variance."""
    counts, growth = paths.draws.counts(lam * span), mean + 0.5 * deviation * deviation
    rises = mu_v * paths.draws.gammas(counts)
    paths.shift += counts * growth + rho_j * rises
    paths.spread(counts * (deviation * deviation))
    paths.drift(-lam * span * (math.exp(growth) / (1.0 - rho_j * mu_v) - 1.0))
    return rises


def _heston(
    paths: Paths, v0: float, kappa: float, theta: float, sigma: float, rho: float, *jumps: float
) -> None:
    """Joint `jumps` fall half at each end of a step, which keeps the scheme's order (Strang)."""
    steps, time = paths.steps(max(kappa, 0.25 * sigma * sigma / max(v0, theta, 1e-3)))
    state, (variance, noise) = paths.state(v0), np.zeros((2, paths.size))
    for _ in steps:
        if jumps:
            state += _joint_jumps(paths, 0.5 * time, *jumps[:5])
        square_root_step(kappa, kappa * theta, sigma, time, paths.draws.normals(), state, variance, noise)
        if jumps:
            state += _joint_jumps(paths, 0.5 * time, *jumps[:5])
    paths.mix(rho, noise, variance, sigma)


def _three_halves(paths: Paths, v0: float, kappa: float, theta: float, sigma: float, rho: float) -> None:
    usual = max(v0, kappa * theta / (kappa + sigma * sigma + 1e-300))
    steps, time = paths.steps(4.0 * (kappa + sigma * sigma) * usual + kappa * theta)
    state, (variance, noise) = paths.state(1.0 / max(v0, 1e-30)), np.zeros((2, paths.size))
    for _ in steps:
        three_halves_step(kappa, theta, sigma, time, paths.draws.normals(), state, variance, noise)
    paths.mix(rho, noise, variance, sigma / paths.span * variance)


def _stretch_and_expiry(paths: Paths) -> Floats:
    return np.array([paths.start, paths.end, paths.expiry])


def _gaussian_vol(
    paths: Paths, vol: float, kappa: float, theta: float, xi: float, rho: float, linear: float
) -> None:
    steps, time = paths.steps(max(2.0 * kappa, xi * xi / max(vol * vol, theta * theta, 1e-3)))
    state, (variance, noise, total) = paths.state(vol), np.zeros((3, paths.size))
    for _ in steps:
        gaussian_vol_step(kappa, theta, xi, time, paths.draws.normals(), state, variance, noise, total)
    paths.mix(rho, noise, variance, 2.0 * xi)
    if linear:
        corrections = linear_correction(_stretch_and_expiry(paths), vol, kappa, theta, xi, rho)
        paths.drift(0.5 * variance - theta * total - (corrections[1] - corrections[0]))


def _gamma_time(paths: Paths, mean: Floats | float, spread: float) -> Floats | float:
    return spread * paths.draws.gammas(mean / spread) if spread > 1e-10 else mean


def _variance_gamma(paths: Paths, clock: Floats | float, sigma: float, nu: float, theta: float) -> float:
    """Gives the growth of ln E[exp(X)] per unit of `clock`."""
    time, drift = _gamma_time(paths, clock, nu), theta + 0.5 * sigma * sigma
    paths.shift += drift * time
    paths.spread(sigma * sigma * np.asarray(time))
    return clock_growth(drift, nu)


def _gamma_clock(paths: Paths, speed: float, sigma: float, nu: float, theta: float, spread: float) -> None:
    growth = _variance_gamma(paths, _gamma_time(paths, speed * paths.span, spread), sigma, nu, theta)
    paths.shift -= speed * paths.span * clock_growth(growth, spread)


def _square_root_clock(
    paths: Paths, y0: float, sigma: float, nu: float, theta: float, kappa: float, eta: float, lam: float
) -> None:
    steps, time = paths.steps(max(kappa, 0.25 * lam * lam / max(y0, eta, 1e-3)))
    state, (clock, noise) = paths.state(y0), np.zeros((2, paths.size))
    for _ in steps:
        square_root_step(kappa, kappa * eta, lam, time, paths.draws.normals(), state, clock, noise)
    growth = _variance_gamma(paths, np.maximum(clock, 0.0), sigma, nu, theta)
    corrections = log_mean(paths.expiry, y0, kappa * eta, kappa, lam * lam, growth, 0.0, False)(
        _stretch_and_expiry(paths)
    )
    paths.shift -= corrections[1] - corrections[0]


def _heston_nandi(paths: Paths, h0: float, omega: float, alpha: float, beta: float, gamma: float) -> None:
    daily_recursion(paths, h0, lambda h, shock: omega + beta * h + alpha * (shock - gamma * np.sqrt(h)) ** 2)


_SCHEMES: dict[type[Term], Callable[..., None]] = {
    Diffusion: _diffusion,
    NormalJumps: _normal_jumps,
    ExponentialJumps: _exponential_jumps,
    UniformJumps: _uniform_jumps,
    HestonFactor: _heston,
    ThreeHalvesFactor: _three_halves,
    GaussianVol: _gaussian_vol,
    GammaClockJumps: _gamma_clock,
    SquareRootClockJumps: _square_root_clock,
    GarchFactor: _heston_nandi,
}


def simulate_terms(paths: Paths, terms: tuple[Term, ...]) -> None:
    if [type(term) for term in terms[-2:]] == [HestonFactor, VarianceJumps]:  # the jumps move that factor
        _heston(paths, *terms[-2].values, *terms[-1].values)
        terms = terms[:-2]
    for term in terms:
        if type(term) not in _SCHEMES:
            raise InputError(f"There is no scheme by which to simulate a {type(term).__name__}.")
        _SCHEMES[type(term)](paths, *term.values)
