"""Heston's parameters by maximum likelihood, and the forecasts that follow."""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.polynomial.chebyshev import chebval
from numpy.typing import ArrayLike
from scipy.special import gammaincinv

from svpricer.errors import AccuracyWarning, InputError
from svpricer.history.heston.estimation import Estimated, estimate
from svpricer.history.heston.filter import implied_series, risk_neutral
from svpricer.history.heston.observations import Sample, sample_of
from svpricer.history.heston.option_update import position_of
from svpricer.history.heston.paths import advance
from svpricer.market.market import Market
from svpricer.market.options import Options, make_options
from svpricer.models.heston import Heston
from svpricer.numerics.arrays import CONFIDENCE, POSITIVE, Domain, Floats
from svpricer.numerics.black import black_time_value
from svpricer.numerics.decay import mean_decay

_PATHS = 20_000
_HORIZON = Domain(1.0, 2520.0)
_MOST_HORIZONS, _STEPS_A_YEAR = 300, 252


@dataclass(frozen=True, eq=False)
class HestonHistoryFit:
    """dx = (mu - v / 2) dt + sqrt(v) dZ. Under the pricing measure v reverts at kappa + risk_premium."""

    params: dict[str, float]
    """Per year. v0 is the variance before the first return. With options, also risk_premium and noise."""
    std_errors: dict[str, float]
    """Of those that were estimated; NaN at a bound."""
    log_likelihood: float
    converged: bool
    notes: tuple[str, ...]
    _sample: Sample
    _estimated: Estimated

    def __repr__(self) -> str:
        return self.summary()

    def summary(self) -> str:
        seen, state = self._sample.seen, "converged" if self.converged else "NOT CONVERGED"
        head = (
            f"heston on {seen.returns.size:,} returns and {seen.prices.size:,} option prices: "
            f"log likelihood {self.log_likelihood:.3f}, {state}"
        )
        rows = [
            f"  {name:<13}{x:>12.6g} "
            + (f"+- {self.std_errors[name]:.3g}" if name in self.std_errors else "held")
            for name, x in self.params.items()
        ]
        return "\n".join([head, *rows, *self.notes])

    @property
    def model(self) -> Heston:
        """Risk-neutral, from the last day's filtered variance. Without options the risk premium is 0."""
        return risk_neutral(self._estimated.params, self._estimated.means[-1])

    def filtered(self, level: float = 0.95) -> pd.DataFrame:
        """After each return: the `variance` given the days so far, its root `vol`, and a band for that."""
        tail = 0.5 - 0.5 * CONFIDENCE.number("level", level)
        means, variances = self._estimated.means[1:], self._estimated.variances[1:]
        shape = means * means / np.maximum(variances, 1e-14 * means * means)
        low, high = (np.sqrt(gammaincinv(shape, p) * means / shape) for p in (tail, 1.0 - tail))
        columns = {"variance": means, "vol": np.sqrt(means), "vol_low": low, "vol_high": high}
        return pd.DataFrame(columns, self._sample.labels)

    def _option_prices(self, option: Options, passed: float, returns: Floats, variances: Floats) -> Floats:
        left, sample = float(option.expiry[0]) - passed, self._sample
        if left < -1e-9:
            return np.full(returns.size, np.nan)
        at_one = make_options(Market(1.0, sample.rate, sample.div_yield), 1.0, max(left, 0.0), "call")[0]
        columns = (
            sample.spot * np.exp(returns) * at_one.forward,
            at_one.discount,
            option.strike,
            at_one.expiry,
        )
        later = Options(*map(np.array, np.broadcast_arrays(*columns, option.sign)))
        if left < 1e-9:
            return later.intrinsic()
        logs = chebval(position_of(variances), implied_series(self._estimated.params, later), tensor=False)
        return later.price(black_time_value(later.forward, later.strike, np.exp(0.5 * logs)))

    def forecast(
        self,
        periods: ArrayLike = (1, 5, 21, 63),
        level: float = 0.95,
        *,
        strike: float | None = None,
        expiry: float | None = None,
        kind: str = "call",
    ) -> pd.DataFrame:
        """The mean and a band, so many periods ahead, of the log return, the variance and an option's price.

        The option is the last one observed, unless `strike` and `expiry` (years from the last day) give
        another; it is NaN once expired. Bands are from 20,000 seeded paths, with the parameters as estimated.
        """
        ahead = np.unique([_HORIZON.whole("periods", x) for x in _HORIZON.array("periods", periods).flat])
        if not 0 < ahead.size <= _MOST_HORIZONS or ahead[-1] > 10.0 * self._sample.periods_per_year:
            raise InputError(f"periods must hold from 1 to {_MOST_HORIZONS} horizons, within 10 years.")
        tail, option = 0.5 - 0.5 * CONFIDENCE.number("level", level), self._sample.last_option
        if strike is not None or expiry is not None:
            if math.isnan(self._sample.spot):
                raise InputError("An option's price needs the spot; fit a history of closes, not of returns.")
            terms = POSITIVE.number("strike", strike), POSITIVE.number("expiry", expiry)
            option = make_options(Market(self._sample.spot), *terms, kind)[0]
        params, mean, rng = self._estimated.params, self._estimated.means[-1], np.random.default_rng(0)
        shape = mean * mean / max(self._estimated.variances[-1], 1e-14 * mean * mean)
        variances = gammaincinv(shape, (np.arange(_PATHS) + 0.5) / _PATHS) * mean / shape
        returns, rows, times = np.zeros(_PATHS), [], ahead / self._sample.periods_per_year
        for years, span in zip(times, np.diff(times, prepend=0.0), strict=True):
            for _ in range(count := math.ceil(span * _STEPS_A_YEAR - 1e-9)):
                move, variances = advance(params, variances, span / count, rng)
                returns += move
            gap, decay = mean - params["theta"], params["kappa"] * years
            drift = params["mu"] - 0.5 * (params["theta"] + gap * float(mean_decay(np.array(decay))))
            drawn = {
                "return": (drift * years, returns),
                "variance": (params["theta"] + gap * math.exp(-decay), variances),
            }
            if option is not None:
                prices = self._option_prices(option, years, returns, variances)
                drawn["option"] = (prices.mean(), prices)
            rows.append(
                {
                    name + suffix: x
                    for name, (centre, draws) in drawn.items()
                    for suffix, x in zip(
                        ("", "_low", "_high"), (centre, *np.quantile(draws, [tail, 1.0 - tail])), strict=True
                    )
                }
            )
        return pd.DataFrame(rows, pd.Index(ahead, name="period"))


