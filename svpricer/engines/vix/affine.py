"""The VIX under square-root variances and steady jumps, where its square is linear in those variances."""

import math

import numpy as np
from scipy.special import erfcx

from svpricer.engines.vix import WINDOW
from svpricer.models.base import TransformModel
from svpricer.models.terms.heston_factor import HestonFactor
from svpricer.models.terms.term import Term
from svpricer.models.terms.variance_jumps import VarianceJumps
from svpricer.numerics.arrays import Complexes, Floats
from svpricer.numerics.decay import mean_accrual, mean_decay

_LOG_RATES, _CONTOUR = np.arange(-80.0, 80.0, 0.25), np.arange(0.0, 26.0, 0.002)
_CERTAIN = 1e-9


def _log1p_over(x: Complexes) -> Complexes:
    is_small = np.abs(x) < 1e-4
    return np.where(is_small, 1.0 - x * (0.5 - x / 3.0), np.log(1.0 + x) / np.where(is_small, 1.0, x))


class _Part:
    """What one factor adds to the squared VIX: floor + slope v_T, with jumps as in the log contract."""

    def __init__(self, expiry: float, factor: Term, jumps: Term | None) -> None:
        v0, kappa, theta, sigma, _ = factor.values
        lam, mean, deviation, mu_v, rho_j = jumps.values[:5] if jumps else (0.0,) * 5
        lean, pull = rho_j * mu_v, kappa * theta + lam * mu_v
        from_jumps = 2.0 * lam * (math.exp(mean + 0.5 * deviation**2) / (1.0 - lean) - 1.0 - mean - lean)
        slope, memory = float(mean_decay(kappa * WINDOW)), expiry * float(mean_decay(kappa * expiry))
        self.floor = from_jumps + pull * WINDOW * float(mean_accrual(kappa * WINDOW))
        self._start, self._level = slope * v0 * math.exp(-kappa * expiry), slope * kappa * theta * memory
        self._rise, self._count, self._loss = (
            slope * mu_v * (lam * expiry > 0.0),
            lam * memory,
            kappa * memory,
        )
        self.mean = self.floor + self._start + self._level + self._count * self._rise
        self.diffusive_scale = slope * 0.5 * sigma**2 * memory * (v0 + pull > 0.0)
        self.scale = self.diffusive_scale + self._rise
        """The mean of the exponential that bounds its upper tail."""
        if not self.diffusive_scale:  # only jumps can lift the variance off its certain way
            self.floor, self._start, self._level = self.floor + self._start + self._level, 0.0, 0.0

    def exponent(self, rate: Complexes) -> Complexes:
        """ln E[exp(rate slope v_T)]."""
        x, rise = -rate * self.diffusive_scale, rate * self._rise
        from_jumps = self._count * rise / (1.0 - rise) * _log1p_over((x + rise * self._loss) / (1.0 - rise))
        return rate * (self._start / (1.0 + x) + self._level * _log1p_over(x)) + from_jumps


def _factors(terms: tuple[Term, ...]) -> list[tuple[Term, Term | None]]:
    """Each square-root factor, with the jumps that move it."""
    return [
        (term, after if isinstance(after, VarianceJumps) else None)
        for term, after in zip(terms, (*terms[1:], None), strict=True)
        if isinstance(term, HestonFactor)
    ]


def is_affine(model: TransformModel) -> bool:
    unsteady = [term for term in model.terms() if term.steady_log_contract() is None]
    return len(unsteady) == sum(1 + (jumps is not None) for _, jumps in _factors(model.terms()))


class _SquaredVix:
    def __init__(self, model: TransformModel, expiry: float) -> None:
        self._parts = parts = [_Part(expiry, *each) for each in _factors(model.terms())]
        steady = sum(term.steady_log_contract() or 0.0 for term in model.terms())
        self.floor, self.mean = steady + sum(p.floor for p in parts), steady + sum(p.mean for p in parts)
        self.scale = max((p.scale for p in parts), default=0.0)
        self.least_scale = min((p.diffusive_scale or p.scale for p in parts if p.scale), default=0.0)

    def exponent(self, rate: Complexes) -> Complexes:
        """ln E[exp(rate VIX^2)]."""
        return rate * self.floor + sum(part.exponent(rate) for part in self._parts)


def _sum_error(terms: Floats) -> float:
    """Of a trapezoid rule: its gap to that on every other node, and what its last stretch still adds."""
    return float(abs(terms.sum() - 2.0 * terms[::2].sum()) + abs(terms[-terms.size // 25 :].sum()))


def affine_vix(model: TransformModel, expiry: float, strikes: Floats) -> tuple[float, Floats, Floats]:
    """The future, undiscounted calls, and their errors."""
    square = _SquaredVix(model, expiry)
    if square.scale * square.mean <= _CERTAIN**2 * square.mean**2:
        return (
            math.sqrt(square.mean),
            np.maximum(math.sqrt(square.mean) - strikes, 0.0),
            np.zeros(strikes.size),
        )
    rates = np.exp(_LOG_RATES) / square.mean
    parts = -0.25 * np.expm1(square.exponent(-rates + 0j).real) / (2.0 * np.sqrt(math.pi * rates))
    future = float(parts.sum())
    # The contour bends right, but stays outside the circle in which the transform is large.
    start, radius = min(0.5 / square.scale, 1.0 / square.mean), 1.0 / max(square.least_scale, 1e-30)
    height, rise = start * np.sinh(_CONTOUR), start * np.cosh(_CONTOUR)
    away = np.hypot(height, radius)
    rate = start + 1j * height + 0.5 * height * height / (away + radius)
    weights = (1.0 - 0.5j * height / away) * rise * _CONTOUR[1] / (2.0 * math.sqrt(math.pi) * rate**1.5)
    weights[0] *= 0.5
    exponent, calls, errors = (
        square.exponent(rate),
        future - strikes,
        np.full(strikes.size, _sum_error(parts)),
    )
    for index in np.flatnonzero(strikes * strikes > square.floor):
        terms = (
            weights * np.exp(exponent - strikes[index] ** 2 * rate) * erfcx(strikes[index] * np.sqrt(rate))
        ).real
        calls[index] = terms.sum()
        errors[index] += _sum_error(terms)
    possible = calls.clip(np.maximum(future - strikes, 0.0), future)
    return future, possible, errors + np.abs(calls - possible)
