"""Plain simulations of Gaussian-driven volatility, sharing no code with the engine."""

import numpy as np
from scipy.signal import fftconvolve
from scipy.special import hyp2f1, ndtr


def _calls(forwards, variances, strikes):
    deviation = np.sqrt(variances)[:, None]
    d1 = np.log(forwards[:, None] / strikes) / deviation + deviation / 2
    return forwards[:, None] * ndtr(d1) - strikes * ndtr(d1 - deviation)


def _conditional_calls(vols, increments, step, rho, strikes):
    """The mean and its standard error, with the forward as a control."""
    total = (vols * vols).sum(axis=1) * step
    forwards = np.exp(rho * (vols * increments).sum(axis=1) - rho**2 * total / 2)
    calls = _calls(forwards, (1 - rho**2) * total, strikes)
    calls -= np.outer(forwards - 1, np.polyfit(forwards, calls, 1)[0])
    return calls.mean(axis=0), calls.std(axis=0) / np.sqrt(len(calls))


def cholesky_rough_bergomi(model, strikes, expiry, steps, paths):
    """Y and W are exact on the grid."""
    h, t = model.hurst, expiry * np.arange(1, steps + 1) / steps
    early, late = np.minimum.outer(t, t), np.maximum.outer(t, t)
    of_y = (
        2 * h / (h + 0.5) * early ** (h + 0.5) * late ** (h - 0.5) * hyp2f1(1, 0.5 - h, 1.5 + h, early / late)
    )
    cross = np.sqrt(2 * h) / (h + 0.5) * (t[:, None] ** (h + 0.5) - (t[:, None] - early) ** (h + 0.5))
    root = np.linalg.cholesky(np.block([[of_y, cross], [cross.T, early]]))
    y, w = np.hsplit(np.random.default_rng(0).standard_normal((paths, 2 * steps)) @ root.T, 2)
    vols = np.sqrt(model.xi0) * np.exp(
        np.pad(model.eta * y / 2 - model.eta**2 * t ** (2 * h) / 4, ((0, 0), (1, 0)))
    )
    return _conditional_calls(vols[:, :-1], np.diff(w, prepend=0), expiry / steps, model.rho, strikes)


def euler_calls(vol_of_state, advance, state, rhos, strikes, expiry, steps=200, paths=40_000):
    """A Markov model, where `advance` takes the state and independent increments [noise, path]."""
    random, step, rho = np.random.default_rng(1), expiry / steps, np.linalg.norm(rhos)
    vols, increments = np.empty((2, paths, steps))
    for index in range(steps):
        moves = random.standard_normal((len(rhos), paths)) * np.sqrt(step)
        vols[:, index], increments[:, index] = vol_of_state(state, index * step), np.dot(rhos, moves) / rho
        state = advance(state, moves, step)
    return _conditional_calls(vols, increments, step, rho, strikes)


def plain_hybrid_payoffs(model, strikes, expiry, steps, paths, seed):
    """[path, strike]: out-of-the-money payoffs by Bennedsen, Lunde and Pakkanen's scheme."""
    random, step, a = np.random.default_rng(seed), expiry / steps, model.hurst - 0.5
    cross = step ** (a + 1) / (a + 1)
    root = np.linalg.cholesky([[step, cross], [cross, step ** (2 * a + 1) / (2 * a + 1)]])
    moves, latest = np.tensordot(root, random.standard_normal((2, paths, steps)), 1)
    kernel = np.r_[0, np.diff(np.arange(1, steps + 1) ** (a + 1)) * step**a / (a + 1)]
    y = np.sqrt(2 * a + 1) * (latest + fftconvolve(moves, kernel[None], axes=1)[:, :steps])
    logs = model.eta * y - model.eta**2 * (step * np.arange(1, steps + 1)) ** (2 * a + 1) / 2
    variance = model.xi0 * np.exp(np.pad(logs[:, :-1], ((0, 0), (1, 0))))
    own = model.rho * moves + np.sqrt((1 - model.rho**2) * step) * random.standard_normal((paths, steps))
    ends = np.exp((np.sqrt(variance) * own - variance * step / 2).sum(axis=1))
    return np.maximum(np.where(strikes >= 1, 1, -1) * (ends[:, None] - strikes), 0)
