"""From a table by delta to a vol for each call, put and ATM, with risk reversals and butterflies resolved."""

from dataclasses import replace

import numpy as np
import pandas as pd

from svpricer.errors import InputError
from svpricer.market.reading.cells.numbers import is_percent
from svpricer.market.reading.desks.labels import ATMS, FLIES, LABELS, Label, label_of
from svpricer.market.reading.finding.table import Column, RawTable
from svpricer.market.reading.settings import GIVEN, Notes, SettingNeededError, Settings

VOL_ROLES = ("vol", "bid_vol", "ask_vol")
_SURELY_PERCENT, _SURELY_DECIMAL_FX = 2.5, 0.6  # a pegged pair's vol may be under 1%
_WHOLE_STRANGLE = 0.8  # as a share of the ATM vol, from which a strangle is a vol and not a spread over it


def _unit(plain: pd.DataFrame, quotes: pd.DataFrame, is_fx: bool) -> str:
    """Of the values in `plain`, which have no percent sign."""
    levels = plain[quotes["is_level"]].stack().dropna()
    if levels.empty:  # 6.2% beside a risk reversal of -0.3, or of -0.003
        spread = plain.abs().fillna(0.0).to_numpy().max()
        level = quotes.loc[quotes["is_level"], list(VOL_ROLES)].fillna(0.0).to_numpy().max(initial=0.0)
        return "percent" if spread > level else "decimal"
    typical = float(np.median(levels))
    if is_fx and _SURELY_DECIMAL_FX < typical <= _SURELY_PERCENT:
        raise SettingNeededError(
            f"Vols near {typical:.3g} could be {typical:.3g}% or {100 * typical:.0f}%", "vol_unit"
        )
    return "percent" if typical > _SURELY_PERCENT else "decimal"


def _in_decimals(table: RawTable, is_fx: bool, settings: Settings, notes: Notes) -> pd.DataFrame:
    labels = [label_of(cell) or Label("") for cell in table.columns[LABELS][0].cells]
    columns = {role: table.columns[role][0] for role in VOL_ROLES}
    quotes = pd.DataFrame({role: table.numbers(column) for role, column in columns.items()})
    has_sign = pd.DataFrame({role: list(map(is_percent, column.cells)) for role, column in columns.items()})
    plain = quotes.mask(has_sign)
    quotes = quotes.assign(
        kind=[label.kind for label in labels], delta=[label.delta / 100.0 for label in labels]
    )
    quotes["is_level"] = ~quotes["kind"].isin(["rr", *FLIES])
    unit = settings.vol_unit or _unit(plain, quotes, is_fx)
    note = "Vols are read as percentages." if unit == "percent" and not settings.vol_unit else ""
    notes.settle("vol unit", unit, GIVEN if settings.vol_unit else "the size of the vols", "vol_unit", note)
    quotes[list(VOL_ROLES)] /= np.where(has_sign | (unit == "decimal"), 1.0, 100.0)
    keys = [column.cells for role in ("expiry", "date") for column in table.columns.get(role, ())]
    smiles = [str(key) for key in zip(*keys, strict=True)] if keys else ""
    mid = (0.5 * (quotes["bid_vol"] + quotes["ask_vol"])).fillna(quotes["vol"])
    return quotes.assign(mid=mid, smile=smiles, record=quotes.index, row=table.rows, rr=np.nan)


def _family(quotes: pd.DataFrame) -> "pd.Series[str]":
    return quotes["kind"].replace(dict.fromkeys(FLIES, "bf") | dict.fromkeys(ATMS, "atm"))


def _refuse_repeats(quotes: pd.DataFrame) -> None:
    """A chain's own deltas may round to one value, but a pillar is quoted once."""
    pillars = quotes[((100.0 * quotes["delta"]).round(6) % 5.0 == 0.0) & quotes["mid"].notna()]
    if len(twice := pillars[pillars.assign(kind=_family(pillars)).duplicated(["smile", "kind", "delta"])]):
        raise InputError(
            f"Row {twice['row'].iloc[0]} quotes an expiry and a delta for the second time; keep one day's "
            "quotes on one underlying."
        )


