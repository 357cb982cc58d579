"""What the title of a block of quotes says: its expiry and side, and perhaps its rate and forward."""

import datetime
import re
from typing import NamedTuple

from svpricer.market.reading.cells.dates import (
    dates_in_text,
    dates_spelled,
    is_month_name,
    month_spelled,
    tenor_years,
)
from svpricer.market.reading.cells.numbers import is_blank, readings
from svpricer.market.reading.cells.vocabulary import any_of, in_english, words_for
from svpricer.market.reading.finding.table import Column, RawTable
from svpricer.market.reading.naming.banners import banners_in, is_unnamed
from svpricer.market.reading.naming.columns import Row
from svpricer.market.reading.naming.headers import sides_mentioned

_OF_EXPIRY = r"\b(?:expir\w*(?: date)?|matur\w*(?: date)?|exp\b\.?(?: date)?|last trading day)"
_OF_OTHERS = r"\b(?:as of|quote|trade|valu|print|download|updat|generat|export|creat|dividend|earning|date\b)"
_LABEL = re.compile(f"(?P<expiry>{_OF_EXPIRY})|{_OF_OTHERS}")
_NUMBER = r"-?[\d.,]*\d"
_DAYS = re.compile(
    r"(?:\bdte|days (?:left|remaining|to \w+))\W*(\d+)(?![\d.])|"
    rf"(?<![\d.])(\d+) ?{any_of(words_for('words', 'days_left'))}(?= *(?:$|[^a-z ]|to |left|rem|rest|until))"
)
_TENOR = re.compile(
    r"(?<![\w.$])(\d+ ?(?:weeks?|months?|years?)|(?:\d+[wmy])+)\b(?! *(?:avg|average|high|low|hist))"
)
_DAY_AND_MONTH = re.compile(r"(?<![\w.,:/-])(?:\d\d?[ -]?([a-z]{3,9})|([a-z]{3,9})[ -]\d)(?![\w.,:/-])")
_YEARS = re.compile(rf"(?:{_OF_EXPIRY}|\bt) *[:=] *(\d?\.\d+)(?![\d.])")
_RATE = re.compile(rf"(; *r +|\br *[:=] *|(?<!div )(?<!dividend )(?<!borrow )\brate[ :=|]*)({_NUMBER}) ?(%?)")
# In Bloomberg's monitor an option on a future has that future's code, such as CLN6, before its price.
_FORWARD = re.compile(
    r"(?:\b(?:ifwd|ff|fwd|forward|futures?)(?: price)?[ :=|]*|csize.*; *[a-z]{1,3} ?[fghjkmnquvxz]\d\d? +)"
    rf"({_NUMBER})(?![\d%]| %)"
)


class Title(NamedTuple):
    """Each fact is a cell for the later steps to read, or None."""

    expiry: object = None
    """A date, a month, a tenor or a number of years."""
    days: object = None
    rate: object = None
    forward: object = None
    side: str = ""
    is_sure: bool = False
    """Whether the expiry cannot be the quote date, and would not be found as a labelled one in a title."""
    rest: str = ""
    """The title without its expiry."""

    @property
    def has_expiry(self) -> bool:
        return self.expiry is not None or self.days is not None

    def then(self, later: "Title") -> "Title":
        """What holds after a further title."""
        if later.expiry is not None or (later.days is not None and self.days is not None):
            return later._replace(side=later.side or self.side)
        return Title._make(own if new in (None, "") else new for own, new in zip(self, later, strict=True))


def _expiry_in(text: str) -> tuple[re.Match[str] | None, bool]:
    """The date labelled as the expiry, or else the latest with no label; and whether its label follows it."""
    unlabelled, start = [], 0
    for match in (dates := dates_spelled(text)):
        labels = list(_LABEL.finditer(text, start, match.start()))
        if labels and labels[-1]["expiry"]:
            return match, False
        if (
            not labels
            and match is dates[-1]
            and re.match(rf"[^a-z\d]{{0,4}}{_OF_EXPIRY}", text[match.end() :])
        ):
            return match, True
        unlabelled += [] if labels else [match]
        start = match.end()
    return max(unlabelled, key=lambda each: max(dates_in_text(each[0]).values()), default=None), False


