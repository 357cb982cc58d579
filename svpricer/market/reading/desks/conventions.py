"""The conventions of a table by delta: as set, or as the table says, or else as is usual."""

import re
from typing import Any, NamedTuple

from svpricer.errors import InputError
from svpricer.market.reading.cells.numbers import is_missing
from svpricer.market.reading.desks.currencies import Pair, currencies_in, is_premium_adjusted, pairs_in
from svpricer.market.reading.desks.labels import ATMS, FLIES
from svpricer.market.reading.finding.table import RawTable
from svpricer.market.reading.settings import GIVEN, Notes, Settings

_SAID: dict[str, dict[Any, str]] = {
    "delta_type": {
        "spot": r"spot[ _-]?delta|delta\W+spot",
        "forward": r"(?:forward|fwd)[ _-]?delta|delta\W+(?:forward|fwd)",
    },
    "premium_adjusted": {
        False: r"unadjusted|(?:not?|non)[ -]prem|prem\w*\.? excl|excl\w*\.? prem",
        True: r"prem\w*\.?[ _-](?:adj|incl)|incl\w*\.? prem",
    },
    "atm_type": {"delta_neutral": r"delta[ -]neutral|\bdns\b", "forward": r"\batmf\b"},
    "butterfly": {
        "broker": r"broker'?s? (?:fl|bf|butter|str)|market strangle",
        "smile": r"smile (?:fl|bf|butter|str)",
    },
}
_WORDS: dict[str, dict[Any, str]] = {
    "delta_type": {
        "spot": "spot deltas",
        "forward": "forward deltas",
        "spot_to_1y": "spot deltas up to a year and forward deltas beyond",
    },
    "premium_adjusted": {False: "deltas not adjusted for the premium", True: "premium-adjusted deltas"},
    "atm_type": {
        "delta_neutral": "ATM as the delta-neutral straddle",
        "forward": "ATM as the forward",
        "spot": "ATM as the spot",
    },
    "butterfly": {"smile": "smile butterflies", "broker": "brokers' butterflies"},
}
_FACTS = {
    "delta_type": "delta type",
    "premium_adjusted": "premium-adjusted",
    "atm_type": "at the money",
    "butterfly": "butterfly",
}


class Conventions(NamedTuple):
    delta_type: str
    premium_adjusted: bool
    atm_type: str
    butterfly: str


def _text(table: RawTable) -> str:
    headings = [table.layout.sheet, *table.layout.headings] if table.layout else []
    return " | ".join([table.title_text, *map(str, headings)]).lower()


def pair_of(table: RawTable, file_name: str) -> Pair | None:
    names = {
        str(c) for column in table.columns.get("ticker", ())[:1] for c in column.cells if not is_missing(c)
    }
    if len(names) > 1:
        raise InputError(f"The table holds several underlyings ({', '.join(sorted(names)[:5])}); keep one.")
    found = pairs_in(" ".join(names)) or pairs_in(_text(table)) or pairs_in(file_name)
    return found[0] if len(found) == 1 else None


def conventions_of(
    table: RawTable, kinds: set[str], pair: Pair | None, settings: Settings, notes: Notes
) -> Conventions:
    """`kinds` are those of the table's labels."""
    text = _text(table)
    is_fx = pair or "rr" in kinds or re.search(r"\bfx\b", text) or "points" in table.columns
    is_fx = is_fx or any(currencies_in(part) for part in text.split("|") if re.search("call|put", part))
    usual = Conventions(
        "spot_to_1y" if is_fx else "spot" if "cp_flag" in text else "forward",  # OptionMetrics' heading
        pair is not None and is_premium_adjusted(pair),
        "delta_neutral",
        "smile",
    )
    labelled = {"atm_type": next(filter(None, map(ATMS.get, sorted(kinds))), None)}
    labelled["butterfly"] = "broker" if "ms" in kinds else None
    applies = {"atm_type": not kinds.isdisjoint(ATMS), "butterfly": not kinds.isdisjoint(FLIES)}
    found, assumed = usual._asdict(), []
    for name in found:
        said = labelled.get(name) or next(
            (x for x, words in _SAID[name].items() if re.search(words, text)), None
        )
        given = getattr(settings, name)
        found[name] = next(each for each in (given, said, found[name]) if each is not None)
        if applies.get(name, True):
            source = GIVEN if given is not None else "assumed" if said is None else "the headings or titles"
            notes.settle(_FACTS[name], found[name], source, name)
            assumed += [f"{_WORDS[name][found[name]]} ({name})"] * (given is None)
    if assumed:
        basis = f", as the table says or as is usual for {''.join(pair).upper()}" if pair else ""
        notes.inferred.append(
            f"Strikes are worked out from deltas, assuming{basis}{',' * bool(basis)} {'; '.join(assumed)}. "
            "Each setting in brackets changes that."
        )
    return Conventions(**found)
