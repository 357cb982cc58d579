"""`svpricer whatif`."""

from pathlib import Path
from typing import Annotated

import typer

from svpricer_addin.cli.console import DayFirst, Decimal, Force, Out

_AXIS = "NAME=FROM:TO:COUNT or NAME=A,B,C"


def whatif(
    file: Annotated[Path, typer.Argument(help="Positions as CSV, text or .xlsx; or a what-if workbook.")],
    model: Annotated[
        str | None, typer.Option(help="Text such as 'bs(sigma=0.2)', or a calibration workbook.")
    ] = None,
    spot: Annotated[float | None, typer.Option(help="Default: that of the workbook.")] = None,
    rate: Annotated[float | None, typer.Option(help="A decimal. Default: that of the workbook.")] = None,
    div_yield: Annotated[
        float | None,
        typer.Option(help="A decimal. Default: that of the workbook; or 0 beside a model's text."),
    ] = None,
    valuation_date: Annotated[str | None, typer.Option(help="Needed if expiries are dates.")] = None,
    scenarios: Annotated[
        Path | None, typer.Option(help="A table of names and shifts. Default: a standard set.")
    ] = None,
    down: Annotated[str | None, typer.Option(help=f"The ladder's rows: {_AXIS}. Default: the spot.")] = None,
    across: Annotated[
        str | None, typer.Option(help="The ladder's columns, likewise. Default: the vol.")
    ] = None,
    day_first: DayFirst = None,
    decimal: Decimal = None,
    out: Out = None,
    force: Force = False,
) -> None:
    """Value a book, and print its Greeks, its P&L under scenarios, and a ladder."""
    given = {name: value for name, value in locals().items() if value is not None}
    from svpricer_addin.cli.revaluing import revalue_file

    revalue_file(given.pop("file"), given.pop("out", None), given.pop("force"), given)
