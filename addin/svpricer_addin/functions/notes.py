"""SV_SOLVE, SV_ENDINGS and SV_SCHEDULE."""

from collections.abc import Sequence
from typing import Any

from svpricer.market.schedule import ROLLS, schedule
from svpricer.numerics.arrays import FINITE
from svpricer_addin.cells import NUM, serial_of
from svpricer_addin.functions.arguments import Argument, CellError, Number, Word
from svpricer_addin.functions.declaration import Result, WorksheetFunction
from svpricer_addin.functions.local_vol import FITTED_TO
from svpricer_addin.functions.market_argument import HOLIDAYS
from svpricer_addin.functions.models import single
from svpricer_addin.functions.request import METHOD, SUBJECT, Request
from svpricer_addin.functions.simulation import SAMPLING
from svpricer_addin.functions.timed import dates_in, serial_after, time_in

_TERM = Word("term", "The term to find, such as coupon or strike. The search starts from the contract's own.")
_PRICE = Number("price", "The price that the contract should have. Par is 1 for a note.", domain=FINITE)
_SCHEDULE = (
    Argument("start_date", "The dates come after this one."),
    Argument("end_date", "The dates are counted back from this one."),
    Word("every", "A period such as 1D, 1W, 3M or 1Y."),
    HOLIDAYS,
    Word("roll", f"How a day off moves: {', '.join(ROLLS)}. Default: the first.", True, ROLLS[0]),
)


def _solve(values: Sequence[Any]) -> Result:
    from svpricer.pricing.notes import solved_term

    term, price = "_".join(single(_TERM, values[3]).split()), single(_PRICE, values[4])
    model, contract = (request := Request([*values[:3], *values[5:]])).only_pair("SV_SOLVE")
    found = solved_term(model, request.carry(model), contract, term, price, request.method, request.sampling)
    return request.result([[found.value, found.error if FINITE.contains(found.error) else ""]])


def _endings(values: Sequence[Any]) -> Result:
    from svpricer.pricing.notes import ENDING_COLUMNS, ending_table

    model, contract = (request := Request([*values[:3], None, *values[3:]])).only_pair("SV_ENDINGS")
    rows = ending_table(model, carry := request.carry(model), contract, request.sampling).tolist()
    now = carry.calendar.now
    dated = [[serial_after(now, row[0]) if now else "", *row] for row in rows]
    return request.result([["date", *ENDING_COLUMNS], *dated])


def _schedule(values: Sequence[Any]) -> Result:
    start, end, every, roll = (single(_SCHEDULE[at], values[at]) for at in (0, 1, 2, 4))
    if not (days := schedule(time_in(start), time_in(end), every, dates_in(HOLIDAYS.name, values[3]), roll)):
        raise CellError(NUM, "No business day lies after start_date and up to end_date.")
    return Result([[serial_of(day)] for day in days])


FUNCTIONS = [
    WorksheetFunction(
        "SV_SOLVE",
        "The value of one term at which a contract has a given price, such as a note's fair coupon, and "
        "its error.",
        (*SUBJECT, _TERM, _PRICE, METHOD, *SAMPLING, FITTED_TO[0]),
        _solve,
        is_slow=True,
    ),
    WorksheetFunction(
        "SV_ENDINGS",
        "A table of the probability that an autocallable ends on each date to come, and that it ends with"
        " a loss.",
        (*SUBJECT, *SAMPLING, FITTED_TO[0]),
        _endings,
        is_slow=True,
    ),
    WorksheetFunction(
        "SV_SCHEDULE",
        "A column of dates a period apart, rolled off weekends and holidays. Format it as dates.",
        _SCHEDULE,
        _schedule,
    ),
]
