"""A book's American and barrier options, under scenarios and as Greeks.

A shift in vol scales the model's diffusion by the factor that moves the implied vol at the strike that much.
"""

import math
from functools import cache, cached_property

import numpy as np
from scipy.optimize import root_scalar

from svpricer.engines.grid.dynamics import dynamics_of
from svpricer.engines.grid.solver import TOLERANCE, Move, Solution
from svpricer.errors import InputError
from svpricer.market.contracts import make_contracts
from svpricer.market.exotics import Exotic
from svpricer.market.market import Market
from svpricer.market.vols import vol_of_price
from svpricer.models.base import Model
from svpricer.numerics.arrays import Floats
from svpricer.numerics.threads import threaded_map
from svpricer.risk.positions import Positions

MOST_GRIDS = 20_000
_SCENARIO_TOLERANCE = 5.0 * TOLERANCE
_FURTHEST = 1.5  # deviations, for the strike whose vol is matched
_SCALE_STEP, _SPOT_STEP, _TIME_STEP, _RATE_STEP = 0.02, 0.01, 0.01, 1e-3
_JUMP_POINTS = np.linspace(-5.0, 5.0, 201)


class _Line:
    def __init__(self, model: Model, market: Market, contract: Exotic) -> None:
        if contract.has_barrier and contract.is_hit(np.array(market.spot)):  # then it stays hit
            always = 1e-200 if contract.style > 0.0 else 1e200
            contract = contract._replace(barrier=always)
        self._model, self._market, self._contract = model, market, contract
        self._forward = forward = float(market.forward(contract.expiry))
        deviation = float(model._rough_deviation(np.array(forward), np.array(contract.expiry))) / forward
        self._deviation = min(max(deviation, 1e-3), 1.0)
        self.vol_at, self.scale_for = cache(self._vol_at), cache(self._scale_for)

    @cached_property
    def _plain(self) -> tuple[Exotic, Solution]:
        reach = math.exp(_FURTHEST * self._deviation)
        strike = min(max(self._contract.strike, self._forward / reach), self._forward * reach)
        option = Exotic(strike, self._contract.expiry, 1.0 if strike >= self._forward else -1.0)
        return option, Solution(self._model, self._market, option, np.array([self._market.spot]))

    def _vol_at(self, scale: float) -> float:
        option, solved = self._plain
        terms = make_contracts(
            self._market, option.strike, option.expiry, "call" if option.sign > 0.0 else "put"
        )[0]
        return float(vol_of_price(terms, solved.moved(Move(scale)))[0])

    def _scale_for(self, shift: float) -> float:
        """NaN where the jumps alone give more vol than is wanted."""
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
        return abs(float(found.root)) if found.converged else math.nan

    def values(self, spots: Floats, time: float, rate: float, scale: float) -> Floats:
        if math.isnan(scale):
            return np.full(spots.size, np.nan)
        left = self._contract._replace(expiry=max(self._contract.expiry - time, 0.0))
        solved = Solution(self._model, self._market, left, spots, Move(scale, rate), _SCENARIO_TOLERANCE)
        return np.where(solved.errors <= _SCENARIO_TOLERANCE * self._market.spot, solved.values, np.nan)

    def _spots(self) -> Floats:
        """Today's and two more, which keep to its side of any barrier."""
        spot, contract = self._market.spot, self._contract
        steps = _SPOT_STEP * self._deviation * np.array([0.0, -1.0, 1.0])
        if contract.has_barrier and contract.is_hit(spot * (1.0 + steps)).sum() == 1:
            steps = steps[2] * np.sign(contract.style) * -np.arange(3.0)
        return spot * (1.0 + steps)

    def _hedge(self, solved: Solution, value: float, delta: float) -> float:
        """The covariance of value and spot over the spot's variance."""
        contract, spot = self._contract, self._market.spot
        dynamics = dynamics_of(self._model, self._forward, contract.expiry)
        factor, (lam, mean, deviation) = dynamics.factor, dynamics.jumps
        vol, noise, _ = (each.item() for each in factor.coefficients(np.array([factor.start])))
        if dynamics.leverage:
            vol *= dynamics.leverage(np.zeros(1), np.log([[self._forward]])).item()
        together, spread = vol * vol * delta, vol * vol
        if step := 1e-3 * factor.unit:
            slope = (solved.moved(Move(factor=step))[0] - solved.moved(Move(factor=-step))[0]) / (2.0 * step)
            together += factor.rho * vol * noise * slope / spot
        if lam:
            moves, weights = np.expm1(mean + deviation * _JUMP_POINTS), np.exp(-0.5 * _JUMP_POINTS**2)
            weights *= lam / weights.sum()
            changes = solved.at(spot * (1.0 + moves)) - value
            together, spread = (
                together + float(weights @ (changes * moves)) / spot,
                spread + float(weights @ moves**2),
            )
        return together / spread if spread > 0.0 else delta

    def measures(self) -> dict[str, float]:
        contract, spots = self._contract, self._spots()
        solved = Solution(self._model, self._market, contract, spots)

        def shape(values: Floats) -> Floats:
            """The value, delta and gamma."""
            return np.linalg.solve(np.vander(spots - spots[0], increasing=True), values) * [1.0, 1.0, 2.0]

        value, delta, gamma = now = shape(solved.values)
        found = dict.fromkeys(("vega", "vanna", "volga", "theta", "rho"), 0.0) | {"min_variance_delta": delta}
        if contract.expiry > 1e-9:
            scales, time = (1.0 + _SCALE_STEP, 1.0 - _SCALE_STEP), _TIME_STEP * contract.expiry
            up, down = (shape(solved.moved(Move(scale))) for scale in scales)
            rise, fall = (self.vol_at(scale) - self.vol_at(1.0) for scale in scales)
            above, below = (up - now) / rise, (down - now) / fall
            found["vega"], found["vanna"], _ = (rise * below - fall * above) / (rise - fall)
            found["volga"] = 2.0 * (above[0] - below[0]) / (rise - fall)
            later, latest = (solved.moved(Move(time=size))[0] for size in (time, 2.0 * time))
            found["theta"] = (4.0 * later - latest - 3.0 * value) / (2.0 * time)
            higher, lower = (solved.moved(Move(rate=size))[0] for size in (_RATE_STEP, -_RATE_STEP))
            found["rho"] = (higher - lower) / (2.0 * _RATE_STEP)
            found["min_variance_delta"] = self._hedge(solved, value, delta)
        is_sound = solved.errors[0] <= TOLERANCE * self._market.spot
        return found | {
            "value": value if is_sound else math.nan,
            "delta": delta,
            "gamma": gamma * (contract.expiry > 1e-9),
        }

    def change(self, other: Model) -> float:
        """In value under a nearby model."""
        solved = Solution(self._model, self._market, self._contract, np.array([self._market.spot]))
        return float(solved.under(other)[0] - solved.values[0])


