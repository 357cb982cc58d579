"""Closed forms, approximations, quadratures and differences each notice when they are wrong."""

import numpy as np
import pytest
import QuantLib as ql
from scipy import integrate, special, stats

import svpricer as sv
from svpricer.engines.european.differenced import SHIFTS, is_unresolved
from svpricer.engines.solved import engine as solved
from svpricer.engines.vix import affine, lognormal
from svpricer.numerics.quadrature import checked_mean
from svpricer_addin import udfs

MARKET, UNIT = sv.Market(100, 0.03, 0.01), sv.Market(1.0)
WILD = sv.Heston(0.036, 7.6, 0.0326, 1.37, -0.8)


@pytest.mark.parametrize("function", [sv.price, sv.implied_vol, sv.greeks, sv.sensitivities, sv.density])
def test_an_approximation_that_strays_warns(function):
    with pytest.warns(sv.ApproximationWarning, match="hagan is over a vol point"):
        function(sv.SABR(0.2, 1, 1.0, -0.5), MARKET, 100, 10, method="hagan")


@pytest.mark.filterwarnings("error::svpricer.ApproximationWarning")
def test_an_approximation_that_holds_does_not():
    sv.price(sv.SABR(0.2, 1, 0.5, -0.5), MARKET, [1, 80, 100, 120], 0.5, method="hagan")
    sv.price(sv.SABR(20, 0, 0.5, -0.5), MARKET, [80, 100, 120], 0.5, method="hagan_normal")
    sv.price(
        sv.Heston(0.04, 1.5, 0.05, 0.1, -0.7), MARKET, [80, 100, 120], [[0], [1]], method="decomposition"
    )


def test_in_a_cell_a_stray_approximation_keeps_its_number_and_is_listed():
    forward, discount = float(MARKET.forward(10)), float(MARKET.discount(10))
    vol = ql.sabrVolatility(100, forward, 10, 0.2, 1, 1.0, -0.5)
    found = udfs.SV_PRICE(
        "sabr(alpha=0.2, beta=1, nu=1, rho=-0.5)", 100, 100, 10, 0.03, 0.01, "call", "hagan"
    )
    assert found == pytest.approx(ql.blackFormula(ql.Option.Call, 100, forward, vol * 10**0.5, discount))
    function, kind, reason = udfs.SV_ERRORS()[1]
    assert (function, kind) == ("SV_PRICE", "warning") and "over a vol point" in reason


def test_cev_near_beta_one_at_a_long_expiry():
    """Schroder's formula by SciPy, just past where the engine leaves it for the expansion."""
    beta, sigma, expiry, strike = 0.9997, 0.6, 25.0, np.array([1.0, 3.0])
    x = 1 / ((1 - beta) ** 2 * sigma**2 * expiry)
    y, freedom = x * strike ** (2 * (1 - beta)), 1 / (1 - beta)
    exact = stats.ncx2.sf(y, freedom + 2, x) - strike * stats.ncx2.cdf(x, freedom, y)
    assert x > 1e6
    np.testing.assert_allclose(sv.price(sv.CEV(sigma, beta), UNIT, strike, expiry), exact, rtol=0, atol=1e-10)


def test_differences_notice_a_kink_and_a_spike():
    steps = 0.02 * SHIFTS[:, None]
    smooth, kinked = np.expm1(steps), np.maximum(steps - 0.01, 0.0)
    assert is_unresolved(np.hstack((smooth, kinked)), 0.02, np.ones(2)).tolist() == [False, True]
    # At a correlation of nearly -1 the density ends at a cliff.
    with pytest.warns(sv.AccuracyWarning):
        sv.density(sv.SABR(0.2, 1, 3.0, -0.999), UNIT, np.linspace(1.0, 1.12, 61), 0.1, method="hagan")


