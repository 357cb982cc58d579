"""Monte Carlo, as the independent check on every other engine."""

import tracemalloc

import numpy as np
import pytest

import svpricer as sv
from svpricer.engines.european.methods import methods_for
from svpricer.models.registry import MODELS
from tests.support.domain import at_start
from tests.support.surfaces import BATES, HESTON

MARKET, STRIKES = sv.Market(1.0, 0.03, 0.01), np.array([0.8, 1.0, 1.2])
_HARDER = [
    sv.Heston(0.04, 0.5, 0.04, 1.0, -0.9),
    sv.SABR(0.6, 0.3, 0.4, -0.5),
    sv.SABR(0.2, 0.0, 0.7, 0.5),
    sv.CEV(0.8, 0.2),
    sv.GarchDiffusion(0.6, 9.7, 0.046, 0.84, -0.55),
    sv.SVJJ(0.02, 3, 0.02, 0.3, -0.8, 3, -0.02, 0.05, 0.08, -1.0),
]


@pytest.mark.parametrize(
    "model",
    [*(at_start(kind) for kind in MODELS.values() if "mc" in methods_for(kind)), *_HARDER],
    ids=lambda model: model.name,
)
def test_every_default_method_agrees_with_simulation(model):
    contract = (model, MARKET, STRIKES, 0.6, [["call"], ["put"]])
    found = sv.simulate(*contract, paths=50_000)
    assert (
        np.abs(found.price - sv.price(*contract)) <= 4 * found.std_error + sv.price_error(*contract[:-1])
    ).all()
    assert found.std_error.max() < 2e-3


def test_the_standard_error_is_the_scatter_over_seeds():
    runs = [sv.simulate(BATES, MARKET, 1.05, 0.5, paths=2000, seed=seed) for seed in range(150)]
    assert np.std([run.price for run in runs]) == pytest.approx(
        np.mean([run.std_error for run in runs]), rel=0.2
    )


def test_the_answer_does_not_depend_on_threads_or_on_other_options(monkeypatch):
    found = []
    for threads in ("1", "3"):
        monkeypatch.setenv("SVPRICER_THREADS", threads)
        found.append(sv.price(BATES, MARKET, STRIKES, [[0.25], [0.5]], method="mc"))
    np.testing.assert_array_equal(*found)
    assert sv.simulate(BATES, MARKET, 1.0, 0.5).price == found[0][1, 1]


def test_memory_does_not_grow_with_the_paths(monkeypatch):
    monkeypatch.setenv("SVPRICER_THREADS", "1")
    peaks = []
    for paths in (20_000, 20_000, 2_000_000):
        tracemalloc.start()
        sv.simulate(HESTON, MARKET, 1.0, 0.5, paths=paths, steps=2)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


def test_simulated_greeks_share_their_random_numbers():
    exact, simulated = (sv.greeks(BATES, MARKET, 1.0, 0.25, method=method) for method in (None, "mc"))
    for name in ("delta", "gamma", "theta"):
        assert getattr(simulated, name) == pytest.approx(getattr(exact, name), rel=0.03)


def test_paths_that_miss_the_forward_are_flagged():
    with pytest.warns(sv.AccuracyWarning, match="paths are too few"):
        assert sv.simulate(sv.Kou(0.2, 5, 0.5, 1.1, 5), MARKET, 1.2, 1.0, paths=10_000).std_error > 0.5
