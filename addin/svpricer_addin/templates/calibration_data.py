"""What the calibration workbook holds before anyone has changed it."""

from importlib.resources import files

from svpricer.models.registry import MODELS
from svpricer_addin.cells import padded
from svpricer_addin.macros import bootstrap, compare
from svpricer_addin.macros.carry import CARRY_TABLES, pairs_table
from svpricer_addin.macros.declaration import Ranges
from svpricer_addin.macros.fit_options import FILTER, METHOD, PARAMETER_HEADINGS, default_parameter_rows
from svpricer_addin.macros.import_quotes import QUOTE_HEADINGS
from svpricer_addin.macros.reading import FOR_FILE, FOR_SHEET, range_names
from svpricer_addin.macros.understood import nothing_understood

SPX_SOURCE = "The sample is the S&P 500 surface of 9 March 2004, from Javaheri, The Volatility Problem."
SMILE_CHARTS = 8
_ROBUSTNESS = bootstrap.SETTINGS | compare.SETTINGS | compare.NEXT_DAY


def as_cell(value: object) -> object:
    return ("yes" if value else "no") if isinstance(value, bool) else value


def blank_inputs() -> Ranges:
    """The default settings, with no quotes."""
    parameters = [row for kind in MODELS.values() for row in default_parameter_rows(kind)]
    return {
        **{name: [[None]] for name in (*range_names(FOR_SHEET), *range_names(FOR_FILE), "sv_in_file")},
        **{f"sv_in_{name}": [[as_cell(argument.default)]] for name, argument in (METHOD | FILTER).items()},
        **{name: pairs_table(setting) for setting, name in CARRY_TABLES.items()},
        "sv_in_parameters": [list(PARAMETER_HEADINGS), *parameters],
        **{f"sv_in_{name}": [[argument.default]] for name, argument in _ROBUSTNESS.items()},
        "sv_in_contracts": padded(bootstrap.CONTRACTS, bootstrap.CONTRACT_ROWS, 3),
        "sv_in_next_quotes": [QUOTE_HEADINGS[:-2]],
        "sv_in_shown_parameter": [[1]],
        "sv_in_smile_charts": [[SMILE_CHARTS]],
        "sv_in_shown_expiry": [[1]],
        "sv_out_file_status": [["No file has been imported."]],
        "sv_out_file_notes": [],
        **nothing_understood(),
        "sv_out_file_left_out": [],
        "sv_out_history": [],
    }


def spx_inputs() -> Ranges:
    header, *lines = files(__package__).joinpath("data/spx_2004-03-09.csv").read_text("utf-8").split()
    records = [dict(zip(header.split(","), map(float, line.split(",")), strict=True)) for line in lines]
    return blank_inputs() | {
        "sv_in_model": [["heston"]],
        "sv_in_term_structure": [["yes"]],
        "sv_in_spot": [[1156.86]],
        "sv_in_rate": [[0.0]],
        "sv_in_div_yield": [[0.0]],
        "sv_in_quotes": [
            list(QUOTE_HEADINGS),
            *([record.get(h) for h in QUOTE_HEADINGS] for record in records),
        ],
        "sv_out_file_status": [[f"No file has been imported. {SPX_SOURCE}"]],
    }
