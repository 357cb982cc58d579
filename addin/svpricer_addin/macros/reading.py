"""The cells that say how to read quotes: one set for a file, and one for the Quotes sheet."""

from collections.abc import Mapping
from typing import Any

from svpricer.errors import InputError
from svpricer.market.curve import RATE
from svpricer.market.quotes import Quotes
from svpricer.market.reading.read import read_with_settings
from svpricer.market.reading.settings import Notes, SettingNeededError, Settings
from svpricer.numerics.arrays import POSITIVE
from svpricer_addin.functions.arguments import Argument, Number, Word, YesOrNo
from svpricer_addin.functions.conventions import BY_DELTA
from svpricer_addin.functions.setting_text import parse_columns
from svpricer_addin.macros.carry import carry_told
from svpricer_addin.macros.declaration import ADDED_LATER, Inputs

MARKET = {
    "spot": Number("Spot", "Blank: from the quotes, or from put-call parity.", True, domain=POSITIVE),
    "rate": Number(
        "Rate", "Continuously compounded. Blank: from the quotes, or parity, or 0.", True, domain=RATE
    ),
    "div_yield": Number("Dividend yield", "Blank: from the quotes, or parity, or 0.", True, domain=RATE),
    "valuation_date": Argument(
        "Valuation date", "The day of the quotes. Needed if expiries are dates.", True
    ),
}
SETTINGS = {
    "expiry": Argument("Expiry", "The one expiry of a table that states none.", True),
    "day_first": YesOrNo("Day first", "Whether 01/02/2024 is 1 February.", True),
    "decimal": Word("Decimal mark", "Whether 1,234 is about one (comma) or over a thousand (point).", True),
    "expiry_unit": Word("Expiry unit", "What an expiry that is a plain number counts.", True),
    "kind": Word(
        "Option type", "For prices with no type column. otm: puts below the forward, calls above.", True
    ),
    "quoted_as": Word(
        "Quoted as", "Whether quotes are prices, vols, or prices in units of the underlying.", True
    ),
    "vol_unit": Word("Vol unit", "Whether 20% is written 0.2 or 20.", True),
    "rate_unit": Word("Rate unit", "Whether 3% is written 0.03 or 3 in the table.", True),
    "strikes_as": Word(
        "Strikes as", "Whether strikes are levels, shares of the spot or the forward, or deltas.", True
    ),
    "strike_scale": Number(
        "Strike scale", "Multiplies every strike, as 0.001 does thousandths.", True, domain=POSITIVE
    ),
    "sheet": Word("Sheet", "Which sheet of a workbook holds the quotes.", True),
    "underlying": Word("Underlying", "The ticker to read from a file that covers several.", True),
    "columns": Word(
        "Columns", "Which column is what, by heading, letter or position: strike=Level; vol=D.", True
    ),
    "expiry_time": Argument(
        "Expiry time",
        "Counts the hours: 16:00, or auto for SPX and SPXW. The valuation date needs a time.",
        True,
    ),
    "expiry_dates": Word(
        "Expiry dates", "For months such as APR 24: third Wednesday, or APR 24=2024-04-17; JUN 24=...", True
    ),
    **BY_DELTA,
}
_OF_FILES = ("sheet", "underlying", *BY_DELTA)
_ONLY_FOR_FILES = " It applies to files, so save the table as one, and run Import quotes."
FOR_FILE, FOR_SHEET = "sv_in_file_", "sv_in_"


def range_names(prefix: str) -> tuple[str, ...]:
    return tuple(
        prefix + name for name in (*MARKET, *SETTINGS) if name not in _OF_FILES or prefix == FOR_FILE
    )


def reading_arguments(told: Mapping[str, Any]) -> tuple[Any, Any, Any, Any, Settings]:
    """`told` has values by the names in MARKET and SETTINGS, and dividends."""
    settings = {name: told.get(name) for name in SETTINGS}
    settings["columns"] = parse_columns(text) if (text := settings["columns"]) else None
    spot, rate, div_yield, date = (told.get(name) for name in MARKET)
    return spot, rate, div_yield, date, Settings(**settings, dividends=told.get("dividends"))


def read_as_told(source: object, told: Mapping[str, Any]) -> tuple[Quotes, Notes]:
    return read_with_settings(source, *reading_arguments(told))


def told_in_cells(inputs: Inputs, prefix: str) -> dict[str, Any]:
    arguments = MARKET | SETTINGS
    keys = {name: name.removeprefix(prefix) for name in range_names(prefix)}
    told = {key: inputs.cell(name, arguments[key]) for name, key in keys.items()}
    tables = carry_told(inputs)
    if twice := next((key for key in tables if told.get(key) is not None), None):
        sheet = "Import" if prefix == FOR_FILE else "Calibration"
        raise InputError(
            f"'{arguments[twice].name}' is filled on the {sheet} sheet, and has a curve on the Carry sheet; "
            "clear one."
        )
    return told | tables


def in_cells(problem: InputError, prefix: str, inputs: Inputs) -> str:
    """A reader's refusal, naming the cell that would settle it, and saying so if this workbook lacks that."""
    if not isinstance(problem, SettingNeededError):
        return str(problem)
    place, more = "Import sheet, " + ("for a file," if prefix == FOR_FILE else "for the Quotes sheet,"), ""
    if prefix == FOR_SHEET and problem.setting in MARKET:
        place = "Calibration sheet"
    elif prefix == FOR_SHEET and problem.setting in _OF_FILES:
        prefix, place, more = FOR_FILE, "Import sheet", _ONLY_FOR_FILES
    if (name := prefix + problem.setting) in ADDED_LATER and name in inputs.absent:
        more += " This workbook is older than that cell, so start from a new calibration workbook."
    return problem.worded(f"'{(MARKET | SETTINGS)[problem.setting].name}' on the {place}") + more


def read_with_cells(source: object, inputs: Inputs, prefix: str) -> tuple[Quotes, Notes]:
    told = told_in_cells(inputs, prefix)
    try:
        return read_as_told(source, told)
    except SettingNeededError as needed:
        raise InputError(in_cells(needed, prefix, inputs)) from None
