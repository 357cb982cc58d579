"""Finding swaption and cap smiles: one to a row or a column, or a long table with a quote to a row."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from svpricer.errors import InputError
from svpricer.market.reading.cells.dates import tenor_years
from svpricer.market.reading.cells.numbers import is_blank, is_missing, is_percent, readings
from svpricer.market.reading.decoding.source import Sheet
from svpricer.market.reading.desks.blocks import Block, turned, upright
from svpricer.market.reading.naming.columns import cell_at
from svpricer.market.reading.naming.headers import heading_of, words_of

_UNIT_WORDS = {"bp", "bps", "pct", "percent", "in", "yrs", "years", "year", "y", "mid"}
_VOL = r"(?:ma?r?ke?t|impl(?:ied)?|shifted|normal|log|black|bachelier|s?ln|n|swaption|caplet)*"
_PATTERNS = {
    "swap_tenor": r"(?:swap|underlying|und|swp)(?:tenor|term|length|maturity)?|tail|length",
    "expiry": r"(?:option|opt|swaption|cap|caplet)(?:expiry|tenor|term|maturity)?|expry|fixing(?:date)?",
    "forward": r"(?:atm)?(?:forward|fwd|par|swap)+(?:rate)?|atmf?(?:strike|rate|level|k)|stk|rate|f0?",
    "offset": r"(?:strike|atm)?(?:offset|spread)s?|rel(?:ative)?strike|moneyness",
    "shift": r"(?:lognormal|ln|sln|black|sabr)?shift|displacement",
    "vol": rf"{_VOL}(?:vols?|volatility|iv)(?:normal|lognormal|black)?|value|quote",
    "vol_type": r"model|(?:vol|volatility|quote)type",
}
_ROLES = (*_PATTERNS, "strike", "date")
_STRIKE = re.compile(r"(?:(atmf?|fwd|f)|k ?=?|strike)? ?([-+]? ?[\d.,]+ ?%?) ?(bps?)?(?: vol)?")
_ATM = re.compile(r"atmf?(?: (?:normal |black |implied )?vol(?:atility)?)?(?: ?\((?:bps?|%)\))?")
_TERMS = re.compile(r"(\d+(?:\.\d+)? ?[dwmy]?)(?: ?(?:x|into|/|-) ?|(?<=[dwmy]) ?)(\d+ ?(?:y|m)?)")
_RATE_WORDS = re.compile(
    r"swaption|caplet|floorlet|\bcaps? ?(?:/|and|&) ?floor|(?<!log)(?<!log[ -])normal[ _]?vol|bachelier|"
    r"\bbps?[ _]?vol|vol\w*\W+bps?\b|shifted[ _-]?(?:log|black)"
)
_HIGHEST_RATE = 0.15


class StrikeLabel(NamedTuple):
    number: object
    """A cell that holds it, or None for ATM."""
    is_offset: bool = False
    is_bp: bool = False


class SmileTable(NamedTuple):
    block: Block
    roles: dict[str, int]
    labels: dict[int, StrikeLabel]
    """By column. A long table has none."""


class RateSmilesError(InputError):
    pass


def strike_label(cell: object) -> StrikeLabel | None:
    if readings(cell):
        return StrikeLabel(cell)
    text = " ".join(str(cell)[:60].lower().replace("\u2212", "-").replace("_", " ").split())
    if _ATM.fullmatch(text):
        return StrikeLabel(None)
    match = _STRIKE.fullmatch(text)
    if not match or not readings(match[2]) or (match[1] and match[2][0] not in "+-"):
        return None
    return StrikeLabel(match[2], bool(match[1]), bool(match[3]))


def expiry_and_tenor(cell: object) -> tuple[str, str] | None:
    """Of a name such as 1Yx5Y, 3m10y or 1x5. In 1Y6M the months belong to the years."""
    match = _TERMS.fullmatch(text := str(cell)[:30].strip().lower())
    if not match or re.fullmatch(r"\d+y ?\d+m|\d+ ?[-/] ?\d+", text):
        return None
    expiry, tenor = (part.upper() + "Y" * part[-1].isdigit() for part in map(str.strip, match.groups()))
    return expiry, tenor


def _role_of(heading: str) -> str:
    spelled = "".join(word for word in words_of(heading) if word not in _UNIT_WORDS)[:40]
    role = next((role for role, pattern in _PATTERNS.items() if re.fullmatch(pattern, spelled)), "")
    found = heading_of(heading) or heading_of(re.split(r"[/\\]", heading)[0])
    return role or (found.role if found and found.role in _ROLES else "")


def _roles(block: Block, labels: Mapping[int, StrikeLabel], mapped: Mapping[int, str]) -> dict[str, int]:
    free = [n for n in range(len(block.header)) if n not in labels and n not in mapped]
    found = {n: _role_of(block.heading(n)) for n in free}
    for n in free:
        sample = block.sample(n)[:5]
        if sample and all(map(expiry_and_tenor, sample)):
            found[n] = "terms"
        elif not found[n] and block.holds_times(n):
            found[n] = "expiry"
        elif found[n] == "forward" and sample and all(map(tenor_years, sample)):  # under Swap
            found[n] = "swap_tenor"
    if not block.depth and found.get(0) != "terms":
        found[0] = "swap_tenor" if found.get(0) == "swap_tenor" else "expiry"
    times = [n for n in free if found[n] == "expiry"]
    # Of Expiry and Tenor, in either order, the second is the swap's.
    tenors = [n for n in times if {"tenor", "term"} & set(words_of(block.heading(n))[:1])]
    if len(times) + ("expiry" in mapped.values()) > 1 and "swap_tenor" not in found.values():
        found[(tenors or times)[-1]] = "swap_tenor"
    if sum(role == "forward" for role in found.values()) > 1:
        found = {n: role for n, role in found.items() if words_of(block.heading(n)) != ["rate"]}
    return {role: n for n, role in (*reversed(found.items()), *mapped.items()) if role}


def _labels(block: Block, mapped: Mapping[int, str]) -> dict[int, StrikeLabel]:
    cells = {
        n: "atm" if mapped.get(n) == "atm" else c for n, c in enumerate(block.header) if n or block.depth
    }
    return {n: x for n, cell in cells.items() if mapped.get(n, "atm") == "atm" and (x := strike_label(cell))}


def _ignored(mapped: Mapping[int, str]) -> dict[str, int]:
    return {f"ignored {n}": n for n, role in mapped.items() if not role}


def _zero_offset(labels: Mapping[int, StrikeLabel]) -> int | None:
    values = {n: min(found.values()) for n, label in labels.items() if (found := readings(label.number))}
    low, high = min(values.values(), default=0.0), max(values.values(), default=0.0)
    return next((n for n, x in values.items() if x == 0.0), None) if low <= -10.0 or low == -high else None


def _in_block(block: Block, mapped: Mapping[int, str]) -> SmileTable | None:
    labels = _labels(block, mapped)
    atms = [n for n, label in labels.items() if label.number is None]
    if len(labels) < 2:
        if labels.keys() - atms or block.depth != 1:
            return None
        roles = _roles(block, {}, mapped)
        roles |= _ignored(mapped)
        roles |= {"forward": atms[0]} if atms and "forward" not in roles else {}
        return (
            SmileTable(block, roles, {}) if "vol" in roles and roles.keys() & {"strike", "offset"} else None
        )
    if len(atms) == 2 and "vol" in block.heading(atms[0]).lower() + block.heading(atms[1]).lower():
        level = next((n for n in atms if "vol" not in block.heading(n).lower()), atms[0])
        mapped, labels = {level: "forward", **mapped}, {n: x for n, x in labels.items() if n != level}
    elif atms and (zero := _zero_offset(labels)) is not None:
        # Beside the offset 0, ATM is the vol that spreads are added to, or that vol again, or the forward.
        at_zero = block.sample(zero)
        is_spread = not any(any(readings(cell).values()) for cell in at_zero)
        dropped = zero if is_spread or at_zero == block.sample(atms[0]) else atms[0]
        mapped = {dropped: "" if dropped == zero else "forward", **mapped}
        labels = {n: label for n, label in labels.items() if n != dropped}
    roles = _roles(block, labels, mapped) | _ignored(mapped)
    roles |= {"forward": roles["strike"]} if "strike" in roles and "forward" not in roles else {}
    is_headed = not block.depth or not any(
        tenor_years(cell) or expiry_and_tenor(cell) for cell in block.header
    )
    has_values = sum(any(map(readings, block.sample(n))) for n in labels) > 1
    is_timed = bool(roles.keys() & {"expiry", "terms"})
    if block.depth == 0 and not (block.holds_times(0) or "terms" in roles):
        return None
    return SmileTable(block, roles, labels) if is_headed and has_values and is_timed else None


def smile_tables(sheet: Sheet, starts: Sequence[int], mapped: Mapping[int, str]) -> Iterator[SmileTable]:
    """Each way to read smiles under one of the rows `starts`, the likeliest first."""
    for at in starts:
        for block in upright(sheet, at):
            pairs = zip(*sheet.rows[at : at + 2], strict=False)
            is_apart = block.depth == 1 or all(is_blank(over) or is_blank(under) for over, under in pairs)
            if is_apart and (found := _in_block(block, mapped)):
                yield found
        if (across := turned(sheet, at, expiry_and_tenor)) and (found := _in_block(across, {})):
            yield found


def quoted_lines(found: SmileTable) -> tuple[list[int], list[int]]:
    """The lines that hold vols, and the other lines that are not blank."""
    block, places = found.block, list(found.labels) or [found.roles["vol"]]
    quoted, others = list[int](), list[int]()
    for n, line in enumerate(block.lines):
        cells = [cell_at(line, at) for at in places]
        is_summary = words_of(cell_at(line, 0))[:1] in (["total"], ["sum"], ["average"], ["mean"])
        if cells == [block.header[at] for at in places]:
            others.append(n)
        elif any(map(readings, cells)) and not is_summary:
            quoted.append(n)
        elif not all(map(is_blank, line)):
            others.append(n)
    block.require_even_lines(quoted)
    return quoted, others


def _is_of_rates(found: SmileTable) -> bool:
    """Whether anything shows that these are no options on a price."""
    block, roles = found.block, found.roles
    names = block.sample(roles["terms"]) if "terms" in roles else []  # a chain's sizes may be 10x25
    if any(re.search("(?i)y", str(name)) for name in names) or _RATE_WORDS.search(block.text):
        return True
    if {"expiry", "swap_tenor"} <= roles.keys():
        pairs = {
            tuple(str(cell_at(line, roles[r])) for r in ("expiry", "swap_tenor"))
            for line in block.lines[:200]
        }
        years = [(tenor_years(expiry), tenor_years(tenor)) for expiry, tenor in pairs]
        if any(one and other and abs(one / other - 1.0) > 0.5 for one, other in years):
            return True
        if all(other for _, other in years) and len(pairs) > len({expiry for expiry, _ in pairs}) + 1:
            return True
    is_named = "forward" in roles and re.search(r"(?i)fwd|forw|swap|atm", block.heading(roles["forward"]))
    forwards = [c for c in block.sample(roles["forward"]) if readings(c)] if is_named else []
    if forwards and all(is_percent(c) and min(readings(c).values()) < _HIGHEST_RATE for c in forwards):
        return True
    cells = [x.number for x in found.labels.values()] or block.sample(roles.get("strike", len(block.header)))
    values = [min(each.values()) for cell in cells if (each := readings(cell))]
    if found.labels and values and (min(values) <= -25.0 or any(x.is_bp for x in found.labels.values())):
        return True
    stated = [cell for cell in cells if not is_missing(cell)]
    is_lopsided = bool(values) and -min(values) < 0.5 * max(values)  # -10% to 10% is moneyness
    return (
        is_lopsided and bool(found.labels) and all(map(is_percent, stated)) and max(values) <= _HIGHEST_RATE
    )


def refuse_rate_smiles(sheet: Sheet, starts: Sequence[int], mapped: Mapping[int, str]) -> None:
    """As quotes on one underlying, they would give a fit with no meaning."""
    if (found := next(smile_tables(sheet, starts, mapped), None)) and _is_of_rates(found):
        raise RateSmilesError(
            "The table holds swaption or cap smiles, each on a rate of its own, and SABR is fitted to them "
            "one by one. Run 'svpricer smiles FILE', call sv.calibrate_smiles(FILE), use =SV_SMILES(range), "
            "or run Import smiles in a new Smiles workbook. If they are options on one price, set strikes_as."
        )
