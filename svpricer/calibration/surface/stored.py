"""A surface to and from its text. A leverage is not written: it is solved again from what determines it."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from svpricer.calibration.surface.leverage import Calls, checked_leverage, solve_leverage
from svpricer.calibration.surface.local_vol import CELLS, MOST_EXPIRIES, LocalVolFit, residual_table
from svpricer.calibration.surface.slices import LogSpline, implied_vols
from svpricer.calibration.surface.smiles import Smile, arbitrage_in
from svpricer.engines.grid.forward import CallGrid
from svpricer.errors import InputError, NoValueError, choice, shown
from svpricer.market.curve import EXPIRY, RATE, Curve
from svpricer.market.market import Market, carry_of
from svpricer.models.base import Model
from svpricer.models.local_vol import LocalVol
from svpricer.models.registry import make_model
from svpricer.models.surface_text import SurfaceText, groups_in, written
from svpricer.models.text import split_model_text
from svpricer.numerics.arrays import FINITE, PERCENT_HINT, POSITIVE, Domain, Floats

VOL_OF_VOL = {
    "heston": "sigma",
    "expou": "k",
    "garchdiff": "xi",
    "hullwhite": "xi",
    "steinstein": "xi",
    "threehalves": "sigma",
}
"""Each model that may be the factor of slv, and the parameter that the mixing fraction multiplies."""
MIXING = Domain(0.0, 1.0, open_low=True, hint=PERCENT_HINT)

_SURFACE_FIELDS = ("spot", "horizon", "expiries", "rates", "yields", "dividends", "knots", "vols")
_FIELDS = {"localvol": _SURFACE_FIELDS, "slv": ("factor", "mixing", *_SURFACE_FIELDS)}
_VOLS = Domain(0.0, 100.0, open_low=True)
_GROUP_SIZE = 10  # so that a group fits in a cell that a formula spills
_CHECKED_PLACES, _STEPS = np.linspace(-1.0, 1.0, 5), 32  # deviations
_WORST_MISS = 2.0  # vol points


class Rebuilt(NamedTuple):
    model: LocalVol
    calls: Calls
    """Those that the leverage gives at the surface's expiries; none for a plain local vol."""


def _listed(values: Floats) -> str:
    return written(values[at : at + _GROUP_SIZE] for at in range(0, values.size, _GROUP_SIZE))


def text_of(local: LocalVol) -> SurfaceText:
    """Knots and vols keep six decimals, and a lone number no more digits than any spreadsheet saves."""
    times, carry = local.expiries, carry_of(local.market)
    growth, discount = carry.growth(times)
    splines = [piece.spline for piece in local.slices if isinstance(piece, LogSpline)]
    fields = {
        "spot": f"{carry.spot:.12g}",
        "horizon": f"{math.ceil(local.last * 1e6 - 1e-4) / 1e6:.12g}",
        "expiries": _listed(times),
        "rates": _listed((0.0 - np.log(discount) / times).round(10) + 0.0),
        "yields": _listed((0.0 - np.log(discount * growth) / times).round(10) + 0.0),
        "dividends": written(carry.dividends),
        "knots": written(spline.x.round(6) + 0.0 for spline in splines),
        "vols": written(np.exp(spline(spline.x)).round(6) for spline in splines),
    }
    return SurfaceText("localvol", tuple((name, text) for name, text in fields.items() if text))


def with_factor(surface: SurfaceText, factor: Model, mixing: float) -> SurfaceText:
    return SurfaceText("slv", (("factor", str(factor)), ("mixing", f"{mixing:.12g}"), *surface.fields))


def _number(fields: Mapping[str, str], name: str, domain: Domain) -> float:
    try:
        number = float(fields[name])
    except ValueError:
        raise InputError(f"{name} is {shown(fields[name])}, but must be a number.") from None
    return domain.number(name, number)


def _numbers(fields: Mapping[str, str], name: str, domain: Domain) -> Floats:
    return domain.array(name, [x for group in groups_in(name, fields[name]) for x in group])


def _slice(expiry: float, knots: list[float], vols: list[float]) -> LogSpline:
    if not 2 <= len(knots) == len(vols) or not (np.diff(FINITE.array("knots", knots)) > 0.0).all():
        raise InputError(f"At expiry {expiry:.4g}, there must be two or more rising knots, each with a vol.")
    return LogSpline(CubicSpline(knots, np.log(_VOLS.array("vols", vols)), bc_type="clamped"))


