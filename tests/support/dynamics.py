"""ln E[(S_T / F)^z] straight from each model's dynamics: by ODEs, integrals over jump sizes, or mpmath."""

import mpmath
import numpy as np
from scipy.integrate import solve_ivp

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(200)


def _solved(slopes, size, expiry):
    found = solve_ivp(
        lambda _, y: slopes(*y), (0, expiry), np.zeros(size, complex), "DOP853", rtol=1e-12, atol=1e-14
    )
    return found.y[:, -1]


def _square_root(v0, kappa, theta, sigma, lean, source, expiry, jumps=lambda b: 0):
    def slopes(a, b):
        return kappa * theta * b + jumps(b), source - (kappa - lean) * b + sigma**2 * b**2 / 2

    a, b = _solved(slopes, 2, expiry)
    return a + v0 * b


def _heston(z, expiry, v0, kappa, theta, sigma, rho, jumps=lambda b: 0):
    return _square_root(v0, kappa, theta, sigma, rho * sigma * z, z * (z - 1) / 2, expiry, jumps)


def _gaussian_vol(vol, kappa, theta, xi, lean, on_square, on_vol, expiry):
    def slopes(a, b, c):
        return (
            kappa * theta * b + xi**2 * (b * b / 2 + c),
            on_vol + 2 * kappa * theta * c - (kappa - lean) * b + 2 * xi**2 * b * c,
            on_square - 2 * (kappa - lean) * c + 2 * xi**2 * c * c,
        )

    return _solved(slopes, 3, expiry) @ [1, vol, vol**2]


def _normal(z, mean, deviation):
    return np.exp(mean * z + (deviation * z) ** 2 / 2)


def _two_sided(z, p_up, eta_up, eta_down):
    return p_up * eta_up / (eta_up - z) + (1 - p_up) * eta_down / (eta_down + z)


def _uniform(z, low, high):
    return np.exp(z * (low + (high - low) * (_NODES + 1) / 2)) @ _WEIGHTS / 2


def _gamma_clock(rate, mean, variance):
    return complex(-(mean**2) / variance * mpmath.log1p(-variance / mean * rate)) if variance else mean * rate


def _variance_gamma(z, m):
    return _gamma_clock(m.theta * z + (m.sigma * z) ** 2 / 2, 1, m.nu)


def _three_halves(z, expiry, m):
    with mpmath.workdps(40):
        z, variance, growth = mpmath.mpc(z), mpmath.mpf(m.sigma) ** 2, m.kappa * m.theta
        x = 2 / (variance * m.v0 * (mpmath.expm1(growth * expiry) / growth if growth else expiry))
        mu = 0.5 + (m.kappa - z * m.rho * m.sigma) / variance
        delta = mpmath.sqrt(mu * mu + z * (1 - z) / variance)
        a, g = delta - mu, 1 + 2 * delta
        kummer = mpmath.hyp1f1(g - a, g, x, maxterms=10**6, maxprec=40_000)
        return complex(
            mpmath.loggamma(g - a) - mpmath.loggamma(g) + a * mpmath.log(x) - x + mpmath.log(kummer)
        )


def _heston_nandi(z, expiry, m):
    """The recursion as Heston and Nandi print it."""
    a = b = np.clongdouble(0)
    for _ in range(round(252 * expiry)):
        a += b * m.omega - np.log(1 - 2 * m.alpha * b) / 2
        b = (
            z * (m.gamma - 0.5)
            - m.gamma**2 / np.longdouble(2)
            + m.beta * b
            + (np.clongdouble(z) - m.gamma) ** 2 / (2 - 4 * m.alpha * b)
        )
    return complex(a + m.h0 * b)


def _first(m, count):
    return list(m.params.values())[:count]


def _joint_jumps(z, lam, mean, deviation, mu_v, rho_j):
    return lambda b: lam * (_normal(z, mean, deviation) / (1 - mu_v * (rho_j * z + b)) - 1)


def _jump_transform(z, m):
    if hasattr(m, "p_up"):
        return _two_sided(z, m.p_up, m.eta_up, m.eta_down)
    return _uniform(z, m.jump_lo, m.jump_hi) if hasattr(m, "jump_lo") else _normal(z, m.mu_j, m.sigma_j)


def _with_jumps(diffusion):
    return lambda z, t, m: diffusion(z, t, m) + m.lam * t * (_jump_transform(z, m) - 1)


def _constant(z, t, m):
    return m.sigma**2 * t * z * z / 2


def _one_factor(z, t, m):
    return _heston(z, t, *_first(m, 5))


def _fractional(z, t, m):
    return _heston(z, t, *_first(m, 3), m.sigma * m.epsilon ** (m.hurst - 0.5), m.rho)


def _bns(z, t, m):
    return _heston(z, t, m.v0, m.lam, 0, 0, 0, _joint_jumps(z, m.a * m.lam, 0, 0, 1 / m.b, m.rho))


def _linear_ou(z, t, m):
    return _gaussian_vol(m.z0, m.alpha, 1, m.k, m.rho * m.k * m.m * z, (m.m * z) ** 2 / 2, -(m.m**2) * z, t)


_UNCORRECTED = {
    "bs": _constant,
    **dict.fromkeys(("merton", "kou"), _with_jumps(_constant)),
    "heston": _one_factor,
    **dict.fromkeys(("bates", "yanhanson", "hestonkou"), _with_jumps(_one_factor)),
    "fsv": _with_jumps(_fractional),
    "svjj": lambda z, t, m: _heston(z, t, *_first(m, 5), _joint_jumps(z, *_first(m, 10)[5:])),
    "doubleheston": lambda z, t, m: _one_factor(z, t, m) + _heston(z, t, *_first(m, 10)[5:]),
    "bns": _bns,
    "steinstein": lambda z, t, m: _gaussian_vol(*_first(m, 4), m.rho * m.xi * z, z * (z - 1) / 2, 0, t),
    "linearou": _linear_ou,
    "vg": lambda z, t, m: t * _variance_gamma(z, m),
    "vgsa": lambda z, t, m: _square_root(m.y0, m.kappa, m.eta, m.lam, 0, _variance_gamma(z, m), t),
    "vgg": lambda z, t, m: t * _gamma_clock(_variance_gamma(z, m), m.mu_a, m.nu_a),
    "hestonnandi": _heston_nandi,
}


def exponent_from_dynamics(model, z, expiry):
    if model.name == "threehalves":  # which may be a strict local martingale, and is not rescaled
        return _three_halves(z, expiry, model)
    uncorrected = _UNCORRECTED[model.name]
    return uncorrected(z, expiry, model) - z * uncorrected(1.0 + 0j, expiry, model)
