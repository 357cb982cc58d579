"""One contract under one of three models of the same quotes. A step that fails leaves the others."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from svpricer.caching import follows
from svpricer.calibration.calibrate import calibrate
from svpricer.calibration.surface.leverage import fit_leverage
from svpricer.calibration.surface.local_vol import LocalVolFit, fit_local_vol
from svpricer.contracts.base import Contract
from svpricer.contracts.offers import HasEndings
from svpricer.engines.lines import Lines
from svpricer.engines.pricer import GREEKS, Moves
from svpricer.engines.simulation.sampling import Sampling
from svpricer.errors import InputError, NoValueError
from svpricer.market.carry import Carry
from svpricer.market.quotes import Quotes
from svpricer.models.base import Model, brief
from svpricer.models.local_vol import LocalVol
from svpricer.numerics.arrays import Floats
from svpricer.pricing.notes import ending_table, solved_term

MODEL_LABELS = {"localvol": "Local vol", "bates": "Bates", "slv": "Stochastic local"}
SPOT_SHARES = (0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 1.0, 1.05, 1.1, 1.2)
Fitted = tuple[Model, pd.DataFrame, str, tuple[str, ...]]
"""A model, its residuals, its description, and what to check about it."""


@dataclass
class Appraisal:
    figures: dict[str, tuple[float, float]] = field(default_factory=dict)
    """Each with its error, which is NaN if there is none. One that could not be found is absent."""
    description: str = ""
    endings: Floats | None = None
    curve: Floats | None = None
    """The value at each of SPOT_SHARES."""
    doubts: list[str] = field(default_factory=list)

    @contextmanager
    def trying(self, what: str) -> Iterator[None]:
        try:
            yield
        except InputError as problem:
            self.doubts.append(f"No {what}: {problem}")
        except Exception as fault:
            self.doubts.append(
                f"No {what}: svpricer failed with {type(fault).__name__}: {fault}. Please report it."
            )


@dataclass
class Appraiser:
    quotes: Quotes
    carry: Carry
    contract: Contract
    sampling: Sampling
    risk_sampling: Sampling | None
    """For the Greeks and the chart under the local vols, whose paths are slow. None leaves out all Greeks."""
    term: str
    """The one to solve for, or ""."""
    target: float
    _told: set[str] = field(default_factory=set, init=False)
    """The local vol's notes, which the leverage over it would repeat."""

    @cached_property
    def _local(self) -> LocalVolFit:
        return fit_local_vol(self.quotes, None, self.contract.in_years(self.carry.calendar).expiry)

    def _fitted(self, name: str) -> Fitted:
        if name == "localvol":
            self._told.update(self._local.notes)
            return self._local.model, self._local.residuals, "", self._local.notes
        fit = calibrate("bates" if name == "bates" else "heston", self.quotes)
        if name == "bates":
            return fit.model, fit.residuals, str(fit.model), tuple(fit.notes)
        levered = fit_leverage(fit.model, self._local)
        notes = tuple(note for note in levered.notes if note not in self._told)
        return levered.model, levered.residuals, f"A leverage over {brief(fit.model)}", notes

    def _lines(self, model: Model, sampling: Sampling) -> Lines:
        return Lines(model, self.carry, [self.contract], None, sampling).whole()

    def _risk_lines(self, model: Model) -> Lines:
        is_slow = isinstance(model, LocalVol)
        return self._lines(model, self.risk_sampling if self.risk_sampling and is_slow else self.sampling)

    def _price(self, model: Model, found: Appraisal) -> None:
        (price,), (error,), (is_doubtful,) = (lines := self._lines(model, self.sampling)).prices()
        if is_doubtful or not np.isfinite(price):
            raise NoValueError(lines.price_doubt(0))
        found.figures["price"] = price, error

    def _solved(self, model: Model, found: Appraisal) -> None:
        solved = solved_term(model, self.carry, self.contract, self.term, self.target, None, self.sampling)
        found.figures["solved"] = solved.value, solved.error
        if np.isinf(solved.error):
            found.doubts.append(f"The error of its fair {self.term} is unknown. More paths may settle it.")

    def _endings(self, model: Model, found: Appraisal) -> None:
        found.endings = ending_table(model, self.carry, self.contract, self.sampling)
        times, chances, _, losses = found.endings.T
        found.figures |= {"loss": (losses[-1], np.nan), "life": (times @ chances, np.nan)}

    def _greeks(self, model: Model, found: Appraisal) -> None:
        measures = self._risk_lines(model).measures
        for name in GREEKS:
            (value,), (error,), (is_doubtful,) = measures[name]
            if np.isfinite(value) and not is_doubtful:
                found.figures[name] = value, error
            elif name != "min_variance_delta":  # which the workbook does not show
                size = (
                    f"it is about {value:.3g} ± {error:.2g}"
                    if np.isfinite(value + error)
                    else "it is unknown"
                )
                found.doubts.append(f"No {name}: {size}. More paths may settle it.")

    def _curve(self, model: Model, found: Appraisal) -> None:
        """Changes need fewer paths than the price does, so they are added to it."""
        moves = Moves(np.array(SPOT_SHARES) - 1.0, *np.zeros((3, len(SPOT_SHARES))))
        values = self._risk_lines(model).values(model, moves, np.ones(1))
        found.curve = found.figures["price"][0] + values - values[SPOT_SHARES.index(1.0)]
        if not np.isfinite(values).all():
            found.doubts.append("Its curve lacks the points that missed their tolerance.")

    def appraise(self, name: str, progress: Callable[[str, float], None]) -> Appraisal:
        found = Appraisal()
        with found.trying("price"):
            progress("fit", 0.0)
            model, residuals, found.description, notes = self._fitted(name)
            misses = 100.0 * (residuals["model_vol"] - residuals["market_vol"])
            found.figures["rmse"] = float(np.sqrt((misses**2).mean())), np.nan
            found.figures["largest_miss"] = misses.abs().max(), np.nan
            found.doubts += filter(None, (*notes, model.caution()))
            progress("price", 0.15)
            self._price(model, found)
        steps = (
            (f"fair {self.term}", 0.25, self._solved, self.term),
            ("probabilities", 0.4, self._endings, follows(type(self.contract), HasEndings)),
            ("Greeks", 0.5, self._greeks, self.risk_sampling),
            ("curve", 0.8, self._curve, self.risk_sampling),
        )
        for what, share, step, is_wanted in steps:
            if is_wanted and "price" in found.figures:
                progress(what, share)
                with found.trying(what):
                    step(model, found)
        return found
