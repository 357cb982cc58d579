"""A book's American and barrier options, under scenarios and as Greeks.

A shift in vol scales the model's diffusion by the factor that moves the implied vol at the strike that much.
"""

import math
from functools import cache, cached_property, lru_cache

import numpy as np
from scipy.optimize import root_scalar

from svpricer.engines.grid.greeks import GridGreeks, MatchedOption, Measured
from svpricer.engines.grid.solver import STILL, TOLERANCE, Move, Solution
from svpricer.errors import InputError
from svpricer.market.exotics import Exotic
from svpricer.market.market import Market
from svpricer.models.base import Model
from svpricer.numerics.arrays import Floats
from svpricer.numerics.threads import threaded_map
from svpricer.risk.positions import Positions

MOST_GRIDS = 20_000
_SCENARIO_TOLERANCE = 5.0 * TOLERANCE


class _Line:
    def __init__(self, model: Model, market: Market, contract: Exotic) -> None:
        self._model, self._market, self._contract = model, market, contract
        self.vol_at, self.scale_for = cache(self._vol_at), cache(self._scale_for)

    @cached_property
    def _matched(self) -> MatchedOption:
        return MatchedOption(self._model, self._market, self._contract)

    def _matched_solution(self, move: Move) -> Solution:
        return Solution(self._model, self._market, self._matched.option, np.array([self._market.spot]), move)

    @cached_property
    def _plain(self) -> Solution:
        return self._matched_solution(STILL)

    def _vol_at(self, scale: float) -> float:
        return self._matched.vol(self._plain.moved(Move(scale)))

    def _scale_for(self, shift: float) -> float:
        """NaN where the jumps alone give more vol than is wanted, or no grid confirms the scale."""
        if abs(shift) < 1e-9 or not self._contract.expiry:
            return 1.0
        if not (wanted := self.vol_at(1.0) + shift) > 0.0:
            return math.nan
        guess = wanted / self.vol_at(1.0)
        found = root_scalar(
            lambda scale: self.vol_at(abs(float(scale))) - wanted,
            x0=1.0,
            x1=guess,
            xtol=1e-4,
            maxiter=8,
            method="secant",
        )
        if not found.converged:
            return math.nan
        # The search kept today's grid, which may be too narrow or too coarse for the scale that it found.
        scale, allowed = abs(float(found.root)), _SCENARIO_TOLERANCE * self._market.spot
        for _ in range(3):
            price = self._matched_solution(Move(scale)).values
            if abs(price[0] - self._matched.price(wanted)) <= allowed:
                return scale
            if not (scale := scale * wanted / self._matched.vol(price)) > 0.0:
                break
        return math.nan

    def values(self, spots: Floats, time: float, rate: float, scale: float) -> Floats:
        if math.isnan(scale):
            return np.full(spots.size, np.nan)
        left = self._contract._replace(expiry=max(self._contract.expiry - time, 0.0))
        solved = Solution(self._model, self._market, left, spots, Move(scale, rate), _SCENARIO_TOLERANCE)
        return np.where(solved.errors <= _SCENARIO_TOLERANCE * self._market.spot, solved.values, np.nan)


@lru_cache(maxsize=4096)
def _measured(model: Model, market: Market, terms: bytes) -> dict[str, Measured]:
    """Remembered, since each table of a workbook asks again. As bytes, a NaN barrier equals itself."""
    return GridGreeks(model, market, Exotic(*np.frombuffer(terms).tolist())).measures()


def _staying_hit(contract: Exotic, spot: float) -> Exotic:
    if contract.has_barrier and contract.is_hit(np.array(spot)):
        return contract._replace(barrier=1e-200 if contract.style > 0.0 else 1e200)
    return contract


class GridLines:
    """Values are per unit held."""

    def __init__(self, lines: Positions, market: Market) -> None:
        columns = (lines.strike, lines.expiry, lines.code, lines.style, lines.barrier, lines.rebate)
        self._contracts = [_staying_hit(Exotic(*row), market.spot) for row in np.transpose(columns).tolist()]
        self._market = market

    def require_affordable(self, scenarios: Floats) -> None:
        """`scenarios` has every shift but that of the spot, which one grid serves."""
        if len(self._contracts) * len(np.unique(scenarios, axis=0)) > MOST_GRIDS:
            raise InputError(
                f"American and barrier options times scenarios are past the limit of {MOST_GRIDS:,}."
            )

    def values(self, model: Model, spot: Floats, time: Floats, rate: Floats, vol: Floats) -> Floats:
        """[scenario, line]; NaN where a price missed 1e-4 of the spot."""
        moves, which = np.unique(np.c_[time, rate, vol], axis=0, return_inverse=True)
        lines = [_Line(model, self._market, contract) for contract in self._contracts]
        found = np.empty((spot.size, len(lines)))

        def fill(place: tuple[int, ...]) -> None:
            line, rows, (later, higher, shift) = (
                lines[place[1]],
                which.ravel() == place[0],
                moves[place[0]].tolist(),
            )
            with np.errstate(all="ignore"):
                found[rows, place[1]] = line.values(
                    self._market.spot * (1.0 + spot[rows]), later, higher, line.scale_for(shift)
                )

        threaded_map(fill, list(np.ndindex(len(moves), len(lines))))
        return found

    def measures(self, model: Model) -> list[dict[str, Measured]]:
        """For each line, by the names of a book's measures."""
        return threaded_map(
            lambda contract: _measured(model, self._market, np.array(contract).tobytes()), self._contracts
        )

    def changes(self, model: Model, other: Model, share: float) -> Floats:
        """Towards a model that lies this `share` of the way to a scenario's; NaN where that is in doubt."""
        allowed = share * _SCENARIO_TOLERANCE * self._market.spot
        return np.array(
            [GridGreeks(model, self._market, each).change(other, allowed) for each in self._contracts]
        )
