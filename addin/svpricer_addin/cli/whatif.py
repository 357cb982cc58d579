"""`svpricer whatif`."""

from pathlib import Path
from typing import Annotated

import typer

from svpricer_addin.cli.console import DayFirst, Decimal, Force, Out

_BY_NAME = "A column in front may name the underlying."
_THEN = "On the earlier day. Default: today's."
_AXIS = "NAME=FROM:TO:COUNT or NAME=A,B,C"


def whatif(
    file: Annotated[
        Path, typer.Argument(help="Positions as CSV, text, Excel or .ods; or a what-if workbook.")
    ],
    model: Annotated[
        str | None, typer.Option(help="Text such as 'bs(sigma=0.2)', or a calibration workbook.")
    ] = None,
    spot: Annotated[float | None, typer.Option(help="Default: that of the workbook.")] = None,
    rate: Annotated[float | None, typer.Option(help="A decimal. Default: that of the workbook.")] = None,
    div_yield: Annotated[
        float | None,
        typer.Option(help="A decimal. Default: that of the workbook; or 0 beside a model's text."),
    ] = None,
    valuation_date: Annotated[
        str | None, typer.Option(help="With or without a time of day; needed if any time is a date.")
    ] = None,
    scenarios: Annotated[
        Path | None, typer.Option(help="A table of names and shifts. Default: a standard set.")
    ] = None,
    down: Annotated[
        str | None,
        typer.Option(help=f"The ladder's rows: {_AXIS}, such as event@30d=0,0.05. Default: the spot."),
    ] = None,
    across: Annotated[
        str | None, typer.Option(help="The ladder's columns, likewise. Default: the vol.")
    ] = None,
    dividends: Annotated[Path | None, typer.Option(help=f"Ex-dates and cash amounts. {_BY_NAME}")] = None,
    rate_curve: Annotated[Path | None, typer.Option(help=f"Times and zero rates. {_BY_NAME}")] = None,
    yield_curve: Annotated[Path | None, typer.Option(help=f"Times and yields. {_BY_NAME}")] = None,
    holidays: Annotated[Path | None, typer.Option(help="Dates that schedules roll off.")] = None,
    underlyings: Annotated[
        Path | None,
        typer.Option(help="A table with the headings underlying, model, spot, rate and div_yield."),
    ] = None,
    by: Annotated[
        str | None, typer.Option(help="Total by underlying, line, or labels with commas between.")
    ] = None,
    exercise: Annotated[
        str | None, typer.Option(help="european or american, for options without a style.")
    ] = None,
    multiplier: Annotated[float | None, typer.Option(help="For options that state none.")] = None,
    earlier: Annotated[
        Path | None, typer.Option(help="An earlier day's what-if workbook, to explain the P&L since.")
    ] = None,
    old_spot: Annotated[
        float | None, typer.Option(help="An earlier day's spot, to explain the P&L since.")
    ] = None,
    old_date: Annotated[
        str | None, typer.Option(help="That day, or the number of days since. Default: 1.")
    ] = None,
    old_model: Annotated[str | None, typer.Option(help=_THEN)] = None,
    old_rate: Annotated[float | None, typer.Option(help=_THEN)] = None,
    old_div_yield: Annotated[float | None, typer.Option(help=_THEN)] = None,
    old_dividends: Annotated[Path | None, typer.Option(help=_THEN)] = None,
    old_rate_curve: Annotated[Path | None, typer.Option(help=_THEN)] = None,
    old_yield_curve: Annotated[Path | None, typer.Option(help=_THEN)] = None,
    old_underlyings: Annotated[Path | None, typer.Option(help="The underlyings on the earlier day.")] = None,
    day_first: DayFirst = None,
    decimal: Decimal = None,
    out: Out = None,
    force: Force = False,
) -> None:
    """Value a book, and print its Greeks, scenarios, a ladder, and its P&L since an earlier day."""
    given = {name: value for name, value in locals().items() if value is not None}
    from svpricer_addin.cli.revaluing import revalue_file

    revalue_file(given.pop("file"), given.pop("out", None), given.pop("force"), given)
