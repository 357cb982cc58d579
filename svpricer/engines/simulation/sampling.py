"""How large a simulation is, and may be."""

from typing import NamedTuple

from svpricer.numerics.arrays import Domain

DEFAULT_PATHS = 131_072
PATHS, SEED, STEPS = Domain(100.0, 1e8), Domain(0.0, 2.0**53), Domain(1.0, 1e5)


class Sampling(NamedTuple):
    paths: int = DEFAULT_PATHS
    seed: int = 0
    steps: int | None = None
    """To each expiry. None lets the model choose, and takes more while the bias shows."""


USUAL_SAMPLING = Sampling()


def checked_sampling(paths: float, seed: float, steps: float | None) -> Sampling:
    return Sampling(
        PATHS.whole("paths", paths),
        SEED.whole("seed", seed),
        None if steps is None else STEPS.whole("steps", steps),
    )
