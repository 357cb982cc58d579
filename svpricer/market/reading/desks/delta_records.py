"""Records from a table by delta: the usual steps read its times and market, and strikes follow."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from svpricer.errors import InputError
from svpricer.market.curve import EXPIRY
from svpricer.market.deltas import NO_STRIKE, DeltaQuoting
from svpricer.market.reading.checking.forwards import with_forwards
from svpricer.market.reading.desks.conventions import Conventions, conventions_of, pair_of
from svpricer.market.reading.desks.delta_vols import VOL_ROLES, vols_by_delta
from svpricer.market.reading.desks.labels import LABELS, label_of
from svpricer.market.reading.finding.table import Column, RawTable
from svpricer.market.reading.parsing.records import Records
from svpricer.market.reading.settings import GIVEN, Notes, SettingNeededError, Settings
from svpricer.numerics.arrays import Floats

_NO_SPOT = "The table is quoted by delta, but has no spot"
_OVERRULED = ("strikes_as", "vol_unit", "quoted_as")
_TWO_DECIMALS_FROM = 20.0  # a spot such as the yen's has its points in hundredths
_WIDEST_CARRY = 0.05, 0.7  # in ln(forward / spot): at once, and per year


def _forwards_of_points(points: Floats, spot: float | None, settings: Settings, notes: Notes) -> Floats:
    if spot is None:
        raise SettingNeededError(_NO_SPOT, "spot")
    size = settings.point_size or (0.01 if spot > _TWO_DECIMALS_FROM else 0.0001)
    if not settings.point_size and 0.0 < (largest := np.nanmax(np.abs(points))) < 1.0:
        raise SettingNeededError(
            f"Forward points of at most {largest:g} could be pips or amounts",
            "point_size",
            f"to {size:g} for pips, or to 1",
        )
    note = (
        "" if settings.point_size else f"A forward point is taken as {size:g}; set point_size if it is not."
    )
    notes.settle("forward point", size, "the size of the spot" if note else GIVEN, "point_size", note)
    return spot + size * points


def _with_fx_market(records: Records, table: RawTable, settings: Settings, notes: Notes) -> pd.DataFrame:
    """With what forward points and a foreign discount factor say."""
    quotes, spot = records.quotes.copy(), records.given.spot
    if column := table.first("foreign_discount"):
        quotes["div_yield"] = quotes["div_yield"].fillna(-np.log(table.numbers(column)) / quotes["expiry"])
    if (column := table.first("points")) and quotes["forward"].isna().all():
        quotes["forward"] = _forwards_of_points(table.numbers(column), spot, settings, notes)
    if spot is None:
        return quotes
    carry = np.log(quotes["forward"].clip(lower=1e-300) / spot)
    if (far := carry.abs() > _WIDEST_CARRY[0] + _WIDEST_CARRY[1] * quotes["expiry"].abs()).any():
        row, forward = quotes.loc[far, ["row", "forward"]].iloc[0]
        cause = f"Row {row:.0f}: a forward of {forward:g} is far from the spot {spot:g}; check the spot, or"
        if column:
            raise SettingNeededError(cause, "point_size", "to the worth of one point")
        raise SettingNeededError(
            cause, "columns", "to name that column as points, if it holds forward points"
        )
    if records.given.rate is None and quotes[["rate", "discount"]].isna().all(axis=None):
        quotes["rate"] = carry / quotes["expiry"] + quotes["div_yield"]
    return quotes


def _check_carry(quotes: pd.DataFrame, records: Records, is_spot_delta: bool, notes: Notes) -> None:
    """Vols by strike hardly depend on a missing rate, but here it moves every strike."""
    given, stated = records.given, quotes.notna().any()
    lacks = {
        "rate": given.rate is None and not (stated["rate"] or stated["discount"]),
        "div_yield": given.div_yield is None and not (stated["div_yield"] or given.dividends),
    }
    if stated["forward"]:
        lacks = {"rate": lacks["rate"] and is_spot_delta, "spot": given.spot is None and is_spot_delta}
    if names := [name for name, is_missing in lacks.items() if is_missing]:
        notes.cautions.append(
            f"The strikes of these deltas depend on {' and '.join(names)}, which the table does not give. "
            f"Set {'them' if names[1:] else 'it'}, even if to 0."
        )


def _smile_shifts(points: pd.DataFrame, market: DeltaQuoting, conventions: Conventions) -> Floats:
    """What each wing's vol gains when a broker's butterfly is turned into the smile's."""
    from svpricer.market.strangles import smile_butterflies

    shifts = np.zeros(len(points))
    for _, smile in points[points["mid"] > 0.0].groupby("smile"):
        wings, atms = smile[smile["rr"].notna()], smile.loc[smile["delta"] == 0.0, "mid"]
        if (calls := wings[wings["delta"] > 0.0]).empty:
            continue
        at, atm = smile.index[0], float(atms.iloc[0])
        own = market._replace(
            forward=market.forward[at], discount=market.discount[at], expiry=market.expiry[at]
        )
        deltas, rr = calls["delta"].to_numpy(), calls["rr"].to_numpy()
        bf = calls["mid"].to_numpy() - atm - 0.5 * rr
        found = smile_butterflies(own, atm, float(own.atm_strike(atm, conventions.atm_type)), deltas, rr, bf)
        if np.isnan(found).any():
            raise SettingNeededError(
                f"Row {smile['row'].iloc[0]}: no smile reprices these brokers' strangles; check the row, or",
                "butterfly",
                "to smile",
            )
        shifts[wings.index] = wings["delta"].abs().map(dict(zip(deltas, found - bf, strict=True)))
    return shifts


