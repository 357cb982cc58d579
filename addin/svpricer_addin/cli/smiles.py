"""`svpricer smiles`."""

from pathlib import Path
from typing import Annotated

import typer

from svpricer_addin.cli.console import DayFirst, Decimal, Force, Out

Text = str | None
Real = float | None
_UNITS = "decimal, percent or bp. Default: by their size."


def smiles(
    file: Annotated[Path, typer.Argument(help="A swaption cube or a cap grid; or a smiles workbook.")],
    beta: Annotated[Real, typer.Option(help="Default: 0 for normal vols, 0.5 for lognormal.")] = None,
    shift: Annotated[Real, typer.Option(help="Added to forwards and strikes, as a decimal.")] = None,
    residuals: Annotated[bool, typer.Option("--residuals", help="Also print each quote's error.")] = False,
    vol_type: Annotated[Text, typer.Option(help="normal or lognormal. Default: as the file shows.")] = None,
    vol_unit: Annotated[Text, typer.Option(help=_UNITS)] = None,
    strikes_as: Annotated[Text, typer.Option(help="strike, or offset from each smile's forward.")] = None,
    strike_unit: Annotated[Text, typer.Option(help=f"Strikes or offsets: {_UNITS}")] = None,
    rate_unit: Annotated[Text, typer.Option(help=f"Forwards: {_UNITS}")] = None,
    forward: Annotated[Real, typer.Option(help="That of a single smile, as a decimal.")] = None,
    valuation_date: Annotated[Text, typer.Option(help="Needed if expiries are dates.")] = None,
    expiry: Annotated[Text, typer.Option(help="The one expiry of a table that states none.")] = None,
    expiry_unit: Annotated[Text, typer.Option(help="years, months, weeks or days.")] = None,
    day_first: DayFirst = None,
    decimal: Decimal = None,
    sheet: Annotated[Text, typer.Option(help="Which sheet of the file holds the smiles.")] = None,
    columns: Annotated[Text, typer.Option(help="Which column is what: 'forward=C;swap_tenor=Tail'.")] = None,
    out: Out = None,
    force: Force = False,
) -> None:
    """Fit SABR to each swaption or cap smile, in normal or shifted lognormal vols."""
    given = {name: value for name, value in locals().items() if value is not None}
    from svpricer_addin.cli.smile_fitting import fit_smiles_file

    fit_smiles_file(
        given.pop("file"), given.pop("out", None), given.pop("force"), given.pop("residuals"), given
    )
