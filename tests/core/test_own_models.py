"""Models written as a user would write them, against values found in another way."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import svpricer as sv

MARKET, STRIKES = sv.Market(100, 0.03, 0.01), np.array([80.0, 100.0, 115.0])
HESTON = sv.Heston(0.04, 2.0, 0.05, 0.4, -0.7)


def number(start, search=(0.001, 5.0), **more):
    return sv.parameter("A number", sv.Domain(), search=search, start=start, **more)


@dataclass(frozen=True)
class Transformed(sv.Model):
    """HESTON, as in Gatheral's The Volatility Surface, 2.12."""

    name = "transformed"
    v0: float = number(0.06)

    def log_transform(self, z, expiry):
        _, kappa, theta, sigma, rho = HESTON.params.values()
        b = kappa - rho * sigma * z
        d = np.sqrt(b * b - sigma**2 * z * (z - 1))
        g, decay = (b - d) / (b + d), np.exp(-d * expiry)
        level = (b - d) * expiry - 2 * np.log((1 - g * decay) / (1 - g))
        return (kappa * theta * level + self.v0 * (b - d) * (1 - decay) / (1 - g * decay)) / sigma**2


@dataclass(frozen=True)
class Diffusing(sv.Model):
    name = "diffusing"
    v0: float = number(0.06)

    def diffusion(self, forward, expiry):
        return sv.Dynamics(
            sv.Factor(self.v0, lambda v: (v**0.5, 0.4 * v**0.5, 2 * (0.05 - v)), -0.7, 0.05, 0)
        )


@dataclass(frozen=True)
class Stepping(sv.Model):
    name = "stepping"
    v0: float = number(0.06)

    def advance(self, paths):
        v, (steps, dt) = paths.state(self.v0), paths.steps(2.0)
        for _ in steps:
            variance = np.maximum(v, 0.0) * dt
            noise = np.sqrt(variance) * paths.draws.normals()
            paths.mix(-0.7, noise, variance, 0.4)
            v += 2.0 * (0.05 * dt - variance) + 0.4 * noise


def having(**members):
    return dataclass(frozen=True)(type("Mine", (sv.Model,), {"name": "mine", **members}))


@pytest.mark.parametrize("expiry", [1 / 365, 0.5, 10.0])
def test_a_transform_gives_hestons_prices(expiry):
    strikes = 100 * (STRIKES / 100) ** np.sqrt(expiry)
    miss = np.abs(
        sv.price(Transformed(0.04), MARKET, strikes, expiry) - sv.price(HESTON, MARKET, strikes, expiry)
    )
    assert (miss <= sv.price_error(Transformed(0.04), MARKET, strikes, expiry)).all() and miss.max() < 1e-5


def test_a_transform_gives_hestons_greeks():
    own, known = (sv.greeks(model, MARKET, STRIKES, 0.5) for model in (Transformed(0.04), HESTON))
    for name in ("delta", "gamma", "vega", "theta", "rho"):
        assert getattr(own, name) == pytest.approx(getattr(known, name), rel=1e-4)


def test_a_normal_inverse_gaussian_transform_matches_its_density():
    alpha, beta, delta, expiry = 12.0, -5.0, 0.4, 0.25

    def growth(z):
        return delta * (np.sqrt(alpha**2 - beta**2) - np.sqrt(alpha**2 - (beta + z) ** 2))

    model, scale = having(log_transform=lambda _, z, t: t * (growth(z) - z * growth(1.0)))(), delta * expiry
    law = stats.norminvgauss(alpha * scale, beta * scale, -expiry * growth(1.0), scale)
    call = integrate.quad(lambda x: (np.exp(x) - 1.05) * law.pdf(x), np.log(1.05), 4.0)[0]
    assert sv.price(model, sv.Market(1.0), 1.05, expiry) == pytest.approx(call, abs=1e-7)


def test_a_transform_that_fades_and_comes_back_is_flagged():
    model = having(log_transform=lambda _, z, t: 30 * t * (np.expm1(-0.1 * z) - z * np.expm1(-0.1)))()
    with pytest.warns(sv.AccuracyWarning):
        sv.price(model, MARKET, 100, 1)


def test_a_diffusion_gives_hestons_prices():
    model = Diffusing(0.04)
    assert sv.price(model, MARKET, STRIKES, 0.5) == pytest.approx(
        sv.price(HESTON, MARKET, STRIKES, 0.5), abs=1e-3
    )
    american = sv.price_american(HESTON, MARKET, 100, 0.5, "put")
    assert sv.price_american(model, MARKET, 100, 0.5, "put") == pytest.approx(american, abs=2e-3)


def test_a_leverage_gives_cevs_greeks():
    dynamics = sv.Dynamics(sv.Factor.constant(2.0), lambda times, levels: np.exp(-0.5 * levels))
    own, known = (
        sv.greeks(m, MARKET, 95, 1) for m in (having(diffusion=lambda *_: dynamics)(), sv.CEV(2, 0.5))
    )
    for name in ("delta", "gamma", "vega", "theta", "min_variance_delta"):
        assert getattr(own, name) == pytest.approx(getattr(known, name), rel=1e-3)


