"""Text in any script, brought to the one spelling in which it is compared."""

import re
import unicodedata
from functools import lru_cache

_UNSEEN = re.compile("[\u0300-\u036f\u00ad\u200b-\u200f\ufeff]")  # accents, and marks of no width
_DASHES = re.compile("[\u2010-\u2015\u2212]")
_WORD = re.compile(r"[a-z0-9]+|[^\W_a-z0-9]+")
_PANDAS_MARKS = re.compile(r"(?<=[^\W\d])\.\d$|Unnamed: \d+_level_\d")  # of repeated and of blank headings
_CAMEL_CASE = re.compile(r"(?<=[a-z])(?=[A-Z])")


def unaccented(text: str) -> str:
    """Also with full-width letters, digits and punctuation as the usual ones."""
    if text.isascii():
        return text
    bare = _UNSEEN.sub("", unicodedata.normalize("NFKD", text))
    return _DASHES.sub("-", unicodedata.normalize("NFC", bare)).replace("\u2019", "'")


@lru_cache(maxsize=4096)
def _words(text: str) -> tuple[str, ...]:
    text = _PANDAS_MARKS.sub("", unaccented(text).strip())
    return tuple(_WORD.findall(_CAMEL_CASE.sub(" ", text).casefold()))


def words_of(cell: object) -> list[str]:
    """In lower case. A change of script also ends a word."""
    return list(_words(str(cell)[:200]))


def letters_of(cell: object) -> str:
    """The words of a cell, run together."""
    return "".join(_words(str(cell)[:200]))
