"""Elementary functions without branches or library calls, so that loops over them vectorise.

Each reduces its argument and sums a Taylor series, and unless it says otherwise is good to a few units in the
last place.
"""

import math
from typing import Any

import numpy as np
from numba import types

from svpricer.numerics.jit import inlined, intrinsic

# Adding this rounds a double to an integer and leaves that integer in the low bits.
_ROUNDER = 1.5 * 2.0**52
# Constants split so that the leading parts multiply a small integer exactly.
_LN2 = (0.6931471803691238, 1.9082149292705877e-10)
_HALF_PI = (1.5707963267341256, 6.077100506303966e-11, 2.0222662487959506e-21)
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
_TWO_52_BITS = 0x4330000000000000

_EXPM1 = tuple(1 / math.factorial(n) for n in range(2, 14))
_SHORT_EXP = tuple(1 / math.factorial(n) for n in range(8))
_SIN = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(1, 9))
_COS = tuple((-1) ** n / math.factorial(2 * n) for n in range(1, 9))
_ATANH = tuple(1 / (2 * n + 1) for n in range(1, 11))
_TAN_16TH, _TAN_8TH, _TAN_3_16THS = (math.tan(n * math.pi / 16) for n in (1, 2, 3))


def _reinterpret(source: Any, target: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(target))

    return target(source), generate


@intrinsic
def _bits(typing_context: Any, value: Any) -> Any:
    return _reinterpret(types.float64, types.int64)


@intrinsic
def _double(typing_context: Any, value: Any) -> Any:
    return _reinterpret(types.int64, types.float64)


@intrinsic
def polynomial(typing_context: Any, x: Any, coefficients: Any) -> Any:
    """c[0] + c[1] x + ..., unrolled, as two interleaved Horner chains that halve the latency."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value, packed = arguments
        terms = [builder.extract_value(packed, n) for n in range(len(coefficients))]

        def horner(point: Any, chain: list[Any]) -> Any:
            total = chain[-1]
            for term in reversed(chain[:-1]):
                total = builder.fadd(builder.fmul(total, point, flags=["contract"]), term, flags=["contract"])
            return total

        square = builder.fmul(value, value)
        return horner(value, [horner(square, terms[::2]), horner(square, terms[1::2])])

    return types.float64(types.float64, coefficients), generate


@inlined
def exp_and_expm1(x: float) -> tuple[float, float]:
    """exp(x) and exp(x) - 1. Saturates near 1e308, and is 0 below 1e-308."""
    x = -709.0 if x < -709.0 else x
    x = 709.0 if x > 709.0 else x
    shifted = x * (1 / math.log(2)) + _ROUNDER
    power = shifted - _ROUNDER
    rest = (x - power * _LN2[0]) - power * _LN2[1]
    scale = _double((_bits(shifted) + 1023) << 52)
    growth = rest + rest * rest * polynomial(rest, _EXPM1)
    return scale * growth + scale, scale * growth + (scale - 1.0)


@inlined
def exp(x: float) -> float:
    return exp_and_expm1(x)[0]


@inlined
def short_exp(x: float) -> float:
    """Good to only 1e-8, which is enough for one path of a simulation. It is 0 below exp(-600)."""
    x = 709.0 if x > 709.0 else x
    shifted = x * (1 / math.log(2)) + _ROUNDER
    rest = x - (shifted - _ROUNDER) * math.log(2)
    return 0.0 if x < -600.0 else float(_double((_bits(shifted) + 1023) << 52) * polynomial(rest, _SHORT_EXP))


@inlined
def single_exp(x: Any) -> Any:
    """In single precision. It stays above exp(-30), so that its square is still a normal number."""
    real = np.float32
    x = real(-30.0) if x < real(-30.0) else x
    x = real(88.0) if x > real(88.0) else x
    shifted = x * real(1 / math.log(2)) + real(1.5 * 2.0**23)
    rest = x - (shifted - real(1.5 * 2.0**23)) * real(math.log(2))
    series = real(1 / 24) + rest * (real(1 / 120) + rest * real(1 / 720))
    series = real(1.0) + rest * (real(1.0) + rest * (real(0.5) + rest * (real(1 / 6) + rest * series)))
    return np.int32((np.float32(shifted).view(np.int32) + 127) << 23).view(np.float32) * series


@inlined
def log_with_excess(x: float, excess: float) -> float:
    """log(x) for a positive normal x, where `excess` is x - 1 computed without cancellation."""
    biased = (_bits(x) - _SQRT_HALF_BITS + (1023 << 52)) >> 52
    mantissa = _double(_bits(x) - ((biased - 1023) << 52))
    power = _double(biased | _TWO_52_BITS) - (2.0**52 + 1023.0)
    rest = excess if power == 0.0 else mantissa - 1.0
    ratio = rest / (2.0 + rest)
    square = ratio * ratio
    series = rest - ratio * (rest - 2.0 * square * polynomial(square, _ATANH))
    return power * _LN2[0] + (series + power * _LN2[1])


@inlined
def log(x: float) -> float:
    return log_with_excess(x, x - 1.0)


@inlined
def sincos(x: float) -> tuple[float, float]:
    """Accurate while |x| < 1e6; beyond that the error is like that of rounding x."""
    shifted = x * (2 / math.pi) + _ROUNDER
    turns = shifted - _ROUNDER
    rest = ((x - turns * _HALF_PI[0]) - turns * _HALF_PI[1]) - turns * _HALF_PI[2]
    rest = 0.0 if abs(rest) > 1.0 else rest  # x is too large to have a phase: stay bounded
    square = rest * rest
    sine = rest + rest * square * polynomial(square, _SIN)
    cosine = 1.0 + square * polynomial(square, _COS)
    quadrant = _bits(shifted)
    odd = (quadrant & 1) != 0
    first = cosine if odd else sine
    second = sine if odd else cosine
    return (
        _double(_bits(first) ^ ((quadrant & 2) << 62)),
        _double(_bits(second) ^ (((quadrant + 1) & 2) << 62)),
    )


@inlined
def atan2(y: float, x: float) -> float:
    steep = abs(y) > abs(x)
    short = abs(x) if steep else abs(y)
    long = abs(y) if steep else abs(x)
    # Rotate by the nearest multiple of pi / 8, which leaves less than pi / 16.
    past_first, past_second = short > _TAN_16TH * long, short > _TAN_3_16THS * long
    slope = 1.0 if past_second else (_TAN_8TH if past_first else 0.0)
    rotation = math.pi / 4 if past_second else (math.pi / 8 if past_first else 0.0)
    rest = (short - slope * long) / (long + slope * short + 1e-300)
    square = -rest * rest
    angle = rotation + (rest + rest * square * polynomial(square, _ATANH))
    angle = math.pi / 2 - angle if steep else angle
    angle = math.pi - angle if x < 0.0 else angle
    return math.copysign(angle, y)


@inlined
def mean_decay(x: float) -> float:
    """(1 - exp(-x)) / x."""
    return -exp_and_expm1(-x)[1] / x if abs(x) > 1e-100 else 1.0
