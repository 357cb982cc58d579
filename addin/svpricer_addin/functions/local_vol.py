"""SV_LOCALVOL and SV_ARBITRAGE, and the arguments by which other functions take a local vol."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from svpricer.engines.european.dupire import NO_LOCAL_VOL, local_vols
from svpricer.market.calendar import as_moment
from svpricer.models.base import Model
from svpricer_addin.cells import NUM, VALUE, as_rows, is_blank
from svpricer_addin.functions.arguments import Argument, CellError
from svpricer_addin.functions.declaration import Result, WorksheetFunction
from svpricer_addin.functions.elementwise import Computed, elementwise
from svpricer_addin.functions.market_argument import DIVIDENDS
from svpricer_addin.functions.model_arguments import MODEL
from svpricer_addin.functions.models import single
from svpricer_addin.functions.prices import CONTRACT, options_of
from svpricer_addin.functions.quote_arguments import (
    DATE,
    EXPIRY_TIME,
    LATER_OPTIONS,
    MARKET_OPTIONS,
    QUOTES,
    QuoteCells,
    hours_note,
    quotes_in,
)
from svpricer_addin.functions.timed import time_in

if TYPE_CHECKING:
    from svpricer.calibration.surface.local_vol import LocalVolFit

_LOCAL_VOL = "localvol"
_WORST_MISS = 2.0  # vol points
_NEAR = 7 / 365
MODEL_OR_LOCAL_VOL = replace(MODEL, help=f"{MODEL.help} Or the word {_LOCAL_VOL}, with quotes.")
FITTED_TO = (
    Argument(
        "quotes",
        f"A table of quotes. The model {_LOCAL_VOL} is fitted to it; heston, expou and the like get a "
        "leverage that fits it, which makes them stochastic local volatility.",
        True,
    ),
    DATE,
    replace(DIVIDENDS, help=f"With quotes only. {DIVIDENDS.help}"),
    replace(EXPIRY_TIME, help=f"With quotes only. {EXPIRY_TIME.help}"),
)


@lru_cache(maxsize=8)
def _fitted(factor: Model | None, cells: QuoteCells) -> "LocalVolFit":
    """Remembered, since a sheet asks for the same fit from many cells."""
    from svpricer.calibration.surface.leverage import fit_leverage
    from svpricer.calibration.surface.local_vol import fit_local_vol
    from svpricer.market.reading.checking.forwards import STALE_SPOT

    if factor is None:
        quotes = cells.to_fit(min_delta=0.01, **({} if cells.expiry_time is None else {"min_expiry": 0.0}))
        if cells.spot is not None and any(STALE_SPOT in note for note in quotes.notes):
            raise CellError(NUM, f"The spot looks stale: the quotes' forwards imply {quotes.spot:.6g}.")
        fit = fit_local_vol(quotes, None, None)
        if not fit.worst_error <= _WORST_MISS:
            raise CellError(NUM, f"No local vol fits. {fit.notes[-1] if fit.notes else ''} See SV_ARBITRAGE.")
        moved = [f"The spot is taken as {quotes.spot:.7g}, to match the quotes' first forward."]
        moved *= cells.spot not in (None, quotes.spot)
        return replace(fit, notes=(*fit.notes, *moved, *hours_note(quotes)))
    local = _fitted(None, cells)
    if len((fit := fit_leverage(factor, local)).notes) > len(local.notes):
        raise CellError(NUM, f"{fit.notes[0]} Lower its volatility of volatility.")
    return fit


def _fitted_by_the_hour(factor: Model | None, cells: QuoteCells) -> "LocalVolFit":
    """Quotes that do not say when they expire do so at the market's time of day, as a contract does."""
    from svpricer.market.reading.settings import SettingNeededError

    try:
        return _fitted(factor, cells._replace(expiry_time="auto"))
    except SettingNeededError as needed:
        if needed.setting != EXPIRY_TIME.name:
            raise
    fit = _fitted(factor, cells._replace(expiry_time=cells.valuation_date.time()))
    note = "The quotes' expiries count as whole days; give them times of day to count the hours."
    return replace(fit, notes=(*fit.notes, note)) if fit.model.expiries[0] < _NEAR else fit


