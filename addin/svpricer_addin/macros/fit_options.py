"""The cells that say what to fit and how."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from svpricer.calibration.american import converted, is_answered
from svpricer.calibration.surface.stored import MIXING
from svpricer.errors import InputError, choice, shown
from svpricer.market.curve import EXPIRY
from svpricer.market.implied_carry import NOT_BORNE_OUT
from svpricer.market.quotes import Quotes
from svpricer.market.selection import DELTA, SPREAD, Filter
from svpricer.models.base import Model
from svpricer.models.registry import MODELS, check_parameter_names
from svpricer.numerics.arrays import NON_NEGATIVE, Domain
from svpricer_addin.cells import Rows, is_blank
from svpricer_addin.functions.arguments import (
    Argument,
    Number,
    TermStructure,
    Word,
    YesOrNo,
    parameter_argument,
)
from svpricer_addin.functions.step_cells import STEP_COUNT
from svpricer_addin.macros.declaration import Inputs

FILTER_MODES = ("auto", "yes", "no")
METHOD: dict[str, Argument] = {
    "model": Word("Model", "The model to fit."),
    "term_structure": TermStructure(
        "Term structure",
        "yes also fits a business clock or a curve of forward variance, which follows weekends and events. "
        "piecewise lets parameters of heston, bates or doubleheston change by period too.",
        True,
        False,
    ),
    "objective": Word(
        "Objective",
        "The errors to minimise: vol, price or relative_price. spread puts as many quotes as it can between "
        "their bid and their ask.",
        True,
        "vol",
    ),
    "weights": Word(
        "Weights", "The factor on each squared error. expiry: each counts the same.", True, "equal"
    ),
    "search": Word("Search", "global needs no start; local goes downhill from the start.", True, "global"),
    "loss": Word("Loss", "huber and cauchy discount outliers.", True, "squared"),
    "feller": YesOrNo("Feller constraint", "Keep 2 kappa theta at least sigma^2.", True, False),
    "prior_weight": Number(
        "Pull to prior",
        "The cost, in vol points, of moving a factor e from a prior.",
        True,
        1.0,
        domain=NON_NEGATIVE,
    ),
    "by_expiry": YesOrNo("Fit each expiry too", "Adds a separate fit per expiry.", True, False),
    "factor": Word(
        "Factor of slv", "The stochastic volatility under slv. It is fitted first.", True, "heston"
    ),
    "mixing": Number(
        "Mixing of slv",
        "The share of the factor's vol of vol that slv keeps. Near 0, it is localvol.",
        True,
        1.0,
        domain=MIXING,
    ),
}
FILTER: dict[str, Argument] = {
    "filter": Word(
        "Filter quotes", "auto filters a chain, and fits a table of plain vols whole.", True, "auto"
    ),
    "min_days": Number(
        "Shortest expiry (days)",
        "Shorter expiries are left out. 0 keeps today's, given an expiry time on the Import sheet.",
        True,
        365 * Filter.min_expiry,
        domain=Domain(0.0, 36500.0),
    ),
    "max_years": Number(
        "Longest expiry (years)", "Longer expiries are left out.", True, Filter.max_expiry, domain=EXPIRY
    ),
    "min_delta": Number(
        "Smallest delta",
        "Strikes further from the money are left out.",
        True,
        Filter.min_delta,
        domain=DELTA,
    ),
    "max_spread": Number(
        "Widest spread",
        "(ask - bid) / mid; wider quotes are left out.",
        True,
        Filter.max_spread,
        domain=SPREAD,
    ),
    "out_of_the_money": YesOrNo(
        "Out of the money only", "Leave out quotes in the money.", True, Filter.out_of_the_money
    ),
    "american": YesOrNo(
        "American quotes", "Take the premium of early exercise out first. Give the rate.", True, False
    ),
}
PARAMETER_HEADINGS = ["model", "parameter", "start", "lower", "upper", "fixed", "prior", "meaning"]


def read_options(inputs: Inputs, group: dict[str, Argument]) -> dict[str, Any]:
    return {name: inputs.cell(f"sv_in_{name}", argument) for name, argument in group.items()}


def filtered(quotes: Quotes, options: dict[str, Any]) -> Quotes:
    mode = choice(FILTER["filter"].name, options["filter"], FILTER_MODES)
    quotes = converted(quotes) if options["american"] else quotes
    if mode == "no" or (mode == "auto" and quotes._is_surface):
        return quotes
    return quotes.select(
        min_expiry=options["min_days"] / 365,
        max_expiry=options["max_years"],
        min_delta=options["min_delta"],
        max_spread=options["max_spread"],
        out_of_the_money=options["out_of_the_money"],
    )


def still_standing(cautions: Iterable[str], options: Mapping[str, Any]) -> list[str]:
    """The reader's cautions, but for one that converting the quotes has answered."""
    return [note for note in cautions if not (options.get("american") and is_answered(note))]


def raised_by_converting(quotes: Quotes, options: Mapping[str, Any]) -> list[str]:
    return [note for note in quotes.notes if options.get("american") and note.startswith(NOT_BORNE_OUT)]


def default_parameter_rows(kind: type[Model]) -> Rows:
    return [
        [
            kind.name,
            p.name,
            p.start,
            *p.search,
            "no" if p.default is None and not p.is_switch else "yes",
            None,
            p.meaning,
        ]
        for p in kind.parameters()
    ]


def parameter_options(kind: type[Model], table: Rows) -> dict[str, dict[str, Any]]:
    """start, fixed, bounds and prior, from the rows of the Parameters table that name this model."""
    headings = [str(cell).strip().lower() for cell in table[0]]
    if missing := [heading for heading in PARAMETER_HEADINGS[:-1] if heading not in headings]:
        raise InputError(f"The Parameters table has lost its heading {missing[0]}; type it back.")
    declared = {parameter.name: parameter for parameter in kind.parameters()}
    options: dict[str, dict[str, Any]] = {"start": {}, "fixed": {}, "bounds": {}, "prior": {}}
    seen = set()
    for row in (dict(zip(headings, cells, strict=True)) for cells in table[1:]):
        if is_blank(row["parameter"]):
            continue
        where = f"On the Parameters sheet, the model beside {shown(row['parameter'])}"
        if MODELS[choice(where, row["model"], MODELS)] is not kind:
            continue
        name = str(row["parameter"]).strip().lower()
        if name == STEP_COUNT or "@" in name:  # pasted with a fitted block
            if YesOrNo(f"The fixed cell of {name}", "", True, False).read(row["fixed"]):
                raise InputError(f"On the Parameters sheet {name} is fixed, but steps are always fitted.")
            continue
        check_parameter_names(kind, [name], "On the Parameters sheet: ")
        if name in seen:
            raise InputError(f"The Parameters sheet has two rows for {name} of {kind.name}; keep one.")
        seen.add(name)
        parameter = declared[name]
        reader = replace(parameter_argument(parameter), optional=True, default=None)
        start, lower, upper, prior = (
            replace(reader, name=f"The {column} cell of {name}").read(row[column])
            for column in ("start", "lower", "upper", "prior")
        )
        if YesOrNo(f"The fixed cell of {name}", "", True, False).read(row["fixed"]):
            if start is None:
                raise InputError(f"{name} is fixed, but its start is blank; type the value to hold.")
            options["fixed"][name] = start
            continue
        if (lower, upper) != parameter.search or parameter.default is not None:
            options["bounds"][name] = (lower, upper)
        # The start that the template ships with gives way to new bounds.
        if start not in (None, parameter.start):
            options["start"][name] = start
        if prior is not None:
            options["prior"][name] = prior
    return options
