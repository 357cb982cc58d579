"""What the structured workbook holds before anyone has changed it.

Its results take a minute, so they are kept in a file, which `python -m` of this module renews.
"""

import datetime
import json
from importlib.resources import files
from pathlib import Path

from svpricer_addin.cells import serial_of
from svpricer_addin.macros.declaration import Inputs, Ranges
from svpricer_addin.macros.price_note import PRICE_NOTE, RUN, TRADE
from svpricer_addin.macros.term_sheet import DATE_LISTS, TERM_PREFIX, TERM_SHEET
from svpricer_addin.templates.calibration_data import as_cell, blank_inputs, spx_inputs

DATE_ROWS = 120
_RESULTS = files(__package__).joinpath("data/structured.json")
_TODAY = serial_of(datetime.date(2004, 3, 9))
_SAMPLE_NOTE = {
    "strike_date": _TODAY,
    "expiry": serial_of(datetime.date(2007, 3, 9)),
    "observations": "3M",
    "coupon": 0.01,
    "autocall_level": 1.0,
    "coupon_level": 0.8,
    "knock_in_level": 0.7,
    "memory": "yes",
}


def _own_inputs() -> Ranges:
    return {
        **{TERM_PREFIX + name: [[None]] for name in TERM_SHEET},
        **{f"sv_in_{name}": [[as_cell(each.default) or None]] for name, each in (TRADE | RUN).items()},
        **{name: [[None]] * DATE_ROWS for name in DATE_LISTS},
        "sv_in_contract": [[None]],
        "sv_in_checksums": [[None]],
        "sv_in_min_delta": [[0.01]],  # a knock-in lies far out in the wing
    }


def blank_note_inputs() -> Ranges:
    return blank_inputs() | _own_inputs()


def sample_inputs() -> Ranges:
    return {
        **spx_inputs(),
        **_own_inputs(),
        **{TERM_PREFIX + name: [[value]] for name, value in _SAMPLE_NOTE.items()},
        "sv_in_valuation_date": [[_TODAY]],
        "sv_in_notional": [[1e6]],
        "sv_in_solve_for": [["coupon"]],
    }


def sample_results() -> Ranges:
    results: Ranges = json.loads(_RESULTS.read_text("utf-8"))
    return results


if __name__ == "__main__":
    found = PRICE_NOTE.run(Inputs(sample_inputs()))
    lines = (
        f"{json.dumps(name)}: {json.dumps(rows)}"
        for name, rows in found.items()
        if name != "sv_out_inputs_used"
    )
    Path(str(_RESULTS)).write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
