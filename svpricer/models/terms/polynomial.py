"""The powers of z in which approximations expand a transform."""

from svpricer.models.terms.term import Z_RE, Term, finish, read
from svpricer.numerics.arrays import Floats
from svpricer.numerics.veccomplex import scaled


def _exponent(values: Floats, expiry: float, count: int, block: Floats) -> None:
    first, second, third, fourth = values[0], values[1], values[2], values[3]
    for i in range(count):
        z = read(block, Z_RE, i)
        s = z * (z - 1.0)
        finish(
            block,
            i,
            s * (scaled(first, z) + scaled(second, s) + z * z * (third + scaled(fourth, s))),
            0.0,
            False,
        )


class Polynomial(Term):
    """Polynomial(a, b, c, d) is a z s + b s^2 + c z^2 s + d z^2 s^2, with s = z (z - 1).

    It is no law's exponent, and serves only as a first-order change from Polynomial(0, 0, 0, 0).
    """

    exponent = _exponent
