"""The pricing task of Sobotka's papers for every transform model, beside Bates and beside the peers."""

import warnings

import numpy as np
import pyfeng
import QuantLib as ql

import svpricer as sv
from benchmarks.timing import costlier, faster, race, seconds_per_call
from svpricer.engines.european.methods import methods_for
from svpricer.models.registry import MODELS
from tests.support.oracles import call_by_plain_integral
from tests.support.quantlib import TODAY, PeerSurface, flat_curve

MARKET = sv.Market(100.0, 0.03, 0.01)
STRIKES, DAYS = np.linspace(70, 130, 10), np.linspace(30, 730, 10).round()
EXPIRIES = DAYS / 365
_SETS, _ROUNDS, _CHECKED_SETS = 10_000, 10, 8
_UNLIMITED = ("threehalves", "hestonnandi", "vg", "vgsa", "vgg")


def draws(kind, count):
    """Uniform over the ranges in which most fits lie, keeping the sets that give a martingale model."""
    random, sets = np.random.default_rng(0), []
    while len(sets) < count:
        params = {p.name: random.uniform(*p.typical) for p in kind.parameters() if p.default is None}
        try:
            model = kind(**params)
            model.check_expiries(EXPIRIES)
        except sv.InputError:
            continue
        if not model.caution() and sv.fair_variance(model, 2.0, MARKET) < 25:
            sets.append(params)
    return sets


def _ours(kind):
    return lambda params: sv.price(kind(**params), MARKET, STRIKES, EXPIRIES[:, None])


def _against_bates(kind, bates_sets):
    sets, totals = draws(kind, _SETS), np.zeros(2)
    _ours(kind)(sets[0])
    for part in range(_ROUNDS):
        for index, (each, its_sets) in enumerate(((kind, sets), (sv.Bates, bates_sets))):
            totals[index] += seconds_per_call(_ours(each), its_sets[part::_ROUNDS]) * _SETS / _ROUNDS
    return costlier(kind.name, totals, "bates", None if kind.name in _UNLIMITED else 3)


def _pyfeng(peer_class, arguments):
    def prices(params):
        model = peer_class(**arguments(params), intr=MARKET.rate, divr=MARKET.div_yield)
        return np.array([model.price(STRIKES, MARKET.spot, expiry) for expiry in EXPIRIES])

    return peer_class.__name__, prices


def _named(**names):
    return lambda params: {theirs: params[ours] for theirs, ours in names.items()}


def _quantlib_variance_gamma():
    options = [
        ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Call, strike), ql.EuropeanExercise(TODAY + int(day)))
        for day in DAYS
        for strike in STRIKES
    ]
    market = (
        ql.QuoteHandle(ql.SimpleQuote(MARKET.spot)),
        flat_curve(MARKET.div_yield),
        flat_curve(MARKET.rate),
    )

    def price(option, engine):
        option.setPricingEngine(engine)
        try:
            return option.NPV()
        except RuntimeError:
            return np.nan

    def prices(params):
        ql.Settings.instance().evaluationDate = TODAY
        engine = ql.VarianceGammaEngine(ql.VarianceGammaProcess(*market, *params.values()))
        return np.reshape([price(option, engine) for option in options], (DAYS.size, -1))

    return "VarianceGammaEngine", prices


def _quantlib_heston_type(kind, name):
    return name, PeerSurface(draws(kind, 1)[0], MARKET, STRIKES, DAYS).prices


def _peers():
    heston = _named(sigma="v0", vov="sigma", rho="rho", mr="kappa", theta="theta")
    gamma = _named(sigma="sigma", nu="nu", theta="theta")
    yield sv.Heston, *_quantlib_heston_type(sv.Heston, "ExponentialFittingHestonEngine")
    yield sv.Heston, *_pyfeng(pyfeng.HestonFft, heston)
    yield sv.Heston, *_pyfeng(pyfeng.HestonCos, heston)
    yield sv.Bates, *_quantlib_heston_type(sv.Bates, "BatesEngine")
    yield (
        sv.SteinStein,
        *_pyfeng(pyfeng.OusvFft, _named(sigma="sigma0", vov="xi", rho="rho", mr="kappa", theta="theta")),
    )
    yield sv.ThreeHalves, *_pyfeng(pyfeng.Sv32Fft, heston)
    yield sv.VG, *_quantlib_variance_gamma()
    for peer_class in (pyfeng.VarGammaFft, pyfeng.VarGammaCos, pyfeng.VarGammaQuad):
        yield sv.VG, *_pyfeng(peer_class, gamma)


def _errors(kind, sets, *pricers):
    """The largest at the grid's corners and middle, as a share of spot; failures are counted."""
    cells, misses = [(0, 0), (0, 5), (0, 9), (9, 0), (9, 5), (9, 9)], [[] for _ in pricers]
    forward, discount = MARKET.forward(EXPIRIES), MARKET.discount(EXPIRIES)
    for params in sets:
        exact = [
            discount[i]
            * forward[i]
            * call_by_plain_integral(kind(**params), STRIKES[j] / forward[i], EXPIRIES[i])
            for i, j in cells
        ]
        for found, pricer in zip(misses, pricers, strict=True):
            found += list(np.abs(pricer(params)[tuple(np.transpose(cells))] - exact) / MARKET.spot)
    return ", ".join(
        f"{np.nanmax(found):.0e}"
        + (f" and {np.isnan(found).sum()} failures" if np.isnan(found).any() else "")
        for found in misses
    )


def lines():
    bates_sets = draws(sv.Bates, _SETS)
    for kind in MODELS.values():
        if methods_for(kind)[0] == "fourier" and kind is not sv.Bates:
            yield _against_bates(kind, bates_sets)
    for kind, name, peer in _peers():
        sets = draws(kind, 100)
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            times = race(_ours(kind), sets, peer, sets, rounds=3)
            error = _errors(kind, sets[:_CHECKED_SETS], _ours(kind), peer)
        yield faster(f"{kind.name}, per set", times, name, 20, error)
