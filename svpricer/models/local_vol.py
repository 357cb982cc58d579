"""Local volatility, alone or over a stochastic factor. Each is fitted, and has no parameters."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from svpricer.errors import NoValueError
from svpricer.market.curve import EXPIRY
from svpricer.market.market import Market
from svpricer.models.base import Horizon, Model
from svpricer.models.black_scholes import BlackScholes
from svpricer.models.dynamics import Dynamics
from svpricer.models.offers import checked_diffusion
from svpricer.models.parameter import Parameter
from svpricer.models.surface_text import SurfaceText
from svpricer.numerics.arrays import POSITIVE, Floats, common_shape, flattened
from svpricer.numerics.evolution import evolved

Slice = Callable[[Floats], Floats]
"""A function of ln(K / F)."""
_CELLS, _VARIANCE_TOLERANCE = 800, 1e-3
_LEAST_LINEAR = 0.5


def _scaled_slice(piece: Slice, factor: float, k: Floats) -> Floats:
    """A vol that would lose most of itself falls off like an exponential instead, and so stays positive."""
    vols = piece(k)
    kept = 1.0 + (factor - 1.0) * piece(np.zeros(1)) / vols
    floor = _LEAST_LINEAR * min(factor, 1.0)
    return vols * np.where(kept > floor, kept, floor * np.exp(np.clip(kept / floor - 1.0, -30.0, 0.0)))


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
    text: SurfaceText | None = field(default=None, kw_only=True)
    """What it was built from, if it is a result of `calibrate` or was read from cells."""
    doubt: str = field(default="", kw_only=True)

    def __repr__(self) -> str:
        return f"{self.name}({self.expiries.size} expiries, to {self.last:g} years)"

    def __str__(self) -> str:
        return repr(self) if self.text is None else str(self.text)

    def caution(self) -> str:
        return self.doubt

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
        where = "" if self.text is None else ", or in its block"
        return Horizon(self.last * (1.0 + 1e-9), f"give a longer horizon when the local vol is fitted{where}")

    def scaled(self, factor: float) -> Model:
        """The vol at the forward is `factor` times as large, and that at other levels rises by as much."""
        if (factor := POSITIVE.number("factor", factor)) == 1.0:
            return self
        slices = tuple(partial(_scaled_slice, piece, factor) for piece in self.slices)
        return replace(self, slices=slices, text=None)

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

    def diffusion(self, forward: float, expiry: float) -> Dynamics:
        shift, factor = self.shift(expiry), checked_diffusion(self.base, forward, expiry).factor
        breaks = tuple(self.expiries[:-1].tolist())
        return Dynamics(factor, lambda times, levels: self.leverages(times, levels - shift), breaks)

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
        """Twice the log contract, to 0.1% of itself. Without a forward, it is that of the fitted market."""
        self.check_expiries(expiry)
        return np.vectorize(cache(self._fair_variance), [float])(expiry, self._start(expiry, forward))

    def _start(self, expiry: Floats, forward: Floats | None) -> Floats:
        """Today's k."""
        own = self.market.forward(expiry)
        return np.nan_to_num(np.log((own if forward is None else forward) / own))

    def _fair_variance(self, expiry: float, start: float) -> float:
        if not expiry:
            return float(self.slices[0](np.array([start]))[0] ** 2)
        rough, fine = (self._log_contract(expiry, start, level) for level in (1, 2))
        if not abs(fine - rough) <= _VARIANCE_TOLERANCE * fine:
            raise NoValueError(
                f"The far wings of {self.name} leave its fair variance at {expiry:g} in doubt."
            )
        return fine

    def _log_contract(self, expiry: float, start: float, level: int) -> float:
        """-2 E[ln F_T] per year, on a chain whose moves give F and ln F their true drifts."""
        deviation = math.sqrt(float(self.expected_variance(np.array(expiry))) * expiry) + 1e-8
        reach = math.asinh(level * min(40.0 * deviation + 2.0, 20.0) / (0.2 * deviation))
        moves = 0.2 * deviation * np.sinh(np.linspace(-reach, reach, level * _CELLS + 1))
        gaps, mass = np.diff(moves), 1.0 * (np.arange(moves.size) == moves.size // 2)
        odds = -np.expm1(-gaps[:-1]) / np.expm1(gaps[1:])
        down = np.pad(0.5 / (gaps[:-1] - odds * gaps[1:]), 1)
        up, edges = down * np.pad(odds, 1), np.r_[0.0, self.expiries[:-1], np.inf].clip(max=expiry)
        for piece, span in zip(self.slices, np.diff(edges), strict=True):
            if span > 0.0:
                variance = piece(start + moves) ** 2
                bands = [np.roll(up * variance, 1), -(up + down) * variance, np.roll(down * variance, -1)]
                mass = evolved(np.array(bands), mass, span, 12 * level)
        return -2.0 * float(mass @ moves) / expiry


@dataclass(frozen=True, eq=False, repr=False)
class StochasticLocalVol(LocalVol):
    """dF / F = leverage(t, F) a dW, with another model's volatility a. It matches the local `vol`."""

    name = "slv"
    title = "Stochastic local volatility"

    _factor: Model
    _conditional_variance: Callable[[Floats, Floats], Floats]
    """E[a^2] given the level, with the arguments of `local_vols`."""
    _is_scaled: bool = False

    def scaled(self, factor: float) -> Model:
        found = super().scaled(factor)
        return found if found is self else replace(cast(StochasticLocalVol, found), _is_scaled=True)

    def _start(self, expiry: Floats, forward: Floats | None) -> Floats:
        """The log contract is the local vol's only where the leverage was fitted to give the same smiles."""
        if self._is_scaled or np.abs(start := super()._start(expiry, forward)).max(initial=0.0) > 1e-9:
            raise NoValueError(f"{self.name} has a fair variance only at the forward and vols of its fit.")
        return start

    @property
    def base(self) -> Model:
        return self._factor

    def leverages(self, times: Floats, k: Floats) -> Floats:
        return self.local_vols(times, k) / np.sqrt(self._conditional_variance(times, k))

    def leverage(self, strike: ArrayLike, expiry: ArrayLike) -> Any:
        return self._looked_up(self.leverages, strike, expiry)

    def leaning(self, forward: Floats) -> dict[str, Floats]:
        raise NoValueError("Under stochastic local volatility, this contract has no minimum-variance delta.")
