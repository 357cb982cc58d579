"""A simulated price is within its reported error of the truth, or is flagged."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

import svpricer as sv
from svpricer.engines.simulation.clock import paired_clock
from svpricer.engines.simulation.draws import MergedDraws, RecordedDraws
from svpricer.models.base import Model
from tests.support import path_oracles
from tests.support.simulated import AFFINE, FAMILIES, MARKET, OTHERS, ROUGH, draw, miss
from tests.support.surfaces import HESTON

WILD = AFFINE[0]


@pytest.mark.parametrize(
    ("model", "kind", "barrier", "barrier_type", "exact"),  # by QuantLib's FdHestonBarrierEngine
    [
        (WILD, "call", 98, "down_out", 2.176),
        (WILD, "put", 102, "up_out", 1.474),
        (HESTON, "put", 102, "up_out", 1.543),
    ],
)
def test_a_near_barrier_under_a_variance_that_moves_with_the_spot(model, kind, barrier, barrier_type, exact):
    price, error = sv.simulate_barrier(model, MARKET, 100, 1, kind, barrier, barrier_type)
    assert abs(price - exact) < 2.5 * error < 0.05


def test_the_misses_of_a_sweep_are_standard_normal():
    """The benchmark `simulation_errors` runs it at the default paths, and with the slower families."""
    families = [family for family in FAMILIES if family.startswith(("Geometric", "Forward", "Calls"))]
    misses = [
        miss(draw(family, seed), 100 * seed + at, paths=8192)
        for at, family in enumerate(families)
        for seed in range(12)
    ]
    assert np.abs(misses).max() < 3.5 and stats.kstest(misses, "norm").pvalue > 0.02


@pytest.mark.parametrize("steps", [1, 4, 16])
def test_the_error_covers_the_bias_of_steps_that_are_too_long(steps):
    terms = (WILD, MARKET, 100, 1, "call", 98, "down_out")
    with pytest.warns(sv.AccuracyWarning, match="steps too long"):
        price, error = sv.simulate_barrier(*terms, steps=steps, paths=40_000)
    assert abs(price - 2.176) < 2.5 * error


@pytest.mark.parametrize("steps", [1, 8])
def test_a_call_with_long_steps_has_their_bias_in_its_error(steps):
    terms = (AFFINE[5], MARKET, 110, 5.0)
    with pytest.warns(sv.AccuracyWarning, match="steps too long"):
        price, error = sv.simulate(*terms, steps=steps)
    assert abs(price - sv.price(*terms)) < 2.5 * error


def test_a_price_that_no_path_reaches_still_has_an_error():
    terms = (sv.BlackScholes(0.2), MARKET, 100, 0.25, "call", 150, "up_in")
    price, error = sv.simulate_barrier(*terms, paths=2000, steps=4)
    assert price < 0.5 * sv.price_barrier(*terms) < error


def test_a_daily_model_takes_part_of_a_day_as_such():
    model = OTHERS[-1]
    price, error = sv.simulate_asian(model, MARKET, 100, 2.5 / 252, "call", 1)
    assert price == pytest.approx(sv.price(model, MARKET, 100, 2.5 / 252), abs=3 * error)


@pytest.mark.parametrize(
    "still", [sv.RoughBergomi(0.04, 0.0, 0.1, -0.7), sv.HestonNandi(0.04 / 252, 0.04 / 252, 0, 0, 0)], ids=str
)
def test_a_start_between_two_steps_stays_where_it_is(still):
    expiry, start = 8 / 252, 5.45 / 252
    price, error = sv.simulate_forward_start(still, MARKET, 1, expiry, "call", start, steps=8, paths=50_000)
    exact = np.exp(-0.01 * start) * sv.price(sv.BlackScholes(0.2), MARKET, 100, expiry - start)
    assert price == pytest.approx(exact, abs=3 * error) and error < 0.005


def test_a_rough_knock_in_and_knock_out_make_the_plain_option():
    found = sv.simulate_barrier(
        ROUGH[0], MARKET, 100, 0.25, "put", 95, ["down_in", "down_out"], paths=8192, steps=64
    )
    exact = sv.price(ROUGH[0], MARKET, 100, 0.25, "put")
    assert found.price.sum() == pytest.approx(exact, abs=3 * found.std_error.sum())


def test_merged_draws_have_the_law_of_one_long_step():
    fine = RecordedDraws(np.random.default_rng(1), 20_000, False, 4)
    for _ in fine.each_step(4):
        fine.normals(), fine.counts(0.5), fine.gammas(0.3), fine.gammas(0.3)
    coarse = MergedDraws(fine)
    assert stats.kstest(coarse.normals()[:10_000], "norm").pvalue > 0.01
    assert stats.describe(coarse.counts(2.0))[2:4] == pytest.approx((2, 2), rel=0.03)
    for shape in (0.8, 1.7):  # less and more than was drawn
        assert stats.kstest(coarse.gammas(shape), "gamma", (shape,)).pvalue > 0.01


@pytest.mark.parametrize("dates", [[0, 1], [0, 0.003, 0.41, 1], np.linspace(0, 1, 101)], ids=len)
def test_both_sets_of_paths_stop_on_every_date_and_merge_equal_steps(dates):
    clock = paired_clock(np.array(dates, float), 128, True, 0.9)
    lengths = np.diff(clock.times).reshape(-1, clock.ratio)
    assert np.isin(dates, clock.times[clock.coarse]).all() and clock.work >= 128
    np.testing.assert_allclose(lengths, lengths[:, :1] * np.ones(clock.ratio))


def test_the_oracles_give_european_prices_in_their_simplest_cases():
    bates, kou = AFFINE[8], OTHERS[0]
    found = [
        path_oracles.forward_start(bates, MARKET, 1.05, 0.7, "put", 0.0),
        path_oracles.geometric_asian(bates, MARKET, 105, 0.7, "put", 1),
        path_oracles.levy_asian(kou, MARKET, 105, 0.7, "put", 1),
        path_oracles.levy_knock_out(kou, MARKET, 105, 0.7, "put", 1000, "up_out", 3),
    ]
    exact = [sv.price(model, MARKET, 105, 0.7, "put") for model in (bates, bates, kou, kou)]
    np.testing.assert_allclose(found, exact, atol=5e-4)


def test_a_model_with_no_scheme_is_refused():
    @dataclass(frozen=True)
    class Unknown(Model):
        name = "unknown"

        def log_transform(self, z, expiry):
            return 0.02 * expiry * z * (z - 1)

    for simulate in (sv.simulate, lambda *terms: sv.simulate_asian(*terms, 4)):
        with pytest.raises(sv.InputError, match="unknown.* (no scheme|not simulated)"):
            simulate(Unknown(), MARKET, 100, 1, "call")