def _placed(
    quotes: pd.DataFrame, points: pd.DataFrame, records: Records, conventions: Conventions, notes: Notes
) -> pd.DataFrame:
    """With strikes. Records that will be left out for their expiry or their vol get none."""
    is_live = ~(quotes["other_day"] | quotes["superseded"]) & quotes["expiry"].between(1e-300, EXPIRY.high)
    if not is_live.any():
        return quotes
    live, points = quotes[is_live], points[is_live].reset_index(drop=True)
    settled = with_forwards(live, records.given, Notes(facts=dict(notes.facts)), False)
    forward, discount, expiry = settled.quotes[["forward", "discount", "expiry"]].to_numpy().T
    market = DeltaQuoting(settled.spot, forward, discount, expiry, *conventions[:2])
    _check_carry(live, records, bool(market.is_spot_delta.any()), notes)
    shifts = _smile_shifts(points, market, conventions) if conventions.butterfly == "broker" else 0.0
    vol, delta = points["mid"].to_numpy() + shifts, points["delta"].to_numpy()
    strikes = np.where(delta == 0.0, market.atm_strike(vol, conventions.atm_type), market.strike(vol, delta))
    if (lost := np.isnan(strikes) & (vol > 0.0)).any():
        first = points[lost].iloc[0]
        notes.cautions.append(
            f"Quotes are left out, first that of delta {first['delta']:g} in row {first['row']}. {NO_STRIKE}"
        )
    quotes.loc[is_live, "strike"] = np.where(vol > 0.0, strikes, np.nan)
    for role in VOL_ROLES:
        quotes.loc[is_live, role] += shifts
    return quotes


def delta_records(
    table: RawTable,
    file_name: str,
    settings: Settings,
    notes: Notes,
    read: Callable[[RawTable, Settings], Records],
) -> tuple[Records, RawTable]:
    """`read` gives the records of a table by strike. The table that is returned matches the records."""
    kinds = {label.kind for cell in set(table.columns[LABELS][0].cells) if (label := label_of(cell))}
    if settings.quoted_as not in (None, "vol"):
        raise InputError(f"quoted_as is {settings.quoted_as}, but a table by delta must hold vols.")
    pair = pair_of(table, file_name)
    table, points = vols_by_delta(table, pair is not None, settings, notes)
    unit = notes.facts["vol unit"]
    settings = replace(settings, vol_unit="decimal", quoted_as="vol", kind=None, strikes_as=None)
    if "strike" in table.columns:
        return read(table, settings), table
    # Until the forwards are known, each delta stands at a moneyness of its own.
    table.columns["moneyness"] = [Column("delta", (1.0 + 0.1 * points["delta"]).tolist())]
    try:
        records = read(table, replace(settings, strikes_as="forward_moneyness"))
    except SettingNeededError as needed:
        raise (SettingNeededError(_NO_SPOT, "spot") if needed.setting == "spot" else needed) from None
    notes.inferred[:] = [note for note in notes.inferred if "shares of the" not in note]
    facts = {name: fact for name, fact in notes.facts.items() if fact.setting not in _OVERRULED}
    notes.facts = facts | {"vol unit": unit}
    conventions = conventions_of(table, kinds, pair, settings, notes)
    quotes = _placed(_with_fx_market(records, table, settings, notes), points, records, conventions, notes)
    return records._replace(quotes=quotes, stand_in_forward=None), table
