"""The underlying itself."""

from dataclasses import dataclass

from svpricer.contracts.base import Contract


@dataclass(frozen=True)
class Underlying(Contract):
    """One unit of the underlying, which is worth the spot."""

    name = "underlying"
    title = "One unit of the underlying"
    expiry = 0.0

    def units(self) -> float:
        return 1.0
