"""The settings by which smiles of rates are read and fitted, in a formula, a macro or the command."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from svpricer.market.smiles import BETA, FORWARD, SHIFT
from svpricer_addin.functions.arguments import Argument, Number, Word, YesOrNo
from svpricer_addin.functions.setting_text import parse_columns

if TYPE_CHECKING:
    from svpricer.market.smiles import Smiles

_UNITS = "decimal, percent or bp. Blank: told from their size."
FIT: dict[str, Argument] = {
    "beta": Number(
        "Beta", "Held for every smile. Blank: 0 for normal vols, 0.5 for lognormal.", True, domain=BETA
    ),
    "shift": Number(
        "Shift", "Added to forwards and strikes. Blank: that of the quotes, or 0.", True, domain=SHIFT
    ),
}
READING: dict[str, Argument] = {
    "vol_type": Word(
        "Vol type", "normal or lognormal. Blank: as the table says, or told from their size.", True
    ),
    "vol_unit": Word("Vol unit", f"Vols are in {_UNITS}", True),
    "strikes_as": Word("Strikes as", "strike, or offset from each smile's forward.", True),
    "strike_unit": Word("Strike unit", f"Strikes or offsets are in {_UNITS}", True),
    "rate_unit": Word("Rate unit", f"Forwards are in {_UNITS}", True),
    "forward": Number("Forward", "That of a single smile, if the table has none.", True, domain=FORWARD),
    "valuation_date": Argument(
        "Valuation date", "The day of the quotes. Needed if expiries are dates.", True
    ),
    "expiry": Argument("Expiry", "The one expiry of a table that states none.", True),
    "expiry_unit": Word("Expiry unit", "What an expiry that is a plain number counts.", True),
    "day_first": YesOrNo("Day first", "Whether 01/02/2024 is 1 February.", True),
    "decimal": Word("Decimal mark", "point or comma.", True),
    "sheet": Word("Sheet", "Which sheet of the file holds the smiles.", True),
    "columns": Word("Columns", "Which column is what, such as: forward=C; swap_tenor=Tail.", True),
}


def smiles_as_told(source: object, told: Mapping[str, Any]) -> "Smiles":
    """`told` has values by the names in READING, and the shift."""
    from svpricer.market.reading.desks.read_smiles import smiles_of

    settings = {name: told.get(name) for name in (*READING, "shift")}
    return smiles_of(
        source, **settings | {"columns": parse_columns(text) if (text := told.get("columns")) else None}
    )
