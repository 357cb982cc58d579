"""QuantLib as a peer, for tests and benchmarks."""

import numpy as np
import QuantLib as ql

TODAY = ql.Date(5, 7, 2002)
_DAY_COUNT = ql.Actual365Fixed()
_HESTON_ORDER, _JUMP_ORDER = ("theta", "kappa", "sigma", "rho", "v0"), ("mu_j", "sigma_j", "lam")


def flat_curve(rate):
    return ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, _DAY_COUNT))


def peer_model(params, spot, rates, yields):
    ql.Settings.instance().evaluationDate = TODAY
    heston = (rates, yields, ql.QuoteHandle(ql.SimpleQuote(spot)))
    heston += tuple(params[name] for name in ("v0", "kappa", "theta", "sigma", "rho"))
    if "lam" not in params:
        return ql.HestonModel(ql.HestonProcess(*heston))
    return ql.BatesModel(ql.BatesProcess(*heston, params["lam"], params["mu_j"], params["sigma_j"]))


def default_engine(model):
    is_bates = isinstance(model, ql.BatesModel)
    return ql.BatesEngine(model) if is_bates else ql.ExponentialFittingHestonEngine(model)


def precise_engine(model):
    is_bates = isinstance(model, ql.BatesModel)
    return (ql.BatesEngine if is_bates else ql.AnalyticHestonEngine)(model, 1e-13, 1_000_000)


class PeerSurface:
    """Calls on a grid of days by strikes. Options are built once, and only parameters change."""

    def __init__(self, params, market, strikes, days, engine=default_engine):
        self.model = peer_model(params, market.spot, flat_curve(market.rate), flat_curve(market.div_yield))
        self.shape, self.options, shared = (len(days), np.shape(strikes)[-1]), [], engine(self.model)
        for day, row in zip(days, np.broadcast_to(strikes, self.shape), strict=True):
            for strike in row:
                payoff = ql.PlainVanillaPayoff(ql.Option.Call, float(strike))
                self.options.append(ql.VanillaOption(payoff, ql.EuropeanExercise(TODAY + int(day))))
                self.options[-1].setPricingEngine(shared)

    def prices(self, params):
        order = _HESTON_ORDER + (_JUMP_ORDER if "lam" in params else ())
        self.model.setParams(ql.Array([params[name] for name in order]))
        return np.array([option.NPV() for option in self.options]).reshape(self.shape)


def peer_calibration(surface, start):
    """Levenberg-Marquardt on implied vols of the DAX table; gives the sum of squared vol points."""
    points = surface.drop_duplicates("days")
    dates = [TODAY, *(TODAY + int(day) for day in points["days"])]
    zeros = [points["zero_rate"].iloc[0], *points["zero_rate"]]
    rates, spot = ql.YieldTermStructureHandle(ql.ZeroCurve(dates, zeros, _DAY_COUNT)), surface["spot"].iloc[0]
    rates.enableExtrapolation()
    model = peer_model(start, spot, rates, flat_curve(0.0))
    engine = (ql.BatesEngine if "lam" in start else ql.AnalyticHestonEngine)(model, 64)
    helpers = []
    for row in surface.itertuples():
        vol, weeks = (
            ql.QuoteHandle(ql.SimpleQuote(row.implied_vol)),
            ql.Period(int(row.ql_days) // 7, ql.Weeks),
        )
        by_vol = ql.BlackCalibrationHelper.ImpliedVolError
        helpers.append(
            ql.HestonModelHelper(weeks, ql.TARGET(), spot, row.strike, vol, rates, flat_curve(0.0), by_vol)
        )
        helpers[-1].setPricingEngine(engine)
    model.calibrate(
        helpers, ql.LevenbergMarquardt(1e-8, 1e-8, 1e-8), ql.EndCriteria(400, 40, 1e-8, 1e-8, 1e-8)
    )
    return sum((100 * helper.calibrationError()) ** 2 for helper in helpers)


def peer_exotic(strike, days, kind, barrier=None, barrier_type=None, rebate=0.0):
    """American, unless it has a barrier."""
    ql.Settings.instance().evaluationDate = TODAY
    payoff = ql.PlainVanillaPayoff(ql.Option.Call if kind == "call" else ql.Option.Put, strike)
    if barrier is None:
        return ql.VanillaOption(payoff, ql.AmericanExercise(TODAY, TODAY + days))
    side = getattr(ql.Barrier, barrier_type.title().replace("_", ""))
    return ql.BarrierOption(side, barrier, rebate, payoff, ql.EuropeanExercise(TODAY + days))


def peer_price(option, engine):
    option.setPricingEngine(engine)
    return option.NPV()


def peer_black_scholes(vol, market):
    ql.Settings.instance().evaluationDate = TODAY
    vols = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(TODAY, ql.NullCalendar(), vol, _DAY_COUNT))
    spot = ql.QuoteHandle(ql.SimpleQuote(market.spot))
    return ql.BlackScholesMertonProcess(spot, flat_curve(market.div_yield), flat_curve(market.rate), vols)


def peer_heston(model, market):
    return peer_model(model.params, market.spot, flat_curve(market.rate), flat_curve(market.div_yield))
