"""The cells of a term sheet, and the contract that they describe."""

from typing import Any

from svpricer.contracts import terms
from svpricer.contracts.autocallable import Autocallable
from svpricer.contracts.base import Contract
from svpricer.contracts.timing import FROM, every
from svpricer.errors import InputError, shown
from svpricer.market.calendar import Calendar, Moment, checked_moment, day_of
from svpricer.market.schedule import checked_holidays, period_in
from svpricer_addin.cells import is_blank
from svpricer_addin.functions.arguments import Argument
from svpricer_addin.functions.contract_arguments import CONTRACTS, contract_from_rows
from svpricer_addin.functions.timed import dates_in, time_in
from svpricer_addin.macros.declaration import Inputs

_TIPS = {
    "expiry": "A date, a tenor such as 3Y, or years. A tenor counts from today.",
    "observations": "A period such as 3M, counted back from the expiry. Blank: the list on the Dates sheet.",
}
_LABELS = {"knock_in_level": "Knock-in level", "reference": "Reference spot"}
TERM_PREFIX = "sv_in_note_"
TERM_SHEET = {
    "strike_date": Argument("Strike date", "The day on which the reference was set. Blank: today.", True),
    **{
        term.name: Argument(
            _LABELS.get(term.name, term.name.replace("_", " ").capitalize()),
            _TIPS.get(term.name, f"{term.meaning}."),
            True,
        )
        for term in Autocallable.terms()
    },
}
OTHER_CONTRACT = Argument(
    "Other contract",
    "Any contract's text, such as cliquet(expiry=2Y, periods=3M). It replaces the term sheet.",
    True,
)
DATE_LISTS = ("sv_in_observation_dates", "sv_in_holidays")


def calendar_in(inputs: Inputs, now: Moment | None) -> Calendar:
    return Calendar(now, checked_holidays(dates_in("A holiday", inputs.ranges["sv_in_holidays"])))


def _strike_date(cells: dict[str, Any], calendar: Calendar) -> Moment | None:
    """None unless the note was struck before today."""
    if (cell := cells.pop("strike_date")) is None:
        return None
    struck = day_of(checked_moment("The strike date", time_in(cell)))
    if (years := calendar.until("The strike date", struck)) > 0.0:
        raise InputError(
            f"The strike date is {struck}, but must not come after the valuation date, {calendar.now}."
        )
    if years and cells["reference"] is None:
        raise InputError(
            f"The note was struck on {struck}, so Reference spot must give the spot of that day. "
            "For a new note, clear Strike date."
        )
    return struck if years else None


def _from_today(period: str, expiry: Any, calendar: Calendar) -> list[Any]:
    """A contract that has a reference must be told when its schedule started."""
    if isinstance(end := terms.time("expiry", expiry), float):
        return list(every("observations", period, end, counts_dates=True))
    return [f"{period}{FROM}{day_of(calendar.now or end)}"]


def _observations(
    cells: dict[str, Any], listed: list[Any], struck: Moment | None, calendar: Calendar
) -> list[Any]:
    """With a strike date, a period also gives the dates that have passed, which the note's past must fit."""
    if (cell := cells["observations"]) is None:
        return listed
    if listed:
        raise InputError(
            "Observations are given on the term sheet and on the Dates sheet; clear one of them."
        )
    period, expiry = period_in(cell), time_in(cells["expiry"])
    if struck is None:
        if period and cells["reference"] is not None:
            return _from_today(period, expiry, calendar)
        return [cell]
    if not period:
        raise InputError(
            f"Observations is {shown(cell)}, but a note with a past needs a period or a list of dates."
        )
    checked_moment("The expiry of a note with a past", expiry)
    return [f"{period}{FROM}{struck}"]


def contract_in(inputs: Inputs, calendar: Calendar) -> Contract:
    if not is_blank(text := inputs.ranges["sv_in_contract"][0][0]):
        other: Contract = CONTRACTS.read(text)
        return other
    cells = {name: inputs.cell(TERM_PREFIX + name, argument) for name, argument in TERM_SHEET.items()}
    listed = dates_in("An observation date", inputs.ranges["sv_in_observation_dates"])
    observations = _observations(cells, listed, _strike_date(cells, calendar), calendar)
    rows = [[name, *(observations if name == "observations" else [cell])] for name, cell in cells.items()]
    return contract_from_rows(Autocallable.name, rows)
