"""The columns that stand beside vols by delta: the expiry, the spot, forwards, points and the two rates."""

import re
from collections.abc import Collection, Mapping

from svpricer.market.reading.cells.numbers import readings
from svpricer.market.reading.desks.blocks import Block
from svpricer.market.reading.desks.currencies import currencies_in, pairs_in, usual_pair
from svpricer.market.reading.naming.headers import heading_of, words_of
from svpricer.market.reading.settings import SettingNeededError

_RATE = r"(?:zero|depo(?:sit)?|interest|int|ccy|currency|rates?|yield|ir|ois|r)*"
_DISCOUNT = r"(?:df|disc(?:ount)?(?:factor)?)"
_FOREIGN, _DOMESTIC = r"(?:foreign|for|fgn|base|ccy1)", r"(?:domestic|dom|terms|ccy2)"
_PATTERNS = {
    "points": r"(?:fwd|forward|swap|fx)*(?:points?|pts|pips)(?:mid)?",
    "div_yield": rf"{_RATE}{_FOREIGN}{_RATE}",
    "rate": rf"{_RATE}{_DOMESTIC}{_RATE}",
    "foreign_discount": rf"{_FOREIGN}{_DISCOUNT}|{_DISCOUNT}(?:{_FOREIGN}|f)",
    "discount": rf"{_DOMESTIC}{_DISCOUNT}|{_DISCOUNT}(?:{_DOMESTIC}|d)",
    "forward": r"(?:fx|atm)?(?:outright|fwd|forward)+(?:rate|mid)?",
    "spot": r"(?:fx)?spot(?:rate|ref|mid|fx)?",
    "strike": r"impl(?:ied)?strike",
    "delta": r"(?:call|put|option|bs|fwd|forward|spot|abs)?deltas?(?:call|put|bucket|pillar|label)?",
    "ticker": r"(?:ccy|currency|fx)?pair|cross|secid",
    "expiry": r"exp(?:iry)?tenor|tenors|maturities|expiries|period",
}
MARKET_ROLES = (
    *("expiry", "date", "ticker", "weight", "spot", "forward", "points"),
    *("rate", "div_yield", "discount", "foreign_discount"),
)
_OF_FOREIGN = {"rate": "div_yield", "discount": "foreign_discount"}


def _spelled(heading: str) -> str:
    words = words_of(heading)
    return "".join(w for w in words if w not in ("pct", "percent") and not (currencies_in(w) or pairs_in(w)))


def _role_of(heading: str) -> tuple[str, int]:
    spelled = _spelled(heading)[:30]
    if role := next((role for role, pattern in _PATTERNS.items() if re.fullmatch(pattern, spelled)), None):
        return role, 0
    if len(currencies_in(heading.replace("_", " "))) == 1 and not pairs_in(heading):
        if re.fullmatch(_DISCOUNT, spelled):
            return "discount", 0
        if re.fullmatch(rf"{_RATE}|libor|sofr|estr|euribor|sonia", spelled):
            return "rate", 0
    # A corner such as Days / Delta names first what runs down.
    found = heading_of(heading) or heading_of(re.split(r"[/\\]", heading)[0])
    return (found.role, found.rank) if found else ("", 0)


def _by_currency(block: Block, roles: dict[int, str]) -> dict[int, str]:
    """Of the columns EUR rate and USD rate, the pair says which is the foreign one."""
    named = {
        index: found[0]
        for index, role in roles.items()
        if role in _OF_FOREIGN and (found := currencies_in(block.heading(index)))
    }
    both, pairs = list(dict.fromkeys(named.values())), pairs_in(block.text)
    if named and not pairs and len(both) != 2:
        return {}
    foreign = pairs[0][0] if pairs else usual_pair(*both)[0] if named else ""
    return {index: _OF_FOREIGN[roles[index]] for index, currency in named.items() if currency == foreign}


def roles_beside(block: Block, labelled: Collection[int], mapped: Mapping[int, str]) -> dict[int, str]:
    """By column, the likeliest of each role first."""
    found = {n: _role_of(block.heading(n)) for n in range(len(block.header)) if n not in labelled}
    roles = {n: role for n, (role, _) in sorted(found.items(), key=lambda each: each[1][1]) if role}
    spelled = {_spelled(block.heading(n)): n for n in roles}
    if "rf" in spelled and list(roles.values()).count("rate") > 1:  # foreign, and not risk-free
        roles[spelled["rf"]] = "div_yield"
    roles |= {
        n: "ticker" for n, r in roles.items() if r == "spot" and not any(map(readings, block.sample(n)))
    }
    roles |= _by_currency(block, roles)
    kept = {n: role for n, role in roles.items() if n not in mapped and role not in mapped.values()}
    return {n: role for n, role in {**mapped, **kept}.items() if role and n not in labelled}


def require_one_rate(block: Block, roles: Mapping[int, str]) -> None:
    if len(rates := [block.heading(n) for n, role in roles.items() if role == "rate"]) > 1:
        raise SettingNeededError(
            f"Either of {rates[0]} and {rates[1]} could be the domestic rate",
            "columns",
            "to name the domestic one as rate and the foreign one as div_yield",
        )
