"""Whether the options are American: as the table states, or as early exercise shows in their prices."""

import numpy as np

from svpricer.market.grouping import median
from svpricer.market.parity import Pairs, has_spreads, implied_forward, implied_rates, median_slope
from svpricer.market.reading.finding.table import RawTable
from svpricer.market.reading.settings import Notes

AMERICAN = (
    "The options look American, which overstates their vols unless they are converted: set American quotes "
    "in the workbook, add --american, or call sv.european_quotes."
)
_STYLE = "exercise"
_EUROPEAN_ROOTS = {
    "SPX",
    "SPXW",
    "SPXPM",
    "SPXQ",
    "XSP",
    "NDX",
    "NDXP",
    "RUT",
    "RUTW",
    "DJX",
    "XEO",
    "VIX",
    "VIXW",
}
_AMERICAN_ROOTS = {"SPY", "QQQ", "IWM", "DIA", "OEX"}
_SHORTEST, _FEWEST_PAIRS = 0.2, 9  # years and strikes, under which a bend is lost in the spreads
_ONE_FOR_ONE, _BEND = 0.985, 0.005  # slopes of call - put in the strike
_LEAST_GAIN = 1e-4  # of the spot: what early exercise must be worth to show in a price
_FEWEST_SIGNS = 5
_SCATTERS = 3.0  # the spread that stands for a scatter of prices about their parity line
# How far below and above its exercise value a price counts as held there, as shares of what exercise gains.
_ANYWHERE_ABOVE, _NEAR, _AT = (-0.5, np.inf), (-0.5, 0.25), (-0.1, 0.1)
_WIDE_ENOUGH = 0.8  # of the widest range of strikes among the early expiries


def note_stated_style(table: RawTable, roots: set[str], notes: Notes) -> None:
    column = table.first("style")
    initials = {str(cell).strip()[:1].upper() for cell in set(column.cells)} if column else set()
    if column and initials & {"A", "E"}:
        notes.settle(_STYLE, "American" if "A" in initials else "European", f"the column {column.heading}")
        notes.cautions += [AMERICAN] * ("A" in initials)
    elif roots and {root.lstrip("^$.") for root in roots} <= _EUROPEAN_ROOTS:
        notes.settle(_STYLE, "European", f"the root {min(roots)}")
    elif roots and roots <= _AMERICAN_ROOTS:
        notes.settle(_STYLE, "American", f"the root {min(roots)}")


