"""What numbers are, judged by how they move with the strike: prices or vols, and in which units."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from svpricer.market.grouping import median, runs
from svpricer.market.options import Options
from svpricer.market.parity import Pairs, find_pairs, median_slope
from svpricer.market.reading.settings import Notes, SettingNeededError
from svpricer.market.vols import vol_of_price
from svpricer.numerics.arrays import Floats

IN_UNDERLYING = "Prices are read in units of the underlying, and multiplied by the forward."

# The highest value in one smile over the lowest.
_USUAL_VOL_RATIO = 4.0  # a steep index skew stays under this, and a chain's prices seldom do
_WIDEST_VOL_RATIO = 20.0  # not even a vendor's vols of far wings reach this

# The share of steps in strike at which values move as prices must.
_MOSTLY = 0.65  # old trades break the order at some strikes; a smile's two wings give about a half
_NEARLY_ALL = 0.9  # enough to propose that prices with no type are puts'
_ALL_OF_A_GRID = 0.95  # a grid is made by a model, and has no noise
_ALWAYS = 0.98  # vols turn up somewhere in the wings, and calls' prices never do
_STEPS_PER_SMILE = 12  # between closer strikes the noise of the spread outweighs the slope

# The power of the expiry with which values at the money grow: 0.5 for prices, and 0 for vols.
_GROWS_LIKE_PRICES, _FLAT_LIKE_VOLS = 0.3, 0.15  # a sloping term structure moves either by about 0.15
_LEAST_EXPIRY_RATIO = 1.9  # about a doubling, which a count of days may just miss

# Distances from the forward, as shares of it.
_AT_THE_MONEY = 0.03
_DEEP = 0.05  # beyond this a stale spot or a dividend cannot explain a price far under intrinsic value
_NEAREST_STRIKES = 5  # so that the median passes over two bad quotes

# Prices that are too small to be in currency.
_FAR_UNDER_INTRINSIC = 0.3  # as a share of it; discounting at 5% for twenty years leaves more
_LEAST_PARITY_SLOPE = 0.2  # the slope is a discount factor, or one over the forward for prices in coins
_LEAST_VALUE = 0.001  # of the level, at the money and per root of a year: a vol of 0.25%
_SHORTEST = 1e-3  # years; under nine hours, whole days misstate the time too much to divide by
_COIN_VALUES = 0.01, 2.0  # at the money and per root of a year: vols from 2.5% to 500%
_DEAREST_IN_COINS = 20.0  # a put struck at twenty times the forward
_NEAREST_COIN_PAIRS = 7  # further out, the spread of the option in the money blurs the forward
_FEWEST_QUOTES = 3  # with fewer there is no shape to judge
_PARITY_EXPIRIES = 9  # their median is as good as that of all, for telling 1 from 0.001

# Strikes in thousandths.
_THOUSANDTH = 0.001
_FAR_ABOVE = 10.0  # times the level: no chain starts there
_STRIKE_MARGIN = 2.0  # the level may lie this far outside the strikes of a one-sided chain
_DISCOUNTS = 0.6, 1.1  # the slopes of parity that rates and noise allow
_LEAST_CROSSING = 3000.0  # prices in units of an underlying near 1,000 would have the same slope


class _Priced(NamedTuple):
    """The quotes that have a value, a strike and an expiry. The forward is NaN where none is stated."""

    expiry: Floats
    strike: Floats
    price: Floats
    forward: Floats
    sign: Floats
    """-1 for a put, and 1 for anything else."""

    @classmethod
    def of(cls, quotes: pd.DataFrame) -> "_Priced":
        columns = [quotes[name].to_numpy(float) for name in cls._fields[:4]]
        columns.append(np.where(quotes["kind"] == "put", -1.0, 1.0))
        is_usable = (columns[0] > 0.0) & (columns[1] > 0.0) & (columns[2] > 0.0)
        return cls(*(column[is_usable] for column in columns))

    def all_as(self, sign: float) -> "_Priced":
        return self._replace(sign=np.full(self.sign.size, sign))

    def forwards(self, level: float) -> Floats:
        return np.where(np.isnan(self.forward), level, self.forward)


def _lines(quotes: pd.DataFrame) -> list[Pairs]:
    return [found for found in find_pairs(quotes).values() if found.strike.size > 1]


def _parity_line(quotes: pd.DataFrame) -> tuple[float, float]:
    """The typical slope of call - put in the strike, and the strike at which they are equal; or NaN."""
    expiries = np.sort(quotes["expiry"].unique())
    sample = quotes["expiry"].isin(expiries[:: expiries.size // _PARITY_EXPIRIES + 1])
    terms = quotes[["expiry", "strike", "kind", "bid", "ask", "price"]]
    pairs = _lines(terms[sample]) or _lines(terms)
    slopes = [median_slope(each) for each in pairs]
    return median(np.array(slopes)), median(np.array([each.strike[0] for each in pairs]))


def strike_scale(quotes: pd.DataFrame, level: float | None, notes: Notes) -> float:
    """Some vendors store strikes in thousandths."""
    low, high = quotes["strike"].min(), quotes["strike"].max()
    if level is not None:
        is_among = low / _STRIKE_MARGIN < level / _THOUSANDTH < high * _STRIKE_MARGIN
        in_thousandths = low > _FAR_ABOVE * level and is_among
    else:
        slope, crossing = _parity_line(quotes)
        in_thousandths = _DISCOUNTS[0] < slope / _THOUSANDTH < _DISCOUNTS[1] and crossing > _LEAST_CROSSING
    scale = _THOUSANDTH if in_thousandths else 1.0
    note = "Strikes are read as thousandths, which the prices and the spot show them to be."
    source = "the prices" if level is None else "the level of the underlying"
    notes.settle("strike scale", scale, source, "strike_scale", note if in_thousandths else "")
    return scale


def _shape(priced: _Priced) -> tuple[float, float]:
    """The share of steps in strike at which values move as prices of their kind do, and their ratio."""
    order = np.lexsort((priced.strike, priced.sign, priced.expiry))
    price, sign, right, steps, ratios = priced.price[order], priced.sign[order], 0, 0, []
    for run in runs(priced.expiry[order], sign):
        smile = price[run]
        stride = smile.size // _STEPS_PER_SMILE + 1
        falls = sign[run.start] * (smile[:-stride] - smile[stride:])
        right, steps = right + int(np.count_nonzero(falls > 0.0)), steps + int(np.count_nonzero(falls))
        ratios.append(smile.max() / smile.min())
    return right / steps if steps else 1.0, median(np.array(ratios))


def _growth_with_expiry(priced: _Priced, level: float) -> float:
    """The power of the expiry with which values near the money grow; or NaN."""
    distance = np.abs(priced.strike / level - 1.0)
    near = np.flatnonzero(distance < _AT_THE_MONEY)
    near = near[np.argsort(distance[near], kind="stable")]
    if not near.size:
        return np.nan
    first, last = near[priced.expiry[near].argmin()], near[priced.expiry[near].argmax()]
    if (longer := priced.expiry[last] / priced.expiry[first]) < _LEAST_EXPIRY_RATIO:
        return np.nan
    return float(np.log(priced.price[last] / priced.price[first]) / np.log(longer))


def _gives_a_flatter_smile(priced: _Priced, level: float, sign: float) -> bool:
    """Whether the values, taken as prices, imply vols that vary less over the strikes than they do."""
    ones = np.ones(priced.price.size)
    options = Options(priced.forwards(level), ones, priced.strike, priced.expiry, sign * ones)
    implied = vol_of_price(options, priced.price)
    logs = pd.DataFrame({"value": np.log(priced.price), "vol": np.log(implied)})[implied > 0.0]
    smiles = logs.groupby(priced.expiry[implied > 0.0])
    widths = (smiles.max() - smiles.min()).sum()
    return bool(widths["vol"] <= widths["value"])


def looks_like_prices(quotes: pd.DataFrame, level: float | None) -> bool:
    """For a grid: prices move one way in the strike, over a wider ratio than vols, and grow with expiry."""
    priced = _Priced.of(quotes)
    shapes = {sign: _shape(priced.all_as(sign)) for sign in (1.0, -1.0)}
    one_way = {sign: ratio for sign, (share, ratio) in shapes.items() if share > _ALL_OF_A_GRID}
    if (
        level
        and _growth_with_expiry(priced, level) > _GROWS_LIKE_PRICES
        and any(_gives_a_flatter_smile(priced, level, sign) for sign in one_way)
    ):
        return True
    return any(ratio > _USUAL_VOL_RATIO for ratio in one_way.values()) or shapes[1.0][1] > _WIDEST_VOL_RATIO


def _nearest_the_money(priced: _Priced, level: float) -> tuple[float, float]:
    """The typical value per root of a year at the nearest strikes, and how far out those reach."""
    distance = np.abs(priced.strike / priced.forwards(level) - 1.0)
    nearest = np.argsort(distance, kind="stable")[:_NEAREST_STRIKES]
    values = priced.price[nearest] / np.sqrt(np.maximum(priced.expiry[nearest], _SHORTEST))
    return median(values), float(distance[nearest].max())


def _is_too_cheap(priced: _Priced, level: float, parity_slope: float) -> bool:
    """For prices in currency: far under intrinsic value, or worth a vol of next to nothing at the money."""
    forward = priced.forwards(level)
    intrinsic = priced.sign * (forward - priced.strike)
    is_under = (priced.price < _FAR_UNDER_INTRINSIC * intrinsic)[intrinsic > _DEEP * forward]
    at_the_money, reach = _nearest_the_money(priced, level)
    return bool(
        2 * is_under.sum() > is_under.size
        or parity_slope < _LEAST_PARITY_SLOPE
        or (at_the_money < _LEAST_VALUE * level and reach < _AT_THE_MONEY)
    )


def _judged(quotes: pd.DataFrame, level: float | None) -> str:
    priced, (parity_slope, crossing) = _Priced.of(quotes), _parity_line(quotes)
    level = level or (crossing if crossing > 0.0 else None)
    if level is None or priced.price.size < _FEWEST_QUOTES:
        return "price"
    has_kinds, too_cheap = (quotes["kind"] != "").any(), _is_too_cheap(priced, level, parity_slope)
    share, ratio = _shape(priced)
    slopes_rightly, is_narrow = share > _MOSTLY, ratio < _USUAL_VOL_RATIO
    # A skew falls with the strike as calls' prices do, so without a type column that alone is no proof.
    like_vols = (
        not has_kinds
        and is_narrow
        and (
            _growth_with_expiry(priced, level) < _FLAT_LIKE_VOLS
            or not _gives_a_flatter_smile(priced, level, 1.0)
        )
    )
    if slopes_rightly and not too_cheap:
        if like_vols:
            raise SettingNeededError(
                "The quotes could be prices of calls, but move more like vols", "quoted_as"
            )
        return "price"
    fits_one_unit = (
        _COIN_VALUES[0] < _nearest_the_money(priced, level)[0] < _COIN_VALUES[1]
        and priced.price.max() < _DEAREST_IN_COINS
    )
    if slopes_rightly and has_kinds and fits_one_unit and not is_narrow:
        return "underlying"
    like_puts = _shape(priced.all_as(-1.0))[0] > _NEARLY_ALL and _gives_a_flatter_smile(priced, level, -1.0)
    out_of_the_money = priced._replace(sign=np.where(priced.strike < priced.forwards(level), -1.0, 1.0))
    like_both = _shape(out_of_the_money)[0] > _NEARLY_ALL and not _is_too_cheap(
        out_of_the_money, level, np.nan
    )
    if not has_kinds and (like_puts or (like_both and not is_narrow) or ratio > _WIDEST_VOL_RATIO):
        raise SettingNeededError("There is no type column, and the prices are not those of calls", "kind")
    could_be_vols = ratio < _WIDEST_VOL_RATIO and (like_vols or _shape(priced.all_as(1.0))[0] < _ALWAYS)
    if too_cheap and could_be_vols and quotes["bid"].notna().any():
        return "vol"
    raise SettingNeededError(
        f"The quotes do not behave like option prices on an underlying at {level:g}; check the spot and the "
        "type column, or",
        "quoted_as",
    )


def what_is_quoted(quotes: pd.DataFrame, level: float | None, notes: Notes) -> str:
    """Whether bid, ask and price hold prices, vols, or prices in units of the underlying."""
    found = _judged(quotes, level)
    note = IN_UNDERLYING if found == "underlying" else ""
    notes.settle("quoted as", found, "how the quotes move with the strike", "quoted_as", note)
    if found == "vol":
        notes.cautions.append("Bid and ask cannot be prices at these strikes, and are read as implied vols.")
    return found


def forwards_of_coin_prices(quotes: pd.DataFrame) -> "pd.Series[float]":
    """For prices in units of the underlying, where call - put = 1 - strike / forward."""
    forwards = {
        expiry: median((pairs.strike / (1.0 - pairs.call + pairs.put))[:_NEAREST_COIN_PAIRS])
        for expiry, pairs in find_pairs(quotes).items()
    }
    return quotes["forward"].fillna(quotes["expiry"].map(forwards))
