"""GARCH(1,1), NGARCH and Heston-Nandi by maximum likelihood (Javaheri, 1.31 to 1.36)."""

import math
import warnings
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from svpricer.errors import AccuracyWarning, NoValueError, choice
from svpricer.history.garch_recursion import garch_terms
from svpricer.history.likelihood import Likelihood, doubts_of, maximise
from svpricer.history.series import Returns, as_returns
from svpricer.market.periods import TRADING_DAYS
from svpricer.models.base import Model
from svpricer.models.registry import make_model
from svpricer.numerics.arrays import Domain, Floats

GARCH_MODELS = {"garch": (), "ngarch": ("c",), "hestonnandi": ("gamma",)}
FEWEST_RETURNS = 50
HORIZON = Domain(1.0, 10_000.0)
_ONE_PEAK_FROM = 1000  # returns; a shorter sample is searched from every start
_SHARPE = Domain(-5.0, 5.0)
# For returns of variance 1: mu, omega, alpha, beta and the asymmetry.
_LOWER, _UPPER = np.array([-1.0, 0.0, 0.0, 0.0, -30.0]), np.array([1.0, 5.0, 3.0, 1.0, 30.0])
_SHAPES = ((0.03, 0.99), (0.08, 0.98), (0.15, 0.93), (0.1, 0.5))  # alpha and persistence of each start


@dataclass(frozen=True, eq=False)
class GarchFit:
    """Returns are mu + sqrt(h) z. Parameters and variances are per period, in the units of the returns."""

    name: str
    params: dict[str, float]
    std_errors: dict[str, float]
    """From the curvature of the likelihood; NaN for a parameter at a bound."""
    robust_std_errors: dict[str, float]
    """Bollerslev and Wooldridge's, which also hold if z is not normal."""
    log_likelihood: float
    converged: bool
    notes: tuple[str, ...]
    _returns: Returns
    _variances: Floats
    """Of each return and of the next, as decimals."""

    def __repr__(self) -> str:
        return self.summary()

    def summary(self) -> str:
        state = "converged" if self.converged else "NOT CONVERGED"
        head = (
            f"{self.name} on {self._returns.values.size:,} returns: "
            f"log likelihood {self.log_likelihood:.3f}, persistence {self.persistence:.4f}, {state}"
        )
        rows = [f"  {name:<6}{x:>14.6g} +- {self.std_errors[name]:.3g}" for name, x in self.params.items()]
        return "\n".join([head, *rows, *self.notes])

    @property
    def _decimals(self) -> tuple[float, float, float, float]:
        """omega, alpha, beta and the asymmetry, for returns as decimals."""
        scales = _scales(self.name, self._returns.unit)
        _, omega, alpha, beta, c = (np.r_[list(self.params.values()), 0.0][:5] / scales).tolist()
        return omega, alpha, beta, c

    @property
    def _pull(self) -> float:
        omega, alpha, _, _ = self._decimals
        return omega + alpha * (self.name == "hestonnandi")

    @property
    def persistence(self) -> float:
        """The share of a shock to the variance that is left a period later."""
        _, alpha, beta, c = self._decimals
        return beta + _shock_weight(alpha, c, self.name)

    @property
    def vols(self) -> "pd.Series[float]":
        """The volatility of each return given those before it, per year and as a decimal."""
        yearly = np.sqrt(self._variances[:-1] * self._returns.periods_per_year)
        return pd.Series(yearly, self._returns.labels, name=self.name)

    def forecast(self, periods: int = 252) -> pd.DataFrame:
        """Each period's expected `variance`; and per year, its `vol` and the `term_vol` up to it."""
        ahead = np.arange(HORIZON.whole("periods", periods))
        with np.errstate(over="ignore"):
            left = self.persistence**ahead
            variance = self._variances[-1] * left + self._pull * np.r_[0.0, np.cumsum(left)[:-1]]
        yearly = variance * self._returns.periods_per_year
        columns = {
            "variance": variance * self._returns.unit**2,
            "vol": np.sqrt(yearly),
            "term_vol": np.sqrt(np.cumsum(yearly) / (ahead + 1)),
        }
        return pd.DataFrame(columns, pd.Index(ahead + 1, name="period"))

    @property
    def diffusion_limit(self) -> Model:
        """garchdiff, or heston for hestonnandi, with the same drift, variance and covariance in a period."""
        if not self.persistence < 1.0:
            raise NoValueError(f"The persistence is {self.persistence:.4f}, so the variance does not revert.")
        (_, alpha, _, c), periods = self._decimals, self._returns.periods_per_year
        level = self._pull / (1.0 - self.persistence)
        lean = c * math.sqrt(level) if self.name == "hestonnandi" else c
        spread = math.sqrt(2.0 + 4.0 * lean * lean)
        shared = {
            "v0": self._variances[-1] * periods,
            "kappa": (1.0 - self.persistence) * periods,
            "theta": level * periods,
            "rho": 0.0 - 2.0 * lean / spread,
        }
        if self.name == "hestonnandi":
            return make_model("heston", sigma=alpha * spread * periods / math.sqrt(level), **shared)
        return make_model("garchdiff", xi=alpha * spread * math.sqrt(periods), **shared)

    def pricing_model(self, sharpe_ratio: float = 0.0) -> Model:
        """ngarch or hestonnandi, with this price of risk per year added to the asymmetry."""
        if self._returns.periods_per_year != TRADING_DAYS:
            raise NoValueError("The GARCH pricing models take 252 steps a year; use the diffusion limit.")
        omega, alpha, beta, c = self._decimals
        premium = _SHARPE.number("sharpe_ratio", sharpe_ratio) / math.sqrt(TRADING_DAYS)
        shared = {"h0": self._variances[-1], "omega": omega, "alpha": alpha, "beta": beta}
        if self.name == "hestonnandi":
            return make_model(self.name, gamma=c + premium / self._returns.values.std(), **shared)
        return make_model("ngarch", c=c + premium, **shared)

    @property
    def model(self) -> Model:
        """Ready for `sv.price`, with no risk premium: the daily model, or else the diffusion limit."""
        return (
            self.pricing_model() if self._returns.periods_per_year == TRADING_DAYS else self.diffusion_limit
        )


