"""The currency that a heading names, by which Bid (BTC) and Bid (USD) are not a call's bid and a put's."""

import re
from collections.abc import Mapping, Sequence

from svpricer.market.reading.naming.headers import Heading

_COIN = re.compile(r"(?<![a-z])(?:btc|xbt|eth|sol|coins?)(?![a-z])|\u20bf", re.I)
_MONEY = re.compile(r"usd|eur(?!o?p)|gbp|[$\u20ac\u00a3]", re.I)
_RANKS_APART = 1000


def currency_in(heading: object) -> str:
    """'money', 'coin', or '' if it names neither."""
    return "money" if _MONEY.search(str(heading)) else "coin" if _COIN.search(str(heading)) else ""


def apart_by_currency(headings: Mapping[int, Heading], header: Sequence[object]) -> dict[int, Heading]:
    """New ranks for the columns whose heading is repeated in another currency. Their values then decide."""
    order = ("money", "", "coin")
    places = {at: order.index(currency_in(header[at])) for at in headings}
    shown: dict[Heading, set[int]] = {}
    for at, heading in headings.items():
        shown.setdefault(heading, set()).add(places[at])
    return {
        at: heading._replace(rank=heading.rank + _RANKS_APART * places[at])
        for at, heading in headings.items()
        if len(shown[heading]) > 1
    }
