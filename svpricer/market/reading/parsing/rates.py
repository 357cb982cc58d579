"""A zero curve from a table of times and rates."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from svpricer.errors import InputError
from svpricer.market.curve import Curve
from svpricer.market.reading.cells.dates import tenor_years
from svpricer.market.reading.cells.numbers import readings
from svpricer.market.reading.decoding.source import load_sheets
from svpricer.market.reading.finding.table import Column, RawTable
from svpricer.market.reading.naming.columns import cell_at
from svpricer.market.reading.naming.headers import heading_of, words_of
from svpricer.market.reading.parsing.expiries import Calendar
from svpricer.market.reading.parsing.units import read_rates
from svpricer.market.reading.settings import Notes, Settings


def _is_point(time: object, rate: object) -> bool:
    return bool(readings(time) or tenor_years(time) or (readings(rate) and words_of(time)[:1] != ["total"]))


def read_curve(path: os.PathLike[str], valuation_date: object, settings: Settings, notes: Notes) -> Curve:
    rows = next((sheet.rows for sheet in load_sheets(path)), [])
    for at, header in enumerate(rows[:100]):
        places = {heading.role: i for i, cell in enumerate(header) if (heading := heading_of(cell))}
        rate = places.get("rate", places.get("div_yield"))
        if rate is None or "expiry" not in places:
            continue
        numbered = enumerate(rows[at + 1 :], at + 2)
        body = {
            n: row for n, row in numbered if _is_point(cell_at(row, places["expiry"]), cell_at(row, rate))
        }
        columns = {
            role: [Column(str(header[i]), [cell_at(row, i) for row in body.values()])]
            for role, i in places.items()
        }
        if not body:
            break
        table = RawTable(list(body), columns, decimal=settings.decimal)
        calendar = Calendar(
            table,
            replace(settings, expiry=None, expiry_unit=None, expiry_dates=None),
            notes,
            of_options=False,
        )
        times, _ = calendar.years(calendar.valuation_date(valuation_date)[0])
        (rates,) = read_rates(table, columns.get("rate") or columns["div_yield"], settings, notes)
        if (gaps := np.isnan(times + rates)).any():
            raise InputError(
                f"Row {table.rows[gaps.argmax()]} of {Path(path).name} lacks its time or its rate."
            )
        return Curve(times, rates)
    raise InputError(
        f"{Path(path).name} holds no curve: it needs a column expiry or days, and a column rate."
    )
