"""Bormetti's calibration against the paper's Tables 2 and 3."""

import numpy as np
import pandas as pd
import pytest

import svpricer as sv
from svpricer.calibration import two_step
from svpricer.calibration.gram_charlier import ERRORS, SHAPE
from tests.support.shared import shared
from tests.support.surfaces import vol_quotes, vol_table

TABLE_2 = pd.DataFrame(
    [
        (0.0795, 0.0885, -0.80, 2.0, 0.0063, 0.20, 2.1),
        (0.1562, 0.1145, -0.578, 1.44, 0.0012, 0.064, 0.31),
        (0.2329, 0.164, -1.11, 4.6, 0.013, 0.16, 1.8),
        (0.3260, 0.210, -1.82, 5.3, 0.071, 0.92, 7.8),
        (0.5781, 0.235, -0.587, 1.7, 0.011, 0.066, 1.2),
        (0.8274, 0.269, -0.760, 0.2, 0.011, 0.068, 1.0),
    ],
    columns=["expiry", *SHAPE, *ERRORS],
)
TABLE_3 = {"m": (0.264, 0.008), "alpha": (5.6, 1.3), "k": (1.9, 0.4), "rho": (-0.41, 0.07)}


@pytest.fixture(scope="module")
def fit():
    return sv.calibrate_two_step(
        "linearou", sv.read_quotes(shared("papers/intesa_2007-11-22.csv"), 5.16, div_yield=0)
    )


def test_smile_shapes_are_those_of_table_2(fit):
    gaps = (fit.smiles[list(SHAPE)] - TABLE_2[list(SHAPE)]).abs().to_numpy() / TABLE_2[
        list(ERRORS)
    ].to_numpy()
    reproduced = [0, 2, 4, 5]  # the printed quotes of the other two expiries give other shapes
    assert gaps[reproduced].max() < 0.05 and gaps.max() < 1
    np.testing.assert_allclose(
        fit.smiles.loc[reproduced, list(ERRORS)], TABLE_2.loc[reproduced, list(ERRORS)], rtol=0.04
    )


def test_table_2_gives_table_3():
    space = two_step._space(sv.LinearOU, None, None, None, None, True)
    model = space.model_at(two_step._fit_shapes(space, TABLE_2).x)
    for name, (printed, error) in TABLE_3.items():
        assert abs(model.params[name] - printed) < 0.3 * error, model


def test_the_quotes_give_table_3_within_its_errors(fit):
    assert fit.converged and fit.model.z0 == 1
    for name, (printed, error) in TABLE_3.items():
        assert abs(fit.model.params[name] - printed) < 1.2 * error
        assert fit.std_errors[name] == pytest.approx(error, rel=0.8)


def test_the_band_is_the_spread_of_vols_over_the_parameters_errors(fit):
    draws = np.random.default_rng(0).multivariate_normal(np.zeros(4), 1e-4 * fit.covariance, 600)
    here, contract = np.array([fit.model.params[name] for name in fit.covariance]), ([4.6, 5.2, 5.8], 0.4)
    vols = [sv.implied_vol(sv.LinearOU(*here + draw, 1), fit.quotes.market, *contract) for draw in draws]
    band = fit.vol_band(*contract)
    np.testing.assert_allclose(band.high - band.vol, 100 * np.std(vols, axis=0), rtol=0.1)
    assert (fit.residuals["model_vol_low"] < fit.residuals["model_vol"]).all()


def test_a_gentle_smile_is_recovered_and_the_start_is_tied():
    found = sv.calibrate_two_step(
        "steinstein", vol_quotes(vol_table(sv.SteinStein(0.3, 2, 0.3, 0.05, -0.3))), fixed={"kappa": 2}
    )
    assert found.model.sigma0 == found.model.theta == pytest.approx(0.3, rel=0.01)
    assert found.model.xi * found.model.rho == pytest.approx(-0.015, rel=0.1)


def test_too_few_strikes_are_refused():
    with pytest.raises(sv.InputError, match="4 strikes"):
        sv.calibrate_two_step("heston", vol_quotes(vol_table().iloc[::3]))
