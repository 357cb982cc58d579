"""The Carry sheet: dividends and curves for reading quotes, and what the quotes' forwards imply."""

import datetime
from collections.abc import Iterable
from typing import Any

from svpricer.errors import InputError
from svpricer.market.calendar import years_or_moment
from svpricer.market.curve import RATE
from svpricer.market.quotes import Quotes
from svpricer.numerics.arrays import NON_NEGATIVE
from svpricer_addin.cells import Rows, serial_of
from svpricer_addin.functions.implied_carry import carry_rows
from svpricer_addin.functions.timed import pairs_in
from svpricer_addin.macros.declaration import Inputs, Ranges

CARRY_TABLES = {"dividends": "sv_in_dividends", "rate": "sv_in_rate_curve", "div_yield": "sv_in_yield_curve"}
"""By the reader's setting."""
_HEADINGS = {
    "dividends": ("ex-date", "amount"),
    "rate": ("time", "zero rate"),
    "div_yield": ("time", "yield"),
}


def pairs_table(setting: str, pairs: Iterable[tuple[Any, float]] = ()) -> Rows:
    times = ((years_or_moment(f"A time in {setting}", time), number) for time, number in pairs)
    return [
        list(_HEADINGS[setting]),
        *([serial_of(time) if isinstance(time, datetime.date) else time, number] for time, number in times),
    ]


def carry_told(inputs: Inputs) -> dict[str, list[tuple[Any, float]]]:
    """The tables that are filled, by the reader's setting."""
    told = {}
    for setting, name in CARRY_TABLES.items():
        try:
            told[setting] = pairs_in(
                setting, inputs.ranges.get(name), NON_NEGATIVE if setting == "dividends" else RATE
            )
        except InputError as problem:
            raise InputError(f"On the Carry sheet: {problem}") from None
    return {setting: pairs for setting, pairs in told.items() if pairs}


def carry_results(quotes: Quotes) -> Ranges:
    """They are empty where the forwards only follow from the inputs."""
    implies = quotes._implies_forwards
    return {
        "sv_out_carry": carry_rows(quotes.implied_carry()) if implies else [],
        "sv_out_implied_dividends": (
            carry_rows(quotes.implied_dividends().drop(columns="years"))
            if implies and quotes._dividends
            else []
        ),
    }
