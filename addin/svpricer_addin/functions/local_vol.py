"""SV_LOCALVOL and SV_ARBITRAGE, and the arguments by which other functions take a local vol."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from svpricer.engines.european.dupire import NO_LOCAL_VOL, local_vols
from svpricer.models.base import Model
from svpricer_addin.cells import NUM, VALUE, as_rows, is_blank
from svpricer_addin.functions.arguments import Argument, CellError
from svpricer_addin.functions.book import table_in
from svpricer_addin.functions.calibration import MARKET_OPTIONS, QUOTES, quotes_in
from svpricer_addin.functions.declaration import Result, WorksheetFunction
from svpricer_addin.functions.elementwise import Computed, elementwise
from svpricer_addin.functions.model_arguments import MODEL
from svpricer_addin.functions.models import single
from svpricer_addin.functions.prices import CONTRACT, options_of

if TYPE_CHECKING:
    from svpricer.calibration.surface.local_vol import LocalVolFit

_LOCAL_VOL = "localvol"
_WORST_MISS = 2.0  # vol points
MODEL_OR_LOCAL_VOL = replace(MODEL, help=f"{MODEL.help} Or the word {_LOCAL_VOL}, with quotes.")
FITTED_TO = (
    Argument(
        "quotes",
        f"A table of quotes. The model {_LOCAL_VOL} is fitted to it; heston, expou and the like get a "
        "leverage that fits it, which makes them stochastic local volatility.",
        True,
    ),
    MARKET_OPTIONS[3],
)


@lru_cache(maxsize=8)
def _fitted(
    factor: Model | None, table: tuple[tuple[Any, ...], ...], market: tuple[Any, ...]
) -> "LocalVolFit":
    """Remembered, since a sheet asks for the same fit from many cells."""
    from svpricer.calibration.surface.leverage import fit_leverage
    from svpricer.calibration.surface.local_vol import fit_local_vol

    if factor is None:
        fit = fit_local_vol(quotes_in([table, *market], min_delta=0.01), None, None)
        if not fit.worst_error <= _WORST_MISS:
            raise CellError(NUM, f"No local vol fits. {fit.notes[-1] if fit.notes else ''} See SV_ARBITRAGE.")
        return fit
    local = _fitted(None, table, market)
    if len((fit := fit_leverage(factor, local)).notes) > len(local.notes):
        raise CellError(NUM, f"{fit.notes[0]} Lower its volatility of volatility.")
    return fit


def fit_to_quotes(model: Any, market: Mapping[str, Any], quotes: Any, date: Any) -> "LocalVolFit | None":
    """None without quotes. `market` has the cells of whichever of spot, rate and div_yield are given."""
    is_local = [[str(cell).strip().lower() for cell in row[:2]] for row in as_rows(model)[:2]] == [
        [_LOCAL_VOL]
    ]
    if all(is_blank(cell) for row in as_rows(quotes) for cell in row):
        if is_local:
            raise CellError(VALUE, f"The model {_LOCAL_VOL} needs the argument quotes.")
        return None
    stated = [single(each, market.get(each.name)) for each in MARKET_OPTIONS[:3]]
    table = tuple(map(tuple, table_in(QUOTES, quotes)))
    fit = _fitted(None if is_local else single(MODEL, model), table, (*stated, single(FITTED_TO[1], date)))
    if stated[0] not in (None, spot := fit.model.market.spot):
        raise CellError(NUM, f"The spot looks stale: the quotes' forwards imply {spot:.6g}.")
    return fit


def taking_quotes(function: WorksheetFunction) -> WorksheetFunction:
    """With two more arguments. Its first is the model, and it has spot, rate and div_yield."""
    names = [argument.name for argument in function.arguments]

    def run(values: Sequence[Any]) -> Result:
        *own, quotes, date = values
        if (fit := fit_to_quotes(own[0], dict(zip(names, own, strict=True)), quotes, date)) is None:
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
        (QUOTES, *MARKET_OPTIONS),
        _arbitrage,
        is_slow=True,
    ),
]
