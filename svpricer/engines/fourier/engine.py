"""Runs the compiled Fourier kernel, over all cores if the grid is large, and mends what it could not do."""

from collections.abc import Sequence

import numpy as np

from svpricer.engines.european.valuation import FULL_ACCURACY, Tolerance, Valuation
from svpricer.engines.fourier.surface import NEGLIGIBLE, price_surface
from svpricer.engines.fourier.transform import Variant, pack
from svpricer.models.terms.term import Term
from svpricer.numerics.arrays import Floats, Integers
from svpricer.numerics.threads import threaded_map

# Work is counted in options, and cut up by its size alone, so results do not depend on the threads.
_OPTIONS_PER_EXPIRY, _WORK_PER_CHUNK, _MOST_CHUNKS = 200, 25_000, 64
_LEFT_OUT_OF_MIXTURE = 1e-40


def chunk_count(options: int, expiries: int) -> int:
    return min(max((options + _OPTIONS_PER_EXPIRY * expiries) // _WORK_PER_CHUNK, 1), _MOST_CHUNKS)


def _integrate(
    variants: Sequence[Variant],
    forward: Floats,
    strike: Floats,
    expiry: Floats,
    tolerance: Tolerance,
    slopes: bool,
    tapered: bool = False,
) -> tuple[Floats, Floats, int]:
    addresses, term_values, bends = pack(variants)
    values, errors = np.zeros((len(variants) + 2 * slopes, strike.size)), np.zeros(strike.size)
    order = expiry.argsort(kind="stable")

    def run(rows: Integers) -> int:
        return price_surface(
            addresses, term_values, bends, tapered, forward, strike, expiry, rows, *tolerance, values, errors
        )

    if order.size * _OPTIONS_PER_EXPIRY < 2 * _WORK_PER_CHUNK:
        return values, errors, run(order)
    chunks = np.array_split(order, chunk_count(order.size, int(np.count_nonzero(np.diff(expiry[order])))))
    return values, errors, sum(threaded_map(run, chunks))


def _mixture(
    variant: Variant, moneyness: Floats, expiry: float, tolerance: Tolerance, slopes: bool
) -> tuple[Floats, Floats]:
    """Time values, their slopes and their errors per unit of forward, given the first term that is a mixture.

    Jumps of nearly one size leave gaps in the density and defeat any single contour. Given the number
    of jumps the law is smooth, and a sum of positive prices keeps its relative accuracy.
    """
    total, error = np.zeros((1 + 2 * slopes, moneyness.size)), np.full(moneyness.size, _LEFT_OUT_OF_MIXTURE)
    terms, time, is_call = variant.terms, expiry * (1.0 + variant.stretch), moneyness >= 1.0
    for index, term in enumerate(terms):
        scenarios = term.scenarios(time)
        for log_probability, log_scale, remainder in scenarios:
            # Prices are homogeneous, so the probability can scale forward and strike and never overflow.
            forward = np.full(moneyness.size, max(np.exp(log_probability + log_scale), 1e-200))
            strike = np.exp(log_probability) * moneyness
            given = Variant((*terms[:index], remainder, *terms[index + 1 :]))
            values, errors, _ = _integrate(
                [given], forward, strike, np.full(strike.size, time), tolerance, slopes
            )
            exercised = is_call.astype(float) - (strike >= forward)
            values[0] += exercised * (forward - strike)
            values[1:2] += exercised * forward
            total += values
            error += np.minimum(errors, np.minimum(forward, strike))
        if scenarios:
            total[0] = np.minimum(total[0], np.minimum(moneyness, 1.0))
            return total, error
    return total, error + np.inf


def value_options(
    terms: Sequence[Term],
    forward: Floats,
    strike: Floats,
    expiry: Floats,
    nearby: Sequence[Variant] = (),
    tolerance: Tolerance = FULL_ACCURACY,
    slopes: bool = False,
    mixtures: bool = True,
) -> Valuation:
    """Value options under the sum of `terms`. Changes towards `nearby` models share the same nodes.

    Where `mixtures` are used, a change is a whole difference of prices and not its first-order part.
    """
    model, count = Variant(terms), 1 + len(nearby)
    values, errors, shortfalls = _integrate([model, *nearby], forward, strike, expiry, tolerance, slopes)
    if not shortfalls:
        return Valuation(values[0], None, values[1:count], values[count:])
    allowed = np.minimum(tolerance.absolute * forward, tolerance.relative * values[0] + NEGLIGIBLE * forward)
    short = ~(errors <= allowed)
    for time in np.unique(expiry[short]).tolist() if mixtures else ():
        rows = np.flatnonzero(short & (expiry == time))
        mixed, error = _mixture(model, strike[rows] / forward[rows], time, tolerance, slopes)
        better = error * forward[rows] < errors[rows]
        rows, mixed, error = rows[better], mixed[:, better] * forward[rows[better]], error[better]
        values[0, rows], values[count:, rows], errors[rows] = mixed[0], mixed[1:], error * forward[rows]
        for index, variant in enumerate(nearby if rows.size else (), start=1):
            moved, _ = _mixture(variant, strike[rows] / forward[rows], time, tolerance, False)
            values[index, rows] = moved[0] * forward[rows] - mixed[0]
    if (rows := np.flatnonzero(~(errors <= tolerance.absolute * forward))).size:
        found, error, _ = _integrate(
            [model, *nearby], forward[rows], strike[rows], expiry[rows], tolerance, slopes, True
        )
        better = error < errors[rows]
        values[:, rows[better]], errors[rows[better]] = found[:, better], error[better]
    return Valuation(values[0], errors, values[1:count], values[count:])