class GridLines:
    """Values are per unit held."""

    def __init__(self, lines: Positions, market: Market) -> None:
        columns = (lines.strike, lines.expiry, lines.code, lines.style, lines.barrier, lines.rebate)
        self._contracts, self._market = [Exotic(*row) for row in np.transpose(columns).tolist()], market

    def _lines(self, model: Model) -> list[_Line]:
        return [_Line(model, self._market, contract) for contract in self._contracts]

    def require_affordable(self, scenarios: Floats) -> None:
        """`scenarios` has every shift but that of the spot, which one grid serves."""
        if len(self._contracts) * len(np.unique(scenarios, axis=0)) > MOST_GRIDS:
            raise InputError(
                f"American and barrier options times scenarios are past the limit of {MOST_GRIDS:,}."
            )

    def values(self, model: Model, spot: Floats, time: Floats, rate: Floats, vol: Floats) -> Floats:
        """[scenario, line]; NaN where a price missed 1e-4 of the spot."""
        moves, which = np.unique(np.c_[time, rate, vol], axis=0, return_inverse=True)
        found, lines = np.empty((spot.size, len(self._contracts))), self._lines(model)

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

    def measures(self, model: Model) -> dict[str, Floats]:
        found = threaded_map(np.errstate(all="ignore")(_Line.measures), self._lines(model))
        return {name: np.array([each[name] for each in found]) for name in found[0]}

    def changes(self, model: Model, other: Model) -> Floats:
        return np.array([line.change(other) for line in self._lines(model)])
