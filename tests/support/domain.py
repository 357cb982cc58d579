"""Seeded draws from the whole domain that the Fourier engine promises, corners included."""

import numpy as np

import svpricer as sv


def _log_uniform(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def _corner_or(random, corners, inside):
    return float(random.choice(corners)) if random.random() < 0.35 else inside


def draw_case(seed, most_jumps=900.0):
    """A Heston or Bates model, an expiry, and strikes on a forward of 1 that reach far out."""
    random = np.random.default_rng(seed)
    expiry = _corner_or(random, [1 / 365, 30.0], _log_uniform(random, 1 / 365, 30))
    params = {
        "v0": _corner_or(random, [1e-3, 1.0], _log_uniform(random, 1e-3, 1)),
        "kappa": _corner_or(random, [0.0, 50.0], _log_uniform(random, 0.01, 50)),
        "theta": _log_uniform(random, 1e-3, 1),
        "sigma": _corner_or(random, [0.0, 4.0, 4.0], _log_uniform(random, 0.02, 4)),
        "rho": _corner_or(random, [-1.0, 1.0, -0.999], random.uniform(-1, 1)),
    }
    model = sv.Heston(**params)
    if seed % 2:
        model = sv.Bates(
            **params,
            lam=min(
                _corner_or(random, [0.0, 30.0, 30.0], _log_uniform(random, 0.01, 30)), most_jumps / expiry
            ),
            mu_j=random.uniform(-1, 0.5) * random.choice([0.1, 1]),
            sigma_j=_corner_or(random, [0.0, 1e-4], _log_uniform(random, 1e-3, 1)),
        )
    deviation = min(np.sqrt(sv.fair_variance(model, expiry) * expiry), 0.8)
    log_strikes = np.r_[deviation * np.array([-10, -4, -1, 0, 0.3, 2, 5, 10]), -1.5, -0.2, 0.1, 1.0]
    return model, expiry, np.sort(np.exp(log_strikes))


def at_start(kind, **changed):
    return kind(**{parameter.name: parameter.start for parameter in kind.parameters()} | changed)


def _draw_value(random, parameter, corners):
    """From a little beyond where most fits lie, or now and then the edge of the domain."""
    (low, high), domain = parameter.typical, parameter.domain
    edges = [end for end in (domain.low, domain.high) if abs(end) <= 1 and domain.contains(end)]
    if parameter.is_switch or (edges and random.random() < corners):
        return float(random.choice(edges))
    if parameter.default is not None:
        return parameter.default
    value = _log_uniform(random, low / 1.5, high * 1.5) if low > 0 else random.uniform(low, high)
    return float(np.clip(value, *parameter.search))


def draw_model(kind, seed, corners=0.15, expiries=(7 / 365, 10.0)):
    """A model of this kind that has prices at the expiry, the expiry, and strikes on a forward of 1."""
    random = np.random.default_rng([seed, *kind.name.encode()])
    while True:
        expiry = _corner_or(random, expiries, _log_uniform(random, *expiries))
        expiry = max(round(252 * expiry), 1) / 252 if kind.steps_per_year else expiry
        try:
            model = kind(*(_draw_value(random, parameter, corners) for parameter in kind.parameters()))
            model.check_expiries(np.array(expiry))
        except sv.InputError:
            continue
        deviation = np.clip(model.rough_deviation(np.array(1.0), np.array(expiry)), 1e-3, 0.8)
        return model, expiry, np.exp(deviation * np.array([-6, -3, -1, -0.2, 0, 0.4, 1.5, 3, 6]))
