"""`read_quotes`, which runs the steps of reading in order."""

import datetime
import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from svpricer.errors import QuoteWarning
from svpricer.market.curve import Curve
from svpricer.market.quotes import Quotes
from svpricer.market.reading.checking.assemble import assemble
from svpricer.market.reading.decoding.source import load_sheets
from svpricer.market.reading.desks.delta_records import delta_records
from svpricer.market.reading.desks.labels import LABELS
from svpricer.market.reading.finding.layout import find_table
from svpricer.market.reading.finding.table import RawTable
from svpricer.market.reading.parsing.expiries import Calendar
from svpricer.market.reading.parsing.given import Told, dividends_told
from svpricer.market.reading.parsing.meanings import as_meant
from svpricer.market.reading.parsing.rates import read_curve
from svpricer.market.reading.parsing.records import Records, read_records
from svpricer.market.reading.settings import Notes, Settings
from svpricer.numerics.arrays import POSITIVE

Pairs = Iterable[Any] | os.PathLike[str]
"""Times beside numbers: a list of pairs, a dict, a table of two columns, or the path of one."""


def calendar_of(
    table: RawTable, settings: Settings, notes: Notes, file_name: str, date: object = None
) -> Calendar:
    return Calendar(as_meant(table, settings, notes, date, file_name), settings, notes, file_name)


def read_table(
    table: RawTable,
    file_name: str,
    spot: object,
    rate: object,
    div_yield: object,
    date: object,
    settings: Settings,
    record: Notes | None = None,
) -> tuple[Quotes, Notes]:
    """`record` holds the table's own remarks, for a caller that wants the notes even if reading fails."""
    notes = record or table.remarks()

    def curve(value: object) -> object:
        return read_curve(value, date, settings, notes) if isinstance(value, os.PathLike) else value

    told = Told(
        None if spot is None else POSITIVE.number("spot", spot),
        curve(rate),
        curve(div_yield),
        dividends_told(settings),
    )

    def records_of(table: RawTable, settings: Settings) -> Records:
        return read_records(calendar_of(table, settings, notes, file_name, date), told, date)

    with np.errstate(all="ignore"):  # what overflows or is undefined ends as a quote left out
        if LABELS in table.columns:
            records, table = delta_records(table, file_name, settings, notes, records_of)
        else:
            records = records_of(table, settings)
        return assemble(records, table, notes, told.dividends), notes


def read_with_settings(
    source: object, spot: object, rate: object, div_yield: object, date: object, settings: Settings
) -> tuple[Quotes, Notes]:
    """As `read_quotes`, but cautions are returned and not warned."""
    file_name = Path(source).stem if isinstance(source, str | os.PathLike) else ""
    return read_table(
        find_table(load_sheets(source), settings), file_name, spot, rate, div_yield, date, settings
    )


def read_quotes(
    path_or_dataframe: str | os.PathLike[str] | pd.DataFrame | list[list[Any]],
    spot: float | None = None,
    rate: float | Pairs | Curve | None = None,
    div_yield: float | Pairs | Curve | None = None,
    valuation_date: datetime.date | str | None = None,
    *,
    expiry: datetime.date | str | float | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
    expiry_unit: str | None = None,
    kind: str | None = None,
    quoted_as: str | None = None,
    vol_unit: str | None = None,
    rate_unit: str | None = None,
    strikes_as: str | None = None,
    strike_scale: float | None = None,
    sheet: str | None = None,
    columns: Mapping[str, object] | None = None,
    expiry_time: datetime.time | str | Mapping[str, datetime.time | str] | None = None,
    dividends: Pairs | None = None,
    expiry_dates: str | Mapping[Any, datetime.date | str] | None = None,
    delta_type: str | None = None,
    premium_adjusted: bool | None = None,
    atm_type: str | None = None,
    butterfly: str | None = None,
    delta_side: str | None = None,
    point_size: float | None = None,
    underlying: str | None = None,
) -> Quotes:
    """Read a long table, calls beside puts, or a vol grid, from CSV, text, a workbook, a DataFrame or rows.

    Arguments outrank what the source states. Forwards and discount factors come from put-call parity
    unless they are given. The keyword settings are needed only when an error asks for one; the manual's
    page on quotes describes them. What was inferred is in `.notes`, and what was dropped in `.left_out`.

    columns: which column has which role, such as {"strike": "Level", "vol": "D", "ignore": 7}. A column is
        named by its heading, its letter, or its position from 1. `inspect_quotes` shows the roles.
    expiry_time: counts the hours, and so keeps options that expire today. It is a time such as "16:00", or
        "auto" for roots such as SPX and SPXW. The quotes' own time comes from the file or `valuation_date`.
    dividends: pairs of an ex-date and a cash amount, paid beside the yield.
    expiry_dates: when contract months such as APR 24 expire, if not on the third Friday. It is a rule such
        as "third Wednesday", or a date for each month.
    underlying: the ticker to read from a table that covers several, such as "NIFTY".
    delta_type, premium_adjusted, atm_type, butterfly, delta_side, point_size: the conventions of a table by
        delta, which the manual's page on FX and rates describes. `div_yield` is then the foreign rate.
    """
    settings = Settings(
        expiry,
        day_first,
        decimal,
        expiry_unit,
        kind,
        quoted_as,
        vol_unit,
        rate_unit,
        strikes_as,
        strike_scale,
        sheet,
        columns,
        expiry_time,
        dividends,
        expiry_dates,
        delta_type,
        premium_adjusted,
        atm_type,
        butterfly,
        delta_side,
        point_size,
        underlying,
    )
    quotes, notes = read_with_settings(path_or_dataframe, spot, rate, div_yield, valuation_date, settings)
    for caution in dict.fromkeys(notes.cautions):
        warnings.warn(caution, QuoteWarning, stacklevel=2)
    return quotes
