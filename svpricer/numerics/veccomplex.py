"""Complex functions on top of `vecmath`. Loops over numba's own do not vectorise."""

import math

from svpricer.numerics import vecmath
from svpricer.numerics.jit import inlined


@inlined
def norm(z: complex) -> float:
    """|z|^2."""
    return z.real * z.real + z.imag * z.imag


@inlined
def scaled(factor: float, z: complex) -> complex:
    return complex(factor * z.real, factor * z.imag)


@inlined
def inverse(z: complex) -> complex:
    return scaled(1.0 / norm(z), complex(z.real, -z.imag))


@inlined
def where(condition: bool, first: complex, second: complex) -> complex:
    return complex(first.real if condition else second.real, first.imag if condition else second.imag)


@inlined
def sqrt(z: complex) -> complex:
    """The principal root, which is never quite 0, so that it can divide."""
    larger = math.sqrt(0.5 * (math.sqrt(norm(z)) + abs(z.real)) + 1e-140)
    smaller = 0.5 * z.imag / larger
    return where(
        z.real >= 0.0, complex(larger, smaller), complex(abs(smaller), math.copysign(larger, z.imag))
    )


@inlined
def exp(z: complex) -> complex:
    sine, cosine = vecmath.sincos(z.imag)
    return scaled(vecmath.exp(z.real), complex(cosine, sine))


@inlined
def expm1(z: complex) -> complex:
    size, growth = vecmath.exp_and_expm1(z.real)
    sine, cosine = vecmath.sincos(0.5 * z.imag)
    swing = 2.0 * size * sine
    return complex(growth - swing * sine, swing * cosine)


@inlined
def log(z: complex) -> complex:
    return complex(0.5 * vecmath.log(norm(z) + 1e-300), vecmath.atan2(z.imag, z.real))


@inlined
def log1p(z: complex) -> complex:
    x, y = z.real, z.imag
    size = vecmath.log_with_excess((1.0 + x) * (1.0 + x) + y * y + 1e-300, x * (2.0 + x) + y * y)
    return complex(0.5 * size, vecmath.atan2(y, 1.0 + x))


@inlined
def polynomial(z: complex, coefficients: tuple[float, ...]) -> complex:
    """c[0] + c[1] z + ..., for real coefficients."""
    total = 0j
    for n in range(len(coefficients) - 1, -1, -1):
        total = total * z + coefficients[n]
    return total