def test_an_euler_scheme_gives_hestons_prices():
    found = sv.simulate(Stepping(0.04), MARKET, STRIKES, 0.5, paths=20_000)
    assert (np.abs(found.price - sv.price(HESTON, MARKET, STRIKES, 0.5)) < 3 * found.std_error).all()
    assert found.std_error.max() < 0.04


def test_a_scheme_may_depend_on_the_level():
    def advance(self, paths):
        steps, dt = paths.steps(1.0)
        for _ in steps:
            variance = 4.0 * dt / (paths.forward * np.exp(paths.shift))
            paths.shift += np.sqrt(variance) * paths.draws.normals() - 0.5 * variance
            paths.wander(variance)

    found = sv.simulate(having(advance=advance)(), MARKET, 90, 0.5, "put", paths=20_000)
    assert abs(found.price - sv.price(sv.CEV(2, 0.5), MARKET, 90, 0.5, "put")) < 3 * found.std_error < 0.1


@pytest.mark.parametrize("kind", [Transformed, Diffusing, Stepping])
def test_any_offer_gives_a_rough_deviation(kind):
    found = kind(0.04).rough_deviation(np.array(100.0), np.array([0.0, 1.0]))
    assert found == pytest.approx([0.0, 100 * sv.fair_variance(HESTON, 1.0) ** 0.5], rel=0.1)
    with pytest.raises(sv.InputError, match="no method forward_variance"):
        sv.fair_variance(kind(0.04), 1.0)


def test_a_forward_variance_gives_swaps_and_no_options():
    model = having(forward_variance=lambda _, time: 0.04 + 0.02 * time)()
    assert sv.fair_variance(model, 2.0) == pytest.approx(0.06)
    with pytest.raises(sv.InputError, match="mine prices no options"):
        sv.price(model, MARKET, 100, 1)


def test_a_class_is_calibrated_here_and_in_worker_processes(monkeypatch):
    @dataclass(frozen=True)
    class Local(Transformed):
        """No worker can import it."""

    monkeypatch.setenv("SVPRICER_THREADS", "2")
    strikes = np.linspace(85, 115, 6)
    table = {"expiry": 0.5, "strike": strikes, "vol": sv.implied_vol(HESTON, sv.Market(100), strikes, 0.5)}
    quotes = sv.read_quotes(pd.DataFrame(table), spot=100)
    fit = sv.calibrate(Local, quotes)
    assert type(fit.model) is Local and fit.model.v0 == pytest.approx(0.04, abs=1e-6)
    assert "transformed, fitted" in fit.summary()
    assert sv.calibrate_by_expiry(Local, quotes)[0.5].model == fit.model
    assert list(sv.compare_models(["bs", Local], quotes, folds=2).table.index) == ["transformed", "bs"]
    assert sv.bootstrap(fit, 4).parameters["v0"].to_numpy() == pytest.approx([0.04] * 4, abs=1e-6)
    assert sv.calibrate_batch(Local, [quotes]).models[0].v0 == pytest.approx(0.04, abs=1e-6)


def factor(coefficients, **more):
    return lambda *_: sv.Dynamics(sv.Factor(0.2, coefficients, **more))


@pytest.mark.parametrize(
    ("members", "complaint"),
    [
        ({}, "offers nothing"),
        ({"name": None, "advance": print}, "needs a name"),
        ({"__annotations__": {"x": float}, "x": 1.0, "advance": print}, "field x of Mine"),
        ({"log_transform": lambda _, z, t: 0.02 * t * z * z}, "must be 0 at both"),
        ({"log_transform": lambda _, z, t: np.exp(0.02 * t * z * (z - 1))}, "must be 0 at both"),
        ({"log_transform": lambda _, z, t: 0.02 * t * z * (1 - z)}, "no positive price"),
        ({"log_transform": lambda _, z, t: 0.0}, "has the shape"),
        ({"log_transform": lambda _, z, t: np.where(z.imag > 5, np.nan, 0.02 * z * (z - 1))}, "not a number"),
        ({"diffusion": lambda *_: 0.2}, "must be sv.Dynamics"),
        ({"diffusion": factor(lambda y: (y, 0.1, 0.0))}, "three arrays"),
        ({"diffusion": factor(lambda y: (y, y, 0 * y))}, "a unit above 0"),
        ({"advance": lambda _, paths: paths.drift(np.nan)}, "no NaN"),
    ],
)
def test_a_mistake_is_named(members, complaint):
    with pytest.raises(sv.InputError, match=complaint):
        sv.price(having(**members)(), MARKET, 100, 1)


def test_a_class_that_engines_could_read_in_two_ways_is_refused():
    class Mixed(sv.Heston):
        log_transform = Transformed.log_transform

    class Undecorated(Transformed):
        extra: float = number(1.0)

    with pytest.raises(sv.InputError, match="log_transform from Mixed but terms from Heston"):
        Mixed(*HESTON.params.values())
    with pytest.raises(sv.InputError, match="must be decorated"):
        Undecorated(0.04)