def test_theta_at_a_corner_of_the_variance_curve_is_that_of_time_passing():
    curve = sv.VarianceCurve.from_fair_variances([0.5, 1.0], [0.04, 0.09])
    found = sv.greeks(sv.RoughBergomi(curve, 0.0, 0.1, 0.0), sv.Market(100), 100, 0.5).theta
    assert found == pytest.approx(-100 * stats.norm.pdf(0.1 * 0.5**0.5) * 0.2 / (2 * 0.5**0.5), rel=1e-3)


def test_a_solved_density_whose_tail_is_cut_is_flagged_though_its_price_is_good(monkeypatch):
    model = sv.ExpOU(0.2, 1, 2.5, -0.9, 0)
    monkeypatch.setattr(solved, "_DENSITY_TOLERANCE", 1e-7)
    sv.price(model, MARKET, 100, 0.05)
    with pytest.warns(sv.AccuracyWarning):
        sv.density(model, MARKET, 100, 0.05)


def test_the_kurtosis_of_a_tiny_variance_is_not_rounding():
    """With rho = 0 the fourth cumulant is nearly 3 Var(integrated variance), here to first order in time."""
    v0, sigma, expiry = 1e-4, 1.2, 0.04
    fourth = sv.cumulants(sv.ThreeHalves(v0, 80.0, v0, sigma, 0.0), UNIT, expiry)[3]
    assert fourth == pytest.approx(sigma**2 * v0**3 * expiry**3, rel=0.01, abs=0)
    with pytest.raises(sv.InputError, match="its variance too small"):  # no wide circle has moments
        sv.cumulants(sv.ThreeHalves(v0, 1.0, v0, sigma, 0.0), UNIT, expiry)


def test_a_mean_is_refined_or_given_up():
    def bump(width):
        return lambda x: np.exp(-0.5 * ((x - 0.4) / width) ** 2) / (width * np.sqrt(2 * np.pi))

    assert checked_mean(bump(0.01)) == pytest.approx(1, rel=1e-9) and np.isnan(checked_mean(bump(1e-3)))


def test_a_fast_reverting_fractional_variance():
    """Var(X_t) is the integral of the squared kernel, here by SciPy's adaptive rule."""
    kappa, gamma, hurst, time = 50.0, 1.0, 0.1, 30.0

    def squared(log_lag):
        lag, order = np.exp(log_lag), hurst + 0.5
        return (
            lag ** (2 * hurst)
            * (2 * gamma * special.hyp1f1(1, order, -kappa * lag) / special.gamma(order)) ** 2
        )

    spread = integrate.quad(squared, -200, np.log(time), points=[-20, -8, -4, 0], limit=200)[0]
    found = sv.forward_variance(sv.ComteRenault(0.2, kappa, gamma, hurst, 0), time - 0.01, time)
    assert found == pytest.approx(0.04 * np.exp(0.5 * spread), rel=1e-4)


def test_a_vix_future_is_checked_as_its_options_are(monkeypatch):
    rough = sv.RoughBergomi(0.04, 4.0, 0.03, -0.9)
    assert sv.vix_future(WILD, 0.25) and sv.vix_future(rough, 0.25)
    monkeypatch.setattr(affine, "_LOG_RATES", np.arange(-80.0, 10.0, 0.25))
    monkeypatch.setattr(lognormal, "_RULES", (lognormal._Rule(4, 2, 8, 61, 0.5), lognormal._RULES[0]))
    for model in (WILD, rough):
        with pytest.warns(sv.AccuracyWarning, match="VIX futures"):
            sv.vix_future(model, 0.25)
        assert udfs.SV_VIXFUTURE(str(model), 0.25) == "#NUM!"


def test_a_swap_in_its_last_half_hour_has_its_theta():
    """Time that passes realises the fair variance, so under a constant vol only the discount changes."""
    headings = ["quantity", "kind", "strike", "expiry", "realised_variance", "elapsed"]
    book = sv.read_book([headings, [1, "variance_swap", 0.2, 5e-5, 0.09, 1.0]])
    found = book.value(sv.BlackScholes(0.3), MARKET).iloc[0]
    assert found["theta"] == pytest.approx(0.03 * found["value"], rel=1e-3)
