"""Single cells give by the short ways just what they do by the general ones, whatever came before."""

import datetime
import itertools
import math
from unittest.mock import patch

import numpy as np
import pytest

import svpricer as sv
from svpricer_addin import udfs
from svpricer_addin.excel import calls
from svpricer_addin.functions import elementwise, model_arguments, short_ways
from svpricer_addin.functions.failures import RECENT
from svpricer_addin.functions.registry import FUNCTIONS
from tests.support.simulated import AFFINE, LEVY, OTHERS
from tests.support.windows import MISSING, call_udf, com_error, server

BATES = AFFINE[8]
PLAIN = [AFFINE[0], AFFINE[6], BATES, *LEVY, OTHERS[3], sv.BlackScholes(0.2)]
# A clock, a horizon, a caution and another engine.
UNUSUAL = [sv.add_event(BATES, 0.1, 0.05), OTHERS[2], sv.ThreeHalves(0.04, 2, 0.04, 9, 0.9), sv.CEV(2, 0.5)]
CONTRACT = (100.0, 95.0, 0.5, 0.03, 0.01)
BAD_CELLS = [
    *(None, "", " ", "text", "0.5", True, False, "#N/A", com_error(2007), datetime.date(2027, 1, 1)),
    *(0.0, -0.0, 0, 1, -1.0, 1.0, 3.0, 20.0, 45_000.0, 5e-324, 1e-200, 1e308, math.inf, math.nan, 10**400),
    *([[0.5]], ((None,),), [[0.5], [None]], [[0.5, -1.0]]),
]


def block(model):
    return (("model", model.name), *model.numbers.items())


def outcome(name, values):
    """The cell to the last bit, what SV_ERRORS and SV_WHY would learn, and SV_WHY's own repeat."""
    RECENT.clear()
    shown, again = getattr(udfs, name)(*values), FUNCTIONS[name].evaluate(values)
    return repr(shown), [each.reasons for each in RECENT], again.reason_at and again.reason_at(0, 0)


def general_outcome(name, values):
    with (
        patch.object(elementwise, "_by_short_way", lambda *_: None),
        patch.object(elementwise, "_block_inputs", lambda *_: None),
        patch.object(model_arguments, "model_from_block", model_arguments._read_block),
    ):
        return outcome(name, values)


def assert_same_by_both_ways(name, *values):
    assert outcome(name, values) == general_outcome(name, values), values


@pytest.mark.parametrize("model", PLAIN + UNUSUAL, ids=lambda model: model.name)
def test_prices_and_vols_are_the_very_same(model):
    for strike, expiry in itertools.product((0.0, 1.0, 80.0, 101.0, 400.0), (0.0, 0.003, 0.7, 30.0)):
        contract = (100.0, strike, expiry, 0.03, 0.01)
        for given, kind in ((str(model), "put"), (block(model), None)):
            assert_same_by_both_ways("SV_PRICE", given, *contract, kind)
            assert_same_by_both_ways("SV_IMPVOL", given, *contract, kind)
        assert_same_by_both_ways("SV_IMPVOL", udfs.SV_PRICE(str(model), *contract), *contract)
        assert_same_by_both_ways(f"{model.name.upper()}_PUT", *contract, *model.params.values())


@pytest.mark.parametrize("model", [*PLAIN, UNUSUAL[0]], ids=lambda model: model.name)
def test_the_short_way_serves_usual_cells(model):
    market = sv.Market(100.0, 0.03, 0.01)
    price, vol = sv.price(model, market, 95.0, 0.5), sv.implied_vol(model, market, 95.0, 0.5)
    with patch.object(elementwise._Elements, "__init__"), patch.object(elementwise, "_over_single_cells"):
        for given in (str(model), block(model)):
            assert udfs.SV_PRICE(given, *CONTRACT) == price
            assert udfs.SV_IMPVOL(given, *CONTRACT) == vol
        assert udfs.SV_IMPVOL(price, *CONTRACT) == sv.implied_vol(price, market, 95.0, 0.5)
        if model in PLAIN:
            assert getattr(udfs, f"{model.name.upper()}_CALL")(*CONTRACT, *model.params.values()) == price


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("HESTON_CALL", (*CONTRACT, *AFFINE[0].params.values())),
        ("BS_PUT", (*CONTRACT, 0.2)),
        ("SV_PRICE", (str(BATES), *CONTRACT, "Put ", None)),
        ("SV_PRICE", (block(BATES), *CONTRACT, "digital_call", "fourier")),
        ("SV_IMPVOL", (9.0, *CONTRACT, "c", None)),
        ("SV_IMPVOL", (block(BATES), *CONTRACT, "put", None)),
        ("SV_GREEKS", (block(BATES), *CONTRACT, "put", "delta")),
        ("SV_FAIRVAR", (block(BATES), 0.5, None)),
    ],
)
def test_any_cell_in_any_place_is_treated_the_same(name, values):
    for at, cell in itertools.product(range(len(values)), BAD_CELLS):
        assert_same_by_both_ways(name, *values[:at], cell, *values[at + 1 :])


def test_a_float_is_taken_as_it_stands_only_if_its_argument_accepts_it():
    for argument in {each for function in FUNCTIONS.values() for each in function.arguments}:
        if hasattr(argument, "accepts"):
            low, high = argument.plain_floats
            assert argument.accepts(low) and argument.accepts(high)
            assert not argument.accepts(math.nextafter(low, -math.inf))
            assert not argument.accepts(math.nextafter(high, math.inf))


def test_a_block_is_not_taken_for_one_that_only_equals_it():
    for cell in (1.0, *BAD_CELLS, np.float64(0.3)):
        rows = [["model", "bs"], ["sigma", cell]]
        assert_same_by_both_ways("SV_PRICE", rows, *CONTRACT)
    rows[1][1] = 0.2
    assert udfs.SV_IMPVOL(rows, *CONTRACT) == 0.2
    rows[1][1] = 0.3
    assert udfs.SV_IMPVOL(rows, *CONTRACT) == 0.3


def test_a_value_does_not_depend_on_the_cells_before_it():
    models = [BATES.with_params(v0=0.02 + index / 1e4) for index in range(short_ways._MOST_MODELS + 20)]
    cells = [(model, strike) for model in models for strike in (70.0, 100.0)]
    wanted = [sv.price(model, sv.Market(100.0), strike, 0.5) for model, strike in cells]
    for at in np.random.default_rng(0).permutation(len(cells)):
        model, strike = cells[at]
        assert udfs.SV_PRICE(str(model), 100.0, strike, 0.5, 0.0) == wanted[at]
        assert udfs.BATES_CALL(100.0, strike, 0.5, 0.0, 0.0, *model.params.values()) == wanted[at]


def test_the_server_answers_as_xlwings_does():
    strikes = [*BAD_CELLS, MISSING, ((90.0, 95.0),), ((90.0,), (None,)), ((90.0, "x"), (-1.0, 99.0))]
    asked = [("BS_CALL", (100.0, strike, 0.5, 0.03, 0.01, 0.2)) for strike in strikes]
    asked += [("SV_PRICE", (block(BATES), *CONTRACT, MISSING)), ("SV_MODELS", ()), ("SV_PARAMS", ("bates",))]
    for name, values in asked:
        assert repr(call_udf(name, *values)) == repr(server().CallUDF("svpricer_addin.udfs", name, values))


def test_results_that_com_cannot_carry_are_converted():
    with patch.object(calls, "call", lambda *_: [[math.nan, None, np.float64(2.0), "a"]]):
        assert call_udf("SV_MODELS") == ["", "", 2.0, "a"]
