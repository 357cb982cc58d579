"""Models from their text form, `bates(v0=0.04, ...)`. The text is parsed, never evaluated."""

import re
from collections.abc import Iterable

from svpricer.errors import InputError, shown

_LONGEST = 32_767  # what a cell holds
_MODEL = re.compile(r"(\w+)\s*\((.*)\)", re.DOTALL)
_ASSIGNMENT = re.compile(
    r"\s*(\w+(?:@[-+.\w]+)?)\s*=\s*([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?)\s*(%?)\s*", re.I
)


def unique_names(pairs: Iterable[tuple[str, float]]) -> dict[str, float]:
    values: dict[str, float] = {}
    for name, value in pairs:
        if name in values:
            raise InputError(f"{name} is given twice, but each parameter may appear once.")
        values[name] = value
    return values


def parse_assignments(text: str) -> dict[str, float]:
    """`v0=0.04, rho=-70%` as a dict."""
    pairs = []
    for part in filter(str.strip, re.split(r"[,;]", text)):
        if not (match := _ASSIGNMENT.fullmatch(part)):
            raise InputError(
                f"{shown(part.strip())} is not of the form name=number, with a point as the decimal mark."
            )
        pairs.append((match[1].lower(), float(match[2]) / (100.0 if match[3] else 1.0)))
    return unique_names(pairs)


def split_model_text(text: str) -> tuple[str, dict[str, float]]:
    """The model's name and its parameters."""
    match = _MODEL.fullmatch(text.strip()) if len(text) <= _LONGEST else None
    if not match:
        raise InputError(
            f"model is {shown(text)}, but must be text such as bs(sigma=0.2), "
            "or a two-column range of names and values."
        )
    return match[1], parse_assignments(match[2])