def fit_to_quotes(model: Any, market: Mapping[str, Any], quotes: Any, date: Any) -> "LocalVolFit | None":
    """None without quotes. `market` has cells or ranges by the names of `QuoteCells`, but for the `date`.

    Where it has no place for expiry_time, the hours are counted if the date has a time of day.
    """
    is_local = [[str(cell).strip().lower() for cell in row[:2]] for row in as_rows(model)[:2]] == [
        [_LOCAL_VOL]
    ]
    if _is_empty(quotes):
        if is_local:
            raise CellError(VALUE, f"The model {_LOCAL_VOL} needs the argument quotes.")
        return None
    cells = QuoteCells.of(quotes, {**market, DATE.name: date})
    factor = None if is_local else single(MODEL, model)
    if EXPIRY_TIME.name not in market and cells.valuation_date is not None:
        now = as_moment(time_in(cells.valuation_date))
        if isinstance(now, datetime.datetime):
            return _fitted_by_the_hour(factor, cells._replace(valuation_date=now))
    return _fitted(factor, cells)


def _is_empty(value: Any) -> bool:
    return all(is_blank(cell) for row in as_rows(value) for cell in row)


def taking_quotes(function: WorksheetFunction) -> WorksheetFunction:
    """With the arguments FITTED_TO added. Its first is the model, and it has spot, rate and div_yield."""
    names = [argument.name for argument in function.arguments]

    def run(values: Sequence[Any]) -> Result:
        *own, quotes, date, dividends, time = values
        later = {DIVIDENDS.name: dividends, EXPIRY_TIME.name: time}
        if (fit := fit_to_quotes(own[0], dict(zip(names, own, strict=True)) | later, quotes, date)) is None:
            if unused := [name for name, value in later.items() if not _is_empty(value)]:
                raise CellError(VALUE, f"{unused[0]} applies only with quotes; use SV_VALUE for a model.")
            return function.run(own)
        # Prices take the fit's own curves, so the rates only have to be numbers.
        stand_ins = {"model": [[fit.model]], "spot": fit.model.market.spot, "rate": 0.0, "div_yield": 0.0}
        found = function.run([stand_ins.get(name, value) for name, value in zip(names, values, strict=False)])
        return found._replace(caution=" ".join([*fit.notes, found.caution]).strip())

    return replace(
        function, arguments=(MODEL_OR_LOCAL_VOL, *function.arguments[1:], *FITTED_TO), run=run, is_slow=True
    )


def _local_vol(count: int, model: Model, *inputs: Any) -> Computed:
    vols = local_vols(model, options_of(count, *(*inputs, 1.0)))
    return Computed(vols, ((np.isnan(vols), NO_LOCAL_VOL),))


def _arbitrage(values: Sequence[Any]) -> Result:
    from svpricer.calibration.surface.smiles import ARBITRAGE_COLUMNS, arbitrage_in, smiles_of_quotes

    rows = arbitrage_in(smiles_of_quotes(quotes_in(values, min_delta=0.01))).to_numpy().tolist()
    return Result([list(ARBITRAGE_COLUMNS), *rows] if rows else [["No arbitrage."]])


FUNCTIONS = [
    taking_quotes(
        elementwise(
            "SV_LOCALVOL",
            "Dupire's local volatility, of a model or of quotes.",
            (MODEL, *CONTRACT[:-1]),
            _local_vol,
        )
    ),
    WorksheetFunction(
        "SV_ARBITRAGE",
        "Lists the spreads, butterflies and calendars that surely gain at the quotes' mids.",
        (QUOTES, *MARKET_OPTIONS, *LATER_OPTIONS),
        _arbitrage,
        is_slow=True,
    ),
]
