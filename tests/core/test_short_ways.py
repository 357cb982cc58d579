"""The short way to prices and the compiled objective give what the general ways do."""

import numpy as np
import pytest
from scipy.optimize import least_squares

import svpricer as sv
from svpricer.calibration.local import descend
from svpricer.calibration.objective import Problem, make_targets
from svpricer.calibration.space import make_space
from tests.support.simulated import AFFINE, OTHERS
from tests.support.surfaces import vol_quotes, vol_table

MARKET = sv.Market(100, sv.Curve([0.5, 2], [0.03, 0.04]), 0.01, dividends=[(0.3, 1.5)])
STRIKES, EXPIRIES = np.array([0.0, 60, 99, 100, 170]), np.array([0.0, 2.0, 0.02, 0.5, 0.5])


@pytest.mark.parametrize("model", [*AFFINE[4:8], *OTHERS[:4], sv.add_event(AFFINE[0], 0.1, 0.05)])
@pytest.mark.parametrize("kind", ["call", "put"])
def test_prices_are_the_very_same_in_every_shape(model, kind):
    shapes = [(99, 0.5), (STRIKES, 0.5), (99.0, EXPIRIES), (STRIKES, EXPIRIES), (STRIKES[:, None], EXPIRIES)]
    for strike, expiry in [
        *shapes,
        (STRIKES, np.sort(EXPIRIES[:4])[:, None, None]),
        ([], 1.0),
        (np.array(99), 1),
    ]:
        found, wanted = (
            sv.price(model, MARKET, strike, expiry, kind, method) for method in (None, "fourier")
        )
        assert type(found) is type(wanted)
        np.testing.assert_array_equal(found, wanted, strict=True)


@pytest.mark.parametrize("model", [*AFFINE[4:8], *OTHERS[:4], sv.add_event(AFFINE[0], 0.1, 0.05)])
@pytest.mark.parametrize("kind", ["call", "put"])
def test_the_greeks_of_one_option_are_the_same(model, kind):
    for strike, expiry in [(99, 0.5), (170.0, 2), (100, 0.02), (0, 0.5), (100, 0)]:
        found, wanted = (sv.greeks(model, MARKET, each, expiry, kind) for each in (strike, [strike]))
        for name in ("price", "delta", "gamma", "vega"):
            assert getattr(found, name) == pytest.approx(getattr(wanted, name)[0], rel=1e-14, abs=0)


@pytest.mark.parametrize("is_transposed", [False, True])
def test_a_large_grid_is_the_same_on_any_number_of_threads(monkeypatch, is_transposed):
    expiries = np.linspace(0.1, 2, 400)[:, None]
    strikes = 100 * np.exp(np.sqrt(expiries) * np.linspace(-0.4, 0.3, 9))
    terms, found = (strikes.T, expiries.T) if is_transposed else (strikes, expiries), []
    for threads in ("1", "3"):
        monkeypatch.setenv("SVPRICER_THREADS", threads)
        found.append(sv.price(AFFINE[8], MARKET, *terms))
    np.testing.assert_array_equal(*found)
    np.testing.assert_allclose(found[0], sv.price(AFFINE[8], MARKET, *terms, method="fourier"), atol=1e-9)


@pytest.mark.parametrize(
    ("strike", "expiry", "message"),
    [
        ([90, -1], 1, "strike is -1"),
        ([90, np.nan], 1, "strike is nan"),
        (True, 1, "strike"),
        ([1, 2], [1, 2, 3], "broadcast"),
    ],
)
def test_bad_arguments_are_refused_in_the_same_words(strike, expiry, message):
    with pytest.raises(sv.InputError, match=message):
        sv.price(AFFINE[0], MARKET, strike, expiry)


def problem_of(kind, **bounds):
    quotes = vol_quotes(vol_table(AFFINE[8]))
    space = make_space(kind, None, None, bounds, quotes)
    return Problem(space, "vol", make_targets(quotes, "vol", np.linspace(0.5, 1.5, len(quotes))))


@pytest.mark.parametrize("kind", [sv.Heston, sv.Bates, sv.DoubleHeston])
def test_the_compiled_objective_is_the_general_one(kind):
    problem = problem_of(kind)
    assert problem.is_compiled
    for point in (
        *problem.space.scattered(4, 0),
        np.where(problem.space.start > 0, problem.space.high, problem.space.start),
    ):
        both = np.column_stack(problem.linearised(point))
        assert problem.products(point) == pytest.approx(both.T @ both, rel=1e-6, abs=1e-9)
        assert problem.cost(point) == pytest.approx(both[:, 0] @ both[:, 0], rel=1e-9)


def test_a_model_whose_terms_are_derived_is_not_compiled():
    assert not problem_of(sv.Merton).is_compiled


@pytest.mark.parametrize(
    ("kind", "bounds"), [(sv.Heston, {}), (sv.Heston, {"kappa": (0.1, 1), "rho": (-0.4, 0)}), (sv.Kou, {})]
)
def test_the_compiled_steps_reach_scipys_minimum(kind, bounds):
    problem = problem_of(kind, **bounds)
    space = problem.space
    peer = least_squares(
        problem.residuals, space.start, problem.jacobian, (space.low, space.high), ftol=1e-12
    )
    assert descend(problem, space.start, most_steps=200).cost == pytest.approx(2 * peer.cost, rel=1e-6)


def test_a_global_fit_is_the_same_on_any_number_of_threads(monkeypatch):
    quotes, found = vol_quotes(vol_table(OTHERS[3])), []
    for threads in ("1", "3"):
        monkeypatch.setenv("SVPRICER_THREADS", threads)
        found.append(sv.calibrate("bates", quotes).model)
    assert found[0] == found[1]
