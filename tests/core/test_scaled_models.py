"""`Model.scaled` makes every move of the log price larger by one factor."""

from dataclasses import dataclass

import numpy as np
import pytest

import svpricer as sv
from svpricer.models.local_vol import LocalVol
from svpricer.models.registry import MODELS
from tests.support.domain import at_start

MARKET, FACTOR, EXPIRY = sv.Market(1.0), 1.4, 0.1
LOG_STRIKES = np.array([-0.03, 0.0, 0.02])


@pytest.mark.parametrize("name", [name for name in MODELS if name != "bcg"])
def test_the_smile_scales(name):
    """The drift that keeps the forward does not scale, so vols are low. A local vol keeps its levels."""
    model = at_start(MODELS[name]).scaled(0.5)
    stretch = 1.0 if name == "cev" else FACTOR
    before = sv.implied_vol(model, MARKET, np.exp(LOG_STRIKES), EXPIRY)
    after = sv.implied_vol(model.scaled(FACTOR), MARKET, np.exp(stretch * LOG_STRIKES), EXPIRY)
    assert after == pytest.approx(FACTOR * before, rel=0.012)
    assert model.scaled(1.0) is model
    if not model.depends_on_level:
        assert sv.fair_variance(model.scaled(FACTOR), 2.0) == pytest.approx(
            FACTOR**2 * sv.fair_variance(model, 2.0), rel=1e-9
        )


def test_a_levered_firm_scales_the_vol_of_its_assets():
    assert sv.BCG(0.125, 1.0, 12.0).scaled(2.0) == sv.BCG(0.25, 1.0, 12.0)


def test_a_curve_of_forward_variance_scales():
    model = sv.RoughBergomi(sv.VarianceCurve([0.5, 1.0], [0.04, 0.09]), 1.5, 0.1, -0.7)
    assert model.scaled(2.0).xi0 == sv.VarianceCurve([0.5, 1.0], [0.16, 0.36])


def test_a_local_vol_shifts_its_smile_nearly_in_parallel():
    model = LocalVol(MARKET, np.array([1.0]), (lambda k: 0.2 - 0.12 * np.tanh(4 * k),), 1.0)
    before = sv.implied_vol(model, MARKET, strikes := [0.7, 1.0, 1.1], 1.0)
    for factor in (0.8, 1.5):
        after = sv.implied_vol(model.scaled(factor), MARKET, strikes, 1.0)
        assert after - before == pytest.approx(0.2 * (factor - 1), rel=0.06)
    assert (model.scaled(0.01).vol([0.5, 2.0], 0.5) > 0).all()


def test_what_cannot_be_scaled_is_refused():
    @dataclass(frozen=True)
    class Silent(sv.Model):
        name = "silent"

        def log_transform(self, z, expiry):
            return 0.02 * expiry * z * (z - 1.0)

    with pytest.raises(sv.InputError, match="give its parameters a vol_power"):
        Silent().scaled(1.1)
    with pytest.raises(sv.InputError, match=r"kou times 2, eta_up is 0\.75"):
        sv.Kou(0.2, 1.0, 0.5, 1.5, 10.0).scaled(2.0)
    with pytest.raises(sv.InputError, match="factor is 0"):
        sv.BlackScholes(0.2).scaled(0.0)
