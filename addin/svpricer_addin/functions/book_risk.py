"""SV_BOOK_RISK, SV_BOOK_VEGA and SV_EXPLAIN: a whole book by underlying, by label or by line."""

import datetime
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from svpricer.engines.pricer import GREEKS
from svpricer.errors import InputError
from svpricer.numerics.arrays import Floats
from svpricer_addin.cells import NUM, Rows, flat, number_in
from svpricer_addin.functions.arguments import OPTIONAL_YIELD, Argument
from svpricer_addin.functions.book import (
    BOOK,
    DATE,
    NOT_ADDED,
    POSITIONS,
    book_function,
    holdings_of,
    moment_in,
    revaluation_of,
    rows_beside,
    whole_lines,
)
from svpricer_addin.functions.book_markets import MORE_OF_THE_MARKET, filled_rows, states_from
from svpricer_addin.functions.declaration import Result
from svpricer_addin.functions.models import single

if TYPE_CHECKING:
    from svpricer.risk.revaluation import Holdings
    from svpricer.risk.totals import Groups

_BY = Argument(
    "by", "underlying (the default), line, or a label's heading; or several, with commas.", True, "underlying"
)
_BUCKETS = Argument("buckets", "Tenors or years that rise. Default: 1W, 1M, 3M, 6M, 1Y, 2Y and 5Y.", True)
_EARLIER = (
    Argument("old_spot", "The spot on the earlier day.", True),
    Argument("old_date", "The earlier day, or the number of days since then.", True),
    Argument("old_model", "The earlier day's model. Default: today's.", True),
    Argument("old_rate", "The earlier day's rate or curve. Default: today's.", True),
    Argument("old_div_yield", "The earlier day's yield or curve. Default: today's.", True),
)
_EARLIER_TABLES = tuple(
    replace(each, name=f"old_{each.name}", help=f"As {each.name}, on the earlier day.")
    for each in MORE_OF_THE_MARKET[:4]
)
_MOST_DAYS = 3650.0


def _groups(cells: Mapping[str, Any], holdings: "Holdings", underlyings: Any) -> "Groups":
    from svpricer.risk.contract_rows import line_label
    from svpricer.risk.totals import Groups

    by, lines = [each.strip() for each in str(single(_BY, cells["by"])).split(",")], holdings.positions
    if "line" in map(str.lower, by):
        lines = [
            each._replace(labels={**each.labels, "line": f"{each.row - 1}: {line_label(each.contract)}"})
            for each in lines
        ]
    return Groups(lines, underlyings, by)


def _table(cells: Mapping[str, Any], groups: "Groups", columns: Sequence[object], sums: Floats) -> Rows:
    """The total comes first, and blank rows make it as tall as the positions, so that its shape is fixed."""
    names = ["total", *(", ".join(each or "(none)" for each in key) for key in groups.places)]
    rows: Rows = [[", ".join(groups.names), *columns]]
    for name, figures in zip(names, np.roll(sums, 1, axis=0).tolist(), strict=True):
        rows.append([name, *(each if math.isfinite(each) else NUM for each in figures)])
    return rows + [
        [""] * len(rows[0]) for _ in range(rows_beside(POSITIONS, cells["positions"]) + 1 - len(rows))
    ]


def _result(rows: Rows, problems: Sequence[str]) -> Result:
    reason = next(filter(None, problems), "")
    return Result(rows, (lambda row, column: reason) if any(NUM in row for row in rows) else None)


def _risk(cells: Mapping[str, Any]) -> Result:
    from svpricer.risk.totals import RISK_COLUMNS, with_cash_greeks

    figures, problems = whole_lines(book := revaluation_of(cells))
    groups = _groups(cells, book.holdings, book.underlyings)
    rows = _table(cells, groups, RISK_COLUMNS, groups.sums(with_cash_greeks(figures, book.spots)))
    for at in np.flatnonzero(np.roll(groups.are_mixed(), 1)).tolist():
        rows[at + 1][-len(GREEKS) :] = [NOT_ADDED] * len(GREEKS)
    return _result(rows, problems)


