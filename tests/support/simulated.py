"""Seeded options to simulate, each with its price by another method, on parameters from real fits."""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

import svpricer as sv
from tests.support import path_oracles
from tests.support.shared import SPX_2004

MARKET = sv.Market(100, 0.03, 0.01)
_GRID_ERROR = 1e-5 * MARKET.spot  # half of the grid's tolerance

# Fits to S&P 500 chains of 2005, 2011, 2020 and 2022, and to a DAX chain of 2012.
AFFINE = [
    sv.Heston(0.036, 7.6, 0.0326, 1.37, -0.8),
    sv.Heston(0.0132, 3.44, 0.0318, 0.681, -0.712),
    sv.Heston(0.0222, 2.31, 0.0782, 1.08, -0.711),
    sv.Heston(0.0354, 7.65, 0.0712, 1.99, -0.615),
    sv.Heston(0.0484, 3.2, 0.083, 1.41, -0.796),
    sv.Heston(0.0662, 0.795, 0.122, 0.835, -0.724),
    sv.Bates(0.00644, 4.22, 0.0257, 0.852, -0.982, 19.7, -0.00588, 0.0165),
    sv.Bates(0.0113, 2.51, 0.0718, 1.34, -0.922, 13.7, -0.00821, 0.0256),
    sv.Bates(0.0291, 3.13, 0.0554, 0.955, -0.574, 0.234, -0.194, 0.202),
    sv.Bates(0.0486, 0.00381, 9.0, 0.712, -0.85, 1.16, -0.0567, 0.116),
]
# The rest are fits to the DAX chain, or usual values where a model has no transform in closed form.
LEVY = [
    sv.Merton(0.175, 0.107, -0.75, 0.404),
    sv.Kou(0.168, 0.225, 0.0412, 500, 2.16),
    sv.VG(0.229, 1.13, -0.187),
]
ON_THE_GRID = [
    LEVY[0],
    sv.SteinStein(0.252, 0.62, 0.0565, 0.335, -0.84),
    sv.ThreeHalves(0.0583, 0.216, 9.0, 7.06, -0.999),
    sv.CEV(800, -0.748),
    sv.SABR(1.0, 0.7, 0.9, -0.7),
    sv.ExpOU(0.2, 4, 1.2, -0.6, 0),
    sv.GarchDiffusion(0.6, 9.7, 0.046, 0.84, -0.55),
    sv.HullWhite(0.2, 0.2, 1.0, -0.7),
    sv.BCG(0.1, 200, 8),
]
OTHERS = [
    *LEVY[1:],
    sv.VGSA(0.244, 0.138, -0.265, 1.83, 0.566, 3.02, 1.0),
    sv.SVJJ(0.0452, 0.001, 6.5, 0.576, -0.622, 0.478, -0.0898, 0.0013, 0.036, -3.24),
    sv.BNS(0.0403, 1.49, 0.278, 6.4, -1.67),
    sv.HestonKou(0.0409, 0.00353, 9.0, 0.666, -0.999, 20.0, 0.963, 62.3, 9.08),
    sv.YanHanson(0.0491, 0.00385, 9.0, 0.717, -0.837, 0.902, -0.285, 0.172),
    sv.DoubleHeston(0.0349, 0.001, 3.53, 0.326, -0.656, 0.0317, 3.78, 0.0638, 2.97, -0.849),
    sv.HestonNandi(0.000266, 0.0, 1.9e-6, 0.396, 561),
]
ROUGH = [sv.RoughBergomi(0.055, 1.9, 0.07, -0.9), sv.RoughBergomi(0.04, 2.3, 0.15, -0.7)]
# Models that the grid cannot take, each with one that it can and that has the same paths.
TWINS = [
    (sv.DoubleHeston(*[0.018, 7.6, 0.0163, 1.37, -0.8] * 2), AFFINE[0]),
    (sv.SVJJ(*AFFINE[8].params.values(), 0.0, 0.0), AFFINE[8]),
    (sv.RoughBergomi(0.04, 2.0, 0.5, -0.7), sv.HullWhite(0.2, 0.0, 1.0, -0.7)),
]


class Case(NamedTuple):
    simulated: Callable
    """It takes `paths` and `seed`."""
    exact: Callable
    exact_error: float = 0.0


class _GeometricAsian(sv.Asian):
    def pay(self, path):
        return path.discounts[-1] * self.gain(self.kind, np.exp(np.log(path.spots[:-1]).mean(axis=0)))


def _simulate_geometric(model, market, *terms, **sampling):
    found = sv.value(model, market, _GeometricAsian(*terms), **sampling)
    return found.price, found.error


