"""What an engine does not know, it refuses. It never prices it as something that it does know."""

from dataclasses import dataclass

import pytest

import svpricer as sv
from svpricer.engines.grid import dynamics
from svpricer.models.terms.normal_jumps import NormalJumps
from svpricer.models.vol_process import DiffusionModel, VolProcess
from tests.support.domain import at_start

MARKET = sv.Market(100, 0.03, 0.01)


class Jumping:
    """Keeps the name and the parameters of the model that it is mixed into, and adds jumps."""

    def terms(self):
        return (*super().terms(), NormalJumps(0.5, -0.1, 0.15))


class JumpingHeston(Jumping, sv.Heston):
    pass


class JumpingBlackScholes(Jumping, sv.BlackScholes):
    pass


@pytest.mark.parametrize("kind", [sv.VG, sv.Kou, sv.SVJJ, sv.DoubleHeston, sv.DoubleSABR, sv.NGARCH, sv.RFSV])
def test_the_grid_has_no_dynamics_for_other_models(kind):
    with pytest.raises(sv.InputError, match=f"The grid takes one volatility factor .* but {kind.name}"):
        dynamics.dynamics_of(at_start(kind), 100.0, 1.0)


def test_a_subclass_is_not_taken_for_its_parent():
    model, bates = (
        JumpingHeston(0.04, 1.5, 0.05, 0.6, -0.7),
        sv.Bates(0.04, 1.5, 0.05, 0.6, -0.7, 0.5, -0.1, 0.15),
    )
    assert sv.price_american(model, MARKET, 100, 1, "put") == sv.price_american(bates, MARKET, 100, 1, "put")
    assert sv.vix_future(model, 0.5) == sv.vix_future(bates, 0.5)
    with pytest.raises(sv.InputError, match="method is 'lewis_long'"):
        sv.price(model, MARKET, 100, 30, method="lewis_long")
    merton = sv.price(sv.Merton(0.2, 0.5, -0.1, 0.15), MARKET, 100, 1)
    assert sv.price(JumpingBlackScholes(0.2), MARKET, 100, 1) == pytest.approx(merton, abs=1e-8)


def test_a_model_that_does_not_say_how_its_vol_leans_has_no_minimum_variance_delta():
    @dataclass(frozen=True)
    class Leaning(DiffusionModel):
        name = "leaning"

        def processes(self, forward):
            return (VolProcess(0.2, 0.5, -0.7, 0.0),)

    with pytest.raises(sv.InputError, match="minimum-variance delta is not given under leaning"):
        sv.greeks(Leaning(), MARKET, 100, 1).min_variance_delta  # noqa: B018
