"""Worksheet functions from their VBA wrappers, through xlwings' DLL and COM, to the server and back."""

import datetime
import decimal
import json
import math
import os
import re
from pathlib import Path

import numpy as np
import pytest
import pythoncom
from pyopenvba.interpreter import VBAErrorValue
from win32com.client import VARIANT

from svpricer_addin.functions.registry import FUNCTIONS
from tests.support.shared import about
from tests.support.sound_calls import answers, sound_values
from tests.support.windows import com_error

VALUE, NUM, NOT_AVAILABLE, DIV0 = map(com_error, (2015, 2036, 2042, 2007))
AT_THE_MONEY = pytest.approx(100 * math.erf(0.1 / math.sqrt(2)))
# Their answers depend on which calls have failed before.
OF_FAILURES = ("SV_WHY", "SV_ERRORS")
# A search stops at a point that depends on the last bits of exp and log.
OF_SEARCHES = dict.fromkeys(("SV_CALIBRATE", "SV_GARCH", "SV_RISKAVERSION", "SV_REPLICATE"), 1e-6)


def black_call(server, strike):
    return server.formula("BS_CALL", 100.0, strike, 1.0, 0.0, 0.0, 0.2)


def as_value2(cell):
    return (
        [as_value2(part) for part in cell]
        if isinstance(cell, list)
        else float(cell)
        if type(cell) is int
        else cell
    )


def shown(result):
    """VBA gets one cell bare, and one row as an array of one dimension."""
    row = result if isinstance(result, tuple) else (result,)
    return [list(cells) for cells in (row if isinstance(row[0], tuple) else (row,))]


def parts(cell):
    """A model's text holds numbers too."""
    if not isinstance(cell, str):
        return [cell]
    pieces = re.split(r"(?<==)(-?[\d.]+(?:e[-+]?\d+)?)", cell)
    return [float(piece) if index % 2 else piece for index, piece in enumerate(pieces)]


def assert_same(name, found, expected):
    tolerance = OF_SEARCHES.get(name, 1e-9)
    assert [[parts(cell) for cell in row] for row in found] == [
        [[about(part, tolerance) for part in parts("" if cell is None else cell)] for cell in row]
        for row in expected
    ]


@pytest.fixture(scope="module")
def expected():
    """Under Wine they come from Linux, and otherwise from this process."""
    file = os.environ.get("SVPRICER_LINUX_ANSWERS")
    return json.loads(Path(file).read_text("ascii")) if file else answers()


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if name not in OF_FAILURES])
def test_every_function_gives_pythons_answer(server, expected, name):
    values = as_value2(sound_values(FUNCTIONS[name]))
    assert_same(name, shown(server.formula(name, *values)), expected[name])
    if values:
        assert set(np.ravel(server.formula(name, VBAErrorValue(2007), *values[1:]))) == {DIV0}


def test_each_kind_of_cell_keeps_its_place_and_errors_are_explained(server):
    cells = [
        [100.0],
        [-5.0],
        [VBAErrorValue(2042)],
        [VBAErrorValue(2045)],
        [None],
        ["řídký 山"],
        [True],
        [100.0],
        [None],
    ]
    prices = [AT_THE_MONEY, NUM, NOT_AVAILABLE, com_error(2045), VALUE, VALUE, VALUE, AT_THE_MONEY, ""]
    assert shown(black_call(server, cells)) == [[price] for price in prices]
    assert black_call(server, [[100.0, -5.0]]) == black_call(server, [100.0, -5.0]) == (AT_THE_MONEY, NUM)
    assert black_call(server, "řídký 山") == VALUE
    assert "'řídký 山'" in server.formula("SV_WHY", VBAErrorValue(2015))
    assert "'řídký 山'" in server.formula("SV_ERRORS")[1][2]


def test_arguments_of_one_shape_stay_apart(server):
    """pywin32 reads a safe array of equal arrays differently from one of more dimensions."""
    columns = [[[value], [value]] for value in (100.0, 100.0, 1.0, 0.0, 0.0, 0.2)]
    assert server.formula("BS_CALL", *columns) == ((AT_THE_MONEY,), (AT_THE_MONEY,))


@pytest.mark.parametrize(
    ("strike", "price"),
    [
        (VARIANT(pythoncom.VT_I2, 100), AT_THE_MONEY),
        (VARIANT(pythoncom.VT_R4, 100.0), AT_THE_MONEY),
        (VARIANT(pythoncom.VT_CY, decimal.Decimal(100)), AT_THE_MONEY),
        (VARIANT(pythoncom.VT_ARRAY | pythoncom.VT_R8, [100.0, 100.0]), (AT_THE_MONEY, AT_THE_MONEY)),
        (VARIANT(pythoncom.VT_DATE, datetime.datetime(2027, 3, 19, tzinfo=datetime.UTC)), "#VALUE!"),
        (pythoncom.ArgNotFound, "#VALUE!"),
    ],
    ids=["Integer", "Single", "Currency", "Double()", "Date", "missing"],
)
def test_the_types_that_a_users_own_vba_can_pass(server, strike, price):
    assert server.udf("BS_CALL", 100.0, strike, 1.0, 0.0, 0.0, 0.2) == price


def test_a_formula_after_a_crash_starts_a_new_server(server):
    assert black_call(server, 100.0) == AT_THE_MONEY
    first = server.pid
    server.kill()
    assert black_call(server, 100.0) == AT_THE_MONEY
    assert server.pid != first
