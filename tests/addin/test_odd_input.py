"""Whatever the cells or the text, the outcome is an answer or a refusal that gives its reason."""

import contextlib
import datetime
import math
import warnings

import numpy as np
import pytest

import svpricer as sv
from svpricer.models.registry import MODELS
from svpricer_addin.cells import EXCEL_ERROR_CODES
from svpricer_addin.functions.registry import FUNCTIONS
from tests.support.histories import garch_returns

BS = "bs(sigma=0.2)"
QUOTES = [
    ["expiry", "strike", "vol"],
    *([t, k, 0.3 - 0.001 * k] for t in (0.5, 1.0) for k in range(80, 125, 10)),
]
POSITIONS = [
    ["quantity", "kind", "strike", "expiry", "style"],
    [1, "call", 100, 1, None],
    [2, "put", 90, 1, "american"],
]
CHAIN = [
    [k, max(100 - k, 0) + 1, max(100 - k, 0) + 1.2, max(k - 100, 0) + 1, max(k - 100, 0) + 1.2]
    for k in (90, 100, 110)
]
RETURNS = garch_returns("garch", 2e-6, 0.08, 0.9, 0.0, 300, 0)[:, None]
SOUND = {
    **dict.fromkeys(("model", "price_or_model"), BS),
    **dict.fromkeys(("spot", "strike", "forward"), 100.0),
    **dict.fromkeys(("rate", "div_yield", "near_rate", "far_rate"), 0.01),
    **{
        "expiry": 0.5,
        "start": 0.2,
        "moneyness": 1.0,
        "kind": "put",
        "barrier": 80.0,
        "barrier_type": "down_out",
    },
    **{"fixings": 4.0, "paths": 200.0, "steps": 8.0, "name": "bs", "values": 0.2, "cell": "#NUM!"},
    **{
        "quotes": QUOTES,
        "positions": POSITIONS,
        "scenarios": [["name", "spot"], ["up", 0.1]],
        "scenario_name": "up",
    },
    **{
        "down_name": "spot",
        "down": [[0.1]],
        "across_name": "vol",
        "across": [[0.01]],
        "past_vols": [[0.2], [0.25]],
    },
    **{"near": CHAIN, "far": CHAIN, "near_expiry": 0.06, "far_expiry": 0.1},
    **{"prices": np.exp(RETURNS.cumsum(axis=0)).tolist(), "returns": RETURNS.tolist()},
    **{"alpha": 0.2, "beta": 1.0, "nu": 0.5, "rho": -0.5, "sigma0": 0.2, "xi": 0.5, "hurst": 0.1},
}
HESTON = "heston(v0=0.04, kappa=2, theta=0.04, sigma=0.4, rho=-0.6)"
SOUND_FOR = {
    "SV_SPREAD": {"kind": "butterfly", "upper_strike": 120.0},
    "SV_VARSWAP": {"strike": 0.2},
    "SV_CONDVAR": {"model": "rfsv(sigma0=0.2, xi=0.5, hurst=0.1, alpha=1, rho=-0.5)"},
    "SV_VIXFUTURE": {"model": HESTON},
    "SV_VIXOPTION": {"model": HESTON, "strike": 0.2},
    "SV_GARCH": {"name": "garch"},
    "SV_RISKAVERSION": {"model": "expou(m=0.2, alpha=4, k=1, rho=-0.5, y0=0)", "method": "hermite"},
    "SV_LOCALVOL": {"model": "localvol", "quotes": QUOTES},
}
ODD = [
    *(
        None,
        "",
        "x",
        True,
        -1.0,
        0.0,
        1e-300,
        1e300,
        float("nan"),
        "#REF!",
        "#N/A",
        datetime.date(2027, 1, 1),
        46000.0,
    ),
    *(
        [[0.5], ["x"]],
        [[0.5, 2]],
        [[]],
        [[1], [1, 2]],
        [[None], [None]],
        [["model", "bs"], ["sigma", 0.2]],
        "bates",
    ),
]


