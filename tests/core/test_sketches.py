"""The coarse prices on which costly models are searched, and the fits that they lead to."""

import numpy as np
import pandas as pd
import pytest

import svpricer as sv
from svpricer.engines.european.methods import value
from svpricer.engines.european.valuation import ROUGH, SKETCH, Nearby, Request
from svpricer.market.options import Options

# From fits to the DAX and SPX surfaces, but for the last two.
FITTED = [
    sv.ExpOU(0.144, 13.8, 4.16, -0.51, 1.0),
    sv.make_model("garchdiff", v0=0.172, kappa=7.5, theta=0.094, xi=7.13, rho=-0.52),
    sv.DoubleSABR(1.0, 0.101, 0.354, -0.07, 0.121, 0.745, -0.79),
    sv.NGARCH(0.00067, 1e-5, 0.203, 0.683, 0.646),
    sv.SABR(0.25, 0.6, 0.6, -0.5),
    sv.SABR(0.25, 0.0, 0.6, -0.5),
]
EXPIRY = np.repeat([0.1, 0.5, 1.5], 3)
STRIKE = np.exp(np.tile([-0.2, 0.0, 0.15], 3) * np.sqrt(EXPIRY))
OPTIONS = Options(*np.ones((5, 9)))._replace(strike=STRIKE, expiry=EXPIRY)


@pytest.mark.parametrize("model", FITTED, ids=lambda model: model.name)
def test_a_sketch_is_near_the_true_prices_and_their_changes(model):
    name, last = list(model.params.items())[-1]
    nearby = [Nearby(model.with_params(**{name: last + 1e-6})), Nearby(model, -1e-6)]
    sketch, true = (value(model, OPTIONS, None, Request(nearby, tolerance=each)) for each in (SKETCH, ROUGH))
    tenth_of_a_point = 1e-3 * 0.4 * np.sqrt(EXPIRY)
    assert (np.abs(sketch.time_value - true.time_value) < tenth_of_a_point).all()
    assert (np.abs(sketch.changes - true.changes).max(axis=1) < 0.03 * np.abs(true.changes).max(axis=1)).all()
    assert sketch.doubtful(OPTIONS).all()


def test_a_fit_does_not_keep_the_error_of_its_sketch():
    model = FITTED[0]
    table = pd.DataFrame({"expiry": EXPIRY, "strike": STRIKE})
    table["vol"] = sv.implied_vol(model, sv.Market(1.0), STRIKE, EXPIRY)
    fit = sv.calibrate("expou", sv.read_quotes(table, 1.0, 0.0, 0.0))
    assert fit.model.params == pytest.approx(model.params, rel=1e-3)
