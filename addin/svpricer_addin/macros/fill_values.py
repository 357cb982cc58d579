"""Fill values: prices a table of contracts, for hosts that have no worksheet functions."""

from svpricer.errors import InputError
from svpricer_addin.cells import Rows, error_in
from svpricer_addin.functions.declaration import Result
from svpricer_addin.functions.registry import FUNCTIONS
from svpricer_addin.macros.declaration import Inputs, Macro, Ranges

CONTRACT_HEADINGS = ["strike", "expiry", "kind"]
_MARKET = ("sv_in_model", "sv_in_spot", "sv_in_rate", "sv_in_div_yield")


def _value_and_reason(result: Result, row: int) -> tuple[object, str | None]:
    at = row if len(result.rows) > 1 else 0
    cell = result.rows[at][0]
    return (
        (None, result.reason_at(at, 0))
        if result.reason_at and error_in(cell)
        else (None if cell == "" else cell, None)
    )


def _fill(inputs: Inputs) -> Ranges:
    model, spot, rate, div_yield = (inputs.ranges[name] for name in _MARKET)
    headings, *options = inputs.ranges["sv_in_contracts"]
    names = [str(cell).strip().lower() for cell in headings]
    if not options or not set(CONTRACT_HEADINGS) <= set(names):
        raise InputError(
            f"The table needs the headings {', '.join(CONTRACT_HEADINGS)}, and contracts under them."
        )
    strike, expiry, kind = ([[row[names.index(name)]] for row in options] for name in CONTRACT_HEADINGS)
    arguments = (model, spot, strike, expiry, rate, div_yield, kind)
    prices, vols = (FUNCTIONS[name].evaluate(arguments) for name in ("SV_PRICE", "SV_IMPVOL"))
    rows: Rows = []
    for index in range(len(options)):
        (price, no_price), (vol, no_vol) = _value_and_reason(prices, index), _value_and_reason(vols, index)
        rows.append([price, vol, no_price or no_vol or prices.caution or None])
    failed = sum(row[0] is None for row in rows)
    if failed == len(rows):
        raise InputError(rows[0][2])
    status = (
        f"Check: {failed} of {len(rows)} rows have no price; see the remarks."
        if failed
        else f"OK: {len(rows)} contracts priced."
    )
    return {
        "sv_out_values": rows,
        "sv_out_values_status": [[f"{status} These values do not follow the inputs until the next run."]],
    }


FILL_VALUES = Macro(
    "fill_values",
    "Fill values",
    "Price the table on the Options sheet, and write plain values. It needs no worksheet functions.",
    "pricer",
    inputs=("sv_in_contracts", *_MARKET),
    tables=("sv_in_contracts",),
    status="sv_out_values_status",
    run=_fill,
)
