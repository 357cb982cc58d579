"""What numbers are, judged by how they move with the strike: prices or vols, and in which units."""

import numpy as np
import pandas as pd

from svpricer.market.options import Options
from svpricer.market.parity import find_pairs, median_slope
from svpricer.market.reading.settings import Notes, SettingNeededError
from svpricer.market.vols import vol_of_price
from svpricer.numerics.arrays import Floats

_USUAL_VOL_RATIO, _WIDEST_VOL_RATIO = 4.0, 20.0  # of the highest to the lowest vol in one smile


def _parity_line(quotes: pd.DataFrame) -> tuple[float, float]:
    """The typical slope of call - put in the strike, and the strike at which they are equal; or NaN."""
    pairs = [found for found in find_pairs(quotes).values() if found.strike.size > 1]
    if not pairs:
        return np.nan, np.nan
    return float(np.median([median_slope(p) for p in pairs])), float(np.median([p.strike[0] for p in pairs]))


def strike_scale(quotes: pd.DataFrame, level: float | None, notes: Notes) -> float:
    """Some vendors store strikes in thousandths."""
    strikes = quotes["strike"]
    if level is not None:
        in_thousandths = strikes.min() > 10.0 * level and strikes.min() / 2 < 1000 * level < strikes.max() * 2
    else:
        slope, crossing = _parity_line(quotes)
        # Prices in units of an underlying near 1,000 would have the same slope.
        in_thousandths = 0.6 < 1000.0 * slope < 1.1 and crossing > 3000.0
    if in_thousandths:
        notes.inferred.append(
            "Strikes are read as thousandths, which the prices and the spot show them to be."
        )
    return 0.001 if in_thousandths else 1.0


