"""Import quotes: a vendor's file becomes the plain table on the Quotes sheet."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from svpricer.errors import InputError
from svpricer.market.quotes import Quotes, count_reasons
from svpricer.market.reading.inspection import inspect_with_settings
from svpricer.market.reading.parsing.settlement import AUTO
from svpricer.market.reading.settings import Notes
from svpricer.market.vols import vol_of_price
from svpricer_addin.cells import Rows, finite_or_blank, serial_of
from svpricer_addin.functions.arguments import Word
from svpricer_addin.macros.carry import CARRY_TABLES, carry_told
from svpricer_addin.macros.declaration import Inputs, Macro, PartlyDoneError, Ranges
from svpricer_addin.macros.reading import (
    FOR_FILE,
    FOR_SHEET,
    in_cells,
    range_names,
    reading_arguments,
    told_in_cells,
)
from svpricer_addin.macros.understood import COLUMNS, applying, corrections_in, understood, with_corrections

FILE_ROW = "file row"
CAUTION = "Check: "
"""Starts a note on the import that may mean a biased fit."""
QUOTE_HEADINGS = [
    "expiry",
    "strike",
    "type",
    "bid",
    "ask",
    "price",
    "vol",
    "bid vol",
    "ask vol",
    "forward",
    "discount",
    "weight",
    FILE_ROW,
]
_HOW_TO_CORRECT = " The Import sheet shows what was understood; correct any role under 'Read it as'."
_SECONDS_A_DAY = 86_400.0
FILE = Word("File", "The full path of a CSV or text file, or of a workbook. Import quotes asks for it.")


def table_rows(frame: pd.DataFrame) -> Rows:
    return [[finite_or_blank(cell) for cell in row] for row in frame.astype(object).to_numpy().tolist()]


def _expiry_cells(quotes: Quotes) -> "pd.Series[float]":
    """Dates where they say as much as the years do, with their times of day if the hours are counted."""
    years = quotes._table["expiry"]
    if quotes.valuation_date is None:
        return years
    ticks = _SECONDS_A_DAY if quotes._is_timed else 1.0
    counts = (365.0 * ticks * years).round()
    dates = (counts + round(ticks * serial_of(quotes.valuation_date))) / ticks
    if quotes._is_timed:  # midnight would read as no time of day
        return dates if (dates % 1.0 > 0.0).all() else years
    return dates if (counts / 365.0 == years).all() else years


def quote_table(quotes: Quotes, notes: Notes) -> Rows:
    """Each quote in the form in which it came, so that editing a cell always has an effect."""
    table, options = quotes._table, quotes._options()
    by_vol, two_sided = table["by_vol"], table["bid"].notna()
    bid_vol, ask_vol = (vol_of_price(options, quotes._column(side)) for side in ("bid", "ask"))
    columns = [
        _expiry_cells(quotes),
        table["strike"],
        table["kind"],
        table["bid"].mask(by_vol),
        table["ask"].mask(by_vol),
        table["price"].mask(by_vol | two_sided),
        table["vol"].where(by_vol & ~two_sided),
        np.where(by_vol, bid_vol, np.nan),
        np.where(by_vol, ask_vol, np.nan),
        np.nan if "div_yield" in notes.flat else table["forward"],
        np.nan if "rate" in notes.flat else table["discount"],
        table["weight"],
        table["row"],
    ]
    return [list(QUOTE_HEADINGS), *table_rows(pd.DataFrame(dict(zip(QUOTE_HEADINGS, columns, strict=True))))]


def imported(quotes: Quotes, notes: Notes, file_name: str) -> Ranges:
    """The ranges that hold these quotes, with the Quotes sheet's settings made to match."""
    stated = {
        **notes.flat,
        "spot": quotes.spot,
        "valuation_date": serial_of(quotes.valuation_date) if quotes.valuation_date else None,
        "expiry_time": AUTO if quotes._is_timed else None,
        "expiry_unit": "years",
        "quoted_as": "price",
        "vol_unit": "decimal",
        "strike_scale": 1.0,
    }
    dropped = f"; left out: {count_reasons(quotes.left_out)}" if len(quotes.left_out) else ""
    status = f"{'Check' if notes.cautions else 'OK'}: {len(quotes):,} quotes read from {file_name}{dropped}."
    cautions = list(dict.fromkeys(notes.cautions))
    return {
        **{name: [[stated.get(name.removeprefix(FOR_SHEET))]] for name in range_names(FOR_SHEET)},
        "sv_in_quotes": quote_table(quotes, notes),
        "sv_out_file_left_out": table_rows(quotes.left_out),
        "sv_out_file_notes": [[CAUTION + note if note in cautions else note] for note in quotes.notes],
        "sv_out_file_status": [[status]],
        "sv_out_status": [
            [f"Check: new quotes from {file_name}; the results shown are older. Run Calibrate."]
        ],
    }


def _import(inputs: Inputs) -> Ranges:
    path = Path(inputs.cell("sv_in_file", FILE).strip().strip('"'))
    spot, rate, div_yield, date, settings = reading_arguments(told_in_cells(inputs, FOR_FILE))
    found = first = inspect_with_settings(path, spot, rate, div_yield, date, settings)
    if corrections := applying(corrections_in(inputs.ranges[COLUMNS]), first):
        settings = replace(settings, columns=with_corrections(settings.columns, corrections))
        found = inspect_with_settings(path, spot, rate, div_yield, date, settings)
    account = understood(found, corrections, first) if len(found.columns) else {}
    if found.problem or not found.quotes:
        reason = in_cells(found.problem or InputError("No quotes were found."), FOR_FILE, inputs)
        has_table = account and COLUMNS not in inputs.absent
        raise PartlyDoneError(reason + _HOW_TO_CORRECT * bool(has_table), account)
    quotes, notes = found.quotes, found._notes
    # What a curve gave gets no column, so that editing the curve has an effect.
    curves = carry_told(inputs).keys() & ({"rate"} if quotes._implied else {"rate", "div_yield"})
    notes.flat |= dict.fromkeys(curves)
    return imported(quotes, notes, path.name) | account


IMPORT_QUOTES = Macro(
    "import_quotes",
    "Import quotes",
    "Read a vendor's option chain or vol grid into the Quotes sheet, in place of the quotes there.",
    "calibration",
    inputs=("sv_in_file", COLUMNS, "sv_in_quotes", *range_names(FOR_FILE), *CARRY_TABLES.values()),
    tables=("sv_in_quotes", *CARRY_TABLES.values()),
    status="sv_out_file_status",
    run=_import,
    reshapes=("sv_in_quotes",),
    file_input="sv_in_file",
)
