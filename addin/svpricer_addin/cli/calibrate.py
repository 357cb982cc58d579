"""`svpricer calibrate` and `svpricer demo`: the Import and Calibrate macros, on files."""

from pathlib import Path
from typing import Annotated, Any

import typer

from svpricer.errors import InputError
from svpricer_addin.cli.console import Force

_FIT, _FILTER, READ, _MANY = "Fit", "Filter", "Reading the file", "Bootstrap, comparison and batches"


def _option(panel: str, text: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=text, rich_help_panel=panel, show_default=False, metavar=metavar)


Text = str | None
Real = float | None
Switch = bool | None
_PAIRS = "NAME=VALUE,..."


def calibrate(
    file: Annotated[
        list[Path],
        typer.Argument(
            help="Quotes as CSV, text, Excel or .ods, or a calibration workbook. Several make a batch."
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            help="The workbook to write (for a batch, or a .csv). Without it, the fit is only printed."
        ),
    ] = None,
    force: Force = False,
    model: Annotated[
        Text, _option(_FIT, "heston, bates, localvol, slv or another. Default: the workbook's, or bates.")
    ] = None,
    factor: Annotated[Text, _option(_FIT, "The stochastic volatility under slv. Default heston.")] = None,
    mixing: Annotated[Real, _option(_FIT, "The share of its vol of vol that slv keeps. Default 1.")] = None,
    term_structure: Annotated[
        Switch,
        _option(
            _FIT,
            "Also fit a business clock, or a curve of forward variance. Default: the workbook's, or off.",
            "--term-structure/--no-term-structure",
        ),
    ] = None,
    piecewise: Annotated[
        Switch, _option(_FIT, "A term structure in which parameters change by period too.", "--piecewise")
    ] = None,
    objective: Annotated[
        Text, _option(_FIT, "vol (default), price, relative_price, or spread (inside bid and ask).")
    ] = None,
    weights: Annotated[
        Text,
        _option(
            _FIT, "equal (default), 1/spread, 1/spread^2, 1/sqrt(spread), vega^2, 1/vega^2, expiry or column."
        ),
    ] = None,
    search: Annotated[Text, _option(_FIT, "global (default), local, evolution or annealing.")] = None,
    loss: Annotated[Text, _option(_FIT, "squared (default); huber and cauchy discount outliers.")] = None,
    feller: Annotated[Switch, _option(_FIT, "Keep 2 kappa theta >= sigma^2.", "--feller/--no-feller")] = None,
    by_expiry: Annotated[
        Switch, _option(_FIT, "Also fit each expiry alone.", "--by-expiry/--no-by-expiry")
    ] = None,
    start: Annotated[list[str] | None, _option(_FIT, "Where a local search starts.", metavar=_PAIRS)] = None,
    fixed: Annotated[list[str] | None, _option(_FIT, "Parameters to hold.", metavar=_PAIRS)] = None,
    lower: Annotated[list[str] | None, _option(_FIT, "Lower bounds.", metavar=_PAIRS)] = None,
    upper: Annotated[list[str] | None, _option(_FIT, "Upper bounds.", metavar=_PAIRS)] = None,
    prior: Annotated[
        list[str] | None, _option(_FIT, "Values to stay near, such as yesterday's.", metavar=_PAIRS)
    ] = None,
    prior_weight: Annotated[
        Real, _option(_FIT, "Vol points that a move by a factor e costs. Default 1.")
    ] = None,
    bootstrap: Annotated[
        int | None, _option(_MANY, "Also refit on this many resamples, such as 200.")
    ] = None,
    compare: Annotated[Text, _option(_MANY, "Also rank these models.", metavar="NAME,...")] = None,
    next_day: Annotated[
        Path | None, _option(_MANY, "A later day's quotes, for --compare to predict.")
    ] = None,
    next_spot: Annotated[Real, _option(_MANY, "That day's spot, if its file has none.")] = None,
    next_date: Annotated[Text, _option(_MANY, "That day, if its file does not say.")] = None,
    seed: Annotated[int | None, _option(_MANY, "Of the resampling. Default 0.")] = None,
    each_date: Annotated[Switch, _option(_MANY, "Fit each quote date in the file.", "--each-date")] = None,
    from_last: Annotated[
        Switch, _option(_MANY, "Start each day of a batch from the last.", "--from-last")
    ] = None,
    scheduler: Annotated[
        Text, _option(_MANY, "Run on this Dask cluster, not the local cores.", metavar="ADDRESS")
    ] = None,
    filter: Annotated[Text, _option(_FILTER, "auto (default: chains, not plain vols), yes or no.")] = None,
    min_days: Annotated[
        Real, _option(_FILTER, "Shortest expiry. Default 7; 0 keeps today's, with --expiry-time.")
    ] = None,
    max_years: Annotated[Real, _option(_FILTER, "Longest expiry. Default 10.")] = None,
    min_delta: Annotated[Real, _option(_FILTER, "Smallest out-of-the-money delta. Default 0.05.")] = None,
    max_spread: Annotated[Real, _option(_FILTER, "Largest (ask - bid) / mid. Default 0.5.")] = None,
    out_of_the_money: Annotated[
        Switch, _option(_FILTER, "Default: out of the money only.", "--out-of-the-money/--in-the-money-too")
    ] = None,
    american: Annotated[
        Switch,
        _option(READ, "Take the premium of early exercise out of the prices.", "--american/--european"),
    ] = None,
    spot: Annotated[Real, _option(READ, "Default: from the file, or put-call parity.")] = None,
    rate: Annotated[
        Text,
        _option(
            READ,
            "A decimal, or a zero curve: a file, or '3M: 0.05, 1Y: 0.045'. Default: the file's, or parity.",
        ),
    ] = None,
    div_yield: Annotated[Text, _option(READ, "A decimal, or a curve as for --rate.")] = None,
    dividends: Annotated[
        Text, _option(READ, "Cash dividends: a file, or '2024-05-27: 2, 2024-08-26: 2'.")
    ] = None,
    carry: Annotated[
        Switch,
        _option(READ, "Also print the dividends and borrow rates that the forwards imply.", "--carry"),
    ] = None,
    valuation_date: Annotated[
        Text, _option(READ, "The day of the quotes, as yyyy-mm-dd, or with hh:mm after it.")
    ] = None,
    expiry_time: Annotated[
        Text, _option(READ, "Count the hours to this time, such as 16:00; auto knows SPX and SPXW.")
    ] = None,
    expiry: Annotated[Text, _option(READ, "The one expiry of a table that states none.")] = None,
    expiry_dates: Annotated[
        Text, _option(READ, "For months such as APR 24: 'third Wednesday', or 'APR 24=2024-04-17; ...'.")
    ] = None,
    day_first: Annotated[
        Switch, _option(READ, "How to read 01/02/2024.", "--day-first/--month-first")
    ] = None,
    decimal: Annotated[Text, _option(READ, "The decimal mark: point or comma.")] = None,
    expiry_unit: Annotated[Text, _option(READ, "years, months, weeks or days.")] = None,
    kind: Annotated[Text, _option(READ, "For prices with no type column: call, put or otm.")] = None,
    quoted_as: Annotated[Text, _option(READ, "price, vol, or underlying (prices in its units).")] = None,
    vol_unit: Annotated[Text, _option(READ, "decimal or percent.")] = None,
    rate_unit: Annotated[Text, _option(READ, "decimal or percent, for rates in a file.")] = None,
    strikes_as: Annotated[Text, _option(READ, "strike, spot_moneyness, forward_moneyness or delta.")] = None,
    strike_scale: Annotated[Real, _option(READ, "Multiplies every strike.")] = None,
    sheet: Annotated[Text, _option(READ, "The sheet of a workbook that holds the quotes.")] = None,
    underlying: Annotated[Text, _option(READ, "The ticker to read from a file that covers several.")] = None,
    columns: Annotated[
        Text, _option(READ, "Which column is what, by heading, letter or position: 'strike=Level;vol=D'.")
    ] = None,
    delta_type: Annotated[Text, _option(READ, "For vols by delta: spot, forward or spot_to_1y.")] = None,
    premium_adjusted: Annotated[
        Switch, _option(READ, "Whether deltas are net of the premium.", "--premium-adjusted/--unadjusted")
    ] = None,
    atm_type: Annotated[Text, _option(READ, "For vols by delta: delta_neutral, forward or spot.")] = None,
    butterfly: Annotated[Text, _option(READ, "smile, or broker for the market strangle.")] = None,
    delta_side: Annotated[Text, _option(READ, "call or put, for deltas that name no side.")] = None,
    point_size: Annotated[Real, _option(READ, "The worth of one forward point, such as 0.0001.")] = None,
) -> None:
    """Fit a model to a file of quotes, print the fit, and write it as a workbook."""
    given = {name: value for name, value in locals().items() if value is not None}
    if piecewise:
        if term_structure is False:
            raise InputError("--piecewise is a term structure, so it cannot go with --no-term-structure.")
        given["term_structure"] = "piecewise"
    if len(file) > 1 or file[0].is_dir() or each_date or from_last:
        from svpricer_addin.cli.batching import fit_files

        fit_files(file, out, force, given)
    else:
        from svpricer_addin.cli.fitting import fit_file

        fit_file(file[0], out, force, given)


def demo(
    out: Annotated[
        Path | None, typer.Option(help="Default: svpricer-demo.xlsx, numbered if that exists.")
    ] = None,
    force: Force = False,
    model: Annotated[str, typer.Option(help="The model to fit.")] = "heston",
) -> None:
    """Calibrate to the S&P 500 surface of 9 March 2004, and write the filled workbook."""
    from svpricer_addin.cli.fitting import fit_demo

    fit_demo(out, force, model)