def _wings(pairs: Pairs) -> list[Pairs]:
    """The lowest third of the strikes, and the highest."""
    order = np.argsort(pairs.strike)
    return [pairs.part(rows) for rows in (order[: order.size // 3], order[-(order.size // 3) :])]


def _is_bent(pairs: Pairs) -> bool:
    """Whether call - put falls one for one on one side only, as it does where early exercise pays."""
    wings = _wings(pairs)
    noise = sum(median(wing.spread) / float(np.ptp(wing.strike)) for wing in wings)
    gentle, steep = sorted(map(median_slope, wings))
    return steep > _ONE_FOR_ONE and steep - gentle > _BEND + noise


def _are_bent(pairs: dict[float, Pairs], fewest: int = 2) -> bool:
    bends = [
        _is_bent(each)
        for time, each in pairs.items()
        if time > _SHORTEST and each.strike.size >= _FEWEST_PAIRS
    ]
    return sum(bends) >= fewest and 2 * sum(bends) > len(bends)


def _are_held_up(pairs: dict[float, Pairs], band: tuple[float, float]) -> bool:
    """Whether deep quotes stay in this band around their exercise value where parity puts them below it."""
    rates = implied_rates(pairs, near_the_money=True)
    if not rates:
        return False
    # Early exercise steepens the line, which lowers the rate that it implies.
    times = np.array(list(pairs))
    interest = times * np.maximum(np.interp(times, [*rates], [*rates.values()]), 0.0)
    discounts = dict(zip(pairs, np.exp(-interest), strict=True))
    forwards = {time: implied_forward(found, discounts[time]) for time, found in pairs.items()}
    spot = forwards[min(forwards)] * discounts[min(forwards)]
    held_up = fell = 0
    for time, (strike, call, put, spread) in pairs.items():
        is_call = strike < forwards[time]
        european = np.where(is_call, put, call) + discounts[time] * np.abs(forwards[time] - strike)
        exercise = np.where(is_call, spot - strike, strike - spot)
        gain, above = exercise - european, np.where(is_call, call, put) - exercise
        telling = gain > 0.5 * spread + _LEAST_GAIN * spot
        is_held = (above > band[0] * gain) & (above < band[1] * np.abs(gain))
        held_up += int(np.count_nonzero(telling & is_held))
        fell += int(np.count_nonzero(telling & ~is_held))
    # Dividends paid on set days hold a call up only until the next one, so many American quotes fall too.
    return held_up >= _FEWEST_SIGNS and 3 * held_up > fell


def _with_scatter(pairs: Pairs) -> Pairs:
    """With a spread as wide as call - put strays from the line through its neighbours, as old trades do."""
    if pairs.strike.size < 3:
        return pairs
    strike, call, put, _ = pairs.part(np.argsort(pairs.strike))
    gap, share = call - put, (strike[1:-1] - strike[:-2]) / (strike[2:] - strike[:-2])
    scatter = float(np.quantile(np.abs(gap[1:-1] - gap[:-2] - share * (gap[2:] - gap[:-2])), 0.75))
    return pairs._replace(spread=np.maximum(pairs.spread, _SCATTERS * scatter))


def _without_markup(pairs: dict[float, Pairs]) -> dict[float, Pairs]:
    """The later expiries, less what each strike departs from parity by at an early one.

    An ask lies above the price at every expiry, whereas the gain from early exercise grows with time.
    """
    full = {time: each for time, each in sorted(pairs.items()) if each.strike.size >= _FEWEST_PAIRS}
    if len(full) < 2:
        return {}
    widths = {time: float(np.ptp(each.strike)) for time, each in full.items()}
    widest = max(list(widths.values())[: max(len(full) // 3, 1)])
    first = next(time for time, width in widths.items() if width >= _WIDE_ENOUGH * widest)
    base, forward = full[first].part(np.argsort(full[first].strike)), implied_forward(full[first], 1.0)
    found = {first: full[first].part(slice(1))}  # its pair at the money still gives the spot
    for time, each in full.items():
        shared = each.part(np.flatnonzero((each.strike >= base.strike[0]) & (each.strike <= base.strike[-1])))
        if time > first and shared.strike.size > 2:
            markup = np.interp(shared.strike, base.strike, base.call - base.put - (forward - base.strike))
            is_call = shared.strike < forward
            found[time] = shared._replace(
                call=shared.call - markup * is_call, put=shared.put + markup * ~is_call
            )
    return found


def looks_american(pairs: dict[float, Pairs]) -> bool:
    """Without spreads the signs must be plainer, since asks and old trades lie above parity too."""
    if any(map(has_spreads, pairs.values())):
        return _are_bent(pairs) or _are_held_up(pairs, _ANYWHERE_ABOVE)
    whole, net = (
        {time: _with_scatter(each) for time, each in found.items()}
        for found in (pairs, _without_markup(pairs))
    )
    is_bent = _are_bent(whole) and _are_bent(net, fewest=1)  # one expiry has gone to measure the markup
    return is_bent or _are_held_up(whole, _AT) or _are_held_up(net, _NEAR)


def settle_style(pairs: dict[float, Pairs], notes: Notes) -> bool:
    """Whether early exercise shows in the prices, which warrants a warning."""
    stated = notes.facts.get(_STYLE)
    if stated and stated.value == "European":
        return False
    # Prices without a spread may hide what the root is known for.
    is_known = bool(stated and pairs) and not any(map(has_spreads, pairs.values()))
    if is_american := is_known or looks_american(pairs):
        notes.cautions.append(AMERICAN)
    if not stated:
        style = ("American", "the prices deep in the money") if is_american else ("European", "assumed")
        notes.settle(_STYLE, *style)
    return is_american
