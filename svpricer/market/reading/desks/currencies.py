"""Currency pairs, and the conventions that follow from them."""

import re

# Of two currencies, the earlier is the pair's base: the foreign one, whose price is quoted.
_BY_BASE = [
    "xau",
    "xag",
    "eur",
    "gbp",
    "aud",
    "nzd",
    "usd",
    "cad",
    "chf",
    "sgd",
    "nok",
    "sek",
    "dkk",
    "pln",
    "czk",
    "huf",
    "ron",
    "ils",
    "try",
    "zar",
    "mxn",
    "brl",
    "clp",
    "cop",
    "cnh",
    "cny",
    "hkd",
    "twd",
    "thb",
    "myr",
    "php",
    "idr",
    "inr",
    "rub",
    "jpy",
    "krw",
]
# The premium is paid in the first of these that the pair has, or else in its base.
_BY_PREMIUM = ("usd", "eur", "gbp", "aud", "nzd", "cad", "chf")
CURRENCY = "|".join(_BY_BASE)
_PAIR = re.compile(rf"(?<![a-z])({CURRENCY})[-/_ ]?({CURRENCY})(?=v\d|von|[^a-z]|$)")

Pair = tuple[str, str]
"""The foreign currency, then the domestic one."""


def pairs_in(text: str) -> list[Pair]:
    return [pair for pair in dict.fromkeys(_PAIR.findall(text.lower())) if pair[0] != pair[1]]


def currencies_in(text: str) -> list[str]:
    return re.findall(rf"(?<![a-z])(?:{CURRENCY})(?![a-z])", text.lower())


def usual_pair(one: str, other: str) -> Pair:
    return (one, other) if _BY_BASE.index(one) < _BY_BASE.index(other) else (other, one)


def is_premium_adjusted(pair: Pair) -> bool:
    """Deltas are adjusted where the premium is paid in the foreign currency."""
    return next((currency for currency in _BY_PREMIUM if currency in pair), pair[0]) == pair[0]