def estimate_heston(
    sample: Sample, fixed: Mapping[str, float], progress: Callable[[str, float], None]
) -> HestonHistoryFit:
    found = estimate(sample.seen, fixed, progress)
    hidden = () if sample.seen.prices.size else {"risk_premium", "noise"} - set(fixed)
    return HestonHistoryFit(
        {name: x for name, x in found.params.items() if name not in hidden},
        found.std_errors,
        found.log_likelihood,
        found.converged,
        (*sample.cautions, *found.notes),
        sample,
        found,
    )


def fit_heston_history(
    returns: object,
    rate: float = 0.0,
    div_yield: float = 0.0,
    *,
    fixed: Mapping[str, float] | None = None,
    percent: bool | None = None,
    periods_per_year: float | None = None,
    progress: Callable[[str, float], None] | None = None,
) -> HestonHistoryFit:
    """Fit Heston's model to a History, with its option prices if it has any, or to log returns.

    `rate` and `div_yield` price the options. `noise`, the standard deviation of their errors, is estimated
    unless `fixed` holds it. With every parameter fixed, this only filters.
    """
    if not isinstance(fixed, Mapping | None):
        raise InputError("fixed must be a dict such as {'noise': 0.05}.")
    sample = sample_of(returns, rate, div_yield, percent, periods_per_year)
    fit = estimate_heston(sample, fixed or {}, progress or (lambda stage, share: None))
    for note in sample.cautions if fit.converged else fit.notes:
        warnings.warn(note, AccuracyWarning, stacklevel=2)
    return fit