def _surface(fields: Mapping[str, str]) -> LocalVol:
    times = _numbers(fields, "expiries", EXPIRY)
    if not 0 < times.size <= MOST_EXPIRIES or not (np.diff(times, prepend=0.0) > 0.0).all():
        raise InputError(f"expiries must be from 1 to {MOST_EXPIRIES} positive, rising times.")
    rates, yields = (_numbers(fields, name, RATE) for name in ("rates", "yields"))
    knots, vols = (groups_in(name, fields[name]) for name in ("knots", "vols"))
    counts = {"rates": rates.size, "yields": yields.size, "knots": len(knots), "vols": len(vols)}
    for name, count in counts.items():
        if count != times.size:
            raise InputError(f"The surface has {times.size} expiries, but {name} for {count}; copy it whole.")
    dividends = groups_in("dividends", fields.get("dividends", ""))
    market = Market(_number(fields, "spot", POSITIVE), Curve(times, rates), Curve(times, yields), dividends)
    if (horizon := _number(fields, "horizon", EXPIRY)) < times[-1] - 1e-9:
        raise InputError(f"horizon is {horizon:g}, but must be at least the last expiry, {times[-1]:.6g}.")
    last = horizon if horizon > times[-1] + 1e-9 else float(times[-1])
    return LocalVol(market, times, tuple(map(_slice, times.tolist(), knots, vols)), last)


def _own_smiles(local: LocalVol) -> LocalVolFit:
    """The surface as a fit to its own vols near the money, against which a leverage is checked."""
    deviations = np.sqrt(local.expected_variance(local.expiries) * local.expiries)
    grid = CallGrid(deviations[0], deviations[-1], CELLS)
    calls, smiles, spans = grid.payoff, [], np.diff(local.expiries, prepend=0.0)
    for piece, expiry, span, deviation in zip(local.slices, local.expiries, spans, deviations, strict=True):
        calls, k = grid.advanced(calls, piece(grid.logs)[:, None], span, _STEPS), deviation * _CHECKED_PLACES
        smile = Smile(float(expiry), float(local.market.forward(expiry)), k, 0.0 * k, 0.0 * k)
        smiles.append(smile._replace(vols=implied_vols(grid, calls, smile)[:, 0]))
    table = residual_table(smiles, [smile.vols for smile in smiles])
    return LocalVolFit(local, table, arbitrage_in([]), (), smiles)


def _mixed_factor(fields: Mapping[str, str]) -> Model:
    if "(" not in fields["factor"]:
        raise InputError(
            f"factor is {shown(fields['factor'])}, but must be a model's text, as from SV_MODEL."
        )
    name, values = split_model_text(fields["factor"])
    factor = make_model(name := choice("factor", name, VOL_OF_VOL), **values)
    mixed = {VOL_OF_VOL[name]: _number(fields, "mixing", MIXING) * factor.params[VOL_OF_VOL[name]]}
    return replace(factor, **mixed)


@lru_cache(maxsize=8)
def rebuilt(text: SurfaceText) -> Rebuilt:
    """Remembered, since every formula of a sheet reads the same cells."""
    fields = dict(text.fields)
    for name in fields:
        choice(f"A name in a {text.name} model", name, _FIELDS[text.name])
    if missing := [name for name in _FIELDS[text.name] if name not in (*fields, "dividends")]:
        raise InputError(f"{text.name} lacks {', '.join(missing)}; give all that the calibration wrote.")
    local = _surface(fields)
    if text.name == local.name:
        return Rebuilt(replace(local, text=text), {})
    factor = _mixed_factor(fields)
    try:
        model, calls = solve_leverage(factor, local)
    except NoValueError:
        raise NoValueError(
            f"No leverage over this {factor.name} model gives the surface; lower the mixing fraction."
        ) from None
    check = checked_leverage(model, calls, _own_smiles(local))
    doubt = f"{check.notes[0]} Lower the mixing fraction." if check.notes else ""
    if not check.worst_error <= _WORST_MISS:
        raise NoValueError(doubt)
    return Rebuilt(replace(model, text=text, doubt=doubt), calls)