def _wings(quotes: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """The call is ATM + BF + RR / 2, and the put ATM + BF - RR / 2. Each has the ATM's spread."""
    family = _family(quotes)
    keys, atms = ["smile", "delta"], quotes[family == "atm"].groupby("smile").first()
    reversals, flies = quotes[family == "rr"], quotes[family == "bf"]
    if atms.empty:
        raise InputError("The table has risk reversals or butterflies, but no ATM vols; label those ATM.")
    if lone := sorted(set(reversals["delta"]) ^ set(flies["delta"])):
        has, lacks = ("risk reversals", "BF") if lone[0] in set(reversals["delta"]) else ("butterflies", "RR")
        raise InputError(
            f"The table has {100 * lone[0]:g}-delta {has}, but no {100 * lone[0]:g}D {lacks}; add it, or "
            "remove them."
        )
    both = reversals.merge(flies, "outer", keys, suffixes=("", "_fly"))
    for name in ("record", "row"):
        both[name] = both[name].fillna(both[f"{name}_fly"]).astype(int)
    atm, fly = both["smile"].map(atms["mid"]), both["mid_fly"]
    if (fly / atm).min() > _WHOLE_STRANGLE:
        told = notes.inferred if (flies["kind"] != "bf").all() else notes.cautions
        told.append(
            "The strangles are as large as the ATM vols, so they are read as vols, and not as spreads."
        )
        fly = fly - atm
    is_partial = (atm + fly + both["mid"]).isna() & (fly.notna() | both["mid"].notna())
    if is_partial.any():
        notes.cautions.append(
            f"Row {both['row'][is_partial].iloc[0]} lacks an ATM vol, a risk reversal or a butterfly, so the "
            "call and the put that need it are left out."
        )
    half = both["smile"].map(0.5 * (atms["ask_vol"] - atms["bid_vol"]))
    if half.notna().any():
        notes.inferred.append("Calls and puts are built from mids, and given the ATM's bid-ask spread.")
    wings = []
    for kind, sign in (("put", -0.5), ("call", 0.5)):
        mid = atm + fly + sign * both["mid"]
        if (mid <= 0.0).any():
            raise InputError(
                f"Row {both['row'][mid <= 0.0].iloc[0]} gives a {kind} no vol above 0; "
                "write the ATM vol, the risk reversal and the butterfly in one unit."
            )
        vols = {"mid": mid, "vol": mid.mask(half.notna()), "bid_vol": mid - half, "ask_vol": mid + half}
        wings.append(both[[*keys, "record", "row"]].assign(kind=kind, rr=both["mid"], **vols))
    return pd.concat(wings)


def vols_by_delta(
    table: RawTable, is_fx: bool, settings: Settings, notes: Notes
) -> tuple[RawTable, pd.DataFrame]:
    """A table with a record for each vol, in decimals; and each one's smile, signed delta, mid and rr."""
    quotes = _in_decimals(table, is_fx, settings, notes)
    if "strike" not in table.columns:
        _refuse_repeats(quotes)
    points = quotes[quotes["is_level"]]
    if len(points) < len(quotes):
        wings = _wings(quotes, notes)
        stated = pd.MultiIndex.from_frame(points[["smile", "kind", "delta"]])
        points = pd.concat([points, wings[~pd.MultiIndex.from_frame(wings[stated.names]).isin(stated)]])
    is_put, is_call = points["kind"] == "put", points["kind"] == "call"
    points = points.assign(
        delta=points["delta"].mask(is_put, -points["delta"]),
        order=np.select([is_put, is_call], [points["delta"], 1.0 - points["delta"]], 0.5),
        first=points.groupby("smile")["record"].transform("min"),
    )
    points = points.sort_values(["first", "order"], kind="stable", ignore_index=True)
    records = points["record"].tolist()
    columns = {
        role: [Column(column.heading, [column.cells[at] for at in records]) for column in found]
        for role, found in table.columns.items()
    }
    for role in VOL_ROLES:
        columns[role] = [Column("the vols", [None if vol != vol else vol for vol in points[role].tolist()])]
    sides = [kind if kind in ("call", "put") else None for kind in points["kind"]]
    columns |= {"type": [Column("type", list(sides))]} if "strike" in columns else {}
    del columns[LABELS]
    decimal = next(iter(table.marks)) if len(table.marks) == 1 else None
    return replace(table, rows=points["row"].tolist(), columns=columns, decimal=decimal), points
