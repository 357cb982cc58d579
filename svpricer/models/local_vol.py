"""Local volatility, alone or over a stochastic factor. Each is fitted, and has no parameters."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from svpricer.errors import NoValueError
from svpricer.market.curve import EXPIRY
from svpricer.market.market import Market
from svpricer.models.base import Horizon, Model
from svpricer.models.black_scholes import BlackScholes
from svpricer.models.parameter import Parameter
from svpricer.numerics.arrays import POSITIVE, Floats, common_shape, flattened

Slice = Callable[[Floats], Floats]
"""A function of ln(K / F)."""


def _scaled_slice(piece: Slice, factor: float, k: Floats) -> Floats:
    return factor * piece(k)


@dataclass(frozen=True, eq=False, repr=False)
class LocalVol(Model):
    """dF / F = vol(t, F) dW. The vol is fixed in the level, and is constant in time up to each expiry."""

    name = "localvol"
    title = "Dupire's local volatility"
    __eq__, __hash__ = object.__eq__, object.__hash__

    market: Market
    expiries: Floats
    slices: tuple[Slice, ...]
    last: float
    """The horizon, up to which the last slice holds."""

    def __repr__(self) -> str:
        return f"{self.name}({self.expiries.size} expiries, to {self.last:g} years)"

    __str__ = __repr__

    @classmethod
    def parameters(cls) -> tuple[Parameter, ...]:
        return ()

    @property
    def depends_on_level(self) -> bool:
        return True

    @property
    def base(self) -> Model:
        """The model whose volatility the leverage multiplies."""
        return BlackScholes(1.0)

    def horizon(self) -> Horizon:
        return Horizon(self.last * (1.0 + 1e-9), "give a longer horizon when the local vol is fitted")

    def scaled(self, factor: float) -> Model:
        """The leverage is `factor` times as large at every level and time."""
        if (factor := POSITIVE.number("factor", factor)) == 1.0:
            return self
        return replace(self, slices=tuple(partial(_scaled_slice, piece, factor) for piece in self.slices))

    def local_vols(self, times: Floats, k: Floats) -> Floats:
        """`k` has a row of ln(K / F) for each time."""
        which, found = np.searchsorted(self.expiries[:-1], times), np.empty(k.shape)
        for index in np.unique(which):
            found[which == index] = self.slices[index](k[which == index])
        return found

    def leverages(self, times: Floats, k: Floats) -> Floats:
        return self.local_vols(times, k)

    def shift(self, expiry: float) -> float:
        """ln of the forward that k = 0 stands for."""
        return math.log(float(self.market.forward(expiry)))

    def _looked_up(
        self, function: Callable[[Floats, Floats], Floats], strike: ArrayLike, expiry: ArrayLike
    ) -> Any:
        strikes, expiries = POSITIVE.array("strike", strike), EXPIRY.array("expiry", expiry)
        self.check_expiries(expiries)
        shape = common_shape(strike=strikes, expiry=expiries)
        k = flattened(np.log(strikes / self.market.forward(expiries)), shape)
        return function(flattened(expiries, shape), k[:, None]).reshape(shape)[()]

    def vol(self, strike: ArrayLike, expiry: ArrayLike) -> Any:
        """The local volatility at this level and time."""
        return self._looked_up(self.local_vols, strike, expiry)

    def expected_variance(self, expiry: Floats) -> Floats:
        """Along the forward. It only sets the size of steps."""
        times = np.r_[self.expiries[:-1], 2.0 * EXPIRY.high]
        totals = np.cumsum(
            np.diff(times, prepend=0.0) * self.local_vols(times, np.zeros((times.size, 1)))[:, 0] ** 2
        )
        return np.interp(expiry, np.r_[0.0, times], np.r_[0.0, totals]) / np.maximum(expiry, 1e-300)

    def fair_variance(self, expiry: Floats, forward: Floats | None) -> Floats:
        raise NoValueError(f"The fair variance of {self.name} is that of its quotes; use sv.replicate.")


@dataclass(frozen=True, eq=False, repr=False)
class StochasticLocalVol(LocalVol):
    """dF / F = leverage(t, F) a dW, with another model's volatility a. It matches the local `vol`."""

    name = "slv"
    title = "Stochastic local volatility"

    _factor: Model
    _conditional_variance: Callable[[Floats, Floats], Floats]
    """E[a^2] given the level, with the arguments of `local_vols`."""

    @property
    def base(self) -> Model:
        return self._factor

    def leverages(self, times: Floats, k: Floats) -> Floats:
        return self.local_vols(times, k) / np.sqrt(self._conditional_variance(times, k))

    def leverage(self, strike: ArrayLike, expiry: ArrayLike) -> Any:
        return self._looked_up(self.leverages, strike, expiry)

    def leaning(self, forward: Floats) -> dict[str, Floats]:
        raise NoValueError("The minimum-variance delta is not available under stochastic local volatility.")
