"""The words of every language in the folder `languages`, whose english.toml explains the format."""

import re
import tomllib
from collections.abc import Iterable, Iterator
from functools import cache
from importlib.resources import files
from itertools import product
from typing import Any

from svpricer.market.reading.cells.words import unaccented, words_of


@cache
def languages() -> list[dict[str, Any]]:
    """English comes first."""
    found = files("svpricer.market.reading").joinpath("languages").iterdir()
    ordered = sorted(found, key=lambda each: (each.name != "english.toml", each.name))
    return [tomllib.loads(each.read_text("utf-8")) for each in ordered if each.name.endswith(".toml")]


def listed(key: str) -> list[Any]:
    """The entries of one list, from all languages."""
    return [entry for language in languages() for entry in language.get(key, ())]


def ranked(text: str) -> Iterator[tuple[str, int]]:
    """Each word with its place in the list, which the alternatives in braces share."""
    for rank, entry in enumerate(unaccented(text).casefold().split()):
        for parts in product(*(part.split(",") for part in re.split("[{}]", entry))):
            yield "".join(parts), rank


@cache
def meanings(table: str, first: int = 0) -> dict[str, tuple[str, int]]:
    """The role and the rank of each word in one table of the files."""
    found: dict[str, tuple[str, int]] = {}
    for language in languages():
        for role, text in language.get(table, {}).items():
            for word, rank in ranked(text):
                found.setdefault(word, (role, first + rank))
    return found


@cache
def words_for(table: str, role: str) -> tuple[str, ...]:
    """In the order of the files."""
    texts = (language.get(table, {}).get(role, "") for language in languages())
    return tuple(dict.fromkeys(word for text in texts for word, _ in ranked(text)))


def mentions(text: object, words: Iterable[str]) -> bool:
    """Whether the text has one of these as a word, or anywhere in a script that has no spaces."""
    own = words_of(text)
    unspaced = " ".join(word for word in own if not word.isascii())
    return any(word in own or word in unspaced for word in words)


def any_of(phrases: Iterable[str]) -> str:
    """A pattern for the longest of these that fits. One in Latin letters must stand as a word."""
    longest_first = sorted(phrases, key=len, reverse=True)
    latin = "|".join(re.escape(each) for each in longest_first if each.isascii())
    others = [re.escape(each) for each in longest_first if not each.isascii()]
    return f"(?:{'|'.join([*others, f'(?<![a-z])(?:{latin})(?![a-z])'] if latin else others)})"


@cache
def _title_phrases() -> tuple[re.Pattern[str], dict[str, str]]:
    english = {
        unaccented(phrase): label
        for language in languages()
        for label, phrases in language.get("titles", {}).items()
        for phrase in phrases
    }
    return re.compile(any_of(english), re.IGNORECASE | re.ASCII), english


def in_english(text: str) -> str:
    """A title with the labels of its facts, such as the expiry or the spot, put into English."""
    pattern, english = _title_phrases()
    return pattern.sub(lambda match: f" {english[match[0].lower()]} ", unaccented(text[:300]))
