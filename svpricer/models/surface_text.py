"""A fitted surface written out: named fields of plain numbers, from which it is rebuilt exactly."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from svpricer.errors import InputError, shown

SURFACES = ("localvol", "slv")
"""The models that are a fitted surface, and have no parameters."""

_TEXT = re.compile(rf"\s*({'|'.join(SURFACES)})\s*\((.*)\)\s*", re.I | re.DOTALL)
_FIELD = re.compile(r"\s*(\w+)\s*=\s*(\w+\s*\([^()]*\)|[^,=()]*)\s*(?:,|\Z)")
_GROUP = re.compile(r"\[([^\[\]]*)\]")


def surface_name(name: object) -> str | None:
    """The one of SURFACES that `name` spells, if any."""
    spelled = name.strip().lower() if isinstance(name, str) else None
    return spelled if spelled in SURFACES else None


def written(groups: Iterable[Iterable[float]]) -> str:
    """Such as `[0.1 0.2] [0.3]`. The brackets keep a spreadsheet from taking it for a number or a formula."""
    return " ".join(f"[{' '.join(repr(float(x)).removesuffix('.0') for x in group)}]" for group in groups)


def groups_in(name: str, text: str) -> list[list[float]]:
    """The reverse of `written`."""
    try:
        if not _GROUP.sub("", text).strip():
            return [[float(word) for word in group.split()] for group in _GROUP.findall(text)]
    except ValueError:
        pass
    raise InputError(f"{name} is {shown(text)}, but must be numbers in brackets, such as [0.1 0.2] [0.3].")


def _pieces(text: str, longest: int) -> list[str]:
    pieces: list[str] = []
    for group in re.split(r"(?<=\]) ", text):
        if pieces and len(pieces[-1]) + len(group) < longest:
            pieces[-1] += f" {group}"
        else:
            pieces.append(group)
    return pieces


class SurfaceText(NamedTuple):
    name: str
    fields: tuple[tuple[str, str], ...]
    """Each name with its text: a number, groups of numbers, or a model."""

    @classmethod
    def of(cls, name: str, fields: Sequence[tuple[str, str]]) -> "SurfaceText":
        """A list of numbers goes on where its name is repeated."""
        joined: dict[str, str] = {}
        for label, text in fields:
            if label in joined and not text.lstrip().startswith("["):
                raise InputError(f"{label} is given twice, but may appear once.")
            joined[label] = f"{joined.get(label, '')} {text.strip()}".strip()
        return cls(name, tuple(joined.items()))

    def rows(self, longest: int) -> list[tuple[str, str]]:
        """The fields, with each list cut between its groups into texts of at most this length."""
        return [(label, piece) for label, text in self.fields for piece in _pieces(text, longest)]

    def __str__(self) -> str:
        return f"{self.name}({', '.join(f'{label}={text}' for label, text in self.fields)})"


def split_surface_text(text: str) -> SurfaceText | None:
    """None for the text of any other model."""
    if not (match := _TEXT.fullmatch(text)):
        return None
    body, fields, at = match[2].rstrip(), [], 0
    while at < len(body):
        if not (field := _FIELD.match(body, at)):
            raise InputError(f"In the text of {match[1]}, {shown(body[at:])} is not of the form name=value.")
        fields.append((field[1].lower(), field[2]))
        at = field.end()
    return SurfaceText.of(match[1].lower(), fields)
