"""Import history: a saved price history becomes the plain table on the Prices sheet."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from svpricer.errors import InputError
from svpricer.history.reading import history_of
from svpricer.history.series import History
from svpricer.market.periods import PERIODS
from svpricer.market.reading.settings import SettingNeededError
from svpricer_addin.cells import serial_of
from svpricer_addin.functions.arguments import Argument, Number, Word, YesOrNo
from svpricer_addin.macros import reading
from svpricer_addin.macros.declaration import Inputs, Macro, Ranges, status_line
from svpricer_addin.macros.fit_options import read_options
from svpricer_addin.macros.import_quotes import FILE, table_rows

HISTORY_FILE = replace(
    FILE, help="The full path of a CSV or text file, or of a workbook. Import history asks for it."
)
PERIODS_PER_YEAR = Number("Periods per year", "Blank: from the dates, or else 252.", True, domain=PERIODS)
HISTORY_READING: dict[str, Argument] = {
    "column": Word("Column", "The heading of the prices or returns, if several columns could be.", True),
    "percent": YesOrNo("Returns in percent", "Blank: told from their size.", True),
    "newest_first": YesOrNo("Newest first", "For a file without dates.", True, False),
    "day_first": reading.SETTINGS["day_first"],
    "decimal": reading.SETTINGS["decimal"],
    "sheet": replace(reading.SETTINGS["sheet"], help="Which sheet of a workbook holds the prices."),
}
_TOLD = HISTORY_READING | {"periods_per_year": PERIODS_PER_YEAR}
PRICE_HEADINGS = {
    "date": "date",
    "close": "close",
    "adjusted": "adjusted close",
    "high": "high",
    "low": "low",
    "return": "log return",
    "realised_variance": "realised variance",
    "option_price": "option price",
    "strike": "strike",
    "expiry": "expiry",
    "kind": "kind",
}


def row_labels(history: History) -> "pd.Series[float]":
    """Dates as a spreadsheet holds them, or else a count from 1."""
    days = history._table.index
    return pd.Series([serial_of(day) for day in days] if history._is_dated else days + 1.0, days)


def read_told(
    source: object, told: Mapping[str, Any], worded: Callable[[SettingNeededError], str]
) -> History:
    try:
        return history_of(source, **told)
    except SettingNeededError as needed:
        raise InputError(worded(needed)) from None


def imported_history(history: History, file_name: str) -> Ranges:
    table = history.to_frame().assign(date=row_labels(history) if history._is_dated else None)
    table = table.drop(columns="return") if history._has("close") or history._has("adjusted") else table
    summary = f"{len(history):,} rows read from {file_name}."
    return {
        "sv_in_prices": [
            list(PRICE_HEADINGS.values()),
            *table_rows(table.reindex(columns=list(PRICE_HEADINGS))),
        ],
        "sv_out_source": [[" ".join([f"From {file_name}.", *history._inferred])]],
        IMPORT_HISTORY.status: status_line(
            summary, [*history._cautions, "The results shown are older; run Estimate."]
        ),
    }


def _import(inputs: Inputs) -> Ranges:
    path = Path(inputs.cell("sv_in_file", HISTORY_FILE).strip().strip('"'))
    history = read_told(
        path,
        read_options(inputs, _TOLD),
        lambda needed: needed.worded(f"'{_TOLD[needed.setting].name}'"),
    )
    return imported_history(history, path.name)


IMPORT_HISTORY = Macro(
    "import_history",
    "Import history",
    "Read a file of prices or returns into the Prices sheet of a History workbook, in place of those there.",
    "history",
    inputs=("sv_in_prices", "sv_in_file", *(f"sv_in_{name}" for name in _TOLD)),
    tables=("sv_in_prices",),
    status="sv_out_estimate_status",
    run=_import,
    reshapes=("sv_in_prices",),
    file_input="sv_in_file",
)
