"""What a label such as 25DP, RR25, 10 Delta Fly or ATMF says."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from svpricer.market.reading.desks.currencies import CURRENCY

LABELS = "delta labels"
"""The role under which a table by delta holds each record's label."""
FLIES = ("bf", "str", "ms")
"""A butterfly, a strangle, and one that is named as the market's or the broker's."""
ATMS = {"atm": None, "atmf": "forward", "atms": "spot", "dns": "delta_neutral"}
"""Each with the atm_type that it states."""
DESK_ROLE = re.compile(
    rf"(?:[\d.]+d_(?:call|put|rr|{'|'.join(FLIES)})|{'|'.join(ATMS)})(?:_bid|_ask)?|delta|points|foreign_discount"
    "|swap_tenor|offset|shift"
)
"""The roles that `columns` takes for a table by delta, and for smiles of rates."""
_VOCABULARY = {
    "call": "c call calls",
    "put": "p put puts",
    "rr": "r rr riskreversal riskreversals riskrev reversal",
    "bf": "b bf fly flies bfly butterfly butterflies",
    "str": "st str stg strangle strangles ss smilestrangle",
    "ms": "ms marketstrangle mktstrangle brokerfly brokerstrangle brokerbutterfly",
    "atm": "atm atthemoney straddle",
    "atmf": "atmf atmfwd atmforward",
    "atms": "atms atmspot",
    "dns": "dn dns atmdn atmdns deltaneutral",
    "delta": "d delta deltas del",
    "bid": "bid",
    "ask": "ask offer",
    "spread": "spread sprd",
    "": "mid vol vols volatility iv implied sigma pct percent quote",
}
_MEANINGS = {word: meaning for meaning, words in _VOCABULARY.items() for word in words.split()}
_WORDS = sorted([*_MEANINGS, *CURRENCY.split("|")], key=len, reverse=True)
_TICKER = re.compile(r"[a-z]{6}(?:v|(\d\d?[rb]))(on|\d+[dwmy])\b.*")  # Bloomberg's: EURUSD25R1M Curncy
_TENOR = re.compile(r"(?<![\d.])\d+[wmy]\b|\bon\b|\bo/n\b")
_SIDES = ("bid", "ask", "spread")


class Label(NamedTuple):
    kind: str
    """call, put, rr, one of FLIES or of ATMS, or '' for a delta that names no side."""
    delta: float = 0.0
    """In percent. It is negative only if `kind` is ''."""
    side: str = ""
    tenor: str = ""
    says_delta: bool = False

    @property
    def name(self) -> str:
        """As `columns` takes it, and as `label_of` reads it back."""
        return self.kind if self.kind in ATMS else f"{self.delta:g}d_{self.kind}"


@lru_cache(maxsize=4096)
def _words(letters: str) -> tuple[str, ...] | None:
    """Run-together letters as known words, the longest first: atmspread is not atms and then the rest."""
    for word in (word for word in _WORDS if letters.startswith(word)):
        if (rest := _words(letters[len(word) :])) is not None:
            return (word, *rest)
    return None if letters else ()


def _tokens(text: str) -> list[str] | None:
    parts = re.findall(r"\d*\.?\d+|[^\W\d]+", re.sub(r"(?<=[a-z])\W+(?=[a-z])", "", text))
    found = [(part,) if part[-1].isdigit() else _words(part) for part in parts]
    return None if None in found else [token for each in found for token in each or ()]


@lru_cache(maxsize=4096)
def _label_of(text: str) -> Label | None:
    text = unicodedata.normalize("NFKC", text).lower().replace("\u2212", "-").replace("_", " ").strip()
    text = re.sub(r"(?<=\d),(?=\d)", ".", re.sub("[\u03b4\u2206]", " delta ", text))
    text = re.sub(r"(?<=[a-z])\.\d$", "", text)  # pandas numbers repeated headings
    if ticker := _TICKER.fullmatch(text):
        text = f"{ticker[1] or 'atm'} {ticker[2]}" if ticker[2][-1] != "d" else f"{ticker[1] or 'atm'} on"
    tenors = _TENOR.findall(text)
    if len(tenors) > 1 or not (tokens := _tokens(_TENOR.sub(" ", text))):
        return None
    numbers = [float(token) for token in tokens if token[-1].isdigit()]
    words = {_MEANINGS.get(token, "") for token in tokens}
    kinds = words - {"", "delta", *_SIDES}
    kinds -= {"atm"} if len(kinds & ATMS.keys()) > 1 else set()
    kinds -= {"bf", "str"} if "ms" in kinds else set()
    kinds -= {"call", "put"} if kinds & ATMS.keys() else set()
    if len(kinds) > 1 or len(numbers) > 1:
        return None
    kind, side = next(iter(kinds), ""), next((side for side in _SIDES if side in words), "")
    label = Label(kind, 0.0, side, "".join(tenors), "delta" in words)
    size = round(100.0 * numbers[0], 8) if numbers and numbers[0] < 1.0 else sum(numbers)
    if kind in ATMS:
        return label if size in (0.0, 50.0) else None
    is_negative = re.search(r"(?:^|[\s(])-\s?[\d.]", text) is not None
    if not 0.0 < size < 100.0 or (tenors and not kind):
        return None
    if kind and not label.says_delta and (size % 5.0 or size > 50.0):
        return None
    return label._replace(delta=-size if is_negative and not kind else size)


def label_of(cell: object) -> Label | None:
    """A bare number below 100 is a label too; the table must show that it means a delta."""
    return None if cell is None or len(text := str(cell)) > 60 else _label_of(text)
