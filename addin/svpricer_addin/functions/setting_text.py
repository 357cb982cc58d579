"""Settings written as text, such as: delta_type=forward; butterfly=broker."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from svpricer.errors import InputError, choice, shown
from svpricer_addin.functions.arguments import Argument, Word, YesOrNo
from svpricer_addin.functions.models import single


def parse_columns(text: str) -> dict[str, list[str]]:
    """A semicolon or a comma parts two pairs only before the next role, since a heading may hold either."""
    pairs = [part.partition("=") for part in re.split(r"[;,](?=\s*[\w ]+=)", text.strip(" ;,"))]
    if not all(sign and name.strip() for _, sign, name in pairs):
        raise InputError(f"columns is {shown(text)}, but must be of the form strike=Level; vol=Mark.")
    found: dict[str, list[str]] = {}
    for role, _, name in pairs:
        found.setdefault(role.strip().lower(), []).append(name.strip())
    return found


def settings_in(argument: Word, value: Any, known: Mapping[str, Argument]) -> dict[str, Any]:
    """By name, each read as its cell would be. All that follows columns= belongs to that setting."""
    text, _, columns = re.sub(r"(?i)\bcolumns\s*=", "\0", single(argument, value) or "").partition("\0")
    pairs = [part.partition("=") for part in re.split("[;,]", text) if part.strip()]
    found = {}
    for key, sign, word in (*pairs, *[("columns", "=", columns)] * bool(columns)):
        if not sign:
            raise InputError(
                f"{argument.name} has {shown(key.strip())}, but must be of the form name=value; name=value."
            )
        name, cell = choice(f"A name in {argument.name}", key, known), word.strip()
        found[name] = replace(known[name], name=name).read(
            cell if isinstance(known[name], Word | YesOrNo) else _number(cell)
        )
    return found


def _number(text: str) -> float | str:
    with suppress(ValueError):
        return float(text.removesuffix("%")) / (100.0 if text.endswith("%") else 1.0)
    return text
