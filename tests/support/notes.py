"""Heston paths by Euler's scheme with full truncation, in plain NumPy, and notes priced on them."""

import numpy as np


def plain_spots(model, market, times, paths, steps, seed):
    """The spots on each date in turn, with so many steps from one to the next."""
    v0, kappa, theta, sigma, rho = model.params.values()
    random, x, v = np.random.default_rng(seed), np.zeros(paths), np.full(paths, v0)
    for span, time in zip(np.diff(times, prepend=0), times, strict=True):
        dt = span / steps
        for _ in range(steps):
            z, w = random.standard_normal((2, paths))
            variance = np.maximum(v, 0) * dt
            deviation = np.sqrt(variance)
            x += deviation * (rho * z + np.sqrt(1 - rho * rho) * w) - 0.5 * variance
            v += kappa * (theta * dt - variance) + sigma * deviation * z
        yield market.forward(time) * np.exp(x)


def plain_autocallable(model, market, note, paths, steps, seed):
    """What each path pays, in today's money."""
    times = np.arange(1, note.observations + 1) * note.expiry / note.observations
    value, alive, missed = np.zeros(paths), np.ones(paths, bool), np.full(paths, note.missed_coupons)
    for time, spots in zip(times, plain_spots(model, market, times, paths, steps, seed), strict=True):
        level = spots / (note.reference or market.spot)
        is_paid, is_called = level >= (note.coupon_level or note.autocall_level), level >= note.autocall_level
        value += market.discount(time) * alive * (note.coupon * is_paid * (1 + missed) + is_called)
        missed, alive = np.where(is_paid, 0, missed + note.memory), alive & ~is_called
    is_lost = level < (1 if note.knocked_in else note.knock_in_level or 0)
    return value + market.discount(note.expiry) * alive * np.where(is_lost, level, 1)
