"""The kinds of argument, and how each reads a cell."""

import datetime
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

from svpricer.contracts.kinds import Choice
from svpricer.errors import InputError, NoValueError, choice, shown
from svpricer.market.curve import EXPIRY, RATE
from svpricer.market.options import KIND_SIGNS, kind_codes
from svpricer.models.parameter import Parameter
from svpricer.numerics.arrays import NON_NEGATIVE, PERCENT_HINT, POSITIVE, Domain
from svpricer_addin.cells import NUM, VALUE, error_in, is_blank, number_in

_ANSWERS = {"yes": True, "no": False, "y": True, "n": False, "true": True, "false": False, "x": True}


class CellError(InputError):
    """Bad input, with the error value that the cell should show."""

    def __init__(self, error: str, reason: str) -> None:
        super().__init__(reason)
        self.error = error


def error_value(problem: InputError) -> str:
    return (
        problem.error
        if isinstance(problem, CellError)
        else NUM
        if isinstance(problem, NoValueError)
        else VALUE
    )


@dataclass(frozen=True)
class Argument:
    """As it stands, an argument that takes its range whole. Subclasses are read cell by cell."""

    name: str
    help: str
    optional: bool = False
    default: Any = None
    splits: ClassVar[bool] = True
    """Whether each distinct value needs a computation of its own."""

    @cached_property
    def plain_floats(self) -> tuple[float, float]:
        """The least and the greatest float that is read as it stands. By default there is none."""
        return math.inf, -math.inf

    def for_range(self, rows: Sequence[Sequence[Any]]) -> tuple["Argument", Sequence[Sequence[Any]]]:
        """The argument that reads this range, and the cells that it reads."""
        return self, rows

    def read(self, cell: object, in_range: bool = False) -> Any:
        if error := error_in(cell):
            raise CellError(error, f"{self.name} holds the error {error}; mend the cell that it comes from.")
        if not is_blank(cell):
            return self._read_filled(cell)
        if not self.optional:
            raise CellError(VALUE, f"{self.name} is blank, but needs a value; a blank is not taken as 0.")
        return self.default

    def _read_filled(self, cell: object) -> Any:
        return cell


@dataclass(frozen=True, kw_only=True)
class Number(Argument):
    domain: Domain
    percent_from: float = math.inf
    splits = False

    @cached_property
    def plain_floats(self) -> tuple[float, float]:
        (low, high), largest = self.domain.ends, math.nextafter(self.percent_from, 0.0)
        return max(low, -largest), min(high, largest)

    def accepts(self, value: Any) -> Any:
        """For a number or an array."""
        return self.domain.contains(value) & (abs(value) < self.percent_from)

    def read(self, cell: object, in_range: bool = False) -> Any:
        return cell if type(cell) is float and self.accepts(cell) else super().read(cell)

    def _read_filled(self, cell: object) -> float:
        value = number_in(cell)
        if isinstance(cell, datetime.date):
            remedy = "give years, (expiry date - today) / 365" if self.domain is EXPIRY else "give a number"
            raise CellError(VALUE, f"{self.name} is the date {cell:%Y-%m-%d}: {remedy}.")
        if value is None:
            what = f"the text {shown(cell)}" if isinstance(cell, str) else shown(cell)
            raise CellError(VALUE, f"{self.name} is {what}, but must be a number.")
        if not self.domain.contains(value):
            raise CellError(NUM, self.domain.complaint(self.name, value))
        if not self.accepts(value):
            raise CellError(
                NUM, f"{self.name} is {shown(value)}, which looks like a percentage ({PERCENT_HINT})."
            )
        return value


@dataclass(frozen=True, kw_only=True)
class Setting(Number):
    splits = True


@dataclass(frozen=True, kw_only=True)
class ModelParameter(Setting):
    """Listed with its model, and not among the arguments."""


@dataclass(frozen=True)
class Kind(Argument):
    """A word of a batch of European options, read as a number: by default 1 for a call and -1 for a put."""

    codes: Mapping[str, float] = field(default_factory=lambda: KIND_SIGNS, hash=False)
    splits = False

    def read(self, cell: object, in_range: bool = False) -> Any:
        if in_range and is_blank(cell):
            raise CellError(
                VALUE,
                f"{self.name} is blank in this row, but needs a value, such as {next(iter(self.codes))}.",
            )
        return super().read(cell)

    def _read_filled(self, cell: object) -> float:
        if type(cell) is str and cell in self.codes:
            return float(self.codes[cell])
        return float(kind_codes(cell if isinstance(cell, str) else shown(cell), self.codes, self.name))


@dataclass(frozen=True)
class Word(Argument):
    def _read_filled(self, cell: object) -> str:
        if not isinstance(cell, str):
            raise CellError(VALUE, f"{self.name} is {shown(cell)}, but must be text.")
        return cell


@dataclass(frozen=True, kw_only=True)
class OneOf(Argument):
    """Read as a member of an enum."""

    words: type[Choice]

    def _read_filled(self, cell: object) -> Choice:
        return self.words.read(self.name, cell)


@dataclass(frozen=True)
class YesOrNo(Argument):
    def _read_filled(self, cell: object) -> bool:
        if cell in (0, 1):
            return bool(cell)
        try:
            return _ANSWERS[choice(self.name, cell, _ANSWERS)]
        except InputError:
            raise InputError(f"{self.name} is {cell!r}, but must be yes or no.") from None


@dataclass(frozen=True)
class TermStructure(YesOrNo):
    """Read as the argument term_structure of `calibrate`."""

    choices: ClassVar[tuple[str, ...]] = ("no", "yes", "piecewise")

    def _read_filled(self, cell: object) -> Any:
        if isinstance(cell, str) and cell.strip().lower() == self.choices[-1]:
            return self.choices[-1]
        try:
            return super()._read_filled(cell)
        except InputError:
            raise InputError(f"{self.name} is {shown(cell)}, but must be no, yes or piecewise.") from None


def parameter_argument(parameter: Parameter) -> ModelParameter:
    optional = parameter.default is not None
    text = f"{parameter.meaning}; {parameter.domain}." + (
        f" Default {parameter.default:g}." if optional else ""
    )
    return ModelParameter(
        parameter.name,
        text,
        optional,
        parameter.default,
        domain=parameter.domain,
        percent_from=parameter.percent_from,
    )


SPOT = Number("spot", "Price of the underlying today.", domain=POSITIVE)
STRIKE = Number("strike", "Strike price.", domain=NON_NEGATIVE)
EXPIRY_YEARS = Number("expiry", "Time to expiry in years: (expiry date - today) / 365.", domain=EXPIRY)
INTEREST = Number("rate", "Continuously compounded rate, as a decimal: 3% is 0.03.", domain=RATE)
_YIELD_HELP = "Continuously compounded dividend yield or foreign rate, as a decimal."
YIELD = Number("div_yield", _YIELD_HELP, domain=RATE)
OPTIONAL_YIELD = Number("div_yield", f"{_YIELD_HELP} Default 0.", True, 0.0, domain=RATE)
KIND = Kind("kind", "call or put. Default call.", True, 1.0)
