"""SABR, expOU and Monte Carlo beside QuantLib's finite differences and simulation."""

import numpy as np
import QuantLib as ql

import svpricer as sv
from benchmarks.release import against_release
from benchmarks.timing import costlier, faster, race
from tests.support.oracles import uncorrelated_sabr_time_value
from tests.support.quantlib import TODAY, flat_curve, peer_model
from tests.support.shared import shared

_STRIKES = np.linspace(0.7, 1.3, 9)
_SURFACES = {
    "Intesa": "quotes = sv.read_quotes(DATA / 'papers/intesa_2007-11-22.csv', 5.16, div_yield=0)",
    "SPX 2004": "quotes = sv.read_quotes(DATA / 'papers/spx_2004-03-09.csv', 1156.86, 0, 0)",
    "DAX": """
table = pd.read_csv(DATA / 'reference/sepp_dax_2002_surface.csv')
columns = dict(ql_T='expiry', strike='strike', implied_vol='vol', ql_zero_rate='rate')
quotes = sv.read_quotes(table[list(columns)].rename(columns=columns), spot=table['spot'][0])
""",
}
_WARM = """
smile = sv.read_quotes(pd.DataFrame(dict(expiry=0.1, strike=np.linspace(0.94, 1.06, 7), vol=0.2)), 1.0, 0, 0)
for name in ('bs', '{name}'):
    sv.calibrate(name, smile, search='local')
"""


def _call(strike, engine):
    option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Call, strike), ql.EuropeanExercise(TODAY + 365))
    option.setPricingEngine(engine)
    return option


def _sabr_smile(rho):
    """QuantLib's grid is refined until it meets our stated 1e-5 of spot, or four times its default."""
    ql.Settings.instance().evaluationDate = TODAY
    model = sv.SABR(0.25, 0.6, 0.6, rho)

    def ours(_):
        return sv.price(model, sv.Market(1), _STRIKES, 1.0)

    def peer(scale):
        grid = (round(size * scale) for size in (50, 400, 50))
        engine = ql.FdSabrVanillaEngine(1.0, *model.params.values(), flat_curve(0.0), *grid)
        return np.array([_call(strike, engine).NPV() for strike in _STRIKES])

    exact = (
        ours(0)
        if rho
        else [uncorrelated_sabr_time_value(model, 1, k + 1e-9, 1) + max(1 - k - 1e-9, 0) for k in _STRIKES]
    )
    for scale in (0.5, 0.7, 1, 1.4, 2, 4):
        if (miss := np.abs(peer(scale) - exact).max()) <= 1e-5:
            break
    error = f"they differ by {miss:.0e}" if rho else f"{np.abs(ours(0) - exact).max():.0e}, {miss:.0e}"
    times = race(ours, [0] * 10, peer, [scale], rounds=3)
    return faster(
        f"A SABR smile of 9 strikes, rho = {rho:g}",
        times,
        f"FdSabrVanillaEngine, {scale:g}x its grid",
        20,
        error,
    )


def _intesa():
    quotes = sv.read_quotes(shared("papers/intesa_2007-11-22.csv"), 5.16, div_yield=0)

    def fit(name):
        return sv.calibrate(name, quotes).errors["sse_vol_points"]

    times = race(fit, ["expou"], fit, ["heston"], rounds=3)
    return costlier(
        "expou on the Intesa quotes, global",
        times,
        "our heston",
        300,
        f"minima {fit('expou'):.1f}, {fit('heston'):.1f}",
    )


def _fit_against_release(name, surface, at_least):
    return against_release(
        f"{name} on the {surface} quotes, global",
        _SURFACES[surface],
        _WARM.format(name=name),
        f"sv.calibrate({name!r}, quotes)",
        "result.errors['sse_vol_points']",
        at_least,
    )


def _simulation():
    """QuantLib takes antithetic paths and as many time steps; each runs to a standard error of 0.01."""
    params, market, steps, wanted = (
        {"v0": 0.04, "kappa": 1.5, "theta": 0.05, "sigma": 0.6, "rho": -0.7},
        sv.Market(100, 0.03, 0.01),
        32,
        0.01,
    )
    model = sv.Heston(**params)
    process = peer_model(params, 100.0, flat_curve(0.03), flat_curve(0.01)).process()
    paths = round(
        131_072 * (sv.simulate(model, market, 100, 1.0, steps=steps).std_error / wanted) ** 2 * 1.05
    )

    def ours(_):
        return sv.simulate(model, market, 100, 1.0, paths=paths, steps=steps)

    def peer(_):
        option = _call(
            100.0, ql.MCEuropeanHestonEngine(process, "pr", steps, None, True, None, wanted, seed=1)
        )
        return option.NPV(), option.errorEstimate()

    error = f"standard errors {ours(0)[1]:.4f}, {peer(0)[1]:.4f}"
    return faster(
        "A Heston call by simulation",
        race(ours, [0] * 5, peer, [0], rounds=3),
        "MCEuropeanHestonEngine",
        20,
        error,
    )


def lines():
    yield _sabr_smile(0.0)
    yield _sabr_smile(-0.5)
    yield _intesa()
    yield _fit_against_release("expou", "Intesa", 5)
    for name in ("ngarch", "doublesabr"):
        for surface in ("DAX", "SPX 2004"):
            yield _fit_against_release(name, surface, 10)
    yield _simulation()
