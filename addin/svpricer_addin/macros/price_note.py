"""Price note: a term sheet under three models, each fitted to the Quotes sheet."""

import datetime
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from svpricer.engines.simulation.sampling import PATHS, SEED, checked_sampling
from svpricer.errors import InputError, choice
from svpricer.market.market import carry_of
from svpricer.market.quotes import Quotes
from svpricer.numerics.arrays import FINITE
from svpricer_addin.cells import Rows, is_blank, serial_of
from svpricer_addin.functions.arguments import Argument, Number, Word, YesOrNo
from svpricer_addin.macros import note_tables
from svpricer_addin.macros.appraisal import MODEL_LABELS, Appraisal, Appraiser
from svpricer_addin.macros.calibrate import quotes_to_fit
from svpricer_addin.macros.carry import CARRY_TABLES, carry_results
from svpricer_addin.macros.declaration import Inputs, Macro, Ranges, status_line
from svpricer_addin.macros.fit_options import FILTER, read_options
from svpricer_addin.macros.import_quotes import table_rows
from svpricer_addin.macros.reading import FOR_SHEET, MARKET, SETTINGS, range_names
from svpricer_addin.macros.term_sheet import (
    DATE_LISTS,
    OTHER_CONTRACT,
    TERM_PREFIX,
    TERM_SHEET,
    calendar_in,
    contract_in,
)

TRADE: dict[str, Argument] = {
    "notional": Number(
        "Notional",
        "Negative if sold. For a contract on one unit of the underlying, the quantity.",
        True,
        1.0,
        domain=FINITE,
    ),
    "solve_for": Word("Solve for", "The term whose fair value is wanted. Blank: none.", True, ""),
    "target": Number(
        "Target price", "The price at which that term is fair. Par is 100%.", True, 1.0, domain=FINITE
    ),
}
RUN: dict[str, Argument] = {
    **{
        f"with_{name}": YesOrNo(label, "Whether to fit this model.", True, True)
        for name, label in MODEL_LABELS.items()
    },
    "with_greeks": YesOrNo("Greeks and chart", "They take about half of the time.", True, True),
    "paths": Number("Paths", "Four times as many halve the errors.", True, 32_768.0, domain=PATHS),
    "greek_paths": Number(
        "Paths for Greeks",
        "For the Greeks and the chart under the two local vols, which are slow.",
        True,
        8192.0,
        domain=PATHS,
    ),
    "seed": Number("Seed", "The same seed gives the same answer.", True, 0.0, domain=SEED),
}
WATCHED = {
    **{TERM_PREFIX + name: argument.name for name, argument in TERM_SHEET.items()},
    **{name: (MARKET | SETTINGS)[name.removeprefix(FOR_SHEET)].name for name in range_names(FOR_SHEET)},
    **{
        f"sv_in_{name}": each.name
        for name, each in ({"contract": OTHER_CONTRACT} | TRADE | RUN | FILTER).items()
    },
}
"""The label of each single cell. The macro writes what they held, so that a formula can see a change."""
_TABLES = ("sv_in_quotes", *CARRY_TABLES.values())
_FEWEST_EXPIRIES = 3


def _quotes(inputs: Inputs) -> tuple[Quotes, list[str]]:
    try:
        return quotes_to_fit(inputs)
    except InputError as problem:
        raise InputError(str(problem).replace("Calibration sheet", "Note sheet")) from None


def _covering(quotes: Quotes, years: float) -> Quotes:
    """Later quotes say nothing of the contract, and would only draw Bates away from those that do."""
    expiries = np.unique(each := quotes._column("expiry"))
    count = max(int(np.searchsorted(expiries, years - 1e-9)) + 1, _FEWEST_EXPIRIES)
    return quotes._subset(each <= expiries[:count][-1])


def _coverage(quotes: Quotes, years: float) -> tuple[list[str], list[str]]:
    """What to check, and what to know."""
    first, last = (expiries := np.unique(quotes._column("expiry")))[[0, -1]]
    notes = [
        f"The models are fitted to {len(quotes):,} quotes at {expiries.size} expiries from {first:.3g} to "
        f"{last:.3g} years. What they say of earlier dates is their own."
    ]
    if years <= last + 1e-9:
        return [], notes
    return [
        f"The contract outlives the quotes by {365 * (years - last):,.0f} days, so every model extrapolates "
        f"its vols and forwards beyond {last:.3g} years."
    ], notes


