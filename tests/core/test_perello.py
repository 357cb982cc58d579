"""Perello's Hermite expansion and his risk-aversion fit."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import eval_hermite

import svpricer as sv
from tests.support.shared import shared
from tests.support.surfaces import vol_quotes, vol_table

PAPER = sv.ExpOU(0.01 * 252**0.5, 0.008 * 252, 0.11 * 252**0.5, -0.4, 0.0)  # from days to years
MARKET, DAYS = sv.Market(100.0), 20


def test_at_the_money_the_expansion_is_rough():
    contract = (PAPER, MARKET, 100, DAYS / 252)
    assert sv.price(*contract) == pytest.approx(1.91, abs=0.01)
    assert sv.price(*contract, method="hermite") == pytest.approx(1.70, abs=0.01)


def test_the_density_and_delta_are_equations_42_and_53():
    model, strikes = sv.ExpOU(PAPER.m, PAPER.alpha, PAPER.k / 3, -0.4, 0.1), np.array([96.0, 100.0, 103.0])
    lam, nu, x, z0 = 0.11 / 3 / 0.01, 0.008 / (0.11 / 3) ** 2, 0.008 * DAYS, 0.1
    e, variance = np.exp(-x), 1e-4 * DAYS
    level = z0 * (1 - e) / (lam**2 * nu)
    skew = -0.4 * (x - (1 - e) - z0 * (x * e - (1 - e))) / (lam**3 * nu**2)
    tails = (x + (1 - e * e) / 2 - 2 * (1 - e) + 0.16 * (x - 2 * (1 - e) + x * e)) / (
        2 * lam**4 * nu**3
    ) + level**2 / 2
    d2 = np.log(100 / strikes) / variance**0.5 - variance**0.5 / 2

    def hermite(n, side):
        return eval_hermite(n, side * d2 / 2**0.5) / (2 * variance) ** (n / 2)

    normal, contract = stats.norm.pdf(d2) / variance**0.5, (model, MARKET, strikes, DAYS / 252)
    density = normal * (1 + level * hermite(2, -1) + skew * hermite(3, -1) + tails * hermite(4, -1)) / strikes
    np.testing.assert_allclose(sv.density(*contract, method="hermite"), density, rtol=1e-6)
    total = level + skew + tails
    bracket = -tails * hermite(3, 1) + (skew + tails) * hermite(2, 1) - total * hermite(1, 1) + total
    delta = (1 + total) * stats.norm.cdf(d2 + variance**0.5) + strikes / 100 * normal * bracket
    np.testing.assert_allclose(sv.greeks(*contract, method="hermite").delta, delta, rtol=1e-6)


def test_risk_aversion_is_recovered():
    historical, (lambda0, lambda1) = sv.ExpOU(0.16, 2.0, 1.2, -0.5, 0.2), (-0.6, 1.5)
    alpha = 2.0 + 1.2 * lambda1
    true = sv.ExpOU(0.16 * np.exp(-1.2 * lambda0 / alpha), alpha, 1.2, -0.5, 0.2 + 1.2 * lambda0 / alpha)
    found = sv.calibrate_risk_aversion(historical, vol_quotes(vol_table(true)))
    assert (found.lambda0, found.lambda1) == pytest.approx((lambda0, lambda1), rel=1e-3)
    assert found.model.params == pytest.approx(true.params, rel=1e-3) and found.std_errors["lambda1"] < 0.01


def test_the_two_step_fit_is_near_bormettis_expou_row():
    fit = sv.calibrate_two_step(
        "expou", sv.read_quotes(shared("papers/intesa_2007-11-22.csv"), 5.16, div_yield=0)
    )
    for name, (printed, error) in {
        "alpha": (6.3, 1.5),
        "k": (1.3, 0.1),
        "m": (0.266, 0.018),
        "rho": (-0.51, 0.09),
    }.items():
        assert abs(fit.model.params[name] - printed) < 2 * np.hypot(error, fit.std_errors[name]), fit