def _vega(cells: Mapping[str, Any]) -> Result:
    from svpricer.risk.totals import BUCKETS, vega_buckets

    figures, problems = whole_lines(book := revaluation_of(cells))
    given = [cell for cell in flat(filled_rows(cells["buckets"])) if _BUCKETS.read(cell) is not None]
    columns, vegas = vega_buckets(figures, book.expiries(), given or BUCKETS)
    groups = _groups(cells, book.holdings, book.underlyings)
    return _result(_table(cells, groups, columns, groups.sums(vegas)), problems)


def has_figures(value: Any) -> bool:
    """Whether a range holds more than blanks and a row of headings."""
    rows = filled_rows(value)
    return len(rows) > 1 or any(not isinstance(c, str) or any(map(str.isdigit, c)) for c in flat(rows))


def _earlier(cells: Mapping[str, Any]) -> tuple[dict[str, Any], float | None]:
    """The earlier day's arguments under today's names; and the days between, if there are no dates."""
    old = {**cells, **{name: cells[f"old_{name}"] for name in ("spot", "underlyings")}}
    old["model"] = cells["old_model" if filled_rows(cells["old_model"]) else "model"]
    old["dividends"] = cells["old_dividends" if has_figures(cells["old_dividends"]) else "dividends"]
    for level, curve in (("rate", "rate_curve"), ("div_yield", "yield_curve")):
        if filled_rows(cells[f"old_{level}"]):
            old |= {level: cells[f"old_{level}"], curve: None}
        if has_figures(cells[f"old_{curve}"]):
            old[curve] = cells[f"old_{curve}"]
    today, when = moment_in(cells[DATE.name]), single(replace(_EARLIER[1], optional=False), cells["old_date"])
    if (days := number_in(when)) is None or days > _MOST_DAYS:
        return old | {DATE.name: moment_in(when, "old_date")}, None
    if today is None:
        return old, days
    return old | {DATE.name: today - datetime.timedelta(days=days)}, None


def _explain(cells: Mapping[str, Any]) -> Result:
    from svpricer.risk.explain import EXPLAIN_COLUMNS, explain

    if not (filled_rows(cells["old_spot"]) or has_figures(cells["old_underlyings"])):
        blank: Rows = [
            [""] * (1 + len(EXPLAIN_COLUMNS)) for _ in range(rows_beside(POSITIONS, cells["positions"]))
        ]
        blank[0][0] = "Give the earlier spot."
        return Result([["", *EXPLAIN_COLUMNS], *blank])
    if has_figures(cells["underlyings"]) != has_figures(cells["old_underlyings"]):
        raise InputError("Only one of the two days has a table of underlyings; list them for both.")
    old, days = _earlier(cells)
    holdings = holdings_of(old)[0]
    states = (
        states_from({**each, DATE.name: moment_in(each[DATE.name])}, list(holdings.parts))
        for each in (old, cells)
    )
    found = explain(holdings, next(states), next(states), days)
    for row, problem in zip(holdings.rows, found.problems, strict=True):
        if problem:
            raise InputError(f"The position in row {row} cannot be explained. {problem}")
    groups = _groups(cells, holdings, found.underlyings)
    return Result(_table(cells, groups, EXPLAIN_COLUMNS, groups.sums(found.figures)))


FUNCTIONS = [
    book_function(
        "SV_BOOK_RISK",
        "Value, cash Greeks (per 1%, vol point and day) and plain Greeks, by underlying or label.",
        (*BOOK, OPTIONAL_YIELD, DATE, _BY),
        _risk,
    ),
    book_function(
        "SV_BOOK_VEGA",
        "Vega for one vol point by expiry, in total and by underlying or label.",
        (*BOOK, OPTIONAL_YIELD, DATE, _BY),
        _vega,
        (_BUCKETS,),
    ),
    book_function(
        "SV_EXPLAIN",
        "A book's P&L since an earlier day, split into time, spot, vol, rates, dividends and a remainder.",
        (*BOOK, OPTIONAL_YIELD, DATE, *_EARLIER, _BY),
        _explain,
        _EARLIER_TABLES,
    ),
]
