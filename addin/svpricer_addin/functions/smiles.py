"""SV_SMILES: SABR fitted to each smile of a swaption cube or a cap grid."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from svpricer.errors import choice
from svpricer_addin.cells import NUM, VALUE
from svpricer_addin.functions.arguments import Argument, CellError, Word
from svpricer_addin.functions.book import table_in
from svpricer_addin.functions.declaration import Result, WorksheetFunction
from svpricer_addin.functions.implied_carry import carry_rows
from svpricer_addin.functions.models import single
from svpricer_addin.functions.setting_text import settings_in
from svpricer_addin.functions.smile_settings import FIT, READING, smiles_as_told

_SMILES = Argument("smiles", "A table with headings: expiry, tenor, forward, and vols by strike or offset.")
_OWN = {name: replace(each, name=name) for name, each in (FIT | {"vol_type": READING["vol_type"]}).items()}
_TABLE = Word("table", "parameters (default) or residuals.", True, "parameters")
_SETTINGS = Word("settings", "More of how to read the smiles, such as: strikes_as=offset; vol_unit=bp.", True)


def _smiles(values: Sequence[Any]) -> Result:
    from svpricer.calibration.smiles import fit_smiles
    from svpricer.market.reading.settings import SettingNeededError

    told = settings_in(_SETTINGS, values[5], {name: x for name, x in READING.items() if name != "sheet"})
    told |= {
        name: x
        for name, cell in zip(_OWN, values[1:4], strict=True)
        if (x := single(_OWN[name], cell)) is not None
    }
    wanted = choice(_TABLE.name, single(_TABLE, values[4]), ("parameters", "residuals"))
    try:
        smiles = smiles_as_told(table_in(_SMILES, values[0]), told)
        fits = fit_smiles(smiles, told.get("beta"), told.get("shift"))
    except SettingNeededError as needed:
        name = needed.setting if needed.setting in _OWN else f"{needed.setting}, in settings,"
        raise CellError(VALUE, needed.worded(name)) from None
    if smiles._cautions:
        raise CellError(NUM, f"{smiles._cautions[0]} The Smiles workbook fits in spite of this.")
    table = fits.params if wanted == "parameters" else fits.residuals
    rows = [["" if cell is None else cell for cell in row] for row in carry_rows(table)]
    return Result([list(table.columns), *rows], caution=" ".join([*fits._doubts[:3], *smiles.notes]))


FUNCTIONS = [
    WorksheetFunction(
        "SV_SMILES",
        "Fits SABR to each swaption or cap smile, in normal or shifted lognormal vols, through Hagan's "
        "expansion. Gives a row of parameters and errors for each smile, or the residuals.",
        (_SMILES, *_OWN.values(), _TABLE, _SETTINGS),
        _smiles,
        is_slow=True,
    )
]