def _shape(quotes: pd.DataFrame, sign: Floats | float) -> tuple[float, float]:
    """The share of steps in strike at which values move as prices of that kind do, and their spread."""
    ordered = quotes.assign(sign=sign)[quotes["price"] > 0.0].sort_values(["expiry", "sign", "strike"])
    smiles = ordered.groupby(["expiry", "sign"])["price"]
    # Long steps, since between close strikes the noise of the spread outweighs the slope.
    steps = (-smiles.transform(lambda smile: smile.diff(len(smile) // 12 + 1)) * ordered["sign"]).dropna()
    steps = steps[steps != 0.0]
    return float((steps > 0.0).mean()) if len(steps) else 1.0, float((smiles.max() / smiles.min()).median())


def _growth_with_expiry(priced: pd.DataFrame, level: float) -> float:
    """The power of the expiry with which values near the money grow: 0.5 for prices, 0 for vols; or NaN."""
    nearest = priced.loc[(priced["strike"] / level - 1.0).abs().groupby(priced["expiry"]).idxmin()]
    nearest = nearest[(nearest["strike"] / level - 1.0).abs() < 0.03]
    if len(nearest) < 2 or nearest["expiry"].iloc[-1] < 1.9 * nearest["expiry"].iloc[0]:
        return np.nan
    first, last = np.log(nearest[["expiry", "price"]].to_numpy()[[0, -1]])
    return float((last[1] - first[1]) / (last[0] - first[0]))


def _gives_a_flatter_smile(priced: pd.DataFrame, level: float, sign: float) -> bool:
    """Whether the values, taken as prices, imply vols that vary less over the strikes than they do."""
    strike, expiry, price = priced[["strike", "expiry", "price"]].to_numpy().T.copy()
    forward, ones = priced["forward"].fillna(level).to_numpy(copy=True), np.ones(len(priced))
    implied = vol_of_price(Options(forward, ones, strike, expiry, sign * ones), price)
    logs = pd.DataFrame({"value": np.log(price), "vol": np.log(implied)})[implied > 0.0]
    smiles = logs.groupby(expiry[implied > 0.0])
    widths = (smiles.max() - smiles.min()).sum()
    return bool(widths["vol"] <= widths["value"])


def _usable(quotes: pd.DataFrame) -> pd.DataFrame:
    return quotes[(quotes[["price", "strike", "expiry"]] > 0.0).all(axis=1)]


def looks_like_prices(quotes: pd.DataFrame, level: float | None) -> bool:
    """For a grid: prices move one way in the strike, over a wider ratio than vols, and grow with expiry."""
    priced, shapes = _usable(quotes), {sign: _shape(quotes, sign) for sign in (1.0, -1.0)}
    one_way = {sign: ratio for sign, (share, ratio) in shapes.items() if share > 0.95}
    if (
        level
        and _growth_with_expiry(priced, level) > 0.3
        and any(_gives_a_flatter_smile(priced, level, sign) for sign in one_way)
    ):
        return True
    return any(ratio > _USUAL_VOL_RATIO for ratio in one_way.values()) or shapes[1.0][1] > _WIDEST_VOL_RATIO


def _nearest_the_money(priced: pd.DataFrame, level: float) -> tuple[float, float]:
    """The typical value per root of a year at the five nearest strikes, and how far out those reach."""
    distance = (priced["strike"] / priced["forward"].fillna(level) - 1.0).abs().nsmallest(5)
    nearest = priced.loc[distance.index]
    return float((nearest["price"] / np.sqrt(nearest["expiry"].clip(lower=1e-3))).median()), float(
        distance.max()
    )


def _is_too_cheap(priced: pd.DataFrame, level: float, parity_slope: float) -> bool:
    """For prices in currency: far under intrinsic value, or worth a vol of next to nothing at the money."""
    forward = priced["forward"].fillna(level)
    intrinsic = np.where(priced["kind"] == "put", -1.0, 1.0) * (forward - priced["strike"])
    under_intrinsic = (priced["price"] < 0.3 * intrinsic)[intrinsic > 0.05 * forward]
    at_the_money, reach = _nearest_the_money(priced, level)
    return bool(
        under_intrinsic.mean() > 0.5 or parity_slope < 0.2 or (at_the_money < 0.001 * level and reach < 0.03)
    )


def what_is_quoted(quotes: pd.DataFrame, level: float | None, notes: Notes) -> str:
    """Whether bid, ask and price hold prices, vols, or prices in units of the underlying."""
    priced, (parity_slope, crossing) = _usable(quotes), _parity_line(quotes)
    level = level or (crossing if crossing > 0.0 else None)
    if level is None or len(priced) < 3:
        return "price"
    has_kinds, too_cheap = (quotes["kind"] != "").any(), _is_too_cheap(priced, level, parity_slope)
    share, ratio = _shape(quotes, np.where(quotes["kind"] == "put", -1.0, 1.0))
    slopes_rightly, is_narrow = share > 0.65, ratio < _USUAL_VOL_RATIO
    # A skew falls with the strike as calls' prices do, so without a type column that alone is no proof.
    like_vols = (
        not has_kinds
        and is_narrow
        and (_growth_with_expiry(priced, level) < 0.15 or not _gives_a_flatter_smile(priced, level, 1.0))
    )
    if slopes_rightly and not too_cheap:
        if like_vols:
            raise SettingNeededError(
                "The quotes could be prices of calls, but move more like vols", "quoted_as"
            )
        return "price"
    fits_one_unit = 0.01 < _nearest_the_money(priced, level)[0] < 2.0 and priced["price"].max() < 20.0
    if slopes_rightly and has_kinds and fits_one_unit and not is_narrow:
        notes.inferred.append("Prices are read in units of the underlying, and multiplied by the forward.")
        return "underlying"
    like_puts = _shape(quotes, -1.0)[0] > 0.9 and _gives_a_flatter_smile(priced, level, -1.0)
    if not has_kinds and (like_puts or ratio > _WIDEST_VOL_RATIO):
        raise SettingNeededError("There is no type column, and the prices are not those of calls", "kind")
    could_be_vols = ratio < _WIDEST_VOL_RATIO and (like_vols or _shape(quotes, 1.0)[0] < 0.98)
    if too_cheap and could_be_vols and priced["bid"].notna().any():
        notes.cautions.append("Bid and ask cannot be prices at these strikes, and are read as implied vols.")
        return "vol"
    raise SettingNeededError(
        f"The quotes do not behave like option prices on an underlying at {level:g}; check the spot and the "
        "type column, or",
        "quoted_as",
    )


def forwards_of_coin_prices(quotes: pd.DataFrame) -> "pd.Series[float]":
    """For prices in units of the underlying, where call - put = 1 - strike / forward."""
    forwards = {
        expiry: float(np.median((pairs.strike / (1.0 - pairs.call + pairs.put))[:7]))
        for expiry, pairs in find_pairs(quotes).items()
    }
    return quotes["forward"].fillna(quotes["expiry"].map(forwards))
