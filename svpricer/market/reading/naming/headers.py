"""What a column's heading says it holds."""

import re
from functools import lru_cache
from typing import NamedTuple

from svpricer.market.reading.cells.vocabulary import any_of, languages, meanings, mentions, words_for
from svpricer.market.reading.cells.words import letters_of, unaccented
from svpricer.market.reading.cells.words import words_of as words_of

ROLES = tuple(languages()[0]["quotes"])
QUOTE_ROLES = ("bid", "ask", "price", "last", "vol", "bid_vol", "ask_vol")
VAGUE = 99
"""The rank of a heading that any other of its role outranks."""
_MEANINGS = meanings("quotes")
_SIDES = {word: side for word, (side, _) in meanings("sides").items()}
# C, P, CE and PE are too short to be sought inside a word or a sentence.
_LONG_SIDES = sorted((w for w in _SIDES if len(w) > 2 or not w.isascii()), key=len, reverse=True)
_SIGNS = dict.fromkeys(("1", "1.0", "+1"), "call") | dict.fromkeys(("-1", "-1.0"), "put")
_UNIT_WORDS = frozenset(words_for("words", "unit"))
_FILLERS = re.compile(any_of([*words_for("words", "filler"), *meanings("styles")]))
_TOTAL = re.compile(rf"\W*{any_of([*words_for('words', 'total'), 'grand total'])}", re.IGNORECASE)
# The time of a snapshot, as in bid_1545, or the top level of the order book, as in bid_px_00.
_SUFFIXED = re.compile(r"\s*([A-Za-z_]+)_((?:[01]\d|2[0-3])[0-5]\d|00)\s*")
_MAY_BE_A_HEADING = re.compile(r"(?!.*\d{3}).*?[^\W\d]|.*[(\[\uff08]|Unnamed|\w+_\d{4}$", re.DOTALL)


class Heading(NamedTuple):
    role: str
    rank: int
    side: str = ""
    """'call' or 'put', where the heading names one."""

    @property
    def name(self) -> str:
        """As `columns` has it, such as "strike" or "call_bid"."""
        return f"{self.side}_{self.role}" if self.side and self.role else self.role


@lru_cache(maxsize=1024)
def _side_named(text: str) -> str:
    if side := _SIDES.get(letters_of(text)):
        return side
    words = _FILLERS.sub(" ", " ".join(words_of(text))).split()
    if len(words) == 2 and words[0].isascii() != words[1].isascii():  # in two languages
        return _SIDES.get(words[0], "") if _SIDES.get(words[0]) == _SIDES.get(words[1]) else ""
    return _SIDES.get("".join(words), "")


def side_named(cell: object) -> str:
    """'call' or 'put' for words that say just that, wherever they stand; otherwise ''."""
    return _side_named(cell) if isinstance(cell, str) else ""


def side_of(cell: object) -> str:
    """As `side_named`, for a cell of a type column, where a sign or a word such as compra also says it."""
    text = str(cell).strip()
    if text in ("cal", "Cal"):  # a slip of the hand, where CAL is an exchange's code
        return ""
    return _SIGNS.get(text) or side_named(text) or meanings("types").get(letters_of(text), ("", 0))[0]


def sides_mentioned(text: object) -> set[str]:
    """The sides that are named among other words, as in a title."""
    words = words_of(text)
    runs = {"".join(words[at : at + length]) for at in range(len(words)) for length in (1, 2, 3)}
    return {_SIDES[w] for w in _LONG_SIDES if w in runs or (not w.isascii() and w in letters_of(text))}


def is_total(cell: object) -> bool:
    """Whether the cell starts with a word such as Total."""
    return isinstance(cell, str) and _TOTAL.match(cell) is not None


def is_qualified(text: object) -> bool:
    """Whether it has a word such as size or previous, by which a bid is no longer the bid."""
    return mentions(text, words_for("words", "qualifier"))


def _heading_in(words: list[str]) -> Heading | None:
    words = [word for word in words if word not in _UNIT_WORDS]
    joined = "".join(words)
    if meaning := _MEANINGS.get(joined):
        return Heading(*meaning)
    splits = [(words[0], "".join(words[1:])), (words[-1], "".join(words[:-1]))] if words else []
    splits += [(side, joined.removeprefix(side)) for side in _LONG_SIDES if joined.startswith(side)]
    splits += [(side, joined.removesuffix(side)) for side in _LONG_SIDES if joined.endswith(side)]
    splits += [(joined[0], joined[1:])] if joined[1:] in ("bid", "ask", "iv", "last", "mid") else []
    for side, rest in splits:
        if side in _SIDES and (not rest or _SIDES.get(rest) == _SIDES[side]):
            return Heading("price", VAGUE, _SIDES[side])
        if side in _SIDES and (meaning := _MEANINGS.get(rest)):
            return Heading(*meaning, _SIDES[side])
    return None


def _in_two_languages(text: str) -> Heading | None:
    """Such as Geld / Bid. English is also taken beside a script whose words are not known."""
    words = words_of(text)
    if all(word.isascii() for word in words):
        parts = [_heading_in(words_of(part)) for part in re.split("[/\n]", text)]
    else:
        english, other = (_heading_in([w for w in words if w.isascii() == own]) for own in (True, False))
        is_alone = english and english.rank != VAGUE and not is_qualified(text)
        parts = [english, other or (english if is_alone else None)]
    first, second = parts if len(parts) == 2 else (None, None)
    return first if first and second and (first.role, first.side) == (second.role, second.side) else None


@lru_cache(maxsize=4096)
def _heading(text: str) -> Heading | None:
    text = unaccented(text)
    outside, *bracketed = re.split(r"[(\[]", text, maxsplit=1)
    if heading := _heading_in(words_of(text)):
        return heading
    if bracketed and not is_qualified(bracketed[0]) and (heading := _heading_in(words_of(outside))):
        return heading
    if (suffixed := _SUFFIXED.fullmatch(text)) and (heading := _heading_in(words_of(suffixed[1]))):
        is_quoted = heading.role in ("bid", "ask", "vol", "spot")
        return heading._replace(rank=VAGUE + 1 + int(suffixed[2])) if is_quoted else None
    if re.fullmatch(r"expir[a-z]{0,9}", letters_of(text)):
        return Heading("expiry", VAGUE)
    return _in_two_languages(text)


def heading_of(cell: object) -> Heading | None:
    return _heading(cell[:200]) if isinstance(cell, str) and _MAY_BE_A_HEADING.match(cell, 0, 200) else None


def says_percent(heading: str) -> bool:
    return "%" in unaccented(heading) or not {"pct", "percent"}.isdisjoint(words_of(heading))


def time_unit_named(heading: str) -> str | None:
    """Days, months or years, in a language other than English."""
    return next(
        (unit for word, (unit, _) in meanings("time_units").items() if mentions(heading, [word])), None
    )
