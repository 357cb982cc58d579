"""Bytes as text, in Unicode or in the code page under which the file's words are known ones."""

import codecs
import re
from functools import cache

from svpricer.errors import InputError
from svpricer.market.reading.cells.vocabulary import languages, listed, meanings
from svpricer.market.reading.cells.words import letters_of

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_FORMATS = {
    b"\x1f\x8b": "compressed; unpack it first",
    b"%PDF": "a PDF; the table must be in CSV, text or a workbook",
}
_WESTERN = ("cp1252", "mac_roman", "cp850")  # of Windows, of Excel on a Mac, and of MS-DOS
_SAMPLE_LINES = 200
_PIECES = re.compile(r"[^\t;|,\"<>()\[\]:\r\n]+")


@cache
def _known() -> tuple[set[str], set[str]]:
    """Every word of the vocabulary, and every character of it that is not Latin."""
    tables = ("quotes", "history", "book", "dividends", "sides")
    words = {word for table in tables for word in meanings(table)}
    return words, {char for char in str(languages()) if char >= "\u3000"}


def _merit(sample: bytes, encoding: str) -> tuple[int, float]:
    """The known words that a code page gives, and then how far its characters are usual ones."""
    words, characters = _known()
    text = sample.decode(encoding, errors="replace")
    pieces = {piece for piece in _PIECES.findall(text) if not piece.isascii() and "\ufffd" not in piece}
    # An accent that is misread as punctuation would drop out, and leave a known word behind.
    wordy = (each for each in pieces if all(char.isascii() or char.isalpha() for char in each))
    hits = sum(len(letters := letters_of(piece)) > 1 and letters in words for piece in wordy)
    foreign = [char for char in text if not char.isascii()]
    if encoding in _WESTERN:
        # Western text has an accent here and there, where other scripts have runs of such bytes.
        return hits, 0.4 * len(re.findall(r"[^\x00-\x7f]+", text)) / len(foreign) - 0.2
    return hits, (sum(char in characters for char in foreign) - text.count("\ufffd")) / len(foreign)


def _code_page(data: bytes) -> str:
    lines = (line[:2000] for line in data.splitlines() if not line.isascii())
    sample = b"\n".join(line for line, _ in zip(lines, range(_SAMPLE_LINES), strict=False))
    if sample.isascii():
        return _WESTERN[0]
    # UTF-8 is tried again since one stray byte, or a cut at the end, need not spoil the headings.
    return max((*_WESTERN, *listed("encodings"), "utf-8"), key=lambda each: _merit(sample, each))


def decoded(data: bytes, name: str) -> tuple[str, str]:
    """The text, and its code page if that had to be guessed."""
    for start, description in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise InputError(f"{name} is {description}.")
    encoding = next((encoding for mark, encoding in _MARKS.items() if data.startswith(mark)), "utf-8-sig")
    head, guessed = data[:2000], ""
    if encoding == "utf-8-sig" and head.count(0) > len(head) // 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode(guessed := _code_page(data), errors="replace")
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{name} is not text; the table must be in CSV, text or a workbook.")
    return text, guessed
