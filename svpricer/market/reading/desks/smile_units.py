"""What the numbers in a table of smiles are: their units, strikes or offsets, and the type of vol."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from svpricer.errors import choice
from svpricer.market.reading.desks.smile_tables import StrikeLabel
from svpricer.market.reading.settings import GIVEN, Notes, SettingNeededError
from svpricer.market.smiles import BASIS_POINT, VOL_TYPES
from svpricer.numerics.arrays import Flags, Floats

UNITS = {"decimal": 1.0, "percent": 100.0, "bp": 10_000.0}
SMILE_CHOICES = {
    "vol_type": VOL_TYPES,
    "vol_unit": tuple(UNITS),
    "strikes_as": ("strike", "offset"),
    "strike_unit": tuple(UNITS),
    "rate_unit": tuple(UNITS),
}
_UNIT_NAMES = {"decimal": "decimals", "percent": "percent", "bp": "basis points"}
_SAYS = {
    "normal": r"(?<!log)(?<!log[ _-])normal|bachelier|\bnvol|(?<![a-z])bps?[ _]?vol|"
    r"vol[a-z]*[\s_(\[]+(?:in )?bps?\b",
    "lognormal": r"log[ _-]?normal|black|\bsln\b|\blnvol|shifted",
}
_SURELY_PERCENT, _SURELY_DECIMAL, _SURELY_BP = 0.2, 0.12, 20.0  # for the largest of a table's rates
_BP_FROM = {"offsets": 10.0, "shifts": _SURELY_BP}
# The size from which a vol of each type is in a unit, largest first.
_VOL_UNITS = {
    "normal": ((4.0, "bp"), (0.04, "percent"), (0.0, "decimal")),
    "lognormal": ((2.5, "percent"), (0.0, "decimal")),
}
_USUAL_NORMAL_VOLS, _LIKELY_NORMAL_VOLS = (0.002, 0.022), (0.001, 0.03)
_LEAST_VOL_OVER_FORWARD, _USUAL_SHIFT = 0.1, 0.02


@dataclass
class SmileUnits:
    """None means: as the source shows."""

    vol_type: str | None = None
    vol_unit: str | None = None
    strikes_as: str | None = None
    strike_unit: str | None = None
    rate_unit: str | None = None

    def __post_init__(self) -> None:
        for name, allowed in SMILE_CHOICES.items():
            if (value := getattr(self, name)) is not None:
                setattr(self, name, choice(name, value, allowed))


class Values(NamedTuple):
    numbers: Floats
    has_sign: Flags
    """Those with a percent sign are decimals already."""

    @property
    def plain(self) -> Floats:
        """The sizes of the values that need a unit."""
        sizes = np.abs(self.numbers[~self.has_sign])
        return sizes[sizes > 0.0]

    def decimals(self, unit: str) -> Floats:
        return self.numbers / np.where(self.has_sign, 1.0, UNITS[unit])


def _needed(cause: str, setting: str) -> SettingNeededError:
    return SettingNeededError(cause, setting, f"to one of {', '.join(SMILE_CHOICES[setting])}")


def rates_in(values: Values, what: str, heading: str, setting: str, unit: str | None, notes: Notes) -> Floats:
    """Forwards, shifts, strikes or offsets as decimals."""
    if not values.plain.size:
        return values.numbers
    largest, is_guess = float(values.plain.max()), unit is None
    if unit is None:
        if re.search(r"(?i)(?<![a-z])bps?\b", heading) or largest >= _BP_FROM.get(what, np.inf):
            unit = "bp"
        elif largest >= _SURELY_BP or _SURELY_DECIMAL < largest < _SURELY_PERCENT:
            raise _needed(f"The {what} reach {largest:g}, which leaves their unit open", setting)
        else:
            unit = "percent" if largest >= _SURELY_PERCENT else "decimal"
    note = f"The {what} are read in {_UNIT_NAMES[unit]}." if is_guess and unit != "decimal" else ""
    notes.settle(f"unit of the {what}", unit, "their size" if is_guess else GIVEN, setting, note)
    return values.decimals(unit)


def are_offsets(
    labels: list[StrikeLabel], numbers: Floats, text: str, units: SmileUnits, notes: Notes
) -> bool:
    """`numbers` are the labels' values in their order, with NaN for ATM."""
    if units.strikes_as:
        return units.strikes_as == "offset"
    low, high = np.nanmin(numbers), np.nanmax(numbers)
    at_zero = np.nan_to_num(numbers[: len(set(labels))])
    has_atm_between = (
        np.isnan(numbers).any() and low < 0.0 < high and len(set(np.sign(np.diff(at_zero)))) == 1
    )
    is_said = any(x.is_offset for x in labels) or bool(re.search(r"offset|relative|atm ?[+-]", text))
    if is_said or low <= -_BP_FROM["offsets"] or has_atm_between or (low < 0.0 and np.isclose(low, -high)):
        notes.settle(
            "strikes", "offset", "the labels", "strikes_as", "Strikes are read as offsets from each forward."
        )
        return True
    if low < 0.0 and high < -3.0 * low:
        raise _needed(
            f"The labels {low:g} to {high:g} could be strikes, or offsets from the forward", "strikes_as"
        )
    notes.settle("strikes", "strike", "the labels", "strikes_as")
    return False