@cache
def _local_models():
    local = sv.calibrate_local_vol(AFFINE[5], MARKET, 1.0)
    quoted = sv.calibrate_local_vol(sv.read_quotes(SPX_2004, 1156.86)).model
    mixed = sv.calibrate_leverage(sv.Heston(0.06, 1.5, 0.08, 0.5, -0.6), local).model
    return [(local.model, MARKET), (mixed, MARKET), (quoted, sv.Market(1156.86))]


def _option(random, models, longest=2.0):
    """A model, the market, a strike within two deviations, an expiry and a kind."""
    expiry = float(np.exp(random.uniform(np.log(0.04), np.log(longest))))
    strike = 100 * np.exp(0.2 * expiry**0.5 * random.uniform(-2, 1.5))
    return models[random.integers(len(models))], MARKET, strike, expiry, str(random.choice(["call", "put"]))


def _barrier_option(random, models, distances, longest=2.0):
    """The strike is near the spot, and the barrier is so many deviations from it."""
    model, market, strike, expiry, kind = _option(random, models, longest)
    barrier_type = str(random.choice(tuple(sv.BarrierType)))
    distance = 0.2 * expiry**0.5 * random.uniform(*distances) * (1 if "up" in barrier_type else -1)
    return model, market, 100 * (strike / 100) ** 0.3, expiry, kind, 100 * np.exp(distance), barrier_type


def _barrier(models, distances, random):
    terms = (*_barrier_option(random, models, distances), random.choice([0.0, 0.0, 2.0]))
    return Case(partial(sv.simulate_barrier, *terms), partial(sv.price_barrier, *terms), _GRID_ERROR)


def _twin_barrier(random):
    (model, twin), *terms = _barrier_option(random, TWINS, (0.05, 1.5))
    return Case(
        partial(sv.simulate_barrier, model, *terms), partial(sv.price_barrier, twin, *terms), _GRID_ERROR
    )


def _local_barrier(random):
    (model, market), _, strike, expiry, kind, barrier, style = _barrier_option(
        random, _local_models(), (0.05, 1.5), 1.0
    )
    scale = market.spot / 100
    terms = (model, market, scale * strike, expiry, kind, scale * barrier, style)
    return Case(partial(sv.simulate_barrier, *terms), partial(sv.price_barrier, *terms), scale * _GRID_ERROR)


def _barrier_on_dates(random):
    *terms, barrier_type = _barrier_option(random, LEVY, (0.05, 1.5))
    terms, fixings = (*terms, barrier_type.replace("_in", "_out")), int(random.choice([4, 12, 52]))
    simulated = partial(sv.simulate_barrier, *terms, fixings=fixings)
    return Case(simulated, partial(path_oracles.levy_knock_out, *terms, fixings))


def _asian(models, simulate, exact, random):
    terms = (*_option(random, models), int(random.choice([2, 5, 12, 26])))
    return Case(partial(simulate, *terms), partial(exact, *terms))


def _forward_start(random):
    model, market, strike, expiry, kind = _option(random, AFFINE)
    share = random.uniform(0.05, 0.97)
    terms = (model, market, (strike / 100) ** ((1 - share) ** 0.5), expiry, kind, share * expiry)
    return Case(partial(sv.simulate_forward_start, *terms), partial(path_oracles.forward_start, *terms))


def _european(models, simulate, random):
    terms = _option(random, models, 5.0)
    return Case(partial(simulate, *terms), partial(sv.price, *terms), sv.price_error(*terms[:-1]))


_EVERY = [*AFFINE[::2], *ON_THE_GRID, *OTHERS]
FAMILIES = {
    "Near barriers, Heston and Bates": partial(_barrier, AFFINE, (0.02, 0.3)),
    "Far barriers, Heston and Bates": partial(_barrier, AFFINE, (0.3, 2.5)),
    "Barriers, nine other models": partial(_barrier, ON_THE_GRID, (0.02, 1.5)),
    "Barriers, models with a twin on the grid": _twin_barrier,
    "Barriers, local and stochastic local vol": _local_barrier,
    "Barriers on dates, jump models": _barrier_on_dates,
    "Asians, jump models": partial(_asian, LEVY, sv.simulate_asian, path_oracles.levy_asian),
    "Geometric Asians, Heston and Bates": partial(
        _asian, AFFINE, _simulate_geometric, path_oracles.geometric_asian
    ),
    "Forward starts, Heston and Bates": _forward_start,
    "Asians with one fixing": partial(_european, _EVERY + ROUGH, partial(sv.simulate_asian, fixings=1)),
    "Calls and puts": partial(_european, _EVERY, sv.simulate),
}


def draw(family, seed):
    return FAMILIES[family](np.random.default_rng([seed, *family.encode()]))


def miss(case, seed, **sampling):
    """How far the simulation is from the exact price, in its own errors."""
    price, error = case.simulated(seed=seed, **sampling)
    return (price - case.exact()) / np.hypot(error, case.exact_error)
