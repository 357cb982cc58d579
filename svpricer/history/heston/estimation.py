"""The search for the parameters under which the filter finds the observations likeliest."""

import math
from collections.abc import Callable, Mapping
from itertools import count
from typing import NamedTuple

import numpy as np

from svpricer.errors import InputError, NoValueError, choice
from svpricer.history.heston.differences import STEP, Differences
from svpricer.history.heston.filter import Observations, run_filter
from svpricer.history.likelihood import Likelihood, doubts_of, maximise
from svpricer.market.vols import vol_of_price
from svpricer.numerics.arrays import POSITIVE, Domain, Floats

RANGES = {
    "mu": Domain(-10.0, 10.0),
    "kappa": Domain(0.01, 200.0),
    "theta": Domain(1e-5, 9.0),
    "sigma": Domain(0.005, 15.0),
    "rho": Domain(-0.99, 0.99),
    "v0": Domain(1e-5, 9.0),
    "risk_premium": Domain(-200.0, 200.0),
    "noise": POSITIVE,
}
FEWEST_RETURNS = 100
_USUAL_STEPS = 20.0
_MOST_OUTSIDE = 0.5  # the share of option prices that may have no implied vol


class Estimated(NamedTuple):
    params: dict[str, float]
    std_errors: dict[str, float]
    log_likelihood: float
    converged: bool
    notes: list[str]
    means: Floats
    variances: Floats


class _Coordinates:
    """Logarithms of the positive parameters; for the risk premium, that of the risk-neutral kappa."""

    def __init__(self, held: dict[str, float], level: float) -> None:
        self.held, self.names = held, [name for name in RANGES if name not in held]
        slowest = RANGES["kappa"].low - min(held.get("risk_premium", 0.0), 0.0)
        ranges = RANGES | {
            "kappa": Domain(slowest, slowest + RANGES["kappa"].high),
            "risk_premium": RANGES["kappa"],
            "noise": Domain(1e-6 * level, 0.1 * level),
        }
        self._is_log = np.array([ranges[name].low > 0.0 for name in self.names], bool)
        self.lower, self.upper = (
            self._of([getattr(ranges[name], end) for name in self.names]) for end in ("low", "high")
        )

    def _of(self, values: list[float]) -> Floats:
        return np.log(values, out=np.array(values), where=self._is_log)

    def point_of(self, params: dict[str, float]) -> Floats:
        params = params | {"risk_premium": (params | self.held)["kappa"]}
        return np.clip(self._of([params[name] for name in self.names]), self.lower, self.upper)

    def params_at(self, point: Floats) -> dict[str, float]:
        params = self.held | dict(
            zip(self.names, np.where(self._is_log, np.exp(point), point).tolist(), strict=True)
        )
        if "risk_premium" in self.names:
            params["risk_premium"] -= params["kappa"]
        return {name: params[name] for name in RANGES}

    def std_errors(self, point: Floats, covariance: Floats) -> dict[str, float]:
        slopes = np.diag(np.where(self._is_log, np.exp(point), 1.0))
        if {"kappa", "risk_premium"} <= set(self.names):
            slopes[self.names.index("risk_premium")] -= slopes[self.names.index("kappa")]
        variances = np.einsum("ij,jk,ik->i", slopes, np.nan_to_num(covariance), slopes)
        errors = np.where(np.isnan(covariance.diagonal()), np.nan, np.sqrt(variances))
        return dict(zip(self.names, errors.tolist(), strict=True))


def _held(fixed: Mapping[str, float], seen: Observations) -> dict[str, float]:
    held = {
        (key := choice("A key of fixed", name, RANGES)): RANGES[key].number(key, x)
        for name, x in fixed.items()
    }
    if held.get("kappa", math.inf) + held.get("risk_premium", math.inf) <= 0.0:
        raise InputError("kappa + risk_premium must be above 0, for the variance to revert in prices.")
    if not seen.prices.size:
        held = {"risk_premium": 0.0, "noise": 1.0} | held
    elif np.isnan(vol_of_price(seen.options, seen.prices)).mean() > _MOST_OUTSIDE:
        raise InputError(
            "Most option prices are outside the no-arbitrage bounds; check the kind, strike and rate."
        )
    if len(held) < len(RANGES) and seen.returns.size < FEWEST_RETURNS and seen.prices.size < len(RANGES):
        raise InputError(
            f"There are {seen.returns.size} returns, but without options this needs {FEWEST_RETURNS}."
        )
    return held


def _starts(seen: Observations, level: float) -> list[dict[str, float]]:
    theta = float(np.square(seen.returns).sum() / seen.years.sum())
    shared = {
        "mu": seen.returns.sum() / seen.years.sum() + 0.5 * theta,
        "theta": theta,
        "v0": 0.1 * theta + 0.9 * np.square(seen.returns[:30]).sum() / seen.years[:30].sum(),
        "noise": 2e-3 * level,
    }
    return [
        shared | {"kappa": kappa, "sigma": math.sqrt(kappa * theta * wildness), "rho": rho}
        for kappa, wildness in ((3.0, 0.5), (5.0, 1.5), (25.0, 1.5))
        for rho in (-0.6, 0.0)
    ]


def estimate(
    seen: Observations, fixed: Mapping[str, float], progress: Callable[[str, float], None]
) -> Estimated:
    level = float(np.median(seen.options.forward)) if seen.prices.size else 1.0
    space, steps = _Coordinates(_held(fixed, seen), level), count()
    differences = Differences(space.params_at, seen)

    def scores(point: Floats) -> Floats:
        progress("Filtering", -math.expm1(-next(steps) / _USUAL_STEPS))
        return differences.scores(point)

    point, errors, converged, notes = np.empty(0), {}, True, []
    if space.names:
        starts = [space.point_of(start) for start in _starts(seen, level)]
        order = np.argsort(-differences.totals(starts), kind="stable")
        likelihood = Likelihood(
            lambda point: differences.totals([point]).item(),
            scores,
            space.lower,
            space.upper,
            np.full(len(space.names), STEP),
            differences.curvature,
        )
        found = maximise(likelihood, [starts[at] for at in order[:2]], 1e-5, is_costly=True)
        point, converged, notes = found.point, found.converged, doubts_of(found, space.names, ("v0",))
        errors = space.std_errors(point, found.covariance)
    densities, means, variances = run_filter(params := space.params_at(point), seen)
    if not np.isfinite(densities).all():
        raise NoValueError(
            f"The Heston filter fails at return {np.isfinite(densities).argmin()}: the model all but "
            "rules it out, or has let the variance die. Look for a split, a typo or stale prices."
        )
    return Estimated(params, errors, float(densities.sum()), converged, notes, means, variances)