def sound_values(function):
    """Optional arguments are left out, but for those that make a call quick or complete."""
    named, _, side = function.name.lower().rpartition("_")
    own = {p.name: p.start for p in MODELS[named].parameters()} if side in ("call", "put") else {}
    own |= SOUND_FOR.get(function.name, {})
    wanted = ("paths", "steps", "spot", "rate", "div_yield")
    return [
        own.get(a.name, None if a.optional and a.name not in wanted else SOUND.get(a.name))
        for a in function.arguments
    ]


def assert_explained(function, values):
    result = function.evaluate(values)
    for i, row in enumerate(result.rows[:50]):
        for j, cell in enumerate(row):
            assert cell is None or isinstance(cell, str) or math.isfinite(cell), values
            if cell in EXCEL_ERROR_CODES:
                assert "svpricer failed" not in result.reason_at(i, j), (
                    result.reason_at(i, j),
                    str(values)[:300],
                )
    return result


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # what overflows at 1e300 ends as #NUM!
@pytest.mark.parametrize("name", FUNCTIONS)
def test_one_odd_cell_among_sound_ones(name):
    function, random = FUNCTIONS[name], np.random.default_rng(0)
    sound = sound_values(function)
    assert assert_explained(function, sound).reason_at is None
    pairs = [(at, odd) for at in range(len(sound)) for odd in ODD]
    for index in random.permutation(len(pairs))[: 40 if name.startswith("SV_") else 6]:
        at, odd = pairs[index]
        assert_explained(function, [*sound[:at], odd, *sound[at + 1 :]])


@pytest.mark.parametrize(
    "name", ["BATES_CALL", "SV_AMERICAN", "SV_MC_ASIAN", "SV_TREE", "SV_LOCALVOL", "SV_GREEKS"]
)
def test_a_grid_past_the_limit_is_refused(name):
    function = FUNCTIONS[name]
    sized = {"strike": [[100.0]] * 3000, "expiry": [[0.5] * 3000]}
    values = [
        sized.get(a.name, value) for a, value in zip(function.arguments, sound_values(function), strict=True)
    ]
    assert function.evaluate(values).rows == [["#VALUE!"]]


def mutations(text, count):
    random, pieces = (
        np.random.default_rng(1),
        [*"\n,;\t\"'.-%e0 9()=/\x00é", "", "1e999", "nan", "2024-02-30", "#N/A"],
    )
    for _ in range(count):
        mutated = text
        for _ in range(random.integers(1, 4)):
            at = random.integers(len(mutated))
            mutated = (
                mutated[:at]
                + pieces[random.integers(len(pieces))]
                + mutated[at + random.choice([0, 1, 1, 9]) :]
            )
        yield mutated


def as_csv(rows):
    return "\n".join(",".join("" if cell is None else str(cell) for cell in row) for row in rows)


FILES = {
    "quotes": (lambda path: sv.read_quotes(path, 100), as_csv(QUOTES)),
    "book": (sv.read_book, as_csv(POSITIONS)),
    "history": (
        sv.read_history,
        as_csv(
            [
                ["Date", "High", "Low", "Close"],
                *([f"2024-01-{day}", 11 + day, 9, 10 + day] for day in range(15, 20)),
            ]
        ),
    ),
}


@pytest.mark.parametrize("kind", FILES)
def test_damaged_files_are_read_or_refused(kind, tmp_path, count=120):
    (reader, text), path, read = FILES[kind], tmp_path / "damaged.csv", 0
    for mutated in mutations(text, count):
        path.write_text(mutated, "utf-8")
        with (
            contextlib.suppress(sv.InputError),
            warnings.catch_warnings(action="ignore", category=sv.QuoteWarning),
        ):
            read += len(reader(path)) > 0
    assert 0 < read < count


def test_damaged_model_text_is_read_or_refused():
    results = [assert_explained(FUNCTIONS["SV_FAIRVAR"], [text, 1.0]) for text in mutations(HESTON, 2000)]
    assert 0 < sum(result.reason_at is None for result in results) < 1000