def title_of(row: Row) -> Title:
    cells = [cell for cell in row[:50] if not is_unnamed(cell)]
    dated = {f"{c:%Y-%m-%d}": c for c in cells if isinstance(c, datetime.date)}
    text = in_english(" | ".join(f"{c:%Y-%m-%d}" if isinstance(c, datetime.date) else str(c) for c in cells))
    text = " ".join(text.lower().split())
    date, is_sure = _expiry_in(text)
    rest = f"{text[: date.start()]}#{text[date.end() :]}" if date else text
    bare = text
    for each in dates_spelled(text):
        bare = bare.replace(each[0], "#")
    counted = _DAYS.search(bare)
    days = int(counted[1] or counted[2]) if counted else None
    expiry: object = dated.get(date[0], date[0]) if date else None
    if expiry is None and days is None:
        if month := month_spelled(bare):
            expiry, is_sure = month, re.search(_OF_EXPIRY, bare) is not None
        elif day := next((m[0] for m in _DAY_AND_MONTH.finditer(bare) if is_month_name(m[1] or m[2])), None):
            expiry, is_sure = day, re.search(_OF_EXPIRY, bare) is not None
        elif span := _YEARS.search(bare) or _TENOR.search(bare):
            expiry = span[1]
        elif len(cells) == 1 and tenor_years(last := text.rpartition(":")[2]) is not None:
            expiry = last
    rate, forward, sides = _RATE.search(bare), _FORWARD.search(bare), sides_mentioned(text)
    return Title(
        expiry,
        days,
        rate[2] + ("%" if rate[1].startswith(";") else rate[3])
        if rate
        else None,  # Bloomberg's R is in percent
        forward[1] if forward and any(value > 0.0 for value in readings(forward[1]).values()) else None,
        sides.pop() if len(sides) == 1 else "",
        is_sure or (days is not None and date is not None) or (expiry is not None and bool(banners_in(row))),
        rest,
    )


def nearest_title(rows: list[Row]) -> tuple[int | None, Title]:
    """What the last few rows above the headings say, and the place of the one that has the expiry."""
    place, found = None, Title()
    for at in range(max(len(rows) - 3, 0), len(rows)):
        title = title_of(rows[at])
        place, found = at if title.has_expiry else place, found.then(title)
    return place, found


def _lacks_expiries(table: RawTable) -> bool:
    """Under a title with the full date, a column may have only Apr 19."""
    cells = (cell for column in table.columns.get("expiry", ()) for cell in column.cells[:200])
    return not any(
        not is_blank(c) and (not isinstance(c, str) or readings(c) or dates_in_text(c) or tenor_years(c))
        for c in cells
    )


def add_titled_columns(table: RawTable, titles: list[Title], place: str) -> None:
    """`titles` has one for each record. What the table's own columns say outranks them."""
    distinct = list({id(title): title for title in titles}.values())

    def add(role: str, heading: str, fact: str) -> None:
        table.columns.setdefault(role, []).append(Column(heading, [getattr(title, fact) for title in titles]))

    has_dates = all(isinstance(t.expiry, datetime.date) or dates_in_text(str(t.expiry)) for t in distinct)
    has_days = all(title.days is not None for title in distinct)
    has_own = "expiry" in table.columns and not (has_dates and _lacks_expiries(table))
    if not has_own and (has_days or "symbol" not in table.columns) and any(t.has_expiry for t in distinct):
        table.columns["expiry"] = []
        if has_dates or not has_days:
            cells = [f"{t.days}d" if t.expiry is None and t.days is not None else t.expiry for t in titles]
            table.columns["expiry"].append(Column("the block's title", cells))
        count = len({(title.expiry, title.days) for title in distinct})
        note = f"Expiries are read from {place}: {count}."
        table.notes.settle("expiries", count, place, "expiry" if count == 1 else "", note)
    if has_days and (has_dates or not has_own):
        add("expiry", "the days in the block's title", "days")
    for role, setting in (("rate", "rate"), ("forward", "")):
        if role not in table.columns and any(getattr(title, role) is not None for title in distinct):
            add(role, f"the {role} in the block's title", role)
            table.notes.settle(
                f"{role}s", "one for each expiry", place, setting, f"The {role}s are read from {place}."
            )
