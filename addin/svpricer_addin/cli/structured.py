"""`svpricer structured`."""

from pathlib import Path
from typing import Annotated

import typer

from svpricer_addin.cli.console import DayFirst, Decimal, Force, Out


def structured(
    file: Annotated[
        Path, typer.Argument(help="Quotes as CSV, text, Excel or .ods; or a structured workbook.")
    ],
    contract: Annotated[
        str | None, typer.Option(help="Such as 'autocallable(expiry=3Y, observations=3M, coupon=2%)'.")
    ] = None,
    notional: Annotated[float | None, typer.Option(help="For the Greeks in cash. Default 1.")] = None,
    solve_for: Annotated[str | None, typer.Option(help="A term. Default: the coupon, if it has one.")] = None,
    target: Annotated[
        float | None, typer.Option(help="The price at which that term is fair. Default 1.")
    ] = None,
    spot: Annotated[float | None, typer.Option(help="Default: from the quotes.")] = None,
    rate: Annotated[
        str | None, typer.Option(help="A decimal, or a curve: '3M: 0.05, 1Y: 0.045'. Default: the quotes'.")
    ] = None,
    div_yield: Annotated[str | None, typer.Option(help="Likewise.")] = None,
    dividends: Annotated[str | None, typer.Option(help="A file, or '2024-05-27: 2, 2024-08-26: 2'.")] = None,
    valuation_date: Annotated[str | None, typer.Option(help="The day of the quotes, as yyyy-mm-dd.")] = None,
    models: Annotated[str | None, typer.Option(help="Some of: localvol, bates, slv. Default: all.")] = None,
    greeks: Annotated[bool | None, typer.Option(help="The Greeks and the chart. Default: yes.")] = None,
    paths: Annotated[
        int | None, typer.Option(help="For the price, the fair term and the probabilities.")
    ] = None,
    greek_paths: Annotated[int | None, typer.Option(help="For the Greeks under the two local vols.")] = None,
    seed: Annotated[int | None, typer.Option(help="The same seed gives the same answer.")] = None,
    american: Annotated[
        bool | None, typer.Option("--american", help="The quotes are of American options.")
    ] = None,
    day_first: DayFirst = None,
    decimal: Decimal = None,
    out: Out = None,
    force: Force = False,
) -> None:
    """Price a note under local vol, Bates and stochastic local vol, all fitted to the same quotes."""
    given = {name: value for name, value in locals().items() if value is not None}
    from svpricer_addin.cli.structuring import price_file

    price_file(given.pop("file"), given.pop("out", None), given.pop("force"), given)
