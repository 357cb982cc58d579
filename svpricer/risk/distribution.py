"""The distribution of the underlying at expiry: density, cumulants and tail risk."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from svpricer.engines.approximations.check import warn_if_strayed
from svpricer.engines.european.cumulants import forward_cumulants
from svpricer.engines.european.slopes import slopes_of
from svpricer.market.curve import EXPIRY, RATE
from svpricer.market.market import Market, checked_market, years_in
from svpricer.market.options import Options, make_options
from svpricer.market.vols import vega_of_vol, vol_of_time_value
from svpricer.models.base import Model
from svpricer.models.registry import checked_model
from svpricer.numerics.arrays import PERCENT_HINT, Domain, Flags, Floats, flattened
from svpricer.pricing.european import shaped, warn_of_doubts

CONFIDENCE = Domain(0.5, 1.0 - 1e-8, hint=PERCENT_HINT, hint_from=1.0)
HORIZON = Domain(0.0, EXPIRY.high, open_low=True, hint=EXPIRY.hint)
_QUANTILE_TOLERANCE = 1e-6  # of the tail's probability
_SHORTFALL_TOLERANCE = 2e-3  # of the forward


class TailRisk(NamedTuple):
    """Losses as shares of today's spot: 0.25 is a return of -25%."""

    value_at_risk: Any
    expected_shortfall: Any
    measure: str


def _horizon(market: Market, expiry: ArrayLike) -> Floats:
    return HORIZON.array("expiry", years_in(market, "expiry", expiry))


def density_and_distribution(
    model: Model, puts: Options, method: str | None = None
) -> tuple[Floats, Floats, Flags]:
    slopes = slopes_of(model, puts, method)
    return slopes.density(puts), slopes.probability(puts), slopes.unsure(puts)


def _at_levels(
    model: Model, market: Market, level: ArrayLike, expiry: ArrayLike, method: str | None, which: int
) -> Any:
    signed = checked_model(model).is_signed
    puts, shape = make_options(market, level, _horizon(market, expiry), "put", signed=signed)
    *found, doubtful = density_and_distribution(model, puts, method)
    warn_if_strayed(model, puts, method, 4)
    warn_of_doubts(doubtful, "probabilities", model, puts, 4)
    return shaped(found[which], shape)


def density(
    model: Model, market: Market, level: ArrayLike, expiry: ArrayLike, method: str | None = None
) -> Any:
    """The risk-neutral density of the underlying at `level`, per unit of price."""
    return _at_levels(model, market, level, expiry, method, 0)


def distribution(
    model: Model, market: Market, level: ArrayLike, expiry: ArrayLike, method: str | None = None
) -> Any:
    """The risk-neutral probability that the underlying ends below `level`."""
    return _at_levels(model, market, level, expiry, method, 1)


def skews(model: Model, forward: Floats, expiry: Floats) -> tuple[Floats, Flags]:
    """From the gap between the model's digital and Black's."""
    calls = Options(forward, np.ones(forward.size), forward, expiry, np.ones(forward.size))
    slopes = slopes_of(model, calls)
    vol = vol_of_time_value(calls, slopes.valuation.time_value)
    black = 0.5 * (1.0 - slopes.valuation.time_value / forward)
    with np.errstate(all="ignore"):
        return (slopes.probability(calls) - black) * forward / vega_of_vol(
            calls, vol
        ), slopes.valuation.doubtful(calls)


def atm_skew(model: Model, market: Market, expiry: ArrayLike) -> Any:
    """Minus the slope of implied vol in the log strike, at the forward."""
    options, shape = make_options(market, 1.0, _horizon(market, expiry), "call")
    found, doubtful = skews(checked_model(model), options.forward, options.expiry)
    warn_of_doubts(doubtful | np.isnan(found), "skews", model, options._replace(strike=options.forward))
    return shaped(found, shape)


def cumulants(model: Model, market: Market, expiry: ArrayLike) -> tuple[Any, Any, Any, Any]:
    """The first four risk-neutral cumulants of the log return, ln(S_T / spot)."""
    expiries = EXPIRY.array("expiry", expiry)
    found = forward_cumulants(checked_model(model), expiries.ravel())
    found[0] += np.log(checked_market(market).forward(expiries.ravel()) / market.spot)
    first, second, third, fourth = (shaped(row, expiries.shape) for row in found)
    return first, second, third, fourth


def tail_levels(
    model: Model, forward: Floats, expiry: Floats, confidence: Floats
) -> tuple[Floats, Floats, Flags]:
    """As shares of the forward: the quantile, the mean below it, and which of them are in doubt."""
    from scipy.optimize.elementwise import bracket_root, find_root

    def puts(place: Floats, forwards: Floats, times: Floats) -> Options:
        share = 1.0 + place if model.is_signed else np.exp(place.clip(-300.0, 300.0))
        ones = np.ones(place.size)
        return Options(
            flattened(forwards, place.shape),
            ones,
            (forwards * share).ravel(),
            flattened(times, place.shape),
            -ones,
        )

    def excess(place: Floats, forwards: Floats, times: Floats, tail: Floats) -> Floats:
        return (
            density_and_distribution(model, puts(place, forwards, times))[1].reshape(place.shape) / tail - 1.0
        )

    tail, width = 1.0 - confidence, model.rough_deviation(forward, expiry) / forward + 1e-9
    given = (forward, expiry, tail)
    bracket = bracket_root(excess, -4.0 * width, 0.5 * width, args=given, maxiter=12).bracket
    root = find_root(excess, bracket, args=given, tolerances={"xatol": 1e-13, "fatol": 1e-12}, maxiter=40)
    at_quantile = puts(np.nan_to_num(root.x), forward, expiry)
    valuation = (slopes := slopes_of(model, at_quantile)).valuation
    mean_below = (at_quantile.strike - at_quantile.price(valuation.time_value) / tail) / forward
    is_vague = False if valuation.error is None else valuation.error > _SHORTFALL_TOLERANCE * tail * forward
    is_found = (np.abs(root.f_x) < _QUANTILE_TOLERANCE) | (root.status == 0)
    quantile, mean_below = np.where(is_found, (at_quantile.strike / forward, mean_below), np.nan)
    return quantile, mean_below, slopes.unsure(at_quantile) | ~is_found | is_vague


def measure_label(drift: object) -> str:
    return "risk-neutral" if drift is None else "with the given drift"


def tail_risk(
    model: Model, market: Market, expiry: ArrayLike, confidence: ArrayLike = 0.99, drift: float | None = None
) -> TailRisk:
    """Value at risk and expected shortfall of the return S_T / spot - 1, for one unit held long.

    They are risk-neutral, unless `drift` gives the price's expected growth rate in place of rate less yield.
    Either way the model's variance and jumps stay as they are.
    """
    confidences = CONFIDENCE.array("confidence", confidence)
    options, shape = make_options(market, 1.0, _horizon(market, expiry), "put", confidence=confidences)
    checked_model(model)
    growth = (
        options.forward / market.spot
        if drift is None
        else np.exp(RATE.number("drift", drift) * options.expiry)
    )
    quantile, mean_below, doubtful = tail_levels(
        model, options.forward, options.expiry, flattened(confidences, shape)
    )
    warn_of_doubts(doubtful, "quantiles", model, options._replace(strike=quantile * options.forward))
    return TailRisk(
        shaped(1.0 - growth * quantile, shape), shaped(1.0 - growth * mean_below, shape), measure_label(drift)
    )