def _vol_unit(vols: Values, vol_type: str, units: SmileUnits) -> str:
    typical = float(np.median(vols.plain)) if vols.plain.size else 0.0
    return units.vol_unit or next(unit for least, unit in _VOL_UNITS[vol_type] if typical >= least)


def _type_by_size(
    vols: Values, forward: float, shift: float, is_signed: bool, units: SmileUnits, notes: Notes
) -> str:
    """Rates move by tens of basis points a year. A type is taken only if the other is unlikely to."""
    sizes = {each: float(np.nanmedian(vols.decimals(_vol_unit(vols, each, units)))) for each in VOL_TYPES}
    level = forward + (shift or _USUAL_SHIFT * is_signed)
    moves = {"normal": sizes["normal"], "lognormal": sizes["lognormal"] * level}
    least = max(_LIKELY_NORMAL_VOLS[0], _LEAST_VOL_OVER_FORWARD * forward)
    likely = [each for each, move in moves.items() if least <= move <= _LIKELY_NORMAL_VOLS[1]]
    if sizes["normal"] > _LIKELY_NORMAL_VOLS[1] and not vols.plain.size:
        return "lognormal"
    if sizes["lognormal"] < _LIKELY_NORMAL_VOLS[1]:
        return "normal"
    if (
        len(likely) == 1
        and _USUAL_NORMAL_VOLS[0] <= moves[likely[0]] <= _USUAL_NORMAL_VOLS[1]
        and forward == forward
    ):
        return likely[0]
    if len(likely) == 2 and (shift or _vol_unit(vols, "normal", units) == "percent") and vols.plain.size:
        notes.cautions.append(
            f"The vols are read as lognormal, near {sizes['lognormal']:.1%}, but could be normal. Set "
            "vol_type to settle it."
        )
        return "lognormal"
    if "normal" in likely and not shift and (is_signed or forward != forward):
        notes.cautions.append(
            "The vols are read as normal, since lognormal ones would need forwards and strikes above "
            "0, or a shift. Set vol_type to settle it."
        )
        return "normal"
    raise _needed(
        f"The vols could be normal, near {sizes['normal'] / BASIS_POINT:.3g} basis points, or lognormal, "
        f"near {sizes['lognormal']:.1%}",
        "vol_type",
    )


def vol_type_and_unit(
    vols: Values, text: str, forward: float, shift: float, is_signed: bool, units: SmileUnits, notes: Notes
) -> tuple[str, str]:
    """`forward` and `shift` are typical. If `is_signed`, some forward or strike is not above 0."""
    # The vols' own heading comes first, and outranks the rest.
    parts = (text.partition("|")[0], text)
    said = next(
        filter(None, ([x for x, words in _SAYS.items() if re.search(words, part)] for part in parts)), []
    )
    if vol_type := units.vol_type or ("normal" if units.vol_unit == "bp" else None):
        source = GIVEN
    elif len(said) == 1:
        vol_type, source = said[0], "what the table says"
    else:
        vol_type, source = _type_by_size(vols, forward, shift, is_signed, units, notes), "their size"
    unit = _vol_unit(vols, vol_type, units)
    spelled = f", in {_UNIT_NAMES[unit]}" if vols.plain.size else ""
    note = (
        ""
        if source == GIVEN and (units.vol_unit or unit == "decimal")
        else f"Vols are read as {vol_type}{spelled}"
    )
    notes.settle(
        "vol type",
        vol_type,
        source,
        "vol_type",
        note and note + ("." if source == GIVEN else f", by {source}."),
    )
    typical = float(np.nanmedian(vols.decimals(unit)))
    move = typical if vol_type == "normal" else typical * (forward + shift)
    if not _LIKELY_NORMAL_VOLS[0] <= move <= _LIKELY_NORMAL_VOLS[1] and not units.vol_unit and move > 0.0:
        notes.cautions.append(
            f"These vols move the rate by {move / BASIS_POINT:.3g} basis points a year, which is unusual; "
            "check vol_type and the shift, and set vol_unit."
        )
    return vol_type, unit
