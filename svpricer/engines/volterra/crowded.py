"""An expiry with many strikes is simulated at a few of them, and its smile is interpolated."""

from collections.abc import Callable

import numpy as np

from svpricer.market.options import Options
from svpricer.market.vols import time_value_of_vol, vol_of_time_value
from svpricer.numerics.arrays import Floats, Integers

_FEWEST_NODES, _MOST_NODES, _STRIKES_PER_NODE = 9, 28, 6


def _nodes(rows: Integers, logs: Floats) -> Integers:
    """In order of strike. They are even in a blend of rank and log strike, so that no gap is wide in both."""
    distinct, first = np.unique(logs[rows], return_index=True)
    if distinct.size <= (count := min(_FEWEST_NODES + rows.size // _STRIKES_PER_NODE, _MOST_NODES)):
        return rows[first]
    place = np.linspace(0.0, 0.7, distinct.size) + 0.3 * (distinct - distinct[0]) / np.ptp(distinct)
    return rows[first[np.unique(np.abs(place - np.linspace(0.0, 1.0, count)[:, None]).argmin(axis=1))]]


def _between(nodes: Options, values: Floats, errors: Floats, wanted: Options) -> Floats:
    """The time values, their errors from the simulation, and those from the interpolation."""
    from scipy.interpolate import make_interp_spline

    vols = vol_of_time_value(nodes, values)
    known, logs = np.log(nodes.strike / nodes.forward), np.log(wanted.strike / wanted.forward)
    if (has_vol := np.isfinite(vols) & (vols > 0.0)).sum() < _FEWEST_NODES:
        return np.full((3, logs.size), np.inf)
    inside = logs.clip(known[has_vol][0], known[has_vol][-1])
    found, rougher = (
        time_value_of_vol(wanted, np.abs(make_interp_spline(known[has_vol], vols[has_vol], degree)(inside)))
        for degree in (5, 3)
    )
    # Past the last strike that has a vol, a price is known only to be less than it is there.
    last = np.interp(inside, known, values / nodes.forward) * wanted.forward
    doubt = np.where(inside == logs, 2.0 * np.abs(found - rougher), np.maximum(last, found))
    return np.array([found, np.interp(logs, known, errors / nodes.forward) * wanted.forward, doubt])


@np.errstate(all="ignore")
def by_interpolation(
    simulate: Callable[[Options], tuple[Floats, Floats]], options: Options, allowed: Floats, crowd_size: int
) -> tuple[Floats, Floats]:
    """Time values and errors. A strike where two splines differ by more than is `allowed` is simulated."""
    groups = options.groups(options.live(False), False) if options.strike.size > crowd_size else []
    if not (crowds := [rows for rows in groups if rows.size > crowd_size]):
        return simulate(options)
    logs, is_direct = np.log(options.strike / options.forward), np.ones(options.strike.size, bool)
    nodes, found = [_nodes(rows, logs) for rows in crowds], np.zeros((3, logs.size))
    is_direct[np.concatenate(crowds)] = False
    is_direct[np.concatenate(nodes)] = True
    found[:2, is_direct] = simulate(options.subset(is_direct))
    for crowd, known in zip(crowds, nodes, strict=True):
        rows = crowd[~is_direct[crowd]]
        found[:, rows] = _between(
            options.subset(known), found[0, known], found[1, known], options.subset(rows)
        )
    if (is_open := ~(found[2] <= allowed) & ~is_direct).any():
        found[:2, is_open], found[2, is_open] = simulate(options.subset(is_open)), 0.0
    return found[0], found[1] + found[2]
