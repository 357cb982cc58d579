"""What a shift in vol means: the implied vol at a contract's own strike and expiry rises by the shift.

For a European option that is all there is to say. Any other contract is valued under the model whose moves
are scaled by just enough to raise that implied vol so, in the scenario's own market. So a contract that
pays the same as a European option has the same Greeks and the same P&L.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from svpricer.caching import follows
from svpricer.contracts.base import Contract
from svpricer.contracts.offers import PaysOnVariance
from svpricer.engines.european.implied import vol_of_valuation
from svpricer.engines.european.methods import value
from svpricer.engines.european.valuation import FITTING, Request
from svpricer.engines.pricer import Moves, by_age
from svpricer.engines.variance.fair import mean_variance
from svpricer.errors import NoValueError
from svpricer.market.carry import Carry
from svpricer.market.options import Options
from svpricer.market.vols import vol_of_time_value
from svpricer.models.base import Model, TransformModel
from svpricer.models.clocked import plain_of
from svpricer.numerics.arrays import Floats, Integers

_FURTHEST = 3.0  # deviations from the forward, for the strike whose vol is matched
_RETREATS = (1.0, 0.6, 0.3, 0.0)  # shares of that distance, tried until the model gives a vol there
_LOG_SCALES = (0.12, 0.25, 0.4, 0.6, 0.85, 1.2, 1.7, 2.4, 3.3, 4.5, 6.0, 8.0)
_LEAST_SHARE = 0.01  # of the vol, which stands for a vol of 0
_EXACT_STEP, _WIDE_STEP = 0.01, 0.1  # in ln s; the second keeps clear of a less exact engine's noise
_NODES = 9


class Matched(NamedTuple):
    """The European option whose implied vol a shift moves."""

    strike: float | None
    """None stands for the forward."""
    expiry: float
    is_fair: bool = False
    """The fair vol of a variance swap stands in its place."""


def matched_to(contract: Contract, model: Model) -> Matched:
    is_fair = follows(type(contract), PaysOnVariance) and mean_variance(model, contract.expiry) is not None
    return Matched(contract.vol_strike(), contract.expiry, is_fair)


class Case(NamedTuple):
    """A market in which a contract is to be valued, at several spots."""

    model: Model
    """As it is once the time has passed."""
    spots: Floats
    time: float
    rate: float


def _vols(model: Model, matched: Matched, forward: Floats, strike: Floats, expiry: Floats) -> Floats:
    """NaN where the price is too rough to give a vol; at the forward, the best that there is."""
    if matched.is_fair:
        return np.sqrt(model.fair_variance(expiry, forward))
    options = Options(forward, np.ones(forward.size), strike, expiry, np.ones(forward.size))
    found = value(model, options, None, Request(tolerance=FITTING))
    vols = vol_of_valuation(found, options)
    return np.where(strike == forward, vol_of_time_value(options, found.time_value), vols)


def _distances(model: Model, strike: float | None, forward: Floats, expiry: Floats) -> tuple[Floats, Floats]:
    """ln(K / F) for the matched strike, and the deviation."""
    deviation = (model.rough_deviation(forward, expiry) / forward).clip(1e-4, 1.0)
    distance = 0.0 * forward if strike is None else np.log(max(strike, 1e-300) / forward)
    return distance.clip(-_FURTHEST * deviation, _FURTHEST * deviation), deviation


@np.errstate(all="ignore")
def scale_weights(model: Model, carry: Carry, matched: Matched) -> Floats:
    """The matrix that turns dV/ds, d2V/dsdS and d2V/ds2, for the scale s, into vega, vanna and volga."""
    forward, expiry = np.array([carry.forward(matched.expiry)]), np.full(3, matched.expiry)
    distance, deviation = _distances(model, matched.strike, forward, expiry[:1])
    size = _EXACT_STEP if isinstance(plain_of(model), TransformModel) else _WIDE_STEP
    steps, logs = size * np.array([-1.0, 0.0, 1.0]), np.full((3, 3), np.nan)
    forwards = forward * np.exp(steps * deviation)
    for share in _RETREATS if forward[0] > 0.0 else ():
        strikes = forward * np.exp(share * distance + 0.0 * steps) if share and matched.strike else forwards
        try:
            logs = np.log(
                [_vols(model.scaled(math.exp(step)), matched, forwards, strikes, expiry) for step in steps]
            )
        except NoValueError:
            break
        if np.isfinite(logs).all():
            break
    # ln vol is nearly linear in a = ln s, so wide steps are accurate. x is ln S.
    vol, y_a = np.exp(logs[1, 1]), (logs[2] - logs[0]) / (2.0 * size)
    y_aa = (logs[2, 1] - 2.0 * logs[1, 1] + logs[0, 1]) / size**2
    y_x, y_ax = ((row[2] - row[0]) / (2.0 * size * deviation[0]) for row in (logs[1], y_a))
    slope, bend, cross = (
        vol * y_a[1],
        y_aa / y_a[1] + y_a[1] - 1.0,
        (y_ax / y_a[1] + y_x) / carry.escrowed(matched.expiry),
    )
    return np.array([[1.0, 0.0, 0.0], [-cross, 1.0, 0.0], [-bend / slope, 0.0, 1.0 / slope]]) / slope


def _inverted(logs: Floats, table: Floats, goals: Floats) -> Floats:
    """Where each column of `table`, which rises with `logs`, meets its goal: by a cubic, or else a line."""
    after = (table < goals).sum(axis=0).clip(1, logs.size - 1)
    rows = (after - 2).clip(0, logs.size - 4) + np.arange(4)[:, None]
    x, cubic = np.take_along_axis(table, rows, 0), np.zeros(goals.size)
    for i in range(4):
        others = np.delete(x, i, 0)
        cubic += logs[rows[i]] * ((goals - others) / (x[i] - others)).prod(axis=0)
    low, high = np.take_along_axis(table, np.array([after - 1, after]), 0)
    line = logs[after - 1] + (goals - low) / (high - low) * (logs[after] - logs[after - 1])
    found = np.where((cubic >= logs[after - 1]) & (cubic <= logs[after]), cubic, line)
    return np.where((low <= goals) & (goals <= high), found, np.nan)


@np.errstate(all="ignore")
def _scales(model: Model, matched: Matched, forward: Floats, expiry: Floats, shift: Floats) -> Floats:
    """For each scenario, the scale that raises the matched vol by its shift; NaN if none does."""
    distance, strike = _distances(model, matched.strike, forward, expiry)[0], forward.copy()
    vols = np.full(shift.size, np.nan)
    for share in _RETREATS:
        if (rows := np.isnan(vols) & (forward > 0.0)).any():
            strike[rows] = (forward * np.exp(share * distance))[rows]
            vols[rows] = _vols(model, matched, forward[rows], strike[rows], expiry[rows])
    goals, table = np.log(np.maximum(1.0 + shift / vols, _LEAST_SHARE)), {0.0: np.zeros(shift.size)}
    for side in (-1.0, 1.0):
        last = 0.0
        for size in _LOG_SCALES:
            is_past = not (side * table[last] < side * goals).any()
            try:
                found = np.log(
                    _vols(model.scaled(math.exp(side * size)), matched, forward, strike, expiry) / vols
                )
            except NoValueError:
                break
            if side < 0.0:  # a price too small to have a vol is too small to matter
                found = np.where(np.isnan(found), table[last] - size - last, found)
            table[last := side * size] = found
            if is_past:
                break
    if len(table) < 4:
        return np.full(shift.size, np.nan)
    logs = sorted(table)
    return np.exp(_inverted(np.array(logs), np.array([table[log] for log in logs]), goals))


def _grouped(keys: Floats, rows: Integers) -> list[Integers]:
    which = np.unique(keys[rows], axis=0, return_inverse=True)[1].ravel()
    order = np.argsort(which, kind="stable")
    return np.split(rows[order], np.flatnonzero(np.diff(which[order])) + 1) if rows.size else []


def shifted_values(
    in_cases: Callable[[Sequence[Case]], Sequence[Floats]],
    model: Model,
    carry: Carry,
    matched: Matched,
    moves: Moves,
    tolerance: float,
) -> Floats:
    """One contract's value in each scenario, from an engine that values it in some cases.

    Every spot may need a scale of its own. Where there are many, values are interpolated between a few, and
    any that may then be off by over `tolerance` are computed after all.
    """
    spots, scales = carry.spot * (1.0 + moves.spot), np.ones(moves.spot.size)
    left = matched.expiry - moves.time
    for later, own in by_age(model, moves.time):
        if (rows := own[(moves.vol[own] != 0.0) & (left[own] > 1e-10)]).size:
            forward = carry.at(left[rows], spots[rows], moves.rate[rows], moves.time[rows])[0]
            scales[rows] = _scales(later, matched, forward, left[rows], moves.vol[rows]).round(10)
    found, keys = np.full(spots.size, np.nan), np.c_[moves.time, moves.rate, scales]

    def run(jobs: list[tuple[Integers, float]]) -> list[Floats]:
        levels = [np.unique(spots[rows], return_inverse=True) for rows, _ in jobs]
        cases = [
            Case(model.aged(float(keys[rows[0], 0])).scaled(scale), distinct, *keys[rows[0], :2].tolist())
            for (rows, scale), (distinct, _) in zip(jobs, levels, strict=True)
        ]
        return [values[at] for values, (_, at) in zip(in_cases(cases) if jobs else (), levels, strict=True)]

    is_open, nodes = np.isfinite(scales), chebyshev.chebpts2(_NODES)
    for rows in _grouped(keys[:, :2], np.flatnonzero(is_open & (scales != 1.0))):
        if np.unique(scales[rows]).size > _NODES:
            middle, half = 0.5 * (scales[rows].max() + scales[rows].min()), 0.5 * np.ptp(scales[rows])
            at_nodes = run([(rows, middle + half * node) for node in nodes.tolist()])
            series = np.linalg.solve(chebyshev.chebvander(nodes, _NODES - 1), at_nodes)
            found[rows] = chebyshev.chebval((scales[rows] - middle) / half, series, tensor=False)
            is_open[rows] = ~(np.abs(series[-2:]).sum(axis=0) <= tolerance)
    jobs = [(rows, float(scales[rows[0]])) for rows in _grouped(keys, np.flatnonzero(is_open))]
    for (rows, _), values in zip(jobs, run(jobs), strict=True):
        found[rows] = values
    return found
