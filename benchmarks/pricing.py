"""Prices beside QuantLib, with new parameters on every call, and what else a price costs."""

import numpy as np
import QuantLib as ql

import svpricer as sv
from benchmarks.timing import costlier, faster, race, seconds_per_call
from svpricer_addin import udfs
from tests.support.oracles import call_by_quadrature
from tests.support.quantlib import PeerSurface

MARKET = sv.Market(100.0, 0.03, 0.01)
HESTON = {"v0": 0.04, "kappa": 1.5, "theta": 0.05, "sigma": 0.6, "rho": -0.7}
BATES = HESTON | {"lam": 0.3, "mu_j": -0.1, "sigma_j": 0.15}


def draws(centre, count):
    """Every parameter within 20% of the centre."""
    random = np.random.default_rng(0)
    return [{name: x * random.uniform(0.8, 1.2) for name, x in centre.items()} for _ in range(count)]


def _errors(model, strikes, expiries, *surfaces):
    """The largest in a sample, as a share of spot, against an independent long-double integral."""
    strikes = np.broadcast_to(strikes, (len(expiries), count := np.shape(strikes)[-1]))
    cells = [(i, j) for i in {0, len(expiries) - 1} for j in {0, count // 2, count - 1}]
    forward, discount = MARKET.forward(expiries), MARKET.discount(expiries)
    exact = [
        discount[i] * forward[i] * call_by_quadrature(model, strikes[i, j] / forward[i], expiries[i])
        for i, j in cells
    ]
    worst = (
        max(abs(surface[cell] - x) for cell, x in zip(cells, exact, strict=True)) for surface in surfaces
    )
    return ", ".join(f"{error / MARKET.spot:.0e}" for error in worst)


def _grid(expiry_count, strike_count, is_wide):
    """Days and strikes. A wide grid has strikes of its own at each expiry, out to three deviations."""
    if expiry_count == 1:
        return (np.array([7.0]), np.array([[108.5]])) if is_wide else (np.array([365.0]), np.array([[100.0]]))
    if not is_wide:
        return np.linspace(30, 730, expiry_count).round(), np.linspace(70, 130, strike_count)[None]
    days = np.geomspace(7, 900, expiry_count).round()
    return days, 100 * np.exp(0.2 * np.outer(np.sqrt(days / 365), np.linspace(-3, 3, strike_count)))


def _surface(kind, centre, expiry_count, strike_count, peer_name, target, is_wide=False):
    days, strikes = _grid(expiry_count, strike_count, is_wide)
    single = expiry_count * strike_count == 1
    contract = (strikes.item(), days.item() / 365) if single else (strikes, days[:, None] / 365)
    peer, sets = PeerSurface(centre, MARKET, strikes, days), draws(centre, 300)

    def ours(params):
        return sv.price(kind(**params), MARKET, *contract)

    times = race(ours, sets, peer.prices, sets[: max(1, 600 // (expiry_count * strike_count))])
    error = _errors(kind(**sets[0]), strikes, days / 365, np.atleast_2d(ours(sets[0])), peer.prices(sets[0]))
    work = (
        "One Bates price" if single else f"{kind.__name__}, {expiry_count} expiries x {strike_count} strikes"
    )
    return faster(work + ", wide" * is_wide, times, peer_name, target, error)


def _tuned_engines(kind):
    """QuantLib's engines for this model, each at several sizes."""
    orders = (16, 24, 32, 48, 64, 96, 128, 144)
    if kind is sv.Bates:
        return {f"BatesEngine, {n} nodes": lambda model, n=n: ql.BatesEngine(model, n) for n in orders}
    rule, form = ql.FourierIntegration.gaussLaguerre, ql.AnalyticHestonEngine.OptimalCV
    return {
        "ExponentialFittingHestonEngine": ql.ExponentialFittingHestonEngine,
        **{
            f"AnalyticHestonEngine, {n} nodes": lambda m, n=n: ql.AnalyticHestonEngine(m, form, rule(n))
            for n in orders
        },
        **{
            f"COSHestonEngine, {n} terms": lambda m, n=n: ql.COSHestonEngine(m, 16, n)
            for n in (100, 200, 400)
        },
    }


def _at_stated_accuracy(kind, centre, expiry_count, strike_count):
    """Against the fastest of those engines whose prices are within our stated 1e-10 of spot."""
    (days, strikes), sets = _grid(expiry_count, strike_count, False), draws(centre, 300)

    def ours(params):
        return sv.price(kind(**params), MARKET, strikes, days[:, None] / 365)

    peers = {
        name: PeerSurface(centre, MARKET, strikes, days, each) for name, each in _tuned_engines(kind).items()
    }
    gaps = {
        name: max(np.abs(peer.prices(x) - ours(x)).max() for x in sets[:3]) / 100
        for name, peer in peers.items()
    }
    good = [name for name, gap in gaps.items() if gap <= 1e-10] or [min(gaps, key=gaps.get)]
    name = min(good, key=lambda each: min(seconds_per_call(peers[each].prices, [x]) for x in sets[:3]))
    times = race(ours, sets, peers[name].prices, sets[: max(1, 600 // (expiry_count * strike_count))])
    work = f"{kind.__name__}, {expiry_count} x {strike_count}, QuantLib tuned to 1e-10"
    return faster(work, times, name, None, f"they differ by {gaps[name]:.0e}")


def _hard_surface():
    """Low variance and a high vol of vol, from two days out: the transform decays slowly."""
    centre = BATES | {"v0": 0.005, "kappa": 0.5, "sigma": 2.5, "rho": -0.8}
    strikes, days, sets = np.linspace(90, 110, 10), np.geomspace(2, 730, 10).round(), draws(centre, 20)
    peer = PeerSurface(centre, MARKET, strikes, days)

    def ours(params):
        return sv.price(sv.Bates(**params), MARKET, strikes, days[:, None] / 365)

    times = race(ours, sets, peer.prices, sets[:5])
    error = _errors(sv.Bates(**sets[0]), strikes, days / 365, ours(sets[0]), peer.prices(sets[0]))
    return faster("Bates, 10 x 10, hard parameters", times, "BatesEngine", None, error)


def _implied_vol():
    random = np.random.default_rng(0)
    strikes, expiries = 100 * np.exp(random.normal(0, 0.15, 200_000)), random.uniform(0.1, 3, 200_000)
    kinds, model = np.where(strikes > MARKET.forward(expiries), "call", "put"), sv.BlackScholes(0.25)
    out = kinds == "call"
    contract = (MARKET, strikes[out], expiries[out])
    prices = sv.price(model, *contract)
    times = race(lambda _: sv.implied_vol(prices, *contract), [0], lambda _: sv.price(model, *contract), [0])
    error = np.abs(sv.implied_vol(prices, *contract) / 0.25 - 1).max()
    return costlier(f"{prices.size:,} implied vols", times, "our Black prices", 5, f"{error:.0e} of the vol")


def _single_cell():
    sets = draws(BATES, 300)
    times = race(
        lambda params: udfs.BATES_CALL(100.0, 100.0, 1.0, 0.03, 0.01, *params.values()),
        sets,
        lambda params: sv.price(sv.Bates(**params), MARKET, 100.0, 1.0),
        sets,
    )
    return costlier("`BATES_CALL`, one cell, in Python", times, "sv.price", 2)


def lines():
    for is_wide, targets in ((False, (120, 900, 45, 6)), (True, (76, 534, 27, 3))):
        yield _surface(sv.Bates, BATES, 10, 10, "BatesEngine", targets[0], is_wide)
        yield _surface(sv.Bates, BATES, 20, 100, "BatesEngine", targets[1], is_wide)
        yield _surface(sv.Heston, HESTON, 10, 10, "ExponentialFittingHestonEngine", targets[2], is_wide)
        yield _surface(sv.Bates, BATES, 1, 1, "BatesEngine", targets[3], is_wide)
    for case in ((sv.Bates, BATES, 10, 10), (sv.Bates, BATES, 20, 100), (sv.Heston, HESTON, 10, 10)):
        yield _at_stated_accuracy(*case)
    yield _hard_surface()
    yield _implied_vol()
    yield _single_cell()
