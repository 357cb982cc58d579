"""Cumulants of the log price, from its transform."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from svpricer.errors import InputError
from svpricer.models.base import Model, TransformModel, brief
from svpricer.models.clocked import clock_of, plain_of
from svpricer.models.terms.term import Term, exponent_at
from svpricer.models.vol_process import DiffusionModel
from svpricer.numerics.arrays import Flags, Floats

_RADII = 0.4 * 0.5 ** np.arange(24)
_WIDE_RADII = 0.4 * 4.0 ** np.arange(1, 5)
_HALF_CIRCLE = np.exp(1j * np.pi * (np.arange(32) + 0.5) / 32)
_ORDERS, _TOLERANCE = np.arange(1, 5), 1e-3
_NOTHING = 1e-20


def _on_circle(terms: Sequence[Term], time: float, radius: float) -> Floats:
    psi = sum(exponent_at(term, time, radius * _HALF_CIRCLE)[0] for term in terms)
    return (psi / _HALF_CIRCLE ** _ORDERS[:, None]).real.mean(axis=1) / radius**_ORDERS * _ORDERS.cumprod()


def _cumulants_at(terms: Sequence[Term], time: float) -> Floats | None:
    """By Cauchy's formula, on a circle where the moments are finite; None unless a smaller one agrees."""

    def has_moments(powers: Floats) -> Flags:
        return np.abs(sum(exponent_at(term, time, powers + 0j)[1] for term in terms)) < 1e3

    # Moments from 0 to 1 always exist, so only the negative side limits a small circle.
    radii = _RADII[has_moments(-2.0 * _RADII)][:1]
    # Where the variance is tiny, rounding swamps the fourth cumulant on any but a wide one.
    wide = _WIDE_RADII[has_moments(-2.0 * _WIDE_RADII) & has_moments(2.0 * _WIDE_RADII)]
    for radius in (*radii, *wide):
        found, other = (_on_circle(terms, time, share * radius) for share in (1.0, 0.7))
        sizes = np.abs(found) + 1e-2 * abs(found[1]) ** (0.5 * _ORDERS)
        if (np.abs(found - other) <= _TOLERANCE * sizes + _NOTHING).all():
            return found
    return None


def forward_cumulants(model: Model, expiry: Floats) -> Floats:
    """[order - 1, expiry]: of ln(S_T / F). In discrete time they are linear between steps."""
    model.check_expiries(expiry)
    model, expiry = plain_of(model), clock_of(model)(expiry)
    if isinstance(model, TransformModel):
        cumulants_at = partial(_cumulants_at, model.terms())
    elif isinstance(model, DiffusionModel) and not (model.is_signed or model.depends_on_level):
        from svpricer.engines.solved.cumulants import solved_cumulants

        cumulants_at = partial(solved_cumulants, model)
    else:
        raise InputError(f"Cumulants of the log return are not given under {brief(model)}; its density is.")

    def at_times(expiries: Floats) -> Floats:
        times, at = np.unique(expiries, return_inverse=True)
        found = np.zeros((4, times.size))
        for column in np.flatnonzero(times):
            if (four := cumulants_at(float(times[column]))) is None:
                raise InputError(
                    f"The tails under {brief(model)} are too heavy at expiry {times[column]:g}, or its "
                    "variance too small, to give cumulants."
                )
            found[:, column] = four
        return found[:, at]

    if not model.steps_per_year:
        return at_times(expiry)
    whole, share = np.divmod(expiry * model.steps_per_year, 1.0)
    before, after = (at_times((whole + n) / model.steps_per_year) for n in (0, 1))
    return before + share * (after - before)
