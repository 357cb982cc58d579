"""How large a simulation may be."""

from svpricer.numerics.arrays import Domain

DEFAULT_PATHS = 131_072
PATHS, SEED, STEPS = Domain(100.0, 1e8), Domain(0.0, 2.0**53), Domain(1.0, 1e5)
