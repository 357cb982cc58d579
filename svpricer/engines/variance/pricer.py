"""A book's variance swaps, under scenarios and as Greeks."""

import numpy as np

from svpricer.engines.european.min_variance import total_variance_slope
from svpricer.market.market import Market, forward_and_discount
from svpricer.models.base import Model
from svpricer.numerics.arrays import Floats
from svpricer.pricing.variance import swap_payoff, total_variance
from svpricer.risk.positions import Positions

_STEP, _AGREEMENT, _NOTHING = 1e-4, 0.01, 1e-11


class SwapLines:
    """Values are per unit of vega notional.

    A move of the spot counts as one return, whose square is realised. Time that passes realises the fair
    variance. A shift in vol is added to the fair vol of what is left.
    """

    def __init__(self, swaps: Positions, market: Market) -> None:
        self._swaps, self._market = swaps, market

    def values(self, model: Model, spot: Floats, time: Floats, rate: Floats, vol: Floats) -> Floats:
        """[scenario, swap]."""
        swaps, market = self._swaps, self._market
        left = np.maximum(swaps.expiry - time[:, None], 0.0)
        forward, discount = forward_and_discount(
            market.spot * (1.0 + spot[:, None]), market.rate, market.div_yield, left
        )
        today = total_variance(model, swaps.expiry, market.forward(swaps.expiry))
        passed = today * (1.0 - left / np.maximum(swaps.expiry, 1e-300))
        to_come = total_variance(model, left, forward * np.exp(rate[:, None] * left))
        to_come = np.maximum(np.sqrt(to_come) + vol[:, None] * np.sqrt(left), 0.0) ** 2
        jump = np.log1p(spot[:, None]) ** 2 * (swaps.expiry > 0.0)
        total = swaps.realised_variance * swaps.elapsed + passed + jump + to_come
        return (
            discount
            * np.exp(-rate[:, None] * left)
            * swap_payoff(total, swaps.elapsed + swaps.expiry, swaps.strike)
        )

    def _differenced(self, model: Model, size: float) -> dict[str, tuple[Floats, float]]:
        """Each Greek as a change in value, and what that is divided by."""
        expiry = self._swaps.expiry
        step = size * _STEP
        lapse = size * min(_STEP, 0.125 * expiry.min(where=expiry > 0.0, initial=1.0))

        def at(spot: float = 0.0, time: float = 0.0, rate: float = 0.0, vol: float = 0.0) -> Floats:
            moves = np.array([[spot * step], [time * lapse], [rate * step], [vol * step]])
            return self.values(model, *moves)[0]

        value, move = at(), step * self._market.spot
        return {
            "value": (value, 1.0),
            "delta": (at(spot=1) - at(spot=-1), 2.0 * move),
            "gamma": (at(spot=1) - 2.0 * value + at(spot=-1), move**2),
            "vega": (at(vol=1) - at(vol=-1), 2.0 * step),
            "vanna": (at(1, vol=1) - at(1, vol=-1) - at(-1, vol=1) + at(-1, vol=-1), 4.0 * move * step),
            "volga": (at(vol=1) - 2.0 * value + at(vol=-1), step**2),
            "theta": (4.0 * at(time=1) - at(time=2) - 3.0 * value, 2.0 * lapse),
            "rho": (at(rate=1) - at(rate=-1), 2.0 * step),
        }

    def measures(self, model: Model) -> dict[str, Floats]:
        """By the names of a book's measures; NaN where steps twice as long give another answer."""
        fine, coarse = (self._differenced(model, size) for size in (1.0, 2.0))
        # The log return is skewed, which gives a swap with no delta a change of the order of the step cubed.
        life = np.maximum(self._swaps.elapsed + self._swaps.expiry, 1e-300)
        nothing = _NOTHING * (np.abs(fine["value"][0]) + 100.0 * (1.0 + 1.0 / life) / self._swaps.strike)
        found = {}
        for name, (change, divisor) in fine.items():
            gap = np.abs(change - coarse[name][0] * divisor / coarse[name][1])
            found[name] = np.where(gap <= _AGREEMENT * np.abs(change) + nothing, change / divisor, np.nan)
        return found | {"min_variance_delta": found["delta"] + self._hedge_of_variance(model)}

    def _hedge_of_variance(self, model: Model) -> Floats:
        """The shares that offset the part of the fair variance that moves with the spot."""
        swaps, market = self._swaps, self._market
        left = np.maximum(swaps.expiry, 1e-12)
        forward, discount = forward_and_discount(market.spot, market.rate, market.div_yield, left)
        slope = total_variance_slope(model, left, forward) * (swaps.expiry > 0.0)
        life = swaps.elapsed + swaps.expiry
        change = swap_payoff(slope, life, swaps.strike) - swap_payoff(0.0 * slope, life, swaps.strike)
        return discount * change / market.spot
