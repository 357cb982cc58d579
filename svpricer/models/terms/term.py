"""The contract between a term's compiled exponent and the Fourier engine.

A term is one part of psi(z) = ln E[(S_T / F)^z], and is 0 at z = 0 and at z = 1. Its exponent function
reads `count` complex points z from a block of memory and writes its part of psi beside them:

- PSI_RE, PSI_IM: psi, continuous in the upper half plane; if the term `bends`, beyond the strip of
  finite moments too.
- ENVELOPE: a bound on Re psi that does not rise again as Im z grows. At a real z it is psi itself,
  or +inf where that moment is infinite.

Rows lie at fixed offsets in one buffer, so the compiler sees that they do not overlap and vectorises.
The engine calls the function through its address: a new term compiles alone, and the engine stays cached.
"""

import ctypes
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types

from svpricer.caching import once_per_class
from svpricer.models.dynamics import Dynamics
from svpricer.numerics.arrays import Floats
from svpricer.numerics.jit import c_function, inlined, intrinsic

BLOCK = 128
ROW = BLOCK + 8  # not a power of two, at which rows would collide in the processor's cache
Z_RE, Z_IM, PSI_RE, PSI_IM, ENVELOPE, SCRATCH = (row * ROW for row in range(6))
BLOCK_SIZE = SCRATCH + 14 * ROW

Exponent = Callable[[Floats, float, int, Floats], None]
_POINTER = types.CPointer(types.float64)
_SIGNATURE = types.void(_POINTER, types.float64, types.int64, _POINTER)


class Scenario(NamedTuple):
    """One branch of a term: with this probability the forward is scaled, and `term` is what remains."""

    log_probability: float
    log_scale: float
    term: "Term"


class Covariation(NamedTuple):
    """How a term moves together with the return, per year at this instant."""

    diffusive_variance: float = 0.0
    leaning: tuple[float, ...] = ()
    """The covariance of each of the term's values with the return."""
    jump_variance: float = 0.0
    jumps: tuple["Term", ...] = ()
    """The jumps weighted by their own exponential, then as they are. Each term's first value is its rate."""


class Term:
    """Holds the numbers that its exponent function reads."""

    exponent: ClassVar[Exponent]
    bends: ClassVar[bool] = True
    """Whether the exponent is singular on the real axis only, so that a contour may leave the strip."""

    def __init__(self, *values: float) -> None:
        self.values = values

    def expected_variance(self, expiry: Floats) -> Floats | float:
        """This term's expected quadratic variation per year."""
        raise NotImplementedError

    def covariation(self) -> Covariation:
        raise NotImplementedError

    def dynamics(self) -> Dynamics | None:
        """The term as a diffusion with one factor, if it is one."""
        return None

    def steady_log_contract(self) -> float | None:
        """-2 E[ln S] per year, if the term's increments are independent and alike."""
        return None

    def scenarios(self, expiry: float) -> list[Scenario]:
        """The term as a mixture of smoother ones, if it is one: the engine's last resort."""
        return []


def scratch_pairs(count: int) -> list[int]:
    """Rows for that many complex values at each point, for `read` and `write`."""
    return [SCRATCH + 2 * ROW * pair for pair in range(count)]


@inlined
def read(block: Floats, row: int, i: int) -> complex:
    """From a row of real parts and the row after it."""
    return complex(block[row + i], block[row + ROW + i])


@inlined
def write(block: Floats, row: int, i: int, value: complex) -> None:
    block[row + i], block[row + ROW + i] = value.real, value.imag


@inlined
def finish(block: Floats, i: int, psi: complex, envelope: float, exploded: bool) -> None:
    """`exploded` counts only at a real point, where it says that the moment is infinite."""
    write(block, PSI_RE, i, psi)
    block[ENVELOPE + i] = np.inf if exploded & (block[Z_IM + i] == 0.0) else envelope


@once_per_class
def compiled_exponent(term_class: type[Term]) -> Any:
    return c_function(term_class.exponent, _SIGNATURE)


def exponent_at(term: Term, expiry: float, z: Any) -> tuple[Any, Floats]:
    """psi and its envelope at up to BLOCK points, from Python."""
    block, values, count = np.zeros(BLOCK_SIZE), np.array(term.values, float), len(z)
    block[Z_RE : Z_RE + count], block[Z_IM : Z_IM + count] = z.real, z.imag
    pointer = ctypes.POINTER(ctypes.c_double)
    compiled_exponent(type(term)).ctypes(
        values.ctypes.data_as(pointer), expiry, count, block.ctypes.data_as(pointer)
    )
    psi = block[PSI_RE : PSI_RE + count] + 1j * block[PSI_IM : PSI_IM + count]
    return psi, block[ENVELOPE : ENVELOPE + count]


@intrinsic
def call_exponent(typing_context: Any, address: Any, values: Any, expiry: Any, count: Any, block: Any) -> Any:
    """Call the exponent function at `address`; `values` and `block` are addresses as well."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = ir.DoubleType().as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [pointer, ir.DoubleType(), ir.IntType(64), pointer])
        function, first, time, size, last = arguments
        builder.call(
            builder.inttoptr(function, kind.as_pointer()),
            [builder.inttoptr(first, pointer), time, size, builder.inttoptr(last, pointer)],
        )
        return context.get_dummy_value()

    return types.void(types.int64, types.int64, types.float64, types.int64, types.int64), generate
