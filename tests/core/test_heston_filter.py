import numpy as np
import pytest
from scipy import stats

import svpricer as sv
from tests.support.histories import HESTON, heston_paths, history_with_options, option_price, particle_filter
from tests.support.shared import shared

WITH_OPTIONS = HESTON | {"risk_premium": -1.5, "noise": 0.1}


@pytest.mark.parametrize("change", [{}, {"sigma": 0.9, "rho": -0.4}, {"sigma": 0.1, "rho": 0.9}])
def test_the_likelihood_is_a_particle_filters(change):
    returns = heston_paths(HESTON | change, 200, 1)[0]
    fit, (total, means) = (
        sv.fit_heston_history(returns, fixed=HESTON | change),
        particle_filter(HESTON | change, returns, 10_000),
    )
    assert fit.log_likelihood == pytest.approx(total, abs=0.5)
    assert np.abs(fit.filtered()["vol"] - means**0.5).mean() < 0.003


def test_the_likelihood_with_options_is_a_particle_filters():
    table = history_with_options(WITH_OPTIONS, 120, 3, every=2)[0]
    history = sv.read_history(table)
    total = particle_filter(WITH_OPTIONS, history.returns, 20_000, table=table)[0]
    assert sv.fit_heston_history(history, 0.02, fixed=WITH_OPTIONS).log_likelihood == pytest.approx(
        total, abs=0.5
    )


def test_a_nearly_constant_variance_gives_the_normal_likelihood_even_of_a_crash():
    returns, calm = np.array([0.01, -0.02, 0.0, -0.1, 0.03]), HESTON | {"sigma": 0.005, "rho": 0.0}
    normal = stats.norm(0.03 / 252, 0.2 / 252**0.5).logpdf(returns).sum()
    assert sv.fit_heston_history(returns, fixed=calm, percent=False).log_likelihood == pytest.approx(
        normal, abs=0.02
    )


def test_the_likelihood_is_smooth():
    returns, shifts = heston_paths(HESTON, 500, 2)[0], np.linspace(-1e-3, 1e-3, 15)
    totals = [
        sv.fit_heston_history(returns, fixed=HESTON | {"sigma": 0.5 + x}).log_likelihood for x in shifts
    ]
    np.testing.assert_allclose(np.polyval(np.polyfit(shifts, totals, 3), shifts), totals, rtol=0, atol=1e-6)


def test_returns_alone_recover_the_parameters_and_track_the_variance():
    (returns, variances), shares = heston_paths(HESTON, 3000, 4), []
    fit = sv.fit_heston_history(100 * returns, progress=lambda stage, share: shares.append(share))
    assert fit.converged and all(
        abs(fit.params[name] - x) < 3 * fit.std_errors[name] for name, x in HESTON.items()
    )
    found, vols = fit.filtered(), variances**0.5
    assert np.corrcoef(found["vol"], vols)[0, 1] > 0.85 and shares == sorted(shares) and len(shares) > 5
    assert 0.9 < ((found["vol_low"] < vols) & (vols < found["vol_high"])).mean() < 0.99


def test_options_recover_the_risk_premium_and_pin_the_variance():
    table, variances = history_with_options(WITH_OPTIONS, 300, 5)
    fit = sv.fit_heston_history(sv.read_history(table), 0.02)
    assert fit.converged
    assert all(abs(fit.params[name] - x) < 3 * fit.std_errors[name] for name, x in WITH_OPTIONS.items())
    assert np.corrcoef(fit.filtered()["variance"], variances)[0, 1] > 0.98


def test_forecasts_beside_an_euler_simulation():
    table = history_with_options(exact := WITH_OPTIONS | {"noise": 1e-3}, 20, 5)[0]
    fit, spot = sv.fit_heston_history(sv.read_history(table), 0.02, fixed=exact), table["close"].iloc[-1]
    returns, variances = heston_paths(exact | {"v0": fit.model.v0}, 21, 6, (4000,))
    moves, left = returns.sum(axis=0), 0.25 - 21 / 252
    options = [
        option_price(exact, v, spot * np.exp(x), spot, left)
        for x, v in zip(moves, variances[-1], strict=True)
    ]
    forecast = fit.forecast([21, 100], 0.8)
    for name, draws in {"return": moves, "variance": variances[-1], "option": options}.items():
        expected = [np.mean(draws), *np.quantile(draws, [0.1, 0.9])]
        assert list(forecast.loc[21].filter(like=name)) == pytest.approx(expected, abs=0.1 * np.std(draws))
    assert np.isnan(forecast["option"][100])


@pytest.mark.filterwarnings("ignore::svpricer.QuoteWarning")
def test_the_filtered_vol_of_the_sp500_follows_the_vix():
    fit = sv.fit_heston_history(sv.read_history(shared("history/sp500_ohlc_1999_2018.csv")))
    vix = sv.read_history(shared("history/vix_close_2014_2019.csv")).to_frame()["close"] / 100
    assert fit.converged and fit.params["rho"] < -0.6
    assert fit.filtered()["vol"].corr(vix) > 0.88 and (fit.filtered()["vol"] - vix).abs().mean() < 0.04


@pytest.mark.parametrize(
    ("fixed", "message"),
    [
        ({"vol": 1}, "A key of fixed"),
        ({"rho": -70}, "rho is -70"),
        ({"kappa": 1, "risk_premium": -2}, "above 0"),
    ],
)
def test_bad_held_values(fixed, message):
    with pytest.raises(sv.InputError, match=message):
        sv.fit_heston_history(heston_paths(HESTON, 120, 0)[0], fixed=fixed)