def _as_held(cell: Any) -> Any:
    return serial_of(cell) if isinstance(cell, datetime.date) else None if is_blank(cell) else cell


def inputs_used(ranges: Mapping[str, Rows]) -> Rows:
    return [[name, _as_held(ranges[name][0][0])] for name in WATCHED]


def _summary(appraiser: Appraiser, appraisals: dict[str, Appraisal]) -> str:
    prices = [each.figures["price"][0] for each in appraisals.values() if "price" in each.figures]
    quotes, count = appraiser.quotes, len(prices)
    span = f"{min(prices):.5g} to {max(prices):.5g} under {count} models" if count > 1 else f"{prices[0]:.5g}"
    day = f" on {quotes.valuation_date}" if quotes.valuation_date else ""
    return f"The {appraiser.contract.name} is worth {span}, at a spot of {quotes.spot:g}{day}."


def _appraised(inputs: Inputs, appraiser: Appraiser, names: list[str]) -> dict[str, Appraisal]:
    def progress(at: int, step: str, share: float) -> None:
        inputs.progress(f"{MODEL_LABELS[names[at]]}, {step}", (at + share) / len(names))

    return {name: appraiser.appraise(name, partial(progress, at)) for at, name in enumerate(names)}


def _price_note(inputs: Inputs) -> Ranges:
    options, (quotes, doubts) = read_options(inputs, TRADE | RUN), _quotes(inputs)
    if not (names := [name for name in MODEL_LABELS if options[f"with_{name}"]]):
        raise InputError("Every model is switched off on the Settings sheet; choose at least one.")
    contract = contract_in(inputs, calendar := calendar_in(inputs, quotes.valuation_date))
    if term := "_".join(options["solve_for"].split()):
        term = choice("Solve for", term, [each.name for each in contract.terms()])
    implied = carry_results(quotes)
    quotes = _covering(quotes, (left := contract.in_years(calendar)).expiry)
    sampling, for_risk = (
        checked_sampling(options[name], options["seed"], None) for name in ("paths", "greek_paths")
    )
    carry = carry_of(quotes.market)._replace(calendar=calendar)
    appraiser = Appraiser(
        quotes,
        carry,
        contract,
        sampling,
        for_risk if options["with_greeks"] else None,
        term,
        options["target"],
    )
    appraisals = _appraised(inputs, appraiser, names)
    failures = [
        f"{MODEL_LABELS[name]}: {doubt}" for name, each in appraisals.items() for doubt in each.doubts
    ]
    if not any("price" in each.figures for each in appraisals.values()):
        raise InputError(" ".join(failures))
    beyond, notes = _coverage(quotes, left.expiry)
    # The status has room for the first, so a missing price comes before any other remark on a model.
    failures.sort(key=lambda text: ": No price:" not in text)
    doubts = [*beyond, *failures, *doubts]
    notes += [
        f"{MODEL_LABELS[name]}: {each.description}" for name, each in appraisals.items() if each.description
    ]
    more = [f"See {len(doubts) - 1} more in the notes."] * (len(doubts) > 1)
    return {
        **note_tables.figure_tables(appraisals, options["notional"], quotes.spot),
        **implied,
        "sv_out_solved_for": [[f"Fair {term.replace('_', ' ') or 'term'}"]],
        "sv_out_endings": note_tables.ending_rows(appraisals, calendar.now),
        "sv_out_value_by_spot": note_tables.curve_rows(appraisals, quotes.spot),
        "sv_out_contract": [[str(contract)]],
        "sv_out_notes": [[note] for note in (*(f"Check: {doubt}" for doubt in doubts), *notes)],
        "sv_out_left_out": table_rows(quotes.left_out),
        "sv_out_inputs_used": inputs_used(inputs.ranges),
        "sv_out_checksums": inputs.ranges["sv_in_checksums"],
        PRICE_NOTE.status: status_line(_summary(appraiser, appraisals), [*doubts[:1], *more]),
    }


PRICE_NOTE = Macro(
    "price_note",
    "Price note",
    "Fit local vol, Bates and stochastic local vol to the Quotes sheet, and price the term sheet under each.",
    "structured",
    inputs=(*WATCHED, *DATE_LISTS, *_TABLES, "sv_in_checksums", "sv_out_file_notes"),
    tables=_TABLES,
    status="sv_out_note_status",
    run=_price_note,
)
