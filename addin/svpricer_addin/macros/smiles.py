"""Import smiles and Fit smiles: a file becomes a plain table, and SABR is fitted to each smile."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from svpricer.errors import InputError
from svpricer.market.reading.cells.dates import tenor_years
from svpricer.market.reading.decoding.source import Sheet
from svpricer.market.reading.settings import SettingNeededError
from svpricer.market.smiles import VOL_TYPES, Smiles
from svpricer_addin.functions.smile_settings import FIT, READING, smiles_as_told
from svpricer_addin.macros.declaration import Inputs, Macro, Ranges, status_line
from svpricer_addin.macros.fit_options import read_options
from svpricer_addin.macros.import_quotes import CAUTION, FILE, table_rows

if TYPE_CHECKING:
    from svpricer.calibration.smiles import SmileFits

SMILES_FILE = replace(FILE, help="The full path of a file of smiles. Import smiles asks for it.")
TABLE, PARAMETERS, RESIDUALS = "sv_in_smiles", "sv_out_smile_fits", "sv_out_smile_residuals"
STATUS, FILE_NOTES = "sv_out_smiles_status", "sv_out_file_notes"
_HEADINGS = ["expiry", "tenor", "forward", "shift"]
_PLAIN = {"expiry_unit": "years"} | dict.fromkeys(("vol_unit", "strike_unit", "rate_unit"), "decimal")
_SHOWN_DOUBTS = 3


def _in_cells(needed: SettingNeededError) -> str:
    return needed.worded(f"'{(FIT | READING)[needed.setting].name}'")


def imported_smiles(smiles: Smiles, file_name: str) -> Ranges:
    table = smiles.to_frame().drop_duplicates(["smile", "strike"])
    expiries, _, tenors = zip(*(name.partition(" x ") for name in table["smile"]), strict=True)
    table = table.assign(
        expiry=[
            name if tenor_years(name) == years else years
            for name, years in zip(expiries, table["expiry"], strict=True)
        ],
        tenor=pd.Series([tenor or None for tenor in tenors], table.index, object),
        forward=table["forward"] if smiles._has_forwards else None,
    )
    headings = [*_HEADINGS, "strike" if smiles._has_forwards else "offset", f"{smiles.vol_type} vol"]
    summary = f"{len(smiles):,} smiles read from {file_name}."
    return {
        TABLE: [list(headings), *table_rows(table.drop(columns="smile"))],
        FILE_NOTES: [
            [f"From {file_name}."],
            *([CAUTION * (n in smiles._cautions) + n] for n in smiles.notes),
        ],
        STATUS: status_line(summary, [*smiles._cautions, "The results shown are older; run Fit smiles."]),
    }


def _import(inputs: Inputs) -> Ranges:
    path = Path(inputs.cell("sv_in_file", SMILES_FILE).strip().strip('"'))
    try:
        return imported_smiles(smiles_as_told(path, read_options(inputs, FIT | READING)), path.name)
    except SettingNeededError as needed:
        raise InputError(_in_cells(needed)) from None


def run_smile_fits(inputs: Inputs, worded: Callable[[SettingNeededError], str] = _in_cells) -> "SmileFits":
    from svpricer.calibration.smiles import fit_smiles

    rows, options = inputs.ranges[TABLE], read_options(inputs, FIT)
    *first, strikes_as, vol = (str(cell).strip().lower() for cell in rows[0][:6])
    vol_type = vol.removesuffix(" vol")
    if first != _HEADINGS or strikes_as not in ("strike", "offset") or vol_type not in VOL_TYPES:
        raise InputError(
            f"The Quotes sheet needs the headings {', '.join(_HEADINGS)}, strike, and normal vol or "
            "lognormal vol. For another layout, run Import smiles on its file."
        )
    told: Mapping[str, Any] = _PLAIN | options | {"strikes_as": strikes_as, "vol_type": vol_type}
    try:
        smiles = smiles_as_told(Sheet("", list(rows), inputs.first_rows.get(TABLE, 1)), told)
        notes = [str(note) for (note,) in inputs.ranges[FILE_NOTES] if note]
        carried = tuple(note.removeprefix(CAUTION) for note in notes if note.startswith(CAUTION))
        smiles = replace(smiles, _cautions=tuple(dict.fromkeys(carried + smiles._cautions)))
        return fit_smiles(smiles, options["beta"], options["shift"], inputs.progress)
    except SettingNeededError as needed:
        raise InputError(worded(needed)) from None


def report_smile_fits(fits: "SmileFits") -> Ranges:
    """Errors are shown in basis points of vol."""
    params, residuals = fits.params.copy(), fits.residuals.copy()
    params[["rmse", "max_error"]] *= 10_000.0
    residuals["error"] *= 10_000.0
    more = [f"See the remarks on {len(fits._doubts) - _SHOWN_DOUBTS} more."] * (
        len(fits._doubts) > _SHOWN_DOUBTS
    )
    return {
        PARAMETERS: [[*row[:-1], row[-1] or None] for row in table_rows(params)],
        RESIDUALS: table_rows(residuals),
        STATUS: status_line(fits._headline, [*fits.smiles._cautions, *fits._doubts[:_SHOWN_DOUBTS], *more]),
    }


IMPORT_SMILES = Macro(
    "import_smiles",
    "Import smiles",
    "Read a swaption cube or a cap grid into the Quotes sheet of a Smiles workbook, in place of that there.",
    "smiles",
    inputs=(TABLE, "sv_in_file", *(f"sv_in_{name}" for name in FIT | READING)),
    tables=(TABLE,),
    status=STATUS,
    run=_import,
    reshapes=(TABLE,),
    file_input="sv_in_file",
)
FIT_SMILES = Macro(
    "fit_smiles",
    "Fit smiles",
    "Fit SABR to each smile of a Smiles workbook, and write its parameters, errors and residuals.",
    "smiles",
    inputs=(TABLE, FILE_NOTES, *(f"sv_in_{name}" for name in FIT)),
    tables=(TABLE,),
    status=STATUS,
    run=lambda inputs: report_smile_fits(run_smile_fits(inputs)),
)
