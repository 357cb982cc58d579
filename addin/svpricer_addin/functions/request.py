"""The arguments that SV_VALUE shares with the other functions of a model, a market and a contract."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from svpricer.contracts.base import Contract
from svpricer.engines.simulation.sampling import checked_sampling
from svpricer.errors import InputError
from svpricer.market.carry import Carry
from svpricer.models.base import Model
from svpricer_addin.cells import VALUE, as_rows
from svpricer_addin.functions.arguments import Argument, CellError, Word, error_value
from svpricer_addin.functions.book import rows_beside
from svpricer_addin.functions.contract_arguments import CONTRACTS, contracts_in, read_each
from svpricer_addin.functions.declaration import Result
from svpricer_addin.functions.elementwise import MOST_MODELS
from svpricer_addin.functions.local_vol import MODEL_OR_LOCAL_VOL, fit_to_quotes
from svpricer_addin.functions.market_argument import MARKET, MarketCells
from svpricer_addin.functions.model_arguments import MODEL
from svpricer_addin.functions.models import single
from svpricer_addin.functions.outputs import Output
from svpricer_addin.functions.simulation import SAMPLING

if TYPE_CHECKING:
    from svpricer.engines.lines import Lines

SUBJECT = (MODEL_OR_LOCAL_VOL, MARKET, CONTRACTS)
METHOD = Word("method", "Such as grid or mc. Default: the most accurate that suits the contract.", True)


class Request:
    """From the cells of SUBJECT, METHOD, the sampling and the quotes.

    `models` and `contracts` have one shape, and hold an InputError for a bad cell and None for a blank end.
    """

    def __init__(self, values: Sequence[Any], sampling: Sequence[Argument] = SAMPLING) -> None:
        model, market, contract, method, *settings, quotes = values
        self._market, self.method = MarketCells(market), single(METHOD, method)
        self.sampling = checked_sampling(*map(single, sampling, settings))
        self.cautions: list[str] = []
        if fit := fit_to_quotes(model, self._market.cells, quotes, self._market.valuation_date):
            model = [[fit.model]]
            self.cautions += fit.notes
        rows_beside(MODEL, model)
        models = np.array(read_each(MODEL.for_range(as_rows(model))[1], MODEL.read), object)
        contracts = np.array(contracts_in(contract, self._market.valuation_date), object)
        try:
            self.models, self.contracts = np.broadcast_arrays(models, contracts)
        except ValueError:
            raise CellError(
                VALUE, "The models and contracts must match, or be a row against a column."
            ) from None
        if self.models.size > MOST_MODELS:
            raise CellError(VALUE, f"The ranges give more than the limit of {MOST_MODELS:,} valuations.")

    def only_pair(self, function: str) -> tuple[Model, Contract]:
        if self.models.size > 1:
            raise CellError(VALUE, f"{function} takes one model and one contract.")
        model, contract = self.models.item(), self.contracts.item()
        for each in (model, CONTRACTS.read(None) if contract is None else contract):
            if isinstance(each, InputError):
                raise each
        return model, contract

    def carry(self, model: Model) -> Carry:
        self.cautions.append(model.caution())
        return self._market.carry(model)

    def lines(self, model: Model, contracts: Sequence[Contract]) -> "Lines":
        from svpricer.engines.lines import Lines

        return Lines(model, self.carry(model), contracts, self.method, self.sampling)

    def result(self, cells: Sequence[Sequence[Output]]) -> Result:
        rows = [
            [error_value(cell) if isinstance(cell, InputError) else cell for cell in row] for row in cells
        ]
        has_errors = any(isinstance(cell, InputError) for row in cells for cell in row)
        caution = " ".join(filter(None, dict.fromkeys(self.cautions)))
        return Result(rows, (lambda row, column: str(cells[row][column])) if has_errors else None, caution)
