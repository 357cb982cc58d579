"""The public calibration functions."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from inspect import signature
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from svpricer.calibration.diagnostics import diagnose
from svpricer.calibration.fit import CalibrationInterrupted, Fit, residual_table
from svpricer.calibration.local import Minimum, with_robust_loss
from svpricer.calibration.objective import LOSSES, OBJECTIVES, Problem, make_targets
from svpricer.calibration.search import SEARCHES, Progress, minimise
from svpricer.calibration.space import Bounds, Values, make_space, named_values
from svpricer.calibration.surface.choice import calibrate_surface, fitted_class
from svpricer.calibration.weights import quote_weights
from svpricer.engines.european.methods import chosen_method
from svpricer.errors import InputError, QuoteWarning, choice, flag, shown
from svpricer.market.quotes import Quotes, checked_quotes
from svpricer.models.base import Model
from svpricer.models.local_vol import LocalVol
from svpricer.numerics.arrays import NON_NEGATIVE, Floats

_FIRST_FELLER_WEIGHT = 10.0
POOR_FIT = 5.0  # vol points


class _TooFewQuotesError(InputError):
    pass


def checked_objective(objective: object) -> str:
    spelled = objective.strip().replace(" ", "_") if isinstance(objective, str) else objective
    return choice("objective", spelled, OBJECTIVES)


def report_fit(problem: Problem, found: Minimum, quotes: Quotes, weights: Floats, notes: list[str]) -> Fit:
    model = problem.space.model_at(found.point)
    residuals, doubtful = residual_table(model, quotes, weights, problem.method)
    diagnosis = diagnose(problem, problem.space.unfolded(found.point))
    if problem.method not in (None, chosen_method(model, None)):
        notes.append(f"The fit is by the method {problem.method}; price with that method to reproduce it.")
    notes += [*problem.space.notes, *filter(None, [model.caution()])]
    if doubtful:
        notes.append(f"{doubtful} quotes are too far out under this model to be given a reliable vol.")
    if (rmse := 100.0 * np.sqrt((residuals["vol_error"] ** 2).mean())) > POOR_FIT:
        notes.append(
            f"The fit is poor, at {rmse:.3g} vol points: check the quotes, the filter and the model."
        )
    if diagnosis.at_bound:
        notes.append(f"On a bound: {', '.join(diagnosis.at_bound)}. A wider range may fit better.")
    if diagnosis.unidentified:
        notes.append(f"The quotes do not determine {', '.join(diagnosis.unidentified)}; consider fixing one.")
    return Fit(model, quotes, residuals, found.converged, *diagnosis, tuple(notes))


def calibrate(
    model: str | type[Model],
    quotes: Quotes,
    objective: str = "vol",
    weights: str | ArrayLike = "equal",
    search: str = "global",
    start: Values | Model | None = None,
    fixed: Values | None = None,
    bounds: Bounds | None = None,
    *,
    loss: str = "squared",
    feller: bool = False,
    prior: Values | Model | None = None,
    prior_weight: float = 1.0,
    seed: int = 0,
    progress: Progress | None = None,
    method: str | None = None,
    factor: str | Model | None = None,
    mixing: float | None = None,
    horizon: float | None = None,
) -> Fit:
    """Fit a model, given by its name or its class, to every one of `quotes`, by weighted least squares.

    objective: "vol", "price" or "relative_price".
    weights: "equal", "1/spread", "1/spread^2", "1/sqrt(spread)", "vega^2", "1/vega^2", "expiry" (each
        counts the same), "column" (the table's own), or one number per quote.
    search: "global", "local" (from `start` only), "evolution" or "annealing".
    loss: "squared", or "huber" or "cauchy", which discount outliers.
    feller: keep 2 kappa theta >= sigma^2.
    prior: parameters to stay near. Moving one by a factor e (by 1, if it may be negative) costs as much
        as an RMSE of `prior_weight` vol points.
    progress: called with the stage's name and the share of it that is done.
    method: how to price, such as "hagan" for SABR as desks mark it. The residuals use it too.

    The model "localvol" is a surface fitted to the quotes, and takes only `horizon`, in years, which extends
    it past the last expiry. "slv" is that surface over a stochastic `factor`: a model, or a name (heston by
    default), which is fitted first with the options above. `mixing`, up to 1, scales its vol of vol.

    Ctrl-C raises `CalibrationInterrupted`, which holds the best fit so far.
    """
    kind, quotes = fitted_class(model), checked_quotes(quotes)
    if issubclass(kind, LocalVol):
        own: dict[str, Any] = {"objective": objective, "weights": weights, "search": search, "loss": loss}
        own |= {"start": start, "fixed": fixed, "bounds": bounds, "feller": feller, "prior": prior}
        own |= {"method": method}
        fit_factor = partial(
            calibrate, quotes=quotes, prior_weight=prior_weight, seed=seed, progress=progress, **own
        )
        return calibrate_surface(kind, quotes, factor, mixing, horizon, progress, fit_factor, own)
    if (factor, mixing, horizon) != (None, None, None):
        raise InputError(f"factor, mixing and horizon are for slv or localvol, not for {kind.name}.")
    objective = checked_objective(objective)
    search, loss = choice("search", search, SEARCHES), choice("loss", loss, LOSSES)
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed is {shown(seed)}, but must be a whole number, at least 0.")
    space = make_space(kind, start, fixed, bounds, quotes)
    factors = quote_weights(quotes, objective, weights)
    anchor = named_values(kind, "prior", prior)
    anchor = {
        p.name: p.domain.number(f"The prior {p.name}", anchor[p.name]) for p in space.free if p.name in anchor
    }
    pull = NON_NEGATIVE.number("prior_weight", prior_weight) if anchor else 0.0
    if (count := np.count_nonzero(factors)) < len(space.free):
        raise _TooFewQuotesError(
            f"{count} quotes cannot determine {len(space.free)} parameters; add quotes, or fix some."
        )
    if flag("feller", feller) and not space.first_model.feller_ratios():
        raise InputError(
            f"feller is set, but {kind.name} has no square-root variance to which it could apply."
        )

    targets = make_targets(quotes, objective, factors)
    problem = Problem(
        space,
        objective,
        targets,
        prior=anchor,
        prior_weight=pull,
        feller_weight=feller * _FIRST_FELLER_WEIGHT,
        method=chosen_method(space.first_model, method),
    )
    report = progress or (lambda stage, share: None)
    try:
        found = minimise(problem, search, seed, report)
        if loss != "squared":
            problem, point = with_robust_loss(problem, loss, found.point)
            found = minimise(problem, search, seed, report, also=point)
    except KeyboardInterrupt:
        best = Minimum(np.inf, space.point(problem.best.model.params if problem.best.model else {}), False)
        note = "The search was interrupted; this is the best point that it had reached."
        raise CalibrationInterrupted(report_fit(problem, best, quotes, factors, [note])) from None
    if feller and min(space.model_at(found.point).feller_ratios()) < 1.0:
        raise InputError(
            "The Feller condition cannot hold within these bounds and fixed values; loosen them."
        )
    notes = [] if found.converged else ["The search ran out of steps; run it again from this result."]
    ranges = {name: tuple(ends) for name, ends in named_values(kind, "bounds", bounds).items()}
    options = {"objective": objective, "fixed": space.fixed, "bounds": ranges, "loss": loss, "feller": feller}
    options |= {"prior": anchor, "prior_weight": pull, "seed": seed, "method": problem.method}
    return replace(report_fit(problem, found, quotes, factors, notes), _options=options)


def check_option_names(options: Mapping[str, Any]) -> None:
    known = [name for name in signature(calibrate).parameters if name not in ("model", "quotes", "progress")]
    for name in options:
        if name not in known:
            raise InputError(f"There is no option {shown(name)}; the options are {', '.join(known)}.")


def calibrate_by_expiry(model: str | type[Model], quotes: Quotes, **options: Any) -> Mapping[float, Fit]:
    """A separate fit to each expiry, with the options of `calibrate`.

    One smile cannot determine mean reversion, so fix kappa, or give the whole surface's fit as `prior`.
    An expiry with fewer quotes than free parameters is left out, with a warning.
    """
    if issubclass(kind := fitted_class(model), LocalVol):
        raise InputError(f"{kind.name} already follows every expiry, so it is not fitted to each one alone.")
    expiries, fits = checked_quotes(quotes)._column("expiry"), {}
    weights, progress = options.pop("weights", "equal"), options.pop("progress", None)
    factors = None if isinstance(weights, str) else quote_weights(quotes, "vol", weights)
    times = np.unique(expiries).tolist()
    for done, time in enumerate(times):
        if progress:
            progress("Fitting each expiry", done / len(times))
        rows = expiries == time
        try:
            fits[time] = calibrate(
                model, quotes._subset(rows), weights=weights if factors is None else factors[rows], **options
            )
        except _TooFewQuotesError as error:
            warnings.warn(f"Expiry {time:.4g} is not fitted: {error}", QuoteWarning, stacklevel=2)
        except InputError as error:
            raise InputError(f"At expiry {time:.4g}: {error}") from None
    return fits