def _shock_weight(alpha: float, c: float, name: str) -> float:
    """What the shocks add to beta in the persistence."""
    return alpha * (c * c + (name != "hestonnandi"))


def _scales(name: str, size: float) -> Floats:
    """The factor on each parameter when the returns are multiplied by `size`."""
    return size ** np.array(
        [1.0, 2.0, 2.0, 0.0, -1.0] if name == "hestonnandi" else [1.0, 2.0, 0.0, 0.0, 0.0]
    )


def estimate_garch(returns: Returns, name: str) -> GarchFit:
    names = ["mu", "omega", "alpha", "beta", *GARCH_MODELS[name]]
    count, is_affine = len(names), name == "hestonnandi"
    centre, size = returns.values.mean(), returns.values.std()
    standard = (returns.values - centre) / size

    @lru_cache(maxsize=8)
    def terms(point: bytes) -> tuple[float, Floats, Floats]:
        return garch_terms(is_affine, np.frombuffer(point.ljust(40, b"\0")), standard)

    likelihood = Likelihood(
        lambda point: terms(point.tobytes())[0],
        lambda point: terms(point.tobytes())[1][:count],
        _LOWER[:count],
        _UPPER[:count],
        np.full(count, 1e-6),
    )
    starts = [
        np.array([0.0, max(1.0 - kept - alpha * is_affine, 1e-3), alpha, beta, c])[:count]
        for alpha, kept in _SHAPES
        for c in ((0.0, 1.0, -1.0) if count > 4 else (0.0,))
        for beta in [kept - _shock_weight(alpha, c, name)]
    ]
    starts = sorted(starts, key=likelihood.total, reverse=True)[:4]
    rounds = [starts] if standard.size >= _ONE_PEAK_FROM else [[start] for start in starts]
    peaks = [maximise(likelihood, each, 1e-8, polish=True) for each in rounds]
    found = max(peaks, key=lambda peak: peak.log_likelihood + 0.01 * peak.converged)
    scales = _scales(name, size * returns.unit)[:count]
    values = found.point * scales + centre * returns.unit * (np.arange(count) == 0)
    params, errors, robust = (
        dict(zip(names, each.tolist(), strict=True))
        for each in (values, *(np.sqrt(matrix.diagonal()) * scales for matrix in found[-2:]))
    )
    _, _, alpha, beta, c = np.r_[found.point, 0.0][:5]
    notes = [*returns.cautions, *doubts_of(found, names, ("omega",) * is_affine)]
    if (persistence := beta + _shock_weight(alpha, c, name)) >= 1.0:
        notes.append(f"The persistence is {persistence:.4f}, so forecasts of the variance grow without end.")
    return GarchFit(
        name,
        params,
        errors,
        robust,
        found.log_likelihood - standard.size * math.log(size * returns.unit),
        found.converged,
        tuple(notes),
        returns,
        terms(found.point.tobytes())[2] * size * size,
    )


def fit_garch(
    returns: object,
    model: str = "garch",
    *,
    percent: bool | None = None,
    periods_per_year: float | None = None,
) -> GarchFit:
    """Fit "garch", "ngarch" or "hestonnandi" to log returns, oldest first, or to a History.

    The fit is the same in any units, and `params` are in those given. Vols and pricing models need to know
    whether the returns are in percent, which is told from their size unless `percent` says.
    """
    name = choice("model", model, GARCH_MODELS)
    fit = estimate_garch(as_returns(returns, FEWEST_RETURNS, percent, periods_per_year), name)
    for note in fit._returns.cautions if fit.converged else fit.notes:
        warnings.warn(note, AccuracyWarning, stacklevel=2)
    return fit
