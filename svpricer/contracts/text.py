"""Text such as `asian(strike=100, expiry=1, kind=call, fixings=[6M, 1Y])`. It is parsed, never evaluated."""

import re
from typing import Any

from svpricer.errors import InputError, shown

_LONGEST = 32_767  # what a cell can hold
_CALL = re.compile(r"([\w -]+)(?:\((.*)\))?", re.DOTALL)
_ASSIGNMENT = re.compile(r"\s*(\w+)\s*=\s*(\[[^][]*\]|[^][,;=]+)\s*(?:[,;]|\Z)")
_NUMBER = re.compile(r"([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?)\s*(%?)", re.IGNORECASE)


def parsed_value(text: str) -> Any:
    """A number, a word, or a list of those that stands in brackets or is parted by commas or semicolons."""
    if (text := text.strip()).startswith("[") or re.search("[,;]", text):
        parts = re.split("[,;]", text.replace("[", " ").replace("]", " "))
        return [parsed_value(part) for part in parts if part.strip()]
    if number := _NUMBER.fullmatch(text):
        return float(number[1]) / (100.0 if number[2] else 1.0)
    return text.strip("'\"")


def split_text(what: str, text: str, example: str) -> tuple[str, dict[str, Any]]:
    """The name before the brackets, and the values inside them. `what` and `example` are for a message."""
    if not (match := _CALL.fullmatch(text.strip()) if len(text) <= _LONGEST else None):
        raise InputError(f"{what} is {shown(text)}, but must be text such as {example}.")
    inside, at, values = (match[2] or "").strip(), 0, {}
    while at < len(inside):
        if not (part := _ASSIGNMENT.match(inside, at)):
            raise InputError(
                f"{what} has {shown(inside[at:].strip())}, which is not of the form name=value. "
                "Numbers take a point as the decimal mark, and a list stands in square brackets."
            )
        if (name := part[1].lower()) in values:
            raise InputError(f"{name} is given twice, but may appear once.")
        values[name], at = parsed_value(part[2]), part.end()
    return match[1].strip(), values
